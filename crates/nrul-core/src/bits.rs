//! Packed bits. Bit i of a sequence is bit i % 64 of word i / 64, so a_0 is the lowest bit of the first word.

use std::fmt;
use std::ops::{Add, AddAssign};
use std::str::FromStr;

/// A number of bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BitCount(pub u32);

impl BitCount {
    /// The number.
    #[inline]
    pub const fn get(self) -> usize {
        self.0 as usize
    }

    /// The bytes needed to hold them.
    #[inline]
    pub const fn bytes(self) -> usize {
        self.get().div_ceil(8)
    }
}

impl Add for BitCount {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for BitCount {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl fmt::Display for BitCount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A word with its lowest `count` bits set, for a count up to 64.
#[inline]
pub const fn low_mask(count: usize) -> u64 {
    !u64::MAX.unbounded_shl(count as u32)
}

/// The 64 bits from position `at`. Bits past the end read as 0.
#[inline]
pub fn read_word(words: &[u64], at: usize) -> u64 {
    let word = |i: usize| u128::from(words.get(i).copied().unwrap_or(0));
    ((word(at / 64) | word(at / 64 + 1) << 64) >> (at % 64)) as u64
}

/// Replaces `count` bits (up to 64) from position `at` with the lowest bits of `value`.
#[inline]
pub fn write_word(words: &mut [u64], at: usize, value: u64, count: usize) {
    let mask = u128::from(low_mask(count)) << (at % 64);
    let value = u128::from(value) << (at % 64) & mask;
    if count > 0 {
        words[at / 64] = words[at / 64] & !(mask as u64) | value as u64;
    }
    if mask >> 64 != 0 {
        words[at / 64 + 1] = words[at / 64 + 1] & !((mask >> 64) as u64) | (value >> 64) as u64;
    }
}

/// Copies `count` bits between any two positions.
#[inline]
pub fn copy(from: &[u64], from_at: usize, to: &mut [u64], to_at: usize, count: usize) {
    for done in (0..count).step_by(64) {
        write_word(to, to_at + done, read_word(from, from_at + done), (count - done).min(64));
    }
}

/// A short bit string held in place, up to 64 x `WORDS` bits. Bits past its length are 0.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BitArray<const WORDS: usize> {
    words: [u64; WORDS],
    len: u32,
}

/// One UCI payload: TS 38.212 5.2.1 allows 1706 bits.
pub type UciBits = BitArray<27>;
/// One DCI payload: TS 38.212 7.3.3 allows 140 bits.
pub type DciBits = BitArray<3>;

impl<const WORDS: usize> BitArray<WORDS> {
    /// The most bits it holds. Growing past this panics, so check sizes that come from outside.
    pub const CAPACITY: usize = 64 * WORDS;
    /// No bits.
    pub const EMPTY: Self = Self { words: [0; WORDS], len: 0 };

    /// `len` zeros.
    #[inline]
    pub fn zeros(len: usize) -> Self {
        let mut bits = Self::EMPTY;
        bits.resize(len);
        bits
    }

    /// The first `len` bits of `words`.
    #[inline]
    pub fn from_words(words: &[u64], len: usize) -> Self {
        let mut bits = Self::EMPTY;
        bits.extend_from_words(words, len);
        bits
    }

    /// The length.
    #[inline]
    pub const fn len(&self) -> usize {
        self.len as usize
    }

    /// The length, as a count of bits.
    #[inline]
    pub const fn count(&self) -> BitCount {
        BitCount(self.len)
    }

    /// Whether it has no bits.
    #[inline]
    pub const fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// All its words, used or not.
    #[inline]
    pub const fn words(&self) -> &[u64; WORDS] {
        &self.words
    }

    /// Bit `i`; false past the end.
    #[inline]
    pub fn get(&self, i: usize) -> bool {
        self.words.get(i / 64).is_some_and(|word| word >> (i % 64) & 1 == 1)
    }

    /// Sets bit `i`, which must be within the length.
    #[inline]
    pub fn set(&mut self, i: usize, bit: bool) {
        assert!(i < self.len());
        write_word(&mut self.words, i, bit.into(), 1);
    }

    /// Cuts it to `len` bits, or pads it with zeros.
    #[inline]
    pub fn resize(&mut self, len: usize) {
        assert!(len <= Self::CAPACITY);
        if len < self.len() {
            self.words[len / 64] &= low_mask(len % 64);
            self.words[len / 64 + 1..].fill(0);
        }
        self.len = len as u32;
    }

