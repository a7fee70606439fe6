//! The parameters of an entity.

use std::time::Duration;

/// `RLC-Config`, but for `pollPDU` and `pollByte`: the last PDU of each burst polls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AmSettings {
    /// `t-PollRetransmit`.
    pub poll_retransmit: Duration,
    /// `maxRetxThreshold`.
    pub max_retransmissions: u32,
    /// `t-Reassembly`.
    pub reassembly: Duration,
    /// `t-StatusProhibit`.
    pub status_prohibit: Duration,
}

/// TS 38.331 9.2.1.
impl Default for AmSettings {
    fn default() -> Self {
        Self {
            poll_retransmit: Duration::from_millis(45),
            max_retransmissions: 8,
            reassembly: Duration::from_millis(35),
            status_prohibit: Duration::ZERO,
        }
    }
}
