//! Timed sample streams: SigMF, ZeroMQ, rfsimulator and SoapySDR.
//!
//! A [`Radio`] starts as two halves, [`Receive`] and [`Transmit`], which may live on different threads. They share
//! one clock, a count of samples, and allocate nothing once started.

mod antennas;
mod burst;
mod calibrate;
mod common;
mod continuous;
mod counters;
mod error;
mod keys;
mod pending_file;
mod radio;
mod resample;
mod rfsim;
mod shift;
pub mod sigmf;
mod soapy;
mod spec;
mod timeout;
mod zmq;

pub use antennas::MAX_ANTENNAS;
pub use burst::{Burst, MAX_PORTS};
pub use calibrate::{Calibration, calibrate};
pub use common::parse_hz;
pub use counters::{Counters, Counts, Fault};
pub use error::{Error, Result};
pub use pending_file::PendingFile;
pub use radio::{Halves, Info, NR_RATES_HZ, Pacing, Radio, Receive, Received, Sent, Settings, Transmit};
#[doc(hidden)]
pub use resample::Resampler;
#[doc(hidden)]
pub use rfsim::deframe_all as fuzz_rfsim;
pub use spec::Spec;
