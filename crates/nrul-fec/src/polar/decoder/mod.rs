//! CRC-aided list decoding of any [`PolarCode`].

mod kernels;
#[cfg(test)]
mod tests;
mod tree;

use nrul_core::BitArray;
use nrul_core::simd::Level;

use super::tables::SUB_BLOCK_PATTERN;
use super::{PolarCode, Selection};
use tree::{Limits, Mask, Shape, Tree};

/// The LLR of a shortened bit. Sums of 1024 of it stay finite.
const CERTAIN: f32 = 1e30;

/// The K bits of c: a payload and its CRC.
pub type DecodedBits = BitArray<16>;

/// A codeword that the caller accepted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decoded {
    /// The bits of c.
    pub bits: DecodedBits,
    /// The sum of the LLRs, each with the sign of its bit in the codeword.
    pub correlation: f32,
}

/// A successive-cancellation decoder with a list of eight. It serves every code, and allocates only when made.
pub struct ListDecoder {
    level: Level,
    tree: Tree,
    /// The LLRs before sub-block deinterleaving.
    interleaved: Vec<f32>,
}

impl ListDecoder {
    /// A decoder that uses the vectors of `level`.
    pub fn new(level: Level) -> Self {
        Self { level, tree: Tree::new(), interleaved: vec![0.0; PolarCode::MAX_N] }
    }

    /// The most likely of the list's codewords that `accept` takes, which checks the CRC.
    ///
    /// `llrs` holds the E received bits, positive for 0, at any scale below 10^20. With fewer, or with one that is
    /// not finite, nothing is decoded.
    pub fn decode(
        &mut self,
        code: &PolarCode,
        llrs: &[f32],
        mut accept: impl FnMut(&DecodedBits) -> bool,
    ) -> Option<Decoded> {
        if !llrs.iter().all(|llr| llr.is_finite()) {
            return None;
        }
        self.run(code, llrs, false, &mut accept)
    }

    /// As [`Self::decode`], for true log-likelihood ratios, right to a factor of about two.
    ///
    /// Their scale tells how badly the codeword sent can fit them, and paths that fit worse are dropped. So a strong
    /// codeword takes one pass, and bits that are no codeword take less: the case of blind decoding.
    pub fn decode_calibrated(
        &mut self,
        code: &PolarCode,
        llrs: &[f32],
        mut accept: impl FnMut(&DecodedBits) -> bool,
    ) -> Option<Decoded> {
        self.run(code, llrs, true, &mut accept)
    }

    fn run(
        &mut self,
        code: &PolarCode,
        llrs: &[f32],
        calibrated: bool,
        accept: &mut dyn FnMut(&DecodedBits) -> bool,
    ) -> Option<Decoded> {
        let llrs = llrs.get(..code.e())?;
        let shape = shape(code);
        self.level.vectorize(
            #[inline(always)]
            || {
                let root = self.tree.root(shape.depth);
                if code.is_uplink() {
                    recover(code, llrs, root);
                } else {
                    recover_by_sub_blocks(code, llrs, &mut self.interleaved[..code.n()], root);
                }
                let (magnitude, expected_cost) = kernels::magnitude_and_expected_cost(root, CERTAIN);
                if magnitude == 0.0 {
                    return None;
                }
                let limits = if calibrated { limits(code, magnitude, expected_cost) } else { Limits::NONE };
                self.tree.decode(&shape, limits).iter().find_map(|path| {
                    let bits = message(code, path.bits);
                    accept(&bits).then_some(Decoded { bits, correlation: magnitude - 2.0 * path.metric })
                })
            },
        )
    }
}

fn shape(code: &PolarCode) -> Shape {
    let mut shape = Shape { depth: code.n().ilog2() as usize, open: *code.data_mask(), parity: Mask::default() };
    for &index in code.parity_checks() {
        shape.open[usize::from(index / 64)] |= 1 << (index % 64);
        shape.parity[usize::from(index / 64)] |= 1 << (index % 64);
    }
    shape
}

/// How far from the LLRs the codeword sent may be.
#[inline(always)]
fn limits(code: &PolarCode, magnitude: f32, expected_cost: f32) -> Limits {
    // Bits that are sure and wrong, as under a spur: two to four, which is few enough that random bits still fail early.
    let sent = code.e().min(code.n());
    let outliers = ((sent - code.k()) as f32 / 24.0).clamp(2.2, 4.2) * magnitude / sent as f32;
    // The cost's variance is under twice its mean. Beyond three deviations, the rest is room for a wrong scale.
    let metric = 1.25 * expected_cost + 3.0 * (2.0 * expected_cost).sqrt() + outliers + 4.0;
    Limits { metric, lag: outliers.max(10.0) }
}

/// The inverse of rate matching (TS 38.212 5.4.1).
#[inline(always)]
fn recover(code: &PolarCode, llrs: &[f32], root: &mut [f32]) {
    root.fill(0.0);
    code.for_each_sent_bit(|k, index| root[index] += llrs[k]);
    if code.selection() == Selection::Shortening {
        code.unsent_bits().for_each(|index| root[index] = CERTAIN);
    }
}

/// As [`recover`], a sub-block at a time, for codes without the interleaver of coded bits.
#[inline(always)]
fn recover_by_sub_blocks(code: &PolarCode, llrs: &[f32], interleaved: &mut [f32], root: &mut [f32]) {
    let (n, e) = (code.n(), code.e());
    match code.selection() {
        Selection::Repetition => {
            interleaved.copy_from_slice(&llrs[..n]);
            for copy in llrs[n..].chunks(n) {
                interleaved.iter_mut().zip(copy).for_each(|(sum, llr)| *sum += llr);
            }
        }
        Selection::Puncturing => {
            interleaved[..n - e].fill(0.0);
            interleaved[n - e..].copy_from_slice(llrs);
        }
        Selection::Shortening => {
            interleaved[..e].copy_from_slice(llrs);
            interleaved[e..].fill(CERTAIN);
        }
    }
    #[inline(always)]
    fn scatter<const B: usize>(from: &[f32], to: &mut [f32]) {
        let (from, to) = (&from.as_chunks::<B>().0[..32], &mut to.as_chunks_mut::<B>().0[..32]);
        for (block, &place) in from.iter().zip(&SUB_BLOCK_PATTERN) {
            to[usize::from(place)] = *block;
        }
    }
    match n {
        32 => scatter::<1>(interleaved, root),
        64 => scatter::<2>(interleaved, root),
        128 => scatter::<4>(interleaved, root),
        256 => scatter::<8>(interleaved, root),
        _ => scatter::<16>(interleaved, root),
    }
}

/// c, from the codeword d.
#[inline(always)]
fn message(code: &PolarCode, mut bits: Mask) -> DecodedBits {
    let words = code.n().div_ceil(64);
    kernels::transform(&mut bits[..words]);
    let (mut order, mut message) = (code.input_order(), Mask::default());
    for (u, mut data) in bits.into_iter().zip(*code.data_mask()).take(words) {
        while data != 0 {
            let index = order.next().unwrap_or(0);
            message[index / 64 % 16] |= (u >> data.trailing_zeros() & 1) << (index % 64);
            data &= data - 1;
        }
    }
    DecodedBits::from_words(&message, code.k())
}
