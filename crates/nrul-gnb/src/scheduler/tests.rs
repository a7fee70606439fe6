//! The UE's clause 9 core against the gNB's model of it, on the same DCIs and without samples.

use std::collections::HashSet;

use nrul::Settings;
use nrul_config::UeConfig;
use nrul_core::{BitCount, Rnti, Slot, UciBits};
use nrul_uci::{Ack, BlockAck, Channel, Decision, DetectedDci, Event, Planner, Rules, SlotPlan};

use super::{Backlog, Broadcast, ExpectedPdu, Load, ScheduledSlot, SlotResources, UeScheduler, UplinkReservations};
use crate::cell::PrimaryCell;
use crate::feedback::{AssignedPdsch, BitMeaning, ExpectedChannel, ExpectedTransmission, FeedbackRules, PdschId};
use crate::log::{BlockResult, Reception, SentDci, UplinkBlock};

/// The groups of a transport block that the UE decodes: a function of the PDSCH, so that both ends can know it.
fn decoded_groups(pdsch: &AssignedPdsch, block: u8) -> u8 {
    let mut rng = fastrand::Rng::with_seed((pdsch.id.0 as u64) << 1 | u64::from(block));
    if rng.bool() { u8::MAX } else { rng.u8(..) & !1 }
}

fn ack(pdsch: &AssignedPdsch) -> Ack {
    Ack([0, 1].map(|block| BlockAck::of_groups(decoded_groups(pdsch, block), pdsch.groups.unwrap_or(1)).unwrap()))
}

/// What a bit should be. What was lost is NACK.
fn value(pdsch: &AssignedPdsch, meaning: BitMeaning) -> bool {
    let blocks = &ack(pdsch).0[..pdsch.blocks.into()];
    match meaning {
        BitMeaning::Ndi(block) => pdsch.ndi[usize::from(block)],
        _ if pdsch.dropped => false,
        BitMeaning::Block(block) => blocks[usize::from(block)].is_ack(),
        BitMeaning::Group { block, group } => decoded_groups(pdsch, block) >> group & 1 == 1,
        BitMeaning::Bundle => blocks.iter().all(|block| block.is_ack()),
    }
}

/// Holds the bits of a decision to what the gNB takes them to mean, and notes the PDSCHs that it has `reported`.
fn check_bits(
    config: &UeConfig,
    expected: &ExpectedTransmission,
    decision: &Decision,
    reported: &mut HashSet<PdschId>,
) {
    let layout = &expected.harq_ack;
    let mut wanted = UciBits::zeros(layout.size.get());
    for place in &layout.places {
        // Type-3 may come before the UE has decoded a PDSCH. Without the NDI, it tells of each only once.
        let may_be_early = place.pdsch.feedback_slot > decision.slot;
        let is_spent = layout.one_shot && !config.harq_ack.one_shot_ndi && reported.contains(&place.pdsch.id);
        let bits = place.first_bit..place.first_bit + place.size().get();
        if may_be_early {
            for position in bits.clone() {
                wanted.set(position, decision.harq_ack.get(position));
            }
        } else if !is_spent {
            for (position, meaning) in place.bits() {
                wanted.set(position, value(&place.pdsch, meaning));
            }
        }
        if !may_be_early || bits.clone().any(|position| decision.harq_ack.get(position)) {
            reported.insert(place.pdsch.id);
        }
    }
    assert_eq!(decision.harq_ack, wanted, "slot {}: {layout:?}", decision.slot);
}

fn describe_expected(expected: &ExpectedTransmission) -> String {
    let ExpectedTransmission { cell, symbols, harq_ack, csi, .. } = expected;
    let channel = match expected.channel {
        ExpectedChannel::Pucch { resource, .. } => format!("pucch {} on {} PRBs", resource.id, resource.prbs),
        ExpectedChannel::Pusch(_) => "pusch".into(),
    };
    format!("cell {cell} {symbols:?} {channel} ack {} csi {}", harq_ack.size, csi.part1())
}

fn describe_sent(decision: &Decision) -> String {
    let Decision { cell, symbols, harq_ack, csi1, .. } = decision;
    let channel = match &decision.channel {
        Channel::Pucch(pucch) => format!("pucch {} on {} PRBs", pucch.resource.id, pucch.resource.prbs),
        Channel::Pusch(_) => "pusch".into(),
    };
    format!("cell {cell} {symbols:?} {channel} ack {} csi {}", harq_ack.count(), csi1.count())
}

fn scheduler(config: &UeConfig, load: Load, seed: u64) -> (PrimaryCell, UeScheduler) {
    let settings = Settings::new(config).unwrap();
    let pcell = PrimaryCell::new(config, settings.rate_hz, settings.downlink_hz).unwrap();
    let carrier = |cell: &nrul_config::Cell| Some((cell.index, settings.uplink_carrier(config, cell).ok()?));
    let carriers: Vec<_> = config.cells.iter().filter_map(carrier).collect();
    let scheduler = UeScheduler::new(pcell.clone(), &carriers, None, FeedbackRules::default(), load, seed).unwrap();
    (pcell, scheduler)
}

