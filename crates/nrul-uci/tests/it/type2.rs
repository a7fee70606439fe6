//! TS 38.213 9.1.3.1 and 9.1.3.2.

use nrul_config::{Codebook, Scheduling};
use nrul_core::{CellIndex, Slot};
use nrul_dci::{DaiValue, Dci, DciFormat, Field};
use nrul_uci::{Ack, Type2Codebook};

use crate::scenario::*;

#[test]
fn the_counter_wraps_and_shows_a_missed_dci() {
    let sent = Ue::new("").run(&[dl(20, 28, 1), dl(21, 28, 2).ack("0"), dl(22, 28, 3), dl(24, 28, 1)]);
    sent.is(&["28 pucch8 10101"])
        .says(0, "bit 3: NACK: a DAI counts more")
        .says(0, "bit 4: the PDSCH of the DCI in slot 24");
}

#[test]
fn the_codebook_alone_equals_the_pseudo_code() {
    let mut codebook = Type2Codebook::default();
    for detected in 1..1u32 << 10 {
        let mut j = 0;
        let mut v_temp = 0;
        let mut expected = Vec::new();
        for sent in (0..10).filter(|sent| detected >> sent & 1 == 1) {
            let dai = DaiValue::of_count(sent + 1);
            codebook.add(Slot(sent.into()), dai, Ack::ALL);
            j += usize::from(dai.get() <= v_temp);
            v_temp = dai.get();
            expected.resize(4 * j + usize::from(v_temp) - 1, false);
            expected.push(true);
        }
        assert_eq!(codebook.pack(None).iter().collect::<Vec<_>>(), expected);
    }
    for sent in (0..99).rev().filter(|sent| sent % 3 == 0) {
        assert!(codebook.add(Slot(sent.into()), DaiValue::of_count(sent + 1), Ack::ALL));
    }
    assert_eq!(codebook.pack(Some(DaiValue::of_count(99))).to_string(), "100".repeat(33));
}

#[test]
fn the_total_dai_serves_its_whole_occasion() {
    let ue = Ue::new(&SCELL.repeat(2));
    ue.run(&[dl(20, 28, 1).total(3), fallback(20, 28, 2).cell(1)]).is(&["28 pucch8 110"]);
    ue.run(&[dl(20, 28, 1).total(3), fallback(21, 28, 4)]).is(&["28 pucch8 1001"]);
}

#[test]
fn bits_go_by_the_scheduled_cell() {
    let ue = Ue::new(SCELL).with(|ue| {
        ue.0.cells[0].scheduling = Scheduling::Own { cif_present: true };
        ue.0.cells[1].scheduling = Scheduling::Other { cell: CellIndex::ZERO, cif: 1 };
    });
    ue.run(&[dl(20, 28, 2).set(Field::Carrier, 1).set(Field::Pri, 3).ack("0"), dl(20, 28, 1).total(2)])
        .is(&["28 pucch3 10"]);
}

#[test]
fn the_uplink_dai_sizes_the_codebook() {
    let ue = Ue::new("");
    ue.run(&[dl(20, 28, 1), dl(22, 28, 3), grant(24, 1)]).is(&["28 pusch0 10100"]);
    ue.run(&[dl(20, 28, 1), grant(24, 4)]).is(&["28 pusch0 1000"]);
    ue.run(&[dl(20, 28, 1), fallback_grant(24)]).is(&["28 pusch0 1"]);
}

#[test]
fn two_codewords_are_padded_or_bundled_by_channel() {
    let ue = Ue::new("").two_codewords(0).with(|ue| ue.0.harq_ack.spatial_bundling_pusch = true);
    let dcis = [dl(20, 28, 1).ack("0 1"), dl(21, 28, 2).ack("1"), grant(24, 2)];
    ue.run(&dcis[..2]).is(&["28 pucch8 0110"]);
    ue.run(&dcis).is(&["28 pusch0 01"]);
}

