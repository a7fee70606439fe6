//! The uplink Layer 1 of a 5G NR UE: DCIs in, OFDM samples out.
//!
//! ```text
//! radio RX ──► receive ──► decide ──► encode ──► modulate ──► radio TX
//!    samples        │ DCIs      │ slot plan  │ grid        bursts
//! ```
//!
//! A host enters at the seam that suits it. Each has an example: `cargo run --example NAME`.
//!
//! | The host has | It uses | Example |
//! |---|---|---|
//! | a radio | [`Ue`], alone or in a [`pipeline::Pipeline`], with a [`Host`] | `samples` |
//! | its own PDCCH receiver | [`uci::Planner`] for decisions, or a free-running [`Ue`] for samples | `dcis` |
//! | its own MAC | [`phy::Transmitter`] | `pdus` |
//!
//! Only [`pipeline`] and [`radio`] have threads, sockets or clocks.

pub mod csi;
pub mod encode;
mod error;
pub mod generate;
mod host;
mod limited_buffer;
pub mod pcap;
pub mod pdsch;
pub mod pipeline;
pub mod receive;
pub mod scan;
mod timing;
pub mod trace;
mod ue;

pub use error::Error;
pub use host::{AckSource, Command, Host, PayloadSource, StandIn};
pub use timing::{Timing, TimingAdvance};
pub use ue::{Burst, Output, Record, Settings, Sink, Status, Ue};
pub use {
    nrul_config as config, nrul_core as core, nrul_dci as dci, nrul_phy as phy, nrul_radio as radio, nrul_uci as uci,
};
