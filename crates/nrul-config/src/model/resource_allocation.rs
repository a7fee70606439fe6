//! How a DCI gives the resource blocks of a PDSCH or PUSCH.

/// `resourceAllocation`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ResourceAllocation {
    /// A bitmap of resource block groups.
    Type0,
    /// A start and a length.
    #[default]
    Type1,
    /// The DCI chooses.
    DynamicSwitch,
}
