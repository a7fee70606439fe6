//! When an uplink slot leaves the radio (TS 38.211 4.3.1, TS 38.213 4.2).

use std::fmt;

use nrul_core::Tc;

/// The three terms by which a burst is handed over ahead of the downlink slot of the same number.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Timing {
    /// The radio's own delay from transmit to receive, in samples.
    pub radio_delay: i64,
    /// N_TA,offset.
    pub n_ta_offset: Tc,
    /// The commanded N_TA.
    pub n_ta: Tc,
}

impl Timing {
    /// The most that a host may correct the radio's delay by, either way: 50 us.
    pub const MAX_CORRECTION: Tc = Tc(Tc::PER_SECOND / 20_000);

    /// The sum of the terms, in samples at `rate_hz`.
    pub fn advance(&self, rate_hz: u32) -> f64 {
        self.radio_delay as f64 + (self.n_ta_offset + self.n_ta).samples(rate_hz)
    }
}

impl fmt::Display for Timing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let delay = self.radio_delay;
        let offset = self.n_ta_offset.0;
        let n_ta = self.n_ta.0;
        write!(f, "radio delay {delay} samples, N_TA,offset {offset} Tc, N_TA {n_ta} Tc")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_three_terms_add_up() {
        let timing = Timing { radio_delay: 45, n_ta_offset: Tc(25600), n_ta: Tc(12 * 512) };
        assert_eq!(timing.advance(23_040_000), 45.0 + 300.0 + 72.0);
    }
}
