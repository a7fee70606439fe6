use std::time::Duration;

use nrul::core::Tc;
use nrul::dci::RntiKind;
use nrul::l2::mac::{BufferStatus, DownlinkElement, Lcid, UplinkElement};
use nrul::l2::pdcp;
use nrul::l2::rrc::{Channel, Message, Transaction};
use serde_json::json;

use super::rig::{RNTI, Rig, elements};
use crate::{AccessCause, Failure, MacOptions, Step, Traffic};

fn rig_with(traffic: Traffic) -> Rig {
    Rig::new(&MacOptions { traffic, ..MacOptions::default() })
}

fn reported_bytes(block: &[u8]) -> Option<u32> {
    elements(block).iter().find_map(|element| match element {
        UplinkElement::BufferStatus(status) => Some(status.total()),
        _ => None,
    })
}

#[test]
fn setup_complete_asks_for_a_grant_and_carries_the_nas_message_in_segments() {
    let nas: Vec<u8> = (0..100).collect();
    let mut rig = Rig::new(&MacOptions { nas: nas.clone(), plmn: 3, ..MacOptions::default() });
    rig.set_up();
    rig.run_until(|rig| rig.air.requests == 1);

    let first = rig.grant(10);
    assert!(matches!(
        elements(&first)[..],
        [UplinkElement::BufferStatus(BufferStatus([102, ..])), UplinkElement::Headroom(_)]
    ));
    while !rig.srb1.next_sdu().is_some_and(|pdu| {
        let complete = Message::decode(Channel::UplinkDedicated, pdcp::message(&pdu).unwrap());
        assert_eq!(complete, Ok(Message::SetupComplete { transaction: Transaction(2), plmn: 3, nas: nas.clone() }));
        true
    }) {
        rig.grant(10);
    }
    assert!(!rig.has_taken("connected"));
    rig.flush_srb1();
    assert!(rig.has_taken("connected"));
    assert_eq!(rig.air.requests, 1);
}

#[test]
fn the_headroom_is_that_of_the_pusch_under_its_own_power_reduction() {
    let mut rig = rig_with(Traffic::None);
    rig.set_up();
    // P0 is -76 dBm and the path loss 80 dB. 20 PRBs add 13 dB, and DCI 0_0's TPC command 0 takes 1 dB. CP-OFDM with QPSK
    // on outer PRBs may give 3 dB less than 23 dBm (TS 38.101-1 Table 6.2.2-1).
    let [_, UplinkElement::Headroom(report)] = elements(&rig.grant(20))[..] else { panic!() };
    assert_eq!((report.max_power_dbm(), report.headroom_db()), (20.0, 4.0));
}

#[test]
fn traffic_is_reported_until_the_grants_have_taken_it() {
    let mut rig = rig_with(Traffic::Rate(0.1));
    rig.connect();
    rig.run_until(|rig| rig.air.requests > 0);
    // One packet of 1250 bytes comes in 100 ms.
    assert_eq!(reported_bytes(&rig.grant(1)), Some(1446));
    let grants = (1..).find(|_| reported_bytes(&rig.grant(26)) == Some(0)).unwrap();
    assert!((10..=15).contains(&grants), "{grants}");

    let mut rig = rig_with(Traffic::Full);
    rig.connect();
    let block = rig.grant(26);
    assert_eq!(reported_bytes(&block), Some(u32::MAX));
    assert!(block[block.len() - 20..].iter().any(|&byte| byte != 0));
}

#[test]
fn failed_requests_release_the_pucch_and_bring_random_access() {
    let mut rig = rig_with(Traffic::Full);
    let procedure = json!({ "schedulingRequestId": 0, "sr-TransMax": "n4" });
    rig.cell_group["mac-CellGroupConfig"] = json!({
        "schedulingRequestConfig": { "schedulingRequestToAddModList": [procedure] },
        "skipUplinkTxDynamic": false,
    });
    rig.connect();
    rig.air.requests = 0;

    assert_eq!(rig.run_to("sr_failed"), Step::RequestsFailed(4));
    assert_eq!(rig.air.requests, 4);
    let pucchs = rig.air.pucchs;
    assert_eq!(elements(&rig.msg3())[0], UplinkElement::CRnti(RNTI));
    rig.grant(10);
    assert_eq!(rig.steps.last(), Some(&Step::AccessCompleted));
    rig.run(70);
    assert_eq!(rig.air.pucchs, pucchs);
}

