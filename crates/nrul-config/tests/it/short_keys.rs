use nrul_config::{Codebook, Direction, FrequencyHopping, UeConfig};
use nrul_core::{Numerology, PrbRange, Slot, SymbolRange};

use crate::{SERVING, UPLINK, parse};

#[test]
fn every_built_in_reads_back_from_its_json() {
    for name in UeConfig::builtin_names() {
        let mut config = UeConfig::builtin(name).unwrap();
        config.radio.lead_us = Some(1500);
        config.radio.rate_hz = Some(23_040_000);
        assert_eq!(parse(&config.to_json()), config, "{name}");
    }
    assert_eq!(UeConfig::load("n78-enhanced-type2").unwrap().harq_ack.codebook, Codebook::EnhancedDynamic);
}

#[test]
fn carriers_lie_where_the_keys_say() {
    let config = UeConfig::builtin("n3-10mhz").unwrap();
    let cell = config.pcell();
    assert_eq!(cell.downlink.carrier.centre_hz(), Some(1_842_500_000));
    assert_eq!(cell.uplink.as_ref().unwrap().carrier.centre_hz(), Some(1_747_500_000));
    // GSCN 4604: 1535 x 1200 kHz + 50 kHz.
    assert_eq!((cell.ssb.frequency_hz, cell.paired), (Some(1_842_050_000), true));
    assert_eq!(UeConfig::builtin("n78-100mhz").unwrap().pcell().dl_bwp().crbs, PrbRange::new(0, 273));
}

#[test]
fn every_spelling_gives_the_same_ue() {
    let reference = UeConfig::builtin("n78-20mhz").unwrap();
    for text in [
        "band = 'n78'\nfrequency = '3489.42 MHz'\nbandwidth = 20\nspacing = 30\nrnti = '0X4601'",
        "\u{feff}band = 78\r\nfrequency = 3489.42\r\nbandwidth = '20mhz'\r\nrnti = 17921",
        "band = 78\nfrequency = 3489420000\nbandwidth = 20e6\nspacing = 30000\ntdd.pattern = 'dddddd s uuu'",
        "```toml\nband =\u{a0}78\narfcn = '632628'\nrrc.servingCellConfigCommon.dmrs-TypeA-Position = 'POS2 '\n```",
        "band = 'N78'\nfrequency = '3.48942GHz'",
    ] {
        assert_eq!(parse(text), reference, "{text}");
    }
}

#[test]
fn a_band_alone_gives_a_cell_that_holds_its_ssb() {
    for band in [1, 5, 7, 8, 20, 28, 34, 38, 40, 41, 46, 48, 66, 71, 77, 79, 96, 104, 257, 260] {
        let config = parse(&format!("band = {band}"));
        let (cell, carrier) = (config.pcell(), config.pcell().downlink.carrier);
        let room =
            6 * u64::from(carrier.prbs) * u64::from(carrier.scs.hz()) - 120 * u64::from(cell.ssb.scs.unwrap().hz());
        assert!(cell.ssb.frequency_hz.unwrap().abs_diff(carrier.centre_hz().unwrap()) <= room, "n{band}");
        assert_eq!(cell.dl_bwp().pdcch.coreset_zero.is_none(), cell.shared_spectrum || cell.fr2, "n{band}");
    }
}

#[test]
fn default_timings_suit_the_pattern() {
    for pattern in ["DDDDDDSUUU", "DDDSU", "DDDDDDDSUU", "DDDSUDDSUU", "DSUUU", "DDDSUUDDDU", "DU"] {
        let config = parse(&format!("band = 78\ntdd.pattern = '{pattern}'"));
        let bwp = config.pcell().ul_bwp().unwrap();
        let letter = |slot: usize| pattern.as_bytes()[slot % pattern.len()];
        for slot in 40..60 {
            let uplink = config.pcell().allows_uplink(bwp.scs, Slot(slot as u64), SymbolRange::SLOT);
            assert_eq!(uplink, letter(slot) == b'U', "{pattern} {slot}");
            let granted =
                bwp.pusch_common.time_allocations.iter().any(|row| letter(slot - usize::from(row.k2)) == b'D');
            let answered = bwp.pucch.as_ref().unwrap().k1.iter().any(|&k1| letter(slot + k1 as usize) == b'U');
            assert!(if uplink { granted } else { answered }, "{pattern} {slot}");
        }
    }
}

