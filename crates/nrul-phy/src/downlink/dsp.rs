//! Small complex arithmetic that the downlink's estimators share.

use std::f64::consts::TAU;

use nrul_core::Cf32;

/// exp(j 2 pi `turns`).
#[inline]
pub(super) fn phasor(turns: f64) -> Cf32 {
    Cf32::cis((TAU * (turns - turns.round())) as f32)
}

/// The angle of `value` in turns, from -1/2 to 1/2.
#[inline]
pub(super) fn turns(value: Cf32) -> f64 {
    f64::from(value.arg()) / TAU
}

/// Fills `out` with `first` x exp(j 2 pi `step` n).
#[inline(always)]
pub(super) fn ramp(first: Cf32, step: f64, out: &mut [Cf32]) {
    // Doubling keeps rounding errors to the logarithm of the length, and the products independent.
    let mut done = 1;
    let mut jump = num_complex::Complex64::cis(TAU * step);
    out[0] = first;
    while done < out.len() {
        let (head, tail) = out.split_at_mut(done);
        let factor = Cf32::new(jump.re as f32, jump.im as f32);
        let len = done.min(tail.len());
        tail[..len].copy_from_slice(&head[..len]);
        for value in &mut tail[..len] {
            *value *= factor;
        }
        jump *= jump;
        done *= 2;
    }
}

/// The sum of a conj(b).
#[inline(always)]
pub(super) fn inner(a: &[Cf32], b: &[Cf32]) -> Cf32 {
    let len = a.len().min(b.len());
    let (a, a_rest) = a[..len].as_chunks::<8>();
    let (b, b_rest) = b[..len].as_chunks::<8>();
    let mut lanes = [Cf32::ZERO; 8];
    for (a, b) in a.iter().zip(b) {
        for i in 0..8 {
            lanes[i] += a[i] * b[i].conj();
        }
    }
    lanes.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b.conj())).sum()
}

/// The sum of |x|^2.
#[inline(always)]
pub(super) fn energy(values: &[Cf32]) -> f32 {
    let (chunks, rest) = bytemuck::cast_slice::<_, f32>(values).as_chunks::<16>();
    let mut lanes = [0.0; 16];
    for chunk in chunks {
        for i in 0..16 {
            lanes[i] += chunk[i] * chunk[i];
        }
    }
    lanes.into_iter().chain(rest.iter().map(|x| x * x)).sum()
}
