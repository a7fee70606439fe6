//! The calls that a UE makes on its host.

use nrul_config::{CsiReport, UeConfig};
use nrul_core::{Rnti, Slot, Tc, UciBits};
use nrul_dci::RarGrant;
use nrul_uci::{Ack, DetectedDci, Event, ResolvedDci, TimingAdvance};

use super::news::{SlotStart, Transmitted};
use crate::encode::{BlockRequest, PrachOccasion};
use crate::pcap::MacPdu;
use crate::receive::SyncLoss;

/// The MAC and RRC of a UE, and its PDSCH receiver unless nrul decodes. Every call is on a slot's path, so none should block or allocate.
///
/// In each downlink slot it gets [`Self::begin_slot`], the blocks that were decoded, requests for its commands, and the
/// slot's DCIs. Then, for each uplink slot that is decided: requests for CSI, SR and blocks, and what was sent.
pub trait Host {
    /// A downlink slot begins.
    fn begin_slot(&mut self, _start: &SlotStart) {}

    /// The cell is lost. True makes the UE search for it again, and false ends the run.
    fn cell_lost(&mut self, _loss: SyncLoss) -> bool {
        true
    }

    /// The UE acts on this DCI, which it found or was given. PDCCH orders come here too.
    fn dci(&mut self, _dci: &ResolvedDci) {}

    /// Something was encoded, or was dropped.
    fn transmitted(&mut self, _outcome: &Transmitted<'_>) {}

    /// The outcome of the PDSCH that a DCI found by nrul schedules.
    ///
    /// A host that knows only later answers [`Ack::NONE`], and gives an [`Event::Pdsch`] when it does know.
    fn harq_ack(&mut self, dci: &DetectedDci) -> Ack;

    /// A transport block that nrul has decoded, each once. System information and random access responses come too.
    ///
    /// Commands are asked for next, so an [`Event::Pdsch`] can still withhold the ACK, as for a lost contention.
    fn downlink_block(&mut self, _block: &MacPdu<'_>) {}

    /// Fills a new transport block. Returning false skips the grant where `request` allows that.
    fn transport_block(&mut self, request: &BlockRequest, block: &mut [u8]) -> bool;

    /// Whether the SR of this `schedulingRequestResourceId` is positive on its occasion in `slot`.
    fn scheduling_request(&mut self, _slot: Slot, _resource: u8) -> bool {
        false
    }

    /// Parts 1 and 2 of a report that is due in `slot` or has just been triggered. `None` keeps the bits given last;
    /// a report that never had any is not sent.
    fn csi(&mut self, _slot: Slot, _report: &CsiReport) -> Option<[UciBits; 2]> {
        None
    }

    /// Whether [`Self::csi`] only stands in. If so, it is not asked for a report that an event has given.
    fn csi_is_stand_in(&self) -> bool {
        false
    }

    /// The first downlink slot in which it may have a command or a positive SR, if it hears of nothing meanwhile.
    ///
    /// Among [many UEs](crate::multi), one that has nothing due is not called in the slots before that.
    fn next_wake(&self) -> Slot {
        Slot(0)
    }

    /// The next thing to take effect by the end of PCell uplink slot `slot`. It is called until it gives `None`.
    fn command(&mut self, _slot: Slot) -> Option<Command> {
        None
    }
}

/// Something that the host does of its own accord.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "a box would allocate on the slot path")]
pub enum Command {
    /// An input of the clause 9 core. From the host's first DCI on, those that nrul finds itself are not used.
    Event(Event),
    /// Moves the uplink timing, from the next slot that is decided.
    TimingAdvance(TimingAdvance),
    /// The PCell's path loss in dB, for power control.
    PathLoss(f32),
    /// Sends a preamble.
    Preamble {
        /// Where.
        occasion: PrachOccasion,
        /// Which of the cell's 64.
        index: u8,
        /// PREAMBLE_POWER_RAMPING_COUNTER, from 1.
        attempt: u8,
    },
    /// Sends Msg3. Give the response's timing advance as an [`Event::TimingAdvanceCommand`] of the same slot. If the
    /// grant is refused, so is the TC-RNTI.
    RandomAccessResponse {
        /// The downlink slot in which the response ended.
        slot: Slot,
        /// Its grant.
        grant: RarGrant,
        /// Its TC-RNTI, unless the access is contention-free.
        tc_rnti: Option<Rnti>,
    },
    /// Takes another configuration from a downlink slot on. Give it some slots ahead; it allocates.
    Reconfigure(Slot, Box<UeConfig>),
    /// Asks for a [`Record::Mark`](crate::Record::Mark), by which the reader of a trace knows that it has all before it.
    Mark,
    /// Ends the run, once what the events so far ask for has been sent.
    Stop,
    /// Ends the run at once with [`Error::Refused`](crate::Error::Refused): the host's own input is wrong.
    Refuse(String),
    /// Asks for a [`Record::Notified`](crate::Record::Notified), which gives news of the host's own a place among the
    /// UE's records.
    Notify,
    /// Sends everything, preambles too, so much earlier than [`Settings::radio_delay`](crate::Settings::radio_delay)
    /// says, up to [`Timing::MAX_CORRECTION`](crate::Timing::MAX_CORRECTION). Give it while the UE is silent.
    DelayCorrection(Tc),
}
