//! What a running UE tells of itself.

use nrul_core::{CellIndex, Slot};
use nrul_uci::{Decision, Diagnostic, Event};

use crate::Timing;
use crate::encode::EncodeError;
use crate::receive::{CellSync, SyncLoss};
use crate::trace::Footprint;

/// One thing that happened. It owns no heap memory, and is put into words off the slot path.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "a box would allocate on the slot path")]
pub enum Record {
    /// The cell was found.
    Synced(CellSync),
    /// The cell was lost, and the UE is silent until it is found again.
    SyncLost(SyncLoss),
    /// An input of the clause 9 core, from the air or from the host.
    Event(Event),
    /// A PUCCH or PUSCH was encoded.
    #[non_exhaustive]
    Sent {
        /// What it carries, and why.
        decision: Decision,
        /// Where it lies in the resource grid.
        footprint: Footprint,
        /// Its level, with power control on.
        power_dbm: Option<f32>,
        /// Whether it repeats an earlier transport block.
        retransmission: bool,
    },
    /// A transmission, or a command of the host, came to nothing.
    #[non_exhaustive]
    NotSent {
        /// The cell's uplink slot.
        slot: Slot,
        /// The cell.
        cell: CellIndex,
        /// Why.
        reason: EncodeError,
    },
    /// The network did something that a UE does not expect.
    Diagnostic(Diagnostic),
    /// The state of the UE, every 10 ms of air time.
    Status(Status),
}

/// Counts since the start, and the latest measurements.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Status {
    /// The latest downlink slot, while the UE has sync.
    pub slot: Option<Slot>,
    /// How far above its nominal frequency the downlink is seen.
    pub carrier_offset_hz: f64,
    /// The SS/PBCH block's signal to noise ratio.
    pub snr_db: f32,
    /// The terms of the timing advance.
    pub timing: Timing,
    /// DCIs from the air or the host.
    pub dcis: u64,
    /// PUSCHs encoded.
    pub pusch: u64,
    /// PUCCHs encoded.
    pub pucch: u64,
    /// SRSs and preambles encoded.
    pub other_signals: u64,
    /// Transport block bits encoded, retransmissions included.
    pub block_bits: u64,
    /// DCIs that asked for a slot that was already decided.
    pub late_dcis: u64,
    /// All diagnostics.
    pub diagnostics: u64,
    /// Times that sync was lost.
    pub sync_losses: u64,
}
