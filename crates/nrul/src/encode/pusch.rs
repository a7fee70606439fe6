//! A grant's PUSCH as a PDU (TS 38.211 6.3.1.1 and 6.4.1.1.1, TS 38.212 5.4.2.1, TS 38.213 9.3).

use nrul_config::{McsTable, Uplink};
use nrul_core::mcs::CodeRate;
use nrul_core::{BitCount, MAX_PRBS, Modulation, Rnti, UciBits};
use nrul_dci::{DciCodec, DciFormat, Field, GrantSource, Precoding, Pusch, PuschSettings, RntiKind, UlGrant};
use nrul_phy::Carrier;
use nrul_phy::pdu::{CodeBlockGroups, PuschDmrs, PuschPdu, SequenceHopping, UciScaling, UlSch};
use nrul_phy::pusch::PuschLayout;

use super::carrier_terms::first_prb;
use super::error::EncodeError;
use super::ptrs;

/// What the first transmission of a transport block fixes for every later one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockFormat {
    tbs: BitCount,
    /// It selects the base graph.
    rate: CodeRate,
    /// It selects the PT-RS time density.
    mcs: u8,
}

impl BlockFormat {
    /// That of a first transmission; `None` for a reserved MCS, which can only retransmit.
    #[inline]
    pub fn of(grant: &UlGrant, pusch: &Pusch) -> Option<Self> {
        Some(Self { tbs: pusch.tbs?, rate: grant.mcs.rate?, mcs: grant.dci.or_zero(Field::Mcs) as u8 })
    }

    /// The transport block size.
    #[inline]
    pub const fn tbs(self) -> BitCount {
        self.tbs
    }
}

/// The control information on a PUSCH. A receiver that describes what it expects gives zeros of the right lengths.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PuschPayload<'a> {
    /// HARQ-ACK.
    pub harq_ack: &'a UciBits,
    /// CG-UCI.
    pub cg_uci: &'a UciBits,
    /// CSI part 1.
    pub csi1: &'a UciBits,
    /// CSI part 2.
    pub csi2: &'a UciBits,
    /// The sizes that part 2 may be cut to, as [`Decision::csi2_levels`](nrul_uci::Decision::csi2_levels) gives them.
    /// Without any, it is sent whole or not at all.
    pub csi2_levels: &'a [BitCount],
}

impl<'a> PuschPayload<'a> {
    /// No control information.
    pub const NONE: Self = Self::new(&UciBits::EMPTY, &UciBits::EMPTY, &UciBits::EMPTY);

    /// HARQ-ACK and CSI, without CG-UCI.
    pub const fn new(harq_ack: &'a UciBits, csi1: &'a UciBits, csi2: &'a UciBits) -> Self {
        Self { harq_ack, cg_uci: &UciBits::EMPTY, csi1, csi2, csi2_levels: &[] }
    }
}

/// The PDU of one PUSCH of `grant`. For a retransmission, `first` is the format of the block's first transmission.
///
/// Msg3 gets the C-RNTI: the caller replaces it if there is a TC-RNTI.
pub fn pusch_pdu(
    codec: &DciCodec,
    grant: &UlGrant,
    pusch: &Pusch,
    payload: PuschPayload,
    first: Option<BlockFormat>,
) -> Result<PuschPdu, EncodeError> {
    let settings = codec.settings(grant).ok_or(EncodeError::NotConfigured("such uplink BWP"))?;
    let ue = codec.config();
    let pci = settings.cell.pci.get();
    let own = BlockFormat::of(grant, pusch);
    let format = first.filter(|_| grant.ul_sch).or(own).ok_or(EncodeError::NothingToRetransmit)?;
    let bwp_start = first_prb(settings.uplink, settings.bwp);
    let shift = i32::from(bwp_start + pusch.first_prb) - i32::from(grant.prbs.first().unwrap_or(0));
    let dedicated =
        grant.source != GrantSource::RandomAccess && !(grant.common && grant.dci.format() == DciFormat::F0_0);

    let mut pdu = PuschPdu::default();
    pdu.rnti = rnti(ue, grant.rnti);
    pdu.n_id = settings.pusch.scrambling_id.filter(|_| dedicated).unwrap_or(pci);
    pdu.prbs = if shift == 0 { grant.prbs } else { grant.prbs.shifted(shift) };
    pdu.second_hop_prb = pusch.second_hop_prb.map(|prb| bwp_start + prb);
    pdu.symbols = pusch.symbols;
    pdu.nominal_symbols = grant.is_type_b().then_some(pusch.nominal_symbols);
    pdu.transform_precoding = grant.transform_precoding;
    pdu.modulation = grant.mcs.modulation;
    pdu.code_rate = format.rate;
    pdu.layers = grant.layers;
    (pdu.antenna_ports, pdu.tpmi) = match grant.precoding {
        Precoding::Codebook { ports, tpmi } => (ports, Some(tpmi)),
        _ => (grant.layers, None),
    };
    pdu.ul_sch = grant.ul_sch.then(|| {
        let mut ul_sch = UlSch::new(format.tbs);
        ul_sch.rv = pusch.rv;
        let limited = settings.uplink.limited_buffer && grant.source != GrantSource::RandomAccess;
        ul_sch.tbs_lbrm = limited.then(|| limited_buffer_size(settings.uplink));
        ul_sch.groups = first.and_then(|_| code_block_groups(settings.uplink, grant));
        ul_sch
    });
    pdu.dmrs = dmrs(&settings, grant, pusch);
    pdu.ptrs = ptrs::select(&settings, grant, pusch, own.unwrap_or(format).mcs);

    // For a configured grant the indicator of its activation does not count.
    let indicator =
        if matches!(grant.source, GrantSource::Configured(_)) { 0 } else { grant.dci.or_zero(Field::BetaOffset) };
    let betas = settings.beta_offsets(indicator as u8);
    let uci = &mut pdu.uci;
    let ack_bits = payload.harq_ack.len() + payload.cg_uci.len();
    uci.harq_ack = *payload.harq_ack;
    uci.cg_uci = *payload.cg_uci;
    uci.csi1 = *payload.csi1;
    uci.csi2 = *payload.csi2;
    uci.beta_offset_harq_ack = betas.ack[usize::from(ack_bits > 2) + usize::from(ack_bits > 11)];
    uci.beta_offset_csi1 = betas.csi1[usize::from(payload.csi1.len() > 11)];
    uci.beta_offset_csi2 = betas.csi2[usize::from(payload.csi2.len() > 11)];
    uci.beta_offset_cg_uci = settings.configured.and_then(|it| it.beta_offset_cg_uci).unwrap_or(uci.beta_offset_cg_uci);
    uci.alpha = UciScaling::from_percent(settings.own.uci.scaling_percent.into()).unwrap_or_default();
    if !payload.csi2.is_empty() {
        omit_csi2(&mut pdu, &settings, payload.csi2_levels, betas.csi2);
    }
    Ok(pdu)
}

