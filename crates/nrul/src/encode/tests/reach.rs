//! Whatever a configuration and a DCI can ask for becomes a PDU that the PHY takes.

use std::collections::BTreeSet;

use fastrand::Rng;
use nrul_config::{CodebookSubset, FrequencyHopping, MappingType, McsTable, PuschAllocation, PuschTimeAllocation};
use nrul_config::{ResourceAllocation, SrsUsage, TxConfig, UplinkDmrs, UplinkPtrs};
use nrul_core::SymbolRange;
use nrul_dci::UlCommand;
use nrul_phy::pusch::PuschLayout;

use super::*;

fn pick<T: Copy>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())]
}

fn random_dmrs(rng: &mut Rng) -> UplinkDmrs {
    let mut dmrs = UplinkDmrs::default();
    let mut ptrs = UplinkPtrs::default();
    dmrs.type2 = rng.bool();
    dmrs.max_length = rng.u8(1..=2);
    dmrs.additional_position = rng.u8(0..4);
    ptrs.max_ports = rng.u8(1..=2);
    ptrs.power = rng.u8(0..2);
    ptrs.re_offset = rng.u8(0..4);
    ptrs.time_density = rng.bool().then_some([2, 9, 17]);
    ptrs.frequency_density = rng.bool().then_some([2, 20]);
    ptrs.sample_density = Some([1, 4, 8, 16, 32]);
    ptrs.time_density_transform_precoding = rng.u8(1..=2);
    dmrs.ptrs = rng.bool().then_some(ptrs);
    dmrs
}

fn random_row(rng: &mut Rng, type_b: bool, most_puschs: usize) -> PuschTimeAllocation {
    let mut row = PuschTimeAllocation::default();
    for _ in 0..rng.usize(1..=most_puschs) {
        let mut it = PuschAllocation::default();
        let start = rng.u8(0..14);
        (it.mapping, it.symbols) = match (type_b, rng.bool()) {
            (true, _) => (MappingType::B, SymbolRange::new(start, rng.u8(1..=14))),
            (_, true) => (MappingType::B, SymbolRange::new(start, rng.u8(1..=14 - start))),
            _ => (MappingType::A, SymbolRange::new(0, rng.u8(4..=14))),
        };
        it.repetitions = (most_puschs == 1).then(|| pick(rng, &[1, 1, 2, 4]));
        row.puschs.push(it);
    }
    row
}

fn randomise(rng: &mut Rng, ue: &mut UeConfig) {
    ue.cells[0].dmrs_type_a_position = Some(rng.u8(2..=3));
    let uplink = ue.cells[0].uplink.as_mut().unwrap();
    uplink.limited_buffer = rng.bool();
    uplink.x_overhead = 6 * rng.u8(0..4);
    uplink.carrier.offset_to_carrier = rng.u16(0..20);
    let bwp = &mut uplink.bwps[0];
    let start = rng.u16(0..20);
    bwp.crbs = PrbRange::new(uplink.carrier.offset_to_carrier + start, rng.u16(24..=52 - start));
    bwp.interlaced = rng.u8(..6) == 0;
    bwp.rb_sets = vec![bwp.crbs];
    let config = bwp.pusch.as_mut().unwrap();
    let codebook = rng.u8(..4) > 0;
    config.tx_config = Some(if codebook { TxConfig::Codebook } else { TxConfig::NonCodebook });
    config.transform_precoding = rng.u8(..3) == 0;
    config.pi2_bpsk = rng.bool();
    config.rbg_config2 = rng.bool();
    bwp.srs.resources[0].ports = if codebook { pick(rng, &[1, 2, 4, 4]) } else { 1 };
    let set = &mut bwp.srs.sets[0];
    (set.usage, set.resources) =
        if codebook { (SrsUsage::Codebook, vec![0]) } else { (SrsUsage::NonCodebook, vec![0; 4]) };
    bwp.srs.sets_0_2 = bwp.srs.sets.clone();
    for (own, full) in [(&mut config.dci_0_1, true), (&mut config.dci_0_2, false)] {
        use {CodebookSubset::*, FrequencyHopping::*, McsTable::*, ResourceAllocation::*};
        own.repetition_type_b = rng.u8(..4) == 0;
        let most = if full && !own.repetition_type_b && rng.bool() { 4 } else { 1 };
        own.time_allocations = (0..8).map(|_| random_row(rng, own.repetition_type_b, most)).collect();
        own.dmrs_a = Some(random_dmrs(rng));
        own.dmrs_b = Some(random_dmrs(rng));
        own.resource_allocation = pick(rng, &[Type0, Type1, DynamicSwitch]);
        own.antenna_ports_present = rng.bool();
        own.type1_granularity = if full { 1 } else { 1 << rng.u8(0..4) };
        own.hopping =
            pick(rng, &[None, Some(InterSlot), Some(if own.repetition_type_b { InterRepetition } else { IntraSlot })]);
        own.hopping_offsets = vec![rng.u16(1..24), rng.u16(1..24)];
        [own.mcs_table, own.mcs_table_transform_precoding] = [pick(rng, &[Qam64, Qam256, Qam64LowSe]); 2];
        own.max_rank = rng.u8(1..=4);
        own.rv_bits = rng.u8(0..=2);
        own.codebook_subset = pick(rng, &[NonCoherent, PartiallyCoherent, FullyCoherent]);
    }
}

