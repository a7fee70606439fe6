//! What a user may change of the formats.

/// Departures from the published formats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DciOptions {
    /// Format 1_1 has a total DAI for each sub-codebook of the other PDSCH group.
    pub other_group_dai_per_sub_codebook: bool,
}
