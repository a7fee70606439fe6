//! The spectrum of a preamble (TS 38.211 6.3.3.1).

use std::f64::consts::TAU;

use nrul_core::Cf32;
use num_complex::Complex64;

use super::cyclic_shift::Preamble;

/// Visits y_u,v(k) `amplitude` / sqrt(L_RA).
///
/// The DFT of a Zadoff-Chu sequence is another: y_u(k) = y_u(0) conj(x_u(k / u)), with the division modulo L_RA.
pub(super) fn spectrum(preamble: &Preamble, amplitude: f64, mut visit: impl FnMut(usize, Cf32)) {
    let &Preamble { l_ra, u, shift } = preamble;
    let turn = |steps: usize| Complex64::cis(TAU * (steps % l_ra) as f64 / l_ra as f64);
    // At k = u m the phase, in steps of a turn over L_RA, is u m (m + 1) / 2 + u m C_v: quadratic in m.
    let quadratic = |step: Complex64| {
        let growth = turn(u);
        std::iter::successors(Some((Complex64::ONE, step)), move |(value, step)| Some((value * step, step * growth)))
            .map(|(value, _)| value)
            .take(l_ra)
    };
    let scale = quadratic(turn(u)).sum::<Complex64>().conj() * amplitude / (l_ra as f64).sqrt();
    let mut k = 0;
    for value in quadratic(turn(u * (1 + shift))).map(|value| value * scale) {
        visit(k, Cf32::new(value.re as f32, value.im as f32));
        k = if k + u < l_ra { k + u } else { k + u - l_ra };
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn the_closed_form_is_the_dft_of_the_shifted_root() {
        for (l_ra, u, shift) in [(139, 1, 0), (139, 77, 46), (839, 710, 419)] {
            spectrum(&Preamble { l_ra, u, shift }, 1.0, |k, value| {
                let term = |m: usize| {
                    let i = (m + shift) % l_ra;
                    Complex64::cis(-PI * (u * i * (i + 1) + 2 * m * k) as f64 / l_ra as f64)
                };
                let exact = (0..l_ra).map(term).sum::<Complex64>() / (l_ra as f64).sqrt();
                assert!((value - Cf32::new(exact.re as f32, exact.im as f32)).norm() < 1e-5, "u {u}, k {k}");
            });
        }
    }
}
