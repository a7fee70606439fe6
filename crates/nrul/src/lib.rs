//! The uplink Layer 1 of a 5G NR UE: DCIs in, OFDM samples out.
//!
//! ```text
//! radio RX ──► cell receiver ──► UE context ──► cell transmitter ──► radio TX
//!    samples   sync, grid        PDCCH, clause 9,    coding, grid,       bursts
//!                                HARQ, power         IFFT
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
//! [`multi::MultiUe`] is many UEs on one radio.
//!
//! Only [`pipeline`], [`radio`] and [`trace::ScriptedHost`] have threads, sockets or clocks.

mod context;
pub mod csi;
mod elements;
pub mod encode;
mod error;
mod flow;
pub mod generate;
mod host;
mod limited_buffer;
mod loss;
pub mod multi;
pub mod pcap;
pub mod pdsch;
pub mod pipeline;
pub mod plan;
pub mod receive;
mod record;
pub mod scan;
mod settings;
mod timing;
pub mod trace;
mod transmit;
mod ue;
mod ue_id;

pub use error::Error;
pub use host::{AckSource, Command, Host, PayloadSource, SlotStart, StandIn, Transmitted};
pub use nrul_uci::TimingAdvance;
pub use record::{FaultRecord, Record, SignalRecord, Status};
pub use settings::Settings;
pub use timing::Timing;
pub use transmit::Burst;
pub use ue::{Output, Sink, Ue};
pub use ue_id::UeId;
pub use {
    nrul_config as config, nrul_core as core, nrul_dci as dci, nrul_l2 as l2, nrul_phy as phy, nrul_radio as radio,
    nrul_uci as uci,
};
