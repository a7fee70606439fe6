//! Where a DCI was found, looked up in tables that are made when a BWP becomes active.

use crate::active_cells::ActiveCells;
use crate::assignment_rules::CellAssignmentRules;
use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::format::DciFormat;
use crate::layout::{CellLayouts, DciLayout, FallbackLayouts, GroupLayouts};
use crate::rnti::RntiKind;
use crate::scheduled_cell::ScheduledCell;
use crate::search_space::SearchSpaceInfo;

/// All that follows from one cell's active BWPs.
#[derive(Clone, Debug)]
pub(crate) struct CellTables {
    /// Its own search space sets, by `searchSpaceId`.
    pub spaces: [Option<SearchSpaceInfo>; 256],
    pub layouts: CellLayouts,
    pub group: GroupLayouts,
    pub rules: CellAssignmentRules,
}

impl CellTables {
    /// Those of the cell at `place`.
    pub fn new(cells: &ActiveCells, place: usize) -> Self {
        let serving = &cells.scheduled(place);
        let own = ScheduledCell { pdcch: &serving.dl_bwp.pdcch, ..*serving };
        let space = |common, coreset| SearchSpaceInfo {
            common,
            coreset,
            coreset_size: own.pdcch.coreset(coreset).map(|it| (it.duration, it.cces())),
            tci_bits: [DciFormat::F1_1, DciFormat::F1_2].map(|format| own.tci_bits(coreset, format)),
            scs: own.dl_bwp.scs,
        };
        let mut spaces = [None; _];
        for set in &own.pdcch.search_spaces {
            spaces[usize::from(set.id)] = Some(space(set.common, set.coreset));
        }
        spaces[0] = Some(space(true, 0));

        let layouts = CellLayouts::new(serving);
        let target = own.pdcch.group_tpc.pusch.and_then(|block| cells.scheduled(cells.place(block.cell)?).ul_bwp);
        let group = GroupLayouts::new(serving, layouts.common.downlink.size(), target);
        Self { spaces, group, rules: CellAssignmentRules::new(serving, &layouts), layouts }
    }
}

/// A DCI's search space set, and the cell that it schedules.
#[derive(Clone, Copy)]
pub(crate) struct DciContext<'a> {
    pub cells: &'a ActiveCells,
    /// The place of the scheduled cell.
    pub place: usize,
    pub tables: &'a CellTables,
    pub space: &'a SearchSpaceInfo,
}

impl<'a> DciContext<'a> {
    #[inline]
    pub fn scheduled_cell(&self) -> ScheduledCell<'a> {
        self.cells.scheduled(self.place)
    }

    #[inline]
    pub fn fallback(&self) -> &'a FallbackLayouts {
        self.tables.layouts.fallback(self.space.common)
    }

    /// The layout of `format` as an ordinary assignment or grant.
    #[inline(always)]
    pub fn usual_layout(&self, format: DciFormat) -> Result<&'a DciLayout, DciError> {
        let layouts = &self.tables.layouts;
        let layout = match format {
            DciFormat::F0_0 => self.fallback().uplink.as_ref(),
            DciFormat::F0_1 => layouts.full.uplink.first(),
            DciFormat::F0_2 => layouts.compact.uplink.first(),
            DciFormat::F1_0 => Some(&self.fallback().downlink),
            DciFormat::F1_1 => Some(&layouts.full.downlink[usize::from(self.space.tci_bits[0])]),
            DciFormat::F1_2 => Some(&layouts.compact.downlink[usize::from(self.space.tci_bits[1])]),
            DciFormat::F4_1 => Some(&layouts.multicast),
            DciFormat::F2_0 | DciFormat::F2_2 | DciFormat::F2_3 => {
                return Err(DciError::Unexpected("a group-common format schedules nothing"));
            }
        };
        layout.ok_or(DciError::Unexpected("the scheduled cell has no uplink"))
    }

    /// The layout that the leading fields of `dci` select.
    #[inline(always)]
    pub fn layout(&self, rnti: RntiKind, dci: &Dci) -> Result<&'a DciLayout, DciError> {
        if dci.format().is_group_common() {
            return self.group_layout(rnti, dci.format());
        }

        let usual = self.usual_layout(dci.format())?;
        let layouts = &self.tables.layouts;
        Ok(match (dci.format(), &layouts.feedback, layouts.full.uplink.get(1)) {
            (DciFormat::F1_0, ..) if rnti == RntiKind::Si => &layouts.system_information,
            (DciFormat::F1_0, ..) if rnti == RntiKind::Ra => &layouts.random_access_response,
            (DciFormat::F1_0, ..)
                if rnti == RntiKind::C && dci.or_zero(Field::Fdra) + 1 == 1 << usual.width(Field::Fdra) =>
            {
                &self.fallback().order
            }
            (DciFormat::F0_1, Some(feedback), _) if rnti == RntiKind::Cs && dci.flag(Field::Dfi) => feedback,
            (DciFormat::F0_1, _, Some(several)) if self.schedules_several(dci) => several,
            _ => usual,
        })
    }

    #[cold]
    fn group_layout(&self, rnti: RntiKind, format: DciFormat) -> Result<&'a DciLayout, DciError> {
        rnti.check(&self.cells.config, format)?;
        let found = self.tables.group.iter().find(|(own, _)| *own == rnti);
        found.map(|(_, layout)| layout).ok_or(DciError::Unexpected("the configuration gives the UE no bits in it"))
    }

    fn schedules_several(&self, dci: &Dci) -> bool {
        let serving = self.scheduled_cell();
        let settings = serving.pusch_settings(DciFormat::F0_1);
        let row = settings.and_then(|it| serving.pusch_rows(&it, false).get(dci.or_zero(Field::Tdra) as usize));
        row.is_some_and(|row| row.puschs.len() > 1)
    }
}
