//! Where a UE's own commands lie in DCI 2_2 and 2_3 (TS 38.213 11.3 and 11.4).

use nrul_core::{CellIndex, Rnti};

/// The RNTIs of the group TPC commands.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TpcRntis {
    /// `tpc-PUSCH-RNTI`.
    pub pusch: Option<Rnti>,
    /// `tpc-PUCCH-RNTI`.
    pub pucch: Option<Rnti>,
    /// `tpc-SRS-RNTI`.
    pub srs: Option<Rnti>,
}

/// `tpc-PUSCH`, `tpc-PUCCH` and `tpc-SRS` of a `PDCCH-Config`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GroupTpc {
    /// The block for a PUSCH, in format 2_2.
    pub pusch: Option<TpcBlock>,
    /// The block for the PUCCH, in format 2_2.
    pub pucch: Option<TpcBlock>,
    /// The block for SRS, in format 2_3.
    pub srs: Option<TpcBlock>,
    /// `fieldTypeFormat2-3` is 1: that block begins with an SRS request.
    pub srs_request: bool,
}

/// The bits of one cell in a DCI for a group of UEs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TpcBlock {
    /// The cell whose power it steers.
    pub cell: CellIndex,
    /// The bits before it: one less than `tpc-Index`, `tpc-IndexPCell` or `startingBitOfFormat2-3`.
    pub position: u8,
}
