//! The modulation mapper (TS 38.211 5.1), from the points of [`super::scrambling`].
#![allow(unsafe_code)]

use nrul_core::simd::{Level, dispatch};
use nrul_core::{Cf32, Modulation};

/// The bytes that may be read past the last point.
pub(crate) const SPARE: usize = 32;

/// The level of one axis for each value of its four bits of a point.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct Constellation([f32; 16]);

/// The levels of 2, 4, 6 and 8 bits a symbol, as odd integers.
const LEVELS: [[f32; 16]; 4] = {
    let (mut levels, mut i) = ([[0.0; 16]; 4], 0);
    while i < 64 {
        let (depth, bits) = (i / 16, i % 16);
        // The formulas nest from the last bit outwards: 2 - (1 - 2 b), then 4 - (1 - 2 b)(...), and so on.
        let (mut level, mut step) = (1, 1);
        while step <= depth {
            level = (1 << step) + if bits >> (depth - step) & 1 == 1 { level } else { -level };
            step += 1;
        }
        levels[depth][bits] = if bits < 8 { level } else { -level } as f32;
        i += 1;
    }
    levels
};

impl Constellation {
    /// The constellation with the root mean square `amplitude`.
    #[inline]
    pub(crate) fn new(modulation: Modulation, amplitude: f32) -> Self {
        let depth = (modulation.qm() - 1) / 2;
        let unit = amplitude / [2f32, 10.0, 42.0, 170.0][depth].sqrt();
        let mut levels = LEVELS[depth];
        for level in levels.iter_mut() {
            *level *= unit;
        }
        Self(levels)
    }

    /// Fills `out` from every `layers`-th point (layer mapping, 6.3.1.3). `points` has [`SPARE`] bytes after the last.
    #[inline]
    pub(crate) fn map(&self, level: Level, points: &[u8], layers: usize, out: &mut [Cf32]) {
        // SAFETY: each kernel needs only the instructions of its level.
        dispatch!(level, unsafe {
            Neon if out.len() >= 4 => neon::map(&self.0, points, layers, out),
            Avx512 if out.len() >= 8 => x86::avx512(&self.0, points, layers, out),
            Avx2 if out.len() >= 4 => x86::avx2(&self.0, points, layers, out),
        } else {
            self.portable(points, layers, out)
        })
    }

    fn portable(&self, points: &[u8], layers: usize, out: &mut [Cf32]) {
        let value = |point: u8| Cf32::new(self.0[usize::from(point % 16)], self.0[usize::from(point / 16)]);
        if layers == 1 {
            for (out, &point) in out.iter_mut().zip(points) {
                *out = value(point);
            }
        } else {
            for (out, element) in out.iter_mut().zip(points.chunks_exact(layers)) {
                *out = value(element[0]);
            }
        }
    }
}

