//! CRC-aided list decoding of any [`PolarCode`].

mod list;
mod message;
mod paths;
mod recovery;
mod row;
mod shape;
mod single;
#[cfg(test)]
mod tests;

use nrul_core::simd::Level;

use self::list::ListTree;
pub use self::message::DecodedBits;
use self::message::message;
use self::paths::Limits;
use self::recovery::{Recovery, Scale};
use self::row::{Kernel, Shuffles};
use self::shape::{Mask, Shape};
use self::single::{Ending, FrozenPrefix, SingleTree};
use super::code::PolarCode;
use super::selection::Selection;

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
    recovery: Recovery,
    single: SingleTree,
    list: ListTree,
    /// How the LLRs at the root of `single` were recovered.
    recovered: Option<Matching>,
    /// What an earlier code has shown of them.
    prefix: FrozenPrefix,
}

/// All that the LLRs of a mother code depend on, but those received.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Matching {
    n: usize,
    e: usize,
    selection: Selection,
    is_uplink: bool,
    scale: Scale,
}

impl ListDecoder {
    /// A decoder that uses the vectors of `level`. Every level gives the same result.
    pub fn new(level: Level) -> Self {
        Self {
            level,
            recovery: Recovery::new(),
            single: SingleTree::new(),
            list: ListTree::new(),
            recovered: None,
            prefix: FrozenPrefix::default(),
        }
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
        self.recovered = None;
        self.run(code, llrs, Scale::Arbitrary, &mut accept)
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
        self.recovered = None;
        self.retry_calibrated(code, llrs, &mut accept)
    }

    /// As [`Self::decode_calibrated`], for the same LLRs as the last call under another code. It saves what they share.
    pub fn retry_calibrated(
        &mut self,
        code: &PolarCode,
        llrs: &[f32],
        mut accept: impl FnMut(&DecodedBits) -> bool,
    ) -> Option<Decoded> {
        self.run(code, llrs, Scale::Calibrated, &mut accept)
    }

    fn run(
        &mut self,
        code: &PolarCode,
        llrs: &[f32],
        scale: Scale,
        accept: &mut dyn FnMut(&DecodedBits) -> bool,
    ) -> Option<Decoded> {
        let llrs = llrs.get(..code.e())?;
        row::run(self.level, Decoding { decoder: self, code, llrs, scale, accept })
    }
}

/// One call of a [`ListDecoder`].
struct Decoding<'a> {
    decoder: &'a mut ListDecoder,
    code: &'a PolarCode,
    llrs: &'a [f32],
    scale: Scale,
    accept: &'a mut dyn FnMut(&DecodedBits) -> bool,
}

impl Decoding<'_> {
    #[inline(always)]
    fn recover(&mut self, shape: &Shape) {
        let Self { code, llrs, scale, .. } = *self;
        let matching =
            Matching { n: code.n(), e: code.e(), selection: code.selection(), is_uplink: code.is_uplink(), scale };
        let decoder = &mut *self.decoder;
        if decoder.recovered.replace(matching) != Some(matching) {
            decoder.recovery.recover(code, llrs, scale, bytemuck::cast_slice_mut(decoder.single.root_mut(shape)));
            decoder.prefix = FrozenPrefix::default();
        }
    }

    #[inline(always)]
    fn offer(&mut self, codeword: Mask, metric: i16) -> Option<Decoded> {
        let bits = message(self.code, codeword);
        if !(self.accept)(&bits) {
            return None;
        }
        Some(Decoded { bits, correlation: self.decoder.recovery.correlation(self.code, self.llrs, metric) })
    }
}

impl Kernel for Decoding<'_> {
    type Output = Option<Decoded>;

    #[inline(always)]
    fn run<S: Shuffles>(mut self) -> Option<Decoded> {
        let shape = Shape::new(self.code);
        self.recover(&shape);
        let decoder = &mut *self.decoder;
        if decoder.recovery.tells_nothing() {
            return None;
        }

        let is_calibrated = self.scale == Scale::Calibrated;
        let limits = if is_calibrated { decoder.recovery.limits(self.code) } else { Limits::NONE };
        if decoder.prefix.metric > limits.metric && decoder.prefix.len <= shape.frozen_prefix() {
            return None;
        }

        if is_calibrated && shape.parity.is_none() {
            match decoder.single.decode::<S>(&shape, limits) {
                Ending::Codeword(metric) => {
                    let codeword = decoder.single.codeword();
                    return self.offer(codeword, metric);
                }
                Ending::Lost => return None,
                Ending::LostInPrefix(prefix) => {
                    decoder.prefix = prefix;
                    return None;
                }
                Ending::Branched => {}
            }
        }

        let mut paths = decoder.list.decode::<S>(&shape, decoder.single.llrs(shape.root), limits)?;
        while let Some((metric, lane)) = paths.take_best::<S>() {
            let decoded = self.offer(self.decoder.list.codeword(&shape, lane), metric);
            if decoded.is_some() {
                return decoded;
            }
        }
        None
    }
}
