//! 95 % intervals.

/// The normal quantile of 97.5 %.
const Z: f64 = 1.959_964;

/// What a batch of trials found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Batch {
    /// Errors among `chances`, which came from `trials` independent slots.
    Errors { errors: u64, chances: u64, trials: u64 },
    /// One value, independent of the other batches'.
    Value(f64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    /// From two or more batches of one kind.
    pub fn of(batches: impl Iterator<Item = Batch>) -> Self {
        let mut values = Vec::new();
        let mut all_errors = 0;
        let mut all_chances = 0;
        let mut all_trials = 0;
        for batch in batches {
            match batch {
                Batch::Errors { errors, chances, trials } => {
                    all_errors += errors;
                    all_chances += chances;
                    all_trials += trials;
                }
                Batch::Value(value) => values.push(value),
            }
        }
        // The bits of one slot fade together, so the interval counts slots.
        if values.is_empty() {
            Self::wilson(all_errors as f64 / all_chances as f64, all_trials as f64)
        } else {
            Self::student(&values)
        }
    }

    pub fn wilson(value: f64, trials: f64) -> Self {
        let extra = Z * Z / trials;
        let centre = (value + extra / 2.0) / (1.0 + extra);
        let half = (extra * value * (1.0 - value) + extra * extra / 4.0).sqrt() / (1.0 + extra);
        Self { value, low: (centre - half).min(value), high: (centre + half).max(value) }
    }

    fn student(values: &[f64]) -> Self {
        let count = values.len() as f64;
        let value = values.iter().sum::<f64>() / count;
        let variance = values.iter().map(|each| (each - value).powi(2)).sum::<f64>() / (count - 1.0);
        let half = student_quantile(values.len() - 1) * (variance / count).sqrt();
        Self { value, low: value - half, high: value + half }
    }
}

/// The 97.5 % quantile of Student's t: tabulated at first, then by the Cornish-Fisher expansion.
fn student_quantile(freedom: usize) -> f64 {
    let n = freedom as f64;
    let expansion = Z + 2.372 / n + 2.822 / (n * n) + 2.556 / n.powi(3);
    [f64::INFINITY, 12.706, 4.303, 3.182, 2.776].get(freedom).copied().unwrap_or(expansion)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_are_those_of_the_textbooks() {
        let near = |got: Estimate, low: f64, high: f64| (got.low - low).abs() < 1e-3 && (got.high - high).abs() < 1e-3;
        let errors = |errors| Estimate::of([Batch::Errors { errors, chances: 50, trials: 50 }; 2].into_iter());
        assert!(near(errors(5), 0.0552, 0.1744) && near(errors(0), 0.0, 0.0370));
        // Mean 5.5, standard error 0.9574, t = 2.262.
        assert!(near(Estimate::of((1..=10).map(|i| Batch::Value(i.into()))), 3.334, 7.666));
    }
}
