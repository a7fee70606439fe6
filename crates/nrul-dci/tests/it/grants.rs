use nrul_config::{CodebookSubset, ConfiguredGrant, FrequencyHopping, McsTable, TxConfig, Type1Grant};
use nrul_core::{BitCount, HarqId, Modulation, PrbRange};
use nrul_dci::DciFormat::*;
use nrul_dci::Field::*;
use nrul_dci::{DciError, GrantSource, Pusch, RarGrant, UlCommand, UlGrant, resource_indication};

use super::*;

fn command(ue: &UeConfig, rnti: RntiKind, format: DciFormat, fields: &[(Field, u32)]) -> Result<UlCommand, DciError> {
    let codec = codec(ue);
    let origin = origin(DEDICATED, rnti);
    codec.grant(&origin, &received(&codec, &origin, format, fields))
}

fn grant(ue: &UeConfig, format: DciFormat, fields: &[(Field, u32)]) -> (UlGrant, Vec<Pusch>) {
    let Ok(UlCommand::Grant(grant)) = command(ue, RntiKind::C, format, fields) else { panic!("no grant: {fields:?}") };
    (grant, codec(ue).puschs(&grant).collect())
}

fn blocks(start: u16, len: u16) -> (Field, u32) {
    (Fdra, resource_indication(PrbRange::new(start, len), 52))
}

/// Slot, S, L and redundancy version.
fn times(puschs: &[Pusch]) -> Vec<(u64, u8, u8, u8)> {
    puschs.iter().map(|it| (it.slot.0, it.symbols.start, it.symbols.len, it.rv.get())).collect()
}

#[test]
fn a_reference_channel_has_its_block_size() {
    // G-FR1-A4-8 of TS 38.104: 25 blocks at MCS 16, with two DM-RS symbols that hold no data.
    let mut ue = paired();
    pusch(&mut ue).dci_0_1.dmrs_a.as_mut().unwrap().additional_position = 1;
    let (grant, puschs) = grant(&ue, F0_1, &[blocks(3, 25), (Mcs, 16), (AntennaPorts, 2), (Harq, 5)]);
    assert_eq!((grant.prbs.contiguous(), grant.mcs.modulation), (Some(PrbRange::new(3, 25)), Modulation::Qam16));
    assert_eq!((times(&puschs), puschs[0].harq.get(), puschs[0].tbs), (vec![(14, 0, 14, 0)], 5, Some(BitCount(9224))));
}

#[test]
fn format_0_0_keeps_to_the_defaults() {
    let mut ue = paired();
    let config = pusch(&mut ue);
    config.aggregation_factor = 4;
    config.transform_precoding = true;
    config.dci_0_1.mcs_table = McsTable::Qam256;
    config.time_allocations = vec![row(2, &[(12, 2, None)])];
    let (grant, puschs) = grant(&ue, F0_0, &[blocks(0, 7), (Mcs, 28)]);
    assert_eq!((grant.transform_precoding, grant.mcs.rate.unwrap().x2048()), (false, 2 * 948));
    assert_eq!((times(&puschs), puschs[0].dmrs.cdm_groups), (vec![(12, 12, 2, 0)], 1));
    assert_eq!(command(&ue, RntiKind::C, F0_1, &[blocks(0, 7)]).unwrap_err().field(), Some(Fdra));
}

#[test]
fn type_a_repeats_with_the_rv_cycle_and_hops_in_odd_slots() {
    let mut ue = paired();
    let config = pusch(&mut ue);
    config.aggregation_factor = 4;
    config.dci_0_1.hopping = Some(FrequencyHopping::InterSlot);
    config.dci_0_1.hopping_offsets = vec![5, 10, 40, 30];
    let (_, puschs) = grant(&ue, F0_1, &[(Fdra, 2 << 9 | blocks(20, 4).1), (Hopping, 1), (Rv, 3)]);
    let seen: Vec<_> = puschs.iter().map(|it| (it.slot.0, it.rv.get(), it.first_prb)).collect();
    assert_eq!(seen, [(14, 3, 20), (15, 1, 8), (16, 0, 20), (17, 2, 8)]);
    let past_the_edge = [(Fdra, 3 << 9 | blocks(20, 4).1), (Hopping, 1)];
    assert_eq!(command(&ue, RntiKind::C, F0_1, &past_the_edge).unwrap_err().field(), Some(Fdra));
}

