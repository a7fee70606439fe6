//! The clause 9 core against the gNB's view of the same DCIs, without samples.

use nrul_config::UeConfig;
use nrul_core::Slot;
use nrul_uci::{Ack, BlockAck, Channel, Decision, DetectedDci, Event, Planner, Rules, SlotPlan};

use super::scheduler::{Expected, ExpectedChannel, Load, Reception, Scheduler};
use super::view::{Assignment, Meaning};

/// The groups of a transport block that the UE decodes: a function of the PDSCH, so that both ends can know it.
fn decoded(of: &Assignment, block: u8) -> u8 {
    let mut rng = fastrand::Rng::with_seed(of.slot.0 << 8 | u64::from(of.cell.get()) << 1 | u64::from(block));
    if rng.bool() { u8::MAX } else { rng.u8(..) & !1 }
}

fn ack(of: &Assignment) -> Ack {
    Ack([0, 1].map(|block| BlockAck::of_groups(decoded(of, block), of.groups.unwrap_or(1)).unwrap()))
}

/// What a bit should be: what was lost is NACK.
fn value(meaning: Meaning) -> bool {
    match meaning {
        Meaning::Filler => false,
        Meaning::Ack { of, block, group: Some(group) } => !of.lost && decoded(&of, block) >> group & 1 == 1,
        Meaning::Ack { of, block, group: None } => !of.lost && ack(&of).0[usize::from(block)].is_ack(),
        Meaning::Bundle(of) => !of.lost && ack(&of).0[..of.blocks.into()].iter().all(|block| block.is_ack()),
        Meaning::Ndi { of, block } => of.ndi[usize::from(block)],
    }
}

fn wanted(expected: &Expected, with_bits: bool) -> String {
    let channel = match expected.channel {
        ExpectedChannel::Pucch(control) => format!("pucch {} on {} PRBs", control.resource.id, control.resource.prbs),
        ExpectedChannel::Pusch(granted) => format!("pusch {}", granted.pusch.harq),
    };
    let bits: String =
        expected.harq_ack.iter().map(|&meaning| if with_bits && value(meaning) { '1' } else { '0' }).collect();
    format!("cell {} {:?} {channel} ack {bits} csi {}", expected.cell, expected.symbols, expected.csi)
}

fn sent(decision: &Decision, with_bits: bool) -> String {
    let channel = match &decision.channel {
        Channel::Pucch(pucch) => format!("pucch {} on {} PRBs", pucch.resource.id, pucch.resource.prbs),
        Channel::Pusch(pusch) => format!("pusch {}", pusch.pusch.harq),
    };
    let bits = if with_bits { decision.harq_ack.to_string() } else { "0".repeat(decision.harq_ack.len()) };
    format!("cell {} {:?} {channel} ack {bits} csi {}", decision.cell, decision.symbols, decision.csi1.len())
}

/// Runs both ends, and gives the number of codebooks compared, and of those that a DCI was missing from.
fn compare(text: &str, loss: f64, seed: u64) -> (usize, usize) {
    let config = UeConfig::parse(text).unwrap_or_else(|error| panic!("{text}\n{error}"));
    let mut gnb = Scheduler::new(&config, Default::default(), Load { loss, ..Load::default() }, seed).unwrap();
    let (mut ue, mut plan) = (Planner::new(&config, Rules::default()).unwrap(), SlotPlan::default());
    for report in &config.pcell().csi.reports {
        let part1 = nrul_core::UciBits::zeros(report.typical_bits.into());
        ue.handle(&Event::Csi { slot: Slot(0), report: report.id, part1, part2: Default::default() });
    }
    // Type-3 tells of processes, not of DCIs: after a loss a place may hold an older PDSCH's result.
    let with_bits = loss == 0.0 || !config.harq_ack.one_shot;
    let (mut expected, mut dcis, mut counts, mut rng) =
        (Vec::new(), Vec::new(), (0, 0), fastrand::Rng::with_seed(seed));
    for slot in (0..600).map(Slot) {
        let revealed = gnb.expect(slot, &mut expected);
        gnb.schedule(slot, &mut dcis);
        for scheduled in dcis.iter().filter(|dci| !dci.lost) {
            let (codec, origin) = (gnb.codec(), &scheduled.origin);
            let dci = codec.decode(origin, &codec.pack(origin, &scheduled.dci).unwrap()).unwrap();
            let mut found = DetectedDci::new(slot, origin.search_space, dci);
            (found.cell, found.cce, found.ack) =
                (origin.cell, scheduled.cce, scheduled.assignment.map_or(Ack::ALL, |of| ack(&of)));
            ue.handle(&Event::Dci(found));
        }
        ue.decide(slot, &mut plan);
        if revealed {
            let wanted: Vec<_> = expected.iter().map(|expected| wanted(expected, with_bits)).collect();
            let sent: Vec<_> = plan.decisions().iter().map(|decision| sent(decision, with_bits)).collect();
            assert_eq!(sent, wanted, "slot {slot}, seed {seed}, loss {loss}: {text}\n{:?}", plan.diagnostics());
        }
        assert!(
            loss > 0.0 || revealed && plan.diagnostics().is_empty(),
            "slot {slot}: {text}\n{:?}",
            plan.diagnostics()
        );
        for expected in &expected {
            let lost = |bit: &Meaning| matches!(bit, Meaning::Ack { of, .. } | Meaning::Bundle(of) if of.lost);
            counts.0 += usize::from(revealed && !expected.harq_ack.is_empty());
            counts.1 += usize::from(revealed && expected.harq_ack.iter().any(lost));
            if let ExpectedChannel::Pusch(granted) = expected.channel
                && granted.ends_block
            {
                let reception = if rng.u8(..8) > 0 { Reception::Decoded } else { Reception::Failed };
                gnb.received(
                    expected.cell,
                    granted.pusch.harq,
                    if granted.lost { Reception::Silent } else { reception },
                );
            }
        }
        // Now and then the feedback does not get through, and enhanced Type-2 asks for it again.
        if rng.u8(..4) > 0 {
            gnb.answered(slot);
        }
    }
    counts
}

