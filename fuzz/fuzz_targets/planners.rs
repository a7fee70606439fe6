//! A planner on one of the built-in configurations.

use std::io::sink;
use std::sync::LazyLock;

use nrul::config::UeConfig;
use nrul::core::Slot;
use nrul::trace::{write_decision, write_diagnostic};
use nrul::uci::{Planner, Rules, SlotPlan};

/// Slots decided after each event, at most: more than any K1 or K2.
const REACH: u64 = 40;

static CONFIGS: LazyLock<Vec<UeConfig>> =
    LazyLock::new(|| UeConfig::builtin_names().map(|name| UeConfig::builtin(name).unwrap()).collect());

pub struct Run {
    pub planner: Planner,
    plan: SlotPlan,
    next: Slot,
}

impl Run {
    pub fn new(choice: u8) -> Self {
        let planner = Planner::new(&CONFIGS[usize::from(choice) % CONFIGS.len()], Rules::default()).unwrap();
        Self { planner, plan: SlotPlan::default(), next: Slot(0) }
    }

    pub fn decide_before(&mut self, slot: Slot) {
        for slot in self.next.0..slot.0.min(self.next.0 + REACH) {
            self.planner.decide(Slot(slot), &mut self.plan);
            self.plan.decisions().iter().for_each(|decision| write_decision(&mut sink(), decision, &[]).unwrap());
            self.plan.diagnostics().iter().for_each(|diagnostic| write_diagnostic(&mut sink(), diagnostic).unwrap());
        }
        self.next = self.next.max(slot);
    }

    pub fn finish(mut self) {
        self.decide_before(self.next + REACH);
    }
}
