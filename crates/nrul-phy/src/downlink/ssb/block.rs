//! The signals of an SS/PBCH block and their places (TS 38.211 7.3.3, 7.4.1.4, 7.4.2 and 7.4.3).

use std::f32::consts::FRAC_1_SQRT_2;
use std::ops::{Range, RangeInclusive};

use nrul_core::{Cf32, Numerology, Pci};

use super::pattern::SsbPattern;
use crate::Carrier;
use crate::downlink::antennas::PerAntenna;
use crate::downlink::dsp::ramp;
use crate::sequence::Gold;

/// The block's width.
pub(in crate::downlink) const SUBCARRIERS: usize = 240;
/// The subcarriers of the PSS and the SSS.
pub(in crate::downlink) const SYNC: Range<usize> = 56..183;
/// The PBCH's coded bits, E.
pub(super) const PBCH_BITS: usize = 864;

/// One symbol of a block.
pub(in crate::downlink) type Row = [Cf32; SUBCARRIERS];
/// A block's resource elements, by symbol and subcarrier.
pub(in crate::downlink) type Block = [Row; 4];
/// A block as each antenna received it.
pub(in crate::downlink) type Blocks = PerAntenna<Block>;
/// A block of zeros.
pub(in crate::downlink) const EMPTY: Block = [[Cf32::ZERO; SUBCARRIERS]; 4];
/// The PBCH's coded bits, packed.
pub(super) type PbchBits = [u64; PBCH_BITS.div_ceil(64)];

/// The values of SS_REF at which a block of this spacing lies wholly in the carrier. It may be empty.
pub fn fitting_frequencies(carrier: &Carrier, scs: Numerology) -> RangeInclusive<u64> {
    let half = carrier.subcarriers() as u64 / 2 * u64::from(carrier.scs().hz());
    let block_half = SUBCARRIERS as u64 / 2 * u64::from(scs.hz());
    (carrier.frequency_hz() + block_half).saturating_sub(half)
        ..=(carrier.frequency_hz() + half).saturating_sub(block_half)
}

/// 1 - 2 x(n) for x(i + 7) = x(i + `tap`) + x(i), twice over so that any shift is a slice. Bit i of `state` is x(i).
const fn m_sequence(mut state: u8, tap: u32) -> [f32; 254] {
    let mut signs = [0.0; 254];
    let mut n = 0;
    while n < signs.len() {
        signs[n] = if state & 1 == 0 { 1.0 } else { -1.0 };
        state = state >> 1 | ((state ^ state >> tap) & 1) << 6;
        n += 1;
    }
    signs
}

/// d_PSS for N_ID^(2).
pub(in crate::downlink) fn pss(sector: usize) -> &'static [f32] {
    static X: [f32; 254] = m_sequence(0b111_0110, 4);
    &X[43 * sector..][..127]
}

/// d_SSS.
pub(in crate::downlink) fn sss(pci: Pci) -> impl Iterator<Item = f32> {
    static X: [[f32; 254]; 2] = [m_sequence(1, 4), m_sequence(1, 1)];
    let group = pci.index() / 3;
    let sector = pci.index() % 3;
    X[0][15 * (group / 112) + 5 * sector..][..127].iter().zip(&X[1][group % 112..]).map(|(a, b)| a * b)
}

/// Which block of a cell's frame: all that its DM-RS and its second scrambling depend on.
#[derive(Clone, Copy, Debug)]
pub(in crate::downlink) struct BlockId {
    pub pci: Pci,
    pub index: u8,
    /// The index with, if L_max is 4, the half frame above it.
    dmrs_index: u8,
}

impl BlockId {
    pub fn new(pci: Pci, pattern: SsbPattern, index: u8, second_half_frame: bool) -> Self {
        Self { pci, index, dmrs_index: index + 4 * u8::from(pattern.candidates() == 4 && second_half_frame) }
    }

    /// The eight blocks that the DM-RS tells apart.
    pub fn all(pci: Pci, pattern: SsbPattern) -> impl Iterator<Item = Self> {
        (0..8).map(move |dmrs_index| Self { pci, index: dmrs_index % pattern.candidates(), dmrs_index })
    }

