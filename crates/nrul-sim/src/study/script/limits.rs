//! What a study refuses, since the gNB's model does not cover it.

use nrul_config::{Cell, Codebook, Scheduling, UeConfig};
use nrul_core::{SymbolRange, UciBits};
use nrul_dci::DciFormat;
use nrul_gnb::feedback::{FeedbackModel, FeedbackRequest, GrantedPusch, PuschId};

use super::items::{Assignment, Grant, GrantDai};
use super::time::TimeAxis;
use crate::study::error::Refusal;

pub(super) fn check_config(config: &UeConfig) -> Result<(), Refusal> {
    let scs = TimeAxis::new(config).pucch_scs;
    let any = |test: &dyn Fn(&Cell) -> bool| config.cells.iter().any(test);
    let pucch = config.pcell().ul_bwp().and_then(|bwp| bwp.pucch.as_ref());
    let type1_grant =
        |cell: &Cell| cell.ul_bwp().is_some_and(|bwp| bwp.configured_grants.iter().any(|grant| grant.type1.is_some()));
    let mixed_downlink = any(&|cell| cell.dl_bwp().scs != scs);
    let multicast = config.multicast.as_ref();
    let harq = &config.harq_ack;
    let bundles = harq.spatial_bundling_pucch || harq.spatial_bundling_pusch;
    let bundles_ndi = config.rules.iter().any(|(name, value)| name == "type3-ndi-bundling" && value == "on");

    let refusals = [
        (!harq.dedicated || pucch.is_none_or(|pucch| pucch.resource_sets.is_empty()), "common PUCCH resources"),
        (pucch.is_some_and(|pucch| pucch.formats.iter().any(|format| format.slots > 1)), "PUCCH repetition"),
        (mixed_downlink && harq.codebook == Codebook::SemiStatic, "Type-1 with mixed numerologies"),
        (any(&|cell| matches!(cell.scheduling, Scheduling::Other { .. })), "cross-carrier scheduling"),
        (any(&|cell| cell.dl_bwp().pdsch.as_ref().is_some_and(|it| it.aggregation_factor > 1)), "PDSCH aggregation"),
        (bundles && any(&|cell| cell.downlink.max_cbgs.is_some()), "spatial bundling beside code block groups"),
        (any(&type1_grant), "Type 1 configured grants"),
        (multicast.is_some_and(|it| it.codebook != Some(Codebook::Dynamic)), "multicast without a dynamic codebook"),
        (multicast.is_some_and(|it| !it.g_rntis[0].feedback), "multicast without feedback"),
        (bundles && harq.one_shot_ndi && bundles_ndi, "type3-ndi-bundling=on"),
    ];
    match refusals.iter().find(|(present, _)| *present) {
        Some((_, what)) => Err(Refusal::new(format!("the study's gNB does not cover {what}: use `nrul plan` for it"))),
        None => Ok(()),
    }
}

/// Refuses a codebook that one assignment alone makes too large, on a PUCCH or on a PUSCH.
pub(super) fn check_codebook(config: &UeConfig, model: &FeedbackModel, assignment: &Assignment) -> Result<(), Refusal> {
    let mut pdsch = assignment.pdsch;
    pdsch.format = DciFormat::F1_1;
    let slot = pdsch.feedback_slot;
    for one_shot in [false, config.harq_ack.one_shot] {
        let mut model = model.clone();
        let mut request = FeedbackRequest::default();
        request.one_shot = one_shot;
        model.request(slot, request);
        model.assign(&pdsch);
        model.grant(GrantedPusch::new(PuschId(0), slot, pdsch.cell, SymbolRange::SLOT));

        let mut expected = Vec::new();
        model.expect(slot, |_| true, &mut expected);
        let mut sizes = expected.iter().map(|on_pusch| on_pusch.harq_ack.size).chain([model.codebook_size(slot)]);
        if sizes.any(|size| size.get() > UciBits::CAPACITY) {
            return Err(Refusal::new("its codebook is larger than any UCI: use fewer cells, processes or K1 values"));
        }
    }
    Ok(())
}

/// Refuses a grant that is to count a slot at which no assignment points.
pub(super) fn check_counted_slots(assignments: &[Assignment], grants: &[Grant]) -> Result<(), Refusal> {
    for grant in grants {
        if let GrantDai::Counting(slot) = grant.dai
            && assignments.iter().all(|assignment| assignment.pdsch.feedback_slot != slot)
        {
            let message = format!("no assignment has its `feedback` in slot {slot}: name one that has, or use `dai`");
            return Err(Refusal { at: Some(grant.at), message });
        }
    }
    Ok(())
}
