//! TS 38.213 clause 9: which PUSCH takes UCI.

use nrul_config::{Codebook, ConfiguredGrant};
use nrul_core::Slot;
use nrul_dci::{Field, RarGrant, RntiKind};
use nrul_uci::{Channel, Event};

use crate::scenario::*;

const HALVES: &[PuschRow] = &[(4, &[(0, 7, 1)]), (4, &[(7, 7, 1)])];

fn two_cells() -> Ue {
    Ue::new(&format!("{CAPABLE}{SCELL}"))
}

#[test]
fn the_candidates_are_those_that_overlap_the_pucch() {
    let ue = two_cells().pusch_rows(0, HALVES);
    ue.run(&[dl(20, 28, 3), grant(24, 3), grant(24, 3).cell(1)]).is(&["28 pusch0", "28 pusch1 001"]);
    ue.run(&[dl(20, 28, 3), grant(24, 3)]).is(&["28 pusch0", "28 pucch8 001"]).says(0, "does not overlap it");
}

#[test]
fn the_lowest_cell_and_then_the_earliest_wins() {
    let ue = two_cells().pusch_rows(0, HALVES);
    let sent = ue.run(&[dl(20, 28, 1), grant(24, 1).row(1), grant(24, 1).cell(1)]);
    sent.is(&["28 pusch1", "28 pusch0 1"])
        .says(0, "UCI goes on the PUSCH on cell 0 at symbol 7: the lowest cell first");
    ue.run(&[dl(20, 28, 1), grant(24, 1).row(1), grant(24, 1).harq(1)]).is(&["28 pusch0 1", "28 pusch0"]);
}

#[test]
fn aperiodic_csi_comes_first_and_displaces_periodic_csi() {
    let request = grant(16, 1).cell(1).set(Field::CsiRequest, 1);
    let events = [csi(0, 0, "1111", ""), csi(0, 8, "10101", "01"), dl(12, 20, 1), grant(16, 1), request];
    two_cells().aperiodic_csi(1).run(&events).is(&[
        "0 pucch33 sr=0 csi=1111",
        "20 pusch0",
        "20 pusch1 1 csi=10101 csi2=01",
    ]);
}

#[test]
fn a_granted_pusch_goes_before_a_configured_one() {
    let ue = two_cells().configured_grant(0, |_| {});
    ue.run_until(9, &[dl(2, 8, 1), grant(4, 1).cell(1)]).is(&["8 pusch0", "8 pusch1 1"]);
    ue.run_until(9, &[grant(4, 2)]).is(&["8 pusch0 00"]).says(0, "granted by");
}

#[test]
fn a_pusch_with_cg_uci_takes_harq_ack_or_makes_way() {
    let with = |multiplexing| {
        move |grant: &mut ConfiguredGrant| {
            grant.retransmission_timer = Some(1);
            grant.cg_uci_multiplexing = multiplexing;
        }
    };
    Ue::new("").configured_grant(0, with(true)).run_until(9, &[dl(2, 8, 1)]).is(&["8 pusch0 1"]);
    Ue::new("").configured_grant(0, with(false)).run_until(9, &[dl(2, 8, 1)]).is(&["8 pucch0 1"]).says(0, "make way");
}

#[test]
fn a_type_2_configured_grant_runs_from_activation_to_release() {
    let activation = grant(3, 1).harq(0).rnti(RntiKind::Cs);
    let release = fallback_grant(30).harq(0).set(Field::Fdra, 2047).set(Field::Mcs, 31).rnti(RntiKind::Cs);
    let sent = Ue::new("").configured_grant(0, |grant| grant.type1 = None).run(&[activation, dl(12, 17, 1), release]);
    let process =
        |decision: &nrul_uci::Decision| matches!(decision.channel, Channel::Pusch(it) if it.pusch.harq.get() == 1);
    assert_eq!(
        sent.is(&["7 pusch0", "17 pusch0 1", "27 pusch0"]).decisions.iter().map(process).collect::<Vec<_>>(),
        [false, true, false]
    );
}

