//! The inverse DFT by rustfft alone, then one pass for the phase term, the frequency offset and the number format.

use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32};
use nrul_fft::{Plan, Planner};

use super::destination::Destination;
use super::output::Format;
use super::rows::{Columns, KEPT_ROWS, RADIX};
use super::vector::{self, Factor, Kernel, MAX_LEN, Vector};

/// The bins start at -N/2, so the transform leaves every other sample negated.
const SIGNS: Columns = {
    let (plus, minus) = (Cf32::new(1.0, 1.0), Cf32::new(-1.0, -1.0));
    [plus, minus, plus, minus, plus, minus, plus, minus]
};

pub(super) struct Whole {
    level: Level,
    plan: Plan,
    scratch: Aligned<Cf32>,
    /// Holds the symbol if the caller's samples are not floating point.
    symbol: Aligned<Cf32>,
}

impl Whole {
    pub fn new(size: usize, level: Level, planner: &mut Planner) -> Self {
        let plan = planner.inverse(size);
        Self { level, scratch: Aligned::new(plan.get_immutable_scratch_len()), symbol: Aligned::new(size), plan }
    }

    pub fn run<S: Format>(&mut self, bins: &[Cf32], to: Destination<S>) -> u32 {
        let symbol = &mut self.symbol[..bins.len()];
        let factors = &to.offset.row_factors(to.factor);
        self.plan.process_immutable_with_scratch(bins, S::as_floats(to.out).unwrap_or(symbol), &mut self.scratch);
        vector::run(self.level, Finish { symbol: symbol.as_chunks().0, factors, to })
    }
}

struct Finish<'a, S> {
    symbol: &'a [Columns],
    factors: &'a [Factor<Cf32>; RADIX],
    to: Destination<'a, S>,
}

impl<S: Format> Kernel for Finish<'_, S> {
    type Output = u32;

    #[inline(always)]
    fn run<V: Vector>(self) -> u32 {
        let Destination { offset, out, kept, .. } = self.to;
        let (groups, signs, mut clipped) = (self.symbol.len() / RADIX, V::load(&SIGNS), V::splat(Cf32::ZERO));
        let turns = (!offset.is_zero()).then(|| &offset.columns()[..groups]);
        let rows = self.symbol.chunks_exact(groups).zip(out.as_chunks_mut::<MAX_LEN>().0.chunks_exact_mut(groups));
        for (p, (row, out)) in rows.enumerate() {
            let Factor { straight, crossed } = self.factors[p % RADIX].splat::<V>();
            let factor = Factor { straight: straight.scaled(signs), crossed: crossed.scaled(signs) };
            let place = KEPT_ROWS.iter().position(|&kept| kept == p);
            let mut kept = place.map(|place| &mut kept.as_chunks_mut::<MAX_LEN>().0[place * groups..][..groups]);
            for group in 0..groups {
                for part in 0..MAX_LEN / V::LEN {
                    let lane = part * V::LEN;
                    let out = &mut out[group][lane..];
                    let mut samples = V::load(S::as_floats(out).map_or(&row[group][lane..], |own| own)).times(factor);
                    if let Some(turns) = turns {
                        samples = samples.times_each(V::load(&turns[group][lane..]));
                    }
                    S::store(samples, out, &mut clipped);
                    if let Some(kept) = &mut kept {
                        samples.store(&mut kept[group][lane..]);
                    }
                }
            }
        }
        S::count(clipped)
    }
}