#[test]
fn type_b_splits_at_slot_edges_and_invalid_symbols() {
    let mut ue = paired();
    let own = &mut pusch(&mut ue).dci_0_1;
    own.repetition_type_b = true;
    own.invalid_symbol_indicator = true;
    own.time_allocations = vec![row(4, &[(9, 4, Some(3))])];
    let mut pattern = nrul_config::InvalidSymbolPattern::default();
    pattern.symbols = 1 << 5;
    pattern.unit_slots = 1;
    pusch(&mut ue).invalid_symbols = Some(pattern);
    // The single symbol 13 is omitted, and still uses up redundancy version 2.
    let (_, whole) = grant(&ue, F0_1, &[blocks(0, 10)]);
    assert_eq!(times(&whole), [(14, 9, 4, 0), (15, 0, 3, 3), (15, 3, 4, 1)]);
    let (_, cut) = grant(&ue, F0_1, &[blocks(0, 10), (InvalidSymbols, 1)]);
    assert_eq!(times(&cut), [(14, 9, 4, 0), (15, 0, 3, 3), (15, 3, 2, 1)]);
    assert!(cut.iter().all(|it| it.tbs == whole[0].tbs && it.nominal_symbols == 4));
}

#[test]
fn type_b_waits_out_the_downlink_and_the_switching_gap() {
    let mut ue = paired();
    let mut tdd = nrul_config::TddConfig::default();
    tdd.slots = vec![nrul_config::SlotFormat { downlink: 0b111, uplink: 0 }];
    ue.cells[0].tdd = Some(tdd);
    let config = pusch(&mut ue);
    config.switching_gap_symbols = 2;
    config.dci_0_1.repetition_type_b = true;
    config.dci_0_1.time_allocations = vec![row(4, &[(10, 14, Some(1))])];
    assert_eq!(times(&grant(&ue, F0_1, &[]).1), [(14, 10, 4, 0), (15, 5, 5, 2)]);
}

#[test]
fn several_puschs_take_their_bits_from_the_low_end() {
    let mut ue = paired();
    pusch(&mut ue).dci_0_1.time_allocations =
        vec![row(4, &[(0, 14, None); 4]), row(4, &[(4, 10, None), (0, 14, None), (0, 7, None)])];
    let (_, puschs) = grant(&ue, F0_1, &[(Tdra, 1), (Harq, 15), (Ndi, 0b1100), (Rv, 0b0011)]);
    assert_eq!(times(&puschs), [(14, 4, 10, 0), (15, 0, 14, 2), (16, 0, 7, 2)]);
    assert_eq!(
        puschs.iter().map(|it| (it.harq.get(), it.ndi)).collect::<Vec<_>>(),
        [(15, true), (0, false), (1, false)]
    );
}

#[test]
fn rank_comes_from_the_precoder_or_the_sri() {
    let mut ue = paired();
    ul_bwp(&mut ue).srs.resources[0].ports = 4;
    pusch(&mut ue).dci_0_1.max_rank = 2;
    pusch(&mut ue).dci_0_1.codebook_subset = CodebookSubset::FullyCoherent;
    let (codebook, puschs) = grant(&ue, F0_1, &[(Precoding, 48), (AntennaPorts, 3)]);
    assert_eq!((codebook.layers, codebook.precoding), (2, nrul_dci::Precoding::Codebook { ports: 4, tpmi: 14 }));
    assert_eq!(puschs[0].dmrs.ports, [0, 2, 0, 0]);
    assert_eq!(command(&ue, RntiKind::C, F0_1, &[(Precoding, 10)]).unwrap_err().field(), Some(Precoding));

    pusch(&mut ue).tx_config = Some(TxConfig::NonCodebook);
    let set = &mut ul_bwp(&mut ue).srs.sets[0];
    set.usage = nrul_config::SrsUsage::NonCodebook;
    set.resources = vec![0, 1, 2];
    let (chosen, _) = grant(&ue, F0_1, &[(Sri, 4)]);
    assert_eq!((chosen.layers, chosen.precoding), (2, nrul_dci::Precoding::NonCodebook { resources: 0b101 }));
}