#[test]
fn a_single_pusch_follows_its_dai_without_a_pucch() {
    Ue::new("").run(&[grant(24, 2)]).is(&["28 pusch0 00"]);
    Ue::new("").run(&[grant(24, 4)]).is(&["28 pusch0"]).says(0, "is 4 and no DCI was detected");
    Ue::new("").rule("ul-dai-exclusion", "tp2").run(&[grant(24, 4)]).is(&["28 pusch0"]).says(0, "not a candidate");
}

#[test]
fn several_puschs_need_the_capability() {
    Ue::new(SCELL)
        .run(&[grant(24, 2), grant(24, 2).cell(1)])
        .is(&["28 pusch0", "28 pusch1"])
        .says(0, "no mux-HARQ-ACK");
}

#[test]
fn option_2_excludes_before_it_selects_and_option_1_does_not() {
    let grants = [grant(24, 4), grant(24, 3).cell(1)];
    two_cells().run(&grants).is(&["28 pusch0", "28 pusch1 000"]).says(1, "cell 0 at symbol 0 is excluded");
    two_cells().rule("no-pucch-selection", "option1").run(&grants).is(&["28 pusch0", "28 pusch1"]);
    two_cells().run(&[grant(24, 4), grant(24, 4).cell(1)]).is(&["28 pusch0", "28 pusch1"]);
}

#[test]
fn the_proposal_selects_among_puschs_with_a_dai_and_never_selects_none() {
    let proposal = Ue::new(SCELL).rule("no-pucch-selection", "proposal");
    proposal.run(&[fallback_grant(24), grant(24, 3).cell(1)]).is(&["28 pusch0", "28 pusch1 000"]);
    proposal.run(&[grant(24, 4), grant(24, 2).cell(1)]).is(&["28 pusch0", "28 pusch1 00"]);
    proposal.run(&[grant(24, 4)]).is(&["28 pusch0"]).says(0, "not a candidate");

    let never = two_cells().rule("no-pucch-selection", "never");
    never.run(&[grant(24, 3)]).is(&["28 pusch0"]).says(0, "=never");
    never.run(&[dl(23, 28, 1), grant(24, 1)]).is(&["28 pusch0 1"]);
}

#[test]
fn a_pusch_without_dai_may_win_and_carry_nothing() {
    two_cells().run(&[fallback_grant(24), grant(24, 3).cell(1)]).is(&["28 pusch0", "28 pusch1"]);
}

#[test]
fn when_the_targets_grant_is_missed_the_other_follows_its_own_dai() {
    two_cells().run(&[dl(20, 28, 1), dl(21, 28, 2), grant(24, 4).cell(1)]).is(&["28 pusch1 1100"]);
    two_cells().run(&[grant(24, 2).cell(1)]).is(&["28 pusch1 00"]);
}

#[test]
fn one_value_that_says_none_excludes_only_under_any_field() {
    let ue = two_cells().cbgs(0, 2);
    for (value, expected) in
        [("published", "28 pusch0 0"), ("tp1", "28 pusch0 0"), ("tp2", "28 pusch0 0"), ("any-field", "28 pusch0")]
    {
        ue.rule("ul-dai-exclusion", value).run(&[grant(24, 1)]).is(&[expected]);
    }
}

#[test]
fn the_third_dai_counts_except_under_tp1() {
    let ue = two_cells().multicast(Codebook::Dynamic);
    for (value, expected) in
        [("published", "28 pusch0 00"), ("tp2", "28 pusch0 00"), ("tp1", "28 pusch0"), ("any-field", "28 pusch0")]
    {
        ue.rule("ul-dai-exclusion", value)
            .run(&[grant(24, 4).set(Field::Dai3, 1), grant(24, 4).cell(1)])
            .is(&[expected, "28 pusch1"]);
    }
}

