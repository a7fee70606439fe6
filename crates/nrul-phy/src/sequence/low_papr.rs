//! Low-PAPR sequences of type 1 (TS 38.211 5.2.2).

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;

use nrul_core::Cf32;
use num_complex::Complex64;

use super::low_papr_tables::{PHI_6, PHI_12, PHI_18, PHI_24};

/// Sequence groups.
pub const GROUPS: usize = 30;

/// exp(j 2 pi i / 24): the cyclic shifts in eighths of a turn and those in twelfths.
pub(crate) static TWENTY_FOURTHS: [Cf32; 24] = {
    let cosines = [1.0, 0.965_925_8, 0.866_025_4, FRAC_1_SQRT_2, 0.5, 0.258_819_04, 0.0];
    let (mut roots, mut i) = ([Cf32::ZERO; 24], 0);
    while i < 24 {
        roots[i] =
            if i < 6 { Cf32::new(cosines[i], cosines[6 - i]) } else { Cf32::new(-roots[i - 6].im, roots[i - 6].re) };
        i += 1;
    }
    roots
};

/// Writes the base sequence of group `u` and number `v`, times `amplitude`, at the length of `out`.
///
/// Sequences shorter than 72 have one number, and ignore `v`.
///
/// # Panics
/// If the length is not a positive multiple of 6, or `u` is not below 30.
pub fn base_sequence(u: usize, v: bool, amplitude: f32, out: &mut [Cf32]) {
    let len = out.len();
    assert!(len > 0 && len.is_multiple_of(6) && u < GROUPS);
    let phi: &[i8] = match len {
        6 => &PHI_6[u],
        12 => &PHI_12[u],
        18 => &PHI_18[u],
        24 => &PHI_24[u],
        30 => {
            let mut whole = [Cf32::ZERO; 31];
            zadoff_chu(u + 1, amplitude, &mut whole);
            return out.copy_from_slice(&whole[1..]);
        }
        _ => {
            let n_zc = largest_prime_below(len);
            let twice_q_bar = 2 * n_zc * (u + 1) / 31;
            let nearest = twice_q_bar.div_ceil(2);
            let step = usize::from(v && len >= 72);
            let q = if twice_q_bar.is_multiple_of(2) { nearest + step } else { nearest - step };
            zadoff_chu(q, amplitude, &mut out[..n_zc]);
            return out.copy_within(..len - n_zc, n_zc);
        }
    };
    for (element, &phi) in out.iter_mut().zip(phi) {
        *element = TWENTY_FOURTHS[3 * (phi & 7) as usize] * amplitude;
    }
}

/// The base sequence of one PRB with the cyclic shift alpha = 2 pi `shift` / 12.
#[inline]
pub fn one_prb(u: usize, shift: usize) -> [Cf32; 12] {
    std::array::from_fn(|n| TWENTY_FOURTHS[(3 * (PHI_12[u][n] & 7) as usize + 2 * shift * n) % 24])
}

/// Applies the cyclic shift alpha = 2 pi `shift` / 24 to a base sequence.
#[inline]
pub fn cyclic_shift(shift: usize, sequence: &mut [Cf32]) {
    let period: [Cf32; 24] = std::array::from_fn(|n| TWENTY_FOURTHS[shift * n % 24]);
    for chunk in sequence.chunks_mut(24) {
        for (element, phase) in chunk.iter_mut().zip(&period) {
            *element *= phase;
        }
    }
}

/// Writes `amplitude` exp(-j pi q m (m + 1) / N), where N is the length of `out`, an odd prime.
///
/// The phase is quadratic, so two products make each element; in double precision their error stays below 1e-9.
pub(crate) fn zadoff_chu(q: usize, amplitude: f32, out: &mut [Cf32]) {
    let len = out.len();
    let growth = Complex64::cis(-TAU * q as f64 / len as f64);
    let (mut value, mut step) = (Complex64::new(amplitude.into(), 0.0), growth);
    for m in 0..len.div_ceil(2) {
        out[m] = Cf32::new(value.re as f32, value.im as f32);
        out[len - 1 - m] = out[m];
        value *= step;
        step *= growth;
    }
}

/// For a limit above 9.
fn largest_prime_below(limit: usize) -> usize {
    let is_prime = |n: &u32| (3..=n.isqrt()).step_by(2).all(|divisor| !n.is_multiple_of(divisor));
    (3..=(limit as u32 - 2) | 1).rev().step_by(2).find(is_prime).unwrap_or(3) as usize
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn long_sequences_follow_the_formula() {
        for (len, n_zc) in [(36, 31), (72, 71), (126, 113), (1632, 1627), (3240, 3229)] {
            for (u, v) in (0..GROUPS).flat_map(|u| [(u, false), (u, len >= 72)]) {
                let q_bar = n_zc as f64 * (u + 1) as f64 / 31.0;
                let q = (q_bar + 0.5).floor() + f64::from(v) * (-1f64).powi((2.0 * q_bar) as i32);
                let mut out = vec![Cf32::ZERO; len];
                base_sequence(u, v, 2.0, &mut out);
                for (n, element) in out.iter().enumerate() {
                    let m = (n % n_zc) as f64;
                    let exact = 2.0 * Complex64::cis(-PI * q * m * (m + 1.0) / n_zc as f64);
                    assert!((element - Cf32::new(exact.re as f32, exact.im as f32)).norm() < 1e-6, "{len} {u} {n}");
                }
            }
        }
    }

    #[test]
    fn the_shifts_of_one_prb_are_orthogonal() {
        for (u, shift) in (0..GROUPS).flat_map(|u| (1..12).map(move |shift| (u, shift))) {
            let mut shifted = [Cf32::ZERO; 12];
            base_sequence(u, false, 1.0, &mut shifted);
            cyclic_shift(2 * shift, &mut shifted);
            let against = |other| one_prb(u, other).iter().zip(shifted).map(|(a, b)| a * b.conj()).sum::<Cf32>();
            assert!(against(0).norm() < 1e-5 && (against(shift) - 12.0).norm() < 1e-5);
        }
    }
}
