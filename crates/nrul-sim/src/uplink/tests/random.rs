//! Random carriers, channels and PDUs. A PDU drawn here may be invalid; the sweep draws again.

use fastrand::Rng;
use nrul_core::dmrs::{DmrsType, MappingType};
use nrul_core::mcs::McsTable;
use nrul_core::{BitCount, Numerology, PrbRange, Rnti, SymbolRange, UciBits};
use nrul_phy::Carrier;
use nrul_phy::pdu::{Ptrs, PucchFormat, PucchInterlace, PucchPdu, PuschPdu, SequenceHopping, UciScaling, UlSch};

use crate::channel::{ChannelConfig, Profile};

fn one_in(rng: &mut Rng, odds: u8) -> bool {
    rng.u8(..odds) == 0
}

fn pick<T: Copy>(rng: &mut Rng, values: &[T]) -> T {
    values[rng.usize(..values.len())]
}

/// No bits half of the time; otherwise any size, with each kind of code about as likely.
fn payload(rng: &mut Rng) -> UciBits {
    let most = if rng.bool() { 0 } else { pick(rng, &[2, 2, 11, 11, 19, 100, 1706]) };
    (0..rng.usize(most.min(1)..=most)).map(|_| rng.bool()).collect()
}

fn hopping(rng: &mut Rng) -> SequenceHopping {
    pick(rng, &[SequenceHopping::Neither, SequenceHopping::Group, SequenceHopping::Sequence])
}

pub fn carrier(rng: &mut Rng) -> Carrier {
    let prbs = if one_in(rng, 30) { 273 } else { pick(rng, &[6, 11, 24, 25, 51, 52]) };
    let carrier = Carrier::new(pick(rng, Numerology::ALL), prbs).unwrap();
    let carrier = carrier.with_fft_size(if prbs == 51 { 768 } else { carrier.fft_size() }).unwrap();
    carrier.with_offset_to_carrier(rng.u16(..2000)).unwrap().with_frequency_hz(rng.u64(..7_000_000_000)).unwrap()
}

/// A mild channel at 45 dB, late by up to 40 % of the prefix. It fades only where the antennas give diversity.
pub fn channel(rng: &mut Rng, carrier: &Carrier, ports: u8, layers: u8) -> ChannelConfig {
    let fades = layers <= 2 && carrier.fft_size() >= 512 && carrier.scs() <= Numerology::Khz30 && rng.bool();
    let mut config =
        ChannelConfig::new(if fades { Profile::Tdla30 } else { Profile::Awgn }, carrier.layout().rate_hz());
    config.ports = ports.into();
    config.antennas = if fades { 4 } else { rng.usize(config.ports..=4) };
    config.delay_samples = rng.usize(..=carrier.layout().short_prefix() * 2 / 5) as f64;
    config.carrier_offset_hz = 10.0 * (rng.f64() - 0.5);
    config.set_snr(45.0, 1.0);
    config
}

pub fn pusch(rng: &mut Rng, carrier: &Carrier, layers: u8, transform_precoding: bool) -> Option<PuschPdu> {
    let mut pdu = PuschPdu::default();
    pdu.rnti = Rnti(rng.u16(..));
    pdu.n_id = rng.u16(..1024);
    pdu.layers = layers;
    pdu.transform_precoding = transform_precoding;
    let len = rng.u16(1..=carrier.prbs());
    let first = rng.u16(..=carrier.prbs() - len);
    let step = if one_in(rng, 4) { pick(rng, &[1, 5, 10]) } else { 0 };
    let kept = |prb: &u16| step == 0 || if step == 1 { rng.bool() } else { (prb - first).is_multiple_of(step) };
    pdu.prbs = (first..first + len).filter(kept).collect();
    pdu.second_hop_prb = one_in(rng, 3).then(|| rng.u16(..=carrier.prbs() - len));
    let symbols = rng.u8(1..=14);
    let type_b = rng.bool();
    pdu.symbols = SymbolRange::new(if type_b { rng.u8(..=14 - symbols) } else { 0 }, symbols);
    pdu.nominal_symbols = (type_b && one_in(rng, 5)).then(|| rng.u8(symbols..=14));
    pdu.tpmi = rng.bool().then(|| rng.u8(..if layers == 1 { 28 } else { 8 }));
    pdu.antenna_ports = if pdu.tpmi.is_some() { pick(rng, &[2, 4]) } else { layers };
    randomize_reference_signals(rng, &mut pdu, type_b);

    let table = pick(rng, &[McsTable::Qam64, McsTable::Qam256, McsTable::Qam64LowSe]);
    let mcs = table.row(rng.u8(..29), transform_precoding, rng.bool())?;
    pdu.modulation = mcs.modulation;
    pdu.code_rate = mcs.rate?;
    let mut ul_sch = UlSch::new(pdu.transport_block_size(pick(rng, &[0, 6, 12, 18])).ok()?);
    ul_sch.tbs_lbrm = one_in(rng, 3).then(|| BitCount(rng.u32(1..4) * ul_sch.tbs.0 + 200));
    pdu.ul_sch = (!one_in(rng, 6)).then_some(ul_sch);

    let uci = &mut pdu.uci;
    uci.harq_ack = payload(rng);
    uci.csi1 = payload(rng);
    uci.csi2 = payload(rng);
    uci.cg_uci = (0..if one_in(rng, 8) { rng.usize(7..12) } else { 0 }).map(|_| rng.bool()).collect();
    uci.beta_offset_harq_ack = rng.u8(..16);
    uci.beta_offset_cg_uci = rng.u8(..16);
    uci.beta_offset_csi1 = rng.u8(..19);
    uci.beta_offset_csi2 = rng.u8(..19);
    uci.alpha = UciScaling::from_percent(pick(rng, &[50, 65, 80, 100]))?;
    Some(pdu)
}

