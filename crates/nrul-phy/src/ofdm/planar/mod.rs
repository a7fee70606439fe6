//! The inverse DFT for AVX2, from the grid to the caller's samples with no pass but its own.
//!
//! It decimates in time, on [`Octet`]s: eight samples with I and Q in separate vectors, which no butterfly shuffles.
//!
//! 1. Eight-point transforms over bins that are N / 8 apart. Each result is an octet, stored in digit-reversed order.
//! 2. The bins that are j modulo 8 now fill block j. Each block is transformed in place, while it is in the cache.
//! 3. Eight-point transforms over the blocks, which also apply the phase term and the frequency offset.
//!
//! [`Whole`](super::whole::Whole) is its portable twin.

#![allow(unsafe_code)]

mod butterflies;
mod first_pass;
mod inner_pass;
mod last_pass;
mod octet;

use std::ops::Range;

use nrul_core::{Aligned, Cf32};

use self::first_pass::FirstPass;
use self::inner_pass::{InnerPass, Radix};
use self::last_pass::LastPass;
use self::octet::{BLOCKS, LANES, Octet};
use super::destination::Destination;
use super::output::Format;

/// A value exists only where the CPU has AVX2 and FMA.
pub(super) struct Planar {
    first: FirstPass,
    inner: Vec<InnerPass>,
    last: LastPass,
    /// Each is followed by a spare octet: blocks that are whole kilobytes apart would crowd a few cache sets.
    blocks: Aligned<Octet>,
}

impl Planar {
    /// Whether it has a plan for `size`: a multiple of 128 whose only factors are 2 and 3.
    pub fn fits(size: usize) -> bool {
        Radix::factors(size / BLOCKS / LANES).is_some()
    }

    #[target_feature(enable = "avx2,fma")]
    pub fn new(size: usize) -> Self {
        let block_len = size / BLOCKS / LANES;
        let radices = Radix::factors(block_len).expect("the size fits");

        let mut inner = Vec::new();
        let mut span = 1;
        for &radix in &radices {
            inner.push(InnerPass::new(radix, span));
            span *= radix.get();
        }

        Self {
            first: FirstPass::new(&radices),
            inner,
            last: LastPass::new(size),
            blocks: Aligned::new(BLOCKS * (block_len + 1)),
        }
    }

    /// Reads only the cache lines of `bins` that `used` touches. Returns how many values clipped.
    pub fn run<S: Format>(&mut self, bins: &[Cf32], used: Range<usize>, to: Destination<S>) -> u32 {
        // SAFETY: `new` was called, so the CPU has the instructions.
        unsafe {
            self.transform_blocks(bins, used);
            self.last.run(&self.blocks, to)
        }
    }

    #[target_feature(enable = "avx2,fma")]
    fn transform_blocks(&mut self, bins: &[Cf32], used: Range<usize>) {
        self.first.run(bins, used, &mut self.blocks);

        let stride = self.blocks.len() / BLOCKS;
        for block in self.blocks.chunks_exact_mut(stride) {
            for pass in &self.inner {
                pass.run(&mut block[..stride - 1]);
            }
        }
    }
}