#[test]
fn every_grant_that_is_accepted_is_a_valid_pusch() {
    let mut rng = Rng::with_seed(4);
    let mut ue = paired("");
    let mut modes = BTreeSet::new();
    let origin = DciOrigin::new(CellIndex::ZERO, Slot(7), 0, 2, RntiKind::C);
    for _ in 0..400 {
        randomise(&mut rng, &mut ue);
        let codec = DciCodec::new(&ue, DciOptions::default());
        let carrier = carrier(&ue);
        for _ in 0..150 {
            let format = pick(&mut rng, &[DciFormat::F0_0, DciFormat::F0_1, DciFormat::F0_1, DciFormat::F0_2]);
            let size = codec.layout(&origin, &Dci::new(format)).unwrap().size();
            let density = rng.f32();
            let bits = (0..size.get()).map(|at| at > 0 && rng.f32() < density).collect();
            let dci = codec.unpack(&origin, format, &bits).unwrap();
            let Ok(UlCommand::Grant(grant)) = codec.grant(&origin, &dci) else { continue };
            for pusch in codec.puschs(&grant).filter(|pusch| pusch.tbs.is_some()) {
                let pdu = pusch_pdu(&codec, &grant, &pusch, PuschPayload::NONE, None).unwrap();
                let tbs = PuschLayout::new(&carrier, &pdu)
                    .and_then(|_| pdu.transport_block_size(ue.pcell().uplink.as_ref().unwrap().x_overhead));
                // A scrap of a repetition can have fewer elements than the block has code blocks.
                let scrap = pusch.symbols.len <= 2 && tbs.is_err_and(|error| error.key() == "prbs");
                assert!(scrap || tbs.ok() == pusch.tbs, "{tbs:?} for {grant:?} {pusch:?}");
                modes.insert((
                    pdu.layers,
                    pdu.transform_precoding,
                    pdu.ptrs.is_some(),
                    pdu.prbs.contiguous().is_some(),
                ));
            }
        }
    }
    assert_eq!(modes.len(), (4 + 1) * 2 * 2, "{modes:?}");
}

#[test]
fn harq_ack_reaches_the_air_in_every_pucch_format() {
    for (formats, count, expected) in [("0, 2", 2, 0), ("1, 2", 1, 1), ("1, 2", 4, 2), ("1, 3", 3, 3), ("0, 4", 4, 4)] {
        let mut ue = paired(&format!("formats = [{formats}]\nsr_period = 0"));
        let pucch = bwp(&mut ue).pucch.as_mut().unwrap();
        let long = ![0, 2].contains(&expected);
        pucch.formats[expected].slots = 1 + u8::from(long);
        let mut rig = Rig::new(&ue, None);
        for n in 0..count {
            rig.dci(
                0,
                RntiKind::C,
                DciFormat::F1_1,
                &[(Field::Harq, n), (Field::CounterDai, n), (Field::HarqTiming, count - 1 - n)],
            );
            rig.step();
        }
        let slots = [rig.run_to(rig.slot + 3), rig.step()];
        let seen: Vec<_> =
            slots.iter().flat_map(|sent| &sent.pucch).map(|pdu| (pdu.format as usize, pdu.harq_ack.len())).collect();
        assert_eq!(seen, vec![(expected, count as usize); 1 + usize::from(long)]);
        assert!(slots[0].grid_db.is_finite());
    }
}
