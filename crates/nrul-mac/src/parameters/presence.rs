//! When a UE is switched on.

use std::time::Duration;

/// When a UE comes and goes, from its first slot in the cell. The default is there throughout.
///
/// It leaves as one that is switched off does, without a word: only NAS could tell the network.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Presence {
    /// When it first asks for a connection.
    pub arrival: Duration,
    /// How long after each arrival it leaves, if it does.
    pub stay: Option<Duration>,
    /// How long after that it arrives again, if it does.
    pub absence: Option<Duration>,
}
