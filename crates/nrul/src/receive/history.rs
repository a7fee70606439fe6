//! The few samples that the receiver still needs. The rest of the stream is never copied.

use nrul_core::{Cf32, SampleTime};
use nrul_phy::downlink::Window;

/// The latest stretch of the stream without a gap.
pub(super) struct History {
    samples: Vec<Cf32>,
    /// The time of the next sample.
    end: SampleTime,
}

impl History {
    /// Room for spans of up to `longest` samples.
    pub fn new(longest: usize) -> Self {
        Self { samples: Vec::with_capacity(2 * longest), end: SampleTime(0) }
    }

    pub const fn end(&self) -> SampleTime {
        self.end
    }

    /// Forgets all, and expects the sample of `at` next.
    pub fn restart(&mut self, at: SampleTime) {
        self.samples.clear();
        self.end = at;
    }

    pub fn window(&self) -> Window<'_> {
        Window { start: self.end + -(self.samples.len() as i64), samples: &self.samples }
    }

    /// Takes samples off `block` until the time `until`. Those before `needed_from` may be dropped.
    pub fn fill(&mut self, block: &mut &[Cf32], needed_from: SampleTime, until: SampleTime) {
        let (taken, rest) = block.split_at((until - self.end).clamp(0, block.len() as i64) as usize);
        let end = self.end + taken.len() as i64;
        let needed = (end - needed_from).clamp(0, self.samples.capacity() as i64) as usize;
        if needed <= taken.len() {
            self.samples.clear();
        } else if self.samples.len() + taken.len() > self.samples.capacity() {
            self.samples.drain(..self.samples.len() + taken.len() - needed);
        }
        self.samples.extend_from_slice(&taken[taken.len().saturating_sub(needed)..]);
        (self.end, *block) = (end, rest);
    }
}
