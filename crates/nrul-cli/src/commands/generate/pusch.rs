//! The `pusch` objects of a request.

use nrul_core::dmrs::{DmrsType, MappingType};
use nrul_core::mcs::McsTable;
use nrul_core::{BitCount, MAX_PRBS, Modulation, PrbRange, PrbSet, Rv};
use nrul_phy::Carrier;
use nrul_phy::pdu::{CodeBlockGroups, Ptrs, PuschDmrs, PuschPdu, PuschUci, UciScaling, UlSch};

use super::common;
use super::object::{Object, Parsed};

pub const KEYS: &str = "rnti n_id prb prbs prb_list symbol symbols nominal_symbols mapping_type second_hop_prb \
    transform_precoding mcs mcs_table pi2_bpsk qm ul_sch data tbs x_overhead rv tbs_lbrm cbg layers tpmi \
    antenna_ports harq_ack cg_uci csi1 csi2 beta_offset_harq_ack beta_offset_cg_uci beta_offset_csi1 \
    beta_offset_csi2 alpha dmrs ptrs gain_db";
const DMRS_KEYS: &str = "type length type_a_position additional_position cdm_groups_without_data ports n_id n_scid \
    group_hopping sequence_hopping";
const PTRS_KEYS: &str = "time_density frequency_density re_offset dmrs_ports power_ratio groups samples";

/// Above any transport block, and small enough to hold.
const MAX_TBS: u32 = 1 << 24;

/// The PDU and its transport block.
pub fn pdu(json: &Object, carrier: &Carrier) -> Parsed<(PuschPdu, Vec<u8>)> {
    let mut pdu = PuschPdu::default();
    pdu.rnti = common::rnti(json)?;
    pdu.n_id = common::identity(json, "n_id", 1023, carrier)?;
    pdu.prbs = prbs(json, carrier)?;
    pdu.second_hop_prb = common::prb(json, "second_hop_prb", carrier)?;
    pdu.symbols = common::symbols(json, Some(0))?;
    pdu.nominal_symbols = json.integer("nominal_symbols", pdu.symbols.len..=14)?;
    pdu.transform_precoding = json.flag("transform_precoding", false)?;
    pdu.layers = json.integer("layers", 1..=4)?.unwrap_or(1);
    pdu.antenna_ports = json.integer("antenna_ports", 1..=4)?.unwrap_or(pdu.layers);
    pdu.tpmi = json.integer("tpmi", 0..=27)?;
    pdu.uci = uci(json)?;
    pdu.dmrs = dmrs(&json.object("dmrs", DMRS_KEYS)?, pdu.layers, carrier)?;
    let mapping = json.named("mapping_type", &[("A", MappingType::A), ("B", MappingType::B)])?;
    pdu.dmrs.positions.mapping = mapping.unwrap_or_default();
    pdu.ptrs = json.has("ptrs").then(|| ptrs(&json.object("ptrs", PTRS_KEYS)?)).transpose()?;
    pdu.gain_db = common::gain_db(json)?;
    set_mcs(json, &mut pdu)?;
    pdu.ul_sch = ul_sch(json, &pdu)?;

    let pattern =
        json.read("data", "hex digits for one byte or more, two to a byte", |value| from_hex(value.as_str()?))?;
    let len = pdu.ul_sch.map_or(0, |ul_sch| ul_sch.tbs.bytes());
    Ok((pdu, pattern.unwrap_or(vec![0]).into_iter().cycle().take(len).collect()))
}

fn prbs(json: &Object, carrier: &Carrier) -> Parsed<PrbSet> {
    let Some(list) = json.integers("prb_list", 1..=MAX_PRBS, 0..=carrier.prbs() - 1)? else {
        let start = common::prb(json, "prb", carrier)?.unwrap_or(0);
        let rest = carrier.prbs() - start;
        return Ok(PrbRange::new(start, json.integer("prbs", 1..=rest)?.unwrap_or(rest)).into());
    };
    if json.has("prb") || json.has("prbs") {
        return Err(json.invalid("prb_list", "takes the place of prb and prbs; give one or the other"));
    }
    let set: PrbSet = list.iter().copied().collect();
    if usize::from(set.len()) == list.len() { Ok(set) } else { Err(json.invalid("prb_list", "has a PRB twice")) }
}

fn set_mcs(json: &Object, pdu: &mut PuschPdu) -> Parsed<()> {
    let tables = [("qam64", McsTable::Qam64), ("qam256", McsTable::Qam256), ("qam64LowSE", McsTable::Qam64LowSe)];
    let (table, index) =
        (json.named("mcs_table", &tables)?.unwrap_or_default(), json.integer("mcs", 0..=31)?.unwrap_or(0));
    let row = table.row(index, pdu.transform_precoding, json.flag("pi2_bpsk", false)?);
    let Some((modulation, rate)) = row.and_then(|row| Some((row.modulation, row.rate?))) else {
        return Err(
            json.invalid("mcs", format_args!("{index} is reserved; give the first transmission's mcs and tbs, and qm"))
        );
    };
    let qm = json.one_of("qm", &[1, 2, 4, 6, 8])?.and_then(|qm| Modulation::from_qm(qm.into()));
    (pdu.modulation, pdu.code_rate) = (qm.unwrap_or(modulation), rate);
    Ok(())
}

