//! Each processing limit, just met and just missed. At 15 kHz N1 is 13, N2 is 10, N3 is 8 and N is 10.

use nrul_config::PucchFormat;
use nrul_core::SymbolRange;
use nrul_dci::Field;

use crate::scenario::*;

/// K1 is 1 or 4, and HARQ-ACK resources start at this symbol.
fn pucch_at(symbol: u8, more: &str) -> Ue {
    Ue::new(&format!("harq.k1 = [1, 4]\npucch.formats = [0, 2]\n{more}")).with(|ue| {
        for id in 0..16 {
            ue.resource(id).symbols = SymbolRange::new(symbol, 2);
        }
    })
}

#[test]
fn a_pdsch_needs_n1() {
    let with = |symbol| pucch_at(symbol, "").pdsch_rows(0, &[(0, 2, 5)]).run(&[assignment(27, 0, 1)]);
    with(7).is(&["28 pucch0 1"]);
    with(6).is(&["28 pucch0 0", "pdsch-processing-time"]);
}

#[test]
fn capability_2_shortens_n1() {
    let ue =
        pucch_at(3, "").with(|ue| ue.pdsch(0).dci_1_1.dmrs_a.iter_mut().for_each(|dmrs| dmrs.additional_position = 0));
    ue.run(&[assignment(27, 0, 1)]).is(&["28 pucch0 0", "pdsch-processing-time"]);
    ue.with(|ue| ue.0.cells[0].downlink.processing_type2 = true).run(&[assignment(27, 0, 1)]).is(&["28 pucch0 1"]);
}

#[test]
fn a_grant_needs_n2() {
    let ue = Ue::new("").pusch_rows(0, &[(1, &[(0, 14, 1)])]);
    ue.run(&[grant(27, 4).symbol(1)]).is(&["28 pusch0"]);
    ue.run(&[grant(27, 4).symbol(2)]).is(&["pusch-preparation-time"]);
}

#[test]
fn a_trigger_without_pdsch_needs_n() {
    let with = |symbol| pucch_at(5, "harq.one_shot = true\nharq.processes = 4").run(&[trigger(27, 0).symbol(symbol)]);
    with(7).is(&["28 pucch8 0000"]);
    with(8).is(&["28 pucch8 0000", "dci-processing-time"]);
}

#[test]
fn a_trigger_counts_in_the_multiplexing_timeline() {
    let ue = pucch_at(12, "harq.one_shot = true\nharq.processes = 4").with(|ue| {
        let sr = ue.resource(32);
        sr.format = PucchFormat::F1 { cyclic_shift: 0, occ: 0 };
        sr.symbols = SymbolRange::SLOT;
    });
    ue.run(&[trigger(19, 0).symbol(1)]).is(&["20 pucch8 0000 sr=0"]);
    ue.run(&[trigger(19, 0).symbol(2)]).is(&["20 pucch8 0000 sr=0", "multiplexing-timeline"]);
}

#[test]
fn every_candidate_is_timed_against_the_earliest() {
    let ue = Ue::new(&format!("{CAPABLE}{SCELL}")).pusch_rows(1, &[(1, &[(7, 7, 1)])]);
    let with = |symbol| ue.run(&[grant(24, 1), grant(27, 1).cell(1).symbol(symbol)]);
    with(0).is(&["28 pusch0 0", "28 pusch1"]);
    with(3).is(&["28 pusch0 0", "28 pusch1", "multiplexing-timeline"]);
}

#[test]
fn a_further_dci_needs_n3() {
    let ue = pucch_at(1, "").pdsch_rows(0, &[(0, 2, 12), (0, 7, 2)]).with(|ue| {
        ue.resource(1).symbols.start = 12;
        ue.pdsch(0).dci_1_1.dmrs_b = ue.pdsch(0).dci_1_1.dmrs_a;
    });
    let with = |symbol| ue.run(&[assignment(24, 1, 1), assignment(27, 0, 2).row(1).set(Field::Pri, 1).symbol(symbol)]);
    with(5).is(&["28 pucch1 11"]);
    with(6).is(&["28 pucch0 1", "pucch-override-too-late"]);
}

