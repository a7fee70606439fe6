//! RI, PMI, LI and CRI. A channel that is the conjugate of a precoder is best served by that precoder.

use std::f32::consts::PI;

use nrul_core::{BwpId, Cf32, Slot};
use nrul_phy::downlink::LinkState;

use super::rig::{ALL_SUBBANDS, Element, FOUR_PORTS, Rig, Setup, TWO_PORTS, bits, codebook, down, last_cqi};

const RANKS_1_AND_2: &str = "00000011";

/// The weight of a port in the column [v_l; phi_n v_l] of four ports.
fn weight(l: usize, n: usize, port: usize) -> Cf32 {
    Cf32::cis(PI / 4.0 * (l * (port % 2)) as f32 + PI / 2.0 * (n * (port / 2)) as f32)
}

/// The weight of a port in the column [1; phi_n] of two ports.
fn two_port_weight(n: usize, port: usize) -> Cf32 {
    weight(0, n, 2 * port)
}

fn identity(at: Element, port: usize) -> Cf32 {
    Cf32::from(f32::from(u8::from(at.antenna == port)))
}

#[test]
fn two_ports_give_each_precoder_of_both_ranks() {
    let mut rig = Rig::new(&Setup::new(2, codebook(TWO_PORTS, RANKS_1_AND_2, 1)), 2);
    for n in 0..4 {
        let parts = rig.measure(35.0, |_, port| two_port_weight(n, port).conj());
        assert_eq!(parts, [bits(&[(0, 1), (n, 2), (15, 4)]), String::new()]);
    }
    for n in 0..2 {
        // Unequal antennas, since between equal ones every unitary precoder is as good.
        let gain = |at: Element, port| two_port_weight(n + 2 * at.antenna, port).conj() * [1.0, 0.4][at.antenna];
        assert_eq!(rig.measure(35.0, gain)[0], bits(&[(1, 1), (0, 1), (n, 1), (15, 4)]));
    }
}

#[test]
fn the_rank_follows_the_snr_and_the_antennas() {
    let setup = Setup::new(2, codebook(TWO_PORTS, RANKS_1_AND_2, 1));
    let correlated = |at: Element, port| Cf32::ONE + 0.5 * identity(at, port);
    let rank_indicators = [0.0, 30.0].map(|snr_db| Rig::new(&setup, 2).measure(snr_db, correlated)[0][..1].to_owned());
    assert_eq!(rank_indicators, ["0", "1"]);
    assert!(Rig::new(&setup, 1).measure(30.0, correlated)[0].starts_with('0'));
}

#[test]
fn four_ports_give_each_precoder_of_rank_one_in_both_modes() {
    let mut first = Rig::new(&Setup::new(4, codebook(FOUR_PORTS, RANKS_1_AND_2, 1)), 1);
    let mut second = Rig::new(&Setup::new(4, codebook(FOUR_PORTS, RANKS_1_AND_2, 2)), 1);
    for (l, n) in (0..8).flat_map(|l| (0..4).map(move |n| (l, n))) {
        let gain = |_, port| weight(l, n, port).conj();
        assert_eq!(first.measure(30.0, gain)[0], bits(&[(0, 1), (l, 3), (n, 2), (15, 4)]));

        // In mode 2 the groups of four beams overlap, so two codes name each precoder.
        let codes =
            [0, 1].map(|back| bits(&[(0, 1), ((l / 2 + 4 - back) % 4, 2), (l % 2 + 2 * back, 2), (n, 2), (15, 4)]));
        assert!(codes.contains(&second.measure(30.0, gain)[0]), "{l} {n}");
    }
}

#[test]
fn four_ports_give_the_beams_of_rank_two_and_the_stronger_layer() {
    let mut setup = Setup::new(4, codebook(FOUR_PORTS, "00000010", 1));
    setup.quantity = "cri-RI-LI-PMI-CQI";
    let mut rig = Rig::new(&setup, 2);
    for (l, i13, n, stronger) in [(0, 0, 0, 0), (5, 0, 1, 1), (3, 1, 1, 0), (2, 1, 0, 1)] {
        let gain = |at: Element, port| {
            let level = if at.antenna == stronger { 1.0 } else { 0.5 };
            level * weight(l + 4 * i13 * at.antenna, n + 2 * at.antenna, port).conj()
        };
        assert_eq!(rig.measure(35.0, gain)[0], bits(&[(stronger, 1), (l, 3), (i13, 1), (n, 1), (15, 4)]));
    }
}

#[test]
fn a_restricted_precoder_gives_way_to_the_nearest_allowed() {
    let mut rig = Rig::new(&Setup::new(4, codebook(&FOUR_PORTS.replace("11111111", "01100001"), "00000001", 1)), 1);
    assert_eq!(rig.measure(30.0, |_, port| weight(4, 1, port).conj())[0], bits(&[(5, 3), (1, 2), (15, 4)]));

    let mut rig = Rig::new(&Setup::new(2, codebook(&TWO_PORTS.replace("111111", "000110"), RANKS_1_AND_2, 1)), 2);
    assert_eq!(rig.measure(30.0, |_, port| Cf32::cis(-0.3 * port as f32))[0], bits(&[(0, 1), (1, 2), (15, 4)]));
}

