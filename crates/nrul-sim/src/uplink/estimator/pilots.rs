//! Where the DM-RS of a hop lie, and the least-squares channel that they show.

use std::f32::consts::TAU;

use arrayvec::ArrayVec;
use nrul_core::{Cf32, PrbRange, PrbSet, SYMBOLS_PER_SLOT, SymbolRange};
use nrul_phy::Grid;

use super::basis::BLOCK_LEN;
use crate::uplink::Demodulator;

/// The subcarriers of a layer's pilots, counted from its offset in the PRB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::uplink) struct Comb {
    /// Subcarriers from one pilot to the next; it divides 12.
    pub spacing: usize,
    /// A pilot also takes the element this far above, so that cover codes separate the layers.
    pub partner: Option<usize>,
}

/// The DM-RS of one hop.
pub(in crate::uplink) struct Pilots<'a> {
    /// What each layer sends, with the layers as ports. Only DM-RS elements are read.
    pub reference: &'a Grid,
    pub prbs: PrbSet,
    /// Bit l is set for each DM-RS symbol l.
    pub symbols: u16,
    /// Whether the symbols come in pairs under a cover code.
    pub double_symbol: bool,
    pub comb: Comb,
    /// The first subcarrier of each layer's comb.
    pub offsets: &'a [usize],
}

/// The single or double symbols that each give one view of the channel.
pub(super) type Occasions = ArrayVec<SymbolRange, SYMBOLS_PER_SLOT>;

impl Pilots<'_> {
    pub(super) fn occasions(&self) -> Occasions {
        let len = 1 + u8::from(self.double_symbol);
        let symbols = (0..SYMBOLS_PER_SLOT as u8).filter(|symbol| self.symbols >> symbol & 1 == 1);
        symbols.step_by(len.into()).map(|symbol| SymbolRange::new(symbol, len)).collect()
    }

    /// The power that a layer puts into one pilot.
    pub(super) fn energy(&self, layer: usize) -> f32 {
        let first = PrbRange::new(self.prbs.first().unwrap_or(0), 1).subcarriers().start + self.offsets[layer];
        let element = self.reference.symbol(layer, self.symbols.trailing_zeros() as usize)[first];
        element.norm_sqr() * f32::from((1 + u8::from(self.double_symbol)) * (1 + u8::from(self.comb.partner.is_some())))
    }

    /// Correlates one antenna with one layer on each pilot of `block`, after turning subcarrier k by `turn[k]`.
    #[inline(always)]
    pub(super) fn observe(
        &self,
        (received, antenna): (&Demodulator, usize),
        layer: usize,
        (block, occasion): (PrbRange, SymbolRange),
        turn: &[Cf32; BLOCK_LEN],
    ) -> ArrayVec<Cf32, BLOCK_LEN> {
        let mut products = [Cf32::ZERO; BLOCK_LEN];
        for symbol in occasion.indices() {
            let got = &received.symbol(antenna, symbol)[block.subcarriers()];
            let sent = &self.reference.symbol(layer, symbol)[block.subcarriers()];
            for (((product, got), sent), turn) in products.iter_mut().zip(got).zip(sent).zip(turn) {
                *product += got * sent.conj() * turn;
            }
        }
        let pilot = |k: usize| products[k] + self.comb.partner.map_or(Cf32::ZERO, |above| products[k + above]);
        (self.offsets[layer]..block.subcarriers().len()).step_by(self.comb.spacing).map(pilot).collect()
    }
}

/// Cuts each run of PRBs into blocks of at most `most`, as evenly as can be.
pub(in crate::uplink) fn blocks(prbs: &PrbSet, most: u16) -> impl Iterator<Item = PrbRange> + Clone + use<> {
    prbs.runs().flat_map(move |run| {
        let count = run.len.div_ceil(most);
        let edge = move |i: u16| (u32::from(run.len) * u32::from(i) / u32::from(count)) as u16;
        (0..count).map(move |i| PrbRange::new(run.start + edge(i), edge(i + 1) - edge(i)))
    })
}

/// Finds the delay that holds the most power, from the pilots' correlation across frequency.
pub(super) struct DelayFinder {
    /// Entry i is the correlation at i + 1 pilots apart.
    correlation: [Cf32; Self::LAGS],
}

impl DelayFinder {
    const LAGS: usize = 16;
    /// The delays tried, in symbols: the prefix is 0.07 long, and the transform begins a quarter of it early.
    const EARLIEST: f32 = -0.024;
    const STEP: f32 = 0.003;
    const STEPS: usize = 28;

    pub fn new() -> Self {
        Self { correlation: [Cf32::ZERO; Self::LAGS] }
    }

    #[inline(always)]
    pub fn add(&mut self, pilots: &[Cf32]) {
        let mut padded = [Cf32::ZERO; BLOCK_LEN + Self::LAGS];
        padded[..pilots.len()].copy_from_slice(pilots);
        let mut correlation = self.correlation;
        for (pilot, above) in pilots.iter().zip(padded[1..].windows(Self::LAGS)) {
            for lag in 0..Self::LAGS {
                correlation[lag] += above[lag] * pilot.conj();
            }
        }
        self.correlation = correlation;
    }

    /// The delay as a fraction of a symbol, for pilots `spacing` subcarriers apart.
    pub fn delay(&self, spacing: usize) -> f32 {
        let delay = |step: f32| Self::EARLIEST + step * Self::STEP;
        let powers: [f32; Self::STEPS] = std::array::from_fn(|step| {
            let turn = Cf32::cis(TAU * delay(step as f32) * spacing as f32);
            self.correlation.iter().rev().fold(Cf32::ZERO, |sum, value| (sum + value) * turn).re
        });
        let best = (1..Self::STEPS - 1).max_by(|&a, &b| powers[a].total_cmp(&powers[b])).unwrap_or(1);
        let (before, peak, after) = (powers[best - 1], powers[best], powers[best + 1]);
        let vertex = 0.5 * (before - after) / (before - 2.0 * peak + after);
        delay(best as f32 + if vertex.abs() <= 1.0 { vertex } else { 0.0 })
    }
}
