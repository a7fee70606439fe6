//! `PUCCH-ConfigCommon` and `PUCCH-Config`.

use nrul_core::SymbolRange;

use crate::node::{Node, Result};
use crate::{PucchCommon, PucchConfig, PucchFormat, PucchFormatConfig, PucchInterlace, PucchPowerControl};
use crate::{PucchResource, PucchResourceSet, SchedulingRequest, SequenceHopping, SpsPucchResource, UplinkBwp};

/// The most UCI bits on a PUCCH (TS 38.213 9.2.1).
const MAX_PAYLOAD: u16 = 1706;

pub(super) fn common(node: &Node) -> PucchCommon {
    PucchCommon {
        resource_common: node.opt("pucch-ResourceCommon"),
        hopping: match node.word("pucch-GroupHopping") {
            "enable" => SequenceHopping::Group,
            "disable" => SequenceHopping::Sequence,
            _ => SequenceHopping::Neither,
        },
        hopping_id: node.opt("hoppingId"),
        p0_nominal_dbm: node.int("p0-nominal"),
    }
}

pub(super) fn dedicated(node: &Node, bwp: &UplinkBwp) -> Result<PucchConfig> {
    let formats = [0, 1, 2, 3, 4].map(|format| format_config(&node.get(&format!("format{format}"))));
    node.by_id("resourceToAddModList", "pucch-ResourceId")?;
    let entries = node.list_with("resourceToAddModList", "resourceToAddModListExt-v1610");
    let mut resources =
        entries.iter().map(|(entry, ext)| resource(entry, ext, &formats, bwp)).collect::<Result<Vec<_>>>()?;
    resources.sort_by_key(|resource| resource.id);
    let reference = |id: &Node| id.reference("PUCCH resource", resources.iter().map(|resource| resource.id));
    // A resource for up to two bits has format 0 or 1, and any other has format 2, 3 or 4.
    let sized = |id: &Node, short: bool| {
        let found = reference(id)?;
        let fits = resources.iter().any(|resource| resource.id == found && (resource.format.number() < 2) == short);
        let wanted = if short { "0 or 1" } else { "2, 3 or 4" };
        id.ensure(fits, || format!("resource {found} has the wrong format here: use one of format {wanted}"))
            .map(|()| found)
    };
    let max_payload =
        |entry: &Node, key: &str, first: bool| if first { 2 } else { entry.opt(key).unwrap_or(MAX_PAYLOAD) };

    let set = |entry: &Node| {
        let id = entry.int("pucch-ResourceSetId");
        let list = entry.list("resourceList");
        entry
            .get("resourceList")
            .ensure(id == 0 || list.len() <= 8, || "only set 0 may have over 8 resources".into())?;
        let resources = list.iter().map(|resource| sized(resource, id == 0)).collect::<Result<_>>()?;
        Ok(PucchResourceSet { id, resources, max_payload: max_payload(entry, "maxPayloadSize", id == 0) })
    };
    let request = |entry: &Node| {
        let key = "periodicityAndOffset";
        entry.get(key).required("it says when the resource may be used")?;
        let period_symbols =
            [("sym2", 2), ("sym6or7", 7)].iter().find(|(name, _)| entry.choice(key).0 == *name).map(|p| p.1);
        Ok(SchedulingRequest {
            id: entry.int("schedulingRequestResourceId"),
            request_id: entry.int("schedulingRequestID"),
            periodicity: entry.periodicity(key).filter(|_| period_symbols.is_none()).unwrap_or_default(),
            period_symbols,
            resource: sized(&entry.get("resource"), true)?,
        })
    };
    let sps = |(index, entry): (usize, &Node)| {
        let resource = reference(&entry.get("sps-PUCCH-AN-ResourceID-r16"))?;
        Ok(SpsPucchResource { resource, max_payload: max_payload(entry, "maxPayloadSize-r16", index == 0) })
    };
    let requests = node.by_id("schedulingRequestResourceToAddModList", "schedulingRequestResourceId")?;
    Ok(PucchConfig {
        resource_sets: node
            .by_id("resourceSetToAddModList", "pucch-ResourceSetId")?
            .iter()
            .map(set)
            .collect::<Result<_>>()?,
        formats,
        scheduling_requests: requests.iter().map(request).collect::<Result<_>>()?,
        multi_csi_resources: node
            .list("multi-CSI-PUCCH-ResourceList")
            .iter()
            .map(|id| sized(id, false))
            .collect::<Result<_>>()?,
        k1: node.ints(if node.has("dl-DataToUL-ACK-r16") { "dl-DataToUL-ACK-r16" } else { "dl-DataToUL-ACK" }),
        k1_dci_1_2: node.ints("dl-DataToUL-ACK-DCI-1-2-r16"),
        k1_dci_4_1: node.ints("dl-DataToUL-ACK-MulticastDCI-Format4-1-r17"),
        pri_bits_1_2: node.int("numberOfBitsForPUCCH-ResourceIndicatorDCI-1-2-r16"),
        channel_access_entries_1_1: node.list("ul-AccessConfigListDCI-1-1-r16").len() as u8,
        sps_resources: node.list("sps-PUCCH-AN-List-r16").iter().enumerate().map(sps).collect::<Result<_>>()?,
        power: power(&node.get("pucch-PowerControl")),
        resources,
    })
}

