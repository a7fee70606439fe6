//! `PUSCH-ConfigCommon`, `PUSCH-Config` and `ConfiguredGrantConfig`.

use nrul_core::{Numerology, SymbolRange};

use super::pdsch::{mapping, mcs_table, minimum_offsets, resource_allocation};
use crate::node::{Node, Result, digits};
use crate::{
    BetaOffsets, CodebookSubset, ConfiguredGrant, FrequencyHopping, InvalidSymbolPattern, MappingType, P0Alpha,
};
use crate::{PuschAllocation, PuschCommon, PuschConfig, PuschFormatConfig, PuschPowerControl, PuschTimeAllocation};
use crate::{SriPowerControl, TxConfig, Type1Grant, UciOnPusch, UplinkBwp, UplinkDmrs, UplinkPtrs};

pub(super) fn common(node: &Node, scs: Numerology, msg3_transform_precoding: bool) -> Result<PuschCommon> {
    Ok(PuschCommon {
        time_allocations: time_allocations(&node.get("pusch-TimeDomainAllocationList"), scs)?,
        group_hopping: node.has("groupHoppingEnabledTransformPrecoding"),
        msg3_transform_precoding,
        msg3_delta_preamble_db: 2 * node.int::<i8>("msg3-DeltaPreamble"),
        p0_nominal_dbm: node.opt("p0-NominalWithGrant"),
    })
}

fn time_allocations(list: &Node, scs: Numerology) -> Result<Vec<PuschTimeAllocation>> {
    let r16 = |node: &Node| {
        let (mapping, symbols) = match (node.opt("startSymbol-r16"), node.opt("length-r16")) {
            (Some(start), Some(len)) => (MappingType::B, SymbolRange::new(start, len)),
            _ => (mapping(node.word("mappingType-r16")), node.sliv("startSymbolAndLength-r16")?),
        };
        Ok(PuschAllocation { mapping, symbols, repetitions: node.opt("numberOfRepetitions-r16") })
    };
    let row = |row: &Node| {
        let puschs = if row.has("mappingType") {
            let symbols = row.sliv("startSymbolAndLength")?;
            vec![PuschAllocation { mapping: mapping(row.word("mappingType")), symbols, repetitions: None }]
        } else {
            row.list("puschAllocationList-r16").iter().map(r16).collect::<Result<_>>()?
        };
        Ok(PuschTimeAllocation { k2: row.opt("k2").or(row.opt("k2-r16")).unwrap_or(scs.mu().max(1) as u8), puschs })
    };
    list.entries().iter().map(row).collect()
}

fn transform_precoding(node: &Node, bwp: &UplinkBwp) -> bool {
    match node.word("transformPrecoder") {
        "" => bwp.pusch_common.msg3_transform_precoding,
        word => word == "enabled",
    }
}

fn hopping(node: &Node) -> Option<FrequencyHopping> {
    node.value()?.as_str().map(|name| match name {
        "intraSlot" => FrequencyHopping::IntraSlot,
        "interSlot" => FrequencyHopping::InterSlot,
        _ => FrequencyHopping::InterRepetition,
    })
}

