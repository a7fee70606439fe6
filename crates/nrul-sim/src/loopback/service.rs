//! When the UE, by its own account, is to answer every DCI.

use std::collections::VecDeque;
use std::ops::Range;

use nrul_core::Slot;
use nrul_mac::{Notice, Step};

const OPEN: Slot = Slot(u64::MAX);
/// After random access, DCIs from before its end may ask for feedback for this long.
const AFTERMATH_SLOTS: u64 = 16;

/// The stretches in which the UE is not, oldest first.
#[derive(Default)]
pub(super) struct Outages(VecDeque<Range<Slot>>);

impl Outages {
    /// For a UE that has no connection yet.
    pub fn unconnected() -> Self {
        Self(VecDeque::from([Slot(0)..OPEN]))
    }

    pub fn take(&mut self, notice: &Notice) {
        let open = self.0.back_mut().filter(|outage| outage.end == OPEN);
        match (&notice.step, open) {
            (Step::Setup, Some(outage)) => outage.end = notice.slot,
            (Step::AccessCompleted, Some(outage)) => outage.end = notice.slot + AFTERMATH_SLOTS,
            (
                Step::RandomAccess(_)
                | Step::TimeAlignmentExpired
                | Step::RequestsFailed(_)
                | Step::Released
                | Step::Left
                | Step::Failed(_),
                None,
            ) => self.0.push_back(notice.slot..OPEN),
            _ => {}
        }
    }

    /// Ask for the slots in order.
    pub fn cover(&mut self, slot: Slot) -> bool {
        self.0.retain(|outage| outage.end > slot);
        self.0.iter().any(|outage| outage.contains(&slot))
    }
}
