//! The parts of CSI reports (TS 38.214 5.2.3, TS 38.213 9.2.5), and whose reports they are.

use nrul_config::{ChannelContent, CsiCodebook, CsiContent, Panel, PmiContent, PucchFormat};
use nrul_core::{CellIndex, Slot, SymbolRange, UciBits};
use nrul_dci::Field;
use nrul_uci::Event;

use crate::scenario::*;

/// Part 2 at rank 1: the wideband PMI, then three even and two odd subbands of two bits.
const RANK_1: [&str; 2] = ["01001", concat!("111", "000000", "0101")];
/// At rank 2 the wideband PMI has a bit more, and each subband one less.
const RANK_2: [&str; 2] = ["11001", concat!("1001", "110", "11")];

/// Four ports at rank 1 or 2, with a PMI for each of five subbands.
fn subband_pmi() -> CsiContent {
    let panel = Panel { columns: 2, rows: 1 };
    let mut content = ChannelContent::default();
    content.ports = 4;
    content.ranks = 0b11;
    content.pmi = PmiContent::Subband;
    content.codebook = CsiCodebook::SinglePanel { panel, mode2: false, allowed_beams: 0xff, allowed_i2: 0xffff };
    content.subbands = 0b11111;
    content.two_parts = true;
    CsiContent::Channel(content)
}

fn report(id: u8, [part1, part2]: [&str; 2]) -> Ev {
    csi(1, id, part1, part2)
}

#[test]
fn part_2_has_every_wideband_pmi_before_any_subband() {
    let ue = Ue::new("pucch.sr_period = 0").aperiodic_csi(0).with(|ue| {
        let csi = &mut ue.0.cells[0].csi;
        csi.reports[1].content = subband_pmi();
        csi.reports.push(csi.reports[1].clone());
        csi.reports[2].id = 9;
        csi.trigger_states = vec![vec![9, 8]];
    });
    let outcome = ue.run(&[report(8, RANK_1), report(9, RANK_2), grant(11, 4).set(Field::CsiRequest, 1)]);
    outcome.is(&[concat!("15 pusch0 csi=0100111001 csi2=", "111", "1001", "000000", "0101", "110", "11")]);
    let levels: Vec<_> = outcome.decisions[0].csi2_levels().iter().map(|size| size.get()).collect();
    assert_eq!(levels, [7, 13, 17, 20, 22]);
}

#[test]
fn a_pucch_keeps_the_levels_that_would_fit_at_rank_1() {
    // Resource 8 holds 23 bits. HARQ-ACK and part 1 leave 16, and the whole of part 2 at rank 1 is 13 and a CRC of 6.
    let ue = |prbs| {
        Ue::new("pucch.sr_period = 0\npucch.formats = [1, 3]").with(|ue| {
            ue.resource(8).prbs = prbs;
            ue.resource(33).symbols = SymbolRange::new(0, 14);
            ue.pucch().formats[3].max_code_rate_percent = Some(8);
            ue.0.cells[0].csi.reports[0].content = subband_pmi();
        })
    };
    let run = |prbs, parts| ue(prbs).run(&[report(0, parts), dl(14, 20, 1)]);
    run(1, RANK_1).is(&["20 pucch8 1 csi=01001 csi2=111000000"]).says(0, "part 2 of CSI report 0");
    run(1, RANK_2).is(&["20 pucch8 1 csi=11001 csi2=1001110"]);

    // At rank 2 it would fit one block, but the gNB cannot know the rank beforehand.
    assert_eq!(run(4, RANK_2).is(&["20 pucch8 1 csi=11001 csi2=100111011"]).pucch(0).resource.prbs, 2);
}

#[test]
fn only_a_pucch_with_harq_ack_gives_up_blocks() {
    let ue = Ue::new("pucch.sr_period = 0").with(|ue| {
        for id in [8, 33] {
            ue.resource(id).format = PucchFormat::F2;
            ue.resource(id).prbs = 6;
        }
    });
    let prbs = |events: &[Ev]| ue.run_until(20, events).pucch(0).resource.prbs;
    let given = csi(1, 0, "0001001", "");
    assert_eq!([prbs(&[given]), prbs(&[given, dl(14, 20, 1)])], [6, 1]);
}

#[test]
fn two_cells_may_each_have_a_report_of_one_identity() {
    let scell = CellIndex::new(1).unwrap();
    let ue = Ue::new(&format!("pucch.sr_period = 0\n{SCELL}")).report(1, PucchFormat::F2, (0, 2), 4).with(|ue| {
        let mut report = ue.0.cells[0].csi.reports.pop().unwrap();
        report.id = 0;
        report.carrier = scell;
        ue.0.cells[1].csi.reports = vec![report];
    });
    let both = csi(1, 0, "1111", "");
    ue.run_until(20, &[both]).is(&["20 pucch41 csi=1111", "20 pucch33 csi=1111"]);

    let part1 = "000".parse().unwrap();
    let own = Ev(Event::CellCsi { slot: Slot(2), cell: scell, report: 0, part1, part2: UciBits::EMPTY });
    ue.run_until(20, &[both, own]).is(&["20 pucch41 csi=000", "20 pucch33 csi=1111"]);
}
