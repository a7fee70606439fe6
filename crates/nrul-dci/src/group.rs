//! What a DCI for a group of UEs means for one of them (TS 38.213 11.1.1, 11.3 and 11.4).

use nrul_config::SlotFormatIndicator;
use nrul_core::{CellIndex, DciBits};

use crate::codec::DciCodec;
use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::origin::DciOrigin;
use crate::rnti::RntiKind;

/// What a format 2_0, 2_2 or 2_3 asks for. A TPC command, closed loop and SRS request are the DCI's fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GroupCommand {
    /// Formats for the slots from its own on.
    SlotFormats(SlotFormatIndices),
    /// A TPC command for the PUSCH of this cell.
    PuschPower(CellIndex),
    /// A TPC command for the PUCCH.
    PucchPower,
    /// A TPC command, and perhaps a request, for the SRS of this cell.
    Srs(CellIndex),
}

/// The SFI-index of each cell for which a format 2_0 names a slot format combination.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SlotFormatIndices([Option<(CellIndex, u16)>; Self::MAX_CELLS]);

impl SlotFormatIndices {
    /// `maxNrofAggregatedCellsPerCellGroup`.
    const MAX_CELLS: usize = 16;

    /// Each cell with its `slotFormatCombinationId`.
    pub fn iter(&self) -> impl Iterator<Item = (CellIndex, u16)> + '_ {
        self.0.iter().flatten().copied()
    }

    /// The payload has an index for every cell. The fields alone have one.
    fn read(indicator: &SlotFormatIndicator, carrying: CellIndex, dci: &Dci, bits: Option<&DciBits>) -> Self {
        let named = indicator.named_cell(carrying).map(|entry| entry.cell);
        let mut indices = Self::default();
        for (found, entry) in indices.0.iter_mut().zip(&indicator.cells) {
            let index = match bits {
                Some(bits) => bits.field(entry.position.into(), entry.index_bits().into()) as u16,
                None if Some(entry.cell) == named => dci.or_zero(Field::SlotFormat) as u16,
                None => continue,
            };
            *found = entry.combination(index).map(|_| (entry.cell, index));
        }
        indices
    }
}

impl DciCodec {
    /// The meaning of a group-common DCI that [`Self::unpack`] or [`Self::complete`] gave.
    ///
    /// `bits` is its payload, if that is known. It counts only if it has the format's size.
    pub fn group_command(
        &self,
        origin: &DciOrigin,
        dci: &Dci,
        bits: Option<&DciBits>,
    ) -> Result<GroupCommand, DciError> {
        let context = self.context(origin, 0)?;
        let size = context.layout(origin.rnti, dci)?.size();
        let serving = context.scheduled_cell();
        let blocks = serving.dl_bwp.pdcch.group_tpc;

        let command = match origin.rnti {
            RntiKind::Sfi => serving.cell.slot_format_indicator.as_ref().map(|indicator| {
                let bits = bits.filter(|bits| bits.count() == size);
                GroupCommand::SlotFormats(SlotFormatIndices::read(indicator, origin.cell, dci, bits))
            }),
            RntiKind::TpcPusch => blocks.pusch.map(|block| GroupCommand::PuschPower(block.cell)),
            RntiKind::TpcPucch => Some(GroupCommand::PucchPower),
            RntiKind::TpcSrs => blocks.srs.map(|block| GroupCommand::Srs(block.cell)),
            _ => None,
        };
        match command {
            Some(GroupCommand::SlotFormats(indices)) if indices.iter().next().is_none() => {
                Err(dci.invalid(Field::SlotFormat, "names no slot format combination"))
            }
            command => command.ok_or(DciError::Unexpected("it is not for a group of UEs")),
        }
    }
}
