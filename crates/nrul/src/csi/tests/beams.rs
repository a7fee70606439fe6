//! L1-RSRP.

use nrul_core::{Cf32, Slot};
use nrul_phy::downlink::LinkState;

use super::rig::{Element, Rig, Setup, bits, down};

fn setup(quantity: &'static str, ports: u8, beams: u8) -> Setup {
    let report = format!("groupBasedBeamReporting.disabled.nrofReportedRS = \"n{beams}\"");
    Setup { quantity, resources: 4, ..Setup::new(ports, report) }
}

#[test]
fn csi_rs_beams_come_strongest_first_with_their_differences() {
    for ports in [1, 2] {
        let mut rig = Rig::new(&setup("cri-RSRP", ports, 4), 2);
        // -80.5 dBm at the better antenna, then 5, 13 and 50 dB less.
        let gain = |at: Element, _| Cf32::from(down([33.5, 70.5, 20.5, 25.5][at.symbol - 4] + [7.0, 0.0][at.antenna]));
        let expected = bits(&[(2, 2), (3, 2), (0, 2), (1, 2), (76, 7), (2, 4), (6, 4), (15, 4)]);
        assert_eq!(rig.measure(50.0, gain), [expected, String::new()]);
    }
}

#[test]
fn noise_does_not_count_as_power() {
    let mut rig = Rig::new(&setup("cri-RSRP", 2, 1), 1);
    let values: Vec<_> =
        (0..20).map(|_| rig.measure(20.0, |at, _| Cf32::from(if at.symbol == 4 { down(20.5) } else { 0.0 }))).collect();
    let mean = values.iter().map(|parts| f32::from(u8::from_str_radix(&parts[0][2..], 2).unwrap())).sum::<f32>() / 20.0;
    assert!((mean - 76.0).abs() < 0.7, "{mean}");
}

#[test]
fn an_ssbri_is_a_place_in_the_list_and_the_range_has_ends() {
    let mut rig = Rig::new(&setup("ssb-Index-RSRP", 1, 2), 1);
    let mut report = |slot, powers: [f32; 4]| {
        let mut link = LinkState::default();
        link.beam_rsrp_db[..4].copy_from_slice(&powers);
        rig.measurement.handle_link(Slot(slot), &link);
        rig.parts(slot + 5).unwrap()[0].clone()
    };
    // The list is 3, 0, 1.
    assert_eq!(report(0, [-43.0, -40.0, 0.0, -60.0]), bits(&[(2, 2), (1, 2), (57, 7), (1, 4)]));
    assert_eq!(report(1, [f32::NEG_INFINITY, f32::NAN, 0.0, 30.0]), bits(&[(0, 2), (1, 2), (113, 7), (15, 4)]));
    assert_eq!(report(2, [-90.0; 4]), bits(&[(0, 2), (1, 2), (16, 7), (0, 4)]));
}
