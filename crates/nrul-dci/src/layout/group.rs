//! Formats 2_0, 2_2 and 2_3, as far as their bits are one UE's (TS 38.212 7.3.1.3).

use nrul_config::{Cell, TpcBlock, UplinkBwp};
use nrul_core::BitCount;

use super::fields::DciLayout;
use crate::field::Field;
use crate::format::DciFormat;
use crate::rnti::RntiKind;
use crate::scheduled_cell::ScheduledCell;

/// The group-common formats on one cell's active BWP.
#[derive(Clone, Debug)]
pub(crate) struct GroupLayouts([(RntiKind, Option<DciLayout>); 4]);

impl GroupLayouts {
    /// `common` is the size of format 1_0 in a common search space, and `target` the active BWP that `tpc-PUSCH` steers.
    pub fn new(serving: &ScheduledCell, common: BitCount, target: Option<&UplinkBwp>) -> Self {
        let blocks = serving.dl_bwp.pdcch.group_tpc;
        let power = |block: TpcBlock, has_two_loops: bool| {
            DciLayout::within_group(DciFormat::F2_2, block.position, common)
                .with([(Field::ClosedLoop, has_two_loops.into()), (Field::Tpc, 2)])
        };
        let srs = |block: TpcBlock| {
            DciLayout::within_group(DciFormat::F2_3, block.position, common)
                .with([(Field::SrsRequest, 2 * u8::from(blocks.srs_request)), (Field::Tpc, 2)])
        };
        let pusch = target.and_then(|bwp| bwp.pusch.as_ref());
        let two_pusch_loops = pusch.is_some_and(|pusch| pusch.power.two_adjustment_states);
        let two_pucch_loops = serving.pucch().is_some_and(|pucch| pucch.power.two_adjustment_states);

        Self([
            (RntiKind::Sfi, slot_formats(serving.cell)),
            (RntiKind::TpcPusch, blocks.pusch.map(|block| power(block, two_pusch_loops))),
            (RntiKind::TpcPucch, blocks.pucch.map(|block| power(block, two_pucch_loops))),
            (RntiKind::TpcSrs, blocks.srs.map(srs)),
        ])
    }

    /// Those in which the UE has bits, each with its RNTI.
    pub fn iter(&self) -> impl Iterator<Item = (RntiKind, &DciLayout)> {
        self.0.iter().filter_map(|(rnti, layout)| Some((*rnti, layout.as_ref()?)))
    }
}

fn slot_formats(cell: &Cell) -> Option<DciLayout> {
    let indicator = cell.slot_format_indicator.as_ref()?;
    let named = indicator.named_cell(cell.index)?;
    let layout = DciLayout::within_group(DciFormat::F2_0, named.position, BitCount(indicator.payload_bits.into()));
    Some(layout.with([(Field::SlotFormat, named.index_bits())]))
}

/// The sizes of the group-common formats that the cell is monitored for.
pub(super) fn monitored_sizes(serving: &ScheduledCell, common: BitCount) -> impl Iterator<Item = BitCount> {
    let pdcch = &serving.dl_bwp.pdcch;
    let monitors = |format: DciFormat| pdcch.search_spaces.iter().any(|space| format.is_among(space.formats));
    let indicator = serving.cell.slot_format_indicator.as_ref().filter(|_| monitors(DciFormat::F2_0));

    let configured = indicator.map(|indicator| indicator.payload_bits).into_iter().chain(pdcch.preemption_bits);
    let padded = configured.map(|bits| BitCount(DciLayout::MIN_SIZE.max(bits.into())));
    padded.chain((monitors(DciFormat::F2_2) || monitors(DciFormat::F2_3)).then_some(common))
}
