//! Sizes by TS 38.212, the stand-in's reports, and what is refused.

use nrul_config::{CsiCodebook, Panel};

use super::rig::{ALL_SUBBANDS, FOUR_PORTS, Setup, TWO_PORTS, bits, codebook};
use crate::csi::{check, stand_in_report};

fn stand_in(setup: &Setup) -> [String; 2] {
    let config = setup.config();
    let report = &config.pcell().csi.reports[0];
    let parts = stand_in_report(&report.content).unwrap();
    assert_eq!(usize::from(report.typical_bits), parts[0].len());
    assert_eq!(report.content.announced_sizes(&parts[0]).unwrap().part2(), parts[1].count());
    parts.map(|part| part.to_string())
}

#[test]
fn the_pmi_has_the_widths_of_its_tables() {
    let widths = |codebook: CsiCodebook, ranks| {
        (1..=ranks).map(|rank| codebook.pmi_bits(rank)).map(|bits| bits.i1() + bits.i2).collect::<Vec<_>>()
    };
    let single = |columns, rows, mode2| {
        let codebook =
            CsiCodebook::SinglePanel { panel: Panel { columns, rows }, mode2, allowed_beams: 0, allowed_i2: 0 };
        widths(codebook, (2 * columns * rows).min(8))
    };
    assert_eq!(single(2, 1, false), [5, 5, 4, 4]);
    assert_eq!(single(2, 1, true), [6, 6, 4, 4]);
    assert_eq!(single(4, 1, false), [6, 7, 7, 7, 5, 5, 4, 4]);
    assert_eq!(single(2, 2, true), [8, 9, 9, 9, 7, 7, 7, 7]);
    assert_eq!(single(3, 2, false), [9, 10, 10, 10, 8, 8, 7, 7]);
    assert_eq!(single(12, 1, false), [8, 9, 8, 8, 7, 7, 7, 7]);
    assert_eq!(single(4, 4, false), [10, 11, 10, 10, 9, 9, 9, 9]);

    let multi = |panels, columns, rows, mode2| {
        widths(CsiCodebook::MultiPanel { panels, panel: Panel { columns, rows }, mode2 }, 4)
    };
    assert_eq!(multi(2, 2, 1, false), [7, 7, 6, 6]);
    assert_eq!(multi(4, 2, 2, false), [14, 15, 15, 15]);
    assert_eq!(multi(2, 4, 1, true), [12, 13, 13, 13]);
}

#[test]
fn one_part_is_padded_to_its_longest_rank() {
    let mut setup = Setup::new(4, codebook(&FOUR_PORTS.replace("11111111", "01000100"), "00001111", 1));
    setup.quantity = "cri-RI-LI-PMI-CQI";
    assert_eq!(stand_in(&setup), [bits(&[(0, 2), (0, 1), (2, 3), (0, 2), (9, 4)]), String::new()]);

    // Ranks above 4 have a second CQI.
    let eight_ports = "moreThanTwo.n1-n2.four-one-TypeI-SinglePanel-Restriction = \"ffff\"";
    let setup = Setup::new(8, codebook(eight_ports, "11111111", 1));
    assert_eq!(stand_in(&setup)[0], bits(&[(0, 3), (0, 3), (0, 6), (9, 4)]));
}

#[test]
fn an_aperiodic_report_has_its_pmi_in_part_two() {
    let mut setup = Setup::new(2, codebook(&TWO_PORTS.replace("111111", "111100"), "00000011", 1));
    setup.aperiodic = true;
    assert_eq!(stand_in(&setup), [bits(&[(0, 1), (9, 4)]), bits(&[(2, 2)])]);

    setup.report +=
        "reportFreqConfiguration.cqi-FormatIndicator = \"subbandCQI\"\ncqi-BitsPerSubband-r17 = \"bits4\"\n";
    setup.report += ALL_SUBBANDS;
    assert_eq!(stand_in(&setup), ["0".to_owned() + &"1001".repeat(8), bits(&[(2, 2)])]);
}

#[test]
fn a_beam_report_has_beams_and_no_cqi() {
    let mut setup = Setup::new(1, "groupBasedBeamReporting.enabled = {}");
    setup.quantity = "ssb-Index-RSRP";
    assert_eq!(stand_in(&setup), [bits(&[(0, 2), (1, 2), (77, 7), (0, 4)]), String::new()]);
    setup.quantity = "cri-RSRP";
    setup.report.clear();
    assert_eq!(stand_in(&setup)[0], bits(&[(77, 7)]));
}

#[test]
fn what_cannot_be_measured_is_named() {
    let eight_ports = "moreThanTwo.n1-n2.four-one-TypeI-SinglePanel-Restriction = \"ffff\"";
    for (setup, feature) in [
        (Setup::new(8, codebook(eight_ports, "00000001", 1)), "more than four ports"),
        (Setup::new(2, codebook(TWO_PORTS, "00000010", 1)), "restrictions that allow no precoder"),
        (Setup::new(1, "cqi-Table = \"table4-r17\""), "1024QAM"),
        (Setup::new(1, "reportQuantity-r16.cri-SINR-r16 = {}"), "L1-SINR"),
        (Setup::new(1, "nzp-CSI-RS-ResourcesForInterference = 0"), "nzp-CSI-RS-ResourcesForInterference"),
    ] {
        let refusal = check(&setup.config(), 1).unwrap_err().to_string();
        assert!(refusal.starts_with("CSI report 5 of cell 0") && refusal.contains(feature), "{refusal}");
    }
}
