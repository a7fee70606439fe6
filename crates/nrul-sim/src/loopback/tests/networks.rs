//! What the configurations of real networks have, and the short keys do not.

use nrul::{AckSource, PayloadSource, Settings, StandIn};
use nrul_config::{CsiReportKind, Scheduling, UeConfig};
use nrul_core::{CellIndex, PrbRange};

use crate::loopback::{Loopback, Outcome, Score};

const REPORT: &str =
    "[[rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated.csi-MeasConfig.setup.csi-ReportConfigToAddModList]]";

fn config(text: &str) -> UeConfig {
    UeConfig::parse(&format!("band = 3\nbandwidth = 10\npucch.csi_period = 5\n{text}")).unwrap()
}

/// With true ACKs and measured CSI, on two antennas.
fn assert_clean(config: &UeConfig) -> Score {
    let link = Loopback { slots: 120, antennas: 2, cores: Some(Vec::new()), ..Loopback::default() };
    let mut settings = Settings::new(config).unwrap();
    settings.decode_pdsch = true;
    settings.measure_csi = true;
    let mut host = StandIn::new(AckSource::ErrorRate(0.3), PayloadSource::Seeded, 1);
    let Outcome { score, summary, .. } = link.run(config, &settings, &mut host, &mut ()).unwrap();

    let faults =
        [score.losses(), score.payload_errors(), score.avoidable_mismatches, summary.totals.status.diagnostics];
    assert_eq!(faults, [0; 4], "{score:?}");
    assert!(score.blocks_decoded > 20 && score.downlink_blocks_delivered > 20, "{score:?}");
    score
}

#[test]
fn the_gnb_stays_on_the_first_active_bwp() {
    let mut config = config("");
    let cell = &mut config.cells[0];
    let mut downlink = cell.downlink.bwps[0].clone();
    downlink.id = 1;
    cell.downlink.bwps.push(downlink);
    cell.downlink.first_active_bwp = 1;

    let uplink = cell.uplink.as_mut().unwrap();
    let mut dedicated = uplink.bwps[0].clone();
    dedicated.id = 1;
    uplink.bwps[0].crbs = PrbRange::new(0, 24);
    uplink.bwps.push(dedicated);
    uplink.first_active_bwp = 1;

    assert!(assert_clean(&config).sib1s_sent > 0);
}

#[test]
fn the_pcell_schedules_an_scell_across_carriers() {
    let mut config = config("[[scell]]\nband = 1");
    config.cells[0].scheduling = Scheduling::Own { cif_present: true };
    config.cells[1].scheduling = Scheduling::Other { cell: CellIndex::ZERO, cif: 2 };
    assert!(assert_clean(&config).scell_blocks_decoded > 10);
}

#[test]
fn of_two_reports_in_a_slot_the_first_in_priority_is_expected() {
    let mut config = config("");
    let reports = &mut config.cells[0].csi.reports;
    let mut second = reports[0].clone();
    second.id = 1;
    if let CsiReportKind::Periodic { periodicity, .. } = &mut reports[0].kind {
        periodicity.period = 10;
    }
    reports.push(second);
    assert!(assert_clean(&config).csi_reports >= 15);
}

/// Two antennas make the UE indicate rank 2, whose part 2 is shorter than that of rank 1.
#[test]
fn part_1_tells_the_size_of_csi_part_2() {
    let subbands = "reportConfigId = 0\nreportFreqConfiguration = { cqi-FormatIndicator = \"subbandCQI\", \
                    pmi-FormatIndicator = \"subbandPMI\", csi-ReportingBand.subbands13 = \"1111111111111\" }";
    let config = config(&format!("pucch.formats = [1, 3]\n{REPORT}\n{subbands}"));
    let content = config.pcell().csi.reports[0].content;
    assert_ne!(content.sizes(1).part2(), content.sizes(2).part2());
    assert!(assert_clean(&config).csi_reports >= 15);
}