#[test]
fn a_long_pusch_serves_the_second_of_two_pucch_slots() {
    let ue = Ue::new(&format!("spacing = 30\nbandwidth = 20\n{CAPABLE}{SCELL}"));
    let long = grant(10, 2).cell(1);
    ue.run(&[dl(19, 28, 1), dl(20, 29, 2), long, grant(24, 1)]).is(&["28 pusch0 1", "14 pusch1 01"]);
    ue.run(&[dl(20, 29, 2), long]).is(&["14 pusch1 01"]);
    ue.run(&[dl(19, 28, 2), dl(20, 29, 1), long]).is(&["14 pusch1 01", "two-codebooks-on-pusch"]);
}

#[test]
fn a_repetition_takes_harq_ack_only_where_there_is_a_pucch() {
    let ue = two_cells().pusch_rows(0, &[(4, &[(0, 14, 3)])]);
    ue.run(&[dl(20, 29, 1), grant(24, 2)]).is(&["28 pusch0", "29 pusch0 10", "30 pusch0"]);
    let sent = ue.run(&[grant(24, 2), grant(25, 2).cell(1)]);
    sent.is(&["28 pusch0", "29 pusch0", "29 pusch1", "30 pusch0"]).says(1, "only a PUCCH tells");
}

#[test]
fn a_long_pucch_is_multiplexed_in_each_slot_of_the_grant() {
    let ue = Ue::new("[[scell]]\nband = 3\nspacing = 30\nbandwidth = 20\n").pusch_rows(1, &[(4, &[(0, 14, 2)])]);
    ue.run(&[dl(20, 28, 1), grant(52, 1).cell(1)]).is(&["56 pusch1 1", "57 pusch1 1"]);
}

#[test]
fn repetition_type_b_uses_its_earliest_overlapping_repetition() {
    let ue = Ue::new("").pusch_rows(0, &[(4, &[(7, 4, 4)])]).with(|ue| ue.pusch(0).dci_0_1.repetition_type_b = true);
    ue.run(&[dl(20, 29, 1), grant(24, 1)]).is(&["28 pusch0", "28 pusch0", "29 pusch0 1", "29 pusch0"]);
}

#[test]
fn uci_stays_with_its_pusch_of_a_multi_pusch_grant_or_moves_to_the_last() {
    let ue = Ue::new("").pusch_rows(0, &[(4, &[(0, 14, 1); 4])]);
    let events = [dl(20, 28, 1), dl(21, 28, 2).ack("0"), dl(22, 30, 1), grant(24, 2)];
    ue.run(&events).is(&["28 pusch0 10", "29 pusch0", "30 pusch0 10", "31 pusch0"]);
    ue.rule("multi-pusch-uci", "last").run(&events).is(&["28 pusch0", "29 pusch0", "30 pusch0", "31 pusch0 101"]);
}

#[test]
fn a_positive_sr_goes_before_a_pusch_without_data() {
    let events = [csi(0, 8, "10101", ""), grant(16, 4).set(Field::CsiRequest, 1).set(Field::UlSch, 0), sr(20, 1)];
    Ue::new("").aperiodic_csi(0).run(&events[..2]).is(&["20 pusch0 csi=10101"]);
    Ue::new("").aperiodic_csi(0).run(&events).is(&["20 pucch32 sr=1"]);
}

#[test]
fn msg3_carries_no_uci() {
    let rar = Ev(Event::Rar { slot: Slot(22), grant: RarGrant::new(52 << 12).unwrap() });
    Ue::new("").run(&[dl(20, 28, 1), rar]).is(&["28 pusch0"]).says(0, "Msg3");
}

#[test]
fn a_reserved_mcs_keeps_the_size_of_the_block() {
    let again = |slot, ndi| grant(slot, 4).harq(1).set(Field::Mcs, 29).set(Field::Ndi, ndi);
    let sent = Ue::new("").run(&[grant(2, 4).harq(1).set(Field::Mcs, 9), again(10, 0), again(20, 1)]);
    let size = |decision: &nrul_uci::Decision| if let Channel::Pusch(it) = decision.channel { it.tbs } else { None };
    let sizes: Vec<_> = sent.decisions.iter().map(size).collect();
    assert!(sizes[0].is_some() && sizes[1..] == [sizes[0], None]);
}
