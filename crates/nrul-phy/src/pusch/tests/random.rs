//! Random PDUs.

use fastrand::Rng;
use nrul_core::dmrs::{DmrsType, MappingType};
use nrul_core::mcs::CodeRate;
use nrul_core::{BitCount, Modulation, PrbRange, Rnti, Rv, SymbolRange, UciBits};

use crate::Carrier;
use crate::pdu::{CodeBlockGroups, Ptrs, PuschPdu, SequenceHopping, UciScaling, UlSch};
use crate::pusch::PuschLayout;

fn pick<T: Copy>(rng: &mut Rng, values: &[T]) -> T {
    values[rng.usize(..values.len())]
}

fn payload(rng: &mut Rng) -> UciBits {
    let longest = pick(rng, &[0, 0, 2, 2, 11, 40, 500]);
    (0..rng.usize(..=longest)).map(|_| rng.bool()).collect()
}

/// A PDU whose fields are each in range. About a third can be sent.
pub(super) fn plausible(rng: &mut Rng, carrier: &Carrier) -> PuschPdu {
    let mut pdu =
        PuschPdu { rnti: Rnti(rng.u16(..)), n_id: rng.u16(..1024), gain_db: rng.f32() * 6.0, ..PuschPdu::default() };
    let len = rng.u16(1..=carrier.prbs());
    let (start, step) = (rng.u16(..=carrier.prbs() - len), pick(rng, &[1, 1, 1, 5]));
    pdu.prbs = (start..start + len).step_by(step).collect();
    if rng.u8(..6) == 0 {
        pdu.prbs = pdu.prbs.iter().filter(|&prb| prb == start || rng.u8(..4) > 0).collect();
    }
    pdu.second_hop_prb = (rng.u8(..3) == 0).then(|| rng.u16(..=carrier.prbs() - len));
    pdu.symbols = SymbolRange::new(0, rng.u8(4..=14));
    if rng.bool() {
        let len = rng.u8(1..=14);
        pdu.dmrs.positions.mapping = MappingType::B;
        pdu.symbols = SymbolRange::new(rng.u8(..=14 - len), len);
        pdu.nominal_symbols = (rng.u8(..4) == 0).then(|| rng.u8(len..=14));
    }

    pdu.transform_precoding = rng.u8(..3) == 0;
    pdu.modulation = pick(rng, &Modulation::ALL[usize::from(!pdu.transform_precoding)..]);
    pdu.code_rate = CodeRate::from_x2048(rng.u16(60..1900)).unwrap();
    pdu.layers = if pdu.transform_precoding { 1 } else { rng.u8(1..=4) };
    pdu.tpmi = rng.bool().then(|| rng.u8(..28) >> rng.u8(..3));
    pdu.antenna_ports = pdu.tpmi.map_or(pdu.layers, |_| pick(rng, &[2, 4]));

    let dmrs = &mut pdu.dmrs;
    dmrs.n_id = rng.u16(..);
    dmrs.n_scid = rng.bool();
    dmrs.hopping = pick(rng, &[SequenceHopping::Neither, SequenceHopping::Group, SequenceHopping::Sequence]);
    dmrs.positions.double_symbol = rng.u8(..4) == 0;
    dmrs.positions.additional = rng.u8(..if dmrs.positions.double_symbol { 2 } else { 4 });
    dmrs.positions.type_a_position = rng.u8(2..=3);
    dmrs.config_type = if pdu.transform_precoding || rng.bool() { DmrsType::Type1 } else { DmrsType::Type2 };
    let groups = if dmrs.config_type == DmrsType::Type1 { 2 } else { 3 };
    dmrs.cdm_groups_without_data = if pdu.transform_precoding || rng.bool() { groups } else { rng.u8(1..=groups) };
    let ports = (0..(2 * groups) << u8::from(dmrs.positions.double_symbol))
        .filter(|p| p / 2 % groups < dmrs.cdm_groups_without_data);
    let mut ports: Vec<_> = ports.collect();
    rng.shuffle(&mut ports);
    for (port, drawn) in dmrs.ports.iter_mut().zip(ports) {
        *port = drawn;
    }

    pdu.ptrs = (rng.u8(..3) == 0).then(|| Ptrs {
        time_density: pick(rng, &[1, 2, 4]),
        frequency_density: pick(rng, &[2, 4]),
        re_offset: rng.u8(..4),
        dmrs_ports: [0, 1].map(|layer| rng.bool().then_some(pdu.dmrs.ports[layer])),
        power_ratio: rng.u8(1..=4),
        groups: pick(rng, &[2, 4, 8]),
        samples: pick(rng, &[2, 4]),
    });

    let uci = &mut pdu.uci;
    uci.harq_ack = payload(rng);
    uci.csi1 = payload(rng);
    uci.csi2 = if uci.csi1.is_empty() { UciBits::EMPTY } else { payload(rng) };
    uci.cg_uci = (0..pick(rng, &[0, 0, 0, 0, 7, 13])).map(|_| rng.bool()).collect();
    uci.beta_offset_harq_ack = rng.u8(..16);
    uci.beta_offset_cg_uci = rng.u8(..16);
    uci.beta_offset_csi1 = rng.u8(..19);
    uci.beta_offset_csi2 = rng.u8(..19);
    uci.alpha = pick(rng, &[UciScaling::F0p5, UciScaling::F0p65, UciScaling::F0p8, UciScaling::F1]);

    let tbs = pdu.transport_block_size(0).unwrap_or(BitCount(24));
    pdu.ul_sch = (rng.u8(..4) > 0).then(|| UlSch {
        tbs,
        rv: Rv::new(rng.u8(..4)).unwrap(),
        tbs_lbrm: rng.bool().then(|| BitCount(tbs.0 + rng.u32(..tbs.0))),
        groups: (rng.u8(..4) == 0).then(|| CodeBlockGroups { max: 2 * rng.u8(1..=4), sent: rng.u8(..) }),
    });
    pdu
}

