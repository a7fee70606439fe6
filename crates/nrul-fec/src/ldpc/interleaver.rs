//! Bit interleaving (TS 38.212 5.4.2.2) as a bit-matrix transpose: Q_m rows of bits in, a byte for each symbol out.
#![allow(unsafe_code)]

use nrul_core::Modulation;
use nrul_core::simd::{Level, dispatch};

/// The most symbols that are made at once, and so the most that are written past the last.
pub(super) const BATCH: usize = 512;

/// Makes `symbols` labels from the bits e that begin at bit `start`. Bit i of label j is e(i x `symbols` + j).
///
/// `labels` has [`BATCH`] bytes to spare, and `bits` as many bits and a word.
pub(super) fn interleave(
    level: Level,
    modulation: Modulation,
    bits: &[u64],
    start: usize,
    symbols: usize,
    labels: &mut [u8],
) {
    let kernel = match modulation.qm() {
        1 => interleave_planes::<1>,
        2 => interleave_planes::<2>,
        4 => interleave_planes::<4>,
        6 => interleave_planes::<6>,
        _ => interleave_planes::<8>,
    };
    kernel(level, bits, start, symbols, labels);
}

fn interleave_planes<const QM: usize>(level: Level, bits: &[u64], start: usize, symbols: usize, labels: &mut [u8]) {
    // SAFETY: each kernel needs only the instructions of its level.
    dispatch!(level, unsafe {
        Neon => neon::interleave::<QM>(bits, start, symbols, labels),
        Avx512 => x86::avx512::<QM>(bits, start, symbols, labels),
        Avx2 => x86::avx2::<QM>(bits, start, symbols, labels),
    } else {
        portable::<QM>(bits, start, symbols, labels)
    })
}

/// Calls `$swap!(a, b, distance, mask)` for the four pairs of rows that are `$rows` apart.
macro_rules! stage {
    ($swap:ident, 1, $($with:tt)+) => { $swap!(0, 1, $($with)+); $swap!(2, 3, $($with)+); $swap!(4, 5, $($with)+); $swap!(6, 7, $($with)+) };
    ($swap:ident, 2, $($with:tt)+) => { $swap!(0, 2, $($with)+); $swap!(1, 3, $($with)+); $swap!(4, 6, $($with)+); $swap!(5, 7, $($with)+) };
    ($swap:ident, 4, $($with:tt)+) => { $swap!(0, 4, $($with)+); $swap!(1, 5, $($with)+); $swap!(2, 6, $($with)+); $swap!(3, 7, $($with)+) };
}

