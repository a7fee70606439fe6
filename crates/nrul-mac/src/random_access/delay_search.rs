//! Looking for the PRACH window when the radio's delay is not known.
//!
//! A preamble leaves without N_TA (TS 38.211 4.3.1), so the gNB sees it late by the round trip and by whatever of the
//! radio's delay is not corrected. A window may be as short as 3 us.

use nrul::core::Tc;

use crate::report::AttemptFailure;

const MICROSECOND: i64 = Tc::PER_SECOND / 1_000_000;
const LONGEST_STEP: i64 = 8 * MICROSECOND;
/// Several times the delay of any radio that nrul knows.
const REACH: i64 = 33 * MICROSECOND;

/// The correction of the radio's delay. It stays once any preamble has been answered.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DelaySearch {
    step: i64,
    /// The correction, in steps by which the UE sends earlier.
    steps: i64,
    is_over: bool,
}

impl DelaySearch {
    /// `prefix` is the preamble's. A gNB's window is most of that.
    pub fn new(prefix: Tc, is_allowed: bool) -> Self {
        Self { step: (prefix.0 / 2).min(LONGEST_STEP), steps: 0, is_over: !is_allowed }
    }

    pub const fn end(&mut self) {
        self.is_over = true;
    }

    /// Whether it has moved away from the delay that was given, and is not back there.
    pub const fn is_under_way(&self) -> bool {
        !self.is_over && self.steps != 0
    }

    /// The correction to try after a procedure that got no further than `furthest`. Without a hint the steps go
    /// 1, -1, 2, -2, and past the reach back to 0.
    pub fn next(&mut self, furthest: AttemptFailure) -> Option<Tc> {
        let steps = match furthest {
            _ if self.is_over => return None,
            AttemptFailure::PreambleLate => self.steps + 1,
            AttemptFailure::PreambleEarly => self.steps - 1,
            _ if self.steps > 0 => -self.steps,
            _ => 1 - self.steps,
        };
        self.steps = if (steps * self.step).abs() <= REACH { steps } else { 0 };
        Some(Tc(self.steps * self.step))
    }
}
