//! The state that events change.

use nrul_core::Slot;
use nrul_dci::Dci;

use super::minimum_offsets::MinimumOffsets;
use super::periodic::{ConfiguredGrants, SpsConfigurations};
use super::running_reports::RunningReports;
use crate::capacities::Capacities;
use crate::codebook::Ledger;
use crate::diagnostic::Diagnostics;
use crate::event::DetectedDci;
use crate::pusch::{BlockSizes, Queue};
use crate::rules::Rules;
use crate::serving::{Reception, ServingCells};
use crate::setup::Setup;
use crate::time::Tick;

#[derive(Debug)]
pub(crate) struct Intake {
    pub serving: ServingCells,
    pub ledger: Ledger,
    pub queue: Queue,
    pub sizes: BlockSizes,
    pub sps: SpsConfigurations,
    pub configured: ConfiguredGrants,
    pub reports: RunningReports,
    pub minimum_offsets: MinimumOffsets,
    pub diagnostics: Diagnostics,
}

/// A DCI that has been read. Its parts are borrowed where they lie: moving them costs more than making them.
pub(super) struct ReceivedDci<'a> {
    pub detected: &'a DetectedDci,
    pub dci: &'a Dci,
    pub reception: Reception,
}

impl Intake {
    pub fn new(
        serving: ServingCells,
        configured: ConfiguredGrants,
        setup: &Setup,
        rules: &Rules,
        capacities: &Capacities,
    ) -> Self {
        Self {
            serving,
            ledger: Ledger::new(setup, rules, capacities),
            queue: Queue::new(capacities.puschs),
            sizes: BlockSizes::new(capacities.cells),
            sps: SpsConfigurations::new(capacities.sps),
            configured,
            reports: RunningReports::new(&setup.config),
            minimum_offsets: MinimumOffsets::new(),
            diagnostics: Diagnostics::new(capacities.diagnostics),
        }
    }

    /// Forgets all that DCIs have asked for. Slots may then begin anywhere.
    pub fn clear(&mut self, setup: &Setup) {
        self.serving.reset();
        self.ledger.clear(setup);
        self.queue.clear();
        self.sps.clear();
        self.configured.clear();
        self.reports.clear();
        self.minimum_offsets = MinimumOffsets::new();
        self.forget_block_sizes(setup);
    }

    /// A MAC reset: forgets what DCIs have asked of `slot` and later ones.
    pub fn cancel_from(&mut self, setup: &Setup, slot: Slot) {
        self.ledger.cancel_from(slot, setup);
        self.queue.cancel_from(Tick::slot(slot, setup.scs));
        self.forget_block_sizes(setup);
    }

    fn forget_block_sizes(&mut self, setup: &Setup) {
        for cell in &setup.config.cells {
            self.sizes.clear(cell.index);
        }
    }
}
