//! The little that every worker sees.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64};

#[derive(Default)]
pub(super) struct Shared {
    /// Set when a worker or the observer has failed.
    pub abort: AtomicBool,
    /// The first sample and the end of the downlink so far.
    pub first_sample: AtomicI64,
    pub received_until: AtomicI64,
    /// The fewest samples by which a burst was ahead of the downlink since this was last taken.
    pub least_lead: AtomicI64,
    pub clipped: AtomicU64,
    /// Records for which a real-time run could not wait.
    pub records_lost: AtomicU64,
}
