//! Scrambling (TS 38.211 6.3.1.1 and 7.3.1.1): labels in, constellation points out.
//!
//! A *point* is a label with its bits sorted by axis: I in the low four bits and Q in the high four, each as
//! b(2), b(4), b(6) and, highest, the sign b(0) (or the odd bits, for Q).
#![allow(unsafe_code)]

use nrul_core::Modulation;
use nrul_core::simd::{Level, dispatch};

/// The labels that are handled at once. Lengths are whole batches, and packed bits have a batch of bytes to spare.
pub(crate) const BATCH: usize = 64;

/// Where bit i of a label lies in its point.
const PLACES: [u8; 8] = [3, 7, 0, 4, 1, 5, 2, 6];

pub(crate) const fn point(label: u8) -> u8 {
    let (mut point, mut i) = (0, 0);
    while i < 8 {
        point |= (label >> i & 1) << PLACES[i];
        i += 1;
    }
    point
}

/// The scrambled bits of a point.
pub(crate) fn label(point: u8, modulation: Modulation) -> u8 {
    // Of pi/2-BPSK, the sign of Q is the one that is never turned.
    let places = if modulation == Modulation::Pi2Bpsk { &PLACES[1..2] } else { &PLACES[..modulation.qm()] };
    places.iter().rfold(0, |label, place| label << 1 | point >> place & 1)
}

/// pi/2-BPSK is QPSK with both signs equal, and that of I turned on odd symbols (5.1.1).
const TURN_ODD: u64 = u64::from_le_bytes([0, 8, 0, 8, 0, 8, 0, 8]);

/// Gives a scrambled point the placeholders x and y of a UCI payload of 1 or 2 `bits`.
#[inline]
pub(crate) fn with_placeholders(scrambled: u8, bits: usize, modulation: Modulation) -> u8 {
    let ones = [0, 0, 0x11, 0x33, 0x77][modulation.qm() / 2];
    match bits {
        _ if modulation == Modulation::Pi2Bpsk => scrambled,
        1 => ((scrambled & 0x08) * 0x11) | ones,
        _ => scrambled | ones,
    }
}

/// Cuts packed `bits` into `labels`.
#[inline]
pub(crate) fn unpack(level: Level, modulation: Modulation, bits: &[u8], labels: &mut [u8]) {
    cut_into_labels::<false>(level, modulation, bits, labels);
}

/// Adds the packed sequence `c` to `labels`, of which the first is an even one, and leaves their points.
#[inline]
pub(crate) fn scramble(level: Level, modulation: Modulation, c: &[u8], labels: &mut [u8]) {
    cut_into_labels::<true>(level, modulation, c, labels);
}

fn cut_into_labels<const SCRAMBLE: bool>(level: Level, modulation: Modulation, bits: &[u8], labels: &mut [u8]) {
    debug_assert!(labels.len().is_multiple_of(BATCH));
    // SAFETY: each kernel needs only the instructions of its level.
    dispatch!(level, unsafe {
        Neon => neon::cut_into_labels::<SCRAMBLE>(modulation.qm(), bits, labels),
        Avx512 => x86::avx512::<SCRAMBLE>(modulation.qm(), bits, labels),
        Avx2 => x86::avx2::<SCRAMBLE>(modulation.qm(), bits, labels),
    } else {
        match modulation.qm() {
            1 => portable::<1, SCRAMBLE>(bits, labels),
            2 => portable::<2, SCRAMBLE>(bits, labels),
            4 => portable::<4, SCRAMBLE>(bits, labels),
            6 => portable::<6, SCRAMBLE>(bits, labels),
            _ => portable::<8, SCRAMBLE>(bits, labels),
        }
    })
}

