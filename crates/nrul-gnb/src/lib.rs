//! The small gNB that nrul is tested against. It serves one UE, and knows it by samples alone.
//!
//! ```text
//!                ┌──► transmitter ──► downlink samples
//!    scheduler ──┤
//!       ▲        └──► feedback model ──► receiver ◄── uplink samples
//!       └───────────── CRCs and HARQ-ACK ───┘
//! ```
//!
//! [`Gnb`] is the whole. The [`feedback`] model and the [`DownlinkTransmitter`] also serve alone.

mod cell;
mod error;
pub mod feedback;
mod gnb;
mod log;
mod receiver;
mod scheduler;
mod transmitter;

pub use error::GnbError;
pub use gnb::{Gnb, GnbSettings};
pub use log::{BlockResult, Reception, SentDci, SentPdsch, SlotLog, UplinkBlock};
pub use receiver::UplinkCell;
pub use scheduler::Load;
pub use transmitter::{DownlinkTransmitter, ScheduledDci};
