//! A downlink DCI, resolved.

use nrul_config::MappingType;
use nrul_core::{CellIndex, HarqId, Numerology, Slot, SymbolRange};

/// What a downlink DCI asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DlKind {
    /// A PDSCH.
    Pdsch,
    /// The first PDSCH of the SPS configuration with this index.
    SpsActivation(u8),
    /// The end of the SPS configuration with this index.
    SpsRelease(u8),
    /// A Type-3 codebook, without a PDSCH.
    OneShotRequest,
    /// A random access preamble; no HARQ-ACK is due.
    PdcchOrder,
    /// A PDSCH with system information or a random access response; no HARQ-ACK is due.
    Broadcast,
}

/// A downlink DCI, resolved. Its DAIs, NFIs and PUCCH resource indicator need no resolving: read them in the
/// [`Dci`](crate::Dci).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DlAssignment {
    /// What it asks for.
    pub kind: DlKind,
    /// The scheduled cell.
    pub cell: CellIndex,
    /// The indicated `bwp-Id`, which may not be the active one.
    pub bwp: u8,
    /// The numerology of `slot`: the PDSCH's, or without one the PDCCH's.
    pub scs: Numerology,
    /// The first slot of the PDSCH, or without one the slot of the PDCCH.
    pub slot: Slot,
    /// The symbols of the PDSCH; empty without one.
    pub symbols: SymbolRange,
    /// The mapping type of the PDSCH.
    pub mapping: MappingType,
    /// The consecutive slots that the PDSCH takes.
    pub repetitions: u8,
    /// The HARQ process of a dynamically scheduled PDSCH.
    pub harq: HarqId,
    /// The NDI of each transport block that is enabled.
    pub ndi: [Option<bool>; 2],
    /// K1 in PUCCH slots; `None` if it is the inapplicable value.
    pub k1: Option<u8>,
}
