//! What the gNB can be told to do wrong, or of its own accord, to see how a UE copes.

use std::fmt;
use std::str::FromStr;

/// One event that an attach does not usually meet. Each happens once, at the first chance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// A random access response stays off the air.
    LostRar,
    /// One transmission of Msg3 is not heard.
    LostMsg3,
    /// One transmission of Msg4 stays off the air.
    LostMsg4,
    /// Msg4 has another UE's identity.
    OtherUe,
    /// Msg4 is `RRCReject`.
    Reject,
    /// A response's timing advance is two steps too large.
    WrongAdvance,
    /// After the first timing advance command none follows, until the UE has done random access again.
    NoAdvance,
    /// Scheduling requests get no grant, until the UE has done random access again.
    IgnoreSr,
    /// A connected UE gets a PDCCH order.
    Order,
    /// A connected UE gets `RRCRelease`.
    Release,
}

impl Fault {
    /// Every fault.
    pub const ALL: &[Self] = &[
        Self::LostRar,
        Self::LostMsg3,
        Self::LostMsg4,
        Self::OtherUe,
        Self::Reject,
        Self::WrongAdvance,
        Self::NoAdvance,
        Self::IgnoreSr,
        Self::Order,
        Self::Release,
    ];

    /// Its name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::LostRar => "lost-rar",
            Self::LostMsg3 => "lost-msg3",
            Self::LostMsg4 => "lost-msg4",
            Self::OtherUe => "other-ue",
            Self::Reject => "reject",
            Self::WrongAdvance => "wrong-advance",
            Self::NoAdvance => "no-advance",
            Self::IgnoreSr => "ignore-sr",
            Self::Order => "order",
            Self::Release => "release",
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Fault {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.iter().copied().find(|fault| fault.name() == name);
        let names: Vec<_> = Self::ALL.iter().map(|fault| fault.name()).collect();
        found.ok_or_else(|| format!("use one of {}", names.join(", ")))
    }
}

/// The faults that are still to come.
#[derive(Clone, Debug, Default)]
pub(crate) struct PendingFaults(pub Vec<Fault>);

impl PendingFaults {
    /// Whether `fault` is to happen now.
    pub fn take(&mut self, fault: Fault) -> bool {
        let place = self.0.iter().position(|&pending| pending == fault);
        place.map(|place| self.0.remove(place)).is_some()
    }
}