#[test]
fn cbg_assignments_have_a_sub_codebook_and_an_uplink_dai_of_their_own() {
    let ue = Ue::new(SCELL).cbgs(0, 2).cbgs(1, 4);
    ue.run(&[dl(20, 28, 1).ack("01"), fallback(21, 28, 1), dl(22, 28, 2).cell(1).ack("101")])
        .is(&["28 pucch8 101001010"]);
    ue.run(&[dl(20, 28, 1).ack("01"), grant(24, 4).set(Field::Dai2, 1)]).is(&["28 pusch0 01000000"]);
}

#[test]
fn sps_follows_the_dcis_until_it_is_released() {
    let events = [activation(2), sps(12, false), dl(12, 16, 1), sps(22, true), grant(22, 4), release(29, 34, 1)];
    Ue::new("").sps().run_until(60, &events).is(&["6 pucch7 1", "16 pucch0 10", "26 pusch0 00001", "34 pucch0 1"]);
}

/// TS 38.213 9.2.3 takes the PRI of the last DCI "excluding the SPS activation DCI".
#[test]
fn the_pri_of_an_sps_activation_names_no_resource() {
    let ue = Ue::new("").sps();
    let activation = activation(2).set(Field::Pri, 3);
    ue.run_until(9, &[activation]).is(&["6 pucch7 1"]);
    ue.run_until(9, &[dl(1, 6, 1).set(Field::Pri, 2), activation]).is(&["6 pucch2 11"]);
}

#[test]
fn an_sps_occasion_without_an_outcome_is_nack() {
    Ue::new("").sps().run_until(19, &[activation(2), sps(13, true)]).is(&[
        "6 pucch7 1",
        "16 pucch7 0",
        "no-such-occasion",
    ]);
}

#[test]
fn multicast_has_its_own_counter_and_the_third_dai() {
    let ue = Ue::new("").multicast(Codebook::Dynamic);
    let dcis = [dl(21, 28, 1).set(Field::Pri, 1), multicast(22, 28, 2), grant(24, 1).set(Field::Dai3, 2)];
    ue.run(&dcis[..2]).is(&["28 pucch9 101"]);
    ue.run(&dcis).is(&["28 pusch0 1010"]);
}

#[test]
fn a_bwp_change_passes_over_earlier_assignments() {
    let ue = Ue::new(SCELL).second_bwp(1);
    let switch = dl(22, 28, 3).cell(1).set(Field::Bwp, 1);
    ue.run(&[dl(20, 28, 1).cell(1), dl(21, 28, 2), switch]).is(&["28 pucch8 011"]).says(0, "before a BWP change");
}

#[test]
fn a_one_bit_counter_wraps_at_two() {
    let ue = Ue::new("").with(|ue| {
        ue.0.harq_ack.dai_bits_1_2 = 1;
        ue.pucch().k1_dci_1_2 = vec![8, 7, 6, 5];
        ue.pdsch(0).dci_1_2.harq_bits = 4;
        ue.downlink(0).pdcch.search_spaces[1].formats.f0_2_and_1_2 = true;
    });
    let compact = |sent: u32| {
        let dci = Dci::new(DciFormat::F1_2)
            .with(Field::CounterDai, sent % 2)
            .with(Field::HarqTiming, sent)
            .with(Field::Harq, sent);
        dl(20 + u64::from(sent), 28, 1).change(|detected| detected.dci = dci)
    };
    ue.run(&[compact(0), compact(2), grant(24, 4)]).is(&["28 pusch0 1010"]);
}

#[test]
fn n_harq_ack_counts_what_was_received_and_what_is_known_to_be_missed() {
    let sent = Ue::new("").two_codewords(0).run(&[dl(20, 28, 1).ack("1"), dl(22, 28, 3).ack("1 0")]);
    assert_eq!(sent.is(&["28 pucch8 100010"]).pucch(0).n_harq_ack, 1 + 2 + 2);
    let sent = Ue::new("").cbgs(0, 4).run(&[dl(20, 28, 2).ack("110")]);
    assert_eq!(sent.is(&["28 pucch8 00001100"]).pucch(0).n_harq_ack, 4 + 3);
}
