//! Which of many UEs.

use std::fmt;

/// A UE's number among those of one radio, from 0. Unlike its RNTI, it never changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UeId(pub u16);

impl UeId {
    /// Its place in a list of all UEs.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for UeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
