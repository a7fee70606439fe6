//! The size of the transport block (TS 38.214 5.1.3.2) and of its soft buffer (TS 38.212 5.4.2.1).

use nrul_config::{Downlink, McsTable};
use nrul_core::mcs::CodeRate;
use nrul_core::tbs::{resource_elements, transport_block_size};
use nrul_core::{BitCount, Modulation};
use nrul_dci::{Field, Pdsch};
use nrul_phy::pdu::PdschPdu;

use super::context::FirstTransmission;
use super::error::PdschError;

/// The block's size and rate: those of its first transmission, unless the DCI gives another size.
pub(super) fn format(
    pdsch: &Pdsch,
    pdu: &PdschPdu,
    first: Option<FirstTransmission>,
) -> Result<FirstTransmission, PdschError> {
    let Some(code_rate) = pdsch.mcs.rate else { return first.ok_or(PdschError::UnknownSize(pdsch.mcs_index)) };
    let own = FirstTransmission { tbs: size(pdsch, pdu, code_rate), code_rate, mcs_index: pdsch.mcs_index };
    Ok(first.filter(|first| first.tbs == own.tbs).unwrap_or(own))
}

fn size(pdsch: &Pdsch, pdu: &PdschPdu, rate: CodeRate) -> BitCount {
    let per_symbol = u32::from(pdu.dmrs.cdm_groups_without_data) * pdu.dmrs.config_type.subcarriers_per_group();
    let dmrs = pdu.dmrs.symbols.len() as u32 * per_symbol;
    let elements = resource_elements(pdu.vrbs.len(), pdu.symbols.len, dmrs, pdsch.x_overhead.into());

    // S of Table 5.1.3.2-2, without rounding: N_RE is even, and so is each rate of the first MCS table in 2048ths.
    let (elements, rate) = match pdsch.dci.or_zero(Field::TbScaling) {
        0 => (elements, rate),
        1 => (elements / 2, rate),
        _ if elements.is_multiple_of(4) => (elements / 4, rate),
        _ => (elements / 2, CodeRate::from_x2048((rate.x2048() / 2) as u16).unwrap_or(rate)),
    };
    transport_block_size(elements, rate, pdu.modulation, pdu.layers)
}

/// TBS_LBRM. Without `maxMIMO-Layers` it is that of four layers, as a gNB that knows no capability assumes.
pub(super) fn limited_buffer_size(downlink: &Downlink) -> BitCount {
    let mut formats = downlink.bwps.iter().flat_map(|bwp| &bwp.pdsch).flat_map(|it| [&it.dci_1_1, &it.dci_1_2]);
    let has_qam256 = formats.any(|format| format.mcs_table == McsTable::Qam256);
    let modulation = if has_qam256 { Modulation::Qam256 } else { Modulation::Qam64 };
    let widest = downlink.bwps.iter().map(|bwp| bwp.crbs.len).max().unwrap_or(0);
    crate::limited_buffer::block_size(widest, modulation, downlink.max_mimo_layers.unwrap_or(4))
}
