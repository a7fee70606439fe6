//! The recent results of one report, so that it can be given as it stood at its reference resource.

use std::collections::VecDeque;

use nrul_core::Slot;

use super::fields::Fields;

#[derive(Debug)]
pub(super) struct History(VecDeque<(Slot, Fields)>);

impl History {
    /// More than the slots from a reference resource to its report, at any spacing that is received.
    const LEN: usize = 32;

    pub fn new() -> Self {
        Self(VecDeque::with_capacity(Self::LEN))
    }

    /// Notes the result that holds from `slot` on.
    pub fn push(&mut self, slot: Slot, fields: Fields) {
        if self.0.back().is_some_and(|(_, latest)| *latest == fields) {
            return;
        }
        if self.0.len() == Self::LEN {
            self.0.pop_front();
        }
        self.0.push_back((slot, fields));
    }

    /// The result that held in `slot`.
    pub fn at(&self, slot: Slot) -> Option<&Fields> {
        self.0.iter().rev().find(|(since, _)| *since <= slot).map(|(_, fields)| fields)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
