use nrul::core::Tc;
use nrul::dci::{DciFormat, Field, RntiKind};
use nrul::l2::mac::UplinkElement;
use nrul::l2::rrc::{Channel, Message};

use super::rig::{RNTI, Rig, elements};
use crate::{AttemptFailure, Failure, MacOptions, Step};

fn rig() -> Rig {
    Rig::new(&MacOptions::default())
}

#[test]
fn msg3_has_the_request_and_the_timing_of_the_response() {
    let mut rig = rig();
    let msg3 = rig.msg3();
    assert_eq!(msg3[0], 52);
    assert!(matches!(Message::decode(Channel::UplinkCommon, &msg3[1..7]), Ok(Message::SetupRequest { .. })));
    assert_eq!(rig.ue.status().timing.n_ta, Tc(10 * 16 * 64));

    rig.resolve(&msg3, &rig.setup());
    rig.run(4);
    assert_eq!(rig.steps.last(), Some(&Step::ContentionResolved(RNTI)));
    assert_eq!(rig.air.pucchs, 1);
}

#[test]
fn without_a_response_the_power_ramps_to_the_last_preamble_and_then_the_delay_is_searched() {
    let mut rig = rig();
    let failure = Failure::RandomAccess { preambles: 7, furthest: AttemptFailure::NoResponse };
    assert_eq!(rig.run_to("failed"), Step::Failed(failure));
    let powers: Vec<_> = rig.air.preambles.iter().map(|preamble| preamble.power_dbm).collect();
    assert_eq!(powers, [-20.0, -16.0, -12.0, -8.0, -4.0, 0.0, 4.0]);

    // A step is 8 us, and the rate 15.36 Msps.
    let mut delays = Vec::new();
    for _ in 0..3 {
        assert_eq!(rig.next_preamble().power_dbm, -20.0);
        delays.push(rig.ue.status().timing.radio_delay);
        rig.run_to("failed");
    }
    assert_eq!(delays, [123, -123, 246]);
}

#[test]
fn a_response_to_the_next_cyclic_shift_tells_of_an_early_preamble() {
    let mut rig = rig();
    let preamble = rig.next_preamble();
    rig.respond(preamble, preamble.index + 1, None);
    assert_eq!(
        rig.run_to("failed"),
        Step::Failed(Failure::RandomAccess { preambles: 7, furthest: AttemptFailure::PreambleEarly })
    );
    rig.next_preamble();
    assert_eq!(rig.ue.status().timing.radio_delay, -123);
    assert_eq!(rig.air.blocks.len(), 0);
}

#[test]
fn a_backoff_indicator_spreads_the_next_preamble_over_its_time() {
    let gaps: Vec<_> = (0..8)
        .map(|seed| {
            let mut rig = Rig::new(&MacOptions { seed, ..MacOptions::default() });
            let first = rig.next_preamble();
            rig.respond(first, 63, Some(8));
            rig.next_preamble().slot - first.slot
        })
        .collect();
    assert!(gaps.iter().all(|gap| (20..=190).contains(gap)), "{gaps:?}");
    assert!(gaps.iter().max().unwrap() - gaps.iter().min().unwrap() >= 60, "{gaps:?}");
}

#[test]
fn a_lost_msg3_is_sent_again_when_asked_and_kept_for_the_next_attempt() {
    let mut rig = rig();
    let first = rig.msg3();
    rig.run(50);
    rig.give_dci(RntiKind::Tc, DciFormat::F0_0, &[(Field::Fdra, 5 * 52)]);
    assert_eq!(rig.run_to("msg3"), Step::Msg3(2));
    assert_eq!(rig.ue.status().retransmissions, 1);

    // The timer of 64 ms has started again.
    let sent = rig.slot();
    assert_eq!(
        rig.run_to("attempt_failed"),
        Step::AttemptFailed(AttemptFailure::Msg3Unacknowledged { transmissions: 2 })
    );
    assert!((64..70).contains(&(rig.slot() - sent)));
    assert_eq!(rig.msg3(), first);
}

#[test]
fn a_lost_msg4_gets_no_nack_and_brings_another_preamble() {
    let mut rig = rig();
    rig.msg3();
    rig.give_dci(RntiKind::Tc, DciFormat::F1_0, &[(Field::HarqTiming, 3)]);
    assert_eq!(rig.run_to("attempt_failed"), Step::AttemptFailed(AttemptFailure::NoResolution));
    assert_eq!(rig.air.pucchs, 0);
    rig.connect();
}

#[test]
fn the_loser_of_contention_acknowledges_nothing_and_tries_again() {
    let mut rig = rig();
    let mut winner = rig.msg3();
    winner[3] ^= 1;
    rig.resolve(&winner, &rig.setup());
    assert!(rig.steps.contains(&Step::AttemptFailed(AttemptFailure::LostContention)));

    let preamble = rig.next_preamble();
    assert_eq!((rig.air.pucchs, preamble.power_dbm), (0, -16.0));
    assert!(!rig.has_taken("rrc_setup"));
    rig.run_to("attempt_failed");
    rig.connect();
}

#[test]
fn an_order_with_a_preamble_needs_no_contention_and_one_without_sends_the_c_rnti() {
    let mut rig = rig();
    rig.connect();
    let order = |preamble| [(Field::Fdra, 0x7ff), (Field::Preamble, preamble)];

    rig.give_dci(RntiKind::C, DciFormat::F1_0, &order(62));
    let preamble = rig.next_preamble();
    assert_eq!(preamble.index, 62);
    rig.respond(preamble, 62, None);
    assert!(!elements(&rig.next_block()).contains(&UplinkElement::CRnti(RNTI)));
    assert_eq!(rig.steps.last(), Some(&Step::AccessCompleted));

    rig.give_dci(RntiKind::C, DciFormat::F1_0, &order(0));
    assert_eq!(elements(&rig.msg3())[0], UplinkElement::CRnti(RNTI));
    assert_eq!(rig.steps.last(), Some(&Step::Msg3(1)));
    rig.give_pdu(RntiKind::C, None, None);
    assert_eq!(rig.steps.last(), Some(&Step::AccessCompleted));
}
