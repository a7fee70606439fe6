//! All the reasons of one decision.

use std::fmt;

use arrayvec::ArrayVec;
use nrul_core::CellIndex;

use super::bits::{BitRun, BitSource};
use super::reason::Reason;

/// The rules that led to a decision, and what each of its HARQ-ACK bits stands for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Why {
    reasons: ArrayVec<Reason, 48>,
    bits: ArrayVec<BitRun, 128>,
}

impl Why {
    /// The rules applied, in order.
    pub fn reasons(&self) -> &[Reason] {
        &self.reasons
    }

    /// The HARQ-ACK bits in order, as runs whose lengths add up to the codebook's.
    pub fn bits(&self) -> &[BitRun] {
        &self.bits
    }

    /// All of it in words: the reasons, then the bits.
    pub fn lines(&self) -> impl Iterator<Item = impl fmt::Display> {
        let runs =
            self.bits.iter().scan(0, |next, &run| Some(Line::Bits(std::mem::replace(next, *next + run.len), run)));
        self.reasons.iter().copied().map(Line::Reason).chain(runs)
    }

    pub(crate) fn clear(&mut self) {
        self.reasons.clear();
        self.bits.clear();
    }

    /// Takes back the codebook, and the reasons from place `reasons` on.
    pub(crate) fn retract(&mut self, reasons: usize) {
        self.reasons.truncate(reasons);
        self.bits.clear();
    }

    #[inline]
    pub(crate) fn add(&mut self, reason: Reason) {
        if !self.reasons.is_full() {
            self.reasons.push(reason);
        }
    }

    #[inline]
    pub(crate) fn add_bits(&mut self, run: BitRun) {
        if self.bits.try_push(run).is_err()
            && let Some(last) = self.bits.last_mut()
        {
            *last = BitRun::gap(BitSource::Unlisted, CellIndex::ZERO, last.len + run.len);
        }
    }

    /// Like [`Self::add_bits`], but it joins a run of the same kind.
    #[inline]
    pub(crate) fn add_gap(&mut self, run: BitRun) {
        match self.bits.last_mut() {
            Some(last) if (last.source, last.cell) == (run.source, run.cell) => last.len += run.len,
            _ => self.add_bits(run),
        }
    }
}

pub(super) enum Line {
    Reason(Reason),
    /// A run, and the place of its first bit.
    Bits(u16, BitRun),
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Reason(reason) => reason.fmt(f),
            Self::Bits(first, run @ BitRun { len: 1, .. }) => write!(f, "bit {first}: {run}"),
            Self::Bits(first, run) => write!(f, "bits {first} to {}: {run}", first + run.len - 1),
        }
    }
}
