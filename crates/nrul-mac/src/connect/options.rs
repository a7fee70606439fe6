//! Which cell to join, and for how long.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use nrul::config::Plmn;
use nrul::core::Pci;

use crate::parameters::MacOptions;
use crate::scenario::Scenario;

/// How a [`Connect`](crate::Connect) runs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The only cell to join. Without it, the strongest that admits the UE.
    pub pci: Option<Pci>,
    /// The only network to join. Without it hardware keeps to test networks, and a simulated link takes any.
    pub plmn: Option<PlmnId>,
    /// The MAC's. Its `plmn` is set for each cell.
    pub mac: MacOptions,
    /// Many UEs, in place of one. Each has its own seed, and they all begin again in each cell.
    pub scenario: Option<Scenario>,
    /// Ends the run after this many downlink slots, the search included.
    pub slots: Option<u64>,
    /// The cores of the [`Pipeline`](nrul::pipeline::Pipeline), if not its own choice.
    pub cores: Option<Vec<usize>>,
    /// Ends the run cleanly once it is set.
    pub stop: Arc<AtomicBool>,
}

/// The digits of a network, as in `00101` or `310/260`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PlmnId(String);

impl PlmnId {
    pub(super) fn names(&self, plmn: Plmn) -> bool {
        self.0 == plmn.to_string()
    }
}

impl FromStr for PlmnId {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "use three digits of MCC and two or three of MNC, such as 00101 or 310/260";
        let (mcc, rest) = text.trim().split_at_checked(3).ok_or(FORM)?;
        let mnc = rest.strip_prefix(['/', '-', '.']).unwrap_or(rest);
        let is_sound =
            (2..=3).contains(&mnc.len()) && mcc.bytes().chain(mnc.bytes()).all(|digit| digit.is_ascii_digit());
        is_sound.then(|| Self(format!("{mcc}/{mnc}"))).ok_or(FORM)
    }
}

impl fmt::Display for PlmnId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
