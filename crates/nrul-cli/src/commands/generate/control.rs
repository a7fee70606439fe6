//! The `pucch`, `srs`, `prach` and `pdcch` objects of a request.

use nrul_core::{BitArray, PrbRange};
use nrul_phy::Carrier;
use nrul_phy::pdu::{
    CceInterleaving, Coreset, PdcchPdu, PrachFormat, PrachPdu, PucchFormat, PucchInterlace, PucchPdu, RestrictedSet,
    SearchSpaceKind, SrsPdu,
};

use super::common::{self, LAST_SYMBOL, MAX_UCI_BITS};
use super::object::{Object, Parsed};

pub const PUCCH_KEYS: &str = "format symbol symbols prb prbs second_hop_prb interlace harq_ack sr csi1 csi2 \
    max_code_rate hopping_id group_hopping sequence_hopping initial_cyclic_shift occ_index occ_length rnti n_id \
    dmrs_n_id additional_dmrs pi2_bpsk gain_db";
const INTERLACE_KEYS: &str = "first second bwp_start";
pub const SRS_KEYS: &str = "symbol symbols antenna_ports comb comb_offset cyclic_shift sequence_id group_hopping \
    sequence_hopping c_srs b_srs prb freq_position gain_db";
pub const PRACH_KEYS: &str =
    "format scs root_sequence_index zero_correlation_zone restricted_set preamble prb symbol gain_db";
pub const PDCCH_KEYS: &str = "rnti bits al cce symbol search_space coreset gain_db";
const CORESET_KEYS: &str = "id prb frequency_resources symbols interleaved reg_bundle_size interleaver_size \
    shift_index all_contiguous_rbs dmrs_scrambling_id";

pub fn pucch(json: &Object, carrier: &Carrier) -> Parsed<PucchPdu> {
    let format = PucchFormat::ALL[json.required("format", json.integer::<usize>("format", 0..=4)?)?];
    let interlace =
        json.has("interlace").then(|| interlace(&json.object("interlace", INTERLACE_KEYS)?, carrier)).transpose()?;
    let start = common::prb(json, "prb", carrier)?.unwrap_or(0);
    let rest = carrier.prbs() - start;
    let prbs =
        PrbRange::new(start, json.integer("prbs", 1..=rest)?.unwrap_or(if interlace.is_some() { rest } else { 1 }));
    let mut pdu = PucchPdu::new(format, common::symbols(json, None)?, prbs);
    pdu.interlace = interlace;
    pdu.second_hop_prb = common::prb(json, "second_hop_prb", carrier)?;
    pdu.harq_ack = json.bits("harq_ack", MAX_UCI_BITS)?;
    pdu.sr = json.bits("sr", 4)?;
    pdu.csi1 = json.bits("csi1", MAX_UCI_BITS)?;
    pdu.csi2 = json.bits("csi2", MAX_UCI_BITS)?;
    pdu.max_code_rate = json.hundredths("max_code_rate", &[8, 15, 25, 35, 45, 60, 80])?;
    pdu.hopping_id = common::identity(json, "hopping_id", 1023, carrier)?;
    pdu.hopping = common::hopping(json)?;
    pdu.initial_cyclic_shift = json.integer("initial_cyclic_shift", 0..=11)?.unwrap_or(0);
    pdu.occ_index = json.integer("occ_index", 0..=6)?.unwrap_or(0);
    pdu.occ_length = json.one_of("occ_length", &[2, 4])?.unwrap_or(pdu.occ_length);
    if json.has("rnti") || !matches!(format, PucchFormat::F0 | PucchFormat::F1) {
        pdu.rnti = common::rnti(json)?;
    }
    pdu.n_id = common::identity(json, "n_id", 1023, carrier)?;
    pdu.dmrs_n_id = common::identity(json, "dmrs_n_id", u16::MAX, carrier)?;
    pdu.additional_dmrs = json.flag("additional_dmrs", false)?;
    pdu.pi2_bpsk = json.flag("pi2_bpsk", false)?;
    pdu.gain_db = common::gain_db(json)?;
    Ok(pdu)
}

fn interlace(json: &Object, carrier: &Carrier) -> Parsed<PucchInterlace> {
    Ok(PucchInterlace {
        first: json.required("first", json.integer("first", 0..=9)?)?,
        second: json.integer("second", 0..=9)?,
        bwp_start: common::prb(json, "bwp_start", carrier)?.unwrap_or(0),
    })
}

