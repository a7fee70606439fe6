//! What the scheduler cannot serve, and the processing times that it keeps to.

use nrul_config::{Cell, Codebook, CsiReportKind, Scheduling, UeConfig};
use nrul_core::{Slot, SymbolRange};
use nrul_dci::DciOptions;

pub(super) fn check(config: &UeConfig, options: DciOptions) -> Result<(), String> {
    let scs = config.pcell().dl_bwp().scs;
    let any = |test: &dyn Fn(&Cell) -> bool| config.cells.iter().any(test);
    let pucch = config.pcell().ul_bwp().and_then(|bwp| bwp.pucch.as_ref());
    let periodic = |cell: &Cell| {
        cell.csi.reports.iter().filter(|report| matches!(report.kind, CsiReportKind::Periodic { .. })).count()
    };
    let harq_ack = &config.harq_ack;
    let bundled_type1 = harq_ack.codebook == Codebook::SemiStatic
        && (harq_ack.spatial_bundling_pucch || harq_ack.spatial_bundling_pusch);
    let refusals = [
        (pucch.is_none_or(|pucch| pucch.resource_sets.len() < 2), "a pucch-Config with fewer than two resource sets"),
        (
            pucch.is_some_and(|pucch| pucch.formats.iter().any(|format| format.slots > 1)),
            "PUCCH repetition (nrofSlots)",
        ),
        (
            config.cells.iter().map(periodic).sum::<usize>() > periodic(config.pcell()).min(1),
            "a second periodic CSI report",
        ),
        (
            any(&|cell| cell.dl_bwp().scs != scs || cell.ul_bwp().is_some_and(|bwp| bwp.scs != scs)),
            "mixed numerologies",
        ),
        (any(&|cell| matches!(cell.scheduling, Scheduling::Other { .. })), "cross-carrier scheduling"),
        (
            any(&|cell| cell.dl_bwp().pdsch.as_ref().is_some_and(|pdsch| pdsch.aggregation_factor > 1)),
            "pdsch-AggregationFactor",
        ),
        (
            any(&|cell| {
                cell.ul_bwp().is_some_and(|bwp| bwp.configured_grants.iter().any(|grant| grant.type1.is_some()))
            }),
            "rrc-ConfiguredUplinkGrant",
        ),
        (config.multicast.is_some(), "multicast"),
        (
            bundled_type1 && any(&|cell| cell.downlink.max_cbgs.is_some()),
            "code block groups with spatial bundling in Type-1",
        ),
        (options != DciOptions::default(), "other-group-dai=per-sub-codebook"),
    ];
    match refusals.iter().find(|(present, _)| *present) {
        Some((_, what)) => {
            Err(format!("the loopback gNB does not schedule {what}: take it out, or use `nrul run --events`"))
        }
        None => Ok(()),
    }
}

/// The PDSCHs that it schedules are long enough that d1,1 of TS 38.214 5.3 is 0.
pub(super) fn is_plain(pdsch: SymbolRange) -> bool {
    pdsch.len >= 7 && pdsch.end() >= 8
}

/// Whole symbols from the end of `from` to symbol `symbol` of slot `to`.
pub(super) fn gap(from: (Slot, SymbolRange), to: Slot, symbol: u8) -> i64 {
    14 * (to - from.0) + i64::from(symbol) - i64::from(from.1.end())
}

/// N1 of TS 38.214 Table 5.3-1.
pub(super) fn n1(cell: &Cell) -> i64 {
    let bwp = cell.dl_bwp();
    let front_loaded = bwp.pdsch.as_ref().is_some_and(|pdsch| {
        [pdsch.dci_1_1.dmrs_a, pdsch.dci_1_1.dmrs_b]
            .iter()
            .all(|dmrs| dmrs.is_some_and(|dmrs| dmrs.additional_position == 0))
    });
    (if front_loaded { [8, 10, 17, 20] } else { [13, 13, 20, 24] })[bwp.scs.mu() as usize]
}

/// The gap that it leaves before HARQ-ACK: the longest N1, and the further symbol of TS 38.213 9.2.5.
pub(super) fn feedback_gap(cell: &Cell) -> i64 {
    [14, 13, 20, 24][cell.dl_bwp().scs.mu() as usize] + 1
}

/// The gap that it leaves before a PUSCH: N2 of TS 38.214 Table 6.4-1, d2,1, and the further symbol of 9.2.5.
pub(super) fn grant_gap(cell: &Cell) -> i64 {
    [10, 12, 23, 36][cell.dl_bwp().scs.mu() as usize] + 2
}
