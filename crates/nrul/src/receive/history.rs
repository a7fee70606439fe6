//! The few samples that the receiver needs beyond the block that brought them. The rest are never copied.

use nrul_core::{Cf32, SampleTime};
use nrul_phy::downlink::Window;

/// The latest stretch of the stream without a gap.
pub(super) struct History {
    buffer: Vec<Cf32>,
    len: usize,
    /// The time of the next sample.
    end: SampleTime,
}

impl History {
    /// Room for spans of up to `longest` samples.
    pub fn new(longest: usize) -> Self {
        Self { buffer: vec![Cf32::ZERO; 2 * longest], len: 0, end: SampleTime(0) }
    }

    pub const fn end(&self) -> SampleTime {
        self.end
    }

    /// Forgets all, and expects the sample of `at` next.
    pub fn restart(&mut self, at: SampleTime) {
        (self.len, self.end) = (0, at);
    }

    pub fn window(&self) -> Window<'_> {
        Window { start: self.end + -(self.len as i64), samples: &self.buffer[..self.len] }
    }

    /// Catches up with `block` as far as the time `until`. Samples before `needed_from` may be dropped.
    pub fn fill(&mut self, block: Window<'_>, needed_from: SampleTime, until: SampleTime) {
        let Some(taken) = block.get(self.end..until) else { return };
        let needed = (until - needed_from).clamp(0, self.buffer.len() as i64) as usize;
        if needed <= taken.len() {
            self.len = 0;
        } else if self.len + taken.len() > self.buffer.len() {
            self.buffer.copy_within(self.len + taken.len() - needed..self.len, 0);
            self.len = needed - taken.len();
        }
        let taken = &taken[taken.len().saturating_sub(needed)..];
        self.buffer[self.len..][..taken.len()].copy_from_slice(taken);
        (self.len, self.end) = (self.len + taken.len(), until);
    }
}
