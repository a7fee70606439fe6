//! Reference channels as test waveforms, for a signal generator or an analyser.
//!
//! ```
//! use nrul_sim::waveform::{Options, ReferenceChannel, Waveform};
//!
//! let mut waveform = Waveform::new(&ReferenceChannel::named("G-FR1-A3-11")?, &Options::default())?;
//! let ports = waveform.next_slot()?;
//! assert_eq!((ports.len(), ports[0].len()), (1, 7680));
//! # Ok::<(), nrul_sim::waveform::WaveformError>(())
//! ```

mod channel;
mod error;
mod generator;
mod pn23;
mod quality;
mod tables;
#[cfg(test)]
mod tests;

pub use channel::ReferenceChannel;
pub use error::WaveformError;
pub use generator::{Options, Waveform};
pub use quality::Quality;