#[test]
fn a_command_restarts_the_alignment_timer_and_its_expiry_silences_the_uplink() {
    let mut rig = rig_with(Traffic::None);
    let tags = json!({ "tag-ToAddModList": [{ "tag-Id": 0, "timeAlignmentTimer": "ms500" }] });
    rig.cell_group["mac-CellGroupConfig"] = json!({ "tag-Config": tags, "skipUplinkTxDynamic": false });
    rig.connect();
    for _ in 0..2 {
        rig.give_pdu(RntiKind::C, Some(DownlinkElement::TimingAdvance { tag: 0, command: 33 }), None);
        rig.run(400);
    }
    assert_eq!(rig.ue.status().timing.n_ta, Tc(14 * 16 * 64));
    assert!(!rig.has_taken("time_alignment_expired"));
    rig.run(100);
    assert_eq!(rig.steps.last(), Some(&Step::TimeAlignmentExpired));

    // A message that polls gets no HARQ-ACK, and its status report has to go by random access.
    let pucchs = rig.air.pucchs;
    rig.srb1.send(pdcp::frame(0, &Message::Nas(vec![7]).encode().unwrap()));
    rig.flush_srb1();
    assert!(rig.steps.contains(&Step::Nas(vec![7])));
    assert!(rig.steps.contains(&Step::RandomAccess(AccessCause::UplinkData)));
    assert!(elements(&rig.msg3()).contains(&UplinkElement::CRnti(RNTI)));
    assert_eq!(rig.air.pucchs, pucchs);
    assert_eq!(rig.ue.status().timing.n_ta, Tc(10 * 16 * 64));
}

#[test]
fn after_a_release_or_a_reject_it_connects_again() {
    let mut rig = rig_with(Traffic::None);
    rig.connect();
    rig.srb1.send(pdcp::frame(0, &Message::Release(Transaction(0)).encode().unwrap()));
    rig.flush_srb1();
    rig.grant(10);
    assert!(rig.srb1.is_acknowledged());
    rig.run_to("released");

    let pucchs = rig.air.pucchs;
    let msg3 = rig.msg3();
    assert_eq!(rig.air.pucchs, pucchs);
    rig.resolve(&msg3, &Message::Reject { wait: Some(Duration::from_secs(1)) });
    rig.run_to("rejected");
    let rejected = rig.slot();
    assert!(rig.next_preamble().slot - rejected >= 1000);

    rig.run_to("attempt_failed");
    rig.connect();
}

#[test]
fn t300_and_rlc_end_a_set_up_that_stalls() {
    let mut rig = rig_with(Traffic::None);
    let msg3 = rig.msg3();
    let identity = DownlinkElement::ContentionResolution(msg3[1..7].try_into().unwrap());
    rig.give_pdu(RntiKind::Tc, Some(identity), Some((Lcid::CCCH, &[0x20, 0xff])));
    assert!(matches!(rig.run_to("failed"), Step::Failed(Failure::NoSetup(_))));
    assert!(rig.has_taken("malformed"));

    rig.set_up();
    for _ in 0..9 {
        rig.grant(20);
        rig.run(46);
    }
    assert_eq!(rig.steps.last(), Some(&Step::Failed(Failure::Unacknowledged)));
}

#[test]
fn what_the_mac_cannot_follow_is_refused_by_name() {
    let mut rig = rig_with(Traffic::None);
    rig.cell_group["spCellConfig"]["spCellConfigDedicated"]["bwp-InactivityTimer"] = json!("ms20");
    let msg3 = rig.msg3();
    rig.resolve(&msg3, &rig.setup());
    let error = (0..10).find_map(|_| rig.try_step().err()).unwrap();
    assert!(error.is_refusal() && error.to_string().contains("bwp-InactivityTimer"), "{error}");
}
