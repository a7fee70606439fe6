//! One named piece of work, and how it is set up.

use std::error::Error;

use nrul_core::simd::Level;

/// What a set-up may fail with.
pub(super) type Cause = Box<dyn Error + Send + Sync>;

/// A workload could not be set up.
#[derive(Debug, thiserror::Error)]
#[error("cannot set up {name}: {cause}")]
pub struct SetUpError {
    name: &'static str,
    cause: Cause,
}

/// The most that a workload should take, as a multiple of another in the same run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Target {
    /// The other workload.
    pub reference: &'static str,
    /// The multiple.
    pub at_most: f64,
}

/// A workload that is not yet set up.
pub struct Workload {
    name: &'static str,
    target: Option<Target>,
    p99_target: Option<f64>,
    set_up: Box<dyn Fn(Level) -> Result<Prepared, Cause>>,
}

/// A workload that is ready to be timed.
pub struct Prepared(Box<dyn FnMut(u64)>);

impl Prepared {
    /// Does the work `calls` times, each on new input.
    pub fn run(&mut self, calls: u64) {
        self.0(calls);
    }
}

impl Workload {
    /// `set_up` returns the work. That is given the number of each call, to change its slot and payload by, and
    /// passes what it makes to `std::hint::black_box`.
    pub(super) fn new<W>(name: &'static str, set_up: impl Fn(Level) -> Result<W, Cause> + 'static) -> Self
    where
        W: FnMut(u64) + 'static,
    {
        let set_up = move |level| {
            let (mut work, mut done) = (set_up(level)?, 0);
            Ok(Prepared(Box::new(move |calls| {
                for call in done..done + calls {
                    work(call);
                }
                done += calls;
            })))
        };
        Self { name, target: None, p99_target: None, set_up: Box::new(set_up) }
    }

    pub(super) fn at_most(self, at_most: f64, reference: &'static str) -> Self {
        Self { target: Some(Target { reference, at_most }), ..self }
    }

    pub(super) fn p99_at_most(self, medians: f64) -> Self {
        Self { p99_target: Some(medians), ..self }
    }

    /// Its name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its target, if it has one against another workload.
    pub fn target(&self) -> Option<Target> {
        self.target
    }

    /// The most that its 99th percentile should be, as a multiple of its median, if it has such a target.
    pub fn p99_target(&self) -> Option<f64> {
        self.p99_target
    }

    /// Whether `pattern` is its name, or the start of it up to a `-` or `/`. A `*` stands for any text.
    pub fn matches(&self, pattern: &str) -> bool {
        let mut pieces = pattern.split('*');
        let rest = pieces.next().and_then(|first| self.name.strip_prefix(first));
        let rest = pieces.fold(rest, |rest, piece| Some(rest?.split_once(piece)?.1));
        rest.is_some_and(|rest| pattern.ends_with('*') || rest.is_empty() || rest.starts_with(['-', '/']))
    }

    /// Makes its encoders, buffers and input.
    pub fn prepare(&self, level: Level) -> Result<Prepared, SetUpError> {
        (self.set_up)(level).map_err(|cause| SetUpError { name: self.name, cause })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_ends_at_a_separator_or_a_star() {
        let workload = Workload::new("pusch-data4/grid", |_| Ok(|_| ()));
        for pattern in ["pusch-data4/grid", "pusch-data4", "pusch", "pusch-*", "*/grid", "p*data*"] {
            assert!(workload.matches(pattern), "{pattern}");
        }
        for pattern in ["pusch-data", "", "grid", "*/iq", "pusch-data4/grids"] {
            assert!(!workload.matches(pattern), "{pattern}");
        }
    }
}
