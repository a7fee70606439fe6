use nrul_dci::DciFormat::*;
use nrul_dci::Field::*;

use super::*;

fn assert_level(sent: &Sent, dbm: f32) {
    assert!((sent.dbm[0] - dbm).abs() < 0.01, "{} dBm, not {dbm}", sent.dbm[0]);
    assert!((sent.grid_db + 23.0 - dbm).abs() < 0.05, "the grid has {} dBm, not {dbm}", sent.grid_db + 23.0);
}

#[test]
fn pusch_follows_the_open_loop_and_accumulates_commands() {
    // P0 is -76 dBm and alpha 1.
    let mut rig = Rig::new(&paired(""), Some(PowerSettings::new(70.0)));
    let grant = |tpc| [blocks(20, 10), (AntennaPorts, 2), (Tpc, tpc)];
    assert_level(&rig.answer(F0_1, &grant(1)), 4.0);
    assert_level(&rig.answer(F0_1, &grant(3)), 7.0);
    rig.encoder.set_path_loss(CellIndex::ZERO, 75.0);
    assert_level(&rig.answer(F0_1, &grant(0)), 11.0);
    // An inner QPSK allocation is backed off by 1.5 dB and an outer one by 3. Commands past the limit are not kept.
    rig.encoder.set_path_loss(CellIndex::ZERO, 120.0);
    assert_level(&rig.answer(F0_1, &grant(1)), 21.5);
    assert_level(&rig.answer(F0_1, &[blocks(0, 10), (AntennaPorts, 2), (Tpc, 3)]), 20.0);
    rig.encoder.set_path_loss(CellIndex::ZERO, 75.0);
    assert_level(&rig.answer(F0_1, &grant(1)), 11.0);
}

#[test]
fn p_max_caps_it_and_off_means_no_gain() {
    let mut ue = paired("");
    ue.cells[0].uplink.as_mut().unwrap().p_max_dbm = Some(10);
    assert_level(&Rig::new(&ue, Some(PowerSettings::new(120.0))).answer(F0_1, &[(AntennaPorts, 2)]), 10.0);
    let sent = Rig::new(&ue, None).answer(F0_1, &[(Tpc, 3)]);
    assert_eq!((sent.pusch[0].0.gain_db, sent.dbm.len()), (0.0, 0));
}

#[test]
fn delta_mcs_adds_the_bits_per_element() {
    let mut ue = paired("");
    pusch_config(&mut ue).power.delta_mcs = true;
    // 1800 bits and their CRC make one code block of 10 x 192 bits, on 10 x 132 elements.
    let sent = Rig::new(&ue, Some(PowerSettings::new(70.0)))
        .answer(F0_1, &[blocks(20, 10), (AntennaPorts, 2), (Mcs, 9), (Tpc, 1)]);
    assert_eq!(sent.pusch[0].0.ul_sch.unwrap().tbs.0, 1800);
    assert_level(&sent, 4.0 + 10.0 * (2f32.powf(1.25 * 1920.0 / 1320.0) - 1.0).log10());
}

#[test]
fn pucch_grows_with_its_payload() {
    // P0 is -90 dBm.
    let mut rig = Rig::new(&paired("sr_period = 0"), Some(PowerSettings::new(80.0)));
    assert_level(&rig.answer(F1_1, &[(Tpc, 3)]), -7.0);
    for (count, expected) in [(2, -7.0 + 10.0 * 2f32.log10()), (4, -7.0 + 10.0 * (6.0 * 4.0 / 16f32).log10())] {
        for n in 0..count {
            rig.dci(0, RntiKind::C, F1_1, &[(Tpc, 1), (Harq, n), (CounterDai, n), (HarqTiming, count - 1 - n)]);
            rig.step();
        }
        assert_level(&rig.run_to(rig.slot + 3), expected);
    }
}

#[test]
fn srs_shares_the_pusch_loop() {
    let mut rig = Rig::new(&paired(""), Some(PowerSettings::new(70.0)));
    rig.answer(F0_1, &[(Tpc, 3)]);
    assert_level(&rig.answer(F1_1, &[(SrsRequest, 1), (HarqTiming, 5)]), -84.0 + 10.0 * 4f32.log10() + 70.0 + 3.0);
}

#[test]
fn a_cell_with_harq_ack_is_served_first() {
    let mut ue = paired("");
    let mut second = ue.cells[0].clone();
    second.index = CellIndex::new(1).unwrap();
    ue.cells.push(second);
    ue.capabilities.mux_harq_ack_without_pucch = true;
    let mut rig = Rig::new(&ue, Some(PowerSettings::new(86.0)));
    rig.encoder.set_path_loss(CellIndex::ZERO, 100.0);
    // The primary cell's grant says that it carries no HARQ-ACK, and the other cell wants 20 dBm.
    rig.dci(1, RntiKind::C, F0_1, &[blocks(20, 10), (Tpc, 1), (Dai1, 0)]);
    let sent = rig.answer(F0_1, &[blocks(20, 10), (AntennaPorts, 2), (Tpc, 1), (Dai1, 3)]);
    assert_level(&sent, 10.0 * (10f32.powf(2.3) - 100.0).log10());
}
