//! All HARQ-ACK that is owed: by slot, waiting for a slot (TS 38.213 9.1.3), by group and by process.

use nrul_config::Codebook;
use nrul_core::{CellIndex, HarqId, Slot};

use super::feedback::{Feedback, FeedbackId, Kind, insert_in_order};
use super::groups::Groups;
use super::processes::{Processes, ReportingChannel};
use super::sink::Reported;
use super::sources::{Sources, UplinkDais};
use crate::capacities::Capacities;
use crate::diagnostic::{DiagnosticKind, Diagnostics};
use crate::event::Ack;
use crate::per_cell::PerCell;
use crate::rules::{HarqProcessReuse, Rules, SpsAckResend};
use crate::serving::Bwps;
use crate::setup::Setup;
use crate::time::Tick;

/// What points at one PUCCH slot.
#[derive(Debug)]
struct Due {
    slot: Slot,
    /// The configuration in force at its last DCI.
    generation: u32,
    /// In codebook order.
    feedback: Vec<Feedback>,
}

/// A PDSCH or release with the inapplicable K1.
#[derive(Clone, Copy, Debug)]
struct Waiting {
    feedback: Feedback,
    /// The HARQ-ACK slot of a later SPS PDSCH, after which plain Type-2 cannot collect it.
    until: Option<Slot>,
}

#[derive(Debug)]
pub(crate) struct Ledger {
    /// The first `open` are in use; the rest lend their buffers.
    slots: Vec<Due>,
    open: usize,
    /// What points at the slot being decided.
    current: Vec<Feedback>,
    waiting: Vec<Waiting>,
    groups: Groups,
    processes: Processes,
    /// By cell and process: the start of the slot in which its HARQ-ACK is due.
    busy_until: PerCell<[Tick; HarqId::COUNT]>,
    next_id: u64,
    /// The first PUCCH slot that is not decided yet.
    pub undecided: Slot,
}

impl Ledger {
    pub fn new(setup: &Setup, rules: &Rules, capacities: &Capacities) -> Self {
        let list = || Vec::with_capacity(capacities.feedback_in_a_slot);
        Self {
            slots: (0..capacities.feedback_slots)
                .map(|_| Due { slot: Slot(0), generation: 0, feedback: list() })
                .collect(),
            open: 0,
            current: list(),
            waiting: Vec::with_capacity(capacities.feedback_in_a_slot),
            groups: Groups::new(capacities.group),
            processes: Self::processes_for(setup, rules),
            busy_until: PerCell::new([Tick::LONG_AGO; HarqId::COUNT], capacities.cells),
            next_id: 0,
            undecided: Slot(0),
        }
    }

    fn processes_for(setup: &Setup, rules: &Rules) -> Processes {
        let enabled = setup.config.harq_ack.one_shot || rules.harq_process_reuse == HarqProcessReuse::WhenSent;
        Processes::new(&setup.config, enabled)
    }

    pub fn reconfigure(&mut self, setup: &Setup, rules: &Rules) {
        let mut earlier = std::mem::replace(&mut self.processes, Self::processes_for(setup, rules));
        self.processes.inherit(&mut earlier);
    }

    /// Forgets everything. Slots may then begin anywhere.
    pub fn clear(&mut self, setup: &Setup) {
        self.undecided = Slot(0);
        self.cancel_from(Slot(0), setup);
    }

    /// Forgets all that would be reported in `slot` or later.
    pub fn cancel_from(&mut self, slot: Slot, setup: &Setup) {
        for index in (0..self.open).rev() {
            if self.slots[index].slot >= slot {
                self.open -= 1;
                self.slots.swap(index, self.open);
            }
        }

        self.waiting.clear();
        self.groups.clear();
        self.processes.clear();
        for cell in &setup.config.cells {
            self.busy_until[cell.index].fill(Tick::LONG_AGO);
        }
    }

