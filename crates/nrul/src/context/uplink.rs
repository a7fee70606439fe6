//! An uplink slot: the host's UCI, the decisions of clause 9, and their PDUs.

use std::cell::{Cell, RefCell};

use arrayvec::ArrayVec;
use nrul_config::CsiReport;
use nrul_core::{CellIndex, Slot, UciBits};
use nrul_uci::{Channel, Decision, DiagnosticKind, Event, Planner};

use super::procedures::Procedures;
use super::surroundings::Surroundings;
use crate::elements::Footprint;
use crate::encode::{BlockRequest, EncodeError, Pdu, Transmission};
use crate::host::Transmitted;
use crate::pcap::{Direction, MacPdu};
use crate::record::{Record, Recorder, SignalRecord, Status};
use crate::transmit::SlotWriter;

/// `maxNrofSR-Resources`.
const MAX_SR_RESOURCES: usize = 8;

impl Procedures {
    /// Decides a PCell uplink slot.
    pub fn decide(&mut self, slot: Slot, around: &mut Surroundings<'_>) {
        if !self.serving().has_released_pucch(slot, self.planner.numerology()) {
            self.ask_for_csi(slot, |planner, report| planner.is_report_due(report, slot), around);
            self.ask_for_scheduling_requests(slot, around);
        }

        self.plan_slot(slot, around);

        let pucch_scs = self.planner.numerology();
        let room = self.long_slot_decisions.capacity() - self.long_slot_decisions.len();
        let of_long_slots = self.plan.decisions().iter().filter(|decision| decision.scs < pucch_scs);
        self.long_slot_decisions.extend(of_long_slots.take(room).cloned());
    }

    /// Has the planner decide a slot, and records what was unexpected.
    #[inline]
    pub fn plan_slot(&mut self, slot: Slot, around: &mut Surroundings<'_>) {
        self.planner.decide(slot, &mut self.plan);
        for diagnostic in self.plan.diagnostics() {
            around.status.diagnostics += 1;
            around.status.late_dcis += u64::from(diagnostic.kind == DiagnosticKind::SlotAlreadyDecided);
            around.recorder.record(Record::Diagnostic(*diagnostic));
        }
    }

    /// Takes the reports that are due, of the BWPs that are active: as measured, or else from the host.
    pub fn ask_for_csi(
        &mut self,
        slot: Slot,
        is_due: impl Fn(&Planner, &CsiReport) -> bool,
        around: &mut Surroundings<'_>,
    ) {
        for cell in 0..self.serving().config().cells.len() {
            for place in 0..self.serving().config().cells[cell].csi.reports.len() {
                let report = &self.serving().config().cells[cell].csi.reports[place];
                if !is_due(&self.planner, report) || !self.serving().reports(report, slot) {
                    continue;
                }
                if let Some([part1, part2]) = self.csi_bits(report, slot, around) {
                    let cells = &self.serving().config().cells;
                    let event = match cells.iter().filter(|it| it.csi.report(report.id).is_some()).count() {
                        1 => Event::Csi { slot, report: report.id, part1, part2 },
                        _ => Event::CellCsi { slot, cell: cells[cell].index, report: report.id, part1, part2 },
                    };
                    self.handle_event(&event, around);
                }
            }
        }
    }

    fn csi_bits(&self, report: &CsiReport, slot: Slot, around: &mut Surroundings<'_>) -> Option<[UciBits; 2]> {
        if !self.given_reports.contains(report) {
            let measured = self.csi.as_ref().and_then(|csi| csi.report(report, slot));
            let measured = measured.or_else(|| around.csi?.report(report, slot));
            return measured.or_else(|| around.host.csi(slot, report));
        }
        if around.host.csi_is_stand_in() { None } else { around.host.csi(slot, report) }
    }

    fn ask_for_scheduling_requests(&mut self, slot: Slot, around: &mut Surroundings<'_>) {
        let pucch = self.serving().uplink_bwp(CellIndex::ZERO, slot).and_then(|bwp| bwp.pucch.as_ref());
        let requests = pucch.iter().flat_map(|pucch| &pucch.scheduling_requests).take(MAX_SR_RESOURCES);
        let due = requests.filter(|request| request.periodicity.contains(slot)).map(|request| request.id);
        let positive: ArrayVec<_, MAX_SR_RESOURCES> =
            due.filter(|&id| around.host.scheduling_request(slot, id)).collect();

        for id in positive {
            self.handle_event(&Event::Sr { slot, id }, around);
        }
    }

