//! A slot's samples to its resource grid: the inverse of TS 38.211 5.3.1 and 5.4.

use std::f64::consts::TAU;

use nrul_core::simd::Level;
use nrul_core::{Cf32, SYMBOLS_PER_SLOT, Slot};
use nrul_fft::{Plan, Planner};
use nrul_phy::Carrier;

/// The resource elements that each antenna received in one slot.
pub(crate) struct Demodulator {
    carrier: Carrier,
    level: Level,
    fft: Plan,
    /// How many samples before the end of the prefix the transform begins.
    advance: usize,
    /// For each subcarrier, what undoes that advance and makes the transform unitary.
    correction: Vec<Cf32>,
    window: Vec<Cf32>,
    scratch: Vec<Cf32>,
    elements: Vec<Cf32>,
}

impl Demodulator {
    /// `advance` is at most the short prefix.
    pub fn new(carrier: &Carrier, antennas: usize, advance: usize, planner: &mut Planner) -> Self {
        let (size, subcarriers) = (carrier.fft_size(), carrier.subcarriers());
        let fft = planner.forward(size);
        let turns = |k: usize| (k as f64 - (subcarriers / 2) as f64) * advance as f64 / size as f64;
        let correction = |k| Cf32::from_polar((size as f32).sqrt().recip(), (TAU * turns(k).fract()) as f32);
        Self {
            carrier: *carrier,
            level: Level::selected(),
            advance,
            correction: (0..subcarriers).map(correction).collect(),
            window: vec![Cf32::ZERO; size],
            scratch: vec![Cf32::ZERO; fft.get_inplace_scratch_len()],
            elements: vec![Cf32::ZERO; antennas * SYMBOLS_PER_SLOT * subcarriers],
            fft,
        }
    }

    pub fn antennas(&self) -> usize {
        self.elements.len() / (SYMBOLS_PER_SLOT * self.carrier.subcarriers())
    }

    /// Takes one antenna's samples from the start of `slot`. Those that are missing count as zero.
    pub fn load(&mut self, slot: Slot, antenna: usize, samples: &[Cf32]) {
        let (layout, subcarriers) = (self.carrier.layout(), self.carrier.subcarriers());
        let rows = self.elements.chunks_exact_mut(subcarriers).skip(antenna * SYMBOLS_PER_SLOT);
        for (symbol, row) in rows.take(SYMBOLS_PER_SLOT).enumerate() {
            let prefix = layout.prefix(slot, symbol);
            let rest = samples.get(layout.symbol_start(slot, symbol) + prefix - self.advance..).unwrap_or(&[]);
            let present = rest.len().min(self.window.len());
            self.window[..present].copy_from_slice(&rest[..present]);
            self.window[present..].fill(Cf32::ZERO);
            self.fft.process_with_scratch(&mut self.window, &mut self.scratch);

            let rate = u64::from(layout.rate_hz());
            let cycles = self.carrier.frequency_hz() % rate * (layout.in_subframe(slot, symbol) + prefix) as u64 % rate;
            let phase = Cf32::cis((TAU * cycles as f64 / rate as f64) as f32);
            let half = subcarriers / 2;
            let bins = [&self.window[self.window.len() - half..], &self.window[..half]];
            for ((row, bins), correction) in row.chunks_exact_mut(half).zip(bins).zip(self.correction.chunks(half)) {
                self.level.vectorize(
                    #[inline(always)]
                    || {
                        for ((element, bin), correction) in row.iter_mut().zip(bins).zip(correction) {
                            *element = bin * correction * phase;
                        }
                    },
                );
            }
        }
    }

    /// One symbol, lowest frequency first.
    #[inline(always)]
    pub fn symbol(&self, antenna: usize, symbol: usize) -> &[Cf32] {
        let subcarriers = self.carrier.subcarriers();
        &self.elements[(antenna * SYMBOLS_PER_SLOT + symbol) * subcarriers..][..subcarriers]
    }
}
