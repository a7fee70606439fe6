//! What a connection depends on of the cell group that the UE was given.

use nrul_config::Cell;
use nrul_core::Numerology;
use serde_json::Value;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ConnectionSettings {
    pub(super) scs: Numerology,
    pub(super) tag: u8,
    /// `timeAlignmentTimer`; none for infinity.
    pub(super) time_alignment_ms: Option<u64>,
    pub(super) has_sr_resource: bool,
}

impl ConnectionSettings {
    /// `cell_group` is the `CellGroupConfig` of `cell` in JER.
    pub fn new(cell: &Cell, cell_group: &Value) -> Self {
        let mut tags =
            cell_group["mac-CellGroupConfig"]["tag-Config"]["tag-ToAddModList"].as_array().into_iter().flatten();
        let timer = tags.find(|tag| tag["tag-Id"] == cell.tag_id).and_then(|tag| tag["timeAlignmentTimer"].as_str());
        let pucch = cell.ul_bwp().and_then(|bwp| bwp.pucch.as_ref());
        Self {
            scs: cell.dl_bwp().scs,
            tag: cell.tag_id,
            time_alignment_ms: timer.and_then(|name| name.strip_prefix("ms")?.parse().ok()),
            has_sr_resource: pucch.is_some_and(|pucch| !pucch.scheduling_requests.is_empty()),
        }
    }
}
