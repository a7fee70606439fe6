//! What DCI 2_0 leaves of the flexible symbols (TS 38.213 11.1.1).

use nrul_config::{SlotFormat, SlotFormatCombinations, TddConfig};
use nrul_core::{CellIndex, Numerology, Slot};

use crate::scenario::*;

const UPLINK: u32 = 0;
const DOWNLINK: u32 = 1;
const FLEXIBLE: u32 = 2;
const SEMI_STATIC: u32 = 3;
const SHORT: u32 = 4;
const LATE_UPLINK: u32 = 5;

/// An unpaired cell whose every symbol is flexible, with a configured grant in slots 8, 18, 28 and 38.
fn flexible(offset: u32) -> Ue {
    let ten = ["U ", "D ", "F ", "- ", "DDFFUUUUUUUUUU "].map(|word| word.repeat(10));
    let combinations = [&ten[0], &ten[1], &ten[2], &ten[3], "U U U U", &ten[4]];
    Ue::new("pucch.sr_period = 0").slot_formats(offset, &combinations).configured_grant(0, |_| {}).with(|ue| {
        ue.0.cells[0].paired = false;
        ue.0.cells[0].ssb.positions = 0;
    })
}

fn entry(ue: &mut Ue) -> &mut SlotFormatCombinations {
    &mut ue.0.cells[0].slot_format_indicator.as_mut().unwrap().cells[0]
}

#[test]
fn what_is_configured_needs_symbols_that_are_indicated_as_uplink() {
    let run = |index| flexible(5).run(&[csi(0, 0, "101", ""), slot_format(15, index)]);
    for index in [UPLINK, SEMI_STATIC] {
        run(index).is(&["18 pusch0", "20 pucch33 csi=101"]);
    }
    for index in [DOWNLINK, FLEXIBLE] {
        run(index).is(&[]);
    }
    run(SHORT).is(&["18 pusch0"]);
    run(LATE_UPLINK).is(&["20 pucch33 csi=101"]);
    run(6).is(&["invalid-dci-field"]);
}

#[test]
fn enable_configured_ul_sends_where_no_format_was_given() {
    let ue = flexible(5).with(|ue| entry(ue).configured_uplink = true);
    ue.run(&[slot_format(15, FLEXIBLE)]).is(&["8 pusch0", "28 pusch0", "38 pusch0"]);
}

#[test]
fn nothing_is_cancelled_within_the_preparation_time() {
    // N2 + 1 is 11 symbols, and the PDCCH has two. Of 14, that leaves one to spare.
    let from_symbol = |symbol: u8| flexible(7).with(|ue| ue.downlink(0).pdcch.search_spaces[2].symbols = 1 << symbol);
    from_symbol(1).run_until(19, &[slot_format(7, FLEXIBLE).symbol(1)]).is(&[]);
    from_symbol(2).run_until(19, &[slot_format(7, FLEXIBLE).symbol(2)]).is(&["8 pusch0", "18 pusch0"]);
}

#[test]
fn semi_static_uplink_symbols_need_no_format() {
    let slots = (0..20).map(|slot| SlotFormat { downlink: 0, uplink: if slot == 8 { 0x3fff } else { 0 } }).collect();
    let ue = flexible(5).with(|ue| ue.0.cells[0].tdd = Some(make!(TddConfig { slots: slots })));
    ue.run(&[]).is(&["8 pusch0", "28 pusch0"]);
}

#[test]
fn what_a_dci_schedules_needs_only_symbols_that_are_not_downlink() {
    let run = |index| flexible(5).run(&[slot_format(15, index), grant(15, 4), dl(17, 22, 1)]);
    run(FLEXIBLE).is(&["19 pusch0", "22 pucch0 1"]);
    run(DOWNLINK).is(&["uplink-on-downlink-symbol", "uplink-on-downlink-symbol"]);
}

#[test]
fn uci_is_multiplexed_before_the_slot_format_counts() {
    flexible(5).run(&[dl(14, 18, 1), slot_format(15, UPLINK)]).is(&["18 pusch0 1"]);
    flexible(5).run(&[dl(14, 18, 1), slot_format(15, FLEXIBLE)]).is(&[]);
}

#[test]
fn a_cancelled_repetition_still_counts() {
    let ue = Ue::new("pucch.sr_period = 0")
        .slot_formats(5, &["D U D U D U D U D U D U D F D U D U D U"])
        .with(|ue| ue.pucch().formats[2].slots = 4);
    let sent = ue.run(&[slot_format(15, 0), csi(15, 0, "101", "")]);
    sent.is(&["20 pucch33 csi=101", "22 pucch33 csi=101", "23 pucch33 csi=101"]);
}

#[test]
fn in_paired_spectrum_the_links_take_turns_each_at_its_own_spacing() {
    // Each 15 kHz slot of the downlink is followed by two 30 kHz slots of the uplink.
    let ue = Ue::new("band = 3\nspacing = 30").slot_formats(0, &["DDDDDDDFFFFFFF U FFFFFFFFFFFFUU F F U"]);
    let mut planner = ue.with(|ue| entry(ue).uplink_reference_scs = Numerology::Khz30).planner();
    planner.handle(&slot_format(10, 0).0);

    let serving = planner.serving();
    let withheld = |slot| serving.withheld_symbols(CellIndex::ZERO, Slot(slot), Numerology::Khz30).bits();
    // The first symbol of slot 11 is still within N2 + 1 of the PDCCH.
    assert_eq!([10, 11, 12, 13, 14].map(withheld), [0, 0x0ffe, 0x3fff, 0, 0x3fff]);
    assert_eq!([10, 11, 12].map(|slot| serving.cancelled_receptions(Slot(slot)).bits()), [0, 0x3fff, 0x3fff]);
}
