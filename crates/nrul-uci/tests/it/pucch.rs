//! TS 38.213 9.2.

use nrul_config::{PucchFormat, PucchInterlace, SchedulingRequest, SpsPucchResource};
use nrul_core::SymbolRange;
use nrul_dci::Field;

use crate::scenario::*;

fn simultaneous(on: bool) -> Ue {
    Ue::new("").with(|ue| ue.pucch().formats.iter_mut().for_each(|format| format.simultaneous_harq_ack_csi = on))
}

/// A further SR in the slots of the first, on a format 0 resource.
fn add_sr(ue: &mut Ue, id: u8, start: u8) {
    let mut resource = *ue.resource(32);
    resource.id = 50 + id;
    resource.format = PucchFormat::F0 { cyclic_shift: 0 };
    resource.symbols = SymbolRange::new(start, 2);
    ue.pucch().resources.push(resource);
    let periodicity = ue.pucch().scheduling_requests[0].periodicity;
    ue.pucch().scheduling_requests.push(make!(SchedulingRequest {
        id: id,
        resource: resource.id,
        periodicity: periodicity
    }));
}

#[test]
fn the_size_picks_the_set_and_the_last_dci_the_resource() {
    let first = dl(20, 28, 1).set(Field::Pri, 6);
    Ue::new("").run(&[first, dl(21, 28, 2).set(Field::Pri, 2)]).is(&["28 pucch2 11"]);
    Ue::new("").run(&[first, dl(21, 28, 3).set(Field::Pri, 2)]).is(&["28 pucch10 101"]);
    Ue::new("").cbgs(0, 8).run(&[dl(21, 28, 3).ack("1")]).is(&["28 pucch16 000000000000000010000000"]);
}

#[test]
fn in_a_large_set_the_cce_counts_too() {
    let ue = Ue::new("").with(|ue| ue.pucch().resource_sets[0].resources.push(32));
    ue.run(&[dl(20, 28, 1).change(|dci| dci.cce = 7)]).is(&["28 pucch0 1"]);
    ue.run(&[dl(20, 28, 1).change(|dci| dci.cce = 8)]).is(&["28 pucch1 1"]);
    ue.run(&[dl(20, 28, 1).set(Field::Pri, 7)]).is(&["28 pucch32 1"]);
}

#[test]
fn without_dedicated_resources_the_common_ones_serve() {
    let ue = Ue::new("").with(|ue| {
        ue.uplink(0).pucch = None;
        ue.uplink(0).pucch_common.as_mut().unwrap().resource_common = Some(13);
    });
    // CORESET 0 has 16 CCEs.
    let sent = ue.run(&[fallback(22, 28, 1).set(Field::Pri, 6).change(|dci| dci.cce = 8)]);
    assert_eq!(sent.is(&["28 pucch13 1"]).pucch(0).resource.starting_prb, 52 - 1 - 2 - 1);
}

#[test]
fn sps_alone_picks_its_resource_by_size() {
    let ue = Ue::new("").sps().with(|ue| {
        ue.pucch().sps_resources = vec![make!(SpsPucchResource { resource: 5, max_payload: 2 })];
    });
    ue.run_until(9, &[activation(2)]).is(&["6 pucch5 1"]);
}

#[test]
fn small_formats_tell_an_sr_by_resource_or_shift() {
    let ue = Ue::new("").with(|ue| add_sr(ue, 2, 12));
    ue.run(&[sr(20, 2)]).is(&["20 pucch52 sr=1"]);
    ue.run(&[dl(14, 20, 1), sr(20, 1)]).is(&["20 pucch32 1 sr=1"]);
    ue.run(&[dl(14, 20, 1), sr(20, 2)]).is(&["20 pucch0 1"]).says(0, "yields to format 1");
    let format0 = ue.with(|ue| {
        ue.resource(0).format = PucchFormat::F0 { cyclic_shift: 0 };
        ue.resource(0).symbols = SymbolRange::new(12, 2);
    });
    format0.run(&[dl(14, 20, 1), sr(20, 1)]).is(&["20 pucch0 1 sr=1"]);
}

#[test]
fn sr_bits_give_the_rank_among_those_that_overlap() {
    let ue =
        Ue::new("").with(|ue| [(2, 0), (3, 12), (4, 11)].into_iter().for_each(|(id, start)| add_sr(ue, id, start)));
    ue.run(&[dl(14, 20, 3), sr(20, 3)]).is(&["20 pucch8 001 sr=10"]);
    ue.run(&[dl(14, 20, 3)]).is(&["20 pucch8 001 sr=00"]);
}

#[test]
fn an_sr_may_recur_within_the_slot() {
    let ue = Ue::new("pucch.sr_period = 1").with(|ue| {
        ue.resource(32).format = PucchFormat::F0 { cyclic_shift: 0 };
        ue.resource(32).symbols = SymbolRange::new(5, 2);
        ue.pucch().scheduling_requests[0].period_symbols = Some(7);
    });
    ue.run(&[dl(14, 21, 3)]).is(&["21 pucch8 001 sr=0"]);
}

