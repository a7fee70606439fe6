//! The target powers and transport format terms of TS 38.213 7.1.1 and 7.2.1.

use nrul_config::{CarrierConfig, CsiReportKind, UplinkBwp};
use nrul_core::{Numerology, SYMBOLS_PER_SLOT, SymbolRange};
use nrul_dci::{Field, GrantSource, PuschSettings, UlGrant};
use nrul_fec::ldpc::{BaseGraph, Segmentation};
use nrul_phy::pdu::{PucchFormat, PucchPdu, PuschPdu};

pub(super) fn decibels(ratio: f32) -> f32 {
    10.0 * ratio.log10()
}

/// The parameter set j of a PUSCH.
#[derive(Clone, Copy, Debug)]
pub(super) struct PuschSet {
    /// P_O_PUSCH.
    pub target_dbm: f32,
    pub alpha: f32,
    /// The adjustment state l.
    pub closed_loop: usize,
}

pub(super) fn pusch_set(settings: &PuschSettings, grant: &UlGrant) -> PuschSet {
    let (power, common) = (&settings.pusch.power, &settings.bwp.pusch_common);
    let rach = settings.bwp.rach.or(settings.uplink.bwps[0].rach);
    let msg3_dbm = rach.map(|rach| rach.target_power_dbm + i16::from(common.msg3_delta_preamble_db));
    let named = |id| power.p0_alpha_sets.iter().find(|set| set.id == id);
    let mapped =
        grant.dci.get(Field::Sri).and_then(|sri| power.sri_mappings.iter().find(|it| u32::from(it.sri) == sri));
    let report_set = report_p0_alpha_set(settings, grant);
    let (nominal, set, closed_loop) = match (settings.configured, mapped) {
        _ if grant.source == GrantSource::RandomAccess => (None, None, 0),
        _ if report_set.is_some() => {
            (common.p0_nominal_dbm, report_set.and_then(named), mapped.map_or(0, |mapping| mapping.closed_loop))
        }
        (Some(configured), _) => {
            (power.p0_nominal_without_grant_dbm, named(configured.p0_alpha_set), configured.closed_loop)
        }
        (_, Some(mapping)) => (common.p0_nominal_dbm, named(mapping.p0_alpha_set), mapping.closed_loop),
        _ => (common.p0_nominal_dbm, power.p0_alpha_sets.first(), 0),
    };
    // Without a set, j is 0: the values of Msg3. A cell without random access has only the nominal power to go by.
    let nominal = nominal.filter(|_| set.is_some()).or(msg3_dbm).or(common.p0_nominal_dbm).unwrap_or(0);
    PuschSet {
        target_dbm: f32::from(nominal + set.map_or(0, |set| set.p0_db.into())),
        alpha: set.map(|set| set.alpha).or(power.msg3_alpha).unwrap_or(1.0),
        closed_loop: usize::from(closed_loop == 1 && power.two_adjustment_states),
    }
}

/// `p0alpha`, if the PUSCH is one of semi-persistent CSI.
fn report_p0_alpha_set(settings: &PuschSettings, grant: &UlGrant) -> Option<u8> {
    let GrantSource::SemiPersistentCsi(report) = grant.source else { return None };
    match settings.cell.csi.report(report)?.kind {
        CsiReportKind::SemiPersistentOnPusch { p0_alpha_set, .. } => Some(p0_alpha_set),
        _ => None,
    }
}

/// Delta_TF of a PUSCH with `deltaMCS`.
pub(super) fn pusch_format_db(pdu: &PuschPdu) -> f32 {
    /// Table 9.3-2.
    const CSI_OFFSETS: [f32; 19] = [
        1.125, 1.25, 1.375, 1.625, 1.75, 2.0, 2.25, 2.5, 2.875, 3.125, 3.5, 4.0, 5.0, 6.25, 8.0, 10.0, 12.625, 15.875,
        20.0,
    ];
    let bits_per_element = || {
        let ul_sch = pdu.ul_sch?;
        let blocks = Segmentation::new(ul_sch.tbs, BaseGraph::select(ul_sch.tbs, pdu.code_rate.x2048()))?;
        let sent =
            ul_sch.groups.map_or(blocks.blocks(), |groups| groups.sent_blocks(blocks.blocks()).flatten().count());
        Some((sent * blocks.k()) as f32 / data_elements(pdu)?)
    };
    let (bits, offset) = match bits_per_element() {
        _ if pdu.layers > 1 => return 0.0,
        Some(bits) => (bits, 1.0),
        None => {
            let offset = CSI_OFFSETS[usize::from(pdu.uci.beta_offset_csi1.min(18))];
            (pdu.modulation.qm() as f32 * pdu.code_rate.get() as f32 / offset, offset)
        }
    };
    decibels(((1.25 * bits).exp2() - 1.0) * offset)
}

