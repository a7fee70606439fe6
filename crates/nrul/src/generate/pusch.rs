//! The `pusch` objects of a request.

use nrul_config::json::Object;
use nrul_core::dmrs::{DmrsType, MappingType};
use nrul_core::mcs::McsTable;
use nrul_core::{BitArray, BitCount, MAX_PRBS, Modulation, PrbRange, PrbSet, Rnti, Rv};
use nrul_phy::Carrier;
use nrul_phy::pdu::{CodeBlockGroups, Ptrs, PuschDmrs, PuschPdu, PuschUci, UciScaling, UlSch};
use serde::{Deserialize, Deserializer};

use super::common::{self, Gain, Identity, Symbol, Uci, Word};
use super::error::{RequestError, Result};
use super::key::{Dependent, Form, Hundredths, Key, Name, Named, OneOf, Whole, convert, set};

const MODULATION_ORDERS: u128 = set(&[1, 2, 4, 6, 8]);
const OVERHEADS: u128 = set(&[0, 6, 12, 18]);
const SCALINGS: u128 = set(&[50, 65, 80, 100]);
const CBG_COUNTS: u128 = set(&[2, 4, 6, 8]);
const TIME_DENSITIES: u128 = set(&[1, 2, 4]);
const FREQUENCY_DENSITIES: u128 = set(&[2, 4]);
const PTRS_GROUPS: u128 = set(&[2, 4, 8]);
const PTRS_SAMPLES: u128 = set(&[2, 4]);

/// Above any transport block, and small enough to hold.
const MAX_TBS: i64 = 1 << 24;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct PuschKeys {
    rnti: Word,
    n_id: Identity,
    prb: Dependent,
    prbs: Dependent,
    prb_list: Dependent,
    symbol: Symbol,
    symbols: Dependent,
    nominal_symbols: Dependent,
    mapping_type: Key<Name<MappingType>>,
    second_hop_prb: Dependent,
    transform_precoding: bool,
    mcs: Whole<u8, 0, 31>,
    mcs_table: Key<Name<McsTable>>,
    pi2_bpsk: bool,
    qm: Key<OneOf<MODULATION_ORDERS>>,
    ul_sch: Key<bool>,
    data: Key<Hex>,
    tbs: Whole<u32, 8, MAX_TBS>,
    x_overhead: Key<OneOf<OVERHEADS>>,
    rv: Whole<u8, 0, 3>,
    tbs_lbrm: Whole<u32, 1, { u32::MAX as i64 }>,
    cbg: Key<Object<CbgKeys>>,
    layers: Whole<u8, 1, 4>,
    tpmi: Whole<u8, 0, 27>,
    antenna_ports: Whole<u8, 1, 4>,
    harq_ack: Uci,
    cg_uci: Uci,
    csi1: Uci,
    csi2: Uci,
    beta_offset_harq_ack: Whole<u8, 0, 15>,
    beta_offset_cg_uci: Whole<u8, 0, 15>,
    beta_offset_csi1: Whole<u8, 0, 18>,
    beta_offset_csi2: Whole<u8, 0, 18>,
    alpha: Key<Hundredths<SCALINGS>>,
    dmrs: Object<DmrsKeys>,
    ptrs: Key<Object<PtrsKeys>>,
    gain_db: Key<Gain>,
}

impl PuschKeys {
    pub fn pdu(&self, carrier: &Carrier) -> Result<PuschPdu> {
        let mut pdu = PuschPdu::default();
        pdu.rnti = Rnti(*self.rnti.required("rnti")?);
        pdu.n_id = self.n_id.unwrap_or(carrier.cell_id().get());
        pdu.prbs = self.prbs(carrier)?;
        pdu.second_hop_prb = common::prb(&self.second_hop_prb, "second_hop_prb", carrier)?;
        pdu.symbols = common::symbols(self.symbol.unwrap_or(0), &self.symbols)?;
        pdu.nominal_symbols = self.nominal_symbols.whole("nominal_symbols", pdu.symbols.len..=14)?;
        pdu.transform_precoding = self.transform_precoding;
        pdu.layers = self.layers.unwrap_or(1);
        pdu.antenna_ports = self.antenna_ports.unwrap_or(pdu.layers);
        pdu.tpmi = *self.tpmi;
        pdu.uci = self.uci();
        pdu.gain_db = self.gain_db.unwrap_or(0.0);

        pdu.dmrs = self.dmrs.0.dmrs(pdu.layers, carrier).map_err(|error| error.within("dmrs"))?;
        pdu.dmrs.positions.mapping = self.mapping_type.unwrap_or_default();
        if let Some(keys) = &*self.ptrs {
            pdu.ptrs = Some(keys.ptrs().map_err(|error| error.within("ptrs"))?);
        }

        self.set_mcs(&mut pdu)?;
        pdu.ul_sch = self.ul_sch(&pdu)?;
        Ok(pdu)
    }

