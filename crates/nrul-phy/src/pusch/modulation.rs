//! The modulation mapper (TS 38.211 5.1), from the points of [`super::scrambling`].
#![allow(unsafe_code)]

use nrul_core::simd::{Isa, Level};
use nrul_core::{Cf32, Modulation};

/// The level of one axis for each value of its four bits of a point.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(super) struct Constellation([f32; 16]);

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
    pub(super) fn new(modulation: Modulation, amplitude: f32) -> Self {
        let depth = (modulation.qm() - 1) / 2;
        let unit = amplitude / [2f32, 10.0, 42.0, 170.0][depth].sqrt();
        let mut levels = LEVELS[depth];
        levels.iter_mut().for_each(|level| *level *= unit);
        Self(levels)
    }

    /// Maps the first points to `out`.
    #[inline]
    pub(super) fn map(&self, level: Level, points: &[u8], out: &mut [Cf32]) {
        let points = &points[..out.len()];
        match level.isa() {
            // SAFETY: a `Level` holds only an instruction set that was detected.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 if out.len() >= 8 => unsafe { x86::avx512(&self.0, points, out) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 if out.len() >= 4 => unsafe { x86::avx2(&self.0, points, out) },
            _ => self.portable(points, out),
        }
    }

    fn portable(&self, points: &[u8], out: &mut [Cf32]) {
        for (out, &point) in out.iter_mut().zip(points) {
            *out = Cf32::new(self.0[usize::from(point % 16)], self.0[usize::from(point / 16)]);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::Cf32;

    /// Maps `N` points at a time with aligned stores. The first and the last step overlap their neighbours.
    #[inline(always)]
    fn in_steps<const N: usize>(points: &[u8], out: &mut [Cf32], step: impl Fn([u8; N]) -> [Cf32; N]) {
        if let (Some(points), Some(out)) = (points.first_chunk(), out.first_chunk_mut()) {
            *out = step(*points);
        }
        let skip = (out.as_ptr().addr() / size_of::<Cf32>()).wrapping_neg() % N;
        for (points, out) in points[skip..].as_chunks().0.iter().zip(out[skip..].as_chunks_mut().0) {
            *out = step(*points);
        }
        if let (Some(points), Some(out)) = (points.last_chunk(), out.last_chunk_mut()) {
            *out = step(*points);
        }
    }

    #[target_feature(enable = "avx2")]
    pub(super) fn avx2(levels: &[f32; 16], points: &[u8], out: &mut [Cf32]) {
        // Shifting the four bits to the top gives the sign. The other three come along, so the table cancels them.
        let magnitudes = _mm256_xor_si256(
            cast::<_, [__m256i; 2]>(*levels)[0],
            _mm256_slli_epi32::<28>(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7)),
        );
        let shifts = _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28);
        in_steps::<4>(points, out, |points| {
            let bits = _mm256_srlv_epi32(_mm256_set1_epi32(i32::from_le_bytes(points)), shifts);
            cast(_mm256_xor_si256(_mm256_permutevar8x32_epi32(magnitudes, bits), _mm256_slli_epi32::<28>(bits)))
        });
    }

    #[target_feature(enable = "avx512f,avx512vbmi")]
    pub(super) fn avx512(levels: &[f32; 16], points: &[u8], out: &mut [Cf32]) {
        let (levels, shifts) =
            (cast(*levels), _mm512_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 60));
        in_steps::<8>(points, out, |points| {
            let bits = _mm512_multishift_epi64_epi8(shifts, _mm512_set1_epi64(i64::from_le_bytes(points)));
            cast(_mm512_permutexvar_ps(bits, levels))
        });
    }
}