#[test]
fn csi_joins_harq_ack_only_if_that_is_configured() {
    let events = [csi(1, 0, "1011", ""), dl(14, 20, 1)];
    simultaneous(true).run(&events).is(&["20 pucch8 1 sr=0 csi=1011"]);
    simultaneous(false).run(&events).is(&["20 pucch0 1"]).says(0, "simultaneousHARQ-ACK-CSI is not set");
    simultaneous(true).sps().run_until(20, &[events[0], activation(16)]).is(&["20 pucch33 1 sr=0 csi=1011"]);
}

#[test]
fn uci_moves_to_a_pusch_without_the_sr() {
    simultaneous(true)
        .run(&[csi(1, 0, "1011", ""), dl(14, 20, 1), grant(16, 1), sr(20, 1)])
        .is(&["20 pusch0 1 csi=1011"]);
}

#[test]
fn two_reports_of_highest_priority_that_do_not_overlap_are_sent() {
    let ue =
        Ue::new("pucch.sr_period = 0").report(1, PucchFormat::F2, (11, 2), 4).report(2, PucchFormat::F3, (0, 8), 1);
    let events = [csi(1, 0, "000", ""), csi(1, 1, "001", ""), csi(1, 2, "010", "11")];
    ue.run(&events).is(&["20 pucch42 csi=010 csi2=11", "20 pucch33 csi=000"]).says(1, "report 1 is dropped");
    let multi = ue.with(|ue| ue.pucch().multi_csi_resources = vec![16, 42]);
    multi.run(&events).is(&["20 pucch42 csi=000001010 csi2=11"]);
}

#[test]
fn reports_that_do_not_fit_are_dropped_by_priority_and_part() {
    // Resource 8 holds 12 x 12 x 2 x 0.08 = 23 bits.
    let ue = Ue::new("pucch.sr_period = 0\npucch.formats = [1, 3]").report(1, PucchFormat::F2, (0, 2), 4).with(|ue| {
        ue.resource(8).prbs = 1;
        ue.resource(33).format = PucchFormat::F2;
        ue.resource(33).symbols = SymbolRange::new(12, 2);
        ue.pucch().formats[3].max_code_rate_percent = Some(8);
    });
    let with = |part1: &str, part2: &str| ue.run(&[csi(1, 0, "11111", "111"), csi(1, 1, part1, part2), dl(14, 20, 1)]);
    with("00000", "000").is(&["20 pucch8 1 csi=1111100000 csi2=111000"]);
    with("00000", "000000000").is(&["20 pucch8 1 csi=1111100000 csi2=111"]).says(0, "part 2 of CSI report 1");
    with("000000000000", "").is(&["20 pucch8 1 csi=11111"]).says(0, "does not fit");
}

#[test]
fn only_the_prbs_that_are_needed_are_used() {
    // Each PRB of format 2 holds 8 x 2 x 2 x 0.35 = 11.2 bits, and 12 bits have a CRC of 6.
    let prbs = |cbgs, dai| Ue::new("").cbgs(0, cbgs).run(&[dl(20, 28, dai)]).pucch(0).resource.prbs;
    assert_eq!([prbs(8, 1), prbs(4, 3), prbs(4, 4)], [1, 2, 2]);
}

#[test]
fn a_second_interlace_is_used_only_when_needed() {
    let ue = Ue::new("").cbgs(0, 8).with(|ue| {
        ue.resource(8).interlace = Some(make!(PucchInterlace { interlace0: 3, interlace1: Some(4), occ_length: 1 }));
        ue.pucch().formats[2].max_code_rate_percent = Some(8);
    });
    let used = |dai| {
        let resource = ue.run(&[dl(20, 28, dai)]).pucch(0).resource;
        (resource.starting_prb, resource.prbs, resource.interlace.unwrap().interlace1)
    };
    assert_eq!([used(1), used(2)], [(3, 5, None), (3, 10, Some(4))]);
}

#[test]
fn repetitions_skip_downlink_slots_and_displace_what_they_overlap() {
    let ue = Ue::new("band = 78\npucch.hopping = false").with(|ue| {
        ue.pucch().formats[1].slots = 4;
        ue.pucch().formats[1].inter_slot_hopping = true;
        ue.resource(0).second_hop_prb = Some(50);
    });
    let sent = ue.run(&[dl(20, 28, 1), grant(25, 4)]);
    sent.is(&["28 pucch0 1", "29 pucch0 1", "37 pucch0 1", "38 pucch0 1"]).says(1, "make way");
    assert_eq!([0, 1, 2, 3].map(|index| sent.pucch(index).resource.starting_prb), [0, 50, 50, 0]);
}

#[test]
fn repeated_harq_ack_outranks_csi_and_is_never_multiplexed() {
    let ue = simultaneous(true).with(|ue| ue.pucch().formats[1].slots = 2);
    ue.run(&[csi(1, 0, "1011", ""), dl(14, 19, 1)]).is(&["19 pucch0 1", "20 pucch0 1"]);
}