/// The DCI as the UE finds it, after a trip through its bits.
fn detected(gnb: &UeScheduler, sent: &SentDci) -> Event {
    let origin = &sent.origin;
    let dci = gnb.codec().decode(origin, &gnb.codec().pack(origin, &sent.dci).unwrap()).unwrap();
    let mut found = DetectedDci::new(origin.slot, origin.search_space, dci);
    found.cell = origin.cell;
    found.cce = sent.candidate.cce;
    found.ack = sent.pdsch.as_ref().map_or(Ack::ALL, ack);
    Event::Dci(found)
}

/// Now and then a block fails, or the feedback does not get through and enhanced Type-2 asks for it again.
fn receive(expected: ExpectedTransmission, pdu: &ExpectedPdu, plan: &SlotPlan, rng: &mut fastrand::Rng) -> Reception {
    let is_this = |decision: &&Decision| describe_sent(decision) == describe_expected(&expected);
    let sent = plan.decisions().iter().find(is_this);
    let block = match pdu {
        ExpectedPdu::Pusch(pusch) if pusch.is_last_of_block => {
            let result = match sent {
                None => BlockResult::Dtx,
                Some(_) if rng.u8(..8) == 0 => BlockResult::CrcError { failed_groups: 1 },
                Some(_) => BlockResult::Decoded(Vec::new()),
            };
            Some(UplinkBlock { cell: expected.cell, harq: pusch.pusch.harq, tbs: BitCount(0), result })
        }
        _ => None,
    };
    let harq_ack = sent.map(|decision| decision.harq_ack).filter(|bits| !bits.is_empty() && rng.u8(..4) > 0);
    Reception { harq_ack, block, ..Reception::nothing(Rnti(0), expected) }
}

/// Runs both ends, and gives the number of codebooks compared, and of those that a DCI was missing from.
fn compare(text: &str, drop_dci: f64, seed: u64) -> (usize, usize) {
    println!("seed {seed}, loss {drop_dci}:\n{text}");
    let config = UeConfig::parse(text).unwrap();
    let (pcell, mut gnb) = scheduler(&config, Load { drop_dci, ..Load::default() }, seed);
    let mut broadcast = Broadcast::new(&pcell);
    let mut reservations = UplinkReservations::default();
    let mut backlog = Backlog::ENDLESS;
    let mut ue = Planner::new(&config, Rules::default()).unwrap();
    for report in &config.pcell().csi.reports {
        let part1 = UciBits::zeros(report.typical_bits.into());
        ue.handle(&Event::Csi { slot: Slot(0), report: report.id, part1, part2: UciBits::EMPTY });
    }

    let mut plan = SlotPlan::default();
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut reported = HashSet::new();
    let mut compared = 0;
    let mut repaired = 0;
    for slot in (0..600).map(Slot) {
        let expected = gnb.expect(slot).unwrap();
        let mut resources = SlotResources::new(slot, &mut reservations);
        let mut scheduled = ScheduledSlot::default();
        broadcast.schedule(&pcell, &mut resources, &mut scheduled);
        let scheduled = gnb.schedule(&mut resources, &mut backlog).unwrap();
        for sent in scheduled.dcis.iter().filter(|sent| !sent.dropped) {
            ue.handle(&detected(&gnb, sent));
        }
        ue.decide(slot, &mut plan);
        let diagnostics = plan.diagnostics();
        assert!(drop_dci > 0.0 || expected.is_recoverable && diagnostics.is_empty(), "slot {slot}: {diagnostics:?}");

        if expected.is_recoverable {
            let wanted: Vec<_> = expected.transmissions.iter().map(|(it, _)| describe_expected(it)).collect();
            let sent: Vec<_> = plan.decisions().iter().map(describe_sent).collect();
            assert_eq!(sent, wanted, "slot {slot}: {diagnostics:?}");
            for ((transmission, _), decision) in expected.transmissions.iter().zip(plan.decisions()) {
                // Type-3 tells of processes, not of DCIs: after a loss a place may hold an older PDSCH's result.
                if drop_dci == 0.0 || !config.harq_ack.one_shot {
                    check_bits(&config, transmission, decision, &mut reported);
                }
                compared += usize::from(!transmission.harq_ack.is_empty());
                repaired += usize::from(transmission.harq_ack.places.iter().any(|place| place.pdsch.dropped));
            }
        }

        let transmissions = expected.transmissions.into_iter();
        let receptions: Vec<_> = transmissions.map(|(it, pdu)| receive(it, &pdu, &plan, &mut rng)).collect();
        gnb.take_results(slot, &receptions);
    }
    (compared, repaired)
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