fn format_config(node: &Node) -> PucchFormatConfig {
    PucchFormatConfig {
        inter_slot_hopping: node.has("interslotFrequencyHopping"),
        additional_dmrs: node.has("additionalDMRS"),
        max_code_rate_percent: node.opt("maxCodeRate"),
        slots: node.opt("nrofSlots").unwrap_or(1),
        pi2_bpsk: node.has("pi2BPSK"),
        simultaneous_harq_ack_csi: node.has("simultaneousHARQ-ACK-CSI"),
    }
}

fn resource(node: &Node, ext: &Node, formats: &[PucchFormatConfig; 5], bwp: &UplinkBwp) -> Result<PucchResource> {
    let (name, fields) = node.choice("format");
    let cyclic_shift = fields.int("initialCyclicShift");
    let resource = PucchResource {
        id: node.int("pucch-ResourceId"),
        starting_prb: node.int("startingPRB"),
        intra_slot_hopping: node.has("intraSlotFrequencyHopping"),
        second_hop_prb: node.opt("secondHopPRB"),
        symbols: SymbolRange::new(fields.int("startingSymbolIndex"), fields.int("nrofSymbols")),
        prbs: fields.opt("nrofPRBs").unwrap_or(1),
        format: match name {
            "format0" => PucchFormat::F0 { cyclic_shift },
            "format1" => PucchFormat::F1 { cyclic_shift, occ: fields.int("timeDomainOCC") },
            "format2" => PucchFormat::F2,
            "format3" => PucchFormat::F3,
            _ => PucchFormat::F4 { occ_length: fields.int("occ-Length"), occ_index: fields.int("occ-Index") },
        },
        interlace: bwp.interlaced.then(|| interlace(ext, bwp)).transpose()?,
    };
    let SymbolRange { start, len } = resource.symbols;
    fields.ensure(start + len <= 14, || format!("{len} symbols from symbol {start} run past the slot: use fewer"))?;
    if let PucchFormat::F4 { occ_length, occ_index } = resource.format {
        fields
            .get("occ-Index")
            .ensure(occ_index < occ_length, || format!("use an index below the length, {occ_length}"))?;
    }
    let transformable = resource.format != PucchFormat::F3 || ![7, 11, 13, 14].contains(&resource.prbs);
    fields
        .get("nrofPRBs")
        .ensure(transformable, || format!("{} is no DFT size: use a product of 2, 3 and 5", resource.prbs))?;
    if !bwp.interlaced {
        let format = &formats[usize::from(resource.format.number())];
        let hops = resource.intra_slot_hopping || (format.inter_slot_hopping && format.slots > 1);
        for key in ["startingPRB", "secondHopPRB"].into_iter().take(1 + usize::from(hops)) {
            let prbs = resource.prbs;
            let size = bwp.crbs.len;
            node.get(key)
                .required("the resource hops")?
                .ensure(node.int::<u16>(key) + u16::from(prbs) <= size, || {
                    format!("{prbs} blocks from block {} leave the BWP of {size}: start lower", node.int::<u16>(key))
                })?;
        }
    }
    Ok(resource)
}

fn interlace(ext: &Node, bwp: &UplinkBwp) -> Result<PucchInterlace> {
    let allocation = ext.get("interlaceAllocation-r16").required("the BWP is interlaced")?;
    let interlace = PucchInterlace {
        rb_set: allocation.get("rb-SetIndex-r16").reference("RB set", 0..bwp.rb_sets.len() as u8)?,
        interlace0: allocation.choice("interlace0-r16").1.reference("interlace", 0..10 >> bwp.scs.mu())?,
        interlace1: ext.opt("format-v1610.interlace1-v1610"),
        occ_length: ext.opt("format-v1610.occ-v1610.occ-Length-v1610").unwrap_or(1),
        occ_index: ext.int("format-v1610.occ-v1610.occ-Index-v1610"),
    };
    ext.ensure(interlace.occ_index < interlace.occ_length, || "use an occ-Index below the occ-Length".into())?;
    if let Some(second) = ext.get("format-v1610.interlace1-v1610").present() {
        second.reference("interlace", 0..10 >> bwp.scs.mu())?;
    }
    Ok(interlace)
}

fn power(node: &Node) -> PucchPowerControl {
    let lowest = node.list("p0-Set").into_iter().min_by_key(|entry| entry.int::<u8>("p0-PUCCH-Id"));
    PucchPowerControl {
        delta_f_db: [0, 1, 2, 3, 4].map(|format| node.int(&format!("deltaF-PUCCH-f{format}"))),
        p0_db: lowest.map_or(0, |entry| entry.int("p0-PUCCH-Value")),
        two_adjustment_states: node.has("twoPUCCH-PC-AdjustmentStates"),
    }
}