pub(super) fn valid(rng: &mut Rng, carrier: &Carrier) -> (PuschPdu, PuschLayout) {
    loop {
        let pdu = plausible(rng, carrier);
        if let Ok(layout) = PuschLayout::new(carrier, &pdu) {
            return (pdu, layout);
        }
    }
}

pub(super) fn transport_block(rng: &mut Rng, pdu: &PuschPdu) -> Vec<u8> {
    (0..pdu.ul_sch.map_or(0, |ul_sch| ul_sch.tbs.bytes())).map(|_| rng.u8(..)).collect()
}

/// Gives one field any value of its type.
pub(super) fn spoil(rng: &mut Rng, pdu: &mut PuschPdu) {
    let (byte, word) = (rng.u8(..) >> rng.u8(..8), rng.u32(..) >> rng.u8(..32));
    let (mut ptrs, mut ul_sch) = (pdu.ptrs.unwrap_or_default(), pdu.ul_sch.unwrap_or(UlSch::new(BitCount(24))));
    let mut groups = CodeBlockGroups { max: 2, sent: 1 };
    let bytes = [
        &mut pdu.symbols.start,
        &mut pdu.symbols.len,
        &mut pdu.layers,
        &mut pdu.antenna_ports,
        &mut pdu.uci.beta_offset_harq_ack,
        &mut pdu.uci.beta_offset_cg_uci,
        &mut pdu.uci.beta_offset_csi1,
        &mut pdu.uci.beta_offset_csi2,
        &mut pdu.dmrs.positions.type_a_position,
        &mut pdu.dmrs.positions.additional,
        &mut pdu.dmrs.cdm_groups_without_data,
        &mut pdu.dmrs.ports[0],
        &mut ptrs.time_density,
        &mut ptrs.frequency_density,
        &mut ptrs.re_offset,
        &mut ptrs.power_ratio,
        &mut ptrs.groups,
        &mut ptrs.samples,
        &mut groups.max,
    ];
    match rng.usize(..bytes.len() + 11).checked_sub(bytes.len()) {
        None => *bytes[rng.usize(..bytes.len())] = byte,
        Some(0) => pdu.prbs = PrbRange::new(word as u16, byte.into()).into(),
        Some(1) => pdu.second_hop_prb = Some(word as u16),
        Some(2) => pdu.nominal_symbols = Some(byte),
        Some(3) => pdu.tpmi = Some(byte),
        Some(4) => pdu.gain_db = f32::from_bits(rng.u32(..)),
        Some(5) => pdu.n_id = word as u16,
        Some(6) => pdu.uci.harq_ack = UciBits::zeros(rng.usize(..=UciBits::CAPACITY)),
        Some(7) => pdu.uci.cg_uci = UciBits::zeros(UciBits::CAPACITY >> rng.u8(..11)),
        Some(8) => pdu.modulation = Modulation::Pi2Bpsk,
        Some(9) => ul_sch.tbs = BitCount(word),
        Some(_) => ul_sch.tbs_lbrm = Some(BitCount(word)),
    }
    ul_sch.groups = ul_sch.groups.map(|_| groups);
    pdu.ptrs = pdu.ptrs.map(|_| ptrs);
    pdu.ul_sch = pdu.ul_sch.map(|_| ul_sch);
}
