//! The state machine: events in, one slot's transmissions out.

mod carrier;
mod on_pusch;
mod slot;
mod window;

use nrul_config::{Cell, CsiReportKind, UeConfig};
use nrul_core::{CellIndex, Numerology, Slot};
use nrul_dci::{Dci, DciCodec, DciError};

use crate::bwp::Bwps;
use crate::codebook::{Ledger, Reported};
use crate::decision::Decisions;
use crate::diagnostic::Diagnostics;
use crate::intake::{ConfiguredGrants, Intake, SpsConfigurations};
use crate::pucch::{CsiValues, Repetitions};
use crate::pusch::{BlockSizes, Queue};
use crate::setup::{Setup, Unsupported};
use crate::time::Tick;
use crate::{DetectedDci, DiagnosticKind, Event, Rules, SlotPlan};
use window::Window;

/// The procedures of TS 38.213 clause 9 for one UE.
///
/// Give it events in time order, and ask for each PCell uplink slot in turn. A slot is decided with the events given so
/// far, so they may run ahead of it by a few subframes, or stop short of it, as they do on the air. The first slot may
/// be any.
#[derive(Debug)]
pub struct Planner {
    rules: Rules,
    setup: Setup,
    /// Earlier configurations, for the feedback that was due under them.
    retired: Vec<Setup>,
    intake: Intake,
    csi: CsiValues,
    /// The positive SRs to come, by slot and identity.
    requests: Vec<(Slot, u8)>,
    /// The slots, of each cell's own numerology, that do not go on air.
    blocked: Vec<(CellIndex, Slot)>,
    repetitions: Repetitions,
    window: Window,
    /// Decided with an earlier slot's long PUSCH, and still to start.
    held: Decisions,
    reported: Vec<Reported>,
}

impl Planner {
    /// The last slot that can be dated: over four years at 120 kHz.
    pub const LAST_SLOT: Slot = Slot(1 << 40);
    const PENDING_EVENTS: usize = 256;

    /// A planner with nothing pending.
    pub fn new(config: &UeConfig, rules: Rules) -> Result<Self, Unsupported> {
        let codec = codec(config, &rules)?;
        let setup = Setup::new(&codec, 0)?;
        let intake = Intake {
            bwps: Bwps::new(config),
            ledger: Ledger::new(&setup, &rules),
            queue: Queue::new(),
            sizes: BlockSizes::new(),
            sps: SpsConfigurations::new(),
            configured: ConfiguredGrants::new(&codec)?,
            diagnostics: Diagnostics::new(),
            codec,
        };
        Ok(Self {
            rules,
            setup,
            retired: Vec::new(),
            intake,
            csi: CsiValues::new(),
            requests: Vec::with_capacity(Self::PENDING_EVENTS),
            blocked: Vec::with_capacity(Self::PENDING_EVENTS),
            repetitions: Repetitions::new(),
            window: Window::new(),
            held: Decisions::new(Decisions::IN_A_SLOT),
            reported: Vec::with_capacity(2048),
        })
    }

    /// The configuration.
    pub fn config(&self) -> &UeConfig {
        &self.setup.config
    }

    /// The rules.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// The numerology of the slots that [`Self::decide`] takes.
    pub fn numerology(&self) -> Numerology {
        self.setup.scs
    }

    /// The DCI codec, on the BWPs that were active at the last DCI.
    pub fn codec(&self) -> &DciCodec {
        &self.intake.codec
    }

    /// Forgets all that DCIs have asked for, as after a loss of sync. Slots may then begin anywhere. CSI values stay.
    pub fn reset(&mut self) {
        let intake = &mut self.intake;
        if intake.bwps.have_changed() {
            self.setup.config.cells.iter().for_each(|cell| intake.bwps.restart(cell));
            intake.bwps.forget_codec();
        }
        intake.ledger.clear(&self.setup);
        intake.queue.clear();
        self.setup.config.cells.iter().for_each(|cell| intake.sizes.clear(cell.index));
        intake.sps.clear();
        intake.configured.clear();
        self.csi.advance(Self::LAST_SLOT);
        self.requests.clear();
        self.blocked.clear();
        self.repetitions.clear();
        self.window.clear();
        self.held.clear();
    }

