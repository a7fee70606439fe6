//! The few samples that the receiver needs beyond the block that brought them. The rest are never copied.

use std::ops::Range;

use arrayvec::ArrayVec;
use nrul_core::{Cf32, SampleTime};
use nrul_phy::downlink::Window;
use nrul_radio::MAX_ANTENNAS;

/// One stretch of time, as each antenna received it.
pub(super) type Windows<'a> = ArrayVec<Window<'a>, MAX_ANTENNAS>;

/// Samples as they come from the radio.
#[derive(Clone, Copy)]
pub(crate) struct SampleBlock<'a> {
    pub start: SampleTime,
    /// As many on each antenna.
    pub antennas: &'a [&'a [Cf32]],
}

impl<'a> SampleBlock<'a> {
    pub fn end(&self) -> SampleTime {
        self.start + self.antennas.first().map_or(0, |samples| samples.len()) as i64
    }

    /// No clock counts further than this, and sums of such times would overflow.
    pub const fn has_sane_time(&self) -> bool {
        self.start.0.unsigned_abs() <= i64::MAX as u64 / 4
    }

    fn windows(self) -> impl Iterator<Item = Window<'a>> {
        self.antennas.iter().map(move |samples| Window { start: self.start, samples })
    }
}

/// The latest stretch of the stream without a gap.
pub(super) struct History {
    /// One for each antenna.
    buffers: Vec<Vec<Cf32>>,
    len: usize,
    /// The time of the next sample.
    end: SampleTime,
}

impl History {
    /// Room for spans of up to `longest` samples.
    pub fn new(antennas: usize, longest: usize) -> Self {
        Self { buffers: vec![vec![Cf32::ZERO; 2 * longest]; antennas], len: 0, end: SampleTime(0) }
    }

    pub const fn end(&self) -> SampleTime {
        self.end
    }

    /// Forgets all, and expects the sample of `at` next.
    pub fn restart(&mut self, at: SampleTime) {
        self.len = 0;
        self.end = at;
    }

    /// What there is of `span`, which ends within `block`. Samples before `needed_from` may be dropped.
    pub fn windows<'a>(
        &'a mut self,
        block: SampleBlock<'a>,
        span: Range<SampleTime>,
        needed_from: SampleTime,
    ) -> Windows<'a> {
        if span.start >= block.start {
            let cut = |window: Window<'a>| Some(Window { start: span.start, samples: window.get(span.clone())? });
            return block.windows().filter_map(cut).collect();
        }

        self.fill(block, needed_from, span.end);
        let start = self.end + -(self.len as i64);
        self.buffers.iter().map(|buffer| Window { start, samples: &buffer[..self.len] }).collect()
    }

    /// Catches up with `block` as far as the time `until`. Samples before `needed_from` may be dropped.
    pub fn fill(&mut self, block: SampleBlock<'_>, needed_from: SampleTime, until: SampleTime) {
        if until <= self.end {
            return;
        }
        let capacity = self.buffers[0].len();
        let needed = (until - needed_from).clamp(0, capacity as i64) as usize;
        let added = needed.min((until - self.end) as usize);
        let must_drop = added == needed || self.len + added > capacity;
        let kept = if must_drop { self.len.min(needed - added) } else { self.len };

        for (buffer, window) in self.buffers.iter_mut().zip(block.windows()) {
            if kept < self.len {
                buffer.copy_within(self.len - kept..self.len, 0);
            }
            let samples = window.get(until + -(added as i64)..until).expect("the block follows the history");
            buffer[kept..][..added].copy_from_slice(samples);
        }
        self.len = kept + added;
        self.end = until;
    }
}
