//! The codes of 1 to 11 bits (TS 38.212 5.3.3) and their rate matching (5.4.3).

use nrul_core::Modulation;
use nrul_core::bits::low_mask;

/// The most bits that these codes take.
pub const MAX_BITS: usize = 11;

/// Table 5.3.3.3-1: bit i of entry k is M_i,k.
pub const BASIS: [u32; MAX_BITS] = [
    0xffffffff, 0x4ba5a933, 0x7d910e5a, 0x6d26339c, 0x71c7c3e0, 0x7e0ffc00, 0x731d8e64, 0x6b44f5b0, 0x7dc218ec,
    0x4da1b746, 0x42f0ffff,
];

/// The codewords of the first six bits, and of the other five.
static HALVES: [[u32; 64]; 2] = {
    let mut halves = [[0; 64]; 2];
    let mut value = 1usize;
    while value < 64 {
        let (rest, k) = (value & (value - 1), value.trailing_zeros() as usize);
        halves[0][value] = halves[0][rest] ^ BASIS[k];
        halves[1][value] = halves[1][rest] ^ if k + 6 < MAX_BITS { BASIS[k + 6] } else { 0 };
        value += 1;
    }
    halves
};

/// The (32, K) codeword of 3 to 11 bits, c_0 and d_0 lowest.
#[inline]
pub fn codeword(bits: u16) -> u32 {
    HALVES[0][usize::from(bits % 64)] ^ HALVES[1][usize::from(bits / 64 % 64)]
}

/// The placeholders in each modulation symbol of a payload (Tables 5.3.3.1-1 and 5.3.3.2-1).
///
/// The encoder writes x as 1 and y as the bit before it. Scrambling must keep them so (TS 38.211 6.3.1.1).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Placeholders {
    /// Bit v is set if bit v of each symbol is x.
    pub x: u8,
    /// Whether bit 1 of each symbol is y.
    pub y: bool,
}

impl Placeholders {
    /// Those of a payload of `len` bits: none from 3 bits up.
    #[inline]
    pub const fn of(len: usize, modulation: Modulation) -> Self {
        let x = if matches!(len, 1 | 2) { low_mask(modulation.qm()) as u8 & !3 } else { 0 };
        Self { x, y: len == 1 && modulation.qm() > 1 }
    }

    /// The scrambling bits of one symbol, changed so that a plain XOR keeps its placeholders.
    #[inline]
    pub const fn scrambler(self, c: u8) -> u8 {
        (if self.y { c & !2 | (c & 1) << 1 } else { c }) & !self.x
    }
}

/// Encodes the lowest `len` bits of `bits`, 1 to 11, into the first `e` bits of `out`, zero-padded to a word.
///
/// # Panics
/// If `out` is too short.
#[inline]
pub fn encode(bits: u16, len: usize, modulation: Modulation, e: usize, out: &mut [u64]) {
    let out = &mut out[..e.div_ceil(64)];
    let bits = bits & low_mask(len) as u16;
    if len > 2 {
        let word = u64::from(codeword(bits)) * (1 << 32 | 1);
        if let Some((last, whole)) = out.split_last_mut() {
            whole.fill(word);
            *last = word & u64::MAX >> (e.wrapping_neg() % 64);
        }
    } else {
        encode_one_or_two(bits.into(), len, modulation, e, out);
    }
}

fn encode_one_or_two(bits: u128, len: usize, modulation: Modulation, e: usize, out: &mut [u64]) {
    // Both tables read the cycle c0 c1 c2 into the first two bits of each symbol; with one bit, all three are c0.
    let (qm, x) = (modulation.qm(), u128::from(Placeholders::of(len, modulation).x));
    let cycle = 0b1001 * if len == 1 { 7 * bits } else { bits | ((bits ^ bits >> 1) & 1) << 2 };
    let used = qm.min(2);
    let symbol = |i: usize| (cycle >> (i * used) & ((1 << used) - 1) | x) << (i * qm);
    let (mut pattern, mut period) = (symbol(0) | symbol(1) | symbol(2), 3 * qm);
    while period < 128 {
        pattern |= pattern << period;
        period *= 2;
    }
    let (step, mut phase) = (64 % (3 * qm), 0);
    for (index, word) in out.iter_mut().enumerate() {
        *word = (pattern >> phase) as u64 & low_mask(e - 64 * index);
        phase += step;
        phase -= if phase >= 3 * qm { 3 * qm } else { 0 };
    }
}

#[cfg(test)]
mod tests {
    use nrul_core::BitArray;

    use super::*;

    #[test]
    fn one_and_two_bits_follow_their_tables() {
        let rows = [(1, "a", "abc"), (2, "aa", "abcabc"), (4, "aaxx", "abxxcaxxbcxx")];
        let rows =
            rows.into_iter().chain([(6, "aaxxxx", "abxxxxcaxxxxbcxxxx"), (8, "aaxxxxxx", "abxxxxxxcaxxxxxxbcxxxxxx")]);
        for (qm, one, two) in rows {
            for (len, row, bits) in (0..4).flat_map(|bits| [(1, one, bits & 1), (2, two, bits)]) {
                let (a, b) = (bits & 1 == 1, bits & 2 == 2);
                let value = |letter: u8| [a, b, a ^ b].get(usize::from(letter - b'a')).copied().unwrap_or(true);
                let expected: BitArray<5> = row.bytes().cycle().take(264).map(value).collect();
                let mut out = [u64::MAX; 5];
                encode(bits, len, Modulation::from_qm(qm).unwrap(), 264, &mut out);
                assert_eq!(&out, expected.words(), "{len} bits at order {qm}");
            }
        }
    }

    #[test]
    fn the_block_code_sums_its_basis_and_has_distance_ten() {
        for bits in 1..2048u16 {
            let sum = (0..MAX_BITS).filter(|k| bits >> k & 1 == 1).fold(0, |sum, k| sum ^ BASIS[k]);
            let mut out = [0; 2];
            encode(bits, 11, Modulation::Qpsk, 72, &mut out);
            assert_eq!(out, [u64::from(sum) << 32 | u64::from(sum), u64::from(sum as u8)]);
            assert!(sum.count_ones() >= 10);
        }
    }
}
