//! The pseudo-random sequence c(n) of TS 38.211 5.2.1, a word at a time.
//!
//! Squaring a polynomial over GF(2) only spreads its taps, so a recurrence between bits also holds between bits that
//! are 2^k apart, and so between whole words and whole vectors.

/// The taps of x_1 and x_2 below D^31.
const TAPS: [u32; 2] = [0b1001, 0b1111];
const N_C: usize = 1600;

/// x(n + `distance`) is the sum of the x(n + i) for which bit i of the result is set.
const fn advance(taps: u32, mut power: u32, mut distance: usize) -> u32 {
    while distance > 0 {
        power = (power << 1 & 0x7fff_ffff) ^ (taps * (power >> 30));
        distance -= 1;
    }
    power
}

/// The 128 bits from N_c of the m-sequence that starts with `init`.
const fn window(taps: u32, init: u32) -> u128 {
    let (mut power, mut bits, mut n) = (advance(taps, 1, N_C), 0, 0);
    while n < 128 {
        bits |= ((power & init).count_ones() as u128 & 1) << n;
        power = advance(taps, power, 1);
        n += 1;
    }
    bits
}

const X1_START: u128 = window(TAPS[0], 1);

/// x_2 is linear in c_init: its first window for each value of each four bits.
static X2_START: [[u128; 16]; 8] = {
    let (mut table, mut bit) = ([[0; 16]; 8], 0);
    while bit < 31 {
        let (bits, mut value) = (window(TAPS[1], 1 << bit), 0);
        while value < 16 {
            table[bit / 4][value] ^= bits * (value as u128 >> (bit % 4) & 1);
            value += 1;
        }
        bit += 1;
    }
    table
};

/// D^(64 x digit x 64^place) for both m-sequences: jumps by whole words, in base 64.
static JUMPS: [[[u32; 2]; 64]; 5] = {
    const fn multiply(taps: u32, a: u32, b: u32) -> u32 {
        if b == 0 { 0 } else { (a * (b & 1)) ^ multiply(taps, advance(taps, a, 1), b >> 1) }
    }
    let (mut table, mut i) = ([[[1; 2]; 64]; 5], 0);
    let mut unit = [advance(TAPS[0], 1, 64), advance(TAPS[1], 1, 64)];
    while i < 5 * 64 {
        let last = table[i / 64][i % 64];
        let next = [multiply(TAPS[0], last[0], unit[0]), multiply(TAPS[1], last[1], unit[1])];
        i += 1;
        if i % 64 == 0 { unit = next } else { table[i / 64][i % 64] = next }
    }
    table
};

/// The sum of `bits` shifted down by each tap of m-sequence `WHICH`, the taps being `spread` apart.
#[inline(always)]
fn feedback<const WHICH: usize>(bits: u128, spread: u32) -> u64 {
    let tap = |i: u32| (bits >> (i * spread)) as u64;
    if WHICH == 0 { tap(0) ^ tap(3) } else { tap(0) ^ tap(1) ^ tap(2) ^ tap(3) }
}

/// The 64 bits that follow a window of 128: x(n + 124) from x(n + 4 i).
///
/// The halves are summed apart, because shifts across two words are slow on some processors.
#[inline(always)]
fn following<const WHICH: usize>(window: u128) -> u64 {
    let (low, high) = (window as u64, (window >> 64) as u64);
    if WHICH == 0 {
        (low ^ low >> 12) >> 4 ^ (high ^ high << 12) << 48
    } else {
        let (low, high) = (low ^ low >> 4, high ^ high << 4);
        (low ^ low >> 8) >> 4 ^ (high ^ high << 8) << 48
    }
}

/// The window `jump` later.
fn jumped<const WHICH: usize>(window: u128, jump: u32) -> u128 {
    let sum = (0..31).fold(0, |sum, i| sum ^ (window >> i) as u64 & u64::from(jump >> i & 1).wrapping_neg());
    // 64 bits give the next 56 with the taps two apart, and those the rest.
    let mut window = u128::from(sum);
    window |= u128::from(feedback::<WHICH>(window >> 2, 2) << 8 >> 8) << 64;
    window | u128::from(feedback::<WHICH>(window >> 58, 2)) << 120
}

/// A place in the Gold sequence. c(n) is bit n % 64 of word n / 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gold {
    x1: u128,
    x2: u128,
}

impl Gold {
    /// The sequence from c(0). `c_init` is taken modulo 2^31.
    #[inline]
    pub fn new(c_init: u32) -> Self {
        let digits = X2_START.iter().enumerate();
        Self { x1: X1_START, x2: digits.fold(0, |sum, (i, table)| sum ^ table[(c_init >> (4 * i) & 15) as usize]) }
    }

