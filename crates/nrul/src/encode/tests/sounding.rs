use nrul_config::Periodicity;
use nrul_core::SymbolRange;
use nrul_dci::DciFormat::*;
use nrul_dci::Field::*;

use super::*;

/// The first symbol, the symbols and the first block of each SRS.
fn places(ue: &UeConfig, sent: &Sent) -> Vec<(u8, u8, u16)> {
    sent.srs.iter().map(|pdu| (pdu.symbols.start, pdu.symbols.len, pdu.prbs(&carrier(ue)).unwrap().start)).collect()
}

/// Four symbols in two hops, over 32 blocks from block 5, eight at a time.
fn hopping(ue: &mut UeConfig, periodicity: Option<Periodicity>) {
    let srs = &mut bwp(ue).srs;
    srs.sets[0].triggers = if periodicity.is_some() { 0 } else { 1 << 2 };
    let resource = &mut srs.resources[0];
    resource.symbols = SymbolRange::new(10, 4);
    resource.repetition = 2;
    resource.periodicity = periodicity;
    resource.c_srs = 9;
    resource.b_srs = 2;
    resource.frequency_shift = 5;
}

#[test]
fn a_periodic_srs_hops_on_from_slot_to_slot_and_yields_to_pucch() {
    let mut ue = paired("formats = [0, 2]");
    hopping(&mut ue, Some(Periodicity { period: 5, offset: 1 }));
    bwp(&mut ue).pucch.as_mut().unwrap().resources[0].symbols = SymbolRange::new(11, 1);
    bwp(&mut ue).pucch.as_mut().unwrap().resources[0].intra_slot_hopping = false;
    let mut rig = Rig::new(&ue, None);
    assert_eq!(places(&ue, &rig.step()), []);
    assert_eq!(places(&ue, &rig.step()), [(10, 2, 5), (12, 2, 21)]);
    assert_eq!(places(&ue, &rig.answer(F1_1, &[])), [(10, 1, 13), (12, 2, 29)]);
}

#[test]
fn a_request_sends_its_own_sets_once() {
    let mut ue = paired("");
    hopping(&mut ue, None);
    let mut rig = Rig::new(&ue, None);
    assert_eq!(places(&ue, &rig.answer(F1_1, &[(SrsRequest, 1), (HarqTiming, 7)])), []);
    assert_eq!(
        places(&ue, &rig.answer(F1_1, &[(SrsRequest, 2), (HarqTiming, 7), (Harq, 1)])),
        [(10, 2, 5), (12, 2, 21)]
    );
    assert!((0..40).all(|_| rig.step().srs.is_empty()));
}

#[test]
fn srs_moves_with_a_bwp_switch() {
    let mut ue = paired("");
    hopping(&mut ue, Some(Periodicity { period: 1, offset: 0 }));
    let mut upper = bwp(&mut ue).clone();
    upper.id = 1;
    upper.crbs = PrbRange::new(12, 40);
    upper.pusch_common.time_allocations[0].puschs[0].symbols.len = 10;
    ue.cells[0].uplink.as_mut().unwrap().bwps.push(upper);
    let mut rig = Rig::new(&ue, None);
    assert_eq!(rig.step().srs[0].prb, 5);
    let sent = rig.answer(F0_1, &[(Bwp, 1), (Fdra, 3)]);
    assert_eq!((sent.srs[0].prb, sent.pusch[0].0.prbs.first()), (12 + 5, Some(12 + 3)));
}

#[test]
fn srs_keeps_off_an_ssb_in_unpaired_spectrum() {
    // Block 1 is in symbols 8 to 11 of the first slot.
    let mut ue = paired("");
    hopping(&mut ue, Some(Periodicity { period: 1, offset: 0 }));
    ue.cells[0].paired = false;
    ue.cells[0].ssb.positions = 0b10;
    let mut rig = Rig::new(&ue, None);
    assert_eq!([rig.step(), rig.step()].map(|sent| sent.srs[0].symbols.start), [12, 10]);
}