/// A configuration drawn from the features that shape a codebook.
fn configuration(codebook: &str, rng: &mut fastrand::Rng) -> String {
    const DEDICATED: &str = "rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated";
    let cell = *rng.choice(&["band = 3", "band = 78", "band = 78\ntdd.pattern = \"DDDSU\""]).unwrap();
    let formats = rng.choice(["[1, 2, 3]", "[0, 2, 3]", "[1, 3]", "[1, 4, 3]"]).unwrap();
    let mut lines = vec![cell.to_string(), format!("pucch.formats = {formats}")];
    lines.push(if codebook == "type3" {
        "harq.one_shot = true".into()
    } else {
        format!("harq.codebook = \"{codebook}\"")
    });
    let group = |field: &str| format!("rrc.cellGroupConfig.physicalCellGroupConfig.{field} = true");
    let mut features = vec![
        format!("{DEDICATED}.initialDownlinkBWP.pdsch-Config.setup.maxNrofCodeWordsScheduledByDCI = \"n2\""),
        format!(
            "{DEDICATED}.pdsch-ServingCellConfig.setup.codeBlockGroupTransmission.setup = \
             {{ maxCodeBlockGroupsPerTransportBlock = \"n2\", codeBlockGroupFlushIndicator = false }}"
        ),
        group("harq-ACK-SpatialBundlingPUCCH"),
        group("harq-ACK-SpatialBundlingPUSCH"),
        "capabilities = [\"mux-HARQ-ACK-withoutPUCCH-onPUSCH\"]".into(),
    ];
    match codebook {
        "enhanced-type2" => features.extend(["nfi-TotalDAI-Included-r16", "ul-TotalDAI-Included-r16"].map(group)),
        "type3" => features
            .extend(["pdsch-HARQ-ACK-OneShotFeedbackNDI-r16", "pdsch-HARQ-ACK-OneShotFeedbackCBG-r16"].map(group)),
        _ => features.push(format!(
            "{DEDICATED}.uplinkConfig.initialUplinkBWP.pusch-Config.setup.pusch-AggregationFactor = \"n2\""
        )),
    }
    lines.extend(features.into_iter().filter(|_| rng.u8(..5) < 2));
    if codebook == "type1" && lines.iter().any(|line| line.contains("codeBlockGroup")) {
        lines.retain(|line| !line.contains("SpatialBundling"));
    }
    lines.extend((0..rng.usize(..3)).map(|_| format!("[[scell]]\n{cell}\nuplink = {}", rng.bool())));
    lines.join("\n")
}

fn hold_together(codebook: &str) {
    let mut rng = fastrand::Rng::with_seed(9);
    for seed in 0..10 {
        let text = configuration(codebook, &mut rng);
        let (compared, _) = compare(&text, 0.0, seed);
        let (_, repaired) = compare(&text, 0.15, seed);
        assert!(compared > 20 && repaired > 0, "only {compared} codebooks, {repaired} with a loss: {text}");
    }
}

#[test]
fn type1_agrees_with_the_gnb() {
    hold_together("type1");
}

#[test]
fn type2_agrees_with_the_gnb() {
    hold_together("type2");
}

#[test]
fn enhanced_type2_agrees_with_the_gnb() {
    hold_together("enhanced-type2");
}

#[test]
fn type3_agrees_with_the_gnb() {
    hold_together("type3");
}