#[test]
fn subbands_have_their_own_co_phase_and_cqi_with_the_even_ones_first() {
    let formats = "reportFreqConfiguration.cqi-FormatIndicator = \"subbandCQI\"\n\
                   reportFreqConfiguration.pmi-FormatIndicator = \"subbandPMI\"\n";
    // The rightmost bit is the lowest subband, so subband 1 is left out.
    let band = ALL_SUBBANDS.replace("1111111", "1111101");
    let mut rig = Rig::new(&Setup::new(4, codebook(FOUR_PORTS, RANKS_1_AND_2, 1) + formats + &band), 1);

    let co_phases = [3, 0, 1, 2, 0, 1, 3];
    // Beamforming adds 6 dB. The third subband is strong, and the sixth is interfered with.
    let gain = |at: Element, port| {
        let subband = at.subcarrier / 96;
        weight(6, co_phases[subband], port).conj() * if subband == 2 { 4.0 } else { 1.0 }
    };
    let noise = |at: Element| down(if at.subcarrier / 96 == 5 { -5.0 } else { 7.0 });
    let [part1, part2] = rig.measure_with(gain, noise);
    assert_eq!(part2, bits(&[(6, 3), (3, 2), (2, 2), (1, 2), (1, 2), (0, 2), (3, 2)]));

    let differences: Vec<_> = (0..6).map(|place| &part1[5 + 2 * place..][..2]).collect();
    assert_eq!((differences[1], differences[4]), ("10", "11"));
    assert!([0, 2, 3, 5].iter().all(|&place| differences[place] != "10"), "{part1}");
}

#[test]
fn the_cri_names_the_resource_with_the_best_sinr() {
    let mut setup = Setup::new(1, "");
    setup.resources = 3;
    let mut rig = Rig::new(&setup, 1);
    let gain = |at: Element, _| Cf32::from(down([9.0, 6.0, 0.0][at.symbol - 4]));
    assert!(rig.measure(15.0, gain)[0].starts_with("10"));
    // The third resource's CSI-IM is on symbol 11.
    assert!(rig.measure_with(gain, |at| down(if at.symbol == 11 { 0.0 } else { 15.0 }))[0].starts_with("01"));
}

#[test]
fn reports_without_a_whole_pmi_have_only_their_own_fields() {
    let mut setup = Setup::new(4, "");
    setup.quantity = "cri-RI-CQI";
    assert_eq!(Rig::new(&setup, 2).measure(35.0, identity)[0], bits(&[(1, 2), (15, 4)]));

    setup.report = codebook(FOUR_PORTS, "00000001", 1);
    let gain = |_, port| weight(3, 2, port).conj();
    setup.quantity = "cri-RI-i1";
    assert_eq!(Rig::new(&setup, 1).measure(10.0, gain)[0], bits(&[(3, 3)]));

    // Of the four co-phases that a gNB then cycles through, one cancels the signal and two halve it.
    let mut cqi = |quantity| {
        setup.quantity = quantity;
        last_cqi(&Rig::new(&setup, 1).measure(10.0, gain))
    };
    assert!(cqi("cri-RI-i1-CQI") + 3 <= cqi("cri-RI-PMI-CQI"));
}

#[test]
fn the_power_offset_and_a_second_antenna_count_as_snr() {
    let cqi = |offset_db, antennas, snr_db| {
        let setup = Setup { pdsch_offset_db: offset_db, ..Setup::new(1, "") };
        last_cqi(&Rig::new(&setup, antennas).measure(snr_db, |_, _| Cf32::ONE))
    };
    let snr_db = super::block_errors::middle_of(10);
    assert_eq!([cqi(0, 1, snr_db), cqi(-6, 1, snr_db + 6.0), cqi(0, 2, snr_db - 3.0)], [10; 3]);
}

#[test]
fn without_a_csi_im_an_echo_is_not_taken_for_noise() {
    let echo = |at: Element, _| 0.9 + 0.4 * Cf32::cis(-0.2 * at.subcarrier as f32);
    let cqi = |csi_im, gain: &dyn Fn(Element, usize) -> Cf32| {
        let mut rig = Rig::new(&Setup { csi_im, ..Setup::new(1, "") }, 1);
        let mut link = LinkState::default();
        link.snr_db = 17.0;
        rig.measurement.handle_link(Slot(0), &link);
        last_cqi(&rig.measure(17.0, gain))
    };
    assert!(cqi(false, &echo).abs_diff(cqi(true, &echo)) <= 1);
    assert!(cqi(false, &|_, _| Cf32::ONE).abs_diff(cqi(true, &|_, _| Cf32::ONE)) <= 1);
}

#[test]
fn a_report_is_of_its_reference_resource_and_its_bwp() {
    let mut rig = Rig::new(&Setup::new(1, ""), 1);
    assert_eq!(rig.parts(8), None);
    let [good, silent] = [1.0, 0.0].map(|gain| Some(rig.measure(30.0, |_, _| gain.into())));
    assert_eq!([&good, &silent].map(|parts| last_cqi(parts.as_ref().unwrap())), [15, 0]);

    // The occasions were in slots 2 and 12, and n_CSI_ref is 4.
    assert_eq!([5, 6, 15, 16].map(|slot| rig.parts(slot)), [None, good.clone(), good, silent]);
    let other = BwpId::new(1).unwrap();
    assert!(rig.measurement.symbols_needed(rig.slot, other).is_empty());
    rig.measurement.handle_grid(other, &rig.air.received);
    assert_eq!(rig.parts(16), None);
}

#[test]
fn no_noise_no_signal_and_no_numbers_all_give_a_report() {
    let mut rig = Rig::new(&Setup::new(4, codebook(FOUR_PORTS, RANKS_1_AND_2, 2)), 2);
    let cqis = [1.0, 0.0, f32::NAN, 1e30].map(|gain| last_cqi(&rig.measure_with(|_, _| gain.into(), |_| 0.0)));
    assert_eq!(cqis, [15, 0, 0, 0]);
}