fn ul_sch(json: &Object, pdu: &PuschPdu) -> Parsed<Option<UlSch>> {
    let tbs = json.integer("tbs", 8..=MAX_TBS)?.map(BitCount);
    let x_overhead = json.one_of("x_overhead", &[0, 6, 12, 18])?.unwrap_or(0);
    let rv = json.integer("rv", 0..=3)?.and_then(Rv::new).unwrap_or_default();
    let tbs_lbrm = json.integer("tbs_lbrm", 1..=u32::MAX)?.map(BitCount);
    let groups = json.has("cbg").then(|| groups(&json.object("cbg", "max sent")?)).transpose()?;
    if !json.flag("ul_sch", true)? {
        return Ok(None);
    }
    let tbs = tbs.map_or_else(|| pdu.transport_block_size(x_overhead), Ok).map_err(|error| json.refused(error))?;
    let mut ul_sch = UlSch::new(tbs);
    (ul_sch.rv, ul_sch.tbs_lbrm, ul_sch.groups) = (rv, tbs_lbrm, groups);
    Ok(Some(ul_sch))
}

fn groups(json: &Object) -> Parsed<CodeBlockGroups> {
    let max = json.required("max", json.one_of("max", &[2, 4, 6, 8])?)?;
    Ok(CodeBlockGroups { max, sent: json.bits::<1>("sent", max.into())?.words()[0] as u8 })
}

fn uci(json: &Object) -> Parsed<PuschUci> {
    let mut uci = PuschUci::default();
    for (key, bits) in
        [("harq_ack", &mut uci.harq_ack), ("cg_uci", &mut uci.cg_uci), ("csi1", &mut uci.csi1), ("csi2", &mut uci.csi2)]
    {
        *bits = json.bits(key, common::MAX_UCI_BITS)?;
    }
    for (key, max, index) in [
        ("beta_offset_harq_ack", 15, &mut uci.beta_offset_harq_ack),
        ("beta_offset_cg_uci", 15, &mut uci.beta_offset_cg_uci),
        ("beta_offset_csi1", 18, &mut uci.beta_offset_csi1),
        ("beta_offset_csi2", 18, &mut uci.beta_offset_csi2),
    ] {
        *index = json.integer(key, 0..=max)?.unwrap_or(*index);
    }
    let alpha = json.hundredths("alpha", &[50, 65, 80, 100])?;
    uci.alpha = alpha.and_then(|percent| UciScaling::from_percent(percent.into())).unwrap_or_default();
    Ok(uci)
}

fn dmrs(json: &Object, layers: u8, carrier: &Carrier) -> Parsed<PuschDmrs> {
    let mut dmrs = PuschDmrs::default();
    dmrs.config_type = if json.integer("type", 1..=2)? == Some(2) { DmrsType::Type2 } else { DmrsType::Type1 };
    dmrs.positions.double_symbol = json.integer("length", 1..=2)? == Some(2);
    dmrs.positions.type_a_position = json.integer("type_a_position", 2..=3)?.unwrap_or(2);
    dmrs.positions.additional = json.integer("additional_position", 0..=3)?.unwrap_or(2);
    dmrs.cdm_groups_without_data = json.integer("cdm_groups_without_data", 1..=3)?.unwrap_or(2);
    if let Some(ports) = json.integers("ports", 1..=4, 0..=11)? {
        if ports.len() != usize::from(layers) {
            return Err(
                json.invalid("ports", format_args!("lists {}, but needs one for each of {layers} layers", ports.len()))
            );
        }
        dmrs.ports[..ports.len()].copy_from_slice(&ports);
    }
    dmrs.n_id = common::identity(json, "n_id", u16::MAX, carrier)?;
    dmrs.n_scid = json.integer("n_scid", 0..=1)? == Some(1);
    dmrs.hopping = common::hopping(json)?;
    Ok(dmrs)
}

fn ptrs(json: &Object) -> Parsed<Ptrs> {
    let mut ptrs = Ptrs::default();
    for (key, allowed, field) in [
        ("time_density", &[1, 2, 4][..], &mut ptrs.time_density),
        ("frequency_density", &[2, 4], &mut ptrs.frequency_density),
        ("re_offset", &[0, 1, 2, 3], &mut ptrs.re_offset),
        ("power_ratio", &[1, 2, 3, 4], &mut ptrs.power_ratio),
        ("groups", &[2, 4, 8], &mut ptrs.groups),
        ("samples", &[2, 4], &mut ptrs.samples),
    ] {
        *field = json.one_of(key, allowed)?.unwrap_or(*field);
    }
    let ports = json.integers("dmrs_ports", 1..=2, 0..=11)?.unwrap_or_default();
    ptrs.dmrs_ports = [0, 1].map(|index| ports.get(index).copied());
    Ok(ptrs)
}

fn from_hex(text: &str) -> Option<Vec<u8>> {
    let (pairs, odd) = text.as_bytes().as_chunks::<2>();
    let digit = |byte: u8| char::from(byte).to_digit(16).map(|digit| digit as u8);
    let bytes = pairs.iter().map(|&[high, low]| Some(digit(high)? << 4 | digit(low)?)).collect::<Option<Vec<_>>>();
    bytes.filter(|bytes| odd.is_empty() && !bytes.is_empty())
}
