//! How busy the scheduler keeps the UE.

/// How the scheduler chooses a grant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// Each is drawn from all that the configuration lets a DCI say, which tests the UE widely.
    #[default]
    Random,
    /// Each is as large as the UE's buffer needs, with the MCS that the measured SINR and the CRCs allow.
    Adaptive,
}

/// How busy the scheduler keeps the UE.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Load {
    /// How grants are chosen. Assignments are drawn with either.
    pub policy: Policy,
    /// The chance of a PDSCH in a downlink slot of a cell.
    pub downlink: f64,
    /// The chance of a PUSCH in an uplink slot of a cell, with [`Policy::Random`].
    pub uplink: f64,
    /// The chance that a DCI is kept off the air.
    pub drop_dci: f64,
    /// The downlink MCS; without one each assignment draws its own.
    pub downlink_mcs: Option<u8>,
    /// The uplink MCS; without one the policy chooses.
    pub uplink_mcs: Option<u8>,
    /// The only aggregation level that a UE's own DCIs have; without one the policy chooses.
    pub aggregation_level: Option<u8>,
    /// The fewest slots from a DCI to the uplink that it asks for.
    pub lead_slots: u8,
    /// Whether the SCells that have their own PDCCH get DCIs. Those are not on the air: the caller delivers them.
    pub scell_pdcch: bool,
}

impl Default for Load {
    fn default() -> Self {
        Self {
            policy: Policy::Random,
            downlink: 0.85,
            uplink: 0.75,
            drop_dci: 0.0,
            downlink_mcs: None,
            uplink_mcs: None,
            aggregation_level: None,
            lead_slots: 1,
            scell_pdcch: true,
        }
    }
}
