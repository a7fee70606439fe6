//! The little that every worker sees.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64};

pub(super) struct Shared {
    /// Set when a worker or the observer has failed.
    pub abort: AtomicBool,
    /// The first sample and the end of the downlink so far.
    pub first_sample: AtomicI64,
    pub received_until: AtomicI64,
    /// The samples by which the PCell's latest burst was ahead, and the fewest since that was last taken.
    pub latest_lead: AtomicI64,
    pub least_lead: AtomicI64,
    pub clipped: AtomicU64,
    /// Records for which a real-time run could not wait.
    pub records_lost: AtomicU64,
}

impl Shared {
    /// A lead before there is a burst.
    pub const NO_LEAD: i64 = i64::MAX;
}

impl Default for Shared {
    fn default() -> Self {
        Self {
            abort: false.into(),
            first_sample: 0.into(),
            received_until: 0.into(),
            latest_lead: Self::NO_LEAD.into(),
            least_lead: Self::NO_LEAD.into(),
            clipped: 0.into(),
            records_lost: 0.into(),
        }
    }
}
