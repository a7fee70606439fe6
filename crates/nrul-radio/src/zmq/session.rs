//! The state that both halves share.

use std::sync::atomic::{AtomicBool, AtomicI64};

/// What the two directions know of each other.
#[derive(Default)]
pub(super) struct Session {
    /// The time of the present peer's first sample. It moves on when the peer restarts.
    pub origin: AtomicI64,
    pub uplink_requested: AtomicBool,
}
