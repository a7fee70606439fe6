//! Seeded configurations through a clean loopback, in which nothing may be lost.
//!
//! `NRUL_SWEEP=500..600` chooses the seeds of the long sweep.

use std::ops::Range;

use fastrand::Rng;
use nrul::{AckSource, PayloadSource, Settings, StandIn};
use nrul_config::UeConfig;

use crate::loopback::{Loopback, Outcome};

const DEDICATED: &str = "rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated";
const GROUP: &str = "rrc.cellGroupConfig.physicalCellGroupConfig";
const GROUP_SEARCH_SPACE: &str = "{ searchSpaceId = 3, controlResourceSetId = 1, \
    monitoringSlotPeriodicityAndOffset.sl2 = 0, monitoringSymbolsWithinSlot = '10000000000000', nrofCandidates = { \
    aggregationLevel1 = 'n0', aggregationLevel2 = 'n2', aggregationLevel4 = 'n0', aggregationLevel8 = 'n0', \
    aggregationLevel16 = 'n0' }, searchSpaceType.common.dci-Format2-2 = {} }";
const SECOND_TAG: &str = "[[rrc.cellGroupConfig.sCellToAddModList]]\nsCellIndex = 1\nsCellConfigDedicated.tag-Id = 1\n\
    sCellConfigCommon.n-TimingAdvanceOffset = 'n39936'";
/// The slots in which the gNB schedules, and those in which it winds down.
const BUSY_SLOTS: u64 = 80 + 18;

/// What a run counts. A draft that is refused is drawn again, so a mistake in one of these would only hide it.
const OPTIONS: [&str; 5] = ["Shift7p5khz", "OffsetK0", "OffsetK2", "Format2-2", "tag-Id"];

/// The lines of a configuration that is being drawn.
struct Draft<'a> {
    rng: &'a mut Rng,
    lines: Vec<String>,
}

