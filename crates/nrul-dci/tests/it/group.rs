//! Formats 2_0, 2_2 and 2_3.

use nrul_core::DciBits;
use nrul_dci::GroupCommand;
use nrul_dci::monitoring::Monitoring;

use super::*;

/// The common search space that has them.
const GROUP: u8 = 3;

fn example() -> UeConfig {
    UeConfig::parse(include_str!("../../../nrul-config/examples/dynamic.toml")).unwrap()
}

/// The fields of a payload that begins so, and goes on with ones.
fn decoded(ue: &UeConfig, rnti: RntiKind, start: &str, size: usize) -> String {
    let bits: DciBits = format!("{start:1<size$}").parse().unwrap();
    format!("{:?}", codec(ue).decode(&origin(GROUP, rnti), &bits).unwrap())
}

#[test]
fn a_ue_reads_its_own_block_among_those_of_others() {
    // Format 1_0 has 28 bits, and 9 to assign among 24 blocks.
    let mut ue = example();
    assert_eq!(decoded(&ue, RntiKind::TpcPusch, "111101", 37), "DCI 2_2 tpc=1");
    assert_eq!(decoded(&ue, RntiKind::TpcPucch, "10", 37), "DCI 2_2 tpc=2");
    assert_eq!(decoded(&ue, RntiKind::TpcSrs, "111111111000", 37), "DCI 2_3 tpc=0 srs_request=2");
    assert_eq!(decoded(&ue, RntiKind::Sfi, "11110", 16), "DCI 2_0 slot_format=2");

    pusch(&mut ue).power.two_adjustment_states = true;
    assert_eq!(decoded(&ue, RntiKind::TpcPusch, "1111100", 37), "DCI 2_2 tpc=0 closed_loop=1");
}

#[test]
fn a_wrong_size_rnti_or_index_means_nothing() {
    let codec = codec(&example());
    assert!(codec.decode(&origin(GROUP, RntiKind::TpcPusch), &DciBits::zeros(36)).is_err());
    assert!(codec.complete(&origin(GROUP, RntiKind::C), &Dci::new(DciFormat::F2_2)).is_err());
    let unknown = codec.decode(&origin(GROUP, RntiKind::Sfi), &DciBits::zeros(16));
    assert_eq!(unknown.unwrap_err().field(), Some(Field::SlotFormat));
}

#[test]
fn one_payload_has_an_index_for_each_cell() {
    let mut ue = example();
    let indicator = ue.cells[0].slot_format_indicator.as_mut().unwrap();
    let mut second = indicator.cells[0].clone();
    second.cell = CellIndex::new(4).unwrap();
    second.position = 6;
    second.combinations[1].id = 300;
    indicator.cells.push(second);

    let codec = codec(&ue);
    let origin = origin(GROUP, RntiKind::Sfi);
    let bits: DciBits = "000 01 0 100101100 0".replace(' ', "").parse().unwrap();
    let dci = codec.decode(&origin, &bits).unwrap();
    let indices = |bits| match codec.group_command(&origin, &dci, bits) {
        Ok(GroupCommand::SlotFormats(indices)) => indices.iter().map(|(cell, index)| (cell.get(), index)).collect(),
        _ => Vec::new(),
    };
    assert_eq!(indices(Some(&bits)), [(0, 1), (4, 300)]);
    assert_eq!(indices(None), [(0, 1)]);
}

#[test]
fn format_2_0_has_the_first_candidates_of_its_level() {
    let mut ue = example();
    dl_bwp(&mut ue).pdcch.search_spaces[2].slot_format_candidates = [0, 2, 0, 0, 0];
    let monitoring = Monitoring::new(&ue).unwrap();
    let set = monitoring.sets().iter().find(|set| set.id == GROUP).unwrap();
    // Four candidates of two CCEs, in eight.
    assert_eq!(set.slot_format_candidates().map(|it| (it.al, it.cce)).collect::<Vec<_>>(), [(2, 0), (2, 2)]);
}

#[test]
fn a_fifth_size_aligns_the_formats_of_the_c_rnti() {
    let mut ue = example();
    let size_of_0_1 = |ue: &UeConfig| codec(ue).sizes(CellIndex::ZERO, DEDICATED).next().unwrap().1.0;
    // 0_1, 1_0, 1_1 and 2_0 have four sizes. With 2_1, step 4C pads 0_1 to the 39 bits of 1_1.
    assert_eq!(size_of_0_1(&ue), 35);
    dl_bwp(&mut ue).pdcch.preemption_bits = Some(14);
    assert_eq!(size_of_0_1(&ue), 39);
}
