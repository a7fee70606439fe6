//! The inverse DFT of one symbol, by the fastest of three ways.

use std::fmt;
use std::ops::Range;

use nrul_core::simd::{Isa, Level};
use nrul_core::{Aligned, Cf32};
use nrul_fft::Planner;

use super::destination::Destination;
use super::offset::Offset;
use super::output::Format;
use super::rows::{KEPT_ROWS, RADIX};
use super::split::Split;
use super::whole::Whole;

pub(super) struct Transform {
    size: usize,
    whole: Whole,
    split: Split,
    /// rustfft's vectors are at most 256 bits wide, so taking a step from it pays only with wider ones.
    pub prefers_split: bool,
    kept: Aligned<Cf32>,
}

impl fmt::Debug for Transform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transform").field("size", &self.size).finish_non_exhaustive()
    }
}

impl Transform {
    /// `size` is a multiple of 128.
    pub fn new(size: usize, level: Level, planner: &mut Planner) -> Self {
        Self {
            size,
            whole: Whole::new(size, level, planner),
            split: Split::new(size, level, planner),
            prefers_split: level.isa() == Isa::Avx512,
            kept: Aligned::new(KEPT_ROWS.len() * size / RADIX),
        }
    }

    /// Transforms `bins`, which start at -N/2 and are zero outside `used`, times `factor` and `offset`.
    ///
    /// `factor` is in units of the output. Returns how many values clipped.
    pub fn run<S: Format>(
        &mut self,
        bins: &[Cf32],
        used: Range<usize>,
        factor: Cf32,
        offset: &Offset,
        out: &mut [S],
    ) -> u32 {
        assert_eq!(bins.len(), self.size, "the grid is another carrier's");
        let to = Destination { factor, offset, out, kept: &mut self.kept };
        if used.len() <= RADIX {
            self.split.narrow(bins, used, to)
        } else if self.prefers_split {
            self.split.wide(bins, used, to)
        } else {
            self.whole.run(bins, to)
        }
    }

    /// The last 3 N / 16 and the first N / 16 samples of the latest symbol, in units of its output.
    pub fn ends(&self) -> (&[Cf32], &[Cf32]) {
        let columns = self.size / RADIX;
        self.kept[..KEPT_ROWS.len() * columns].split_at((KEPT_ROWS.len() - 1) * columns)
    }
}
