//! What stands in for the parts that a cell's configuration leaves out.

use nrul_config::{Cell, PdschConfig, PdschTimeAllocation, PuschConfig, PuschTimeAllocation};
use nrul_core::Numerology;

use crate::monitoring::coreset_zero_size;
use crate::tables::default_tdra;

#[derive(Clone, Debug)]
pub(crate) struct Defaults {
    pub pdsch: PdschConfig,
    pub pusch: PuschConfig,
    pub pdsch_rows: [PdschTimeAllocation; 16],
    /// By numerology.
    pub pusch_rows: Vec<[PuschTimeAllocation; 16]>,
    pub type_a_position: u8,
    pub coreset_zero: CoresetZero,
}

/// The bandwidth of CORESET 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CoresetZero {
    /// The cell has none.
    Absent,
    Known(u16),
    /// Only the MIB can tell.
    Assumed(u16),
}

impl Defaults {
    pub fn new(cell: &Cell) -> Self {
        let type_a_position = cell.dmrs_type_a_position.unwrap_or(2);
        Self {
            pdsch: PdschConfig::default(),
            pusch: PuschConfig::default(),
            pdsch_rows: default_tdra::pdsch(type_a_position, cell.shared_spectrum),
            pusch_rows: Numerology::ALL.iter().map(|&scs| default_tdra::pusch(scs)).collect(),
            type_a_position,
            coreset_zero: coreset_zero(cell),
        }
    }
}

/// What the configuration alone says of CORESET 0.
fn coreset_zero(cell: &Cell) -> CoresetZero {
    let initial = &cell.downlink.bwps[0];
    let assumed = CoresetZero::Assumed(if initial.crbs.len < 48 { 24 } else { 48 });
    match initial.pdcch.coreset_zero {
        Some(_) => coreset_zero_size(cell).map_or(assumed, CoresetZero::Known),
        // Only SIB1 gives offsetToPointA, and a cell with SIB1 has CORESET 0.
        None if cell.ssb.offset_to_point_a.is_some() => assumed,
        None => CoresetZero::Absent,
    }
}
