//! What a host's PDSCH receiver and MAC tell the planner.

use nrul_core::{CellIndex, HarqId, Numerology, Rnti, Slot, Tc};
use nrul_dci::RntiKind;
use nrul_uci::{Ack, Event, PdschResult, TimingAdvance};

use crate::scenario::*;

fn result(slot: u64, ack: bool) -> Ev {
    Ev(Event::Pdsch(PdschResult::new(Slot(slot), HarqId::new(slot as u8 % 16).unwrap(), Ack::whole(ack))))
}

fn scell(slot: u64, active: bool) -> Ev {
    Ev(Event::ScellActivation { slot: Slot(slot), cell: CellIndex::new(1).unwrap(), active })
}

#[test]
fn a_result_replaces_the_outcome_that_came_with_its_dci() {
    let events = [dl(10, 15, 1).ack("0"), dl(11, 15, 2), result(10, true), result(11, false)];
    Ue::new("").run(&events).is(&["15 pucch0 10"]);
}

#[test]
fn a_result_after_its_feedback_changes_nothing_and_is_diagnosed() {
    let mut planner = Ue::new("").planner();
    let mut sent = Sent::default();
    planner.handle(&dl(10, 14, 1).ack("0").0);
    sent.decide(&mut planner, 14);
    planner.handle(&result(10, true).0);
    sent.decide(&mut planner, 15);
    sent.is(&["14 pucch0 0", "slot-already-decided"]);
}

#[test]
fn a_mac_reset_forgets_feedback_grants_and_sps() {
    let events = [activation(8), dl(10, 16, 1), grant(11, 4), Ev(Event::MacReset { slot: Slot(13) }), dl(21, 25, 1)];
    Ue::new("").sps().run(&events).is(&["12 pucch7 1", "25 pucch0 1"]);
}

#[test]
fn a_deactivated_scell_sends_nothing_until_it_is_activated() {
    let ue = Ue::new(SCELL).configured_grant(1, |_| {});
    ue.run(&[scell(10, false), scell(30, true)]).is(&["8 pusch1", "38 pusch1"]);
}

#[test]
fn an_rnti_holds_from_its_slot() {
    let mut planner = Ue::new("").planner();
    planner.handle(&Event::TemporaryRnti { slot: Slot(5), rnti: Some(Rnti(70)) });
    planner.handle(&Event::CRnti { slot: Slot(9), rnti: Rnti(70) });

    let rnti = |kind, slot| planner.serving().rnti(kind, Slot(slot), Numerology::Khz15).map(|rnti| rnti.0);
    assert_eq!([4, 5].map(|slot| rnti(RntiKind::Tc, slot)), [None, Some(70)]);
    assert_eq!([8, 9].map(|slot| rnti(RntiKind::C, slot)), [Some(0x4601), Some(70)]);
}

#[test]
fn a_timing_advance_command_applies_k_plus_one_slots_later() {
    // TS 38.213 4.2: k is 5 at 15 kHz and at 30 kHz.
    for (cell, scs, step) in [("", Numerology::Khz15, 1024), ("band = 78", Numerology::Khz30, 512)] {
        let mut planner = Ue::new(cell).planner();
        planner.handle(&Event::TimingAdvanceCommand { slot: Slot(10), command: TimingAdvance::Relative(34) });
        assert_eq!([15, 16].map(|slot| planner.serving().n_ta(Slot(slot), scs)), [Tc(0), Tc(3 * step)]);
    }
}

#[test]
fn each_timing_advance_group_has_its_own_n_ta_steps_and_delay() {
    let scell = CellIndex::new(1).unwrap();
    let mut planner = Ue::new("[[scell]]\nband = 78\nspacing = 60").with(|ue| ue.0.cells[1].tag_id = 2).planner();
    planner.handle(&Event::TimingAdvanceCommand { slot: Slot(10), command: TimingAdvance::Relative(33) });
    planner.handle(&Event::TagTimingAdvanceCommand { slot: Slot(10), tag: 2, command: TimingAdvance::Relative(36) });

    // k is 5 at 15 kHz. At 60 kHz it is 8, and n is slot 43.
    let serving = planner.serving();
    assert_eq!([15, 16].map(|slot| serving.n_ta(Slot(slot), Numerology::Khz15)), [Tc(0), Tc(2 * 1024)]);
    assert_eq!([51, 52].map(|slot| serving.n_ta_of(scell, Slot(slot), Numerology::Khz60)), [Tc(0), Tc(5 * 256)]);

    let unknown = Event::TagTimingAdvance { slot: Slot(3), tag: 1, command: TimingAdvance::Absolute(1) };
    Ue::new("").run(&[Ev(unknown)]).is(&["no-such-occasion"]);
}

#[test]
fn an_scell_starts_activated_unless_the_rule_follows_its_state() {
    let activation = Ev(Event::ScellActivation { slot: Slot(5), cell: CellIndex::new(1).unwrap(), active: true });
    let events = [grant(2, 4).cell(1), activation, grant(5, 4).cell(1)];
    Ue::new(SCELL).run(&events).is(&["6 pusch1", "9 pusch1"]);

    let signalled = Ue::new(SCELL).rule("scell-state", "signalled");
    signalled.run(&events).is(&["9 pusch1", "invalid-dci-field"]);
    signalled.with(|ue| ue.0.cells[1].scell_activated = true).run(&events).is(&["6 pusch1", "9 pusch1"]);
}
