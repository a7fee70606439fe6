//! What DCIs for a group, and MAC control elements, steer.

use nrul_config::{CsiReportKind, Periodicity, SlotFormat, UeConfig};
use nrul_core::{CellIndex, Rnti, Tc};

use crate::{SERVING, UPLINK, parse};

const EXAMPLE: &str = include_str!("../../examples/dynamic.toml");

#[test]
fn positions_count_from_0_and_formats_follow_the_table() {
    let config = parse(&EXAMPLE.replace("[0, 2, 0, 2,", "[28, 55, 0, 2,"));
    let cell = config.pcell();
    let blocks = cell.dl_bwp().pdcch.group_tpc;
    assert_eq!([blocks.pusch, blocks.pucch, blocks.srs].map(|block| block.unwrap().position), [4, 0, 8]);
    assert_eq!([config.sp_csi_rnti, config.tpc_rntis.srs], [Some(Rnti(0x5001)), Some(Rnti(0x5004))]);

    let entry = &cell.slot_format_indicator.as_ref().unwrap().cells[0];
    let formats = &entry.combination(2).unwrap().formats;
    assert_eq!([entry.position, entry.index_bits()], [3, 2]);
    assert_eq!(formats[0], Some(SlotFormat { downlink: 0x0fff, uplink: 0x2000 }));
    assert_eq!(formats[1], Some(SlotFormat { downlink: 0x3f03, uplink: 0x00e0 }));
    assert_eq!(formats[19], None);
}

#[test]
fn semi_persistent_reports_and_srs_have_their_periods() {
    let config = parse(
        &EXAMPLE.replace("p0alpha = 0 }", "p0alpha = 0 }\nsemiPersistentOnPUSCH-v1530.reportSlotConfig-v1530 = 'sl8'"),
    );
    let csi = &config.pcell().csi;
    assert_eq!(csi.report(1).unwrap().kind.on_pucch().unwrap().0, Periodicity { period: 10, offset: 7 });
    assert!(matches!(csi.report(2).unwrap().kind, CsiReportKind::SemiPersistentOnPusch { period_slots: 8, .. }));
    assert_eq!(csi.semi_persistent_states, [2]);

    let srs = &config.pcell().ul_bwp().unwrap().srs;
    assert_eq!([srs.sets[0].semi_persistent, srs.sets[1].semi_persistent], [false, true]);
    assert_eq!(srs.resources[1].periodicity, Some(Periodicity { period: 10, offset: 9 }));
}

#[test]
fn what_does_not_hold_together_is_refused() {
    for (from, to, words) in [
        ("positionInDCI = 3", "positionInDCI = 15", "ends at bit 17 of 16"),
        ("0, 255]", "0, 56]", "56 is reserved"),
        ("associatedReportConfigInfo = 2", "associatedReportConfigInfo = 1", "on PUSCH numbered 1"),
        ("bandwidth = 5", &format!("bandwidth = 5\n{SERVING}.tag-Id = 1"), "primary cell's timing advance group"),
    ] {
        let error = UeConfig::parse(&EXAMPLE.replace(from, to)).unwrap_err();
        assert!(error.message.contains(words), "{error}");
    }
}

#[test]
fn a_missing_second_minimum_offset_is_0() {
    let config = parse(&format!(
        "band = 3
        {SERVING}.initialDownlinkBWP.pdsch-Config.setup.minimumSchedulingOffsetK0-r16.setup = [1, 3]
        {UPLINK}.pusch-Config.setup.minimumSchedulingOffsetK2-r16.setup = [5]"
    ));
    assert_eq!(config.pcell().dl_bwp().pdsch.as_ref().unwrap().minimum_k0, Some([1, 3]));
    assert_eq!(config.pcell().ul_bwp().unwrap().pusch.as_ref().unwrap().minimum_k2, Some([5, 0]));
}

#[test]
fn only_another_group_has_a_timing_advance_offset_of_its_own() {
    for (tag, offset) in [(0, 25_600), (1, 0)] {
        let config = parse(&format!(
            "band = 3
            [[scell]]
            band = 1
            [[rrc.cellGroupConfig.sCellToAddModList]]
            sCellIndex = 1
            sCellConfigCommon.n-TimingAdvanceOffset = 'n0'
            sCellConfigDedicated.tag-Id = {tag}"
        ));
        assert_eq!(config.timing_advance_offset(CellIndex::new(1).unwrap()), Tc(offset));
    }
}

#[test]
fn the_shift_goes_through_sib1() {
    let config =
        parse("band = 3\nrrc.servingCellConfigCommon.uplinkConfigCommon.frequencyInfoUL.frequencyShift7p5khz = true");
    let sib1 = nrul_rrc::to_hex(&config.sib1().unwrap());
    let broadcast = parse(&format!(r#"{{"rnti": 1, "physCellId": 1, "sib1": "{sib1}"}}"#));
    let shifts = [config, broadcast, parse("band = 3")].map(|it| it.pcell().uplink.as_ref().unwrap().shift_7p5khz);
    assert_eq!(shifts, [true, true, false]);
}

#[test]
fn only_the_dynamic_form_of_enhanced_skipping_lets_a_granted_pusch_be_skipped() {
    let skips = |field: &str| {
        let mac = format!("{{ skipUplinkTxDynamic = false, {field}-r16 = true }}");
        parse(&format!("band = 3\nrrc.cellGroupConfig.mac-CellGroupConfig = {mac}")).skip_uplink_tx_dynamic
    };
    assert!(skips("enhancedSkipUplinkTxDynamic"));
    assert!(!skips("enhancedSkipUplinkTxConfigured"));
}
