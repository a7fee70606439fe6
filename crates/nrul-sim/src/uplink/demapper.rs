//! Equalised symbols to descrambled soft bits: the inverse of TS 38.211 5.1 and of scrambling.

use std::f32::consts::FRAC_1_SQRT_2;

use nrul_core::simd::Level;
use nrul_core::{Cf32, Modulation};
use nrul_fec::ldpc::SOFT_UNIT;
use nrul_fec::small_block::Placeholders;
use nrul_phy::sequence::Gold;

use super::equalizer::Layer;

/// No soft bit is surer than this, which also turns NaN into a number.
const LARGEST_LLR: f32 = 60.0;

/// A modulation symbol as it was received.
#[derive(Clone, Copy, Debug)]
pub(super) struct SoftSymbol {
    pub value: Cf32,
    /// Its SINR.
    pub weight: f32,
    /// The Q_m bits that scrambled it, first lowest.
    pub scrambling: u8,
}

/// Follows the symbols of a codeword in the order that they were scrambled and modulated.
pub(super) struct Codeword {
    modulation: Modulation,
    sequence: Gold,
    bits: u64,
    /// Symbols that `bits` still serves. It is loaded with 8 at a time, so this also tells odd from even.
    left: usize,
}

impl Codeword {
    pub fn new(modulation: Modulation, c_init: u32) -> Self {
        Self { modulation, sequence: Gold::new(c_init), bits: 0, left: 0 }
    }

    /// The next symbol, with pi/2-BPSK turned onto the real axis.
    #[inline(always)]
    pub fn next(&mut self, mut value: Cf32, weight: f32) -> SoftSymbol {
        if self.modulation == Modulation::Pi2Bpsk {
            value *= Cf32::new(if self.left.is_multiple_of(2) { 1.0 } else { -1.0 }, -1.0) * FRAC_1_SQRT_2;
        }
        SoftSymbol { value, weight, scrambling: self.next_scrambling() }
    }

    #[inline(always)]
    fn next_scrambling(&mut self) -> u8 {
        let qm = self.modulation.qm();
        if self.left == 0 {
            (self.bits, self.left) = (self.sequence.next_bits(8 * qm), 8);
        }
        let scrambling = self.bits as u8;
        (self.bits, self.left) = (self.bits >> qm, self.left - 1);
        scrambling
    }

    fn fill_scrambling(&mut self, out: &mut [u8]) {
        let (head, rest) = out.split_at_mut(self.left.min(out.len()));
        let ((eights, tail), qm) = (rest.as_chunks_mut::<8>(), self.modulation.qm());
        head.fill_with(|| self.next_scrambling());
        for eight in eights {
            let bits = self.sequence.next_bits(8 * qm);
            *eight = std::array::from_fn(|i| (bits >> (i * qm)) as u8);
        }
        tail.fill_with(|| self.next_scrambling());
    }
}

/// The symbols of one coded payload.
#[derive(Clone, Debug, Default)]
pub(super) struct Stream {
    axes: [Vec<f32>; 2],
    weights: Vec<f32>,
    scrambling: Vec<u8>,
    len: usize,
}

impl Stream {
    /// Empties it, with room for `capacity` symbols.
    pub fn reset(&mut self, capacity: usize) {
        if self.weights.len() < capacity {
            self.axes.iter_mut().chain([&mut self.weights]).for_each(|row| row.resize(capacity, 0.0));
            self.scrambling.resize(capacity, 0);
        }
        self.len = 0;
    }

    #[inline(always)]
    pub fn push(&mut self, symbol: SoftSymbol) {
        let at = self.len;
        (self.axes[0][at], self.axes[1][at]) = (symbol.value.re, symbol.value.im);
        (self.weights[at], self.scrambling[at]) = (symbol.weight, symbol.scrambling);
        self.len += 1;
    }

