//! A PUCCH resource as a PDU (TS 38.211 6.3.2, TS 38.213 9.2.1).

use nrul_config::{self as config, PucchResource, UeConfig};
use nrul_core::PrbRange;
use nrul_phy::pdu::{PucchFormat, PucchInterlace, PucchPdu};

use super::carrier_terms::{first_prb, sequence_hopping};
use super::error::EncodeError;

/// The PDU of `resource` on the primary cell's uplink BWP `bwp`, with no payload yet.
///
/// The resource is given as it is used: with the PRBs that the payload needs, and the hop of this slot.
pub fn pucch_pdu(ue: &UeConfig, bwp: u8, resource: &PucchResource) -> Result<PucchPdu, EncodeError> {
    let cell = ue.pcell();
    let missing = EncodeError::NotConfigured("such uplink BWP");
    let uplink = cell.uplink.as_ref().ok_or(missing)?;
    let bwp = uplink.bwp(bwp).ok_or(missing)?;
    let pci = cell.pci.get();
    let bwp_start = first_prb(uplink, bwp);
    let number = usize::from(resource.format.number());
    let prbs = PrbRange::new(bwp_start + resource.starting_prb, resource.prbs.into());
    let mut pdu = PucchPdu::new(PucchFormat::ALL[number], resource.symbols, prbs);
    pdu.second_hop_prb = resource.second_hop_prb.filter(|_| resource.intra_slot_hopping).map(|prb| bwp_start + prb);
    match resource.format {
        config::PucchFormat::F0 { cyclic_shift } => pdu.initial_cyclic_shift = cyclic_shift,
        config::PucchFormat::F1 { cyclic_shift, occ } => {
            pdu.initial_cyclic_shift = cyclic_shift;
            pdu.occ_index = occ;
        }
        config::PucchFormat::F4 { occ_length, occ_index } => (pdu.occ_length, pdu.occ_index) = (occ_length, occ_index),
        config::PucchFormat::F2 | config::PucchFormat::F3 => {}
    }
    if let Some(interlace) = resource.interlace {
        let set = bwp.rb_sets.get(usize::from(interlace.rb_set)).ok_or(EncodeError::NotConfigured("such RB set"))?;
        pdu.prbs = PrbRange::new(set.start.saturating_sub(uplink.carrier.offset_to_carrier), set.len);
        pdu.second_hop_prb = None;
        pdu.interlace = Some(PucchInterlace { first: interlace.interlace0, second: interlace.interlace1, bwp_start });
        if number >= 2 && interlace.interlace1.is_none() {
            pdu.occ_length = interlace.occ_length.max(1);
            pdu.occ_index = interlace.occ_index;
        }
    }
    if let Some(format) = bwp.pucch.as_ref().map(|pucch| pucch.formats[number]) {
        pdu.additional_dmrs = format.additional_dmrs;
        pdu.pi2_bpsk = format.pi2_bpsk;
        pdu.max_code_rate = format.max_code_rate_percent;
    }
    let common = bwp.pucch_common.unwrap_or_default();
    pdu.hopping = sequence_hopping(common.hopping);
    pdu.hopping_id = common.hopping_id.unwrap_or(pci);
    let pusch = bwp.pusch.as_ref();
    // Format 2 takes the identity of mapping type B if both are configured (6.4.1.3.2.1).
    let dmrs = pusch.and_then(|pusch| pusch.dci_0_1.dmrs_b.or(pusch.dci_0_1.dmrs_a));
    pdu.dmrs_n_id = dmrs.and_then(|dmrs| dmrs.scrambling_ids[0]).unwrap_or(pci);
    pdu.rnti = ue.rnti;
    pdu.n_id = pusch.and_then(|pusch| pusch.scrambling_id).unwrap_or(pci);
    Ok(pdu)
}
