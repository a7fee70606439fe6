//! TS 38.213 9.1.4.

use nrul_dci::Field::*;

use crate::scenario::*;

fn ue() -> Ue {
    Ue::new("harq.one_shot = true\nharq.processes = 4")
}

#[test]
fn one_shot_replaces_other_feedback_and_omits_what_was_reported() {
    let events = [dl(10, 14, 1).harq(0), dl(20, 28, 1).harq(2), dl(21, 28, 2).harq(3).set(OneShot, 1)];
    ue().run(&events).is(&["14 pucch0 1", "28 pucch8 0011"]);
}

#[test]
fn a_trigger_without_pdsch_counts_k1_from_its_pdcch() {
    ue().pdsch_rows(0, &[(2, 2, 12)])
        .run(&[dl(10, 20, 1).harq(1), trigger(14, 0)])
        .is(&["18 pucch8 0100", "22 pucch0 1"]);
}

#[test]
fn with_ndi_a_result_is_given_again() {
    let ue = ue().with(|ue| ue.0.harq_ack.one_shot_ndi = true);
    ue.run(&[dl(10, 14, 1).harq(1).set(Ndi, 1), trigger(20, 0)]).is(&["14 pucch0 1", "24 pucch8 00110000"]);
}

#[test]
fn groups_are_listed_and_the_uplink_dai_is_not_used() {
    let ue = ue().cbgs(0, 2).with(|ue| ue.0.harq_ack.one_shot_cbg = true);
    let events = [fallback(20, 28, 1).harq(0), dl(21, 28, 1).harq(2).set(OneShot, 1).ack("01"), grant(24, 3)];
    ue.run(&events).is(&["28 pusch0 11000100"]);
}

#[test]
fn bundling_applies_with_ndi_only_under_the_switch() {
    let ue = ue().two_codewords(0).with(|ue| ue.0.harq_ack.spatial_bundling_pucch = true);
    let events = [dl(20, 28, 1).harq(0).set(Ndi2, 1).ack("1 0"), dl(21, 28, 2).harq(1).set(OneShot, 1).ack("1")];
    ue.run(&events).is(&["28 pucch8 0100"]);
    let with_ndi = ue.with(|ue| ue.0.harq_ack.one_shot_ndi = true);
    with_ndi.run(&events).is(&["28 pucch8 1001100000000000"]);
    with_ndi.rule("type3-ndi-bundling", "on").run(&events).is(&["28 pucch8 001100000000"]);
}

#[test]
fn a_bundled_process_keeps_the_last_ndi_of_its_second_block() {
    let ue = ue().two_codewords(0).with(|ue| {
        ue.0.harq_ack.spatial_bundling_pucch = true;
        ue.0.harq_ack.one_shot_ndi = true;
    });
    let two_blocks = dl(10, 14, 1).harq(0).set(Ndi2, 1).ack("1 1");
    let one_block = dl(20, 28, 1).harq(0).set(Ndi, 1).set(OneShot, 1).ack("1");
    let decisions = ue.rule("type3-ndi-bundling", "on").run(&[two_blocks, one_block]);
    decisions.is(&["14 pucch0 1", "28 pucch8 111000000000"]);
}

#[test]
fn an_sps_release_is_dropped_or_appended() {
    let events = [activation(12), release(19, 24, 1), trigger(20, 0)];
    ue().sps().run(&events).is(&["16 pucch7 1", "24 pucch8 0000"]);
    ue().sps().rule("type3-sps-release", "append").run(&events).is(&["16 pucch7 1", "24 pucch8 00001"]);
}

#[test]
fn an_undecoded_retransmission_is_nack_or_the_last_report() {
    let events = |ndi| [dl(10, 14, 1).harq(1), trigger(16, 0), dl(19, 23, 1).harq(1).set(Ndi, ndi)];
    let expected = |bits| ["14 pucch0 1", bits, "23 pucch0 1"];
    ue().run(&events(0)).is(&expected("20 pucch8 0000 sr=0"));
    ue().rule("type3-undecoded", "previous").run(&events(0)).is(&expected("20 pucch8 0100 sr=0"));
    ue().rule("type3-undecoded", "previous").run(&events(1)).is(&expected("20 pucch8 0000 sr=0"));
}

#[test]
fn a_process_that_never_reported_may_skip_its_next_pdsch() {
    let events = [dl(10, 14, 1).harq(1), lbt_failure(14), dl(16, 22, 1).harq(1).set(Ndi, 1).ack("0"), trigger(18, 0)];
    ue().run(&events).is(&["22 pucch8 0000"]);
    let skipping = ue().rule("harq-process-reuse", "when-sent");
    skipping.run(&events).is(&["22 pucch8 0100"]);
    skipping.run(&[events[0], events[1], dl(16, 22, 1).harq(1)]).is(&["22 pucch0 0"]).says(0, "was skipped");
    skipping.run(&[events[0], dl(16, 22, 1).harq(1)]).is(&["14 pucch0 1", "22 pucch0 1"]);
}
