//! What a running UE tells of itself.

use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Slot, Tc};
use nrul_radio::Fault;
use nrul_uci::{Decision, DetectedDci, Diagnostic, Event};

use crate::elements::Footprint;
use crate::encode::{EncodeError, PrachOccasion, Signal};
use crate::pcap::MacPdu;
use crate::pdsch::PdschError;
use crate::receive::{CellSync, SyncLoss};
use crate::timing::Timing;
use crate::ue_id::UeId;

/// Whoever reads a UE's records.
pub(crate) trait Recorder {
    /// Whether it reads those of single DCIs, commands and transmissions.
    fn wants_detail(&self) -> bool;

    fn wants_mac_pdus(&self) -> bool;

    fn record(&mut self, record: Record);

    /// A record of one of many UEs.
    fn ue_record(&mut self, ue: UeId, record: Record);

    /// A transport block, when it is first sent or decoded.
    fn mac_pdu(&mut self, pdu: &MacPdu<'_>);
}

/// One thing that happened. Making it allocates nothing, and it is put into words off the slot path.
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
    /// The UE turns to this PCell uplink slot. The inputs that follow were taken before it was decided.
    UplinkSlot(Slot),
    /// An SRS or a preamble was encoded, or was dropped.
    Signal(SignalRecord),
    /// The host gave a path loss.
    #[non_exhaustive]
    PathLoss {
        /// The first PCell uplink slot that it holds for.
        slot: Slot,
        /// The path loss.
        path_loss_db: f32,
    },
    /// The host asked for a preamble.
    #[non_exhaustive]
    Preamble {
        /// Where.
        occasion: PrachOccasion,
        /// Which of the cell's 64.
        index: u8,
        /// PREAMBLE_POWER_RAMPING_COUNTER.
        attempt: u8,
    },
    /// Another configuration came into force.
    #[non_exhaustive]
    Reconfigured {
        /// The downlink slot that it was given for.
        slot: Slot,
        /// The configuration.
        config: Arc<UeConfig>,
    },
    /// The UE has reached the host's [`Command::Mark`](crate::Command::Mark) for this PCell uplink slot.
    Mark(Slot),
    /// A PDSCH is of a kind that cannot be decoded, and counts as NACK.
    #[non_exhaustive]
    NotDecoded {
        /// Its downlink slot.
        slot: Slot,
        /// Why.
        reason: PdschError,
    },
    /// The UE has reached a [`Command::Notify`](crate::Command::Notify).
    Notified,
    /// One of many UEs missed this DCI, as its [`Impairments`](crate::multi::Impairments) have it do.
    DciLost(DetectedDci),
    /// The host corrected the radio's delay.
    #[non_exhaustive]
    DelayCorrection {
        /// The first PCell uplink slot that it holds for.
        slot: Slot,
        /// How much earlier the UE sends than its settings say.
        earlier: Tc,
    },
    /// A burst was late, or the radio had an underflow or an overflow. Only a pipeline has a radio to tell of.
    RadioFault(FaultRecord),
}

/// One fault of the radio.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FaultRecord {
    /// What happened.
    pub fault: Fault,
    /// The uplink slot of the burst. For an overflow, the last downlink slot that the UE had begun.
    pub slot: Slot,
    /// The cell.
    pub cell: CellIndex,
    /// How far ahead of the radio's clock that burst was handed over. For an overflow, that of the latest burst, if any.
    pub lead_us: Option<f64>,
    /// The samples that an overflow lost.
    pub lost_samples: Option<u64>,
}

/// What became of an SRS or a preamble.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SignalRecord {
    /// The cell's uplink slot.
    pub slot: Slot,
    /// The cell.
    pub cell: CellIndex,
    /// What it is.
    pub signal: Signal,
    /// Its level, with power control on.
    pub power_dbm: Option<f32>,
    /// Why it was not sent, if it was not.
    pub dropped: Option<EncodeError>,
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
    /// SRSs encoded; each hop counts.
    pub srs: u64,
    /// Preambles encoded.
    pub preambles: u64,
    /// SRSs and preambles that were due and not sent.
    pub signals_dropped: u64,
    /// Timing advance commands.
    pub timing_advances: u64,
    /// The host's other commands: RNTIs, BWPs, SCells, MAC resets, responses, path losses and configurations.
    pub commands: u64,
    /// Transport block bits encoded, retransmissions included.
    pub block_bits: u64,
    /// Those of first transmissions.
    pub new_block_bits: u64,
    /// PUSCHs whose grant asked for an earlier block again.
    pub retransmissions: u64,
    /// The level of the latest transmission, with power control on.
    pub power_dbm: Option<f32>,
    /// PDSCHs for this UE alone that it set out to decode.
    pub pdsch: u64,
    /// Those that failed, after combining.
    pub pdsch_errors: u64,
    /// Those whose result came after their HARQ-ACK had gone as NACK.
    pub pdsch_late: u64,
    /// The bits of their transport blocks, each block once.
    pub downlink_bits: u64,
    /// DCIs that asked for a slot that was already decided.
    pub late_dcis: u64,
    /// All diagnostics.
    pub diagnostics: u64,
    /// Times that sync was lost.
    pub sync_losses: u64,
    /// HARQ-ACK bits encoded, on PUCCH and on PUSCH.
    pub harq_ack_bits: u64,
    /// Among many UEs: DCIs that were missed on purpose.
    pub dcis_lost: u64,
    /// Among many UEs: slots in which one was more than a cyclic prefix early or late against the others. It was sent
    /// with that delay's phase ramp, but without the interference between symbols.
    pub beyond_prefix: u64,
}

impl Status {
    /// Adds the counts of another UE, and keeps its own measurements.
    pub fn add_counts(&mut self, other: &Self) {
        for (own, more) in self.counts().into_iter().zip({ *other }.counts()) {
            *own += *more;
        }
    }

    fn counts(&mut self) -> [&mut u64; 22] {
        [
            &mut self.dcis,
            &mut self.pusch,
            &mut self.pucch,
            &mut self.other_signals,
            &mut self.srs,
            &mut self.preambles,
            &mut self.signals_dropped,
            &mut self.timing_advances,
            &mut self.commands,
            &mut self.block_bits,
            &mut self.new_block_bits,
            &mut self.retransmissions,
            &mut self.pdsch,
            &mut self.pdsch_errors,
            &mut self.pdsch_late,
            &mut self.downlink_bits,
            &mut self.late_dcis,
            &mut self.diagnostics,
            &mut self.sync_losses,
            &mut self.harq_ack_bits,
            &mut self.dcis_lost,
            &mut self.beyond_prefix,
        ]
    }
}