#[test]
fn a_configured_grant_brings_its_own_parameters() {
    let mut ue = paired();
    let mut configured = ConfiguredGrant::default();
    configured.repetitions = 2;
    configured.rv_sequence = [0, 3, 0, 3];
    configured.harq_processes = 4;
    configured.mcs_table = McsTable::Qam256;
    ul_bwp(&mut ue).configured_grants.push(configured);
    let Ok(UlCommand::Activation(grant)) = command(&ue, RntiKind::Cs, F0_1, &[(Mcs, 27)]) else { panic!() };
    let later = grant.at_occasion(Slot(54), 0, HarqId::new(2).unwrap());
    assert_eq!(times(&codec(&ue).puschs(&later).collect::<Vec<_>>()), [(54, 0, 14, 0), (55, 0, 14, 3)]);
    assert_eq!(command(&ue, RntiKind::Cs, F0_1, &[(Mcs, 31), (Fdra, 2047)]), Ok(UlCommand::Release(0)));
    let Ok(UlCommand::Grant(again)) = command(&ue, RntiKind::Cs, F0_1, &[(Ndi, 1), (Mcs, 27), (Harq, 3)]) else {
        panic!()
    };
    assert_eq!((again.source, again.repetitions()), (GrantSource::ConfiguredRetransmission(0), 1));
    assert_eq!([grant.mcs.modulation, again.mcs.modulation], [Modulation::Qam256; 2]);

    let mut rrc = Type1Grant::default();
    (rrc.time_offset, rrc.frequency_allocation, rrc.hopping_offset) = (3, 1 << 17 | blocks(2, 40).1, Some(10));
    let configured = &mut ul_bwp(&mut ue).configured_grants[0];
    configured.type1 = Some(rrc);
    configured.hopping = Some(FrequencyHopping::IntraSlot);
    let codec = codec(&ue);
    let grant = codec.configured_grant(CellIndex::ZERO, 0, 0).unwrap();
    let first = codec.puschs(&grant).next().unwrap();
    assert_eq!((first.slot, first.first_prb, first.second_hop_prb, grant.prbs.len()), (Slot(3), 2, Some(12), 40));
}

#[test]
fn a_rar_grant_adds_delta_and_hops_by_its_own_table() {
    let rar = |hops: u32, fdra: u32| RarGrant::new(hops << 26 | fdra << 12 | 3 << 4 | 5 << 1).unwrap();
    let msg3 = |ue: &UeConfig, rar| {
        let codec = codec(ue);
        let grant = codec.rar_grant(Slot(10), rar).unwrap();
        let pusch = codec.puschs(&grant).next().unwrap();
        (pusch.slot.0, grant.prbs.len(), pusch.first_prb, pusch.second_hop_prb, grant.dci.or_zero(Mcs))
    };
    let mut ue = paired();
    assert_eq!(msg3(&ue, rar(0, blocks(20, 3).1)), (10 + 4 + 2, 3, 20, None, 3));
    assert_eq!(msg3(&ue, rar(1, 2 << 9 | blocks(20, 3).1)), (16, 3, 20, Some(20 - 52 / 4), 3));
    assert_eq!(rar(0, 0).tpc_db(false), 4);
    // 270 blocks need 16 bits: two zeros go in after the two hopping bits.
    ul_bwp(&mut ue).crbs = PrbRange::new(0, 270);
    assert_eq!(msg3(&ue, rar(1, 1 << 12 | (2 * 270 + 20))), (16, 3, 20, Some(20 + 270 / 4), 3));
}

#[test]
fn type_b_goes_around_the_ssb_and_coreset_zero_in_unpaired_spectrum() {
    let mut ue = paired();
    ue.cells[0].paired = false;
    let own = &mut pusch(&mut ue).dci_0_1;
    own.repetition_type_b = true;
    own.time_allocations = vec![row(10, &[(0, 14, Some(3))])];
    // Slots 20 and 21 begin with CORESET 0, and the block is in symbols 2 to 5 of slot 20.
    assert_eq!(times(&grant(&ue, F0_1, &[]).1), [(20, 6, 8, 0), (21, 2, 12, 2), (22, 0, 14, 3)]);
}
