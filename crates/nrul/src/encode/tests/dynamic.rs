//! What DCIs for a group of UEs, and MAC control elements, do to the PDUs.

use nrul_config::Periodicity;
use nrul_core::{BwpId, Rnti};
use nrul_dci::DciFormat::*;
use nrul_dci::Field::*;

use super::*;

/// DCI 2_0 comes in slots 4, 14 and so on, and the semi-persistent SRS in slots 9, 19 and so on.
fn with_slot_formats() -> UeConfig {
    UeConfig::parse(include_str!("../../../../nrul-config/examples/dynamic.toml")).unwrap()
}

fn example() -> UeConfig {
    let mut ue = with_slot_formats();
    ue.cells[0].slot_format_indicator = None;
    ue
}

fn with_power(ue: &UeConfig) -> Rig {
    Rig::new(ue, Some(PowerSettings::new(70.0)))
}

fn activate_srs(rig: &mut Rig, active: bool) {
    let cell = CellIndex::ZERO;
    rig.encoder.handle_event(&Event::SemiPersistentSrs { slot: rig.slot, cell, bwp: BwpId::ZERO, set: 1, active });
}

/// The slots, up to `last`, that have an SRS.
fn srs_slots(rig: &mut Rig, last: u64) -> Vec<u64> {
    (rig.slot.0..=last).filter(|_| !rig.step().srs.is_empty()).collect()
}

#[test]
fn format_2_2_steers_the_loop_that_it_names() {
    let mut ue = example();
    pusch_config(&mut ue).power.two_adjustment_states = true;
    let mut rig = with_power(&ue);
    let levels = |rig: &mut Rig| [F0_1, F1_1].map(|format| rig.answer(format, &[(Tpc, 1), (Dai1, 3)]).dbm[0]);

    // One block each, with P0 at -76 and -90 dBm.
    assert_eq!(levels(&mut rig), [-6.0, -20.0]);
    rig.dci(0, RntiKind::TpcPusch, F2_2, &[(Tpc, 3)]);
    rig.dci(0, RntiKind::TpcPusch, F2_2, &[(ClosedLoop, 1), (Tpc, 2)]);
    rig.dci(0, RntiKind::TpcPucch, F2_2, &[(Tpc, 0)]);
    assert_eq!(levels(&mut rig), [-3.0, -21.0]);
}

#[test]
fn format_2_3_asks_for_an_srs_and_steers_a_loop_of_its_own() {
    for (absolute, steps) in [(false, [3.0, 6.0]), (true, [4.0, 4.0])] {
        let mut ue = example();
        bwp(&mut ue).srs.sets[0].closed_loop = None;
        bwp(&mut ue).srs.accumulation_disabled = absolute;
        let mut rig = with_power(&ue);
        rig.answer(F0_1, &[(Tpc, 3)]);
        for step in steps {
            rig.dci(0, RntiKind::TpcSrs, F2_3, &[(SrsRequest, 1), (Tpc, 3)]);
            let dbm = rig.run_to(rig.slot + 4).dbm[0];
            assert!((dbm - (-84.0 + 10.0 * 4f32.log10() + 70.0 + step)).abs() < 0.01, "{dbm} dBm");
        }
    }
}

#[test]
fn a_semi_persistent_srs_is_sent_while_it_is_activated() {
    let mut rig = Rig::new(&example(), None);
    assert!(srs_slots(&mut rig, 18).is_empty());
    activate_srs(&mut rig, true);
    assert_eq!(srs_slots(&mut rig, 38), [19, 29]);
    activate_srs(&mut rig, false);
    assert!(srs_slots(&mut rig, 59).is_empty());
}

#[test]
fn it_displaces_a_periodic_srs_and_yields_to_an_aperiodic_one() {
    let mut ue = example();
    let srs = &mut bwp(&mut ue).srs;
    let mut periodic = srs.sets[1].clone();
    periodic.id = 2;
    periodic.semi_persistent = false;
    periodic.resources = vec![2];
    srs.sets.push(periodic);
    srs.resources.push(srs.resources[1]);
    srs.resources[2].periodicity = Some(Periodicity { period: 5, offset: 4 });
    for (id, resource) in (0..).zip(&mut srs.resources) {
        resource.id = id;
        resource.sequence_id = id.into();
    }

    let mut rig = Rig::new(&ue, None);
    let sent_in =
        |rig: &mut Rig, slot| rig.run_to(Slot(slot)).srs.iter().map(|pdu| pdu.sequence_id).collect::<Vec<_>>();
    activate_srs(&mut rig, true);
    assert_eq!([4, 9, 14].map(|slot| sent_in(&mut rig, slot)), [[2], [1], [2]]);
    rig.dci(0, RntiKind::TpcSrs, F2_3, &[(SrsRequest, 1)]);
    assert_eq!(sent_in(&mut rig, 19), [0]);
}

#[test]
fn the_slot_format_cancels_an_srs_and_a_preamble_that_no_pdcch_ordered() {
    let ue = with_slot_formats();
    for (index, is_ordered, expected) in [(1, false, [1, 1]), (2, false, [0, 0]), (2, true, [0, 1])] {
        let mut rig = Rig::new(&ue, None);
        activate_srs(&mut rig, true);
        rig.run_to(Slot(3));
        rig.dci(0, RntiKind::Sfi, F2_0, &[(SlotFormat, index)]);
        if is_ordered {
            rig.dci(0, RntiKind::C, F1_0, &[(Fdra, 511)]);
        }
        let occasion = prach_occasions(ue.pcell(), ue.pcell().ul_bwp().unwrap(), Slot(11)).next().unwrap();
        rig.encoder.send_preamble(occasion, 5, 1).unwrap();
        assert_eq!([rig.run_to(Slot(9)).srs.len(), rig.run_to(Slot(11)).prach.len()], expected);
    }
}

#[test]
fn a_semi_persistent_report_has_its_own_rnti_and_p0_and_no_data() {
    let mut ue = example();
    let sets = &mut pusch_config(&mut ue).power.p0_alpha_sets;
    sets.push(sets[0]);
    sets[0].id = 1;
    sets[1].p0_db = 5;

    let mut rig = with_power(&ue);
    let part1 = "10110".parse().unwrap();
    rig.planner.handle(&Event::Csi { slot: Slot(0), report: 2, part1, part2: Default::default() });
    rig.dci(0, RntiKind::SpCsi, F0_1, &[(Tpc, 1), (AntennaPorts, 2)]);
    for slot in [6, 16] {
        let sent = rig.run_to(Slot(slot));
        let pdu = sent.pusch[0].0;
        assert_eq!((pdu.rnti, pdu.ul_sch, pdu.uci.csi1, sent.dbm[0]), (Rnti(0x5001), None, part1, -1.0));
    }
}
