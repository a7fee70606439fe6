//! Uplink slots that the host passes over.

use std::ops::Range;

use nrul_core::Slot;

use super::commands::drop_preamble;
use super::procedures::Procedures;
use super::surroundings::Surroundings;
use crate::encode::EncodeError;
use crate::record::Record;

/// The skipped slots that are looked at for what they would have sent. No DCI reaches further.
const REPORTED_SLOTS: u64 = 1024;

impl Procedures {
    /// Sends nothing in these PCell uplink slots, and tells of what had been asked of them.
    pub fn skip(&mut self, slots: Range<Slot>, around: &mut Surroundings<'_>) {
        let asked_until = self.planner.last_asked().map_or(slots.start, |last| last + 1);
        let reported_until = slots.end.min(asked_until).min(slots.start + REPORTED_SLOTS);
        for slot in (slots.start.0..reported_until.0).map(Slot) {
            self.plan_slot(slot, around);
            for decision in self.plan.decisions() {
                let reason = EncodeError::Skipped;
                around.recorder.record(Record::NotSent { slot: decision.slot, cell: decision.cell, reason });
            }
        }
        // From here on, what is asked of a skipped slot is late.
        if reported_until < slots.end {
            self.plan_slot(Slot(slots.end.0 - 1), around);
        }

        self.long_slot_decisions.clear();
        if let Some(preamble) = self.encoder.skip_to(slots.end, self.planner.numerology()) {
            drop_preamble(&preamble, EncodeError::Skipped, around);
        }
    }
}
