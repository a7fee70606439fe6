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
    for (m, value) in quadratic(turn(u * (1 + shift))).map(|value| value * scale).enumerate() {
        visit(u * m % l_ra, Cf32::new(value.re as f32, value.im as f32));
    }
}
