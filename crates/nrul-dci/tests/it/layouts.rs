use nrul_config::{Codebook, ResourceAllocation, Scheduling};
use nrul_core::{DciBits, PrbRange};
use nrul_dci::DciError;
use nrul_dci::DciFormat::*;
use nrul_dci::Field::*;

use super::*;

fn sizes(ue: &UeConfig, search_space: u8) -> Vec<(DciFormat, u32)> {
    codec(ue).sizes(CellIndex::ZERO, search_space).map(|(format, size)| (format, size.0)).collect()
}

fn fields(ue: &UeConfig, format: DciFormat) -> String {
    let codec = codec(ue);
    let layout = codec.layout(&origin(DEDICATED, RntiKind::C), &Dci::new(format)).unwrap();
    layout.fields().map(|(field, bits)| format!("{field}:{bits}")).collect::<Vec<_>>().join(" ")
}

/// Adds UE-specific search space 3.
fn also_monitor(ue: &mut UeConfig, fallback: bool, compact: bool) {
    let mut space = *dl_bwp(ue).pdcch.search_space(DEDICATED).unwrap();
    space.id = 3;
    space.formats.f0_0_and_1_0 = fallback;
    space.formats.f0_1_and_1_1 = false;
    space.formats.f0_2_and_1_2 = compact;
    dl_bwp(ue).pdcch.search_spaces.push(space);
}

#[test]
fn a_plain_cell_has_these_fields() {
    let ue = paired();
    let downlink = "fdra:11 mcs:5 ndi:1 rv:2 harq:4 counter_dai:2 tpc:2 pri:3 harq_timing:3 antenna_ports:4";
    assert_eq!(fields(&ue, F1_1), format!("{downlink} srs_request:2 dmrs_init:1"));
    let uplink = "fdra:11 mcs:5 ndi:1 rv:2 harq:4 dai1:2 tpc:2 antenna_ports:3 srs_request:2 dmrs_init:1 ul_sch:1";
    assert_eq!(fields(&ue, F0_1), uplink);
    assert_eq!(sizes(&ue, DEDICATED), [(F0_1, 35), (F1_1, 41)]);
    assert_eq!(sizes(&ue, COMMON), [(F0_0, 39), (F1_0, 39)]);
}

#[test]
fn fields_are_sent_in_order_highest_bit_first() {
    let dci = Dci::new(F0_0).with(Fdra, 0b100_0000_0011).with(Tdra, 1).with(Mcs, 0b10010).with(Harq, 9).with(Tpc, 1);
    let bits = codec(&paired()).pack(&origin(COMMON, RntiKind::C), &dci).unwrap();
    assert_eq!(bits.to_string(), "0 10000000011 0001 0 10010 0 00 1001 01 00000000".replace(' ', ""));
}

#[test]
fn unlicensed_and_cbg_features_add_their_fields() {
    let mut ue = paired();
    let harq_ack = &mut ue.harq_ack;
    harq_ack.codebook = Codebook::EnhancedDynamic;
    harq_ack.one_shot = true;
    harq_ack.nfi_total_dai_included = true;
    harq_ack.ul_total_dai_included = true;
    ue.cells[0].downlink.max_cbgs = Some(4);
    dl_bwp(&mut ue).pdsch.as_mut().unwrap().max_codewords = 2;
    let expected = "fdra:11 mcs:5 ndi:1 rv:2 mcs2:5 ndi2:1 rv2:2 harq:4 counter_dai:2 other_group_total_dai:2 tpc:2 pri:3 \
        harq_timing:3 one_shot:1 pdsch_group:1 nfi:1 other_group_nfi:1 requested_groups:1 antenna_ports:4 srs_request:2 \
        cbgti:8 dmrs_init:1";
    assert_eq!(fields(&ue, F1_1), expected);
    assert!(fields(&ue, F0_1).contains("harq:4 dai1:4 dai2:4 tpc:2"));
    ue.harq_ack.codebook = Codebook::SemiStatic;
    assert!(fields(&ue, F0_1).contains("harq:4 dai1:1 tpc:2") && !fields(&ue, F1_1).contains("dai"));
}

#[test]
fn the_minimum_offset_indicator_comes_last() {
    let mut ue = paired();
    pusch(&mut ue).minimum_k2 = Some([4, 0]);
    assert!(fields(&ue, F0_1).ends_with("ul_sch:1 minimum_offset:1") && fields(&ue, F1_1).ends_with("dmrs_init:1"));
    dl_bwp(&mut ue).pdsch.as_mut().unwrap().minimum_k0 = Some([0, 2]);
    assert!(fields(&ue, F1_1).ends_with("dmrs_init:1 minimum_offset:1"));
}

#[test]
fn step_2_parts_a_full_format_from_the_fallback_size() {
    let mut ue = paired();
    // Two values of K1 make 1_1 as long as 1_0.
    ul_bwp(&mut ue).pucch.as_mut().unwrap().k1.truncate(2);
    assert_eq!(sizes(&ue, DEDICATED), [(F0_1, 35), (F1_1, 39)]);
    also_monitor(&mut ue, true, false);
    assert_eq!((sizes(&ue, DEDICATED), sizes(&ue, 3)), (vec![(F0_1, 35), (F1_1, 40)], vec![(F0_0, 39), (F1_0, 39)]));
}