#[test]
fn a_pattern_stretches_to_a_wider_spacing_and_takes_dedicated_slots() {
    let config = parse(&format!(
        "band = 78\ntdd = {{ pattern = 'DDDSU', downlink_symbols = 9, uplink_symbols = 2 }}
        [[{SERVING}.tdd-UL-DL-ConfigurationDedicated.slotSpecificConfigurationsToAddModList]]
        slotIndex = 3\nsymbols.explicit.nrofUplinkSymbols = 3"
    ));
    let at = |symbol| config.pcell().direction(Numerology::Khz60, Slot(17), symbol);
    assert_eq!(
        [3, 4, 7, 8].map(at),
        [Direction::Downlink, Direction::Flexible, Direction::Flexible, Direction::Uplink]
    );
}

#[test]
fn an_overlay_changes_adds_and_removes() {
    let config = parse(&format!(
        "band = 78\n[{UPLINK}]\nsrs-Config = 'absent'
        [{UPLINK}.pusch-Config.setup]\nfrequencyHopping = 'interSlot'\nfrequencyHoppingOffsetLists = [5, 9]
        uci-OnPUSCH.setup.betaOffsets.dynamic = [{{}}, {{ betaOffsetACK-Index2 = 3 }}, {{}}, {{}}]
        [{UPLINK}.pucch-Config.setup]\nschedulingRequestResourceToReleaseList = [1]
        resourceToAddModList = [{{ pucch-ResourceId = 9, format.format2.nrofPRBs = 2 }}]"
    ));
    let bwp = config.pcell().ul_bwp().unwrap();
    let (pucch, pusch) = (bwp.pucch.as_ref().unwrap(), &bwp.pusch.as_ref().unwrap().dci_0_1);
    assert!(bwp.srs.resources.is_empty() && pucch.scheduling_requests.is_empty());
    assert_eq!((pusch.hopping, &pusch.hopping_offsets[..]), (Some(FrequencyHopping::InterSlot), &[5, 9][..]));
    assert_eq!((pusch.uci.beta_offsets.len(), pusch.uci.beta_offsets[1].ack), (4, [11, 3, 11]));
    assert_eq!([8, 9].map(|id| pucch.resource(id).map(|r| (r.starting_prb, r.prbs))), [Some((3, 6)), Some((4, 2))]);
}

#[test]
fn a_configured_grant_is_resolved() {
    let config = parse(&format!(
        "band = 78\n[{UPLINK}.configuredGrantConfig.setup]
        cg-DMRS-Configuration = {{}}\nresourceAllocation = 'resourceAllocationType1'\npowerControlLoopToUse = 'n0'
        p0-PUSCH-Alpha = 0\nnrofHARQ-Processes = 2\nrepK = 'n4'\nrepK-RV = 's2-0303'\nperiodicity = 'sym10x14'
        [{UPLINK}.configuredGrantConfig.setup.rrc-ConfiguredUplinkGrant]
        timeDomainOffset = 8\ntimeDomainAllocation = 1\nfrequencyDomainAllocation = '000000001100011011'
        antennaPort = 0\nprecodingAndNumberOfLayers = 0\nmcsAndTBS = 9\npathlossReferenceIndex = 0"
    ));
    let grant = &config.pcell().ul_bwp().unwrap().configured_grants[0];
    assert_eq!((grant.period_symbols, grant.repetitions, grant.rv_sequence), (140, 4, [0, 3, 0, 3]));
    assert_eq!((grant.type1.unwrap().frequency_allocation, grant.dmrs.additional_position), (0b1100011011, 2));
}

