//! The one pass between the transform and the caller's buffer: phase, gain, frequency offset and number format.

use std::f64::consts::TAU;

use nrul_core::simd::Level;
use nrul_core::{Cf32, Ci16};
use num_complex::Complex64;

use super::vector::{self, Factor, Kernel, LIMIT, MAX_LEN, Vector};

/// Samples in the table of the frequency offset.
const RAMP_LEN: usize = 256;

/// A format of output samples: [`Cf32`], or [`Ci16`] with 32767 for 1.
pub trait Sample: sealed::Sample {}

impl Sample for Cf32 {}
impl Sample for Ci16 {}

mod sealed {
    use super::{Cf32, Ci16, LIMIT, Vector};

    pub trait Sample: bytemuck::Pod {
        const FULL_SCALE: f32;

        fn store<V: Vector>(samples: V, out: &mut [Self], clipped: &mut V);
        fn to_float(self) -> Cf32;
    }

    impl Sample for Cf32 {
        const FULL_SCALE: f32 = 1.0;

        #[inline(always)]
        fn store<V: Vector>(samples: V, out: &mut [Self], _: &mut V) {
            samples.store(out);
        }

        #[inline(always)]
        fn to_float(self) -> Cf32 {
            self
        }
    }

    impl Sample for Ci16 {
        const FULL_SCALE: f32 = LIMIT;

        #[inline(always)]
        fn store<V: Vector>(samples: V, out: &mut [Self], clipped: &mut V) {
            samples.store_fixed(out, clipped);
        }

        #[inline(always)]
        fn to_float(self) -> Cf32 {
            Cf32::new(self.re.into(), self.im.into()) * LIMIT.recip()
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

/// The turn of the frequency offset at each sample of a stretch.
#[derive(Debug)]
#[repr(C, align(64))]
struct Ramp {
    factors: Factor<[Cf32; RAMP_LEN]>,
    /// The turn over the whole stretch.
    whole: Complex64,
}

#[derive(Debug)]
pub(super) struct Output {
    level: Level,
    /// The frequency offset, in cycles a sample. `ramp` is not used while it is 0.
    offset: f64,
    ramp: Box<Ramp>,
}

impl Output {
    pub fn new(level: Level) -> Self {
        let factors = Factor { straight: [Cf32::ZERO; RAMP_LEN], crossed: [Cf32::ZERO; RAMP_LEN] };
        Self { level, offset: 0.0, ramp: Box::new(Ramp { factors, whole: Complex64::ONE }) }
    }

    pub fn set_offset(&mut self, cycles_per_sample: f64) {
        if cycles_per_sample != self.offset {
            let (step, mut turn) = (Complex64::cis(TAU * cycles_per_sample), Complex64::ONE);
            let Factor { straight, crossed } = &mut self.ramp.factors;
            for (straight, crossed) in straight.iter_mut().zip(crossed) {
                Factor { straight: *straight, crossed: *crossed } = Factor::of(single(turn));
                turn *= step;
            }
            (self.offset, self.ramp.whole) = (cycles_per_sample, turn);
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
    #[inline]
    pub fn write<S: Sample>(&self, source: &[Cf32], rotation: Rotation, out: &mut [S]) -> u32 {
        let ramp = Some(&*self.ramp).filter(|_| rotation.offset && self.offset != 0.0);
        vector::dispatch(self.level, Pass { source: &source[..out.len()], rotation, ramp, out })
    }
}

struct Pass<'a, S> {
    source: &'a [Cf32],
    rotation: Rotation,
    ramp: Option<&'a Ramp>,
    out: &'a mut [S],
}

impl<S: Sample> Kernel for Pass<'_, S> {
    type Output = u32;

    #[inline(always)]
    fn run<V: Vector>(self) -> u32 {
        const ALTERNATE: [Cf32; MAX_LEN] = {
            let (plus, minus) = (Cf32::new(1.0, 1.0), Cf32::new(-1.0, -1.0));
            [plus, minus, plus, minus, plus, minus, plus, minus]
        };
        let signs = if self.rotation.alternating { V::load(&ALTERNATE) } else { V::splat(ALTERNATE[0]) };
        let mut first = self.rotation.first * f64::from(S::FULL_SCALE);
        let mut clipped = V::splat(Cf32::ZERO);
        match self.ramp {
            None => multiply(self.source, signed(first, signs), None, self.out, &mut clipped),
            Some(ramp) => {
                for (source, out) in self.source.chunks(RAMP_LEN).zip(self.out.chunks_mut(RAMP_LEN)) {
                    multiply(source, signed(first, signs), Some(ramp), out, &mut clipped);
                    first *= ramp.whole;
                }
            }
        }
        if S::FULL_SCALE == 1.0 {
            return 0;
        }
        let mut counts = [Cf32::ZERO; MAX_LEN];
        clipped.store(&mut counts);
        counts.iter().map(|count| count.re + count.im).sum::<f32>() as u32
    }
}

#[inline(always)]
fn signed<V: Vector>(factor: Complex64, signs: V) -> Factor<V> {
    let Factor { straight, crossed } = Factor::of(single(factor)).splat::<V>();
    Factor { straight: straight.scaled(signs), crossed: crossed.scaled(signs) }
}

/// With a ramp, `source` is no longer than that.
#[inline(always)]
fn multiply<V: Vector, S: Sample>(
    source: &[Cf32],
    factor: Factor<V>,
    ramp: Option<&Ramp>,
    out: &mut [S],
    clipped: &mut V,
) {
    let whole = source.len() / V::LEN * V::LEN;
    for (index, (source, out)) in source.chunks_exact(V::LEN).zip(out.chunks_exact_mut(V::LEN)).enumerate() {
        S::store(ramped(V::load(source), ramp, index).times(factor), out, clipped);
    }
    if whole < source.len() {
        let (mut last, mut converted) = ([Cf32::ZERO; MAX_LEN], [S::zeroed(); MAX_LEN]);
        last[..source.len() - whole].copy_from_slice(&source[whole..]);
        S::store(ramped(V::load(&last), ramp, whole / V::LEN).times(factor), &mut converted, clipped);
        out[whole..].copy_from_slice(&converted[..source.len() - whole]);
    }
}

#[inline(always)]
fn ramped<V: Vector>(samples: V, ramp: Option<&Ramp>, index: usize) -> V {
    let Some(Ramp { factors, .. }) = ramp else { return samples };
    let at = index % (RAMP_LEN / V::LEN) * V::LEN;
    samples.times(Factor { straight: V::load(&factors.straight[at..]), crossed: V::load(&factors.crossed[at..]) })
}

#[inline(always)]
fn single(value: Complex64) -> Cf32 {
    Cf32::new(value.re as f32, value.im as f32)
}
