//! What the MAC orders.

use nrul_core::{BwpId, Tc};

/// A timing advance command.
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

impl TimingAdvance {
    /// The largest N_TA: 3846 steps at 15 kHz.
    pub const MAX_N_TA: Tc = Tc(3846 * 16 * 64);
}

/// A BWP switch that no DCI orders (TS 38.321 5.15.1). In unpaired spectrum either direction takes the other along.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BwpSwitch {
    /// RRC names the BWPs. A reconfiguration that holds a first active BWP does this by itself.
    Rrc {
        /// The downlink BWP, if it changes.
        downlink: Option<BwpId>,
        /// The uplink BWP, if it changes.
        uplink: Option<BwpId>,
    },
    /// `bwp-InactivityTimer` has expired: the default downlink BWP becomes active.
    InactivityTimer,
    /// Random access begins: the uplink moves to the initial BWP unless it has PRACH occasions, and the PCell's
    /// downlink to the BWP of the same identity.
    RandomAccess,
}
