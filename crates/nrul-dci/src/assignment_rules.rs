//! What the configuration says of one downlink format, gathered so that a DCI is read without a search.

use arrayvec::ArrayVec;
use nrul_config::PdschTimeAllocation;
use nrul_core::{CellIndex, Numerology, PrbRange};

use crate::defaults::CoresetZero;
use crate::format::DciFormat;
use crate::frequency::FdraScheme;
use crate::layout::CellLayouts;
use crate::scheduled_cell::ScheduledCell;
use crate::search_space::SearchSpaceInfo;

/// One format, on one BWP, in one kind of search space.
#[derive(Clone, Debug)]
pub(crate) struct AssignmentRules {
    pub cell: CellIndex,
    pub bwp: u8,
    pub scs: Numerology,
    pub scheme: FdraScheme,
    /// Frequency assignments below this are valid without being read.
    plain_assignments: u32,
    pub two_codewords: bool,
    pub harq_processes: u8,
    /// The aggregation factor of a dynamic PDSCH (TS 38.214 5.1.2.1).
    pub repetitions: u8,
    pub k1: ArrayVec<i8, 8>,
    /// Up to `maxNrofDL-Allocations`.
    pub rows: ArrayVec<PdschTimeAllocation, 16>,
}

impl AssignmentRules {
    pub fn new(
        serving: &ScheduledCell,
        layouts: &CellLayouts,
        format: DciFormat,
        common: bool,
        coreset_zero: bool,
    ) -> Self {
        // Fallback assignments are only checked, so their scaling to the BWP does not matter.
        let fallback = |prbs| FdraScheme::fallback(PrbRange::new(0, prbs), prbs, false);
        let group = serving.ue.multicast.iter().flat_map(|it| &it.g_rntis).next();
        let (scheme, repetitions) = match format {
            DciFormat::F1_0 => (fallback(layouts.fallback(common).dl_prbs), 1),
            DciFormat::F4_1 => (fallback(layouts.common.dl_prbs), group.map_or(1, |group| group.aggregation_factor)),
            _ => (serving.pdsch_scheme(format), serving.pdsch().aggregation_factor),
        };
        let unknown_size = common && matches!(serving.defaults.coreset_zero, CoresetZero::Assumed(_));
        Self {
            cell: serving.cell.index,
            bwp: serving.dl_bwp.id,
            scs: serving.dl_bwp.scs,
            scheme,
            plain_assignments: if unknown_size { u32::MAX } else { scheme.plain_values() },
            two_codewords: serving.pdsch().max_codewords == 2,
            harq_processes: serving.cell.downlink.harq_processes,
            repetitions: repetitions.max(1),
            k1: serving.k1_set(format).iter().copied().take(8).collect(),
            rows: serving.pdsch_rows(format, coreset_zero).iter().copied().take(16).collect(),
        }
    }

    /// Whether a frequency assignment names blocks of the BWP.
    #[inline(always)]
    pub fn assigns_blocks(&self, field: u32) -> bool {
        field < self.plain_assignments || self.reads_as_blocks(field)
    }

    #[inline(never)]
    fn reads_as_blocks(&self, field: u32) -> bool {
        self.scheme.read(field, 0).is_some()
    }
}

/// The rules of a cell's active BWP: for UE-specific search spaces, common ones, and common ones in CORESET 0.
#[derive(Clone, Debug)]
pub(crate) struct CellAssignmentRules([[AssignmentRules; 4]; 3]);

impl CellAssignmentRules {
    const FORMATS: [DciFormat; 4] = [DciFormat::F1_0, DciFormat::F1_1, DciFormat::F1_2, DciFormat::F4_1];

    pub fn new(serving: &ScheduledCell, layouts: &CellLayouts) -> Self {
        let kinds = [(false, false), (true, false), (true, true)];
        Self(kinds.map(|(common, zero)| {
            Self::FORMATS.map(|format| AssignmentRules::new(serving, layouts, format, common, zero))
        }))
    }

    /// `None` for a format that assigns no PDSCH.
    #[inline]
    pub(crate) fn get(&self, space: SearchSpaceInfo, format: DciFormat) -> Option<&AssignmentRules> {
        let kind = usize::from(space.common) + usize::from(space.in_coreset_zero());
        self.0[kind].get((format as usize).wrapping_sub(Self::FORMATS[0] as usize))
    }
}