#[test]
fn the_manual_s_examples_load() {
    let manual = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/configuration.md")).unwrap();
    let examples: Vec<&str> = manual.split("```toml\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(examples.len() >= 3);
    examples.into_iter().for_each(|example| drop(parse(example)));
}

#[test]
fn a_pattern_may_end_in_downlink_slots() {
    for letters in ["DDDSUUDDDD", "DDDSUDDDDD", "DDDDSDDDSU", "DDDSUUUUUU"] {
        let config = parse(&format!("band = 78\ntdd.pattern = '{letters}'"));
        assert_eq!(config.pcell().tdd.as_ref().unwrap().letters(), letters);
    }

    let config = parse("band = 78\ntdd.pattern = 'DDDSUUDDDD'");
    let bwp = config.pcell().ul_bwp().unwrap();
    assert_eq!(bwp.pucch.as_ref().unwrap().scheduling_requests[0].periodicity.offset, 4);
    // Slot 15, the second of subframe 7.
    assert_eq!(bwp.rach.unwrap().configuration_index, 158);
}

#[test]
fn code_block_groups_and_repetitions_have_short_keys() {
    let config = parse(
        "band = 3\npdsch = { cbg = 4, repetitions = 2 }\npusch = { cbg = 2, repetitions = 8 }\npucch.repetitions = 4\n\
         scell = [{ band = 1, pdsch.cbg = 8 }]",
    );
    let cell = config.pcell();
    let uplink = cell.ul_bwp().unwrap();
    assert_eq!([cell.downlink.max_cbgs, config.cells[1].downlink.max_cbgs], [Some(4), Some(8)]);
    assert_eq!(cell.uplink.as_ref().unwrap().max_cbgs, Some(2));
    assert_eq!(cell.dl_bwp().pdsch.as_ref().unwrap().aggregation_factor, 2);
    assert_eq!(uplink.pusch.as_ref().unwrap().aggregation_factor, 8);
    let slots: Vec<_> = uplink.pucch.as_ref().unwrap().formats.iter().map(|format| format.slots).collect();
    assert_eq!(slots, [1, 4, 1, 4, 4]);
}

#[test]
fn pusch_rows_give_symbols_repetitions_and_several_puschs() {
    let last_row = |keys: &str| {
        let config = parse(&format!("band = 3\n[pusch]\n{keys}"));
        let format = &config.pcell().ul_bwp().unwrap().pusch.as_ref().unwrap().dci_0_1;
        let row = format.time_allocations.last().unwrap();
        (row.k2, row.puschs.len(), row.puschs[0].symbols, row.puschs[0].repetitions, format.repetition_type_b)
    };
    assert_eq!(last_row("rows = [{ k2 = 2 }, { k2 = 3, start = 9 }]"), (3, 1, SymbolRange::new(9, 5), None, false));
    assert_eq!(last_row("rows = [{ k2 = 2, repetitions = 3 }]"), (2, 1, SymbolRange::SLOT, Some(3), false));
    assert_eq!(last_row("rows = [{ k2 = 1, puschs = 4 }]"), (1, 4, SymbolRange::SLOT, None, false));
    let type_b = "repetition_type = 'b'\nrows = [{ k2 = 2, start = 10, length = 8, repetitions = 2 }]";
    assert_eq!(last_row(type_b), (2, 1, SymbolRange::new(10, 8), Some(2), true));
}

#[test]
fn multicast_has_short_keys() {
    let config = parse("band = 3\nmulticast = { codebook = 'type1', rnti = 0x6000 }");
    let multicast = config.multicast.as_ref().unwrap();
    assert_eq!(multicast.codebook, Some(Codebook::SemiStatic));
    assert!(multicast.g_rntis[0].rnti.0 == 0x6000 && multicast.g_rntis[0].feedback);
    assert!(config.pcell().dl_bwp().pdcch.search_space(3).unwrap().formats.f4_1);
    assert_eq!(parse(&config.to_json()), config);
}

#[test]
fn ssbs_share_prach_occasions_as_the_keys_say() {
    let path = "/servingCellConfigCommon/uplinkConfigCommon/initialUplinkBWP/rach-ConfigCommon/setup";
    for (keys, expected) in [
        ("", "null"),
        ("preambles_per_ssb = 60", r#"{"one":"n60"}"#),
        ("ssbs_per_occasion = 0.25", r#"{"oneFourth":"n64"}"#),
        ("ssbs_per_occasion = 8", r#"{"eight":8}"#),
    ] {
        let tree = crate::tree(&parse(&format!("band = 3\n[prach]\n{keys}")));
        assert_eq!(tree.pointer(path).unwrap()["ssb-perRACH-OccasionAndCB-PreamblesPerSSB"].to_string(), expected);
    }
}

#[test]
fn an_unknown_capability_gets_a_warning() {
    let known = "'mux-HARQ-ACK-withoutPUCCH-onPUSCH-r16'";
    assert!(parse(&format!("band = 3\ncapabilities = [{known}]")).warnings().is_empty());
    let config = parse(&format!("band = 3\ncapabilities = [{known}, 'twoPUCCH-Group']"));
    assert!(config.warnings()[0].starts_with("unknown capability \"twoPUCCH-Group\": ignored"));
}
