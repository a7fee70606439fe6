//! The planner on the air: any first slot, late events, loss of sync and reconfiguration.

use crate::scenario::*;

const FAR: u64 = 1_000_000_000;

fn give(planner: &mut nrul_uci::Planner, events: &[Ev]) {
    for event in events.iter() {
        planner.handle(&event.0);
    }
}

fn decide(planner: &mut nrul_uci::Planner, slots: std::ops::Range<u64>) -> Sent {
    let mut sent = Sent::default();
    for slot in slots {
        sent.decide(planner, slot);
    }
    sent
}

#[test]
fn the_first_slot_may_be_any() {
    let mut planner = Ue::new("").configured_grant(0, |_| {}).planner();
    give(&mut planner, &[dl(FAR + 1, FAR + 8, 1)]);
    decide(&mut planner, FAR + 2..FAR + 19).is(&["1000000008 pusch0 1", "1000000018 pusch0"]);
}

#[test]
fn an_event_for_a_decided_slot_is_diagnosed() {
    let mut planner = Ue::new("").planner();
    decide(&mut planner, 20..29).is(&[]);
    give(&mut planner, &[dl(24, 28, 1), sr(20, 1), dl(25, 29, 1)]);
    decide(&mut planner, 29..30).is(&["29 pucch0 1", "slot-already-decided", "slot-already-decided"]);
}

#[test]
fn an_lbt_failure_may_be_told_after_its_slot() {
    let mut planner = Ue::new("harq.one_shot = true\nharq.processes = 4").planner();
    give(&mut planner, &[dl(10, 14, 1).harq(1)]);
    decide(&mut planner, 10..16).is(&["14 pucch0 1"]);
    give(&mut planner, &[lbt_failure(14), trigger(16, 0)]);
    decide(&mut planner, 16..21).is(&["20 pucch8 0100 sr=0"]);
}

#[test]
fn a_reset_forgets_what_dcis_asked_for() {
    let mut planner = Ue::new("").sps().planner();
    give(&mut planner, &[csi(0, 0, "101", ""), activation(FAR), grant(FAR, 1)]);
    decide(&mut planner, FAR + 1..FAR + 2);
    planner.reset();
    decide(&mut planner, 15..25).is(&["20 pucch33 sr=0 csi=101"]);
    decide(&mut planner, FAR + 1..FAR + 19).is(&[]);
}

#[test]
fn feedback_that_is_due_keeps_its_resource_through_a_reconfiguration() {
    let ue = Ue::new("").sps();
    let mut planner = ue.planner();
    give(&mut planner, &[activation(12), dl(13, 18, 1)]);
    planner.reconfigure(&ue.with(|ue| ue.pucch().resource_sets[0].resources.reverse()).0).unwrap();
    give(&mut planner, &[dl(14, 19, 1), sps(22, true)]);
    decide(&mut planner, 14..27).is(&["16 pucch7 1", "18 pucch0 1", "19 pucch7 1", "26 pucch7 1"]);
}
