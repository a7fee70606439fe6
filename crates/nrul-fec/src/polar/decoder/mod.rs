//! CRC-aided list decoding of any [`PolarCode`].

mod kernels;
#[cfg(test)]
mod tests;
mod tree;

use nrul_core::simd::Level;
use nrul_core::{Aligned, BitArray};

use super::code::PolarCode;
use super::selection::Selection;
use super::tables::{INPUT_PATTERN, SUB_BLOCK_PATTERN};
use tree::{LIST, Limits, Mask, Shape, Tree};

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
    interleaved: Aligned<f32>,
    /// What the tree's root holds.
    root: Option<Root>,
}

/// The LLRs of a mother code: how they were rate-matched, and their sums.
#[derive(Clone, Copy)]
struct Root {
    matching: (usize, usize, Selection, bool),
    magnitude: f32,
    expected_cost: f32,
}

impl ListDecoder {
    /// A decoder that uses the vectors of `level`.
    pub fn new(level: Level) -> Self {
        Self { level, tree: Tree::new(), interleaved: Aligned::new(PolarCode::MAX_N), root: None }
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
        self.root = None;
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
        self.root = None;
        self.retry_calibrated(code, llrs, &mut accept)
    }

    /// As [`Self::decode_calibrated`], for the same LLRs as the last call under another code. It saves what they share.
    pub fn retry_calibrated(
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
                let matching = (code.n(), code.e(), code.selection(), code.is_uplink());
                if self.root.is_none_or(|root| root.matching != matching) {
                    let root = self.tree.root(shape.depth);
                    if code.is_uplink() {
                        recover(code, llrs, root);
                    } else {
                        recover_by_sub_blocks(code, llrs, &mut self.interleaved[..code.n()], root);
                    }
                    let (magnitude, expected_cost) = kernels::magnitude_and_expected_cost(root, CERTAIN);
                    self.root = Some(Root { matching, magnitude, expected_cost });
                }
                let Root { magnitude, expected_cost, .. } = self.root?;
                if magnitude == 0.0 {
                    return None;
                }
                let limits = if calibrated { limits(code, magnitude, expected_cost) } else { Limits::NONE };
                let paths = self.tree.decode(&shape, limits);
                let mut order: [usize; LIST] = std::array::from_fn(|index| index);
                order[..paths.len()].sort_unstable_by(|&a, &b| paths[a].metric.total_cmp(&paths[b].metric));
                for path in order[..paths.len()].iter().map(|&index| &paths[index]) {
                    let bits = message(code, path.bits);
                    if accept(&bits) {
                        return Some(Decoded { bits, correlation: magnitude - 2.0 * path.metric });
                    }
                }
                None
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
        for index in code.unsent_bits() {
            root[index] = CERTAIN;
        }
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
                for (sum, llr) in interleaved.iter_mut().zip(copy) {
                    *sum += llr;
                }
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
    let mut data = DecodedBits::EMPTY;
    for (u, mut places) in bits.into_iter().zip(*code.data_mask()).take(words) {
        let (mut gathered, count) = (0u64, places.count_ones() as usize);
        while places != 0 {
            let last = places.ilog2();
            gathered = gathered << 1 | u >> last & 1;
            places ^= 1 << last;
        }
        data.push_word(gathered, count);
    }
    if code.is_uplink() { data } else { deinterleave(&data) }
}

/// The inverse of TS 38.212 5.3.1.1.
#[inline(always)]
fn deinterleave(data: &DecodedBits) -> DecodedBits {
    // The pattern has places for the longest block, of which a shorter one uses the last.
    let (unused, mut next, mut bytes) = (INPUT_PATTERN.len() - data.len(), 0, [0u8; 256]);
    for place in INPUT_PATTERN.map(usize::from) {
        bytes[place] = (data.words()[next / 64 % 16] >> (next % 64)) as u8 & 1;
        next += usize::from(place >= unused);
    }
    let mut words = [0; 3];
    for (index, eight) in bytes[unused..].as_chunks::<8>().0.iter().take(data.len().div_ceil(8)).enumerate() {
        words[index / 8] |= u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56 << (8 * (index % 8));
    }
    DecodedBits::from_words(&words, data.len())
}