#[test]
fn a_dci_or_trigger_after_the_grant_counts_as_missed() {
    Ue::new("")
        .run(&[dl(20, 28, 1), grant(24, 2), dl(24, 28, 2).symbol(2)])
        .is(&["28 pusch0 10", "dl-dci-after-ul-grant"]);
    let ue = Ue::new("harq.one_shot = true\nharq.processes = 4");
    let with = |symbol| ue.run(&[dl(20, 28, 1).harq(1), grant(24, 1), trigger(24, 0).symbol(symbol)]);
    with(0).is(&["28 pusch0 0100"]);
    with(2).is(&["28 pusch0 1", "dl-dci-after-ul-grant"]);
}

#[test]
fn a_bwp_switch_needs_n3_before_a_pucch_and_n2_before_a_pusch() {
    for (codebook, grant_dai, bits) in [("type1", 1, "10"), ("type2", 0, "1")] {
        let ue = Ue::new(&format!("harq.codebook = \"{codebook}\"\nharq.k1 = [4]\n{SCELL}"))
            .pdsch_rows(1, &[(3, 2, 12)])
            .second_bwp(1);
        let switch = |symbol| assignment(27, 0, 1).cell(1).set(Field::Bwp, 1).symbol(symbol);
        let on_pucch = |symbol| ue.run_until(28, &[dl(24, 28, 1), switch(symbol)]);
        on_pucch(4).is(&[&format!("28 pucch0 {bits}")]);
        on_pucch(5).is(&[&format!("28 pucch0 {bits}"), "bwp-switch-too-late"]);
        let on_pusch = |symbol| ue.run_until(28, &[dl(24, 28, 1), grant_with_codepoint(24, grant_dai), switch(symbol)]);
        on_pusch(2).is(&[&format!("28 pusch0 {bits}")]);
        on_pusch(3).is(&[&format!("28 pusch0 {bits}"), "bwp-switch-too-late"]);
    }
}

#[test]
fn a_pdsch_on_flexible_symbols_cancels_what_is_configured_there_if_its_dci_is_in_time() {
    let flexible = |ue: &mut Ue| {
        ue.0.cells[0].paired = false;
        ue.0.cells[0].ssb.positions = 0;
    };
    let ue = Ue::new("").pdsch_rows(0, &[(0, 2, 12), (2, 2, 12)]).configured_grant(0, |_| {}).with(flexible);
    let report = csi(0, 0, "101", "");
    ue.run_until(27, &[report, assignment(6, 0, 1).row(1), assignment(18, 0, 1).row(1)]).is(&[
        "0 pucch33 sr=0 csi=101",
        "12 pucch0 1",
        "18 pusch0",
        "24 pucch0 1",
    ]);
    ue.run_until(13, &[dl(8, 12, 1)]).is(&["8 pusch0", "12 pucch0 1"]);
}

#[test]
fn a_minimum_offset_holds_until_its_change_applies() {
    let ue = Ue::new("").pdsch_rows(0, &[(0, 2, 12), (3, 2, 12)]).with(|ue| {
        ue.pdsch(0).minimum_k0 = Some([3, 0]);
        ue.pusch(0).minimum_k2 = Some([5, 0]);
    });
    let lifted = |event: Ev| event.set(Field::MinimumOffset, 1);
    let faults = |events: &[Ev]| ue.run(events).diagnostics;
    assert_eq!(faults(&[assignment(2, 0, 1), grant(10, 4)]), ["minimum-scheduling-offset"; 2]);
    assert!(faults(&[assignment(2, 0, 1).row(1), grant(10, 4).row(1)]).is_empty());

    // X is the K0min that was in force, or else one slot. One indicator serves both directions.
    let change = lifted(assignment(2, 0, 1).row(1));
    assert_eq!(faults(&[change, lifted(grant(4, 4))]), ["minimum-scheduling-offset"]);
    assert!(faults(&[change, lifted(grant(5, 1)), grant(10, 4)]).is_empty());
    assert_eq!(faults(&[change, grant(10, 4), grant(11, 4)]), ["minimum-scheduling-offset"]);
}
