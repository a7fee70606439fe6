//! One bit between two steps of channel coding, for people who study the steps. The encoders keep bits packed.

use nrul_core::bits::read_word;

/// A bit, or what TS 38.212 puts in the place of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CodedBit {
    /// 0.
    Zero,
    /// 1.
    One,
    /// The `<NULL>` that fills a code block (5.2.2).
    Filler,
    /// The placeholder x, which is sent as 1 (5.3.3.1).
    X,
    /// The placeholder y, which is sent as the bit before it.
    Y,
}

impl From<bool> for CodedBit {
    fn from(bit: bool) -> Self {
        if bit { Self::One } else { Self::Zero }
    }
}

/// The first `len` bits of packed words.
pub(crate) fn unpack(words: &[u64], len: usize) -> Vec<CodedBit> {
    (0..len).map(|at| (read_word(words, at) & 1 == 1).into()).collect()
}

/// The `qm` bits of each label, the lowest first.
pub(crate) fn of_labels(labels: &[u8], qm: usize) -> Vec<CodedBit> {
    labels.iter().flat_map(|label| (0..qm).map(move |i| (label >> i & 1 == 1).into())).collect()
}
