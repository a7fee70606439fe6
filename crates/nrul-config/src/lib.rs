//! One validated 5G NR UE configuration, read from TOML or from RRC (TS 38.331).
//!
//! Every source becomes one tree of RRC fields, which one reader checks and turns into a [`UeConfig`].
//!
//! ```
//! let config = nrul_config::UeConfig::parse("band = 78\nbandwidth = \"40 MHz\"")?;
//! assert_eq!(config.pcell().downlink.carrier.prbs, 106);
//! # Ok::<(), nrul_config::ConfigError>(())
//! ```

mod band;
mod capture;
mod description;
mod error;
pub mod json;
mod load;
mod model;
mod node;
mod rrc;
mod setting;
mod short;
mod sib1;
pub mod text;

pub use band::{channel_bandwidths, licensed_downlink_hz};
pub use error::ConfigError;
pub use model::*;
pub use sib1::{Plmn, PlmnInfo, Sib1};