    /// Empties it.
    #[inline]
    pub fn clear(&mut self) {
        if self.len > 64 {
            self.words = [0; WORDS];
        }
        self.words[0] = 0;
        self.len = 0;
    }

    /// Appends one bit.
    #[inline]
    pub fn push(&mut self, bit: bool) {
        self.push_word(bit.into(), 1);
    }

    /// Appends the lowest `count` bits of `word`, lowest first.
    #[inline]
    pub fn push_word(&mut self, word: u64, count: usize) {
        let at = self.len() / 64;
        let shift = self.len() % 64;
        let word = word & low_mask(count);
        if count > 0 {
            self.words[at] |= word << shift;
        }
        if shift + count > 64 {
            self.words[at + 1] = word >> (64 - shift);
        }
        self.len += count as u32;
    }

    /// Appends a field of `width` bits (up to 64), most significant first, as TS 38.212 orders fields.
    #[inline]
    pub fn push_field(&mut self, value: u64, width: usize) {
        self.push_word(value.reverse_bits().unbounded_shr(64 - width as u32), width);
    }

    /// The field of `width` bits (up to 64) at `at`, most significant first.
    #[inline]
    pub fn field(&self, at: usize, width: usize) -> u64 {
        read_word(&self.words, at).reverse_bits().unbounded_shr(64 - width as u32)
    }

    /// Appends the first `len` bits of `words`.
    #[inline]
    pub fn extend_from_words(&mut self, words: &[u64], len: usize) {
        copy(words, 0, &mut self.words, self.len as usize, len);
        self.len += len as u32;
    }

    /// Appends another string.
    #[inline]
    pub fn append<const OTHER: usize>(&mut self, other: &BitArray<OTHER>) {
        self.extend_from_words(&other.words, other.len());
    }

    /// Its bits, first to last.
    #[inline]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = bool> + ExactSizeIterator + Clone + '_ {
        (0..self.len()).map(|i| self.get(i))
    }
}

impl<const WORDS: usize> Default for BitArray<WORDS> {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl<const WORDS: usize> FromIterator<bool> for BitArray<WORDS> {
    fn from_iter<I: IntoIterator<Item = bool>>(bits: I) -> Self {
        let mut array = Self::EMPTY;
        for bit in bits {
            array.push(bit);
        }
        array
    }
}

impl<const WORDS: usize> fmt::Display for BitArray<WORDS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().try_for_each(|bit| f.write_str(if bit { "1" } else { "0" }))
    }
}

impl<const WORDS: usize> fmt::Debug for BitArray<WORDS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

/// Why text is not a bit string.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseBitsError {
    /// A character other than 0 and 1.
    #[error("{0:?} is not a bit: write only 0 and 1")]
    NotABit(char),
    /// More bits than fit.
    #[error("{0} bits are too many")]
    TooLong(usize),
}

impl<const WORDS: usize> FromStr for BitArray<WORDS> {
    type Err = ParseBitsError;

    fn from_str(text: &str) -> Result<Self, ParseBitsError> {
        match text.chars().find(|c| !matches!(c, '0' | '1')) {
            Some(other) => Err(ParseBitsError::NotABit(other)),
            None if text.len() > Self::CAPACITY => Err(ParseBitsError::TooLong(text.len())),
            None => Ok(text.bytes().map(|c| c == b'1').collect()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_most_significant_first_across_words() {
        let mut bits = DciBits::zeros(62);
        bits.push_field(0b10110, 5);
        bits.push_field(9, 0);
        assert!(bits.to_string().ends_with("010110"));
        assert_eq!((bits.len(), bits.field(62, 5), bits.field(3, 0)), (67, 0b10110, 0));
        bits.resize(63);
        assert_eq!(bits, format!("{}1", "0".repeat(62)).parse().unwrap());
    }

    #[test]
    fn appending_joins_the_text() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..200 {
            let [mut a, b] = [(); 2].map(|()| (0..rng.usize(..800)).map(|_| rng.bool()).collect::<UciBits>());
            let joined = format!("{a}{b}");
            a.append(&b);
            assert_eq!(a, joined.parse().unwrap());
        }
    }
}