    /// `data`, repeated or cut to the size of the PDU's block.
    pub fn transport_block(&self, pdu: &PuschPdu) -> Vec<u8> {
        let len = pdu.ul_sch.map_or(0, |ul_sch| ul_sch.tbs.bytes());
        self.data.as_deref().unwrap_or(&[0]).iter().copied().cycle().take(len).collect()
    }

    fn prbs(&self, carrier: &Carrier) -> Result<PrbSet> {
        let Some(list) = self.prb_list.list("prb_list", MAX_PRBS, 0..=carrier.prbs() - 1)? else {
            let start = common::prb(&self.prb, "prb", carrier)?.unwrap_or(0);
            let rest = carrier.prbs() - start;
            return Ok(PrbRange::new(start, self.prbs.whole("prbs", 1..=rest)?.unwrap_or(rest)).into());
        };
        if self.prb.is_some() || self.prbs.is_some() {
            return Err(RequestError::new("prb_list", "takes the place of prb and prbs; give one or the other"));
        }

        let set: PrbSet = list.iter().copied().collect();
        if usize::from(set.len()) < list.len() {
            return Err(RequestError::new("prb_list", "has a PRB twice"));
        }
        Ok(set)
    }

    fn set_mcs(&self, pdu: &mut PuschPdu) -> Result<()> {
        let index = self.mcs.unwrap_or(0);
        let row = self.mcs_table.unwrap_or_default().row(index, pdu.transform_precoding, self.pi2_bpsk);
        let Some((modulation, rate)) = row.and_then(|row| Some((row.modulation, row.rate?))) else {
            let reason = format!("{index} is reserved; give the first transmission's mcs and tbs, and qm");
            return Err(RequestError::new("mcs", reason));
        };
        pdu.modulation = self.qm.and_then(|qm| Modulation::from_qm(qm.into())).unwrap_or(modulation);
        pdu.code_rate = rate;
        Ok(())
    }

    fn ul_sch(&self, pdu: &PuschPdu) -> Result<Option<UlSch>> {
        let groups = self.cbg.as_ref().map(CbgKeys::groups).transpose().map_err(|error| error.within("cbg"))?;
        if *self.ul_sch == Some(false) {
            return Ok(None);
        }

        let tbs = match *self.tbs {
            Some(bits) => BitCount(bits),
            None => pdu.transport_block_size(self.x_overhead.unwrap_or(0))?,
        };
        let mut ul_sch = UlSch::new(tbs);
        ul_sch.rv = self.rv.and_then(Rv::new).unwrap_or_default();
        ul_sch.tbs_lbrm = self.tbs_lbrm.map(BitCount);
        ul_sch.groups = groups;
        Ok(Some(ul_sch))
    }

    fn uci(&self) -> PuschUci {
        let mut uci = PuschUci::default();
        uci.harq_ack = self.harq_ack.bits();
        uci.cg_uci = self.cg_uci.bits();
        uci.csi1 = self.csi1.bits();
        uci.csi2 = self.csi2.bits();
        uci.beta_offset_harq_ack = self.beta_offset_harq_ack.unwrap_or(uci.beta_offset_harq_ack);
        uci.beta_offset_cg_uci = self.beta_offset_cg_uci.unwrap_or(uci.beta_offset_cg_uci);
        uci.beta_offset_csi1 = self.beta_offset_csi1.unwrap_or(uci.beta_offset_csi1);
        uci.beta_offset_csi2 = self.beta_offset_csi2.unwrap_or(uci.beta_offset_csi2);
        uci.alpha = self.alpha.and_then(|percent| UciScaling::from_percent(percent.into())).unwrap_or_default();
        uci
    }
}

impl Named for MappingType {
    fn names() -> impl Iterator<Item = (&'static str, Self)> {
        [("A", Self::A), ("B", Self::B)].into_iter()
    }
}

impl Named for McsTable {
    fn names() -> impl Iterator<Item = (&'static str, Self)> {
        [("qam64", Self::Qam64), ("qam256", Self::Qam256), ("qam64LowSE", Self::Qam64LowSe)].into_iter()
    }
}

