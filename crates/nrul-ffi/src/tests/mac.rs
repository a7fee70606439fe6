//! What a MAC needs of the DCI seam, beside what `examples/random_access.c` shows.

use std::ffi::CStr;
use std::ops::Range;

use super::recorder::Recorder;
use super::ue::{dci, give_fields, grant_by_fields};
use super::{assert_fails, assert_ok, fresh};
use crate::boundary::NrulBits;
use crate::status::NrulStatus;
use crate::ue::control_elements::*;
use crate::ue::handle::{NrulUe, nrul_ue_free};
use crate::ue::inputs::*;
use crate::ue::random_access::*;
use crate::ue::running::*;
use crate::ue::settings::NrulUeSettings;
use crate::ue::uplink::nrul_decision_reasons;

const CELL: &CStr = c"n78-20mhz";

fn step(ue: *mut NrulUe, slots: Range<u64>) {
    for slot in slots {
        assert_ok(unsafe { nrul_ue_step(ue, slot) });
    }
}

fn send_preamble(ue: *mut NrulUe, from: u64) {
    let mut occasion: NrulPrachOccasion = fresh();
    assert_ok(unsafe { nrul_ue_prach_occasion(ue, from, 0, &mut occasion) });
    assert_ok(unsafe { nrul_ue_preamble(ue, &occasion, 9, 1) });
}

#[test]
fn a_dci_from_before_the_first_slot_is_a_notice() {
    let recorder = Recorder::new(CELL, &NrulUeSettings { first_slot: 4, ..fresh() });
    grant_by_fields(recorder.ue.get(), 3);
    step(recorder.ue.get(), 4..10);
    assert_eq!(recorder.lines(), ["3: NotSent before-first-slot"]);
}

#[test]
fn skipping_keeps_the_clock_the_advance_and_the_harq_buffers() {
    const FAR: u64 = 20_000_000_000;
    let recorder = Recorder::new(CELL, &fresh());
    let ue = recorder.ue.get();
    assert_ok(unsafe { nrul_ue_timing_advance(ue, 4, 1) });
    grant_by_fields(ue, 3);
    step(ue, 0..14);
    grant_by_fields(ue, 13);
    send_preamble(ue, 15);
    recorder.lines();

    assert_fails(unsafe { nrul_ue_step(ue, FAR) }, NrulStatus::Misuse, "nrul_ue_skip_to");
    assert_fails(unsafe { nrul_ue_skip_to(ue, 13) }, NrulStatus::Misuse, "has passed");
    assert_ok(unsafe { nrul_ue_skip_to(ue, FAR) });
    let missed = ["13: 0_1 for a Pusch in 17", "17: NotSent skipped", "19: NotSent skipped", "19: preamble 9, sent 0"];
    assert_eq!(recorder.lines(), missed);

    recorder.bursts.take();
    grant_by_fields(ue, FAR + 3);
    step(ue, FAR..FAR + 8);
    assert_eq!(recorder.lines()[1..], [format!("{}: PUSCH [] again", FAR + 7)]);
    assert_eq!(recorder.bursts.take()[0], (FAR + 7, (FAR as i64 + 7) * 15_360 - 32));
}

#[test]
fn a_skip_may_come_before_the_first_step_and_what_it_passed_is_late() {
    let recorder = Recorder::new(CELL, &fresh());
    let ue = recorder.ue.get();
    assert_ok(unsafe { nrul_ue_skip_to(ue, 10) });
    grant_by_fields(ue, 3);
    grant_by_fields(ue, 13);
    step(ue, 10..18);

    let lines = recorder.lines();
    assert!(lines.iter().any(|line| line.ends_with("Diagnostic slot-already-decided")), "{lines:?}");
    assert_eq!(recorder.bursts.take()[0], (17, 17 * 15_360));
}

#[test]
fn a_callback_may_give_inputs_and_no_more() {
    let recorder = Recorder::new(CELL, &fresh());
    recorder.on_slot.set(Some(|ue, slot| {
        assert_fails(unsafe { nrul_ue_step(ue, slot.slot) }, NrulStatus::Misuse, "a callback may only give inputs");
        unsafe { nrul_ue_free(ue) };
        if slot.undecided == 7 {
            assert_ok(unsafe { nrul_ue_sr(ue, 7, 1) });
        }
    }));
    step(recorder.ue.get(), 0..10);
    assert_eq!(recorder.lines(), ["7: PUCCH [] SR"]);
}

#[test]
fn nothing_but_preambles_goes_without_a_c_rnti_or_without_timing() {
    let recorder = Recorder::new(CELL, &NrulUeSettings { without_c_rnti: 1, ..fresh() });
    let ue = recorder.ue.get();
    assert_ok(unsafe { nrul_ue_sr(ue, 7, 1) });
    step(ue, 0..10);
    assert_eq!(recorder.lines(), ["7: NotSent no-c-rnti"]);

    assert_ok(unsafe { nrul_ue_c_rnti(ue, 10, 70) });
    assert_ok(unsafe { nrul_ue_time_alignment_expiry(ue, 12) });
    grant_by_fields(ue, 13);
    send_preamble(ue, 12);
    step(ue, 10..20);
    assert_eq!(recorder.lines()[1..], ["17: NotSent not-time-aligned", "19: preamble 9, sent 1"]);
}