fn randomize_reference_signals(rng: &mut Rng, pdu: &mut PuschPdu, type_b: bool) {
    let dmrs = &mut pdu.dmrs;
    let type_2 = !pdu.transform_precoding && rng.bool();
    dmrs.config_type = if type_2 { DmrsType::Type2 } else { DmrsType::Type1 };
    dmrs.positions.mapping = if type_b { MappingType::B } else { MappingType::A };
    dmrs.positions.type_a_position = rng.u8(2..=3);
    dmrs.positions.additional = rng.u8(..=3);
    dmrs.positions.double_symbol = rng.bool();
    let groups = 2 + u8::from(type_2);
    dmrs.cdm_groups_without_data = rng.u8(1..=groups);
    let all = 0..2 * groups * (1 + u8::from(dmrs.positions.double_symbol));
    let mut ports: Vec<u8> = all.filter(|port| port / 2 % groups < dmrs.cdm_groups_without_data).collect();
    rng.shuffle(&mut ports);
    for (layer, port) in dmrs.ports.iter_mut().zip(ports) {
        *layer = port;
    }
    dmrs.n_id = rng.u16(..1008);
    dmrs.n_scid = rng.bool();
    if pdu.transform_precoding {
        dmrs.hopping = hopping(rng);
    }
    if one_in(rng, 3) {
        let mut ptrs = Ptrs::default();
        ptrs.time_density = pick(rng, &[1, 2, 4]);
        ptrs.frequency_density = pick(rng, &[2, 4]);
        ptrs.re_offset = rng.u8(..4);
        ptrs.power_ratio = rng.u8(1..=4);
        ptrs.groups = pick(rng, &[2, 4, 8]);
        ptrs.samples = pick(rng, &[2, 4]);
        ptrs.dmrs_ports = [Some(dmrs.ports[0]), (pdu.layers > 1 && rng.bool()).then_some(dmrs.ports[1])];
        pdu.ptrs = Some(ptrs);
    }
}

pub fn pucch(rng: &mut Rng, carrier: &Carrier, format: PucchFormat) -> PucchPdu {
    use PucchFormat::{F0, F1, F2, F3};
    let symbols = if matches!(format, F0 | F2) { rng.u8(1..=2) } else { rng.u8(4..=14) };
    let prbs = if matches!(format, F2 | F3) { rng.u16(1..=carrier.prbs().min(16)) } else { 1 };
    let symbols = SymbolRange::new(rng.u8(..=14 - symbols), symbols);
    let mut pdu = PucchPdu::new(format, symbols, PrbRange::new(rng.u16(..=carrier.prbs() - prbs), prbs));
    if carrier.prbs() > 50 && !one_in(rng, 4) {
        pdu.prbs = PrbRange::new(0, if carrier.scs() == Numerology::Khz15 { 106 } else { 51 });
        pdu.interlace =
            Some(PucchInterlace { first: rng.u8(..5), second: rng.bool().then(|| rng.u8(..5)), bwp_start: 0 });
    } else if rng.bool() {
        pdu.second_hop_prb = Some(rng.u16(..=carrier.prbs() - prbs));
    }
    if matches!(format, F0 | F1) {
        pdu.harq_ack = (0..rng.usize(..=2)).map(|_| rng.bool()).collect();
        pdu.sr = (0..rng.usize(..=1)).map(|_| rng.bool()).collect();
    } else {
        pdu.harq_ack = payload(rng);
        pdu.csi1 = payload(rng);
        pdu.csi2 = if format == F2 { UciBits::EMPTY } else { payload(rng) };
        pdu.sr = (0..rng.usize(..=4)).map(|_| rng.bool()).collect();
    }
    pdu.max_code_rate = Some(pick(rng, &[8, 15, 25, 35, 45, 60, 80]));
    pdu.hopping_id = rng.u16(..1024);
    pdu.hopping = hopping(rng);
    pdu.initial_cyclic_shift = rng.u8(..12);
    pdu.occ_length = pick(rng, &[1, 2, 4]);
    pdu.occ_index = rng.u8(..if format == F1 { 7 } else { pdu.occ_length });
    pdu.rnti = Rnti(rng.u16(..));
    pdu.n_id = rng.u16(..1024);
    pdu.dmrs_n_id = rng.u16(..);
    pdu.additional_dmrs = rng.bool();
    pdu.pi2_bpsk = rng.bool();
    pdu
}
