//! Code construction: the size (TS 38.212 5.3.1) and the role of each bit (5.3.1.2, 5.4.1.1).

use super::selection::Selection;
use super::tables::{INPUT_PATTERN, SEQUENCE};

/// Words in the longest codeword.
pub(super) const MAX_WORDS: usize = PolarCode::MAX_N / 64;

/// The polar sequences of N = 32, 64, .. 1024. That of N lies at N..2N.
static SEQUENCES: [u16; 2 * PolarCode::MAX_N] = {
    let (mut all, mut at, mut n) = ([0; 2 * PolarCode::MAX_N], 32, 32);
    while n <= PolarCode::MAX_N {
        let mut i = 0;
        while i < SEQUENCE.len() {
            if (SEQUENCE[i] as usize) < n {
                all[at] = SEQUENCE[i];
                at += 1;
            }
            i += 1;
        }
        n *= 2;
    }
    all
};

/// Why there is no polar code of some size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PolarError {
    /// K is outside what the channel allows.
    BlockSize,
    /// E is less than K and the parity-check bits.
    TooFewCodedBits,
    /// E is above 8192.
    TooManyCodedBits,
}

impl std::fmt::Display for PolarError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::BlockSize => "no polar code has this block size",
            Self::TooFewCodedBits => "there are fewer coded bits than bits to code",
            Self::TooManyCodedBits => "a polar block has at most 8192 coded bits",
        })
    }
}

impl std::error::Error for PolarError {}

/// What the encoder's input u holds at one index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BitRole {
    /// Zero.
    Frozen,
    /// The next bit of c'.
    Data,
    /// The sum of the data bits before it whose index is the same modulo 5.
    ParityCheck,
}

/// One polar code with its rate matching: K bits in, N encoded, E sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PolarCode {
    k: u16,
    e: u16,
    n: u16,
    uplink: bool,
    parity_checks: Option<[u16; 3]>,
    data: [u64; MAX_WORDS],
}

impl PolarCode {
    /// The longest codeword.
    pub const MAX_N: usize = 1024;
    /// The most rate-matched bits.
    pub const MAX_E: usize = 8192;

    /// The code of a UCI block of `k` bits, CRC included (TS 38.212 6.3.1.3.1).
    pub fn uplink(k: usize, e: usize) -> Result<Self, PolarError> {
        Self::check_uplink(k, e)?;
        Self::construct(k, e, true)
    }

    /// The code of a DCI or BCH block of `k` bits, CRC included (TS 38.212 7.1.4, 7.3.3).
    pub fn downlink(k: usize, e: usize) -> Result<Self, PolarError> {
        check_sizes((25..=INPUT_PATTERN.len()).contains(&k), k, e)?;
        Self::construct(k, e, false)
    }

    /// Passes if [`Self::uplink`] would.
    #[inline]
    pub(crate) fn check_uplink(k: usize, e: usize) -> Result<(), PolarError> {
        check_sizes(matches!(k, 18..=25 | 31..Self::MAX_N), k.saturating_add(if k <= 25 { 3 } else { 0 }), e)
    }

    fn construct(k: usize, e: usize, uplink: bool) -> Result<Self, PolarError> {
        let n = mother_length(k, e, if uplink { 10 } else { 9 });
        let mut code =
            Self { k: k as u16, e: e as u16, n: n as u16, uplink, parity_checks: None, data: [0; MAX_WORDS] };
        let excluded = code.frozen_by_rate_matching();
        let mut best_first = SEQUENCES[n..2 * n].iter().rev().copied().filter(|&i| !bit(&excluded, i.into()));
        let mut next = || best_first.next().ok_or(PolarError::TooFewCodedBits);

        // The lightest row of G_N has the fewest ones in its index; of equals, the first found is the most reliable.
        let mut lightest = u16::MAX;
        for _ in 0..k {
            let index = next()?;
            code.flip(index);
            if k <= 25 && index.count_ones() < lightest.count_ones() {
                lightest = index;
            }
        }
        if uplink && k <= 25 {
            let mut checks = [next()?, next()?, next()?];
            if e + 3 > 192 + k {
                code.flip(checks[0]);
                code.flip(lightest);
                checks[0] = lightest;
            }
            code.parity_checks = Some(checks);
        }
        Ok(code)
    }

    fn flip(&mut self, index: u16) {
        self.data[usize::from(index / 64) % MAX_WORDS] ^= 1 << (index % 64);
    }

    /// K: the bits of c, CRC included.
    #[inline]
    pub const fn k(&self) -> usize {
        self.k as usize
    }

    /// E: the bits sent.
    #[inline]
    pub const fn e(&self) -> usize {
        self.e as usize
    }

    /// N: the bits of u and of d.
    #[inline]
    pub const fn n(&self) -> usize {
        self.n as usize
    }

    /// The uplink interleaves coded bits (I_BIL = 1), and the downlink its input (I_IL = 1).
    #[inline]
    pub const fn is_uplink(&self) -> bool {
        self.uplink
    }

    /// How N bits become E.
    #[inline]
    pub const fn selection(&self) -> Selection {
        Selection::of(self.k(), self.e(), self.n())
    }

    /// Bit i is set if u_i is [`BitRole::Data`].
    #[inline]
    pub const fn data_mask(&self) -> &[u64; MAX_WORDS] {
        &self.data
    }

    /// The indices of the parity-check bits: three or none.
    #[inline]
    pub fn parity_checks(&self) -> &[u16] {
        self.parity_checks.as_ref().map_or(&[], |checks| checks)
    }

    /// What u holds at `index`.
    #[inline]
    pub fn role(&self, index: usize) -> BitRole {
        if bit(&self.data, index) {
            BitRole::Data
        } else if self.parity_checks().iter().any(|&check| usize::from(check) == index) {
            BitRole::ParityCheck
        } else {
            BitRole::Frozen
        }
    }

    /// Pi(k) of TS 38.212 5.3.1.1: for each data bit in the order of u, its index in c.
    pub fn input_order(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        let (direct, pattern) = if self.uplink { (self.k(), &[][..]) } else { (0, &INPUT_PATTERN[..]) };
        let unused = INPUT_PATTERN.len().saturating_sub(self.k());
        (0..direct).chain(pattern.iter().filter_map(move |&index| usize::from(index).checked_sub(unused)))
    }
}

#[inline]
fn check_sizes(block_allowed: bool, least_e: usize, e: usize) -> Result<(), PolarError> {
    match e {
        _ if !block_allowed => Err(PolarError::BlockSize),
        e if e < least_e => Err(PolarError::TooFewCodedBits),
        e if e > PolarCode::MAX_E => Err(PolarError::TooManyCodedBits),
        _ => Ok(()),
    }
}

/// N of TS 38.212 5.3.1.
fn mother_length(k: usize, e: usize, n_max: u32) -> usize {
    let above = e.next_power_of_two();
    let by_length = if 16 * e <= 9 * above && 16 * k < 9 * e { above / 2 } else { above };
    by_length.min((8 * k).next_power_of_two()).clamp(32, 1 << n_max)
}

#[inline]
pub(super) fn bit(words: &[u64], index: usize) -> bool {
    words.get(index / 64).is_some_and(|word| word >> (index % 64) & 1 == 1)
}