pub(super) fn dedicated(node: &Node, bwp: &UplinkBwp) -> Result<PuschConfig> {
    let list = node.get("pusch-TimeDomainAllocationList");
    let multi = node.get("pusch-TimeDomainAllocationListForMultiPUSCH-r16");
    let mut dci_0_1 = format(node, bwp, ["", "DCI-0-1-r16"], multi.clone().or(list.clone()))?;
    dci_0_1.multi_pusch = multi.value().is_some() && !node.has("pusch-TimeDomainAllocationListDCI-0-1-r16");
    dci_0_1.hopping =
        hopping(&node.get(if dci_0_1.repetition_type_b { "frequencyHoppingDCI-0-1-r16" } else { "frequencyHopping" }));
    let uci = node.list("uci-OnPUSCH-ListDCI-0-1-r16").pop().unwrap_or(node.get("uci-OnPUSCH"));
    dci_0_1.uci = uci_on_pusch(&uci, "")?;
    dci_0_1.harq_bits = node.opt("harq-ProcessNumberSizeDCI-0-1-r17").unwrap_or(4);
    dci_0_1.rv_bits = 2;
    dci_0_1.antenna_ports_present = true;
    dci_0_1.dmrs_sequence_init_present = true;

    let uci = node.list("uci-OnPUSCH-ListDCI-0-2-r16").pop();
    let dci_0_2 = PuschFormatConfig {
        hopping: hopping(&node.choice("frequencyHoppingDCI-0-2-r16").1),
        uci: uci.map_or(Ok(dci_0_1.uci.clone()), |uci| uci_on_pusch(&uci, "DCI-0-2-r16"))?,
        harq_bits: node
            .opt("harq-ProcessNumberSizeDCI-0-2-v1700")
            .unwrap_or(node.int("harq-ProcessNumberSizeDCI-0-2-r16")),
        rv_bits: node.int("numberOfBitsForRV-DCI-0-2-r16"),
        antenna_ports_present: node.has("antennaPortsFieldPresenceDCI-0-2-r16"),
        dmrs_sequence_init_present: node.has("dmrs-SequenceInitializationDCI-0-2-r16"),
        ..format(node, bwp, ["DCI-0-2-r16"; 2], list.clone())?
    };
    Ok(PuschConfig {
        scrambling_id: node.opt("dataScramblingIdentityPUSCH"),
        tx_config: match node.word("txConfig") {
            "codebook" => Some(TxConfig::Codebook),
            "nonCodebook" => Some(TxConfig::NonCodebook),
            _ => None,
        },
        transform_precoding: transform_precoding(node, bwp),
        pi2_bpsk: node.has("tp-pi2BPSK"),
        rbg_config2: node.has("rbg-Size"),
        aggregation_factor: node.opt("pusch-AggregationFactor").unwrap_or(1),
        time_allocations: time_allocations(&list, bwp.scs)?,
        dci_0_1,
        dci_0_2,
        invalid_symbols: node.get("invalidSymbolPattern-r16").present().map(|pattern| invalid_symbols(&pattern)),
        switching_gap_symbols: node.int("numberOfInvalidSymbolsForDL-UL-Switching-r16"),
        channel_access_entries_0_1: node.list("ul-AccessConfigListDCI-0-1-r16").len() as u8,
        power: power(&node.get("pusch-PowerControl")),
        minimum_k2: minimum_offsets(&node.ints("minimumSchedulingOffsetK2-r16")),
    })
}

/// The fields whose names differ between DCI 0_1 and 0_2 only by a suffix: one for those of Release 15, one for later.
fn format(node: &Node, bwp: &UplinkBwp, [r15, r16]: [&str; 2], general_list: Node) -> Result<PuschFormatConfig> {
    let key = |stem: &str| format!("{stem}{r15}");
    let dmrs_of = |mapping: &str| {
        let name = format!("dmrs-UplinkForPUSCH-MappingType{mapping}{}{r15}", if r15.is_empty() { "" } else { "-" });
        node.get(&name).present().map(|node| dmrs(&node))
    };
    let list = node.get(&format!("pusch-TimeDomainAllocationList{r16}")).or(general_list);
    let config = PuschFormatConfig {
        time_allocations: time_allocations(&list, bwp.scs)?,
        repetition_type_b: node.word(&format!("pusch-RepTypeIndicator{r16}")) == "pusch-RepTypeB",
        invalid_symbol_indicator: node.has(&format!("invalidSymbolPatternIndicator{r16}")),
        dmrs_a: dmrs_of("A"),
        dmrs_b: dmrs_of("B"),
        resource_allocation: resource_allocation(node.word(&key("resourceAllocation"))),
        type1_granularity: node.opt(&key("resourceAllocationType1Granularity")).unwrap_or(1),
        hopping_offsets: node.ints(&key("frequencyHoppingOffsetLists")),
        mcs_table: mcs_table(node.word(&key("mcs-Table"))),
        mcs_table_transform_precoding: mcs_table(node.word(&key("mcs-TableTransformPrecoder"))),
        codebook_subset: match node.word(&key("codebookSubset")) {
            "fullyAndPartialAndNonCoherent" => CodebookSubset::FullyCoherent,
            "partialAndNonCoherent" => CodebookSubset::PartiallyCoherent,
            _ => CodebookSubset::NonCoherent,
        },
        max_rank: node.opt(&key("maxRank")).unwrap_or(1),
        ..PuschFormatConfig::default()
    };
    let within_slots =
        config.time_allocations.iter().flat_map(|row| &row.puschs).all(|pusch| pusch.symbols.end() <= 14);
    list.ensure(within_slots || config.repetition_type_b, || {
        "a row runs past the slot, which needs pusch-RepTypeB".into()
    })?;
    Ok(config)
}

fn dmrs(node: &Node) -> UplinkDmrs {
    let cp_ofdm = node.get("transformPrecodingDisabled");
    let dft_s = node.get("transformPrecodingEnabled");
    UplinkDmrs {
        type2: node.has("dmrs-Type"),
        additional_position: node.opt("dmrs-AdditionalPosition").unwrap_or(2),
        max_length: node.opt("maxLength").unwrap_or(1),
        scrambling_ids: [cp_ofdm.opt("scramblingID0"), cp_ofdm.opt("scramblingID1")],
        n_pusch_identity: dft_s.opt("nPUSCH-Identity"),
        group_hopping_disabled: dft_s.has("sequenceGroupHopping"),
        sequence_hopping: dft_s.has("sequenceHopping"),
        ptrs: node.get("phaseTrackingRS").present().map(|node| ptrs(&node)),
    }
}