    /// Appends the first `count` elements of each layer, element by element, as the next symbols of `codeword`.
    pub fn extend(&mut self, layers: &[Layer], count: usize, codeword: &mut Codeword) {
        let new = self.len..self.len + count * layers.len();
        if codeword.modulation == Modulation::Pi2Bpsk {
            return (0..count).for_each(|at| self.push(codeword.next(layers[0].values.get(at), layers[0].weights[at])));
        }
        let [re, im] = &mut self.axes;
        for (index, layer) in layers.iter().enumerate() {
            for (to, from) in
                [(&mut *re, &layer.values.re), (im, &layer.values.im), (&mut self.weights, &layer.weights)]
            {
                match &mut to[new.clone()] {
                    to if layers.len() == 1 => to.copy_from_slice(&from[..count]),
                    to => to.chunks_exact_mut(layers.len()).zip(from).for_each(|(to, from)| to[index] = *from),
                }
            }
        }
        codeword.fill_scrambling(&mut self.scrambling[new.clone()]);
        self.len = new.end;
    }

    pub fn values(&self) -> impl Iterator<Item = Cf32> {
        self.axes[0][..self.len].iter().zip(&self.axes[1]).map(|(&re, &im)| Cf32::new(re, im))
    }

    /// The soft bits as the LDPC decoder takes them: bit 0 of every symbol, then bit 1, and so on.
    pub fn planes(&self, level: Level, modulation: Modulation, out: &mut Vec<i16>) {
        /// Adding this leaves the nearest integer in the low bits of the mantissa.
        const ROUNDER: f32 = (3 << 22) as f32;
        out.resize(modulation.qm() * self.len, 0);
        for (bit, plane) in out.chunks_exact_mut(self.len.max(1)).enumerate() {
            level.vectorize(
                #[inline(always)]
                || self.demap(modulation, bit, plane, |llr| (llr * SOFT_UNIT + ROUNDER).to_bits() as i16),
            );
        }
    }

    /// The log-likelihood ratios of a UCI payload of `payload_bits`, in the order sent. Placeholders read as coded.
    pub fn control_bits(&mut self, modulation: Modulation, payload_bits: usize, out: &mut Vec<f32>) {
        let (qm, placeholders) = (modulation.qm(), Placeholders::of(payload_bits, modulation));
        self.scrambling[..self.len].iter_mut().for_each(|bits| *bits = placeholders.scrambler(*bits));
        out.resize((qm + 1) * self.len, 0.0);
        let (ordered, plane) = out.split_at_mut(qm * self.len);
        for bit in 0..qm {
            if bit < 2 && placeholders.x != 0 {
                // The placeholders x leave only the corners of the constellation.
                let corner = ((1 << (qm / 2)) - 1) as f32 * unit_amplitude(modulation);
                self.demap_axis::<1, 1, f32>(corner, bit, plane, |llr| llr);
            } else {
                self.demap(modulation, bit, plane, |llr| llr);
            }
            ordered.iter_mut().skip(bit).step_by(qm).zip(&*plane).for_each(|(out, llr)| *out = *llr);
        }
        out.truncate(qm * self.len);
    }

    #[inline(always)]
    fn demap<T>(&self, modulation: Modulation, bit: usize, out: &mut [T], convert: impl Fn(f32) -> T) {
        let unit = unit_amplitude(modulation);
        // Each later bit of an axis folds the levels about their middle, and so halves them.
        match (modulation.qm().div_ceil(2) - 1, bit / 2) {
            (0, _) => self.demap_axis::<1, 1, T>(unit, bit, out, convert),
            (1, 0) => self.demap_axis::<2, 2, T>(unit, bit, out, convert),
            (1, _) => self.demap_axis::<2, 1, T>(unit, bit, out, convert),
            (2, 0) => self.demap_axis::<4, 4, T>(unit, bit, out, convert),
            (2, 1) => self.demap_axis::<4, 2, T>(unit, bit, out, convert),
            (2, _) => self.demap_axis::<4, 1, T>(unit, bit, out, convert),
            (_, 0) => self.demap_axis::<8, 8, T>(unit, bit, out, convert),
            (_, 1) => self.demap_axis::<8, 4, T>(unit, bit, out, convert),
            (_, 2) => self.demap_axis::<8, 2, T>(unit, bit, out, convert),
            (_, _) => self.demap_axis::<8, 1, T>(unit, bit, out, convert),
        }
    }