impl Draft<'_> {
    /// One time in `one_in`, gives `key` one of `values`.
    fn maybe(&mut self, one_in: u8, key: &str, values: &[&str]) {
        if self.rng.u8(..one_in) == 0 {
            let value = self.rng.choice(values).unwrap();
            self.lines.push(format!("{key} = {value}"));
        }
    }

    fn has(&self, text: &str) -> bool {
        self.lines.iter().any(|line| line.contains(text))
    }

    fn carrier(&mut self) {
        let paired = [(3, 15, 5), (3, 15, 10), (28, 15, 10), (66, 15, 5), (7, 30, 10), (5, 30, 15), (3, 60, 15)];
        let unpaired =
            [(78, 30, 10), (78, 30, 10), (78, 30, 20), (41, 30, 15), (41, 15, 10), (78, 15, 10), (78, 60, 20)];
        let is_paired = self.rng.bool();
        let (band, spacing, bandwidth) = self.rng.choice(if is_paired { paired } else { unpaired }).unwrap();
        self.lines.push(format!("band = {band}\nspacing = {spacing}\nbandwidth = {bandwidth}"));
        if !is_paired {
            let patterns = ["\"DDDSU\"", "\"DDSUU\"", "\"DDDDDDDSUU\"", "\"DDDSUDDSUU\"", "\"DSUUU\"", "\"DDDUU\""];
            self.maybe(2, "tdd.pattern", &patterns);
            self.maybe(4, "tdd.downlink_symbols", &["3", "6", "10"]);
            self.maybe(4, "tdd.uplink_symbols", &["2", "4"]);
        }
        self.maybe(4, "ssb.period", &["5", "20"]);
        self.maybe(2, "pci", &["0", "77", "500", "1007"]);
        self.maybe(2, "rnti", &["1", "0x1234", "0xffef"]);
    }

    fn control(&mut self) {
        self.maybe(6, "pdcch.fallback", &["true"]);
        self.maybe(5, "pdcch.candidates", &["[4, 2, 0, 0, 0]", "[0, 0, 2, 0, 0]", "[2, 2, 1, 1, 0]"]);
        self.maybe(
            2,
            "pucch.formats",
            &["[0, 2]", "[1, 3]", "[0, 4]", "[1, 4]", "[0, 2, 3]", "[1, 4, 3]", "[0, 3, 2]"],
        );
        self.maybe(4, "pucch.hopping", &["false"]);
        self.maybe(3, "pucch.sr_period", &["0", "5", "10"]);
        self.maybe(3, "pucch.csi_period", &["0", "5", "10"]);
    }

    fn harq_ack(&mut self) {
        self.maybe(2, "harq.codebook", &["\"type1\"", "\"enhanced-type2\""]);
        self.maybe(4, "harq.one_shot", &["true"]);
        self.maybe(4, "harq.processes", &["4", "8", "12"]);
        self.maybe(4, "harq.k1", &["[7]", "[2, 3, 4, 5, 6]", "[4, 8, 9, 11]"]);
        self.maybe(6, "capabilities", &["[\"mux-HARQ-ACK-withoutPUCCH-onPUSCH\"]"]);
        if self.has("enhanced-type2") {
            self.maybe(2, &format!("{GROUP}.nfi-TotalDAI-Included-r16"), &["true"]);
            self.maybe(2, &format!("{GROUP}.ul-TotalDAI-Included-r16"), &["true"]);
        }
        if self.has("one_shot") {
            self.maybe(2, &format!("{GROUP}.pdsch-HARQ-ACK-OneShotFeedbackNDI-r16"), &["true"]);
            self.maybe(2, &format!("{GROUP}.pdsch-HARQ-ACK-OneShotFeedbackCBG-r16"), &["true"]);
        }
    }

    fn pdsch(&mut self) {
        let key = |field: &str| format!("{DEDICATED}.initialDownlinkBWP.pdsch-Config.setup.{field}");
        let dmrs = [
            "{ dmrs-Type = \"type2\" }",
            "{ dmrs-AdditionalPosition = \"pos0\" }",
            "{ dmrs-AdditionalPosition = \"pos1\", maxLength = \"len2\" }",
            "{ dmrs-AdditionalPosition = \"pos3\", scramblingID0 = 7, scramblingID1 = 900 }",
            "{ phaseTrackingRS.setup = {} }",
        ];
        self.maybe(3, &key("dmrs-DownlinkForPDSCH-MappingTypeA.setup"), &dmrs);
        self.maybe(3, &key("mcs-Table"), &["\"qam256\"", "\"qam64LowSE\""]);
        self.maybe(4, &key("resourceAllocation"), &["\"resourceAllocationType0\"", "\"dynamicSwitch\""]);
        self.maybe(5, &key("vrb-ToPRB-Interleaver"), &["\"n2\"", "\"n4\""]);
        self.maybe(6, &key("maxNrofCodeWordsScheduledByDCI"), &["\"n2\""]);

        let groups = [
            "{ maxCodeBlockGroupsPerTransportBlock = \"n2\", codeBlockGroupFlushIndicator = false }",
            "{ maxCodeBlockGroupsPerTransportBlock = \"n4\", codeBlockGroupFlushIndicator = true }",
        ];
        self.maybe(5, &format!("{DEDICATED}.pdsch-ServingCellConfig.setup.codeBlockGroupTransmission.setup"), &groups);
        if !self.has("codeBlockGroupTransmission") {
            self.maybe(6, &format!("{GROUP}.harq-ACK-SpatialBundlingPUCCH"), &["true"]);
            self.maybe(6, &format!("{GROUP}.harq-ACK-SpatialBundlingPUSCH"), &["true"]);
        }
    }

    fn pusch(&mut self) {
        let key = |field: &str| format!("{DEDICATED}.uplinkConfig.initialUplinkBWP.pusch-Config.setup.{field}");
        self.maybe(4, "pusch.transform_precoding", &["true"]);
        if self.has("transform_precoding") {
            self.maybe(2, &key("tp-pi2BPSK"), &["\"enabled\""]);
        } else {
            self.maybe(3, "pusch.layers", &["2", "2", "4"]);
            self.maybe(5, &key("resourceAllocation"), &["\"resourceAllocationType0\"", "\"dynamicSwitch\""]);
            let dmrs = ["{ dmrs-Type = \"type2\" }", "{ phaseTrackingRS.setup = {} }"];
            self.maybe(5, &key("dmrs-UplinkForPUSCH-MappingTypeA.setup"), &dmrs);
        }
        self.maybe(3, "pusch.mcs_table", &["\"qam256\"", "\"qam64LowSE\""]);
        self.maybe(4, "pusch.dmrs_additional_position", &["0", "1", "3"]);
        self.maybe(6, &key("pusch-AggregationFactor"), &["\"n2\"", "\"n4\""]);
        self.maybe(4, &key("frequencyHopping"), &["\"intraSlot\"", "\"interSlot\""]);
        if self.has("frequencyHopping") {
            self.maybe(1, &key("frequencyHoppingOffsetLists"), &["[6, 12]", "[3, 9]"]);
        }
        self.maybe(6, &key("uci-OnPUSCH.setup.scaling"), &["\"f0p5\"", "\"f0p8\""]);

        let serving_cell = format!("{DEDICATED}.uplinkConfig.pusch-ServingCellConfig.setup");
        let groups = ["{ maxCodeBlockGroupsPerTransportBlock = \"n4\" }"];
        self.maybe(8, &format!("{serving_cell}.codeBlockGroupTransmission.setup"), &groups);
        self.maybe(8, &format!("{serving_cell}.rateMatching"), &["\"limitedBufferRM\""]);
    }

    /// The gNB sends no group-common DCI and activates nothing, but all these bear on what the UE listens for and sends.
    fn options(&mut self) {
        let shift = "rrc.servingCellConfigCommon.uplinkConfigCommon.frequencyInfoUL.frequencyShift7p5khz";
        self.maybe(4, shift, &["true"]);

        let downlink = format!("{DEDICATED}.initialDownlinkBWP");
        let uplink = format!("{DEDICATED}.uplinkConfig.initialUplinkBWP");
        self.maybe(
            5,
            &format!("{downlink}.pdsch-Config.setup.minimumSchedulingOffsetK0-r16.setup"),
            &["[0]", "[0, 2]"],
        );
        self.maybe(5, &format!("{uplink}.pusch-Config.setup.minimumSchedulingOffsetK2-r16.setup"), &["[2]", "[5, 0]"]);
        self.maybe(5, &format!("{GROUP}.sp-CSI-RNTI"), &["0x5001"]);

        self.maybe(5, &format!("{GROUP}.tpc-PUSCH-RNTI"), &["0x5002"]);
        if self.has("tpc-PUSCH-RNTI") {
            self.lines.push(format!("{downlink}.pdcch-Config.setup.tpc-PUSCH.setup.tpc-Index = 3"));
            self.lines.push(format!("{downlink}.pdcch-Config.setup.searchSpacesToAddModList = [{GROUP_SEARCH_SPACE}]"));
        }
    }

    /// SCells have the PCell's spacing, which the gNB needs.
    fn scells(&mut self) {
        let carrier = self.lines[0].clone();
        for _ in 0..self.rng.choice([0, 0, 0, 0, 1, 2]).unwrap() {
            self.lines.push(format!("[[scell]]\n{carrier}"));
            self.maybe(3, "uplink", &["false"]);
        }
        if self.has("[[scell]]") && self.rng.bool() {
            self.lines.push(SECOND_TAG.into());
        }
    }
}

