//! A secondary cell group, whose PSCell is nrul's primary cell.

use nrul_core::CellIndex;
use nrul_rrc::Type;
use serde_json::Value;

use crate::node::{Node, Result};

/// The PSCell's `servCellIndex`; none for a master cell group.
pub(super) fn pscell_index(group: &Node) -> Result<Option<CellIndex>> {
    let Some(pscell) = group.opt::<u8>("spCellConfig.servCellIndex").filter(|&index| index > 0) else {
        return Ok(None);
    };
    // HARQ-ACK and CSI go by ascending index, and the primary cell is always nrul's first.
    for scell in group.list("sCellToAddModList") {
        scell.get("sCellIndex").ensure(scell.int::<u8>("sCellIndex") > pscell, || {
            format!("nrul does not support an SCell that is numbered below its PSCell: use an index above {pscell}")
        })?;
    }
    Ok(CellIndex::new(pscell))
}

/// The tree with the PSCell as cell 0 in every field that names it. The SCells keep their indices.
pub(super) fn with_pscell_first(tree: &Value, pscell: CellIndex) -> Value {
    let mut tree = tree.clone();
    let group = Type::named("CellGroupConfig").expect("the schema has the cell group");
    group.visit_named(&mut tree["cellGroupConfig"], "ServCellIndex", &mut |index| {
        if *index == pscell.get() {
            *index = 0.into();
        }
    });
    tree
}