    /// The sequence from c(`n`), in a time that grows with the logarithm of `n`.
    #[inline]
    pub fn at(c_init: u32, n: usize) -> Self {
        let mut gold = Self::new(c_init);
        gold.skip(n);
        gold
    }

    /// Moves on by `bits`.
    #[inline]
    pub fn skip(&mut self, bits: usize) {
        match bits / 64 {
            words @ ..12 => {
                for _ in 0..words {
                    _ = self.next_word();
                }
            }
            words => self.jump(words),
        }
        if !bits.is_multiple_of(64) {
            self.next_bits(bits % 64);
        }
    }

    fn jump(&mut self, words: usize) {
        let words = words % 0x7fff_ffff;
        let halves = [words / 2, words.div_ceil(2)];
        let parts = if words < 1 << 30 { std::slice::from_ref(&words) } else { &halves[..] };
        for (place, jumps) in JUMPS.iter().enumerate() {
            for digit in parts.iter().map(|words| words >> (6 * place) & 63).filter(|&digit| digit > 0) {
                *self = Self { x1: jumped::<0>(self.x1, jumps[digit][0]), x2: jumped::<1>(self.x2, jumps[digit][1]) };
            }
        }
    }

    /// The next 64 bits.
    #[inline(always)]
    pub fn next_word(&mut self) -> u64 {
        self.next_bits(64)
    }

    /// The next `count` bits, 1 to 64, first bit lowest.
    #[inline(always)]
    pub fn next_bits(&mut self, count: usize) -> u64 {
        let bits = (self.x1 ^ self.x2) as u64 & u64::MAX >> (64 - count);
        self.x1 = self.x1 >> count | u128::from(following::<0>(self.x1)) << (128 - count);
        self.x2 = self.x2 >> count | u128::from(following::<1>(self.x2)) << (128 - count);
        bits
    }

    /// Adds the next bits to `words`.
    #[inline]
    pub fn scramble(&mut self, words: &mut [u64]) {
        for word in words.iter_mut() {
            *word ^= self.next_word();
        }
    }

    /// Fills `words` with the next bits. Inside `Level::vectorize`, a long fill uses that level's vectors.
    #[inline(always)]
    pub fn fill(mut self, words: &mut [u64]) {
        let len = words.len();
        for word in &mut words[..len.min(62)] {
            *word = self.next_word();
        }
        if len > 62 {
            extend::<1>(&mut words[..len.min(124)], 62);
            extend::<2>(&mut words[..len.min(248)], 62);
            extend::<4>(&mut words[..len.min(496)], 62);
            extend::<8>(words, 62);
            extend::<1>(words, (len & !7).max(62));
        }
    }
}

/// Continues c from block `from`, in blocks of `N` words, by the product of both polynomials.
#[inline(always)]
fn extend<const N: usize>(words: &mut [u64], from: usize) {
    let blocks = words.as_chunks_mut::<N>().0;
    for n in from..blocks.len() {
        let c = &mut blocks[n - 62..=n];
        let mut sum = c[0];
        for tap in [1, 2, 4, 5, 6, 32, 33] {
            for i in 0..N {
                sum[i] ^= c[tap][i];
            }
        }
        c[62] = sum;
    }
}

#[cfg(test)]
mod tests {
    use nrul_core::bits::read_word;
    use nrul_core::simd::Level;

    use super::*;

    fn literal(c_init: u32, words: usize) -> Vec<u64> {
        let [mut x1, mut x2] = [1, c_init].map(|init| (0..31).map(|n| u64::from(init >> n & 1)).collect::<Vec<_>>());
        for n in 0..N_C + 64 * words {
            x1.push(x1[n + 3] ^ x1[n]);
            x2.push(x2[n + 3] ^ x2[n + 2] ^ x2[n + 1] ^ x2[n]);
        }
        (0..words).map(|w| (0..64).map(|i| (x1[N_C + 64 * w + i] ^ x2[N_C + 64 * w + i]) << i).sum()).collect()
    }

    #[test]
    fn words_and_jumps_equal_the_shift_registers() {
        let mut rng = fastrand::Rng::with_seed(6);
        for _ in 0..4 {
            let c_init = rng.u32(..);
            let expected = literal(c_init, 6000);
            for level in Level::available().cycle().take(150) {
                let (from, len) = (rng.usize(..300_000) >> rng.u32(..12), rng.usize(..1200) >> rng.u32(..4));
                let mut words = vec![0; len];
                level.vectorize(|| Gold::at(c_init, from).fill(&mut words));
                assert!(words.iter().enumerate().all(|(i, &word)| word == read_word(&expected, from + 64 * i)));
            }
            assert_eq!(Gold::at(c_init, 0x7fff_ffff), Gold::new(c_init));
        }
    }
}
