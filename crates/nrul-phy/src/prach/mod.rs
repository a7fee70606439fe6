//! The PRACH: preambles (TS 38.211 6.3.3), their own OFDM signal (5.3.2), and a gNB's detector of them.

mod cyclic_shift;
mod detector;
mod occasion;
mod roots;
mod spectrum;

use std::f64::consts::TAU;
use std::fmt;
use std::ops::Range;

use nrul_core::{Cf32, Slot};
use nrul_fft::{Plan, Planner};
use num_complex::Complex64;

use self::cyclic_shift::Preamble;
pub use self::cyclic_shift::zero_correlation_zone;
pub use self::detector::{DetectedPreamble, PrachDetector};
pub use self::occasion::PreamblePlacement;
use self::spectrum::spectrum;
use crate::pdu::{self, PrachPdu};
use crate::{Carrier, PduError};

/// The longest that a preamble lasts from the start of its slot: format 2 from the last symbol.
const LONGEST_MS: usize = 5;

/// Passes if `pdu` can be sent in `slot`.
pub(crate) fn validate(carrier: &Carrier, slot: Slot, pdu: &PrachPdu) -> Result<(), PduError> {
    PreamblePlacement::new(carrier, slot, pdu).and(Preamble::select(pdu)).and(pdu::amplitude(pdu.gain_db)).map(drop)
}

/// The samples of the preambles that are under way.
pub(crate) struct Preambles {
    carrier: Carrier,
    /// One for each PRACH spacing that the carrier allows.
    transforms: Vec<Plan>,
    period: Box<[Cf32]>,
    scratch: Box<[Cf32]>,
    /// The signal from the start of slot `origin`. Only `filled` is meant.
    signal: Box<[Cf32]>,
    origin: Slot,
    filled: Range<usize>,
}

impl fmt::Debug for Preambles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Preambles").field("origin", &self.origin).field("filled", &self.filled).finish_non_exhaustive()
    }
}

impl Preambles {
    pub fn new(carrier: &Carrier, planner: &mut Planner) -> Self {
        let rate = carrier.layout().rate_hz();
        let transforms: Vec<Plan> =
            occasion::spacings(carrier.scs()).map(|spacing| planner.inverse((rate / spacing) as usize)).collect();
        let buffer = |len: Option<usize>| vec![Cf32::ZERO; len.unwrap_or(0)].into();
        Self {
            carrier: *carrier,
            period: buffer(transforms.iter().map(|plan| plan.len()).max()),
            scratch: buffer(transforms.iter().map(|plan| plan.get_inplace_scratch_len()).max()),
            transforms,
            signal: buffer(Some(rate as usize / 1000 * LONGEST_MS)),
            origin: Slot(0),
            filled: 0..0,
        }
    }

    pub fn add(&mut self, slot: Slot, pdu: &PrachPdu) -> Result<(), PduError> {
        let occasion = PreamblePlacement::new(&self.carrier, slot, pdu)?;
        let preamble = Preamble::select(pdu)?;
        let amplitude = f64::from(pdu::amplitude(pdu.gain_db)?) / (occasion.period as f64).sqrt();
        // The shift has phase 0 at the start of the preamble's own subframe (5.4), where it is 1 or -1.
        let subframe_start = Slot(slot.0 - u64::from(slot.in_subframe(self.carrier.scs())));
        let amplitude = amplitude * self.shift_at(subframe_start).re.signum();
        self.make_room(slot, occasion.samples());

        let transform = self.transforms.iter().find(|plan| plan.len() == occasion.period);
        let period = &mut self.period[..occasion.period];
        period.fill(Cf32::ZERO);
        let first_bin = occasion.first_bin.rem_euclid(period.len() as i32) as usize;
        spectrum(&preamble, amplitude, |k, value| period[(first_bin + k) % occasion.period] = value);
        transform.expect("every allowed spacing is planned").process_with_scratch(period, &mut self.scratch);

        let wrapped = occasion.prefix.next_multiple_of(period.len()) - occasion.prefix;
        let (first, rest) = self.signal[occasion.samples()].split_at_mut(period.len() - wrapped);
        let whole_periods = rest.chunks_mut(period.len()).map(|sum| (sum, &period[..]));
        for (sum, samples) in std::iter::once((first, &period[wrapped..])).chain(whole_periods) {
            for (sum, sample) in sum.iter_mut().zip(samples) {
                *sum += sample;
            }
        }
        Ok(())
    }

    pub fn clear(&mut self) {
        self.filled = 0..0;
    }

