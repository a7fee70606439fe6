//! The delay profiles of TS 38.104 G.1 and G.2.1.1.

use std::fmt;
use std::str::FromStr;

/// A propagation condition.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// One path that does not fade.
    #[default]
    Awgn,
    /// Table G.2.1.1-2: a delay spread of 30 ns.
    Tdla30,
    /// Table G.2.1.1-3: 100 ns.
    Tdlb100,
    /// Table G.2.1.1-4: 300 ns.
    Tdlc300,
}

impl Profile {
    /// Every profile, mildest first.
    pub const ALL: &[Self] = &[Self::Awgn, Self::Tdla30, Self::Tdlb100, Self::Tdlc300];

    /// Its name on a command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Awgn => "awgn",
            Self::Tdla30 => "tdla30",
            Self::Tdlb100 => "tdlb100",
            Self::Tdlc300 => "tdlc300",
        }
    }

    /// The maximum Doppler frequency that TS 38.104 clause 8 pairs it with.
    pub const fn usual_doppler_hz(self) -> f64 {
        match self {
            Self::Awgn => 0.0,
            Self::Tdla30 => 10.0,
            Self::Tdlb100 => 400.0,
            Self::Tdlc300 => 100.0,
        }
    }

    /// Each path's delay in seconds and its share of the power.
    pub(super) fn paths(self) -> impl Iterator<Item = (f64, f64)> + Clone {
        let (delays_ns, powers_db): (&[u16], &[f64]) = match self {
            Self::Awgn => (&[0], &[0.0]),
            Self::Tdla30 => (
                &[0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290],
                &[-15.5, 0.0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11.0, -16.2, -16.6, -26.2],
            ),
            Self::Tdlb100 => (
                &[0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480],
                &[0.0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1],
            ),
            Self::Tdlc300 => (
                &[0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595],
                &[-6.9, 0.0, -7.7, -2.5, -2.4, -9.9, -8.0, -6.6, -7.1, -13.0, -14.2, -16.0],
            ),
        };
        let powers = powers_db.iter().map(|db| 10f64.powf(db / 10.0));
        let total: f64 = powers.clone().sum();
        delays_ns.iter().zip(powers).map(move |(&ns, power)| (f64::from(ns) * 1e-9, power / total))
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A name that is not a [`Profile`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a channel: use awgn, tdla30, tdlb100 or tdlc300")]
pub struct UnknownProfile(String);

impl FromStr for Profile {
    type Err = UnknownProfile;

    fn from_str(name: &str) -> Result<Self, UnknownProfile> {
        let known = Self::ALL.iter().find(|profile| profile.name().eq_ignore_ascii_case(name));
        known.copied().ok_or_else(|| UnknownProfile(name.into()))
    }
}
