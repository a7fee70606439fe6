use nrul_core::Rnti;
use nrul_dci::{DciFormat::*, RarGrant};
use nrul_phy::pdu::PrachFormat;
use nrul_phy::prach::Occasion;

use super::*;

fn occasions(ue: &UeConfig, slots: u64) -> Vec<PrachOccasion> {
    (0..slots).flat_map(|slot| prach_occasions(ue.pcell(), ue.pcell().ul_bwp().unwrap(), Slot(slot))).collect()
}

#[test]
fn occasions_follow_the_tables_and_the_tdd_pattern() {
    // Index 159 is format B4 in subframe 9, whose second slot is the PRACH slot at 30 kHz.
    let mut ue = UeConfig::builtin("n78-20mhz").unwrap();
    bwp(&mut ue).rach.as_mut().unwrap().fdm = 2;
    let seen: Vec<_> = occasions(&ue, 20).iter().map(|it| (it.slot().0, it.pdu(0).prb, it.ra_rnti().0)).collect();
    assert_eq!(seen, [(19, 2, 1 + 14 * 19), (19, 14, 1 + 14 * 19 + 14 * 80)]);
    // Index 10 is format 0 in subframe 6, which is downlink.
    bwp(&mut ue).rach.as_mut().unwrap().configuration_index = 10;
    assert_eq!(occasions(&ue, 20), []);
}

#[test]
fn every_configuration_gives_preambles_that_the_phy_takes() {
    for (text, indices) in [("band = 3", 256), ("band = 78", 263), ("band = 258", 256)] {
        let mut ue = UeConfig::parse(text).unwrap();
        ue.cells[0].tdd = None;
        ue.cells[0].ssb.positions = 0;
        let carrier = carrier(&ue).with_fft_size(2048).unwrap();
        let scs = bwp(&mut ue).scs;
        for index in 0..indices {
            let rach = bwp(&mut ue).rach.as_mut().unwrap();
            rach.configuration_index = index;
            rach.scs = Some(scs);
            let all = occasions(&ue, 16 * u64::from(scs.slots_per_frame()));
            assert!(!all.is_empty(), "{text}, index {index}");
            for occasion in all.iter().take(30) {
                let samples = Occasion::new(&carrier, occasion.slot(), &occasion.pdu(0)).unwrap().samples();
                let after = (1..).map(|n| occasion.slot() + n).find(|&slot| !occasion.covers(slot)).unwrap();
                let covered = after.symbol_start(scs, 0) - occasion.slot().symbol_start(scs, 0);
                assert!(samples.end as f64 <= covered.samples(carrier.layout().rate_hz()), "{text}, index {index}");
            }
        }
    }
}

#[test]
fn a_host_can_do_random_access() {
    let ue = paired("");
    let mut rig = Rig::new(&ue, Some(PowerSettings::new(90.0)));
    let occasion = occasions(&ue, 20)[1];
    rig.encoder.send_preamble(occasion, 17, 3).unwrap();
    rig.run_to(Slot(6));
    let sent = rig.answer(F0_1, &[(Field::Harq, 1)]);
    assert_eq!((sent.prach[0].format, sent.prach[0].preamble), (PrachFormat::Long0, 17));
    assert_eq!((sent.dbm, sent.unsent), (vec![-100.0 + 2.0 * 4.0 + 90.0], vec![EncodeError::Displaced("a preamble")]));
    assert!(rig.encoder.send_preamble(occasion, 17, 4).is_err());

    // Ten blocks at MCS 1, with a TPC command of +2 dB.
    let rar = RarGrant::new(blocks(20, 10).1 << 12 | 1 << 4 | 4 << 1).unwrap();
    rig.planner.handle(&Event::Rar { slot: Slot(14), grant: rar });
    assert_eq!(rig.encoder.take_response(Slot(14), rar, Some(Rnti(0x77))), Ok(Slot(20)));
    let sent = rig.run_to(Slot(20));
    assert_eq!((sent.pusch[0].0.rnti, sent.pusch[0].1, sent.dbm[0]), (Rnti(0x77), 1, -100.0 + 10.0 + 90.0 + 8.0 + 2.0));
    rig.dci(0, RntiKind::Tc, F0_0, &[blocks(20, 10), (Field::Mcs, 1), (Field::Rv, 2)]);
    let (pdu, block, again) = rig.run_to(Slot(25)).pusch[0];
    assert_eq!((pdu.rnti, block, again), (Rnti(0x77), 1, true));
}