/// N_RE: the elements of a nominal repetition that hold neither DM-RS nor PT-RS.
fn data_elements(pdu: &PuschPdu) -> Option<f32> {
    let symbols = pdu.nominal_symbols.map_or(pdu.symbols, |len| SymbolRange::new(0, len));
    let dmrs = pdu.dmrs.positions.symbols(symbols, pdu.second_hop_prb.is_some())?;
    let taken =
        dmrs.count_ones() * u32::from(pdu.dmrs.cdm_groups_without_data) * pdu.dmrs.config_type.subcarriers_per_group();
    let ptrs = pdu.ptrs.map_or(0, |ptrs| {
        // The count of symbols starts again at each DM-RS (TS 38.211 6.4.1.2.2.1).
        let mut reference = symbols.start;
        let with_ptrs = (symbols.start..symbols.end()).filter(|&symbol| {
            let is_dmrs = dmrs >> symbol & 1 == 1;
            reference = if is_dmrs { symbol } else { reference };
            !is_dmrs && (symbol - reference).is_multiple_of(ptrs.time_density)
        });
        let in_each = match pdu.transform_precoding {
            true => u16::from(ptrs.groups * ptrs.samples),
            false => pdu.prbs.len().div_ceil(ptrs.frequency_density.into()),
        };
        with_ptrs.count() as u32 * u32::from(in_each)
    });
    Some((u32::from(pdu.prbs.len()) * (12 * u32::from(symbols.len) - taken) - ptrs) as f32)
}

/// P_O_PUCCH.
pub(super) fn pucch_target(bwp: &UplinkBwp) -> f32 {
    let nominal = bwp.pucch_common.map_or(0, |common| common.p0_nominal_dbm);
    f32::from(nominal + bwp.pucch.as_ref().map_or(0, |pucch| pucch.power.p0_db.into()))
}

/// M_RB^PUCCH. Interlaced format 3 uses ten blocks of each interlace (TS 38.213 9.2.1).
pub(super) fn pucch_prbs(carrier: &CarrierConfig, pdu: &PucchPdu) -> u16 {
    let Some(interlace) = pdu.interlace else { return pdu.prbs.len };
    let period = if carrier.scs == Numerology::Khz15 { 10 } else { 5 };
    let most = if pdu.format == PucchFormat::F3 { 10 } else { 11 };
    let count = |index: u8| {
        let crbs = (pdu.prbs.start..pdu.prbs.end()).map(|prb| prb + carrier.offset_to_carrier);
        crbs.filter(|crb| crb % period == u16::from(index)).count().min(most) as u16
    };
    count(interlace.first) + interlace.second.map_or(0, count)
}

/// Delta_TF of a PUCCH on `prbs` blocks. `harq_ack_bits` is n_HARQ-ACK.
pub(super) fn pucch_format_db(pdu: &PucchPdu, prbs: u16, harq_ack_bits: usize) -> f32 {
    let symbols = f32::from(pdu.symbols.len);
    let per_prb = match pdu.format {
        PucchFormat::F0 => return decibels(2.0 / symbols),
        PucchFormat::F1 => return decibels(SYMBOLS_PER_SLOT as f32 / symbols * pdu.harq_ack.len().max(1) as f32),
        PucchFormat::F2 => 8.0 * symbols,
        // TS 38.211 Table 6.4.1.3.3.2-1.
        PucchFormat::F3 | PucchFormat::F4 => match pdu.symbols.len {
            4 if pdu.second_hop_prb.is_none() => 12.0 * (symbols - 1.0),
            10.. if pdu.additional_dmrs => 12.0 * (symbols - 4.0),
            _ => 12.0 * (symbols - 2.0),
        },
    };
    let elements = f32::from(prbs) * per_prb / f32::from(pdu.occ_length.max(1));
    let first_part = pdu.harq_ack.len() + pdu.sr.len() + pdu.csi1.len();
    match first_part + pdu.csi2.len() {
        bits @ ..=11 => decibels(6.0 * (bits - pdu.harq_ack.len() + harq_ack_bits).max(1) as f32 / elements),
        bits => {
            let crc = nrul_fec::uci::crc_bits(first_part) + nrul_fec::uci::crc_bits(pdu.csi2.len());
            decibels((2.4 * (bits + crc) as f32 / elements).exp2() - 1.0)
        }
    }
}
