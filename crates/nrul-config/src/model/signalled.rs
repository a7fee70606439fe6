//! What the last RRC messages themselves held, which the merged configuration forgets.

/// The fields of one cell that act when they are received, even with the value that they had.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signalled {
    /// `firstActiveDownlinkBWP-Id`: that BWP becomes active (TS 38.321 5.15.1).
    pub first_active_downlink_bwp: bool,
    /// `firstActiveUplinkBWP-Id`, likewise.
    pub first_active_uplink_bwp: bool,
    /// The cell was added, or given `sCellState`: it starts in its configured state (TS 38.321 5.9).
    pub scell_state: bool,
    /// `reconfigurationWithSync`, of the primary cell. A configuration that was loaded whole does not have it.
    pub with_sync: bool,
    /// For each uplink BWP, by `bwp-Id`.
    pub power: [SignalledPower; 5],
}

impl Signalled {
    /// What a new cell, or a configuration that was loaded whole, says.
    pub const ALL: Self = Self {
        first_active_downlink_bwp: true,
        first_active_uplink_bwp: true,
        scell_state: true,
        with_sync: false,
        power: [SignalledPower { pusch: [true; 2], pucch: true, srs: true }; 5],
    };
}

/// The closed loops of one uplink BWP that start again from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SignalledPower {
    /// For each adjustment state l, whether a P0 or alpha of it was provided (TS 38.213 7.1.1).
    pub pusch: [bool; 2],
    /// Whether a P0 of the PUCCH was provided (TS 38.213 7.2.1).
    pub pucch: bool,
    /// Whether a P0 or alpha was provided for an SRS resource set that has a loop of its own (TS 38.213 7.3.1).
    pub srs: bool,
}
