//! The small gNB that nrul is tested against. It knows a UE by samples alone.
//!
//! ```text
//!    broadcast ──────┐
//!    random access ──┼──► transmitter ──► downlink samples
//!    for each UE:    │
//!      connection    │
//!      scheduler ────┴──► feedback model ──► receiver ◄── uplink samples
//!         ▲                                     │
//!         └── blocks, UCI, SINR and delay ──────┘
//! ```
//!
//! [`Gnb`] is the whole. The [`feedback`] model and the [`DownlinkTransmitter`] also serve alone.

mod access;
mod cell;
mod connection;
mod error;
mod fault;
pub mod feedback;
mod gnb;
mod log;
mod pucch_pool;
mod receiver;
mod scheduler;
mod settings;
mod step;
mod transmitter;
mod ue;

pub use error::GnbError;
pub use fault::Fault;
pub use gnb::Gnb;
pub use log::{BlockResult, Reception, SentDci, SentPdsch, SlotLog, UeLog, UplinkBlock};
pub use receiver::UplinkCell;
pub use scheduler::{Load, Policy};
pub use settings::GnbSettings;
pub use step::{Signalling, Step};
pub use transmitter::{DownlinkTransmitter, ScheduledDci};