    /// The PSS, the SSS and the DM-RS.
    pub fn pilots(self) -> Block {
        let mut block = EMPTY;
        for (k, (&pss, sss)) in SYNC.zip(pss(self.pci.index() % 3).iter().zip(sss(self.pci))) {
            block[0][k] = pss.into();
            block[2][k] = sss.into();
        }
        let i = u32::from(self.dmrs_index) + 1;
        let cell = u32::from(self.pci.get());
        let mut gold = Gold::new(((i * (cell / 4 + 1)) << 11) + (i << 6) + cell % 4);
        let mut words = [0; 5];
        gold.scramble(&mut words);
        let mut n = 0;
        for_each_quad(|l, k| {
            block[l][k + self.pci.index() % 4] = qpsk(&words, n);
            n += 1;
        });
        block
    }

    /// The scrambling sequence of the coded bits.
    pub(super) fn scrambling(self) -> PbchBits {
        let mut words = PbchBits::default();
        Gold::at(self.pci.get().into(), usize::from(self.index) * PBCH_BITS).scramble(&mut words);
        words
    }

    /// Calls `visit` with the number, symbol and subcarrier of each PBCH modulation symbol.
    #[inline]
    pub(super) fn for_each_data_element(self, mut visit: impl FnMut(usize, usize, usize)) {
        let mut n = 0;
        let shift = self.pci.index() % 4;
        for_each_quad(|l, k| {
            for i in 0..3 {
                visit(n + i, l, k + i + usize::from(i >= shift));
            }
            n += 3;
        });
    }

    /// The whole block, with these coded bits.
    pub(super) fn elements(self, mut coded: PbchBits) -> Block {
        for (bits, scrambling) in coded.iter_mut().zip(self.scrambling()) {
            *bits ^= scrambling;
        }
        let mut block = self.pilots();
        self.for_each_data_element(|n, l, k| block[l][k] = qpsk(&coded, n));
        block
    }
}

/// Moves paths that lie `delay` bodies late to delay 0, so that neighbouring subcarriers add up.
#[inline(always)]
pub(in crate::downlink) fn align(rows: &mut [Row], delay: f64) {
    let mut turn = EMPTY[0];
    ramp(Cf32::ONE, delay, &mut turn);
    for row in rows {
        for (value, turn) in row.iter_mut().zip(&turn) {
            *value *= turn;
        }
    }
}

/// The channel by the elements that `known` has in symbols 1 to 3: a moving mean over `reach` subcarriers each side.
pub(in crate::downlink) fn smoothed_channel(block: &Block, known: &Block, reach: usize) -> Row {
    let mut sums = [Cf32::ZERO; SUBCARRIERS + 1];
    let mut counts = [0.0; SUBCARRIERS + 1];
    for k in 0..SUBCARRIERS {
        sums[k + 1] = sums[k] + (1..4).map(|l| block[l][k] * known[l][k].conj()).sum::<Cf32>();
        counts[k + 1] = counts[k] + (1..4).map(|l| known[l][k].norm_sqr()).sum::<f32>();
    }

    std::array::from_fn(|k| {
        let low = k.saturating_sub(reach);
        let high = (k + reach + 1).min(SUBCARRIERS);
        (sums[high] - sums[low]) / (counts[high] - counts[low])
    })
}

/// Visits the PBCH's groups of four subcarriers in mapping order. Each holds one DM-RS element.
#[inline]
fn for_each_quad(mut visit: impl FnMut(usize, usize)) {
    for (l, subcarriers) in [(1, 0..240), (2, 0..48), (2, 192..240), (3, 0..240)] {
        for k in subcarriers.step_by(4) {
            visit(l, k);
        }
    }
}

#[inline]
fn qpsk(words: &[u64], n: usize) -> Cf32 {
    let bits = (words[n / 32] >> (2 * (n % 32))) as u32;
    let part = |bit: u32| f32::from_bits(FRAC_1_SQRT_2.to_bits() | bit << 31);
    Cf32::new(part(bits & 1), part(bits >> 1 & 1))
}