/// Omits part 2 level by level, from the lowest priority, until the PUSCH has room for it (TS 38.214 5.2.3).
fn omit_csi2(pdu: &mut PuschPdu, settings: &PuschSettings, levels: &[BitCount], beta_offsets: [u8; 2]) {
    let Ok(carrier) = Carrier::new(settings.bwp.scs, MAX_PRBS as u16) else { return };
    let overflows = |pdu: &PuschPdu| match PuschLayout::new(&carrier, pdu) {
        Ok(layout) => layout.csi2_overflows(),
        // Part 2 cannot be coded in what is left, or takes all of it from the data.
        Err(_) => true,
    };

    let whole = pdu.uci.csi2.len();
    for len in levels.iter().rev().map(|size| size.get()).filter(|&len| len < whole).chain([0]) {
        if !overflows(pdu) {
            return;
        }
        pdu.uci.csi2.resize(len);
        pdu.uci.beta_offset_csi2 = beta_offsets[usize::from(len > 11)];
    }
}

fn rnti(ue: &nrul_config::UeConfig, kind: RntiKind) -> Rnti {
    match kind {
        RntiKind::Cs => ue.cs_rnti.unwrap_or(ue.rnti),
        RntiKind::McsC => ue.mcs_c_rnti.unwrap_or(ue.rnti),
        RntiKind::SpCsi => ue.sp_csi_rnti.unwrap_or(ue.rnti),
        _ => ue.rnti,
    }
}

fn dmrs(settings: &PuschSettings, grant: &UlGrant, pusch: &Pusch) -> PuschDmrs {
    let config = settings.dmrs(pusch.mapping);
    let mut dmrs = PuschDmrs::default();
    dmrs.config_type = pusch.dmrs.dmrs_type;
    dmrs.positions = pusch.dmrs.positions;
    dmrs.cdm_groups_without_data = pusch.dmrs.cdm_groups;
    dmrs.ports = pusch.dmrs.ports;
    let identity = if grant.transform_precoding {
        if settings.bwp.pusch_common.group_hopping && !config.group_hopping_disabled {
            dmrs.hopping = SequenceHopping::Group;
        } else if config.sequence_hopping {
            dmrs.hopping = SequenceHopping::Sequence;
        }
        config.n_pusch_identity
    } else {
        dmrs.n_scid = grant.dci.flag(Field::DmrsInit);
        config.scrambling_ids[usize::from(dmrs.n_scid)]
    };
    dmrs.n_id = identity.unwrap_or(settings.cell.pci.get());
    dmrs
}

/// The groups that the CBGTI asks for again. Its highest bit is group 0 (TS 38.214 6.1.5.2).
fn code_block_groups(uplink: &Uplink, grant: &UlGrant) -> Option<CodeBlockGroups> {
    let max = uplink.max_cbgs?;
    let field = grant.dci.get(Field::Cbgti)?;
    let occasion = matches!(grant.source, GrantSource::Configured(_));
    (!occasion).then(|| CodeBlockGroups { max, sent: (field as u8).reverse_bits() >> (8 - max.clamp(1, 8)) })
}

/// TBS_LBRM.
fn limited_buffer_size(uplink: &Uplink) -> BitCount {
    let formats = || uplink.bwps.iter().flat_map(|bwp| &bwp.pusch).flat_map(|pusch| [&pusch.dci_0_1, &pusch.dci_0_2]);
    let configured = uplink.bwps.iter().flat_map(|bwp| &bwp.configured_grants);
    let mut tables = (formats().flat_map(|it| [it.mcs_table, it.mcs_table_transform_precoding]))
        .chain(configured.flat_map(|it| [it.mcs_table, it.mcs_table_transform_precoding]));
    let modulation = if tables.any(|table| table == McsTable::Qam256) { Modulation::Qam256 } else { Modulation::Qam64 };
    // maxRank exists only with a codebook; otherwise it is what the UE supports.
    let codebooks = uplink
        .bwps
        .iter()
        .flat_map(|bwp| &bwp.pusch)
        .filter(|it| it.tx_config == Some(nrul_config::TxConfig::Codebook));
    let layers = uplink.max_mimo_layers.or(codebooks.map(|pusch| pusch.dci_0_1.max_rank).max()).unwrap_or(4);
    let widest = uplink.bwps.iter().map(|bwp| bwp.crbs.len).max().unwrap_or(0);
    crate::limited_buffer::block_size(widest, modulation, layers)
}