    /// Changes the configuration for the events to come. Granted PUSCHs stay as they are, and HARQ-ACK that is already
    /// due keeps the codebook and resources of its last DCI's time. On an error nothing changes.
    pub fn reconfigure(&mut self, config: &UeConfig) -> Result<(), Unsupported> {
        let codec = codec(config, &self.rules)?;
        let setup = Setup::new(&codec, self.setup.generation.wrapping_add(1))?;
        let mut configured = ConfiguredGrants::new(&codec)?;
        let earlier = std::mem::replace(&mut self.setup, setup);
        let intake = &mut self.intake;
        configured.inherit(&intake.configured, &earlier.config, config);
        (intake.codec, intake.configured) = (codec, configured);
        intake.sps.reconfigure(config);
        intake.ledger.reconfigure(&self.setup, &self.rules);
        let changed = config.cells.iter().filter(|cell| earlier.cell(cell.index).map(bwp_ids) != Some(bwp_ids(cell)));
        changed.for_each(|cell| intake.bwps.restart(cell));
        intake.bwps.forget_codec();
        let same_slots = earlier.scs == self.setup.scs;
        self.retired.push(earlier);
        self.retired.retain(|setup| intake.ledger.due_slots().any(|(_, generation)| generation == setup.generation));
        if !same_slots {
            self.reset();
        }
        Ok(())
    }

    /// The fields of a DCI as the planner reads them: unpacked or completed, on the BWPs active at its time.
    pub fn read(&mut self, dci: &DetectedDci) -> Result<Dci, DciError> {
        if dci.slot > Self::LAST_SLOT {
            return Err(DciError::Unexpected("its slot is beyond the last that can be dated"));
        }
        self.intake.read(&self.setup, dci)
    }

    /// Takes one event. Whatever is wrong with it comes as a diagnostic with the next slot.
    pub fn handle(&mut self, event: &Event) {
        let (setup, rules, intake) = (&self.setup, &self.rules, &mut self.intake);
        match *event {
            _ if event.slot() > Self::LAST_SLOT => {
                intake.diagnostics.note(DiagnosticKind::NoSuchOccasion, event.slot(), CellIndex::ZERO)
            }
            Event::Dci(ref dci) => intake.take_dci(setup, rules, dci),
            Event::Sps { slot, cell, config, ack } => intake.take_sps_outcome(setup, rules, slot, cell, config, ack),
            Event::Rar { slot, grant } => intake.take_rar(setup, slot, grant),
            Event::Csi { slot, report, .. }
                if !setup.config.cells.iter().any(|cell| cell.csi.report(report).is_some()) =>
            {
                intake.diagnostics.note(DiagnosticKind::NoSuchOccasion, slot, CellIndex::ZERO);
            }
            Event::Csi { slot, report, part1, part2 } => self.csi.set(slot, report, [part1, part2]),
            Event::Sr { slot, .. } if slot < intake.ledger.undecided => {
                intake.diagnostics.note(DiagnosticKind::SlotAlreadyDecided, slot, CellIndex::ZERO);
            }
            Event::Sr { slot, id } => {
                if !push_within_capacity(&mut self.requests, (slot, id)) {
                    intake.diagnostics.note(DiagnosticKind::CapacityExceeded, slot, CellIndex::ZERO);
                }
            }
            Event::LbtFailure { slot, cell } => self.take_lbt_failure(slot, cell),
        }
    }

    fn take_lbt_failure(&mut self, slot: Slot, cell: CellIndex) {
        let (setup, undecided) = (&self.setup, self.intake.ledger.undecided);
        let subframe = |cell, slot: Slot| Some(slot.0 >> setup.cell(cell)?.ul_bwp()?.scs.mu());
        let Some(now) = subframe(cell, slot) else {
            return self.intake.diagnostics.note(DiagnosticKind::NoSuchOccasion, slot, cell);
        };
        self.intake.ledger.unreport(cell, slot);
        // Slots that are passed over are never decided, so old failures also go by their age.
        let oldest = (undecided.0 >> setup.scs.mu()).saturating_sub(1).max(now.saturating_sub(16));
        self.blocked.retain(|&(cell, slot)| subframe(cell, slot) >= Some(oldest));
        if !push_within_capacity(&mut self.blocked, (cell, slot)) {
            self.intake.diagnostics.note(DiagnosticKind::CapacityExceeded, slot, cell);
        }
    }

