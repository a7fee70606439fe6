//! Many UEs against the built-in gNB.

use std::collections::{HashMap, HashSet};

use nrul::pipeline::Observer;
use nrul::uci::Channel;
use nrul::{Record, Settings, UeId};
use nrul_config::{PucchFormat, UeConfig};
use nrul_core::Slot;
use nrul_mac::{AttemptFailure, ConnectObserver, Notice, Scenario, Traffic};

use crate::loopback::{Attach, AttachOutcome, Fault, Loopback, Policy};

fn link(slots: u64) -> Loopback {
    Loopback { slots, policy: Policy::Adaptive, cores: Some(Vec::new()), ..Loopback::default() }
}

#[derive(Default)]
struct Seen {
    /// The cyclic shift and the cover code of each PUCCH of format 1, by slot and PRB.
    format_1: HashMap<(Slot, u16), Vec<(u8, u8)>>,
    steps: Vec<(UeId, nrul_mac::Step)>,
}

impl Observer for Seen {
    fn ue_record(&mut self, _: UeId, record: &Record) -> Result<(), String> {
        if let Record::Sent { decision, .. } = record
            && let Channel::Pucch(pucch) = &decision.channel
            && let PucchFormat::F1 { cyclic_shift, occ } = pucch.resource.format
        {
            self.format_1.entry((decision.slot, pucch.resource.starting_prb)).or_default().push((cyclic_shift, occ));
        }
        Ok(())
    }
}

impl ConnectObserver for Seen {
    fn ue_notice(&mut self, ue: UeId, notice: &Notice) -> Result<(), String> {
        self.steps.push((ue, notice.step.clone()));
        Ok(())
    }
}

fn attach(scenario: &str, slots: u64, faults: &[Fault]) -> (AttachOutcome, Seen) {
    let config = UeConfig::parse("band = 3\nbandwidth = 5").unwrap();
    let mut attach =
        Attach { scenario: Some(Scenario::parse(scenario).unwrap()), faults: faults.into(), ..Attach::default() };
    attach.mac.traffic = Traffic::Rate(0.3);
    let mut seen = Seen::default();
    let outcome = link(slots).connect(&attach, &config, &Settings::new(&config).unwrap(), &mut seen).unwrap();
    assert!(outcome.connection.error.is_none(), "{:?}", outcome.connection.error);
    (outcome, seen)
}

#[test]
fn all_are_served_and_their_pucchs_share_a_prb() {
    let config = UeConfig::parse("band = 78").unwrap();
    let mut seen = Seen::default();
    let outcome = link(160).run_many(24, &config, &Settings::new(&config).unwrap(), &mut seen).unwrap();

    let score = &outcome.link.score;
    let status = &outcome.link.summary.totals.status;
    let mismatches = score.codebook_size_mismatches + score.codebook_channel_mismatches;
    assert_eq!([score.losses(), score.payload_errors(), mismatches, status.diagnostics], [0; 4], "{score:?}");
    assert_eq!(score.harq_ack_bits, status.harq_ack_bits);
    assert!(outcome.ues.iter().all(|ue| ue.status.pusch > 1 && ue.status.harq_ack_bits > 1), "{:?}", outcome.ues);

    let differ = |of: fn(&(u8, u8)) -> u8| {
        seen.format_1.values().any(|shared| shared.iter().map(of).collect::<HashSet<_>>().len() > 1)
    };
    assert!(differ(|&(shift, _)| shift) && differ(|&(_, cover)| cover), "{:?}", seen.format_1);
}

#[test]
fn ues_that_arrive_together_collide_and_all_get_in_at_their_distances() {
    let scenario = "[[group]]\nues = 9\nspread_s = 0\ndistance_m = [0, 1600]";
    let (outcome, seen) = attach(scenario, 560, &[]);
    let mut first_preambles = HashSet::new();
    let has_collision = seen.steps.iter().any(|(_, step)| match *step {
        nrul_mac::Step::Preamble { index, slot, .. } => !first_preambles.insert((slot, index)),
        _ => false,
    });
    assert!(has_collision, "no two chose one preamble: {:?}", seen.steps);
    assert_eq!([outcome.link.score.losses(), outcome.link.score.payload_errors()], [0, 0], "{:?}", outcome.link.score);

    let ues = &outcome.connection.ues;
    assert_eq!(ues.iter().filter_map(|ue| ue.rnti).collect::<HashSet<_>>().len(), 9, "{ues:?}");
    for (place, ue) in ues.iter().enumerate() {
        let round_trip_us = 2.0 * 200.0 * place as f64 / 299.79;
        // One step of T_A is 0.52 us.
        assert!((ue.status.timing.n_ta.samples(1_000_000) - round_trip_us).abs() < 0.53, "{ue:?}");
    }
    assert!(!seen.steps.iter().any(|(_, step)| *step == nrul_mac::Step::AttemptFailed(AttemptFailure::PreambleLate)));
}

#[test]
fn a_ue_that_is_rejected_released_or_switched_off_costs_the_others_nothing() {
    let scenario = "[[group]]\nues = 4\nspread_s = 0.08\n[[group]]\nues = 1\nstay_s = 0.12\naway_s = 0.02";
    let (outcome, seen) = attach(scenario, 560, &[Fault::Reject, Fault::Release]);
    let who = |name| seen.steps.iter().find(|(_, step)| step.name() == name).map(|(ue, _)| ue.0);
    assert_eq!([who("rejected"), who("released"), who("left")], [Some(0), Some(1), Some(4)]);

    let ues = &outcome.connection.ues;
    assert_eq!(ues.iter().map(|ue| ue.connections).collect::<Vec<_>>(), [0, 2, 1, 1, 2]);
    for ue in &ues[2..4] {
        assert_eq!([ue.status.retransmissions, ue.status.pdsch_errors], [0, 0], "{ue:?}");
        assert!(ue.uplink_mbps() > 0.25, "{ue:?}");
    }
}

#[test]
fn a_groups_losses_are_its_own() {
    let scenario = "[[group]]\nues = 1\n[[group]]\nues = 1\nlost_dcis = 0.2\n[[group]]\nues = 1\nlost_pdschs = 0.3";
    let (outcome, _) = attach(scenario, 460, &[]);
    let [clean, deaf, faded] = [0, 1, 2].map(|ue| outcome.connection.ues[ue].status);
    let share = |part: u64, whole: u64| part as f64 / whole as f64;

    assert_eq!([clean.dcis_lost, clean.pdsch_errors, faded.dcis_lost], [0; 3]);
    assert!((0.1..0.3).contains(&share(deaf.dcis_lost, deaf.dcis + deaf.dcis_lost)), "{deaf:?}");
    // Without the first transmission, a second with another redundancy version may fail too.
    assert!((0.25..0.6).contains(&share(faded.pdsch_errors, faded.pdsch)), "{faded:?}");
    let score = &outcome.link.score;
    assert!(
        score.codebook_size_mismatches > 0 && score.avoidable_mismatches + score.payload_errors() == 0,
        "{score:?}"
    );
}
