//! Formats 1_0, 1_1, 1_2 and 4_1 (TS 38.212 7.3.1.2 and 7.3.1.5.2).

use nrul_config::{Codebook, DownlinkDmrs};

use super::fields::DciLayout;
use crate::field::Field::*;
use crate::format::DciFormat;
use crate::frequency::riv_bits;
use crate::scheduled_cell::ScheduledCell;
use crate::tables::bits_for;

/// Format 1_0, for an assignment among `prbs` blocks.
pub(super) fn fallback(serving: &ScheduledCell, prbs: u16) -> DciLayout {
    DciLayout::new(DciFormat::F1_0).with([
        (Fdra, riv_bits(prbs)),
        (Tdra, 4),
        (VrbToPrb, 1),
        (Mcs, 5),
        (Ndi, 1),
        (Rv, 2),
        (Harq, 4),
        (CounterDai, 2),
        (Tpc, 2),
        (Pri, 3),
        (HarqTiming, 3),
        (ChannelAccess, 2 * u8::from(serving.cell.shared_spectrum)),
    ])
}

/// The PDCCH order that shares the size of `fallback`. The bit between its indices is the UL/SUL indicator.
pub(super) fn pdcch_order(fallback: &DciLayout) -> DciLayout {
    DciLayout::new(DciFormat::F1_0)
        .with([(Fdra, fallback.width(Fdra)), (Preamble, 6), (Sul, 1), (SsbIndex, 6), (PrachMask, 4)])
        .with_reserved_up_to(fallback.size())
}

/// Format 1_0 with the SI-RNTI, which has the size of `common`.
pub(super) fn system_information(common: &DciLayout) -> DciLayout {
    broadcast(common).with([(Rv, 2), (SiIndicator, 1)])
}

/// Format 1_0 with the RA-RNTI, which has the size of `common`.
pub(super) fn random_access_response(common: &DciLayout) -> DciLayout {
    broadcast(common).with([(TbScaling, 2)])
}

fn broadcast(common: &DciLayout) -> DciLayout {
    DciLayout::without_identifier(DciFormat::F1_0)
        .with([(Fdra, common.width(Fdra)), (Tdra, 4), (VrbToPrb, 1), (Mcs, 5)])
        .with_reserved_up_to(common.size())
}

/// Format 4_1, which has the size of `common`: format 1_0 in a common search space.
pub(super) fn multicast(common: &DciLayout) -> DciLayout {
    DciLayout::without_identifier(DciFormat::F4_1)
        .with([(Fdra, common.width(Fdra)), (Tdra, 4), (VrbToPrb, 1), (Mcs, 5), (Ndi, 1), (Rv, 2), (Harq, 4)])
        .with([(CounterDai, 2), (Pri, 3), (HarqTiming, 3)])
        .with_reserved_up_to(common.size())
}

/// Format 1_1 or 1_2 before size alignment, in a CORESET that gives the TCI field `tci_bits`.
pub(crate) fn non_fallback(serving: &ScheduledCell, format: DciFormat, tci_bits: u8) -> DciLayout {
    let cell = serving.cell;
    let harq_ack = &serving.ue.harq_ack;
    let pdsch = serving.pdsch();
    let own = serving.pdsch_format(format);
    let full = format == DciFormat::F1_1;
    let pucch = serving.pucch();
    let two_blocks = u8::from(full && pdsch.max_codewords == 2);
    let groups = u8::from(full && harq_ack.codebook == Codebook::EnhancedDynamic);
    let other_group = groups * u8::from(harq_ack.nfi_total_dai_included);
    let (counter_dai, total_dai) = match (harq_ack.codebook, full) {
        (Codebook::SemiStatic, _) => (0, 0),
        (_, true) => (2, 2 * u8::from(serving.ue.cells.len() > 1)),
        (_, false) => (harq_ack.dai_bits_1_2.min(2), harq_ack.dai_bits_1_2.saturating_sub(2)),
    };
    let second_other_dai = serving.options.other_group_dai_per_sub_codebook && serving.has_cbg_sub_codebook();
    let port_bits = |dmrs: DownlinkDmrs| 4 + u8::from(dmrs.type2) + u8::from(dmrs.max_length == 2);
    let antenna_ports = [own.dmrs_a, own.dmrs_b].into_iter().flatten().map(port_bits).max().unwrap_or(4);
    let interleaved =
        own.vrb_interleaver && !(full && own.resource_allocation == nrul_config::ResourceAllocation::Type0);
    let cbgs = cell.downlink.max_cbgs.filter(|_| full);
    let access_entries = pucch.filter(|_| full && cell.shared_spectrum).map_or(0, |p| p.channel_access_entries_1_1);
    DciLayout::new(format).with([
        (Carrier, serving.carrier_bits(format)),
        (Bwp, serving.downlink_bwp_indicator().bits()),
        (Fdra, serving.pdsch_scheme(format).bits()),
        (Tdra, bits_for(serving.pdsch_rows(format, false).len())),
        (VrbToPrb, interleaved.into()),
        (PrbBundling, own.dynamic_bundling.into()),
        (RateMatching, own.rate_match_groups),
        (ZpCsiRs, bits_for(usize::from(own.aperiodic_zp_csi_rs_sets) + 1)),
        (Mcs, 5),
        (Ndi, 1),
        (Rv, if full { 2 } else { own.rv_bits }),
        (Mcs2, 5 * two_blocks),
        (Ndi2, two_blocks),
        (Rv2, 2 * two_blocks),
        (Harq, if full { own.harq_bits.max(4) } else { own.harq_bits }),
        (CounterDai, counter_dai),
        (TotalDai, total_dai),
        (OtherGroupTotalDai, 2 * other_group),
        (OtherGroupTotalDai2, 2 * other_group * u8::from(second_other_dai)),
        (Tpc, 2),
        (Pri, if full { 3 } else { pucch.map_or(0, |pucch| pucch.pri_bits_1_2) }),
        (HarqTiming, bits_for(serving.k1_set(format).len())),
        (OneShot, (full && harq_ack.one_shot).into()),
        (PdschGroup, groups),
        (Nfi, groups),
        (OtherGroupNfi, other_group),
        (RequestedGroups, groups),
        (AntennaPorts, antenna_ports * u8::from(full || own.antenna_ports_present)),
        (Tci, tci_bits),
        (SrsRequest, if full { 2 } else { serving.ul_bwp.map_or(0, |bwp| bwp.srs.request_bits_1_2) }),
        (Cbgti, cbgs.unwrap_or(0) * (1 + two_blocks)),
        (Cbgfi, (cbgs.is_some() && cell.downlink.cbg_flush_indicator).into()),
        (DmrsInit, (full || own.dmrs_sequence_init_present).into()),
        (ChannelAccess, bits_for(access_entries.into())),
        (MinimumOffset, (full && pdsch.minimum_k0.is_some()).into()),
    ])
}
