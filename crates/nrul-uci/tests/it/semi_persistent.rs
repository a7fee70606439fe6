//! CSI that a MAC control element or a DCI activates, and the choice among trigger states (TS 38.214 5.2.1.5).

use std::sync::Arc;

use nrul_config::{CsiReportKind, PucchFormat};
use nrul_core::{BwpId, CellIndex, Slot};
use nrul_dci::Field;
use nrul_uci::{BwpSwitch, Event};

use crate::scenario::*;

/// Report 1 in the slots of the periodic report 0, and on its symbols.
fn on_pucch() -> Ue {
    Ue::new("pucch.sr_period = 0").report(1, PucchFormat::F2, (12, 2), 1).with(|ue| {
        let report = &mut ue.0.cells[0].csi.reports[1];
        let (periodicity, resources) = report.kind.on_pucch().unwrap();
        report.kind = CsiReportKind::SemiPersistentOnPucch { periodicity, resources: resources.to_vec() };
    })
}

fn control_element(slot: u64, report: u8, active: bool) -> Ev {
    Ev(Event::SemiPersistentCsi { slot: Slot(slot), cell: CellIndex::ZERO, report, active })
}

fn release(slot: u64) -> Ev {
    csi_activation(slot).set(Field::Fdra, 2047).set(Field::Mcs, 31)
}

#[test]
fn a_report_on_pucch_is_sent_while_it_is_activated_and_goes_before_a_periodic_one() {
    let events =
        [csi(0, 0, "101", ""), csi(0, 1, "0110", ""), control_element(20, 1, true), control_element(41, 1, false)];
    let sent = on_pucch().run_until(60, &events);
    sent.is(&["0 pucch33 csi=101", "20 pucch41 csi=0110", "40 pucch41 csi=0110", "60 pucch33 csi=101"]);
    on_pucch().run(&[control_element(3, 0, true)]).is(&["no-such-occasion"]);
}

#[test]
fn a_mac_reset_or_a_change_of_the_report_deactivates_it() {
    let activated = [csi(0, 1, "0110", ""), control_element(0, 1, true)];
    let reset = Ev(Event::MacReset { slot: Slot(5) });
    on_pucch().run(&[activated[0], activated[1], reset]).is(&["0 pucch41 csi=0110"]);

    for (changed, expected) in [(0, &["20 pucch41 csi=0110"][..]), (1, &[])] {
        let mut planner = on_pucch().planner();
        for event in activated {
            planner.handle(&event.0);
        }
        let next = on_pucch().with(|ue| ue.0.cells[0].csi.reports[changed].subband = true);
        planner.reconfigure_from(Slot(5), Arc::new(next.0)).unwrap();
        let mut sent = Sent::default();
        sent.decide(&mut planner, 20);
        sent.is(expected);
    }
}

#[test]
fn a_report_on_pusch_runs_from_activation_to_release() {
    let ue = Ue::new("").csi_on_pusch();
    let sent = ue.run(&[csi(0, 9, "1100", "1"), csi_activation(2), release(21)]);
    sent.is(&["7 pusch0 csi=1100 csi2=1", "17 pusch0 csi=1100 csi2=1"]).says(1, "semi-persistent CSI report 9");

    for invalid in
        [csi_activation(2).harq(1), csi_activation(2).set(Field::Rv, 2), csi_activation(2).set(Field::Mcs, 31)]
    {
        ue.run(&[csi(0, 9, "1100", ""), invalid]).is(&["invalid-dci-field"]);
    }
    // It has had no bits.
    ue.run(&[csi_activation(2)]).is(&[]);
}

#[test]
fn it_takes_harq_ack_displaces_csi_on_pucch_and_yields_to_data_and_sr() {
    let ue = Ue::new("").csi_on_pusch();
    let start = [csi(0, 9, "1100", ""), csi_activation(5)];
    let run = |more: &[Ev]| ue.run_until(20, &[&start[..], more].concat());
    let first = "10 pusch0 csi=1100";
    run(&[csi(11, 0, "101", ""), dl(14, 20, 1)]).is(&[first, "20 pusch0 1 csi=1100"]).says(1, "report 0 is dropped");
    run(&[grant(16, 4)]).is(&[first, "20 pusch0"]);
    run(&[sr(20, 1)]).is(&[first, "20 pucch32 sr=1"]);

    let beside_grant = ue.configured_grant(0, |_| {});
    beside_grant.run_until(20, &[start[0], csi_activation(3)]).is(&["8 pusch0", "18 pusch0"]);
}

#[test]
fn a_bwp_switch_or_a_loss_of_time_alignment_ends_it() {
    let switch = BwpSwitch::Rrc { downlink: BwpId::new(1), uplink: None };
    for end in [
        Event::BwpSwitch { slot: Slot(12), cell: CellIndex::ZERO, switch },
        Event::TimeAlignmentExpiry { slot: Slot(12) },
        Event::MacReset { slot: Slot(12) },
    ] {
        let ue = Ue::new("").csi_on_pusch().second_bwp(0);
        ue.run(&[csi(0, 9, "1100", ""), csi_activation(2), Ev(end)]).is(&["7 pusch0 csi=1100"]);
    }
}

#[test]
fn a_subselection_maps_codepoints_only_where_there_are_too_few() {
    let with_bits = |bits| {
        Ue::new("").aperiodic_csi(0).with(|ue| {
            let csi = &mut ue.0.cells[0].csi;
            let mut other = csi.reports[1].clone();
            other.id = 9;
            csi.reports.push(other);
            csi.trigger_bits = bits;
            csi.trigger_states = vec![vec![8], vec![8], vec![9]];
        })
    };
    let selection = |slot, states: &str| {
        Ev(Event::TriggerStateSubselection {
            slot: Slot(slot),
            cell: CellIndex::ZERO,
            bwp: BwpId::ZERO,
            states: states.parse().unwrap(),
        })
    };
    let request = |slot| grant(slot, 4).set(Field::CsiRequest, 1);
    let events = [
        csi(0, 8, "1000", ""),
        csi(0, 9, "1001", ""),
        request(9),
        selection(10, "001"),
        request(10),
        selection(12, "0001"),
        request(12),
    ];
    with_bits(1).run(&events).is(&["13 pusch0 csi=1000", "14 pusch0 csi=1001", "invalid-dci-field"]);
    with_bits(2).run(&events).is(&["13 pusch0 csi=1000", "14 pusch0 csi=1000", "16 pusch0 csi=1000"]);
}
