//! Which DCI or gap each HARQ-ACK bit stands for.

use std::fmt;

use nrul_core::{CellIndex, HarqId, Slot};

/// Consecutive HARQ-ACK bits that stand for one thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BitRun {
    /// How many bits.
    pub len: u16,
    /// What they stand for.
    pub source: BitSource,
    /// The slot of the DCI, or of an SPS PDSCH. It has no meaning for a gap.
    pub slot: Slot,
    /// The first symbol of that DCI or SPS PDSCH.
    pub symbol: u8,
    /// The scheduled cell.
    pub cell: CellIndex,
    /// The HARQ process.
    pub harq: HarqId,
}

impl BitRun {
    pub(crate) const fn gap(source: BitSource, cell: CellIndex, len: u16) -> Self {
        Self { len, source, slot: Slot(0), symbol: 0, cell, harq: HarqId::ZERO }
    }
}

macro_rules! sources {
    ($($(#[$doc:meta])* $variant:ident = $name:literal;)*) => {
        /// What HARQ-ACK bits stand for.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum BitSource {
            $($(#[$doc])* $variant,)*
        }

        impl BitSource {
            /// Its name in traces.
            pub const fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }
        }
    };
}

sources! {
    /// The PDSCH of a DCI.
    Pdsch = "pdsch";
    /// An SPS PDSCH.
    Sps = "sps";
    /// An SPS release.
    Release = "release";
    /// NACK for a PDSCH that is too recent to decode.
    Undecoded = "undecoded";
    /// For such a PDSCH, what was last reported (`type3-undecoded=previous`).
    Previous = "previous";
    /// NACK for a PDSCH that was skipped (`harq-process-reuse=when-sent`).
    Skipped = "skipped";
    /// NACK for a DCI that came after the PUSCH's grant.
    AfterGrant = "after-grant";
    /// NACK for DCIs that a DAI shows were missed.
    Missed = "missed";
    /// NACK for Type-1 occasions without a PDSCH for this slot.
    EmptyOccasion = "empty-occasion";
    /// NACK for HARQ processes with nothing to report in Type-3.
    EmptyProcess = "empty-process";
    /// The rest of a codebook that has too many parts to list.
    Unlisted = "unlisted";
}

impl BitSource {
    /// Whether the run names a DCI or PDSCH, rather than a gap.
    pub const fn has_origin(self) -> bool {
        !matches!(self, Self::Missed | Self::EmptyOccasion | Self::EmptyProcess | Self::Unlisted)
    }
}

impl fmt::Display for BitRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { slot, symbol, cell, harq, .. } = self;
        let at = format_args!("slot {slot} symbol {symbol}, cell {cell}");
        match self.source {
            BitSource::Pdsch => write!(f, "the PDSCH of the DCI in {at}, process {harq}"),
            BitSource::Sps => write!(f, "the SPS PDSCH in {at}, process {harq}"),
            BitSource::Release => write!(f, "the SPS release in {at}"),
            BitSource::Undecoded => write!(f, "NACK: the PDSCH from {at}, process {harq}, is not decoded yet"),
            BitSource::Previous => {
                write!(f, "the last report again: the PDSCH from {at}, process {harq}, is not decoded yet")
            }
            BitSource::Skipped => {
                write!(f, "NACK: the PDSCH from {at} was skipped, as process {harq} held an unsent result")
            }
            BitSource::AfterGrant => write!(f, "NACK: the DCI in {at} came after the grant"),
            BitSource::Missed => f.write_str("NACK: a DAI counts more DCIs here than were detected"),
            BitSource::EmptyOccasion => write!(f, "NACK: no PDSCH for this slot in these occasions of cell {cell}"),
            BitSource::EmptyProcess => write!(f, "NACK: nothing to report for these processes of cell {cell}"),
            BitSource::Unlisted => f.write_str("further bits, not listed"),
        }
    }
}
