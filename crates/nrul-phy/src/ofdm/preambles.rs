//! The PRACH preambles that are under way. Each slot's share of them is made when that slot is modulated.

use std::f64::consts::TAU;
use std::fmt;
use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32, Slot};
use nrul_fft::Planner;
use num_complex::Complex64;

use super::mixer::Mixer;
use super::output::{self, Format};
use super::preamble_period::{PreamblePeriod, STRETCH};
use crate::pdu::PrachPdu;
use crate::prach::{Spacing, Transmission};
use crate::{Carrier, PduError};

/// The preambles that there is room for without allocating: all 64 in each of 8 occasions.
const ROOM: usize = 512;

/// What multiplies a slot's preambles.
#[derive(Clone, Copy)]
pub(super) struct Turning {
    /// At the slot's first sample, in units of the output.
    pub factor: Complex64,
    pub cycles_per_sample: f64,
}

pub(super) struct Preambles {
    level: Level,
    carrier: Carrier,
    /// Those of one occasion are neighbours.
    under_way: Vec<Transmission>,
    /// One for each PRACH spacing that the carrier allows.
    periods: Vec<PreamblePeriod>,
    mixer: Mixer,
    /// A slot in which a preamble is not alone, so that it is rounded only once.
    sum: Aligned<Cf32>,
}

impl fmt::Debug for Preambles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Preambles").field("under_way", &self.under_way).finish_non_exhaustive()
    }
}

impl Preambles {
    pub fn new(carrier: &Carrier, level: Level, planner: &mut Planner) -> Self {
        let layout = carrier.layout();
        let period = |spacing| PreamblePeriod::new(spacing, layout.rate_hz(), level, planner);
        Self {
            level,
            carrier: *carrier,
            under_way: Vec::with_capacity(ROOM),
            periods: Spacing::allowed_with(carrier.scs()).map(period).collect(),
            mixer: Mixer::new(STRETCH, level),
            sum: Aligned::new(layout.max_slot_len()),
        }
    }

    /// Adds one that is `late` by so many samples. Also forgets the preambles that do not last into `slot`.
    pub fn add(&mut self, slot: Slot, pdu: &PrachPdu, late: usize) -> Result<(), PduError> {
        let new = Transmission::new(&self.carrier, slot, pdu)?.delayed(&self.carrier, late)?;
        self.under_way.retain(|old| old.share(&self.carrier, slot).is_some());
        let place = self.under_way.iter().rposition(|old| old.shares_occasion(&new));
        self.under_way.insert(place.map_or(self.under_way.len(), |last| last + 1), new);
        Ok(())
    }

    pub fn clear(&mut self) {
        self.under_way.clear();
    }

    /// The span of their samples in `slot`.
    #[inline]
    pub fn span(&self, slot: Slot) -> Option<Range<usize>> {
        let shares = self.under_way.iter().filter_map(|preamble| preamble.share(&self.carrier, slot));
        let spans = shares.map(|share| share.samples).filter(|samples| !samples.is_empty());
        spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
    }

    /// Replaces the [`Self::span`] of the slot's samples `out`. Returns how many values clipped.
    pub fn write<S: Format>(&mut self, slot: Slot, turning: Turning, out: &mut [S]) -> u32 {
        let Some(span) = self.span(slot) else { return 0 };
        if self.under_way.chunk_by(Transmission::shares_occasion).count() > 1 {
            out[span].fill(S::zeroed());
            return self.add_to(slot, turning, out);
        }

        let mut clipped = 0;
        self.each_stretch(slot, turning, |mixer, stretch, at, _| clipped += mixer.write(stretch, &mut out[at]));
        clipped
    }

    /// Adds them to the slot's samples `out`. Returns how many values clipped.
    pub fn add_to<S: Format>(&mut self, slot: Slot, turning: Turning, out: &mut [S]) -> u32 {
        let Some(span) = self.span(slot) else { return 0 };
        for (sum, sample) in self.sum[span.clone()].iter_mut().zip(&out[span.clone()]) {
            *sum = sample.to_float();
        }

        let mut mixed = [Cf32::ZERO; STRETCH];
        self.each_stretch(slot, turning, |mixer, stretch, at, sum| {
            mixer.write(stretch, &mut mixed[..stretch.len()]);
            for (sum, sample) in sum[at].iter_mut().zip(&mixed) {
                *sum += sample;
            }
        });
        output::write(self.level, &self.sum[span.clone()], Cf32::ONE, &mut out[span])
    }

    /// Gives `take` each occasion's stretches in turn, with the mixer that they have to pass, their place and `sum`.
    fn each_stretch(
        &mut self,
        slot: Slot,
        turning: Turning,
        mut take: impl FnMut(&mut Mixer, &[Cf32], Range<usize>, &mut [Cf32]),
    ) {
        for occasion in self.under_way.chunk_by(Transmission::shares_occasion) {
            let Some(share) = occasion[0].share(&self.carrier, slot) else { continue };
            let period_len = occasion[0].placement().period;
            let period = self.periods.iter_mut().find(|period| period.len() == period_len);
            let period = period.expect("every allowed spacing is planned");
            let moved_bin = period.load(occasion);

            let bin_rate = f64::from(moved_bin) / period_len as f64;
            let cycles = bin_rate * share.in_period as f64 + turning.cycles_per_sample * share.samples.start as f64;
            let factor = turning.factor * Complex64::cis(TAU * (cycles + share.shift_cycles).fract());
            self.mixer.start(factor, bin_rate + turning.cycles_per_sample);

            let mut in_period = share.in_period;
            for start in share.samples.clone().step_by(STRETCH) {
                let at = start..share.samples.end.min(start + STRETCH);
                take(&mut self.mixer, period.stretch(in_period, at.len()), at, &mut self.sum);
                in_period = (in_period + STRETCH) % period_len;
            }
        }
    }
}
