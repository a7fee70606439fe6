//! What the scheduler does not serve.

use nrul_config::{Cell, Codebook, UeConfig};

use crate::error::GnbError;

pub(super) fn check(config: &UeConfig) -> Result<(), GnbError> {
    let scs = config.pcell().dl_bwp().scs;
    let any = |test: &dyn Fn(&Cell) -> bool| config.cells.iter().any(test);
    let pucch = config.pcell().ul_bwp().and_then(|bwp| bwp.pucch.as_ref());
    let has_common_pucch = pucch.is_none_or(|pucch| pucch.resource_sets.is_empty());
    let is_interlaced = config.pcell().ul_bwp().is_some_and(|bwp| bwp.interlaced);
    let mixed = |cell: &Cell| cell.dl_bwp().scs != scs || cell.ul_bwp().is_some_and(|bwp| bwp.scs != scs);
    let aggregates = |cell: &Cell| cell.dl_bwp().pdsch.as_ref().is_some_and(|pdsch| pdsch.aggregation_factor > 1);
    let type1_grant =
        |cell: &Cell| cell.ul_bwp().is_some_and(|bwp| bwp.configured_grants.iter().any(|grant| grant.type1.is_some()));
    let delays_pdsch =
        |cell: &Cell| cell.dl_bwp().pdsch.as_ref().and_then(|it| it.minimum_k0).is_some_and(|k0| k0[0] > 0);
    let harq_ack = &config.harq_ack;
    let bundles = harq_ack.spatial_bundling_pucch || harq_ack.spatial_bundling_pusch;
    let has_cbgs = any(&|cell| cell.downlink.max_cbgs.is_some());

    let refusals = [
        (!harq_ack.dedicated, "a UE without pdsch-HARQ-ACK-Codebook"),
        (has_common_pucch && is_interlaced, "common PUCCH resources on interlaces"),
        (pucch.is_some_and(|pucch| pucch.formats.iter().any(|it| it.slots > 1)), "PUCCH repetition (nrofSlots)"),
        (any(&mixed), "mixed numerologies"),
        (any(&aggregates), "pdsch-AggregationFactor"),
        (any(&delays_pdsch), "a minimumSchedulingOffsetK0 above 0"),
        (any(&|cell| cell.slot_format_indicator.is_some()), "slotFormatIndicator"),
        (any(&type1_grant), "rrc-ConfiguredUplinkGrant"),
        (config.multicast.is_some(), "multicast"),
        (
            harq_ack.codebook == Codebook::SemiStatic && bundles && has_cbgs,
            "code block groups with spatial bundling in Type-1",
        ),
    ];
    match refusals.iter().find(|(present, _)| *present) {
        Some((_, what)) => Err(GnbError::Unsupported(what)),
        None => Ok(()),
    }
}
