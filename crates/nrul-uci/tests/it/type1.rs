//! TS 38.213 9.1.2.

use nrul_config::Codebook;
use nrul_dci::Field;

use crate::scenario::*;

fn ue(more: &str) -> Ue {
    Ue::new(&format!("harq.codebook = \"type1\"\nharq.k1 = [4, 5, 6]\n{more}"))
}

#[test]
fn cells_come_in_order_with_k1_descending() {
    let sent = ue(SCELL).run(&[dl(22, 28, 1).cell(1), dl(23, 29, 1), dl(24, 28, 1)]);
    assert_eq!(sent.is(&["28 pucch8 001100", "29 pucch8 100000"]).pucch(0).n_harq_ack, 2);
}

#[test]
fn uplink_symbols_remove_occasions() {
    // Slots 27 to 29 are uplink, and slot 26 has eight downlink symbols and then flexible ones.
    let ue = Ue::new("band = 78\nharq.codebook = \"type1\"\nharq.k1 = [2, 3, 4, 5]");
    ue.run(&[assignment(24, 3, 1)]).is(&["29 pucch8 100"]);
}

#[test]
fn occasions_before_slot_0_count_too() {
    ue("").run(&[dl(0, 4, 1)]).is(&["4 pucch8 001"]);
}

#[test]
fn mixed_numerologies_map_each_k1_to_its_downlink_slots() {
    let shorter = ue("[[scell]]\nband = 3\nspacing = 30\nbandwidth = 20\n");
    shorter.run(&[assignment(47, 1, 1).cell(1)]).is(&["28 pucch8 000000100"]);
    let longer = ue(&format!("spacing = 30\nbandwidth = 20\n{SCELL}"));
    longer.run(&[assignment(12, 0, 1).cell(1)]).is(&["29 pucch8 00001"]);
}

#[test]
fn the_capability_splits_a_slot_into_occasions() {
    let rows = [(0, 2, 12), (0, 2, 4), (0, 6, 4), (0, 10, 4)];
    let ue = ue("capabilities = [\"pdsch-ProcessingType1-DifferentTB-PerSlot\"]").pdsch_rows(0, &rows);
    ue.run(&[dl(22, 28, 1), dl(24, 28, 1).row(2), dl(24, 28, 1).row(3).harq(1)]).is(&["28 pucch8 100000011"]);
}

#[test]
fn k1_counts_from_the_last_aggregated_slot() {
    ue("").with(|ue| ue.pdsch(0).aggregation_factor = 2).run(&[assignment(22, 1, 1)]).is(&["28 pucch8 010"]);
}

#[test]
fn a_block_without_groups_is_repeated_for_each() {
    ue("").cbgs(0, 2).run(&[dl(22, 28, 1).ack("01"), fallback(24, 28, 2)]).is(&["28 pucch8 010011"]);
    let one_occasion = Ue::new("harq.codebook = \"type1\"\nharq.k1 = [4]").cbgs(0, 4);
    one_occasion.run(&[fallback(24, 28, 2)]).is(&["28 pucch0 1"]);
}

#[test]
fn a_lone_fallback_dci_or_sps_alone_gives_one_bit() {
    ue("").run(&[fallback(23, 28, 1)]).is(&["28 pucch0 1"]);
    ue("").run(&[fallback(23, 28, 2)]).is(&["28 pucch8 010"]);
    ue(SCELL).run(&[fallback(23, 28, 1).cell(1)]).is(&["28 pucch8 000010"]);
    let events = [activation(2), dl(11, 16, 1), sps(12, true), release(15, 20, 1)];
    ue("").sps().run(&events).is(&["6 pucch7 1", "16 pucch8 011", "20 pucch0 1"]);
}

#[test]
fn the_uplink_dai_asks_for_all_or_nothing() {
    ue("").run(&[grant_with_codepoint(24, 1)]).is(&["28 pusch0 000"]);
    ue("").run(&[dl(23, 28, 1), grant_with_codepoint(24, 0)]).is(&["28 pusch0"]);
    ue("").run(&[fallback(23, 28, 1), grant_with_codepoint(24, 0)]).is(&["28 pusch0 1"]);
    ue("").run(&[fallback(23, 28, 1), grant_with_codepoint(24, 1)]).is(&["28 pusch0 010"]);
}

#[test]
fn a_dci_after_the_grant_is_nack() {
    let with_dci_at = |symbol| ue("").run(&[dl(22, 28, 1), grant_with_codepoint(24, 1), dl(24, 28, 1).symbol(symbol)]);
    with_dci_at(0).is(&["28 pusch0 101"]);
    with_dci_at(1).is(&["28 pusch0 100", "dl-dci-after-ul-grant"]);
}

#[test]
fn a_bwp_change_removes_earlier_occasions() {
    ue(SCELL)
        .second_bwp(1)
        .run(&[dl(22, 28, 1).cell(1), dl(23, 28, 1).cell(1).set(Field::Bwp, 1)])
        .is(&["28 pucch8 00010"]);
}

#[test]
fn multicast_shares_the_codebook_or_follows_it() {
    let joint = ue("").multicast(Codebook::SemiStatic);
    let dcis = [multicast(20, 28, 1), dl(24, 28, 1)];
    joint.run(&dcis).is(&["28 pucch8 10001000"]);
    let mode1 = joint.clone().with(|ue| ue.0.multicast.as_mut().unwrap().type1_generation_mode1 = true);
    mode1.run(&dcis).is(&["28 pucch8 00110000"]);
    joint.with(|ue| ue.0.cells[0].downlink.fdmed_multicast = true).run(&dcis).is(&["28 pucch8 00110000000"]);
}
