//! The Type-2 procedure by itself, for a caller that has resolved its assignments.

use nrul_core::{Numerology, Slot, UciBits};
use nrul_dci::DaiValue;

use super::feedback::insert_in_order;
use super::type2::{Ending, sub_codebook};
use super::{Feedback, FeedbackId, Layout, Writer};
use crate::diagnostic::Diagnostics;
use crate::time::{Pdcch, Tick};
use crate::{Ack, Why};

/// One cell's one-block assignments for one PUCCH, kept and packed by the code that the planner uses.
#[derive(Debug)]
pub struct Type2Codebook {
    dcis: Vec<Feedback>,
    bits: UciBits,
    why: Why,
    diagnostics: Diagnostics,
}

impl Default for Type2Codebook {
    fn default() -> Self {
        Self {
            dcis: Vec::with_capacity(64),
            bits: UciBits::EMPTY,
            why: Why::default(),
            diagnostics: Diagnostics::new(),
        }
    }
}

impl Type2Codebook {
    /// Adds the assignment detected in `slot`. False if there are too many.
    #[inline]
    pub fn add(&mut self, slot: Slot, counter: DaiValue, ack: Ack) -> bool {
        let pdcch = Pdcch { start: Tick::slot(slot, Numerology::Khz15), duration: 1, scs: Numerology::Khz15 };
        insert_in_order(&mut self.dcis, &Feedback { counter, ack, ..Feedback::new(FeedbackId(slot.0), pdcch) })
    }

    /// The codebook of the assignments added since the last call, and what its bits stand for.
    pub fn pack(&mut self) -> (&UciBits, &Why) {
        self.bits = UciBits::EMPTY;
        self.why.clear();
        let mut writer = Writer {
            bits: &mut self.bits,
            why: &mut self.why,
            diagnostics: &mut self.diagnostics,
            reported: None,
            start: Tick::NEVER,
            scs: Numerology::Khz15,
            granted: Tick::NEVER,
            n_harq_ack: 0,
            overflowed: false,
        };
        sub_codebook(self.dcis.iter(), 1, |_| Layout::Single, Ending::Own, &mut writer);
        self.dcis.clear();
        (&self.bits, &self.why)
    }
}