fn ptrs(node: &Node) -> UplinkPtrs {
    let cp_ofdm = node.get("transformPrecoderDisabled");
    let dft_s = node.get("transformPrecoderEnabled");
    // `offset10` and `p10` are written in binary.
    let binary = |key| cp_ofdm.int::<u8>(key) / 10 * 2 + cp_ofdm.int::<u8>(key) % 10;
    UplinkPtrs {
        frequency_density: cp_ofdm.ints("frequencyDensity").try_into().ok(),
        time_density: cp_ofdm.ints("timeDensity").try_into().ok(),
        max_ports: cp_ofdm.opt("maxNrofPorts").unwrap_or(1),
        re_offset: binary("resourceElementOffset"),
        power: binary("ptrs-Power"),
        sample_density: dft_s.ints("sampleDensity").try_into().ok(),
        time_density_transform_precoding: dft_s.opt("timeDensityTransformPrecoding").unwrap_or(1),
    }
}

fn uci_on_pusch(node: &Node, suffix: &str) -> Result<UciOnPusch> {
    Ok(UciOnPusch {
        beta_offsets: beta_offsets(&node.get(&format!("betaOffsets{suffix}")))?,
        scaling_percent: match node.word(&format!("scaling{suffix}")) {
            "f0p5" => 50,
            "f0p65" => 65,
            "f0p8" => 80,
            _ => 100,
        },
    })
}

/// The sets under any of the choices between semi-static and dynamic offsets.
fn beta_offsets(node: &Node) -> Result<Vec<BetaOffsets>> {
    let set = |node: &Node| {
        let mut set = BetaOffsets::default();
        // The last rows of TS 38.213 Tables 9.3-1 and 9.3-2.
        let parts = [("ACK", &mut set.ack[..], 20), ("CSI-Part1", &mut set.csi1, 18), ("CSI-Part2", &mut set.csi2, 18)];
        for (part, indices, last) in parts {
            for (index, n) in indices.iter_mut().zip(1..) {
                let field = node.get(&format!("betaOffset{part}-Index{n}"));
                *index = field.number().unwrap_or(*index);
                field.ensure(*index <= last, || format!("{index} is reserved: use 0 to {last}"))?;
            }
        }
        Ok(set)
    };
    match node.fields().next() {
        Some((name, inner)) if !name.starts_with("betaOffset") => beta_offsets(&inner),
        _ if node.entries().is_empty() => Ok(vec![set(node)?]),
        _ => node.entries().iter().map(set).collect(),
    }
}

fn invalid_symbols(node: &Node) -> InvalidSymbolPattern {
    let (span, symbols) = node.choice("symbols-r16");
    let (period, units) = node.choice("periodicityAndPattern-r16");
    InvalidSymbolPattern {
        symbols: symbols.bits() as u32,
        unit_slots: if span == "twoSlots" { 2 } else { 1 },
        units: if period.is_empty() { 1 } else { units.bits() },
        period_units: digits(period).unwrap_or(1) as u8,
    }
}

/// `Alpha`, whose values from `alpha04` to `alpha09` are tenths.
pub(super) fn alpha(node: &Node, key: &str) -> Option<f32> {
    node.opt::<u8>(key).map(|tenths| if tenths == 1 { 1.0 } else { f32::from(tenths) / 10.0 })
}

fn power(node: &Node) -> PuschPowerControl {
    let set = |set: &Node| P0Alpha {
        id: set.int("p0-PUSCH-AlphaSetId"),
        p0_db: set.int("p0"),
        alpha: alpha(set, "alpha").unwrap_or(1.0),
    };
    let mapping = |entry: &Node| SriPowerControl {
        sri: entry.int("sri-PUSCH-PowerControlId"),
        p0_alpha_set: entry.int("sri-P0-PUSCH-AlphaSetId"),
        closed_loop: entry.int("sri-PUSCH-ClosedLoopIndex"),
    };
    PuschPowerControl {
        accumulation_disabled: node.has("tpc-Accumulation"),
        msg3_alpha: alpha(node, "msg3-Alpha"),
        p0_nominal_without_grant_dbm: node.opt("p0-NominalWithoutGrant"),
        p0_alpha_sets: node.list("p0-AlphaSets").iter().map(set).collect(),
        two_adjustment_states: node.has("twoPUSCH-PC-AdjustmentStates"),
        delta_mcs: node.has("deltaMCS"),
        sri_mappings: node.list("sri-PUSCH-MappingToAddModList").iter().map(mapping).collect(),
    }
}

