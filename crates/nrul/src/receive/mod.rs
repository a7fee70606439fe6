//! The downlink of a cell: samples to slot timing, a resource grid and DCIs.
//!
//! All UEs of a cell share its receiver, which keeps sync and demodulates the symbols that they ask for. Each UE has
//! its own PDCCH monitor. [`Receiver`] joins one of each, for a program that wants DCIs and no uplink.

mod carrier;
mod cell_receiver;
mod history;
mod monitor;
mod monitored;
mod nominal_clock;
mod report;
mod rntis;
mod shared_pdcch;
mod standalone;

pub use carrier::{ReceiveError, carrier, place, point_a_hz, ssb_candidates};
pub(crate) use cell_receiver::{CellEvent, CellReceiver, ReceiverOptions, SlotHeader};
pub(crate) use history::SampleBlock;
pub(crate) use monitor::{FoundDci, PdcchMonitor};
pub(crate) use nominal_clock::NominalClock;
pub use nrul_phy::downlink::Mib;
pub use report::{CellSync, Report, ReportedDci, SlotReport, SyncLoss};
pub(crate) use rntis::{CommonRntis, SI_RNTI};
pub(crate) use shared_pdcch::{DecodedPdcch, SharedPdcch};
pub use standalone::{Options, Receiver};

// Its name in the first release.
#[doc(hidden)]
pub use report::ReportedDci as DetectedDci;
