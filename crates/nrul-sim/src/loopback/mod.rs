//! The UE against the built-in gNB, with samples both ways.
//!
//! ```
//! use nrul::{Settings, StandIn, config::UeConfig};
//! use nrul_sim::loopback::Loopback;
//!
//! let config = UeConfig::parse("band = 3\nbandwidth = \"5 MHz\"")?;
//! let mut loopback = Loopback::default();
//! loopback.slots = 80;
//! let outcome = loopback.run(&config, &Settings::new(&config)?, &mut StandIn::default(), &mut ())?;
//! assert!(outcome.score.blocks_decoded > 0 && outcome.score.pusch_crc_errors == 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod attach;
mod comparison;
mod details;
mod host;
mod many;
mod medium;
mod payloads;
mod playback;
mod player;
mod radio;
mod recording;
mod run;
mod score;
mod scorer;
mod service;
#[cfg(test)]
mod tests;
mod uplink_path;

pub use attach::{Attach, AttachOutcome};
pub use details::{Details, Playback};
pub use many::ManyOutcome;
pub use nrul_gnb::{Fault, Policy, Signalling, Step};
pub use playback::RecordedLink;
pub use run::{Loopback, Outcome};
pub use score::Score;
