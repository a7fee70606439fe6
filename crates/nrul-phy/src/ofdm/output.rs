//! The one pass between the transform and the caller's buffer: phase, gain, frequency offset and number format.

use std::f64::consts::TAU;

use nrul_core::simd::Level;
use nrul_core::{Cf32, Ci16};
use num_complex::Complex64;

use super::lanes::{Factors, Lanes};

/// Samples that are computed side by side.
const BLOCK: usize = 8;
/// Blocks in the table of the frequency offset.
const RAMP_BLOCKS: usize = 32;

type Block = Lanes<{ 2 * BLOCK }>;

/// A format of output samples: [`Cf32`], or [`Ci16`] with 32767 for 1.
pub trait Sample: sealed::Sample {}

impl Sample for Cf32 {}
impl Sample for Ci16 {}

mod sealed {
    use super::{BLOCK, Cf32, Ci16};

    pub trait Sample: bytemuck::Pod {
        const FULL_SCALE: f32;

        /// Converts a block, and counts each value that does not fit in its lane of `clipped`.
        fn convert(values: [f32; 2 * BLOCK], clipped: &mut [u32; 2 * BLOCK]) -> [Self; BLOCK];

        fn to_float(self) -> Cf32;
    }

    impl Sample for Cf32 {
        const FULL_SCALE: f32 = 1.0;

        #[inline(always)]
        fn convert(values: [f32; 2 * BLOCK], _: &mut [u32; 2 * BLOCK]) -> [Self; BLOCK] {
            bytemuck::cast(values)
        }

        #[inline(always)]
        fn to_float(self) -> Cf32 {
            self
        }
    }

    impl Sample for Ci16 {
        const FULL_SCALE: f32 = i16::MAX as f32;

        #[inline(always)]
        fn convert(values: [f32; 2 * BLOCK], clipped: &mut [u32; 2 * BLOCK]) -> [Self; BLOCK] {
            /// Adding 1.5 x 2^23 leaves the nearest integer in the low bits; a cast would not vectorise.
            const ROUNDER: f32 = 12_582_912.0;
            let mut fixed = [0i16; 2 * BLOCK];
            for lane in 0..2 * BLOCK {
                let below = if values[lane] < Self::FULL_SCALE { values[lane] } else { Self::FULL_SCALE };
                let limited = if below > -Self::FULL_SCALE { below } else { -Self::FULL_SCALE };
                clipped[lane] += u32::from(limited != values[lane]);
                fixed[lane] = (limited + ROUNDER).to_bits() as i16;
            }
            bytemuck::cast(fixed)
        }

        #[inline(always)]
        fn to_float(self) -> Cf32 {
            Cf32::new(self.re.into(), self.im.into()) * Self::FULL_SCALE.recip()
        }
    }
}

/// What multiplies a stretch of samples.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rotation {
    /// The factor of the first sample.
    pub first: Complex64,
    /// Whether the sign changes at each sample, which moves the spectrum by half the sample rate.
    pub alternating: bool,
    /// Whether the frequency offset turns it.
    pub offset: bool,
}

impl Rotation {
    pub const NONE: Self = Self { first: Complex64::ONE, alternating: false, offset: false };
}

#[derive(Clone, Debug)]
pub(super) struct Output {
    level: Level,
    /// The frequency offset in cycles a sample, and its turn over each sample of a stretch and over the whole.
    offset: f64,
    ramp: Box<[Factors<{ 2 * BLOCK }>; RAMP_BLOCKS]>,
    ramp_turn: Complex64,
}

impl Output {
    pub fn new(level: Level) -> Self {
        Self {
            level,
            offset: 0.0,
            ramp: Box::new([Factors::new(|_| Cf32::ONE); RAMP_BLOCKS]),
            ramp_turn: Complex64::ONE,
        }
    }

    pub fn set_offset(&mut self, cycles_per_sample: f64) {
        if cycles_per_sample != self.offset {
            let (step, mut turn) = (Complex64::cis(TAU * cycles_per_sample), Complex64::ONE);
            for block in self.ramp.iter_mut() {
                *block = Factors::new(|_| {
                    let next = turn * step;
                    single(std::mem::replace(&mut turn, next))
                });
            }
            (self.offset, self.ramp_turn) = (cycles_per_sample, turn);
        }
    }

    /// `rotation`, `samples` later.
    #[inline]
    pub fn advance(&self, rotation: Rotation, samples: usize) -> Rotation {
        let mut first = if rotation.alternating && samples % 2 == 1 { -rotation.first } else { rotation.first };
        if rotation.offset && self.offset != 0.0 && samples > 0 {
            first *= Complex64::cis(TAU * self.offset * samples as f64);
        }
        Rotation { first, ..rotation }
    }

    /// Fills `out` from the first samples of `source`, and returns how many values clipped.
    pub fn write<S: Sample>(&self, source: &[Cf32], rotation: Rotation, out: &mut [S]) -> u32 {
        let source = &source[..out.len()];
        self.level.vectorize(
            #[inline(always)]
            || {
                let mut clipped = [0; 2 * BLOCK];
                let mut first = rotation.first * f64::from(S::FULL_SCALE);
                let factors = |first: Complex64| {
                    let pair = [single(first), single(if rotation.alternating { -first } else { first })];
                    Factors::new(|sample| pair[sample % 2])
                };
                if rotation.offset && self.offset != 0.0 {
                    let stretch = BLOCK * RAMP_BLOCKS;
                    for (source, out) in source.chunks(stretch).zip(out.chunks_mut(stretch)) {
                        let factors = factors(first);
                        map_blocks(source, out, &mut clipped, |at, x| {
                            factors.times(self.ramp[at % RAMP_BLOCKS].times(x))
                        });
                        first *= self.ramp_turn;
                    }
                } else {
                    let factors = factors(first);
                    map_blocks(source, out, &mut clipped, |_, x| factors.times(x));
                }
                clipped.iter().sum()
            },
        )
    }
}

#[inline(always)]
fn map_blocks<S: Sample>(
    source: &[Cf32],
    out: &mut [S],
    clipped: &mut [u32; 2 * BLOCK],
    map: impl Fn(usize, Block) -> Block,
) {
    let ((blocks, rest), (out_blocks, out_rest)) = (source.as_chunks::<BLOCK>(), out.as_chunks_mut::<BLOCK>());
    for (at, (block, out)) in blocks.iter().zip(out_blocks).enumerate() {
        *out = S::convert(map(at, Lanes(bytemuck::cast(*block))).0, clipped);
    }
    if !rest.is_empty() {
        let mut last = [Cf32::ZERO; BLOCK];
        last[..rest.len()].copy_from_slice(rest);
        let last = S::convert(map(blocks.len(), Lanes(bytemuck::cast(last))).0, clipped);
        out_rest.copy_from_slice(&last[..rest.len()]);
    }
}

#[inline(always)]
fn single(value: Complex64) -> Cf32 {
    Cf32::new(value.re as f32, value.im as f32)
}
