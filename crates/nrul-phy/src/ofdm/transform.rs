//! The inverse DFT of one symbol, by the fastest of three ways.

use std::fmt;
use std::ops::Range;

use nrul_core::simd::{Level, dispatch};
use nrul_core::{Aligned, Cf32};
use nrul_fft::Planner;

use super::destination::Destination;
use super::narrow::Narrow;
use super::offset::Offset;
use super::output::Format;
#[cfg(target_arch = "x86_64")]
use super::planar::Planar;
use super::rows::{KEPT_ROWS, RADIX};
use super::whole::Whole;

pub(super) struct Transform {
    size: usize,
    narrow: Narrow,
    wide: Wide,
    kept: Aligned<Cf32>,
    needed: Range<usize>,
}

/// The transform of more than one PRB.
enum Wide {
    Whole(Whole),
    #[cfg(target_arch = "x86_64")]
    Planar(Planar),
}

impl fmt::Debug for Transform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transform").field("size", &self.size).finish_non_exhaustive()
    }
}

impl Transform {
    /// `size` is a multiple of 128.
    #[allow(unsafe_code)]
    pub fn new(size: usize, level: Level, planner: &mut Planner) -> Self {
        // SAFETY: the transform needs only the instructions of its level.
        let wide = dispatch!(level, unsafe {
            Avx2 if Planar::fits(size) => Wide::Planar(Planar::new(size)),
        } else {
            Wide::Whole(Whole::new(size, level, planner))
        });
        let kept = Aligned::new(KEPT_ROWS.len() * size / RADIX);
        Self { size, narrow: Narrow::new(size, level), wide, needed: 0..kept.len(), kept }
    }

    /// Of [`Self::ends`], only the `last` and the `first` samples of a symbol will be read.
    pub fn keep_only(&mut self, last: usize, first: usize) {
        let seam = self.ends().0.len();
        self.needed = seam - last..seam + first;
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
        let to = Destination { factor, offset, out, kept: &mut self.kept, needed: self.needed.clone() };
        if used.len() <= RADIX {
            return self.narrow.run(bins, used, to);
        }
        match &mut self.wide {
            Wide::Whole(whole) => whole.run(bins, to),
            #[cfg(target_arch = "x86_64")]
            Wide::Planar(planar) => planar.run(bins, used, to),
        }
    }

    /// The last 3 N / 16 and the first N / 16 samples of the latest symbol, in units of its output.
    pub fn ends(&self) -> (&[Cf32], &[Cf32]) {
        let columns = self.size / RADIX;
        self.kept[..KEPT_ROWS.len() * columns].split_at((KEPT_ROWS.len() - 1) * columns)
    }
}