    #[inline]
    pub fn new_id(&mut self) -> FeedbackId {
        self.next_id += 1;
        FeedbackId(self.next_id)
    }

    /// The slots that something points at, each with the generation of its configuration.
    pub fn due_slots(&self) -> impl Iterator<Item = (Slot, u32)> + '_ {
        self.slots[..self.open].iter().map(|due| (due.slot, due.generation))
    }

    /// Takes what a DCI or an SPS occasion gives. `start` is that of its PDSCH.
    #[inline(always)]
    pub fn add(
        &mut self,
        feedback: &Feedback,
        start: Tick,
        setup: &Setup,
        rules: &Rules,
        diagnostics: &mut Diagnostics,
    ) {
        let mut note = |kind| diagnostics.note(kind, feedback.run(0).slot, feedback.cell);
        if feedback.is_pdsch() {
            let busy_until = &mut self.busy_until[feedback.cell][feedback.harq.index()];
            if start < *busy_until {
                note(DiagnosticKind::HarqProcessBusy);
            }
            *busy_until = feedback.due.map_or(Tick::LONG_AGO, |due| Tick::at(due, setup.scs, 1));
            if self.processes.is_enabled() {
                self.processes
                    .add(feedback, Some(start).filter(|_| rules.harq_process_reuse == HarqProcessReuse::WhenSent));
            }
        }
        let grouped = setup.config.harq_ack.codebook == Codebook::EnhancedDynamic;
        if grouped
            && matches!(feedback.kind, Kind::Pdsch | Kind::Release)
            && !feedback.multicast
            && !self.groups.add(feedback)
        {
            note(DiagnosticKind::CapacityExceeded);
        }
        if !self.waiting.is_empty() {
            self.update_waiting(feedback, setup);
        }
        let fault = match feedback.due {
            None => self.wait(feedback, setup),
            Some(due) if due < self.undecided => Some(DiagnosticKind::SlotAlreadyDecided),
            Some(due) => (!self.point_at(due, feedback, setup)).then_some(DiagnosticKind::CapacityExceeded),
        };
        if let Some(fault) = fault {
            note(fault);
        }

        if let Some(due) = feedback.due.filter(|_| feedback.one_shot) {
            let reported = Tick::at(due, setup.scs, 1);
            for cell in &setup.config.cells {
                for until in &mut self.busy_until[cell.index] {
                    *until = reported.min(*until);
                }
            }
        }
    }

    #[inline(always)]
    fn point_at(&mut self, slot: Slot, feedback: &Feedback, setup: &Setup) -> bool {
        let index = self.slots[..self.open].iter().rposition(|due| due.slot == slot).unwrap_or(self.open);
        let Some(due) = self.slots.get_mut(index) else { return false };
        if index == self.open {
            self.open += 1;
            due.slot = slot;
            due.feedback.clear();
        }
        if feedback.kind != Kind::Sps || due.feedback.is_empty() {
            due.generation = setup.generation;
        }
        insert_in_order(&mut due.feedback, feedback)
    }

    #[cold]
    fn wait(&mut self, feedback: &Feedback, setup: &Setup) -> Option<DiagnosticKind> {
        let full = self.waiting.len() == self.waiting.capacity();
        if full {
            self.waiting.remove(0);
        }
        self.waiting.push(Waiting { feedback: *feedback, until: None });
        let pdschs =
            self.waiting.iter().map(|waiting| &waiting.feedback).filter(|it| it.is_pdsch() && it.cell == feedback.cell);
        let processes = pdschs.fold(0u32, |mask, pdsch| mask | 1 << pdsch.harq.get()).count_ones();
        let all = setup.cell(feedback.cell).is_some_and(|cell| processes >= cell.downlink.harq_processes.into());
        match all && feedback.is_pdsch() && !setup.config.harq_ack.one_shot {
            true => Some(DiagnosticKind::AllProcessesWaiting),
            false => full.then_some(DiagnosticKind::CapacityExceeded),
        }
    }

    /// The earliest DCI of a later occasion that asks for a waiting HARQ-ACK gives it its slot.
    #[cold]
    fn update_waiting(&mut self, later: &Feedback, setup: &Setup) {
        let Some(slot) = later.due.filter(|&slot| slot >= self.undecided && !later.multicast) else { return };
        let codebook = setup.config.harq_ack.codebook;
        let mut index = 0;
        while let Some(waiting) = self.waiting.get_mut(index) {
            let Waiting { feedback, until } = *waiting;
            index += 1;
            if later.kind == Kind::Sps && !later.one_shot {
                if later.end > feedback.end {
                    waiting.until = Some(until.map_or(slot, |until| until.min(slot)));
                }
                continue;
            }
            let group = |dci: &Feedback| dci.group.map_or(0, |fields| fields.group);
            let asked = match codebook {
                Codebook::SemiStatic => false,
                Codebook::Dynamic => true,
                Codebook::EnhancedDynamic => {
                    group(later) == group(&feedback) || later.group.is_some_and(|fields| fields.both)
                }
            };
            if later.pdcch.start > feedback.pdcch.start && (asked || later.one_shot) {
                index -= 1;
                self.waiting.remove(index);
                if asked && (codebook != Codebook::Dynamic || until.is_none_or(|until| slot <= until)) {
                    self.point_at(slot, &Feedback { due: Some(slot), collected: true, ..feedback }, setup);
                }
            }
        }
    }

    /// The SPS PDSCHs whose HARQ-ACK is still to be sent.
    pub fn sps_pdschs(&self) -> impl Iterator<Item = &Feedback> {
        let owed = self.slots[..self.open].iter().flat_map(|due| &due.feedback);
        owed.filter(|feedback| feedback.kind == Kind::Sps)
    }

    /// Gives a PDSCH its outcome, in every list that holds it. False if its HARQ-ACK is not owed, or no longer.
    pub fn set_outcome(&mut self, is_it: impl Fn(&Feedback) -> bool, ack: Ack) -> bool {
        let pointed = self.slots[..self.open].iter_mut().flat_map(|due| &mut due.feedback);
        let mut owed = pointed.chain(self.waiting.iter_mut().map(|waiting| &mut waiting.feedback));
        let Some(pdsch) = owed.find(|feedback| is_it(feedback)) else { return false };

        pdsch.ack = ack;
        let Feedback { id, cell, harq, .. } = *pdsch;
        for copy in self.groups.iter_mut().chain(self.processes.pdschs_mut(cell, harq)).filter(|copy| copy.id == id) {
            copy.ack = ack;
        }
        true
    }

    /// Gives an outcome that missed its own slot to the codebooks that may report it again: enhanced Type-2 and Type-3.
    pub fn set_late_outcome(&mut self, cell: CellIndex, harq: HarqId, slot: Slot, ack: Ack) {
        let copies = self.groups.iter_mut().chain(self.processes.pdschs_mut(cell, harq));
        for copy in copies.filter(|copy| copy.harq == harq && copy.is_received_in(cell, slot)) {
            copy.ack = ack;
        }
    }

    /// Whether the HARQ-ACK of a process's last PDSCH was due after `time`.
    pub fn was_due_after(&self, cell: CellIndex, harq: HarqId, time: Tick) -> bool {
        self.busy_until[cell][harq.index()] > time
    }

    /// Forgets SPS PDSCHs that turn out not to be received.
    pub fn cancel_sps(&mut self, is_cancelled: impl Fn(&Feedback) -> bool) {
        for due in &mut self.slots[..self.open] {
            for cancelled in
                due.feedback.extract_if(.., |feedback| feedback.kind == Kind::Sps && is_cancelled(feedback))
            {
                self.processes.remove((cancelled.cell, cancelled.harq, cancelled.id));
            }
        }
    }

    /// Begins to decide `slot`, and gives the generation of its configuration if anything points at it.
    #[inline]
    pub fn begin(&mut self, slot: Slot) -> Option<u32> {
        self.undecided = slot + 1;
        self.current.clear();
        let mut generation = None;
        for index in (0..self.open).rev() {
            if self.slots[index].slot == slot {
                std::mem::swap(&mut self.current, &mut self.slots[index].feedback);
                generation = Some(self.slots[index].generation);
            }
            if self.slots[index].slot <= slot {
                self.open -= 1;
                self.slots.swap(index, self.open);
            }
        }
        generation
    }

    /// What points at the slot being decided.
    #[inline]
    pub fn current(&self) -> &[Feedback] {
        &self.current
    }

    #[inline]
    pub fn sources<'a>(&'a self, setup: &'a Setup, rules: &'a Rules, bwps: &'a Bwps, slot: Slot) -> Sources<'a> {
        let sps = self.current.iter().rev().take_while(|feedback| feedback.kind == Kind::Sps).count();
        let (dcis, sps) = self.current.split_at(self.current.len() - sps);
        let groups = &self.groups;
        let processes = &self.processes;
        let bundling = setup.config.harq_ack.spatial_bundling_pucch;
        Sources { setup, rules, bwps, slot, dcis, sps, groups, processes, bundling, dais: UplinkDais::default() }
    }

    /// Leaves something out of the slot being decided, but not out of its process.
    pub fn pass_over(&mut self, mut is_passed: impl FnMut(&Feedback) -> bool) {
        self.current.retain(|feedback| !is_passed(feedback));
    }

    /// A DCI that points at the slot being decided counts as missed.
    #[cold]
    pub fn miss(&mut self, index: usize) {
        let dci = self.current.remove(index);
        self.groups.remove(dci.id);
        self.processes.remove((dci.cell, dci.harq, dci.id));
        // What it collected waits again, unless another DCI is left to ask for it.
        if !self.current.iter().any(|other| other.kind != Kind::Sps && !other.collected) {
            for feedback in self.current.extract_if(.., |other| other.collected) {
                if self.waiting.len() < self.waiting.capacity() {
                    self.waiting
                        .push(Waiting { feedback: Feedback { due: None, collected: false, ..feedback }, until: None });
                }
            }
        }
    }

    /// Under `harq-process-reuse=when-sent`, marks the PDSCHs up to `now` that the UE skips.
    #[inline]
    pub fn skip_blocked(&mut self, now: Tick) {
        while let Some(id) = self.processes.next_skipped(now) {
            let pointed = self.slots[..self.open].iter_mut().flat_map(|due| &mut due.feedback).chain(&mut self.current);
            let copies = pointed
                .chain(self.waiting.iter_mut().map(|waiting| &mut waiting.feedback))
                .chain(self.groups.iter_mut());
            for copy in copies.filter(|copy| copy.id == id) {
                copy.skipped = true;
            }
        }
    }

    #[inline]
    pub fn tracks_reports(&self) -> bool {
        self.processes.is_enabled()
    }

    pub fn mark_reported(&mut self, pdschs: &[Reported], channel: ReportingChannel) {
        for &pdsch in pdschs {
            self.processes.mark_reported(pdsch, channel);
        }
    }

    pub fn unreport(&mut self, cell: CellIndex, slot: Slot) {
        self.processes.unreport(cell, slot);
    }

    /// Ends the slot being decided.
    #[inline]
    pub fn end(&mut self, setup: &Setup, rules: &Rules, bwps: &Bwps, slot: Slot) {
        if setup.config.harq_ack.codebook == Codebook::EnhancedDynamic && !self.current.is_empty() {
            let sources = self.sources(setup, rules, bwps, slot);
            let closing = self.groups.closing(&sources);
            let dcis = sources.dcis.len();
            let resent = rules.sps_ack_resend == SpsAckResend::On && !sources.is_one_shot();
            self.groups.close(closing, slot, if resent { &self.current[dcis..] } else { &[] });
        }
    }
}