fn portable<const QM: usize, const SCRAMBLE: bool>(bits: &[u8], labels: &mut [u8]) {
    const BYTES: u64 = u64::MAX / 0xff;
    let labels = labels.as_chunks_mut::<8>().0;
    for (bits, labels) in bits.as_chunks::<QM>().0[..labels.len()].iter().zip(labels) {
        let mut word = [0; 8];
        word[..QM].copy_from_slice(bits);
        let mut word = u64::from_le_bytes(word);
        for (count, each) in [(4, 1), (2, 1 | 1 << 32), (1, u64::MAX / 0xffff)] {
            let mask = ((1 << (count * QM)) - 1) * each;
            word = word & mask | (word >> (count * QM) & mask) << (count * 8);
        }
        if SCRAMBLE {
            let label = word ^ u64::from_le_bytes(*labels);
            word = (0..QM).fold(0, |point, i| point | (label >> i & BYTES) << PLACES[i]);
            word = if QM == 1 { (word | word << 4) ^ TURN_ODD } else { word };
        }
        *labels = word.to_le_bytes();
    }
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;

    use bytemuck::{cast, pod_read_unaligned};

    use super::{TURN_ODD, point};

    const COUNTING: [u8; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

    /// The point of each value of four bits of a label, when they are multiplied by `scale`.
    const fn points(scale: u8) -> [u8; 16] {
        let mut points = [0; 16];
        let mut i = 0;
        while i < 16 {
            points[i] = point(i as u8 * scale);
            i += 1;
        }
        points
    }

    #[target_feature(enable = "neon")]
    pub(super) fn cut_into_labels<const SCRAMBLE: bool>(qm: usize, bits: &[u8], labels: &mut [u8]) {
        // Each label is the top of one byte and the bottom of the next.
        let starts = vmulq_u8(cast(COUNTING), vdupq_n_u8(qm as u8));
        let first_bytes = vshrq_n_u8::<3>(starts);
        let next_bytes = vaddq_u8(first_bytes, vdupq_n_u8(1));
        let down = vnegq_s8(vreinterpretq_s8_u8(vandq_u8(starts, vdupq_n_u8(7))));
        let up = vaddq_s8(down, vdupq_n_s8(8));
        let mask = vdupq_n_u8(u8::MAX >> (8 - qm));

        // The one bit of pi/2-BPSK is both signs.
        let low_points = cast(if qm == 1 { const { points(3) } } else { const { points(1) } });
        let high_points = cast(const { points(16) });
        let turn = vreinterpretq_u8_u64(vdupq_n_u64(if qm == 1 { TURN_ODD } else { 0 }));

        for (i, labels) in labels.as_chunks_mut::<16>().0.iter_mut().enumerate() {
            let bytes = pod_read_unaligned(&bits[2 * qm * i..][..16]);
            let bottoms = vshlq_u8(vqtbl1q_u8(bytes, first_bytes), down);
            let tops = vshlq_u8(vqtbl1q_u8(bytes, next_bytes), up);
            let mut values = vandq_u8(vorrq_u8(bottoms, tops), mask);
            if SCRAMBLE {
                let scrambled = veorq_u8(values, cast(*labels));
                let low = vqtbl1q_u8(low_points, vandq_u8(scrambled, vdupq_n_u8(15)));
                let high = vqtbl1q_u8(high_points, vshrq_n_u8::<4>(scrambled));
                values = veorq_u8(vorrq_u8(low, high), turn);
            }
            *labels = cast(values);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::{cast, pod_read_unaligned};

    use super::{PLACES, TURN_ODD, point};

    /// What the kernels need for one Q_m.
    struct Tables {
        /// For each label, the two bytes that hold it, then the factor that moves it to the top of those 16 bits.
        /// The even labels come first.
        pairs: [[u8; 16]; 2],
        factors: [[u16; 8]; 2],
        /// The point of the low and of the high four bits of a label.
        points: [[u8; 16]; 2],
        /// The bytes of each eight labels, and the bit at which each begins.
        bytes: [u8; 64],
        starts: [u8; 8],
        /// Label to point, as a bit matrix with its last row first.
        matrix: [u8; 8],
        turn: u64,
    }

    static TABLES: [Tables; 5] = [tables(1), tables(2), tables(4), tables(6), tables(8)];

    const fn tables(qm: usize) -> Tables {
        let turn = if qm == 1 { TURN_ODD } else { 0 };
        let (pairs, factors, points) = ([[0; 16]; 2], [[0; 8]; 2], [[0; 16]; 2]);
        let mut t = Tables { pairs, factors, points, bytes: [0; 64], starts: [0; 8], matrix: [0; 8], turn };
        let mut i = 0;
        while i < 64 {
            t.bytes[i] = (i / 8 * qm + i % 8) as u8;
            if i < 16 {
                t.pairs[i % 2][i / 2 * 2] = (i * qm / 8) as u8;
                t.pairs[i % 2][i / 2 * 2 + 1] = (i * qm / 8 + 1) as u8;
                t.factors[i % 2][i / 2] = 1 << (8 - i * qm % 8);
                t.points[0][i] = point(if qm == 1 { i as u8 % 2 * 3 } else { i as u8 });
                t.points[1][i] = point((i as u8) << 4);
            }
            if i < 8 {
                t.starts[i] = (i * qm) as u8;
                t.matrix[7 - PLACES[i] as usize] = if i < qm { 1 << i } else { (i == 1) as u8 };
            }
            i += 1;
        }
        t
    }

    #[target_feature(enable = "avx2")]
    pub(crate) fn avx2<const SCRAMBLE: bool>(qm: usize, bits: &[u8], labels: &mut [u8]) {
        let t = &TABLES[qm / 2];
        let both = |[a, b]: [__m128i; 2]| [_mm256_broadcastsi128_si256(a), _mm256_broadcastsi128_si256(b)];
        let (pairs, factors, points) = (both(cast(t.pairs)), both(cast(t.factors)), both(cast(t.points)));
        let (mask, four) = (_mm256_set1_epi8((0xff_u16 >> (8 - qm)) as i8), _mm256_set1_epi8(15));
        let turn = _mm256_set1_epi64x(t.turn as i64);
        for (i, labels) in labels.as_chunks_mut::<32>().0.iter_mut().enumerate() {
            let bits = &bits[4 * qm * i..][..32];
            let mut v: __m256i = pod_read_unaligned(bits);
            if qm < 8 {
                v = _mm256_inserti128_si256::<1>(v, pod_read_unaligned(&bits[2 * qm..][..16]));
                let even = _mm256_mullo_epi16(_mm256_shuffle_epi8(v, pairs[0]), factors[0]);
                let odd = _mm256_mullo_epi16(_mm256_shuffle_epi8(v, pairs[1]), factors[1]);
                let odd = _mm256_and_si256(odd, _mm256_set1_epi16(-256));
                v = _mm256_and_si256(_mm256_or_si256(_mm256_srli_epi16::<8>(even), odd), mask);
            }
            if SCRAMBLE {
                v = _mm256_xor_si256(v, cast(*labels));
                let low = _mm256_shuffle_epi8(points[0], _mm256_and_si256(v, four));
                let high = _mm256_shuffle_epi8(points[1], _mm256_and_si256(_mm256_srli_epi16::<4>(v), four));
                v = _mm256_xor_si256(_mm256_or_si256(low, high), turn);
            }
            *labels = cast(v);
        }
    }

    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi,gfni")]
    pub(crate) fn avx512<const SCRAMBLE: bool>(qm: usize, bits: &[u8], labels: &mut [u8]) {
        let t = &TABLES[qm / 2];
        let (starts, matrix, turn) = (cast([t.starts; 8]), cast([t.matrix; 8]), cast([t.turn; 8]));
        let mask = _mm512_set1_epi8((0xff_u16 >> (8 - qm)) as i8);
        for (i, labels) in labels.as_chunks_mut::<64>().0.iter_mut().enumerate() {
            let v = _mm512_permutexvar_epi8(cast(t.bytes), pod_read_unaligned(&bits[8 * qm * i..][..64]));
            let v = _mm512_multishift_epi64_epi8(starts, v);
            *labels = cast(if SCRAMBLE {
                _mm512_xor_si512(_mm512_gf2p8affine_epi64_epi8::<0>(_mm512_xor_si512(v, cast(*labels)), matrix), turn)
            } else {
                _mm512_and_si512(v, mask)
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_unpacks_and_scrambles_as_the_portable_one() {
        let mut rng = fastrand::Rng::with_seed(20);
        for &modulation in Modulation::ALL {
            let mut packed = [[0; 5 * BATCH]; 2];
            rng.fill(packed.as_flattened_mut());

            let labels_and_points = |level| {
                let mut labels = [0xff; 4 * BATCH];
                unpack(level, modulation, &packed[0], &mut labels);
                let mut points = labels;
                scramble(level, modulation, &packed[1], &mut points);
                (labels, points)
            };
            for level in Level::available() {
                assert_eq!(labels_and_points(level), labels_and_points(Level::PORTABLE), "{level} {modulation:?}");
            }
        }
    }
}
