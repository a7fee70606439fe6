//! The host's events and commands that act on a configured UE.

use nrul_core::{CellIndex, Rnti, Slot};
use nrul_dci::RarGrant;
use nrul_uci::{BwpSwitch, DetectedDci, Event};

use super::procedures::{Procedures, ResponseWindow};
use super::surroundings::Surroundings;
use crate::encode::{EncodeError, Preamble, Signal};
use crate::record::{Record, SignalRecord, Status};

/// Format 2. The UE listens that much longer than it must; the host keeps `ra-ResponseWindow` itself.
const LONGEST_PREAMBLE_MS: u64 = 4;

impl Procedures {
    /// Gives an event to the stages that it concerns, and records it.
    pub fn handle_event(&mut self, event: &Event, around: &mut Surroundings<'_>) {
        count(event, around.status);
        match *event {
            Event::Dci(ref dci) => self.handle_host_dci(dci, around),
            Event::Rar { slot, grant } => self.handle_response(slot, grant, None, around),
            _ => {
                if matches!(event, Event::MacReset { .. }) {
                    self.reset_downlink();
                }
                self.planner.handle(event);
                self.encoder.handle_event(self.planner.serving(), event);
                around.record_detail(|| Record::Event(*event));
            }
        }
    }

    /// A response whose grant is refused gives no TC-RNTI and no TPC command either.
    pub fn handle_response(&mut self, slot: Slot, rar: RarGrant, tc_rnti: Option<Rnti>, around: &mut Surroundings<'_>) {
        self.response_window = None;
        around.status.commands += 1;
        around.record_detail(|| Record::Event(Event::Rar { slot, grant: rar }));
        let Some(grant) = self.planner.take_rar(slot, rar) else { return };

        if let Err(reason) = self.encoder.handle_response(self.planner.serving(), &grant, rar) {
            around.recorder.record(Record::NotSent { slot: grant.slot, cell: grant.cell, reason });
        }
        if tc_rnti.is_some() {
            self.handle_event(&Event::TemporaryRnti { slot, rnti: tc_rnti }, around);
        }
    }

    /// Random access has begun by the time of its preamble, and may have switched BWPs (TS 38.321 5.15.1).
    pub fn handle_preamble(&mut self, preamble: Preamble, around: &mut Surroundings<'_>) {
        let slot = preamble.occasion.slot();
        let cell = CellIndex::ZERO;
        around.record_detail(|| Record::Preamble {
            occasion: preamble.occasion,
            index: preamble.index,
            attempt: preamble.attempt,
        });

        let downlink_slot = slot.convert(self.planner.numerology(), self.serving().config().pcell().dl_bwp().scs);
        let checked = self.encoder.check_preamble(&preamble);
        if checked.is_ok() && self.serving().random_access_switches_bwp(downlink_slot) {
            self.handle_event(&Event::BwpSwitch { slot: downlink_slot, cell, switch: BwpSwitch::RandomAccess }, around);
        }

        if let Err(reason) = checked.and_then(|()| self.encoder.send_preamble(self.planner.serving(), preamble)) {
            drop_preamble(&preamble, reason, around);
        } else {
            self.open_response_window(&preamble, downlink_slot);
        }
    }

    /// `first` is the downlink slot in which the preamble begins.
    fn open_response_window(&mut self, preamble: &Preamble, first: Slot) {
        let bwp = self.serving().uplink_bwp(CellIndex::ZERO, preamble.occasion.slot());
        let length = bwp.and_then(|bwp| bwp.rach.as_ref()).map_or(0, |rach| u64::from(rach.response_window_slots));
        let preamble_slots = LONGEST_PREAMBLE_MS << self.serving().config().pcell().dl_bwp().scs.mu();
        let slots = first..=first + preamble_slots + length;
        self.response_window = Some(ResponseWindow { ra_rnti: preamble.occasion.ra_rnti(), slots });
    }

    fn handle_host_dci(&mut self, dci: &DetectedDci, around: &mut Surroundings<'_>) {
        self.host_gives_dcis |= !self.scell_dcis_from_host || dci.cell == CellIndex::ZERO;
        if self.is_before_sync(dci) {
            let reason = EncodeError::BeforeFirstSlot;
            around.recorder.record(Record::NotSent { slot: dci.slot, cell: dci.cell, reason });
            return;
        }

        around.status.dcis += u64::from(!dci.rnti.is_broadcast());
        around.record_detail(|| Record::Event(Event::Dci(*dci)));
        if let Some(resolved) = self.planner.take_dci(dci) {
            self.encoder.handle_dci(self.planner.serving(), &resolved);
            around.host.dci(&resolved);
        }
    }

    fn is_before_sync(&self, dci: &DetectedDci) -> bool {
        let config = self.serving().config();
        let pcell_scs = config.pcell().dl_bwp().scs;
        config.cell(dci.cell).is_some_and(|cell| dci.slot.convert(cell.dl_bwp().scs, pcell_scs) < self.first_slot)
    }
}

/// Tells of a preamble that is not sent.
pub(super) fn drop_preamble(preamble: &Preamble, reason: EncodeError, around: &mut Surroundings<'_>) {
    let slot = preamble.occasion.slot();
    let cell = CellIndex::ZERO;
    around.recorder.record(Record::NotSent { slot, cell, reason });
    around.status.signals_dropped += 1;

    let signal = Signal::of_preamble(preamble);
    around
        .record_detail(|| Record::Signal(SignalRecord { slot, cell, signal, power_dbm: None, dropped: Some(reason) }));
}

fn count(event: &Event, status: &mut Status) {
    match event {
        Event::TimingAdvance { .. }
        | Event::TimingAdvanceCommand { .. }
        | Event::TagTimingAdvance { .. }
        | Event::TagTimingAdvanceCommand { .. } => status.timing_advances += 1,
        Event::CRnti { .. }
        | Event::TemporaryRnti { .. }
        | Event::BwpSwitch { .. }
        | Event::ScellActivation { .. }
        | Event::SemiPersistentCsi { .. }
        | Event::SemiPersistentSrs { .. }
        | Event::TriggerStateSubselection { .. }
        | Event::PucchRelease { .. }
        | Event::TimeAlignmentExpiry { .. }
        | Event::MacReset { .. } => status.commands += 1,
        _ => {}
    }
}