fn portable<const QM: usize>(bits: &[u64], start: usize, symbols: usize, labels: &mut [u8]) {
    for (batch, out) in labels[..symbols.next_multiple_of(64)].as_chunks_mut::<64>().0.iter_mut().enumerate() {
        let mut rows = [0; 8];
        for (i, row) in rows[..QM].iter_mut().enumerate() {
            let at = start + i * symbols;
            *row = bits[at / 64 + batch] >> (at % 64) | bits[at / 64 + batch + 1] << 1 << (63 - at % 64);
        }
        macro_rules! swap {
            ($a:literal, $b:literal, $distance:literal, $mask:literal) => {
                let differ = (rows[$a] >> $distance ^ rows[$b]) & $mask;
                rows[$a] ^= differ << $distance;
                rows[$b] ^= differ;
            };
        }
        stage!(swap, 1, 1, 0x5555_5555_5555_5555);
        stage!(swap, 2, 2, 0x3333_3333_3333_3333);
        stage!(swap, 4, 4, 0x0f0f_0f0f_0f0f_0f0f);
        // Byte b of row k is now the label of symbol 8 b + k.
        stage!(swap, 1, 8, 0x00ff_00ff_00ff_00ff);
        stage!(swap, 2, 16, 0x0000_ffff_0000_ffff);
        stage!(swap, 4, 32, 0x0000_0000_ffff_ffff);
        *out = bytemuck::cast(rows.map(u64::to_le_bytes));
    }
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;

    use bytemuck::{cast, cast_slice, pod_read_unaligned};

    #[target_feature(enable = "neon")]
    pub(super) fn interleave<const QM: usize>(bits: &[u64], start: usize, symbols: usize, labels: &mut [u8]) {
        let batches = &mut labels.as_chunks_mut::<128>().0[..symbols.div_ceil(128)];
        for (batch, out) in batches.iter_mut().enumerate() {
            let mut rows = [vdupq_n_u8(0); 8];
            for (i, row) in rows[..QM].iter_mut().enumerate() {
                *row = read(bits, start + i * symbols + 128 * batch);
            }

            macro_rules! swap {
                ($a:literal, $b:literal, $distance:literal, $mask:literal) => {
                    let low = vbslq_u8(vdupq_n_u8($mask), rows[$a], vshlq_n_u8::<$distance>(rows[$b]));
                    rows[$b] = vbslq_u8(vdupq_n_u8($mask), vshrq_n_u8::<$distance>(rows[$a]), rows[$b]);
                    rows[$a] = low;
                };
            }
            stage!(swap, 1, 1, 0x55);
            stage!(swap, 2, 2, 0x33);
            stage!(swap, 4, 4, 0x0f);

            // Byte b of row k is now the label of symbol 8 b + k. Three perfect shuffles put them in that order.
            *out = cast(shuffled(shuffled(shuffled(rows))));
        }
    }

    /// The 128 bits from bit `at`.
    #[inline]
    #[target_feature(enable = "neon")]
    fn read(bits: &[u64], at: usize) -> uint8x16_t {
        let words = &bits[at / 64..][..3];
        let shift = (at % 64) as i64;
        let low = vshlq_u64(pod_read_unaligned(cast_slice(&words[..2])), vdupq_n_s64(-shift));
        let high = vshlq_u64(pod_read_unaligned(cast_slice(&words[1..])), vdupq_n_s64(64 - shift));
        vreinterpretq_u8_u64(vorrq_u64(low, high))
    }

    /// The bytes of the first four rows, alternating with those of the others.
    #[inline]
    #[target_feature(enable = "neon")]
    fn shuffled(rows: [uint8x16_t; 8]) -> [uint8x16_t; 8] {
        let mut result = rows;
        for i in 0..4 {
            result[2 * i] = vzip1q_u8(rows[i], rows[i + 4]);
            result[2 * i + 1] = vzip2q_u8(rows[i], rows[i + 4]);
        }
        result
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::{cast, cast_slice};

    /// The vectors of a row, those that begin a word later, and the row's offset in its first word.
    struct Row<'a, const BYTES: usize>(&'a [[u8; BYTES]], &'a [[u8; BYTES]], u64);

    impl<'a, const BYTES: usize> Row<'a, BYTES> {
        #[inline(always)]
        fn new(bits: &'a [u64], at: usize, batches: usize) -> Self {
            let bytes = cast_slice(&bits[at / 64..][..batches * BYTES / 8 + 1]);
            Self(&bytes.as_chunks().0[..batches], &bytes[8..].as_chunks().0[..batches], at as u64 % 64)
        }
    }

    /// `[$each; 8]` with `$i` counting: unrolled, so that the rows stay in registers.
    macro_rules! eight {
        (|$i:ident| $each:expr) => { eight!($i, $each, 0 1 2 3 4 5 6 7) };
        ($i:ident, $each:expr, $($n:literal)+) => { [$({ let $i: usize = $n; $each }),+] };
    }

    /// Interleaves eight vectors by bytes: in each 128-bit lane, result m has bytes 2 m and 2 m + 1 of all eight.
    macro_rules! weave {
        ($r:expr, $lo8:ident, $hi8:ident, $lo16:ident, $hi16:ident, $lo32:ident, $hi32:ident) => {{
            let [a, b, c, d, e, f, g, h] = $r;
            let [a, b, c, d, e, f, g, h] =
                [$lo8(a, b), $lo8(c, d), $lo8(e, f), $lo8(g, h), $hi8(a, b), $hi8(c, d), $hi8(e, f), $hi8(g, h)];
            let [a, b, c, d, e, f, g, h] = [
                $lo16(a, b),
                $lo16(c, d),
                $hi16(a, b),
                $hi16(c, d),
                $lo16(e, f),
                $lo16(g, h),
                $hi16(e, f),
                $hi16(g, h),
            ];
            [$lo32(a, b), $hi32(a, b), $lo32(c, d), $hi32(c, d), $lo32(e, f), $hi32(e, f), $lo32(g, h), $hi32(g, h)]
        }};
    }

    #[target_feature(enable = "avx2,bmi2")]
    pub(super) fn avx2<const QM: usize>(bits: &[u64], start: usize, symbols: usize, labels: &mut [u8]) {
        let batches = &mut labels.as_chunks_mut::<256>().0[..symbols.div_ceil(256)];
        let sources = eight!(|i| Row::<32>::new(bits, start + i % QM * symbols, batches.len()));
        for (batch, out) in batches.iter_mut().enumerate() {
            let mut rows = eight!(|i| if i < QM {
                let Row(low, high, shift) = sources[i];
                let high = _mm256_sllv_epi64(cast(high[batch]), cast([64 - shift; 4]));
                _mm256_or_si256(_mm256_srlv_epi64(cast(low[batch]), cast([shift; 4])), high)
            } else {
                _mm256_setzero_si256()
            });
            macro_rules! swap {
                ($a:literal, $b:literal, $distance:literal, $mask:literal) => {
                    let differ = _mm256_xor_si256(_mm256_srli_epi64::<$distance>(rows[$a]), rows[$b]);
                    let differ = _mm256_and_si256(differ, _mm256_set1_epi8($mask));
                    rows[$a] = _mm256_xor_si256(rows[$a], _mm256_slli_epi64::<$distance>(differ));
                    rows[$b] = _mm256_xor_si256(rows[$b], differ);
                };
            }
            stage!(swap, 1, 1, 0x55);
            stage!(swap, 2, 2, 0x33);
            stage!(swap, 4, 4, 0x0f);
            let woven = weave!(
                rows,
                _mm256_unpacklo_epi8,
                _mm256_unpackhi_epi8,
                _mm256_unpacklo_epi16,
                _mm256_unpackhi_epi16,
                _mm256_unpacklo_epi32,
                _mm256_unpackhi_epi32
            );
            let out = out.as_chunks_mut::<32>().0;
            for (m, &[a, b]) in woven.as_chunks::<2>().0.iter().enumerate() {
                out[m] = cast(_mm256_permute2x128_si256::<0x20>(a, b));
                out[m + 4] = cast(_mm256_permute2x128_si256::<0x31>(a, b));
            }
        }
    }

    #[target_feature(enable = "avx2,bmi2,avx512f,avx512bw,avx512vbmi2,gfni")]
    pub(super) fn avx512<const QM: usize>(bits: &[u64], start: usize, symbols: usize, labels: &mut [u8]) {
        // Undoes beforehand what weaving within lanes does to the order.
        let order: __m512i = cast::<[u16; 32], _>([
            0, 4, 8, 12, 16, 20, 24, 28, 1, 5, 9, 13, 17, 21, 25, 29, 2, 6, 10, 14, 18, 22, 26, 30, 3, 7, 11, 15, 19,
            23, 27, 31,
        ]);
        let identity = _mm512_set1_epi64(0x8040_2010_0804_0201_u64 as i64);
        let batches = &mut labels.as_chunks_mut::<512>().0[..symbols.div_ceil(512)];
        let sources = eight!(|i| Row::<64>::new(bits, start + i % QM * symbols, batches.len()));
        for (batch, out) in batches.iter_mut().enumerate() {
            // The affine instruction counts a matrix's rows from its last byte.
            let rows = eight!(|i| if 7 - i < QM {
                let Row(low, high, shift) = sources[7 - i];
                _mm512_permutexvar_epi16(
                    order,
                    _mm512_shrdv_epi64(cast(low[batch]), cast(high[batch]), cast([shift; 8])),
                )
            } else {
                _mm512_setzero_si512()
            });
            let woven = weave!(
                rows,
                _mm512_unpacklo_epi8,
                _mm512_unpackhi_epi8,
                _mm512_unpacklo_epi16,
                _mm512_unpackhi_epi16,
                _mm512_unpacklo_epi32,
                _mm512_unpackhi_epi32
            );
            for (out, matrices) in out.as_chunks_mut::<64>().0.iter_mut().zip(woven) {
                *out = cast(_mm512_gf2p8affine_epi64_epi8::<0>(identity, matrices));
            }
        }
    }
}
