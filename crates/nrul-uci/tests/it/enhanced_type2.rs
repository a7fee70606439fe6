//! TS 38.213 9.1.3.3, and the inapplicable K1 of 9.1.3.

use nrul_dci::Field::*;

use crate::scenario::*;

const K1: &str = "harq.k1 = [4, 5, 6, 7, 8, 9, 10, -1]\n";

fn ue() -> Ue {
    Ue::new(&format!("harq.codebook = \"enhanced-type2\"\n{K1}"))
}

fn waiting(slot: u64, dai: u32) -> Ev {
    assignment(slot, 7, dai)
}

#[test]
fn a_group_is_repeated_until_its_nfi_toggles() {
    let events = [dl(10, 15, 1), dl(11, 15, 2).ack("0"), dl(17, 21, 3), dl(23, 27, 1).set(Nfi, 1).ack("0")];
    ue().run(&events).is(&["15 pucch0 10", "21 pucch8 101", "27 pucch0 0"]);
}

#[test]
fn both_groups_come_in_order_after_an_lbt_failure() {
    let events = [dl(10, 15, 1).set(PdschGroup, 1).ack("0"), lbt_failure(15), dl(17, 21, 1).set(RequestedGroups, 1)];
    ue().run(&events).is(&["21 pucch0 10"]);
}

#[test]
fn the_other_groups_fields_show_what_was_missed() {
    let ue = ue().with(|ue| ue.0.harq_ack.nfi_total_dai_included = true);
    let request = dl(17, 21, 1).set(PdschGroup, 1).set(RequestedGroups, 1).set(OtherGroupTotalDai, 1);
    ue.run(&[dl(10, 15, 1), request]).is(&["15 pucch0 1", "21 pucch8 101"]);
    ue.run(&[dl(10, 15, 1), request.set(OtherGroupNfi, 1)])
        .is(&["15 pucch0 1", "21 pucch8 001"])
        .says(1, "changed unseen");
}

#[test]
fn the_other_group_may_have_a_dai_for_each_sub_codebook() {
    let ue = ue().cbgs(0, 2).with(|ue| ue.0.harq_ack.nfi_total_dai_included = true);
    let request = dl(17, 21, 1).set(PdschGroup, 1).set(RequestedGroups, 1).set(OtherGroupTotalDai, 1).ack("01");
    let events = [dl(10, 15, 1).ack("11"), fallback(11, 15, 1), request];
    ue.run(&events).is(&["15 pucch8 111", "21 pucch8 10110001"]);
    ue.rule("other-group-dai", "per-sub-codebook").run(&events).is(&["15 pucch8 111", "21 pucch8 101101"]);
}

#[test]
fn uplink_dais_size_group_0_or_each_group() {
    let dcis = [dl(10, 15, 1), dl(16, 21, 1).set(PdschGroup, 1).set(RequestedGroups, 1)];
    ue().run(&[dcis[0], dcis[1], grant(17, 2)]).is(&["15 pucch0 1", "21 pusch0 101"]);
    let each = ue().with(|ue| ue.0.harq_ack.ul_total_dai_included = true);
    each.run(&[dcis[0], dcis[1], grant_with_codepoint(17, 0b00_10)]).is(&["15 pucch0 1", "21 pusch0 1100"]);
    each.run(&[dcis[1], grant_with_codepoint(17, 0b11_00)]).is(&["21 pusch0 00001"]);
    each.run(&[grant_with_codepoint(17, 0b11_01)]).is(&["21 pusch0 00"]);
}

#[test]
fn a_fallback_dci_asks_for_group_0() {
    let earlier = dl(10, 15, 1).set(PdschGroup, 1).ack("0");
    ue().run(&[earlier, fallback(17, 22, 1)]).is(&["15 pucch0 0", "22 pucch0 1"]);
    let events = [earlier, dl(16, 22, 1).set(RequestedGroups, 1), fallback(17, 22, 2)];
    ue().run(&events).is(&["15 pucch0 0", "22 pucch8 110"]);
    ue().rule("fallback-dci-group", "reset").run(&events).is(&["15 pucch0 0", "22 pucch0 11"]);
}

#[test]
fn sps_bits_come_last_and_may_be_resent() {
    let events = [dl(11, 16, 1).ack("0"), activation(12), dl(17, 21, 2).ack("0")];
    ue().sps().run_until(21, &events).is(&["16 pucch0 01", "21 pucch0 00"]);
    ue().sps().rule("sps-ack-resend", "on").run_until(21, &events).is(&["16 pucch0 01", "21 pucch8 001"]);
}

#[test]
fn only_the_earliest_later_dci_collects_a_waiting_one() {
    Ue::new(K1)
        .run(&[waiting(10, 1), dl(12, 16, 2).ack("0"), dl(14, 18, 1).ack("0")])
        .is(&["16 pucch0 10", "18 pucch0 0"]);
    let other_group = dl(12, 16, 1).set(PdschGroup, 1).ack("0");
    ue().run(&[waiting(10, 1), other_group, dl(14, 18, 2).ack("0")]).is(&["16 pucch0 0", "18 pucch0 10"]);
}

#[test]
fn a_waiting_dci_is_lost_behind_a_later_sps_pdsch() {
    let events = [activation(2), waiting(10, 1), sps(12, true), dl(13, 18, 2)];
    Ue::new(K1).sps().run_until(19, &events).is(&["6 pucch7 1", "16 pucch7 1", "18 pucch0 01"]);
}

#[test]
fn a_request_with_the_inapplicable_k1_is_ignored() {
    let events = [dl(5, 9, 1).set(PdschGroup, 1), waiting(10, 1).set(RequestedGroups, 1), dl(12, 16, 2)];
    ue().run(&events).is(&["9 pucch0 1", "16 pucch0 11", "inapplicable-k1-with-request"]);
    let one_shot = Ue::new(&format!("harq.one_shot = true\n{K1}"));
    one_shot
        .run(&[waiting(10, 1).set(OneShot, 1), dl(12, 16, 2)])
        .is(&["16 pucch0 11", "inapplicable-k1-with-request"]);
}

#[test]
fn every_process_waiting_is_diagnosed_without_one_shot() {
    let events = [waiting(10, 1).harq(0), waiting(11, 2).harq(1)];
    Ue::new(&format!("harq.processes = 2\n{K1}")).run(&events).is(&["all-processes-waiting"]);
    Ue::new(&format!("harq.processes = 2\nharq.one_shot = true\n{K1}")).run(&events).is(&[]);
}