struct Hex;

impl Form for Hex {
    type Value = Vec<u8>;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Vec<u8>, D::Error> {
        convert(deserializer, "hex digits for one byte or more, two to a byte", |value| from_hex(value.as_str()?))
    }
}

fn from_hex(text: &str) -> Option<Vec<u8>> {
    let (pairs, odd) = text.as_bytes().as_chunks::<2>();
    let digit = |byte: u8| char::from(byte).to_digit(16).map(|digit| digit as u8);
    let bytes = pairs.iter().map(|&[high, low]| Some(digit(high)? << 4 | digit(low)?)).collect::<Option<Vec<_>>>();
    bytes.filter(|bytes| odd.is_empty() && !bytes.is_empty())
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct CbgKeys {
    max: Key<OneOf<CBG_COUNTS>>,
    sent: Dependent,
}

impl CbgKeys {
    fn groups(&self) -> Result<CodeBlockGroups> {
        let max = *self.max.required("max")?;
        let sent = self.sent.check("sent", &format!("a string of up to {max} bits, each 0 or 1"), |value| {
            value.as_str().filter(|text| text.len() <= max.into())?.parse::<BitArray<1>>().ok()
        })?;
        Ok(CodeBlockGroups { max, sent: sent.unwrap_or_default().words()[0] as u8 })
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct DmrsKeys {
    r#type: Whole<u8, 1, 2>,
    length: Whole<u8, 1, 2>,
    type_a_position: Whole<u8, 2, 3>,
    additional_position: Whole<u8, 0, 3>,
    cdm_groups_without_data: Whole<u8, 1, 3>,
    ports: Dependent,
    n_id: Word,
    n_scid: Whole<u8, 0, 1>,
    group_hopping: bool,
    sequence_hopping: bool,
}

impl DmrsKeys {
    fn dmrs(&self, layers: u8, carrier: &Carrier) -> Result<PuschDmrs> {
        let mut dmrs = PuschDmrs::default();
        dmrs.config_type = if *self.r#type == Some(2) { DmrsType::Type2 } else { DmrsType::Type1 };
        dmrs.positions.double_symbol = *self.length == Some(2);
        dmrs.positions.type_a_position = self.type_a_position.unwrap_or(2);
        dmrs.positions.additional = self.additional_position.unwrap_or(2);
        dmrs.cdm_groups_without_data = self.cdm_groups_without_data.unwrap_or(2);
        dmrs.n_id = self.n_id.unwrap_or(carrier.cell_id().get());
        dmrs.n_scid = *self.n_scid == Some(1);
        dmrs.hopping = common::hopping(self.group_hopping, self.sequence_hopping)?;

        if let Some(ports) = self.ports.list("ports", 4, 0..=11)? {
            if ports.len() != usize::from(layers) {
                let reason = format!("lists {}, but needs one for each of {layers} layers", ports.len());
                return Err(RequestError::new("ports", reason));
            }
            dmrs.ports[..ports.len()].copy_from_slice(&ports);
        }
        Ok(dmrs)
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct PtrsKeys {
    time_density: Key<OneOf<TIME_DENSITIES>>,
    frequency_density: Key<OneOf<FREQUENCY_DENSITIES>>,
    re_offset: Whole<u8, 0, 3>,
    dmrs_ports: Dependent,
    power_ratio: Whole<u8, 1, 4>,
    groups: Key<OneOf<PTRS_GROUPS>>,
    samples: Key<OneOf<PTRS_SAMPLES>>,
}

impl PtrsKeys {
    fn ptrs(&self) -> Result<Ptrs> {
        let mut ptrs = Ptrs::default();
        ptrs.time_density = self.time_density.unwrap_or(ptrs.time_density);
        ptrs.frequency_density = self.frequency_density.unwrap_or(ptrs.frequency_density);
        ptrs.re_offset = self.re_offset.unwrap_or(ptrs.re_offset);
        ptrs.power_ratio = self.power_ratio.unwrap_or(ptrs.power_ratio);
        ptrs.groups = self.groups.unwrap_or(ptrs.groups);
        ptrs.samples = self.samples.unwrap_or(ptrs.samples);

        let ports = self.dmrs_ports.list("dmrs_ports", 2, 0..=11)?.unwrap_or_default();
        ptrs.dmrs_ports = [0, 1].map(|index| ports.get(index).copied());
        Ok(ptrs)
    }
}
