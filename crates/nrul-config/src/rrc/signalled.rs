//! From the messages of one reconfiguration to what they said of each cell.

use nrul_core::CellIndex;
use serde_json::Value;

use crate::node::Node;
use crate::{Cell, Signalled, SignalledPower, UplinkBwp};

/// `held` is laid out as the stored tree, but has only the fields of the messages. `cell` is the result of them.
pub(crate) fn read(held: &Value, cell: &Cell) -> Signalled {
    let root = Node::root(held);
    let group = root.get("cellGroupConfig");
    if cell.index == CellIndex::ZERO {
        let sync = group.get("spCellConfig.reconfigurationWithSync");
        let common = root.get("servingCellConfigCommon").or(root.get("sib1.servingCellConfigCommon"));
        let common = sync.get("spCellConfigCommon").or(common);
        let said = serving_cell(cell, &common, &group.get("spCellConfig.spCellConfigDedicated"));
        return Signalled { with_sync: sync.value().is_some(), ..said };
    }

    match group.find("sCellToAddModList", "sCellIndex", Some(cell.index.get().into())) {
        None => Signalled::default(),
        // Only an addition has the common configuration.
        Some(scell) if scell.has("sCellConfigCommon") => Signalled::ALL,
        Some(scell) => {
            let said = serving_cell(cell, &scell.get("sCellConfigCommon"), &scell.get("sCellConfigDedicated"));
            Signalled { scell_state: scell.has("sCellState-r16"), ..said }
        }
    }
}

fn serving_cell(cell: &Cell, common: &Node, dedicated: &Node) -> Signalled {
    let uplink = dedicated.get("uplinkConfig");
    let mut said = Signalled {
        first_active_downlink_bwp: dedicated.has("firstActiveDownlinkBWP-Id"),
        first_active_uplink_bwp: uplink.has("firstActiveUplinkBWP-Id"),
        ..Signalled::default()
    };
    for bwp in cell.uplink.iter().flat_map(|uplink| &uplink.bwps) {
        let (common, dedicated) = match uplink.find("uplinkBWP-ToAddModList", "bwp-Id", Some(bwp.id.into())) {
            Some(entry) => (entry.get("bwp-Common"), entry.get("bwp-Dedicated")),
            None if bwp.id == 0 => (common.get("uplinkConfigCommon.initialUplinkBWP"), uplink.get("initialUplinkBWP")),
            None => continue,
        };
        said.power[usize::from(bwp.id)] = SignalledPower {
            pusch: pusch_loops(bwp, &dedicated.get("pusch-Config.pusch-PowerControl")),
            pucch: common.has("pucch-ConfigCommon.p0-nominal")
                || dedicated.has("pucch-Config.pucch-PowerControl.p0-Set"),
            srs: has_own_srs_loop(&dedicated.get("srs-Config")),
        };
    }
    said
}

/// TS 38.213 7.1.1: the adjustment states l that belong to the parameter sets j in `power`.
fn pusch_loops(bwp: &UplinkBwp, power: &Node) -> [bool; 2] {
    let mut loops = [power.has("msg3-Alpha"), false];
    let Some(stored) = bwp.pusch.as_ref().map(|pusch| &pusch.power) else { return loops };
    let mut mark = |closed_loop: u8| loops[usize::from(closed_loop == 1 && stored.two_adjustment_states)] = true;

    for set in power.list("p0-AlphaSets") {
        let id: u8 = set.int("p0-PUSCH-AlphaSetId");
        if stored.sri_mappings.is_empty() {
            mark(0);
        }
        for mapping in stored.sri_mappings.iter().filter(|mapping| mapping.p0_alpha_set == id) {
            mark(mapping.closed_loop);
        }
        for grant in bwp.configured_grants.iter().filter(|grant| grant.p0_alpha_set == id) {
            mark(grant.closed_loop);
        }
    }
    loops
}

/// Whether a set with a power control loop of its own is given a P0 or an alpha (TS 38.213 7.3.1).
fn has_own_srs_loop(srs: &Node) -> bool {
    let mut sets = srs.list("srs-ResourceSetToAddModList");
    sets.extend(srs.list("srs-ResourceSetToAddModListDCI-0-2-r16"));
    sets.iter().any(|set| {
        set.word("srs-PowerControlAdjustmentStates") == "separateClosedLoop" && (set.has("p0") || set.has("alpha"))
    })
}
