//! What the UE does not expect, and its fallbacks.

use nrul_core::Numerology;
use nrul_dci::Field;
use nrul_uci::{Planner, Rules, Unsupported};

use crate::scenario::*;

#[test]
fn an_invalid_field_counts_as_missed() {
    let ue = Ue::new("harq.processes = 8");
    for wrong in
        [dl(20, 28, 1).set(Field::Fdra, 1500), dl(20, 28, 1).harq(9), dl(20, 28, 1).change(|dci| dci.search_space = 9)]
    {
        ue.run(&[wrong, dl(21, 28, 2)]).is(&["28 pucch0 01", "invalid-dci-field"]);
    }
}

#[test]
fn a_k1_without_an_occasion_counts_as_missed() {
    Ue::new("harq.codebook = \"type1\"").run(&[fallback(25, 28, 1)]).is(&["k1-outside-set"]);
}

#[test]
fn the_later_dci_wins_an_occasion() {
    let ue = Ue::new("harq.codebook = \"type1\"\nharq.k1 = [4, 5]");
    ue.run(&[dl(23, 28, 1).ack("0"), dl(23, 28, 1).symbol(2).harq(1)]).is(&["28 pucch0 10", "occasion-reused"]);
}

#[test]
fn without_a_resource_there_is_no_pucch() {
    let ue = Ue::new("").with(|ue| ue.pucch().resource_sets[0].resources.truncate(2));
    ue.run(&[dl(20, 28, 1).set(Field::Pri, 5)]).is(&["no-pucch-resource"]);
    Ue::new("").with(|ue| ue.pucch().resource_sets.truncate(1)).run(&[dl(20, 28, 3)]).is(&["no-pucch-resource"]);
}

#[test]
fn a_busy_process_reports_both() {
    Ue::new("")
        .run(&[dl(20, 28, 1).harq(3).ack("0"), dl(22, 28, 2).harq(3)])
        .is(&["28 pucch0 01", "harq-process-busy"]);
}

#[test]
fn of_inconsistent_dais_the_last_wins() {
    Ue::new(SCELL)
        .run(&[dl(20, 28, 1).total(2), dl(20, 28, 2).cell(1).total(3)])
        .is(&["28 pucch8 110", "inconsistent-dai"]);
    let groups = Ue::new("harq.codebook = \"enhanced-type2\"");
    groups
        .run(&[dl(20, 28, 1), dl(21, 28, 1).set(Field::PdschGroup, 1).ack("0")])
        .is(&["28 pucch0 0", "inconsistent-dai"]);
}

#[test]
fn the_later_grant_wins_a_collision() {
    Ue::new("").run(&[grant(23, 1).row(1), grant(24, 2)]).is(&["28 pusch0 00", "pusch-collision"]);
}

#[test]
fn of_two_puschs_with_aperiodic_csi_the_lower_cell_wins() {
    let request = grant(24, 1).set(Field::CsiRequest, 1);
    let sent = Ue::new(SCELL).aperiodic_csi(0).aperiodic_csi(1).run(&[
        csi(0, 8, "111", ""),
        dl(20, 28, 1),
        request,
        request.cell(1),
    ]);
    sent.is(&["28 pusch0 1 csi=111", "28 pusch1 csi=111", "two-aperiodic-csi"]);
}

#[test]
fn nothing_is_sent_on_downlink_symbols() {
    Ue::new("band = 78").run(&[dl(20, 25, 1)]).is(&["uplink-on-downlink-symbol"]);
    Ue::new("band = 78").run(&[grant(20, 1)]).is(&["uplink-on-downlink-symbol"]);
    Ue::new("band = 78").pusch_rows(0, &[(4, &[(0, 14, 4)])]).run(&[grant(24, 4)]).is(&["28 pusch0", "29 pusch0"]);
}

#[test]
fn bwps_of_different_spacings_are_refused() {
    let ue = Ue::new("").second_bwp(0).with(|ue| ue.0.cells[0].downlink.bwps[1].scs = Numerology::Khz30);
    assert!(matches!(Planner::new(&ue.0, Rules::default()), Err(Unsupported::MixedSpacings(_))));
}

#[test]
fn nothing_is_sent_over_an_ssb_in_flexible_symbols() {
    Ue::new("band = 78")
        .with(|ue| ue.0.cells[0].tdd = None)
        .run(&[grant(16, 4), grant(17, 4)])
        .is(&["21 pusch0", "uplink-on-downlink-symbol"]);
}

#[test]
fn uci_is_multiplexed_before_downlink_symbols_count() {
    let ue = Ue::new("[[scell]]\nband = 78\n").pusch_rows(1, &[(4, &[(0, 14, 4)])]);
    ue.run(&[dl(20, 30, 1), grant(54, 1).cell(1)]).is(&["58 pusch1", "59 pusch1"]);
}