pub fn srs(json: &Object, carrier: &Carrier) -> Parsed<SrsPdu> {
    let mut pdu = SrsPdu::default();
    pdu.symbols = common::symbols(json, Some(LAST_SYMBOL))?;
    pdu.antenna_ports = json.one_of("antenna_ports", &[1, 2, 4])?.unwrap_or(1);
    pdu.comb = json.one_of("comb", &[2, 4])?.unwrap_or(2);
    pdu.comb_offset = json.integer("comb_offset", 0..=3)?.unwrap_or(0);
    pdu.cyclic_shift = json.integer("cyclic_shift", 0..=11)?.unwrap_or(0);
    pdu.sequence_id = common::identity(json, "sequence_id", 1023, carrier)?;
    pdu.hopping = common::hopping(json)?;
    pdu.c_srs = json.integer("c_srs", 0..=63)?.unwrap_or(0);
    pdu.b_srs = json.integer("b_srs", 0..=3)?.unwrap_or(0);
    pdu.prb = common::prb(json, "prb", carrier)?.unwrap_or(0);
    pdu.freq_position = json.integer("freq_position", 0..=67)?.unwrap_or(0);
    pdu.gain_db = common::gain_db(json)?;
    Ok(pdu)
}

pub fn prach(json: &Object, carrier: &Carrier) -> Parsed<PrachPdu> {
    let formats = PrachFormat::ALL.map(|format| (format.name(), format));
    let sets =
        [("unrestricted", RestrictedSet::Unrestricted), ("A", RestrictedSet::TypeA), ("B", RestrictedSet::TypeB)];
    let mut pdu = PrachPdu::new(json.required("format", json.named("format", &formats)?)?);
    pdu.scs = common::scs(json)?;
    pdu.root_sequence_index = json.integer("root_sequence_index", 0..=837)?.unwrap_or(0);
    pdu.zero_correlation_zone = json.integer("zero_correlation_zone", 0..=15)?.unwrap_or(0);
    pdu.restricted_set = json.named("restricted_set", &sets)?.unwrap_or_default();
    pdu.preamble = json.integer("preamble", 0..=63)?.unwrap_or(0);
    pdu.prb = common::prb(json, "prb", carrier)?.unwrap_or(0);
    // A slot holds two of a PRACH whose spacing is twice the carrier's.
    pdu.symbol = json.integer("symbol", 0..=2 * LAST_SYMBOL + 1)?.unwrap_or(0);
    pdu.gain_db = common::gain_db(json)?;
    Ok(pdu)
}

pub fn pdcch(json: &Object, carrier: &Carrier) -> Parsed<PdcchPdu> {
    let rnti = common::rnti(json)?;
    let bits = json.required("bits", json.has("bits").then_some(json.bits("bits", 140)?))?;
    let al = json.required("al", json.one_of("al", &[1, 2, 4, 8, 16])?)?;
    let cce = json.integer("cce", 0..=134)?.unwrap_or(0);
    let mut pdu = PdcchPdu::new(coreset(&json.object("coreset", CORESET_KEYS)?, carrier)?, rnti, bits, al, cce);
    pdu.symbol = json.integer("symbol", 0..=LAST_SYMBOL)?.unwrap_or(0);
    let kinds = [("ue", SearchSpaceKind::UeSpecific), ("common", SearchSpaceKind::Common)];
    pdu.search_space = json.named("search_space", &kinds)?.unwrap_or_default();
    pdu.gain_db = common::gain_db(json)?;
    Ok(pdu)
}

fn coreset(json: &Object, carrier: &Carrier) -> Parsed<Coreset> {
    const BITMAP: &str = "frequency_resources";
    let bitmap: BitArray<1> = json.required(BITMAP, json.has(BITMAP).then_some(json.bits(BITMAP, 45)?))?;
    let (id, symbols) = (json.integer("id", 0..=15)?.unwrap_or(1), json.integer("symbols", 1..=3)?.unwrap_or(1));
    let mut coreset = Coreset::new(id, common::prb(json, "prb", carrier)?.unwrap_or(0), bitmap.words()[0], symbols);
    coreset.interleaving = json.flag("interleaved", false)?.then_some(CceInterleaving {
        reg_bundle_size: json.one_of("reg_bundle_size", &[2, 3, 6])?.unwrap_or(6),
        interleaver_size: json.one_of("interleaver_size", &[2, 3, 6])?.unwrap_or(2),
        shift_index: common::identity(json, "shift_index", 1007, carrier)?,
    });
    coreset.all_contiguous_rbs = json.flag("all_contiguous_rbs", false)?;
    coreset.dmrs_scrambling_id = json.integer("dmrs_scrambling_id", 0..=u16::MAX)?;
    Ok(coreset)
}