    /// Gives the transmissions that start within a PCell uplink slot. Slots that are passed over send nothing.
    ///
    /// A PUSCH that is longer than this slot takes UCI from the slots that it overlaps, so those are decided with it.
    pub fn decide(&mut self, slot: Slot, plan: &mut SlotPlan) {
        let decisions = &mut plan.decisions;
        decisions.clear();
        if slot <= Self::LAST_SLOT {
            let [start, end] = [slot, slot + 1].map(|slot| Tick::slot(slot, self.setup.scs));
            if slot >= self.intake.ledger.undecided {
                self.decide_window(slot, decisions);
                if self.intake.ledger.undecided > slot + 1 {
                    decisions.move_to(&mut self.held, |decision| decision.start() >= end);
                }
            }
            self.held.move_to(decisions, |decision| decision.start() < end);
            decisions.retain(|decision| {
                decision.start() >= start && !self.blocked.contains(&(decision.cell, decision.slot))
            });
            decisions.sort();
        }
        plan.diagnostics.clear();
        plan.diagnostics.append(&mut self.intake.diagnostics.0);
    }

    /// The first slot from `from` on that may have a transmission or a diagnostic, if no more events come.
    pub fn next_busy(&self, from: Slot) -> Option<Slot> {
        let intake = &self.intake;
        let reports = self.setup.config.cells.iter().flat_map(|cell| &cell.csi.reports);
        let mut periodic = reports.filter(|report| matches!(report.kind, CsiReportKind::Periodic { .. }));
        let idle = intake.sps.is_idle()
            && intake.configured.is_idle()
            && self.repetitions.is_idle()
            && self.held.as_slice().is_empty();
        if !idle || !intake.diagnostics.0.is_empty() || periodic.any(|report| self.csi.sizes(report.id)[0] > 0) {
            return Some(from);
        }
        let pusch = intake.queue.first().map(|(pusch, _)| pusch.span.start.to_slot(self.setup.scs));
        self.asked_slots().chain(pusch).chain(self.csi.next_change()).min().map(|slot| slot.max(from))
    }

    /// The last slot still to be decided that the events so far have asked a transmission for.
    pub fn last_asked(&self) -> Option<Slot> {
        let held = self.held.as_slice().iter().map(|decision| decision.start());
        let starts = held.chain(self.intake.queue.last_granted()).map(|start| start.to_slot(self.setup.scs));
        self.asked_slots().chain(starts).max()
    }

    fn asked_slots(&self) -> impl Iterator<Item = Slot> {
        self.intake.ledger.due_slots().map(|(slot, _)| slot).chain(self.requests.iter().map(|&(slot, _)| slot))
    }
}

fn codec(config: &UeConfig, rules: &Rules) -> Result<DciCodec, Unsupported> {
    config.cells.first().and_then(|pcell| pcell.ul_bwp()).ok_or(Unsupported::NoUplink)?;
    Ok(DciCodec::new(config, rules.dci_options()))
}

/// The identities of a cell's BWPs and of its first active one, for each link.
fn bwp_ids(cell: &Cell) -> [Vec<u8>; 2] {
    let uplinks =
        cell.uplink.iter().flat_map(|uplink| uplink.bwps.iter().map(|bwp| bwp.id).chain([uplink.first_active_bwp]));
    [cell.downlink.bwps.iter().map(|bwp| bwp.id).chain([cell.downlink.first_active_bwp]).collect(), uplinks.collect()]
}

fn push_within_capacity<T>(list: &mut Vec<T>, item: T) -> bool {
    let fits = list.len() < list.capacity();
    if fits {
        list.push(item);
    }
    fits
}