#[test]
fn occasions_are_counted_from_a_slot_and_no_other_is_taken() {
    let recorder = Recorder::new(CELL, &fresh());
    let ue = recorder.ue.get();
    let mut occasion: NrulPrachOccasion = fresh();
    assert_ok(unsafe { nrul_ue_prach_occasion(ue, 20, 2, &mut occasion) });
    assert_eq!([occasion.slot, occasion.ra_rnti.into(), occasion.period_frames.into()], [79, 1 + 14 * 19, 1]);
    assert_fails(unsafe { nrul_ue_prach_occasion(ue, 20, 16, &mut occasion) }, NrulStatus::Invalid, "skip: 16");

    for wrong in [NrulPrachOccasion { slot: 78, ..occasion }, NrulPrachOccasion { place: 1, ..occasion }] {
        assert_fails(unsafe { nrul_ue_preamble(ue, &wrong, 0, 1) }, NrulStatus::Invalid, "occasion");
    }
    assert_fails(unsafe { nrul_ue_preamble(ue, &occasion, 0, 0) }, NrulStatus::Invalid, "attempt");
}

#[test]
fn the_headroom_follows_the_path_loss() {
    let recorder = Recorder::new(CELL, &NrulUeSettings { power_control: 1, max_power_dbm: 20.0, ..fresh() });
    let ue = recorder.ue.get();
    let grant = |slot, harq| {
        assert_ok(give_fields(ue, dci(slot, c"0_1"), &[(c"fdra", 459), (c"harq", harq), (c"tpc", 1), (c"dai1", 3)]));
    };
    grant(3, 0);
    step(ue, 0..10);
    assert_ok(unsafe { nrul_ue_path_loss(ue, 93.0) });
    assert_fails(unsafe { nrul_ue_path_loss(ue, f32::NAN) }, NrulStatus::Invalid, "path_loss_db");
    grant(13, 1);
    step(ue, 10..20);

    // QPSK at the carrier's edge has a power reduction of 3 dB.
    let [[far, max], [near, _]] = recorder.headrooms.take()[..] else { panic!("two grants") };
    assert_eq!(max, 17.0);
    assert!((near - far - 7.0).abs() < 0.11, "{far} and {near}");
}

#[test]
fn control_elements_reach_the_ue() {
    let recorder = Recorder::new(CELL, &fresh());
    let ue = recorder.ue.get();
    // Four steps of 512 T_c are 32 samples, and two more are 16.
    assert_ok(unsafe { nrul_ue_tag_timing_advance(ue, 0, 0, 4, 1) });
    assert_ok(unsafe { nrul_ue_tag_timing_advance_command(ue, 5, 0, 33, 0) });
    for first in [0, 10] {
        grant_by_fields(ue, first + 3);
        step(ue, first..first + 10);
    }
    let bursts = recorder.bursts.take();
    assert!(bursts.contains(&(7, 7 * 15_360 - 32)) && bursts.contains(&(17, 17 * 15_360 - 48)), "{bursts:?}");
    recorder.lines();

    // The cell has none of these.
    assert_ok(unsafe { nrul_ue_sp_csi(ue, 21, 0, 5, 1) });
    assert_ok(unsafe { nrul_ue_sp_srs(ue, 22, 0, 0, 5, 1) });
    assert_ok(unsafe { nrul_ue_trigger_states(ue, 23, 0, 3, NrulBits { bits: &1, count: 1 }) });
    step(ue, 20..25);
    assert_eq!(recorder.lines(), [21, 22, 23].map(|slot| format!("{slot}: Diagnostic no-such-occasion")));
    assert_fails(unsafe { nrul_ue_tag_timing_advance(ue, 30, 4, 0, 1) }, NrulStatus::Invalid, "tag: 4");
}

#[test]
fn reasons_that_do_not_fit_are_cut_short() {
    let recorder = Recorder::new(CELL, &fresh());
    recorder.on_decision.set(Some(|_, decision| {
        let reasons = |capacity| {
            let mut text = vec![1; capacity];
            assert_ok(unsafe { nrul_decision_reasons(decision, text.as_mut_ptr(), capacity) });
            unsafe { CStr::from_ptr(text.as_ptr()) }.to_string_lossy().into_owned()
        };
        let whole = reasons(4096);
        assert!(whole.contains("SR 1, which is positive\n"), "{whole}");
        assert_eq!(reasons(whole.len() + 1), whole);
        assert_eq!(reasons(10), format!("{}...", &whole[..6]));
        assert_fails(unsafe { nrul_decision_reasons(decision, &mut 0, 1) }, NrulStatus::TooSmall, "text");
    }));
    assert_ok(unsafe { nrul_ue_sr(recorder.ue.get(), 7, 1) });
    step(recorder.ue.get(), 0..10);
    assert_eq!(recorder.lines().len(), 1);
}
