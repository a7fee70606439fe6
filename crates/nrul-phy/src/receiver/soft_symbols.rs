//! The equalised modulation symbols of one coded payload, in the order that they were sent.

use std::f32::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use bytemuck::cast_slice;
use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32, Modulation};

use super::detection::snr_db;
use super::equalizer::Layer;
use super::lanes::{LANES, Planar};
use crate::sequence::Gold;
use crate::shared_channel::scrambling::{self, BATCH};

/// A modulation symbol as it was received.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SoftSymbol {
    pub value: Cf32,
    pub sinr: f32,
    /// The Q_m bits that scrambled it, first lowest.
    pub scrambling: u8,
}

/// Follows the symbols of a codeword in the order that they were scrambled and modulated.
pub(crate) struct Descrambler {
    level: Level,
    modulation: Modulation,
    bits: Aligned<u64>,
    /// The Q_m bits of each symbol.
    labels: Aligned<u8>,
    position: usize,
}

impl Descrambler {
    pub fn new(capacity: usize, level: Level) -> Self {
        let capacity = capacity.next_multiple_of(BATCH);
        Self {
            level,
            modulation: Modulation::Qpsk,
            bits: Aligned::new((capacity + BATCH) / 8),
            labels: Aligned::new(capacity),
            position: 0,
        }
    }

    /// Begins a codeword of at most `symbols`.
    pub fn start(&mut self, modulation: Modulation, c_init: u32, symbols: usize) {
        self.modulation = modulation;
        self.position = 0;

        let symbols = symbols.next_multiple_of(BATCH);
        let bits = &mut self.bits[..symbols * modulation.qm() / 64];
        self.level.vectorize(
            #[inline(always)]
            || Gold::new(c_init).fill(bits),
        );
        scrambling::unpack(self.level, modulation, cast_slice(&self.bits), &mut self.labels[..symbols]);
    }

    /// The next symbol, with pi/2-BPSK turned onto the real axis.
    #[inline(always)]
    pub fn next(&mut self, mut value: Cf32, sinr: f32) -> SoftSymbol {
        if self.modulation == Modulation::Pi2Bpsk {
            value *= Cf32::new(if self.position.is_multiple_of(2) { 1.0 } else { -1.0 }, -1.0) * FRAC_1_SQRT_2;
        }
        SoftSymbol { value, sinr, scrambling: self.take(1)[0] }
    }

    #[inline(always)]
    fn take(&mut self, count: usize) -> &[u8] {
        self.position += count;
        &self.labels[self.position - count..self.position]
    }
}

/// Whole vectors can be read from any symbol; those past the end hold any values.
#[derive(Debug)]
pub(crate) struct SoftSymbols {
    pub(super) values: Planar,
    pub(super) sinrs: Aligned<f32>,
    pub(super) scrambling: Aligned<u8>,
    len: usize,
}

impl SoftSymbols {
    pub fn new(capacity: usize) -> Self {
        Self {
            values: Planar::new(capacity),
            sinrs: Aligned::new(capacity + LANES),
            scrambling: Aligned::new(capacity + LANES),
            len: 0,
        }
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn push(&mut self, symbol: SoftSymbol) {
        self.values.re[self.len] = symbol.value.re;
        self.values.im[self.len] = symbol.value.im;
        self.sinrs[self.len] = symbol.sinr;
        self.scrambling[self.len] = symbol.scrambling;
        self.len += 1;
    }

    /// Appends some consecutive elements, each with all its layers.
    pub fn extend(&mut self, layers: &[Layer], elements: Range<usize>, descrambler: &mut Descrambler) {
        if descrambler.modulation == Modulation::Pi2Bpsk {
            for at in elements {
                self.push(descrambler.next(layers[0].values.get(at), layers[0].sinrs[at]));
            }
            return;
        }
        self.append(layers, elements.len(), descrambler, |to, from, layer| {
            let from = &from[elements.clone()];
            match layers.len() {
                1 => to.copy_from_slice(from),
                count => {
                    for (to, &from) in to.chunks_exact_mut(count).zip(from) {
                        to[layer] = from;
                    }
                }
            }
        });
    }

    /// Appends the elements at `places`, each with all its layers. The modulation is not pi/2-BPSK.
    pub fn gather(&mut self, layers: &[Layer], places: &[u16], descrambler: &mut Descrambler) {
        self.append(layers, places.len(), descrambler, |to, from, layer| {
            for (index, &place) in places.iter().enumerate() {
                to[index * layers.len() + layer] = from[usize::from(place)];
            }
        });
    }

    /// Lets `copy` take each of a layer's three rows to its places among the new symbols.
    #[inline(always)]
    fn append(
        &mut self,
        layers: &[Layer],
        elements: usize,
        descrambler: &mut Descrambler,
        copy: impl Fn(&mut [f32], &[f32], usize),
    ) {
        let new = self.len..self.len + elements * layers.len();
        for (index, layer) in layers.iter().enumerate() {
            copy(&mut self.values.re[new.clone()], &layer.values.re, index);
            copy(&mut self.values.im[new.clone()], &layer.values.im, index);
            copy(&mut self.sinrs[new.clone()], &layer.sinrs, index);
        }
        self.scrambling[new.clone()].copy_from_slice(descrambler.take(new.len()));
        self.len = new.end;
    }

    /// Undoes a common `phase` on some symbols.
    pub fn remove_phase(&mut self, level: Level, symbols: Range<usize>, phase: f32) {
        level.vectorize(
            #[inline(always)]
            || self.values.rotate(symbols, -phase),
        );
    }

    /// Lowers the SINR of some symbols by `factor`.
    pub fn weaken(&mut self, symbols: Range<usize>, factor: f32) {
        let scale = factor.recip();
        for sinr in &mut self.sinrs[symbols] {
            *sinr *= scale;
        }
    }

    /// Makes some symbols tell nothing.
    pub fn erase(&mut self, symbols: Range<usize>) {
        self.sinrs[symbols].fill(0.0);
    }

    /// The one SINR at which the symbols would carry as much as they do, judged from some hundreds of them.
    pub fn effective_sinr_db(&self) -> f32 {
        const SAMPLES: usize = 256;
        // An odd step meets every one of two or four layers.
        let sampled = self.sinrs[..self.len].iter().step_by((self.len / SAMPLES) | 1);
        let count = sampled.len().max(1) as f32;
        let capacity = sampled.map(|sinr| sinr.ln_1p()).sum::<f32>() / count;
        snr_db(capacity.exp_m1(), 1.0)
    }

    pub fn values(&self) -> impl Iterator<Item = Cf32> {
        (0..self.len).map(|at| self.values.get(at))
    }
}