/// Makes `N` values at a time, each `step` from the `WINDOW` bytes at its first point. The stores are aligned;
/// the first and the last overlap their neighbours.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn in_steps<const N: usize, const WINDOW: usize>(
    points: &[u8],
    layers: usize,
    out: &mut [Cf32],
    step: impl Fn([u8; WINDOW]) -> [Cf32; N],
) {
    assert!(out.len() >= N && layers <= super::MAX_LAYERS && (out.len() - N) * layers + WINDOW <= points.len());
    let (skip, last) = ((out.as_ptr().addr() / size_of::<Cf32>()).wrapping_neg() % N, out.len() - N);
    // SAFETY: each index is that of `N` values inside `out`, so it is at most `last`, whose window was checked.
    let at = |index: usize| step(unsafe { points.as_ptr().add(index * layers).cast::<[u8; WINDOW]>().read() });
    out[..N].copy_from_slice(&at(0));
    let (pairs, odd) = out[skip..].as_chunks_mut::<N>().0.as_chunks_mut::<2>();
    if let [out] = odd {
        *out = at(skip + 2 * N * pairs.len());
    }
    for (i, pair) in pairs.iter_mut().enumerate() {
        pair[0] = at(skip + 2 * N * i);
        pair[1] = at(skip + 2 * N * i + N);
    }
    out[last..].copy_from_slice(&at(last));
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;

    use bytemuck::cast;

    use super::{Cf32, in_steps};

    /// Each byte of the output is looked up among the 64 bytes of the levels.
    #[target_feature(enable = "neon")]
    pub(crate) fn map(levels: &[f32; 16], points: &[u8], layers: usize, out: &mut [Cf32]) {
        let table: uint8x16x4_t = cast(*levels);
        let copies = |point: usize| [(point * layers) as u8; 8];
        let picks: [uint8x16_t; 2] = cast([0, 1, 2, 3].map(copies));
        // The four bits of I, and those of Q, become bits 2 to 5 of an index.
        let shifts: int8x16_t = cast([[2i8; 4], [-2; 4], [2; 4], [-2; 4]]);
        let bytes_of_a_level: uint8x16_t = cast([[0u8, 1, 2, 3]; 4]);

        let two_values = |points, picks| {
            let level = vshlq_u8(vqtbl1q_u8(points, picks), shifts);
            vqtbl4q_u8(table, vbslq_u8(vdupq_n_u8(0b11_1100), level, bytes_of_a_level))
        };
        in_steps::<4, 16>(points, layers, out, |points| {
            cast([two_values(cast(points), picks[0]), two_values(cast(points), picks[1])])
        });
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{Cf32, in_steps};

    #[target_feature(enable = "avx2")]
    pub(crate) fn avx2(levels: &[f32; 16], points: &[u8], layers: usize, out: &mut [Cf32]) {
        // Shifting the four bits to the top gives the sign. The other three come along, so the table cancels them.
        let indices = _mm256_slli_epi32::<28>(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
        let magnitudes = _mm256_xor_si256(cast::<_, [__m256i; 2]>(*levels)[0], indices);
        let values =
            |bits| cast(_mm256_xor_si256(_mm256_permutevar8x32_epi32(magnitudes, bits), _mm256_slli_epi32::<28>(bits)));
        if layers == 1 {
            let shifts = _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28);
            in_steps::<4, 4>(points, 1, out, |points| {
                values(_mm256_srlv_epi32(_mm256_set1_epi32(cast(points)), shifts))
            });
        } else {
            // The point goes to the second byte of both its lanes; a product then shifts it, which spares the shifters.
            let picks =
                _mm256_mullo_epi16(_mm256_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3), _mm256_set1_epi32((layers as i32) << 8));
            in_steps::<4, 16>(points, layers, out, |points| {
                let own = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(cast(points)), picks);
                values(_mm256_mulhi_epu16(own, _mm256_set1_epi64x(16 << 32 | 256)))
            });
        }
    }

    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
    pub(crate) fn avx512(levels: &[f32; 16], points: &[u8], layers: usize, out: &mut [Cf32]) {
        let values =
            |shifts, bits| cast(_mm512_permutexvar_ps(_mm512_multishift_epi64_epi8(shifts, bits), cast(*levels)));
        if layers == 1 {
            let shifts = _mm512_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 60);
            in_steps::<8, 8>(points, 1, out, |points| values(shifts, _mm512_set1_epi64(cast(points))));
        } else {
            let picks = _mm512_mullo_epi16(_mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7), _mm512_set1_epi64(layers as i64));
            in_steps::<8, 32>(points, layers, out, |points| {
                let own = _mm512_permutexvar_epi8(picks, _mm512_zextsi256_si512(cast(points)));
                values(_mm512_set1_epi64(4 << 32), own)
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_maps_as_the_portable_one() {
        let mut rng = fastrand::Rng::with_seed(19);
        for _ in 0..500 {
            let constellation = Constellation::new(*rng.choice(Modulation::ALL).unwrap(), 0.7);
            let layers = rng.usize(1..=4);
            let len = rng.usize(..50);
            let skipped = rng.usize(..8);
            let mut points = vec![0; len * layers + SPARE];
            rng.fill(&mut points);

            let mapped = |level| {
                let mut out = vec![Cf32::ZERO; skipped + len];
                constellation.map(level, &points, layers, &mut out[skipped..]);
                out
            };
            assert!(Level::available().all(|level| mapped(level) == mapped(Level::PORTABLE)), "{len} of {layers}");
        }
    }
}