    /// Gives `writer` the PDUs of its slot, which must have been decided to its end.
    pub fn encode(&mut self, writer: &mut SlotWriter<'_>, around: &mut Surroundings<'_>) {
        let (cell, slot) = (writer.cell, writer.slot);
        let is_long = writer.carrier.scs() < self.planner.numerology();
        let decisions = if is_long { &self.long_slot_decisions } else { self.plan.decisions() };

        let Surroundings { host, recorder, status, .. } = around;
        let host = RefCell::new(host);
        // Bit p is set while HARQ process p has a new block that has not been sent.
        let new_blocks = Cell::new(0u32);
        let mut source = |request: &BlockRequest, block: &mut [u8]| {
            new_blocks.set(new_blocks.get() | 1 << request.harq.get());
            host.borrow_mut().transport_block(request, block)
        };
        let mut emit = |transmission: Transmission<'_>| {
            let pdu = transmission.pdu.and_then(|pdu| Ok(writer.add(pdu).map(|()| pdu)?));
            let transmission = Transmission { pdu, ..transmission };
            let decision = transmission.decision.map(|place| &decisions[place]);
            host.borrow_mut().transmitted(&Transmitted { cell, slot, transmission: &transmission, decision });
            count(&transmission, decision, status);
            record(&transmission, decisions, writer, *recorder);
            if let Some(block) =
                mac_pdu(&transmission, decisions).filter(|block| new_blocks.get() >> block.harq & 1 == 1)
            {
                new_blocks.set(new_blocks.get() & !(1 << block.harq));
                status.new_block_bits += 8 * block.bytes.len() as u64;
                recorder.mac_pdu(&block);
            }
        };
        self.encoder.encode(self.planner.serving(), cell, slot, decisions, &mut source, &mut emit);
        self.long_slot_decisions.retain(|decision| decision.cell != cell);
    }
}

fn mac_pdu<'a>(transmission: &Transmission<'a>, decisions: &[Decision]) -> Option<MacPdu<'a>> {
    let Ok(Pdu::Pusch(pdu, bytes @ [_, ..])) = transmission.pdu else { return None };
    let decision = &decisions[transmission.decision?];
    let Channel::Pusch(pusch) = &decision.channel else { return None };

    let mut block = MacPdu::new(Direction::Uplink, pdu.rnti, pusch.grant.rnti, decision.slot, decision.scs, bytes);
    block.harq = pusch.pusch.harq.get();
    Some(block)
}

fn count(transmission: &Transmission<'_>, decision: Option<&Decision>, status: &mut Status) {
    if let Some(decision) = decision.filter(|_| transmission.pdu.is_ok()) {
        status.harq_ack_bits += decision.harq_ack.len() as u64;
    }
    match transmission.pdu {
        Ok(Pdu::Pusch(_, block)) => {
            status.pusch += 1;
            status.retransmissions += u64::from(transmission.retransmission);
            status.block_bits += 8 * block.len() as u64;
        }
        Ok(Pdu::Pucch(_)) => status.pucch += 1,
        Ok(Pdu::Srs(_)) => status.srs += 1,
        Ok(Pdu::Prach(_)) => status.preambles += 1,
        Err(_) if transmission.signal.is_some() => status.signals_dropped += 1,
        Err(_) => {}
    }
    status.power_dbm = transmission.power_dbm.or(status.power_dbm);
    status.other_signals = status.srs + status.preambles;
}

fn record(
    transmission: &Transmission<'_>,
    decisions: &[Decision],
    writer: &SlotWriter<'_>,
    recorder: &mut dyn Recorder,
) {
    let (slot, cell) = (writer.slot, writer.cell);
    let Transmission { pdu, power_dbm, retransmission, .. } = *transmission;
    match pdu {
        // That an SRS gives way is the network's plan, and no fault.
        Ok(_) | Err(EncodeError::Overlaps(_)) => {}
        Err(reason) => recorder.record(Record::NotSent { slot, cell, reason }),
    }
    if !recorder.wants_detail() {
        return;
    }

    if let Some(signal) = transmission.signal {
        recorder.record(Record::Signal(SignalRecord { slot, cell, signal, power_dbm, dropped: pdu.err() }));
    }
    let footprint = pdu.ok().and_then(|pdu| Footprint::new(writer.carrier, pdu));
    if let Some((place, footprint)) = transmission.decision.zip(footprint) {
        let mut decision = decisions[place].clone();
        // Only the PDU knows how much of CSI part 2 had room.
        if let Ok(Pdu::Pusch(pusch, _)) = pdu {
            decision.csi2 = pusch.uci.csi2;
        }
        recorder.record(Record::Sent { decision, footprint, power_dbm, retransmission });
    }
}