    /// The exact max-log ratio of the bit that is the sign once `LEVELS` positive levels are folded down to `LEFT`.
    #[inline(always)]
    #[allow(clippy::manual_clamp, reason = "clamp would keep NaN")]
    fn demap_axis<const LEVELS: u8, const LEFT: u8, T>(
        &self,
        unit: f32,
        bit: usize,
        out: &mut [T],
        convert: impl Fn(f32) -> T,
    ) {
        let (per_unit, gain, flip) = (unit.recip(), 4.0 * unit * unit, 1u8 << bit);
        let symbols = self.axes[bit % 2].iter().zip(&self.weights).zip(&self.scrambling);
        for (out, ((&value, &weight), &scrambling)) in out.iter_mut().zip(symbols) {
            let (mut x, mut levels) = (value * per_unit, LEVELS);
            while levels > LEFT {
                (x, levels) = (f32::from(levels) - x.abs(), levels / 2);
            }
            let mut size = 0.0;
            for level in 0..LEFT {
                size += (x.abs() - 2.0 * f32::from(level)).max(0.0);
            }
            let llr = (size * weight * gain).max(0.0).min(LARGEST_LLR).copysign(x);
            *out = convert(if scrambling & flip == 0 { llr } else { -llr });
        }
    }
}

/// The smallest amplitude on an axis, at a mean power of 1.
pub(crate) fn unit_amplitude(modulation: Modulation) -> f32 {
    match modulation.qm() {
        1 => 1.0,
        qm => (1.5 / ((1 << qm) - 1) as f32).sqrt(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One axis of TS 38.211 5.1.3 to 5.1.6.
    fn amplitude(bits: usize, count: usize) -> f32 {
        let sign = if bits & 1 == 0 { 1.0 } else { -1.0 };
        sign * if count == 1 { 1.0 } else { (1 << (count - 1)) as f32 - amplitude(bits >> 2, count - 1) }
    }

    #[test]
    fn soft_bits_are_the_max_log_ratios_at_every_level() {
        let mut rng = fastrand::Rng::with_seed(1);
        for &modulation in &Modulation::ALL[1..] {
            let (qm, mut stream, mut expected) = (modulation.qm(), Stream::default(), Vec::new());
            let point =
                |bits| Cf32::new(amplitude(bits, qm / 2), amplitude(bits >> 1, qm / 2)) * unit_amplitude(modulation);
            stream.reset(50);
            for _ in 0..50 {
                let value = Cf32::new(rng.f32() - 0.5, rng.f32() - 0.5) * 3.0;
                let (weight, scrambling) = (10.0 * rng.f32(), rng.u8(..));
                stream.push(SoftSymbol { value, weight, scrambling });
                let nearest = |bit: usize, is: usize| {
                    let points = (0..1 << qm).filter(|bits| (bits ^ usize::from(scrambling)) >> bit & 1 == is);
                    points.map(|bits| (value - point(bits)).norm_sqr()).fold(f32::MAX, f32::min)
                };
                expected.extend((0..qm).map(|bit| weight * (nearest(bit, 1) - nearest(bit, 0))));
            }
            let (mut ordered, mut planes) = (Vec::new(), Vec::new());
            stream.control_bits(modulation, 20, &mut ordered);
            assert!(ordered.iter().zip(&expected).all(|(got, expected)| (got - expected).abs() < 1e-3));
            for level in Level::available() {
                stream.planes(level, modulation, &mut planes);
                let rounded = |i: usize| (ordered[i % 50 * qm + i / 50] * SOFT_UNIT).round_ties_even() as i16;
                assert_eq!(planes, (0..50 * qm).map(rounded).collect::<Vec<_>>());
            }
        }
    }
}
