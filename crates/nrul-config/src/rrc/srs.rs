//! `SRS-Config`.

use nrul_core::SymbolRange;

use super::pusch::alpha;
use crate::node::{Node, Result, digits};
use crate::{SequenceHopping, SrsConfig, SrsResource, SrsResourceSet, SrsUsage};

pub(super) fn read(node: &Node) -> Result<SrsConfig> {
    let resources =
        node.by_id("srs-ResourceToAddModList", "srs-ResourceId")?.iter().map(resource).collect::<Result<Vec<_>>>()?;
    let sets =
        |key| node.by_id(key, "srs-ResourceSetId")?.iter().map(|node| set(node, &resources)).collect::<Result<_>>();
    Ok(SrsConfig {
        sets: sets("srs-ResourceSetToAddModList")?,
        sets_0_2: sets("srs-ResourceSetToAddModListDCI-0-2-r16")?,
        resources,
        accumulation_disabled: node.has("tpc-Accumulation"),
        request_bits_0_2: node.int("srs-RequestDCI-0-2-r16"),
        request_bits_1_2: node.int("srs-RequestDCI-1-2-r16"),
    })
}

fn set(node: &Node, resources: &[SrsResource]) -> Result<SrsResourceSet> {
    let aperiodic = node.get("resourceType.aperiodic");
    let triggers = aperiodic
        .ints::<u8>("aperiodicSRS-ResourceTriggerList")
        .into_iter()
        .chain(aperiodic.opt("aperiodicSRS-ResourceTrigger"));
    let reference = |id: &Node| id.reference("SRS resource", resources.iter().map(|resource| resource.id));
    Ok(SrsResourceSet {
        id: node.int("srs-ResourceSetId"),
        resources: node.list("srs-ResourceIdList").iter().map(reference).collect::<Result<_>>()?,
        usage: match node.word("usage") {
            "beamManagement" => SrsUsage::BeamManagement,
            "nonCodebook" => SrsUsage::NonCodebook,
            "antennaSwitching" => SrsUsage::AntennaSwitching,
            _ => SrsUsage::Codebook,
        },
        triggers: triggers.fold(0, |mask, trigger| mask | 1 << trigger),
        slot_offset: aperiodic.int("slotOffset"),
        alpha: alpha(node, "alpha").unwrap_or(1.0),
        p0_dbm: node.opt("p0"),
        closed_loop: match node.word("srs-PowerControlAdjustmentStates") {
            "separateClosedLoop" => None,
            word => Some((word == "sameAsFci2").into()),
        },
        semi_persistent: node.has("resourceType.semi-persistent"),
    })
}

fn resource(node: &Node) -> Result<SrsResource> {
    let (comb, shifts) = node.choice("transmissionComb");
    let suffix = if node.has("resourceMapping-r16") { "-r16" } else { "" };
    let mapping = node.get(&format!("resourceMapping{suffix}"));
    let [last, len, repetition] =
        ["startPosition", "nrofSymbols", "repetitionFactor"].map(|key| mapping.int::<u8>(&format!("{key}{suffix}")));
    mapping.ensure(len <= last + 1, || {
        format!("{len} symbols run past the slot: use a startPosition of {} or more", len - 1)
    })?;
    mapping.ensure(repetition <= len, || format!("use a repetitionFactor of at most nrofSymbols, {len}"))?;
    Ok(SrsResource {
        id: node.int("srs-ResourceId"),
        ports: node.int("nrofSRS-Ports"),
        ptrs_port: node.int("ptrs-PortIndex"),
        comb: digits(comb).unwrap_or(2) as u8,
        comb_offset: shifts.int(&format!("combOffset-{comb}")),
        cyclic_shift: shifts.int(&format!("cyclicShift-{comb}")),
        symbols: SymbolRange::new(13 - last, len),
        repetition,
        frequency_position: node.int("freqDomainPosition"),
        frequency_shift: node.int("freqDomainShift"),
        c_srs: node.int("freqHopping.c-SRS"),
        b_srs: node.int("freqHopping.b-SRS"),
        b_hop: node.int("freqHopping.b-hop"),
        hopping: match node.word("groupOrSequenceHopping") {
            "groupHopping" => SequenceHopping::Group,
            "sequenceHopping" => SequenceHopping::Sequence,
            _ => SequenceHopping::Neither,
        },
        periodicity: node
            .periodicity("resourceType.periodic.periodicityAndOffset-p")
            .or(node.periodicity("resourceType.semi-persistent.periodicityAndOffset-sp")),
        sequence_id: node.int("sequenceId"),
    })
}