    /// The samples that fall in `slot`, and how far into it they begin.
    #[inline]
    pub fn within(&self, slot: Slot) -> Option<(usize, &[Cf32])> {
        let from = self.distance_to(slot)?;
        let (start, end) =
            (self.filled.start.max(from), self.filled.end.min(from + self.carrier.layout().slot_len(slot)));
        (start < end).then(|| (start - from, &self.signal[start..end]))
    }

    /// How far the carrier's shift has turned when `slot` begins. It runs on through a preamble, and repeats in 2 ms.
    pub fn shift_at(&self, slot: Slot) -> Complex64 {
        let layout = self.carrier.layout();
        let in_period = Slot(slot.0 % (2 << self.carrier.scs().mu()));
        let seconds = layout.slot_start(in_period) as f64 / f64::from(layout.rate_hz());
        Complex64::cis(TAU * f64::from(self.carrier.shift_hz()) * seconds)
    }

    /// Samples from `origin` to `slot`, if the signal lasts beyond that.
    #[inline]
    fn distance_to(&self, slot: Slot) -> Option<usize> {
        let (layout, scs) = (self.carrier.layout(), self.carrier.scs());
        let slots = slot.0.checked_sub(self.origin.0).filter(|&slots| slots < (LONGEST_MS as u64) << scs.mu())?;
        let origin = Slot(self.origin.in_subframe(scs).into());
        let distance = (layout.slot_start(origin + slots) - layout.slot_start(origin)) as usize;
        (distance < self.filled.end).then_some(distance)
    }

    /// Moves `origin` to `slot`, keeping what is still to be sent, and widens `filled` over `samples` with zeros.
    fn make_room(&mut self, slot: Slot, samples: Range<usize>) {
        let kept = match self.distance_to(slot) {
            Some(distance) => {
                let start = self.filled.start.max(distance);
                self.signal.copy_within(start..self.filled.end, start - distance);
                start - distance..self.filled.end - distance
            }
            None => samples.start..samples.start,
        };
        self.origin = slot;
        self.filled = kept.start.min(samples.start)..kept.end.max(samples.end);
        self.signal[self.filled.start..kept.start].fill(Cf32::ZERO);
        self.signal[kept.end..self.filled.end].fill(Cf32::ZERO);
    }
}

// Released under this name.
pub use self::occasion::PreamblePlacement as Occasion;

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use nrul_core::Numerology;
    use num_complex::Complex64;

    use super::*;
    use crate::pdu::PrachFormat;

    #[test]
    fn the_closed_form_is_the_dft_of_the_shifted_root() {
        for (l_ra, u, shift) in [(139, 1, 0), (139, 77, 46), (839, 710, 419)] {
            spectrum(&Preamble { l_ra, u, shift }, 1.0, |k, value| {
                let term = |m: usize| {
                    let i = (m + shift) % l_ra;
                    Complex64::cis(-PI * (u * i * (i + 1) + 2 * m * k) as f64 / l_ra as f64)
                };
                let exact = (0..l_ra).map(term).sum::<Complex64>() / (l_ra as f64).sqrt();
                assert!((value - Cf32::new(exact.re as f32, exact.im as f32)).norm() < 1e-5, "u {u}, k {k}");
            });
        }
    }

    #[test]
    fn a_long_preamble_runs_on_under_a_later_one() {
        let carrier = Carrier::new(Numerology::Khz30, 24).unwrap();
        let (long, short) = (PrachPdu::new(PrachFormat::Long2), PrachPdu::new(PrachFormat::A1));
        let signal = |pdus: &[(u64, PrachPdu)], slot: u64| {
            let mut preambles = Preambles::new(&carrier, &mut Planner::new());
            for (slot, pdu) in pdus.iter() {
                preambles.add(Slot(*slot), pdu).unwrap();
            }
            let mut samples = vec![Cf32::ZERO; 7680];
            if let Some((start, part)) = preambles.within(Slot(slot)) {
                samples[start..start + part.len()].copy_from_slice(part);
            }
            samples
        };
        for slot in 23..28 {
            let (first, second) = (signal(&[(20, long)], slot), signal(&[(23, short)], slot));
            let sum: Vec<_> = first.iter().zip(&second).map(|(a, b)| a + b).collect();
            assert_eq!(signal(&[(0, long), (20, long), (23, short)], slot), sum);
            // 4688 + 4 x 24576 samples at 30.72 MHz end in the seventh half millisecond.
            assert_eq!(first.iter().any(|sample| sample.norm() > 0.0), slot < 27);
        }
    }
}