/// The first of a seed's configurations that is legal.
fn configuration(rng: &mut Rng) -> (String, UeConfig) {
    loop {
        let mut draft = Draft { rng, lines: Vec::new() };
        draft.carrier();
        draft.control();
        draft.harq_ack();
        draft.pdsch();
        draft.pusch();
        draft.options();
        draft.scells();
        let text = draft.lines.join("\n");
        if let Ok(config) = UeConfig::parse(&text) {
            return (text, config);
        }
    }
}

fn run(config: &UeConfig, seed: u64) -> Result<Outcome, nrul::Error> {
    let pcell = config.pcell();
    let search_slots = u64::from(2 * pcell.ssb.period_ms).max(20) << pcell.dl_bwp().scs.mu();
    let mut link = Loopback { slots: search_slots + BUSY_SLOTS, seed, cores: Some(Vec::new()), ..Loopback::default() };
    link.antennas = if seed % 4 == 1 { 2 } else { 1 };

    // True ACKs check the downlink. The stand-in's NACKs check the codebooks and the retransmissions.
    let mut settings = Settings::new(config)?;
    settings.decode_pdsch = seed % 2 == 1;
    settings.measure_csi = settings.decode_pdsch;
    let mut host = StandIn::new(AckSource::ErrorRate(0.2), PayloadSource::Seeded, seed);
    link.run(config, &settings, &mut host, &mut ())
}

