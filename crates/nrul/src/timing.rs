//! When an uplink slot leaves the radio (TS 38.211 4.3.1, TS 38.213 4.2).

use std::fmt;

use nrul_core::{Numerology, Tc};

/// A timing advance command from the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimingAdvance {
    /// T_A of a random access response or an absolute timing advance command, 0 to 3846.
    Absolute(u16),
    /// T_A of a timing advance command MAC CE, 0 to 63; 31 changes nothing.
    Relative(u8),
    /// N_TA itself.
    Set(Tc),
}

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
    /// 3846 steps at 15 kHz.
    pub(crate) const MAX_N_TA: Tc = Tc(3846 * 16 * 64);

    /// TS 38.213 4.2: a step is 16 x 64 / 2^mu T_c.
    pub(crate) fn apply(&mut self, command: TimingAdvance, scs: Numerology) {
        let step = (16 * 64) >> scs.mu();
        let n_ta = match command {
            TimingAdvance::Absolute(t_a) => Tc(i64::from(t_a.min(3846)) * step),
            TimingAdvance::Relative(t_a) => self.n_ta + Tc((i64::from(t_a.min(63)) - 31) * step),
            TimingAdvance::Set(n_ta) => n_ta,
        };
        self.n_ta = n_ta.clamp(Tc(0), Self::MAX_N_TA);
    }

    /// The sum of the terms, in samples at `rate_hz`.
    pub fn advance(&self, rate_hz: u32) -> f64 {
        self.radio_delay as f64 + (self.n_ta_offset + self.n_ta).samples(rate_hz)
    }
}

impl fmt::Display for Timing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (delay, offset, n_ta) = (self.radio_delay, self.n_ta_offset.0, self.n_ta.0);
        write!(f, "radio delay {delay} samples, N_TA,offset {offset} Tc, N_TA {n_ta} Tc")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_step_by_the_spacing_and_stay_in_range() {
        let mut timing = Timing { radio_delay: 45, n_ta_offset: Tc(25600), n_ta: Tc(0) };
        timing.apply(TimingAdvance::Absolute(10), Numerology::Khz30);
        timing.apply(TimingAdvance::Relative(33), Numerology::Khz30);
        assert_eq!(timing.n_ta, Tc(12 * 512));
        assert_eq!(timing.advance(23_040_000), 45.0 + 300.0 + 72.0);
        timing.apply(TimingAdvance::Relative(0), Numerology::Khz30);
        assert_eq!(timing.n_ta, Tc(0));
    }
}
