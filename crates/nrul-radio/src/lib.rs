//! Timed sample streams: SigMF, ZeroMQ, rfsimulator and SoapySDR.
//!
//! A [`Radio`] starts as two halves, [`Receive`] and [`Transmit`], which may live on different threads. They share
//! one clock, a count of samples, and allocate nothing once started.

mod burst;
mod continuous;
mod counters;
mod error;
mod radio;
mod resample;
pub mod sigmf;
mod spec;

pub use burst::{Burst, MAX_PORTS};
pub use counters::{Counters, Counts, Fault};
pub use error::{Error, Result};
pub use radio::{Halves, Info, Pacing, Radio, Receive, Received, Sent, Settings, Transmit};
pub use spec::{Spec, parse_hz};