fn sweep(seeds: Range<u64>) {
    let mut failed = Vec::new();
    let mut idle = Vec::new();
    let mut drawn = OPTIONS.map(|option| (option, 0));
    for seed in seeds.clone() {
        let (text, config) = configuration(&mut Rng::with_seed(seed));
        for (option, count) in &mut drawn {
            *count += usize::from(text.contains(*option));
        }
        let fault = match run(&config, seed) {
            Err(error) => Some(error.to_string()),
            Ok(Outcome { score, summary, .. }) => {
                let mismatches = score.codebook_size_mismatches + score.codebook_channel_mismatches;
                let faults = score.losses() + score.payload_errors() + summary.totals.status.diagnostics;
                if score.blocks_decoded == 0 || score.codebooks == 0 {
                    idle.push(seed);
                }
                (mismatches + faults > 0).then(|| format!("{score:?}\n{:?}", summary.totals.status))
            }
        };
        if let Some(fault) = fault {
            println!("# seed {seed}\n{text}\n# {fault}\n");
            failed.push(seed);
        }
    }
    println!("of {} seeds, these have each option: {drawn:?}", seeds.clone().count());
    assert!(failed.is_empty(), "seeds {failed:?} are not clean");
    // Some configurations leave nothing to schedule in one direction, as when no K1 reaches an uplink slot.
    println!("seeds {idle:?} leave a direction idle");
    assert!(10 * idle.len() <= seeds.count(), "too many seeds leave a direction idle");
}

#[test]
fn a_few_drawn_configurations_are_clean() {
    sweep(0..12);
}

/// TS 38.213 9.1.2.1.
#[test]
fn a_fallback_pdsch_in_the_only_occasion_has_one_bit_despite_code_block_groups() {
    let groups = "rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated.pdsch-ServingCellConfig.setup.\
        codeBlockGroupTransmission.setup = { maxCodeBlockGroupsPerTransportBlock = 'n4', codeBlockGroupFlushIndicator = true }";
    let text = format!("band = 3\nbandwidth = 5\nharq.codebook = 'type1'\nharq.k1 = [7]\n{groups}");
    let score = run(&UeConfig::parse(&text).unwrap(), 0).unwrap().score;
    assert!(score.codebooks > 20 && score.codebook_size_mismatches + score.losses() == 0, "{score:?}");
}

#[test]
#[ignore = "takes many minutes"]
fn two_thousand_drawn_configurations_are_clean() {
    let chosen = std::env::var("NRUL_SWEEP").unwrap_or("0..2000".into());
    let (first, end) = chosen.split_once("..").expect("NRUL_SWEEP is a range, such as 0..2000");
    sweep(first.parse().unwrap()..end.parse().unwrap());
}
