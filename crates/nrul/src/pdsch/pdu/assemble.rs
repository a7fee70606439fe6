//! One PDSCH's PDU, put together.

use nrul_config::{PrbBundling, UeConfig};
use nrul_core::PrbRange;
use nrul_core::dmrs::DmrsType;
use nrul_dci::{Field, Pdsch};
use nrul_fec::ldpc::CodeBlockGroups;
use nrul_phy::Carrier;
use nrul_phy::pdu::{PdschPdu, PrgSize, ReferencePoint, VrbInterleaving};

use super::context::PdschContext;
use super::error::PdschError;
use super::placement::Placement;
use super::{block, dmrs, ptrs, reserved};

/// The PDU of one repetition of a PDSCH, on the downlink `carrier` of its cell.
///
/// The configuration must hold what the cell search and the MIB give.
pub fn pdsch_pdu(
    config: &UeConfig,
    carrier: &Carrier,
    pdsch: &Pdsch,
    context: &PdschContext,
) -> Result<PdschPdu, PdschError> {
    let placement = Placement::new(config, carrier, pdsch, context)?;
    let mut pdu = PdschPdu::default();
    pdu.rnti = context.rnti;
    pdu.n_id = pdsch.n_id;
    pdu.symbols = pdsch.assignment.symbols;
    pdu.rv = pdsch.rv;
    pdu.modulation = pdsch.mcs.modulation;
    set_blocks(&placement, &mut pdu)?;
    set_ports(pdsch, &mut pdu)?;

    // Every repetition has the size of the first, though a CORESET may move the DM-RS of some.
    pdu.dmrs.symbols = dmrs::symbols(&placement, &pdu, pdsch.assignment.slot)?;
    let first = block::format(pdsch, &pdu, context.first)?;
    if pdsch.slot != pdsch.assignment.slot {
        pdu.dmrs.symbols = dmrs::symbols(&placement, &pdu, pdsch.slot)?;
    }
    pdu.tbs = first.tbs;
    pdu.code_rate = first.code_rate;
    pdu.tbs_lbrm = Some(block::limited_buffer_size(&placement.cell.downlink));
    set_groups(&placement, &mut pdu);

    let mcs_index = if pdsch.mcs.rate.is_some() { pdsch.mcs_index } else { first.mcs_index };
    pdu.ptrs = ptrs::select(pdsch, mcs_index);
    reserved::add_all(&placement, &mut pdu.reserved)?;
    Ok(pdu)
}

fn set_blocks(placement: &Placement, pdu: &mut PdschPdu) -> Result<(), PdschError> {
    let pdsch = placement.pdsch;
    let start = u16::try_from(placement.prb(pdsch.span.start));
    let start = start.map_err(|_| PdschError::Missing("the carrier begins above the PDSCH's lowest block"))?;

    pdu.vrbs = pdsch.vrbs.shifted(start.into());
    let span = PrbRange::new(start, pdsch.span.len);
    pdu.interleaving = pdsch.vrb_bundle_size.map(|bundle_size| VrbInterleaving { span, bundle_size });
    if pdsch.counts_from_coreset_zero {
        pdu.reference_point = ReferencePoint::Coreset0 { prb: start };
    }
    pdu.prg_size = match pdsch.bundling {
        PrbBundling::Wideband => PrgSize::Wideband,
        PrbBundling::Four | PrbBundling::FourOrWideband => PrgSize::Four,
        PrbBundling::Two | PrbBundling::TwoOrWideband => PrgSize::Two,
    };
    Ok(())
}

fn set_ports(pdsch: &Pdsch, pdu: &mut PdschPdu) -> Result<(), PdschError> {
    let chosen = &pdsch.dmrs;
    pdu.layers = chosen.ports.len() as u8;
    let ports = pdu.dmrs.ports.get_mut(..chosen.ports.len()).ok_or(PdschError::Layers(pdu.layers))?;
    ports.copy_from_slice(chosen.ports);

    pdu.dmrs.config_type = if chosen.config.type2 { DmrsType::Type2 } else { DmrsType::Type1 };
    pdu.dmrs.double_symbol = chosen.double_symbol;
    pdu.dmrs.cdm_groups_without_data = chosen.cdm_groups_without_data;
    pdu.dmrs.n_id = chosen.n_id;
    pdu.dmrs.n_scid = chosen.n_scid;
    Ok(())
}

/// TS 38.214 5.1.7.2: the CBGTI and CBGFI count only in a retransmission.
fn set_groups(placement: &Placement, pdu: &mut PdschPdu) {
    let pdsch = placement.pdsch;
    let (Some(max), Some(indicated)) = (placement.cell.downlink.max_cbgs, pdsch.groups_sent) else { return };
    let retransmission = placement.context.first.is_some();
    let sent = if retransmission { indicated } else { u8::MAX >> (8 - max) };
    pdu.groups = Some(CodeBlockGroups { max, sent });
    pdu.flush_groups = retransmission && pdsch.dci.get(Field::Cbgfi) == Some(0);
}