#[test]
fn step_4_brings_the_sizes_down_to_three() {
    // 106 blocks give the fallback formats 41 bits in a UE-specific search space, and 39 in a common one.
    let mut ue = paired();
    dl_bwp(&mut ue).crbs = PrbRange::new(0, 106);
    ul_bwp(&mut ue).crbs = PrbRange::new(0, 106);
    also_monitor(&mut ue, true, false);
    assert_eq!((sizes(&ue, 3), sizes(&ue, DEDICATED)), (vec![(F0_0, 39), (F1_0, 39)], vec![(F0_1, 37), (F1_1, 43)]));

    // Formats 0_2 and 1_2 have 1 + 13 + 5 + 1 + 2 bits, and then a UL-SCH indicator or 3 bits for K1.
    let mut ue = paired();
    dl_bwp(&mut ue).crbs = PrbRange::new(0, 106);
    ul_bwp(&mut ue).crbs = PrbRange::new(0, 106);
    ul_bwp(&mut ue).pucch.as_mut().unwrap().k1_dci_1_2 = (1..9).collect();
    also_monitor(&mut ue, false, true);
    assert_eq!((sizes(&ue, 3), sizes(&ue, DEDICATED)), (vec![(F0_2, 25), (F1_2, 25)], vec![(F0_1, 43), (F1_1, 43)]));
}

#[test]
fn several_puschs_trade_the_ul_sch_indicator_for_bits_of_their_own() {
    let mut ue = paired();
    pusch(&mut ue).dci_0_1.time_allocations = vec![row(4, &[(0, 14, None)]), row(4, &[(0, 14, None); 4])];
    let codec = codec(&ue);
    let origin = origin(DEDICATED, RntiKind::C);
    let [one, several] = [0, 1].map(|row| codec.layout(&origin, &Dci::new(F0_1).with(Tdra, row)).unwrap());
    assert_eq!(
        [one, several].map(|it| (it.width(Ndi), it.width(Rv), it.width(UlSch), it.size().0)),
        [(1, 2, 1, 40), (4, 4, 0, 40)]
    );
}

#[test]
fn the_carrier_indicator_selects_the_other_cells_layout() {
    let mut ue = paired();
    let mut other = ue.cells[0].clone();
    other.index = CellIndex::new(3).unwrap();
    other.scheduling = Scheduling::Other { cell: CellIndex::ZERO, cif: 5 };
    other.downlink.bwps[0].pdsch.as_mut().unwrap().dci_1_1.resource_allocation = ResourceAllocation::Type0;
    ue.cells[0].scheduling = Scheduling::Own { cif_present: true };
    ue.cells.push(other);
    assert_eq!(sizes(&ue, DEDICATED), [(F0_1, 38), (F1_1, 46), (F0_1, 38), (F1_1, 48)]);
    let codec = codec(&ue);
    let origin = origin(DEDICATED, RntiKind::C);
    let dci = received(&codec, &origin, F1_1, &[(Carrier, 5), (Fdra, 1 << 12)]);
    assert_eq!(codec.decode(&origin, &codec.pack(&origin, &dci).unwrap()), Ok(dci));
    assert_eq!(codec.assignment(&origin, &dci).unwrap().cell.get(), 3);
    assert_eq!(codec.complete(&origin, &dci.with(Carrier, 4)).unwrap_err().field(), Some(Carrier));
}

#[test]
fn a_chance_crc_pass_is_caught_by_padding_or_by_a_field() {
    let codec = codec(&paired());
    let origin = origin(COMMON, RntiKind::C);
    let mut bits = codec.pack(&origin, &Dci::new(F0_0)).unwrap();
    assert!(codec.decode(&origin, &bits).is_ok());
    bits.set(38, true);
    assert_eq!(codec.decode(&origin, &bits), Err(DciError::Unexpected("the padding is not zero")));
    for (field, codepoint) in [(Fdra, 52 * 53 / 2), (Tdra, 1), (Hopping, 1)] {
        let bits = codec.pack(&origin, &Dci::new(F0_0).with(field, codepoint)).unwrap();
        assert_eq!(codec.decode(&origin, &bits).unwrap_err().field(), Some(field));
    }
    assert!(matches!(codec.unpack(&origin, F0_0, &DciBits::zeros(38)), Err(DciError::Size { .. })));
}

#[test]
fn any_payload_that_decodes_packs_to_itself() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut decoded = 0;
    for name in ["n78-20mhz", "n3-10mhz", "n78-type1", "n78-enhanced-type2", "n78-type3", "n78-two-cells"] {
        let codec = codec(&UeConfig::builtin(name).unwrap());
        for _ in 0..3000 {
            let origin = origin(rng.u8(0..4), RntiKind::ALL[rng.usize(..=RntiKind::Ra as usize)]);
            let size = rng.choice(codec.sizes(origin.cell, origin.search_space).collect::<Vec<_>>());
            let density = rng.f32();
            let bits: DciBits =
                (0..size.map_or(rng.usize(..141), |it| it.1.get())).map(|_| rng.f32() < density).collect();
            if let Some(dci) = codec.decode(&origin, &bits).ok().filter(|dci| !dci.has(Preamble)) {
                // The SI-RNTI and RA-RNTI leave reserved bits after their fields, which may have any value.
                let packed = codec.pack(&origin, &dci).unwrap();
                let reserved = match origin.rnti {
                    RntiKind::Si => 15,
                    RntiKind::Ra => 16,
                    _ => 0,
                };
                assert_eq!(packed.len(), bits.len());
                assert!(
                    packed.iter().take(bits.len() - reserved).eq(bits.iter().take(bits.len() - reserved)),
                    "{name}: {dci:?}"
                );
                decoded += 1;
            }
        }
    }
    assert!(decoded > 500, "only {decoded} payloads were tried");
}
