//! Formats 0_0, 0_1 and 0_2 (TS 38.212 7.3.1.1).

use nrul_config::{Codebook, ResourceAllocation, TxConfig};
use nrul_core::BitCount;

use super::fields::DciLayout;
use crate::field::Field::*;
use crate::format::DciFormat;
use crate::frequency::riv_bits;
use crate::pusch_settings::PuschSettings;
use crate::scheduled_cell::ScheduledCell;
use crate::tables::bits_for;
use crate::tables::precoding::sri_subsets;

/// Format 0_0, for an assignment among `prbs` blocks. Past `limit` bits the assignment loses its highest bits.
pub(super) fn fallback(settings: &PuschSettings, prbs: u16, common: bool, limit: Option<BitCount>) -> DciLayout {
    let build = |fdra| {
        DciLayout::new(DciFormat::F0_0)
            .with([(Fdra, fdra), (Tdra, 4), (Hopping, 1), (Mcs, 5), (Ndi, 1), (Rv, 2), (Harq, 4), (Tpc, 2)])
            .with([(ChannelAccess, 2 * u8::from(settings.cell.shared_spectrum))])
    };
    let fdra = settings.interlaces(common.then_some(0)).map_or(riv_bits(prbs), |interlaces| interlaces.bits());
    let room = limit.map_or(u32::MAX, |limit| limit.0.saturating_sub(build(0).used));
    build(room.min(fdra.into()) as u8)
}

/// Format 0_1 as downlink feedback for configured grants, before padding.
pub(super) fn feedback(grant: &DciLayout) -> DciLayout {
    DciLayout::new(DciFormat::F0_1).with([(Carrier, grant.width(Carrier)), (Dfi, 1), (DfiBitmap, 16), (Tpc, 2)])
}

/// Format 0_1 or 0_2 before size alignment. `several` is the form for a row of more than one PUSCH.
pub(crate) fn non_fallback(serving: &ScheduledCell, settings: &PuschSettings, several: bool) -> DciLayout {
    let cell = settings.cell;
    let uplink = settings.uplink;
    let own = settings.own;
    let format = settings.format;
    let full = format == DciFormat::F0_1;
    let rows = serving.pusch_rows(settings, false);
    let most_puschs = rows.iter().map(|row| row.puschs.len() as u8).max().unwrap_or(1);
    let interlaces = settings.interlaces(None);
    let hops = own.hopping.is_some()
        && !(full && (interlaces.is_some() || own.resource_allocation == ResourceAllocation::Type0));
    let [dai1, dai2, dai3] = dai_bits(serving, full);
    let resources = settings.srs_resources();
    let (sri, precoding) = match settings.pusch.tx_config {
        Some(TxConfig::NonCodebook) => (sri_subsets(resources.len(), settings.max_layers()).count(), 1),
        _ => {
            let ports = (0..resources.len()).map(|sri| settings.srs_ports(sri)).max().unwrap_or(1);
            (resources.len(), settings.precoding_table(ports).len())
        }
    };
    let dmrs = || [own.dmrs_a, own.dmrs_b].into_iter().flatten();
    let port_bits = |dmrs| settings.port_table(&dmrs).bits();
    let antenna_ports = dmrs().map(port_bits).max().unwrap_or_else(|| port_bits(Default::default()));
    let cp_ofdm = !settings.transform_precoding;
    let ptrs = cp_ofdm && settings.max_layers() > 1 && dmrs().any(|dmrs| dmrs.ptrs.is_some());
    let unlicensed = full && cell.shared_spectrum;
    DciLayout::new(format).with([
        (Carrier, serving.carrier_bits(format)),
        (Dfi, (unlicensed && serving.ue.cs_rnti.is_some()).into()),
        (Bwp, serving.uplink_bwp_indicator().bits()),
        (Fdra, interlaces.map_or(settings.scheme().bits(), |interlaces| interlaces.bits())),
        (Tdra, bits_for(rows.len())),
        (Hopping, hops.into()),
        (Mcs, 5),
        (Ndi, if several { most_puschs } else { 1 }),
        (Rv, if several { most_puschs } else { settings.rv_bits() }),
        (Harq, if full { own.harq_bits.max(4) } else { own.harq_bits }),
        (Dai1, dai1),
        (Dai2, dai2),
        (Dai3, dai3),
        (Tpc, 2),
        (Sri, bits_for(sri)),
        (Precoding, bits_for(precoding)),
        (AntennaPorts, antenna_ports * u8::from(full || own.antenna_ports_present)),
        (SrsRequest, if full { 2 } else { settings.bwp.srs.request_bits_0_2 }),
        (CsiRequest, if full { cell.csi.trigger_bits } else { cell.csi.trigger_bits_0_2 }),
        (Cbgti, uplink.max_cbgs.filter(|_| full && !several).unwrap_or(0)),
        (PtrsDmrs, 2 * u8::from(ptrs)),
        (BetaOffset, bits_for(own.uci.beta_offsets.len())),
        (DmrsInit, (cp_ofdm && (full || own.dmrs_sequence_init_present)).into()),
        (UlSch, (!several).into()),
        (ChannelAccess, bits_for(settings.pusch.channel_access_entries_0_1.into()) * u8::from(unlicensed)),
        (InvalidSymbols, own.invalid_symbol_indicator.into()),
        (MinimumOffset, (full && settings.pusch.minimum_k2.is_some()).into()),
    ])
}

/// The widths of the three downlink assignment indices.
fn dai_bits(serving: &ScheduledCell, full: bool) -> [u8; 3] {
    let harq_ack = &serving.ue.harq_ack;
    let first = match harq_ack.codebook {
        _ if !full && !harq_ack.dai_in_0_2 => return [0; 3],
        Codebook::SemiStatic => 1,
        Codebook::EnhancedDynamic if full && harq_ack.ul_total_dai_included => 4,
        _ => 2,
    };
    let second = if first > 1 && serving.has_cbg_sub_codebook() { first } else { 0 };
    let multicast = serving.ue.multicast.as_ref().and_then(|multicast| multicast.codebook);
    let third = match multicast {
        None => 0,
        // One bit serves both codebooks only if both are Type-1 and their PDSCHs never share symbols.
        Some(Codebook::SemiStatic) => serving.ue.cells.iter().any(|cell| cell.downlink.fdmed_multicast).into(),
        Some(_) => 2,
    };
    [first, second, third]
}
