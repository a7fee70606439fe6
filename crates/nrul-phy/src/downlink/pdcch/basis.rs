//! Functions of frequency whose sum describes the channel within a span. They are orthonormal over its DM-RS.

use std::f64::consts::TAU;

/// Enough for the space that the functions span to settle.
const ITERATIONS: usize = 24;

/// One function: its value at each subcarrier.
pub(super) type Term = Vec<f64>;

fn pilots(subcarriers: usize) -> impl Iterator<Item = usize> {
    (1..subcarriers).step_by(4)
}

/// The mean of a b over the DM-RS.
fn mean_product(a: &[f64], b: &[f64]) -> f64 {
    pilots(a.len()).map(|k| a[k] * b[k]).sum::<f64>() / (a.len() / 4) as f64
}

/// Gram-Schmidt. Returns the size that each term had once the earlier ones were taken out of it.
fn orthonormalise(terms: &mut [Term]) -> Vec<f64> {
    let mut norms = Vec::new();
    for index in 0..terms.len() {
        let (earlier, rest) = terms.split_at_mut(index);
        let term = &mut rest[0];
        for earlier in earlier {
            let overlap = mean_product(term, earlier);
            for (value, earlier) in term.iter_mut().zip(earlier) {
                *value -= overlap * *earlier;
            }
        }

        let norm = mean_product(term, term).sqrt();
        for value in term {
            *value /= norm;
        }
        norms.push(norm);
    }
    norms
}

/// Polynomials of rising order, which suit any channel that changes little within the span.
pub(super) fn polynomials(prbs: usize, count: usize) -> Vec<Term> {
    let power =
        |order: usize| (0..12 * prbs).map(|k| (k as f64 / (6 * prbs) as f64 - 1.0).powi(order as i32)).collect();
    let mut terms: Vec<Term> = (0..count).map(power).collect();
    orthonormalise(&mut terms);
    terms
}

/// The eigenfunctions of a channel whose paths lie evenly within `reach` bodies of delay 0, each with its share of the
/// channel's power. Between the DM-RS they go as a Wiener filter would.
pub(super) fn eigenfunctions(prbs: usize, count: usize, reach: f64) -> (Vec<Term>, Vec<f64>) {
    let subcarriers = 12 * prbs;
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { x.sin() / x };
    let correlation: Vec<f64> = (0..subcarriers).map(|lag| sinc(TAU * reach * lag as f64)).collect();

    // Orthogonal iteration.
    let mut terms = polynomials(prbs, count);
    let mut shares = Vec::new();
    for _ in 0..ITERATIONS {
        for term in &mut terms {
            let at =
                |k: usize| pilots(subcarriers).map(|pilot| correlation[k.abs_diff(pilot)] * term[pilot]).sum::<f64>();
            *term = (0..subcarriers).map(|k| at(k) / (3 * prbs) as f64).collect();
        }
        shares = orthonormalise(&mut terms);
    }
    (terms, shares)
}