pub(super) fn configured_grants(dedicated: &Node, bwp: &UplinkBwp, serving: &Node) -> Result<Vec<ConfiguredGrant>> {
    let mut nodes = dedicated.by_id("configuredGrantConfigToAddModList-r16", "configuredGrantConfigIndex-r16")?;
    if let Some(single) = dedicated.get("configuredGrantConfig").present() {
        single.ensure(nodes.is_empty(), || "give this or the list, not both".into())?;
        nodes.push(single);
    }
    nodes.iter().map(|node| configured_grant(node, bwp, serving)).collect()
}

fn configured_grant(node: &Node, bwp: &UplinkBwp, serving: &Node) -> Result<ConfiguredGrant> {
    let period = node.word("periodicity");
    node.get("periodicity").ensure(!period.ends_with("x12") && period != "sym6", || {
        format!("{period} is for the extended cyclic prefix: use sym2, sym7 or a multiple of 14")
    })?;
    let symbols = node.int::<u32>("periodicity") * if period.ends_with("x14") { 14 } else { 1 };
    let retransmission_timer = node.opt("cg-RetransmissionTimer-r16");
    let offsets = match retransmission_timer {
        Some(_) => ["harq-ProcID-Offset-v1730", "harq-ProcID-Offset-r16"],
        None => ["harq-ProcID-Offset2-v1700", "harq-ProcID-Offset2-r16"],
    };
    // TS 38.212 Table 6.3.2.1.3-1.
    let by_list = serving.has("channelAccessConfig-r16.ul-toDL-COT-SharingED-Threshold-r16")
        || serving.has("semiStaticChannelAccessConfigUE-r17");
    let list_bits = node.list("cg-COT-SharingList-r16").len().next_power_of_two().ilog2() as u8;
    let grant = node.get("rrc-ConfiguredUplinkGrant");
    Ok(ConfiguredGrant {
        index: node.int("configuredGrantConfigIndex-r16"),
        period_symbols: node.opt::<u32>("periodicityExt-r16").map_or(symbols, |slots| 14 * slots),
        harq_processes: node.opt("nrofHARQ-Processes-v1700").unwrap_or(node.int("nrofHARQ-Processes")),
        harq_offset: offsets.iter().find_map(|key| node.opt(key)).unwrap_or(0),
        repetitions: node.int("repK"),
        rv_sequence: match node.word("repK-RV") {
            "s1-0231" => [0, 2, 3, 1],
            "s2-0303" => [0, 3, 0, 3],
            _ => [0; 4],
        },
        hopping: hopping(&grant.get("frequencyHoppingPUSCH-RepTypeB-r16").or(node.get("frequencyHopping"))),
        dmrs: dmrs(&node.get("cg-DMRS-Configuration")),
        mcs_table: mcs_table(node.word("mcs-Table")),
        mcs_table_transform_precoding: mcs_table(node.word("mcs-TableTransformPrecoder")),
        transform_precoding: transform_precoding(node, bwp),
        beta_offsets: beta_offsets(&node.get("uci-OnPUSCH"))?,
        resource_allocation: resource_allocation(node.word("resourceAllocation")),
        rbg_config2: node.has("rbg-Size"),
        closed_loop: node.int("powerControlLoopToUse"),
        p0_alpha_set: node.int("p0-PUSCH-Alpha"),
        retransmission_timer,
        cg_uci_multiplexing: node.has("cg-UCI-Multiplexing-r16"),
        beta_offset_cg_uci: node.opt("betaOffsetCG-UCI-r16"),
        cot_sharing_bits: if by_list { list_bits } else { node.has("cg-COT-SharingOffset-r16").into() },
        slots: node.opt("cg-nrofSlots-r16").unwrap_or(1),
        puschs_in_slot: node.opt("cg-nrofPUSCH-InSlot-r16").unwrap_or(1),
        type1: grant.present().map(|grant| type1_grant(&grant)),
    })
}

fn type1_grant(node: &Node) -> Type1Grant {
    Type1Grant {
        time_offset: node.int("timeDomainOffset"),
        reference_sfn: node.int("timeReferenceSFN-r16"),
        time_allocation: node.opt("timeDomainAllocation-v1710").unwrap_or(node.int("timeDomainAllocation")),
        frequency_allocation: (node.get("frequencyDomainAllocation").bits() as u32).reverse_bits() >> 14,
        antenna_port: node.int("antennaPort"),
        dmrs_sequence_init: node.int("dmrs-SeqInitialization"),
        precoding_and_layers: node.int("precodingAndNumberOfLayers"),
        sri: node.opt("srs-ResourceIndicator"),
        mcs: node.int("mcsAndTBS"),
        hopping_offset: node.opt("frequencyHoppingOffset"),
        repetition_type_b: node.word("pusch-RepTypeIndicator-r16") == "pusch-RepTypeB",
    }
}
