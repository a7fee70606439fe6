//! `SlotFormatIndicator`.

use nrul_core::{CellIndex, Rnti};

use crate::model::{SlotFormat, SlotFormatCombination, SlotFormatCombinations, SlotFormatIndicator};
use crate::node::{Node, Result};

/// The slot format that leaves a slot to the TDD pattern.
const SEMI_STATIC: u8 = 255;

pub(super) fn read(node: &Node) -> Result<SlotFormatIndicator> {
    let payload_bits = node.int("dci-PayloadSize");
    let mut cells = Vec::new();
    for entry in node.by_id("slotFormatCombToAddModList", "servingCellId")? {
        let cell = of_cell(&entry)?;
        let end = cell.position + cell.index_bits();
        entry.get("positionInDCI").ensure(end <= payload_bits, || {
            format!("the SFI-index ends at bit {end} of {payload_bits}: lower this, or raise dci-PayloadSize")
        })?;
        cells.push(cell);
    }
    Ok(SlotFormatIndicator { rnti: Rnti(node.int("sfi-RNTI")), payload_bits, cells })
}

fn of_cell(node: &Node) -> Result<SlotFormatCombinations> {
    node.get("positionInDCI").required("it places the cell's SFI-index")?;
    node.get("slotFormatCombinations").required("the SFI-index chooses among them")?;

    let reference_scs = node.scs("subcarrierSpacing")?.unwrap_or_default();
    let combinations = node.by_id("slotFormatCombinations", "slotFormatCombinationId")?;
    Ok(SlotFormatCombinations {
        cell: CellIndex::new(node.int("servingCellId")).unwrap_or_default(),
        position: node.int("positionInDCI"),
        reference_scs,
        uplink_reference_scs: node.scs("subcarrierSpacing2")?.unwrap_or(reference_scs),
        combinations: combinations.iter().map(combination).collect::<Result<_>>()?,
        configured_uplink: node.has("enableConfiguredUL-r16"),
    })
}

fn combination(node: &Node) -> Result<SlotFormatCombination> {
    let mut formats = Vec::new();
    for entry in node.list("slotFormats") {
        let index = entry.number().unwrap_or_default();
        let format = SlotFormat::from_index(index);
        entry
            .ensure(format.is_some() || index == SEMI_STATIC, || format!("{index} is reserved: use 0 to 55, or 255"))?;
        formats.push(format);
    }
    Ok(SlotFormatCombination { id: node.int("slotFormatCombinationId"), formats })
}
