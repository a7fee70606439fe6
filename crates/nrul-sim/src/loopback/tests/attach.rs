//! From the search to a connection, and what each fault of the gNB does to that.

use std::time::Duration;

use nrul::Settings;
use nrul_config::UeConfig;
use nrul_gnb::Step;
use nrul_mac::Traffic;

use crate::loopback::{Attach, AttachOutcome, Fault, Loopback, Policy};

const FDD: &str = "band = 3\nbandwidth = 5";
const TDD: &str = "band = 78\nbandwidth = 10";
/// The UE's search takes this long.
const SEARCH_MS: u64 = 170;

struct Run {
    outcome: AttachOutcome,
}

impl Run {
    /// `ms` of a clean link after the search, through 8 us each way. Nothing may be lost where both ends agree that they
    /// are connected.
    fn new(text: &str, ms: u64, faults: &[Fault], traffic: Traffic) -> Self {
        let config = UeConfig::parse(text).unwrap();
        let slots = (SEARCH_MS + ms) << config.pcell().dl_bwp().scs.mu();
        let link = Loopback { slots, policy: Policy::Adaptive, cores: Some(Vec::new()), ..Loopback::default() };
        let mut attach = Attach { delay: Duration::from_micros(8), faults: faults.into(), ..Attach::default() };
        attach.mac.traffic = traffic;
        attach.mac.nas = vec![0x7e, 1, 2, 3, 4];

        let run = Self { outcome: link.connect(&attach, &config, &Settings::new(&config).unwrap(), &mut ()).unwrap() };
        let score = &run.outcome.link.score;
        let is_clean = score.losses() + score.payload_errors() + score.avoidable_mismatches == 0;
        assert!(is_clean && run.outcome.connection.error.is_none(), "{score:?}\n{}", run.story());
        run
    }

    fn story(&self) -> String {
        let details = &self.outcome.link.details;
        let gnb = details.signalling.iter().map(|it| (it.slot, format!("gNB {} {} {}", it.rnti, it.step, it.is_lost)));
        let ue = details.notices.iter().map(|it| (it.slot, format!("UE {}", it.step)));
        let mut lines: Vec<_> = gnb.chain(ue).collect();
        lines.sort_by_key(|(slot, _)| *slot);
        lines.iter().map(|(slot, line)| format!("{slot}: {line}\n")).collect()
    }

    /// The names of the UE's steps, with a space after each.
    fn ue_steps(&self) -> String {
        let names = self.outcome.link.details.notices.iter().map(|notice| notice.step.name());
        names.filter(|name| !["ignored", "random_access"].contains(name)).flat_map(|name| [name, " "]).collect()
    }

    fn assert_ue_steps(&self, wanted: &str) {
        assert_eq!(self.ue_steps().trim_end(), wanted, "\n{}", self.story());
    }

    /// For a UE without an SR resource, which goes on to do random access whenever it has data.
    fn assert_first_ue_steps(&self, wanted: &str) {
        assert!(self.ue_steps().starts_with(wanted), "{}", self.story());
    }

    fn gnb_steps(&self) -> impl Iterator<Item = &Step> {
        self.outcome.link.details.signalling.iter().filter(|it| !it.is_lost).map(|it| &it.step)
    }

    fn timing_commands(&self) -> Vec<u8> {
        let command = |step: &Step| if let Step::TimingAdvance(command) = step { Some(*command) } else { None };
        self.gnb_steps().filter_map(command).collect()
    }

    fn assert_decoded(&self, blocks: u64) {
        assert!(self.outcome.link.score.blocks_decoded >= blocks, "{:?}\n{}", self.outcome.link.score, self.story());
    }
}

const ATTEMPT: &str = "preamble response msg3";
const SETUP: &str = "contention_resolved rrc_setup connected";

#[test]
fn a_ue_attaches_and_fills_the_uplink_in_tdd_and_fdd() {
    // 16 us are 61.4 steps at 30 kHz, and 30.7 at 15 kHz.
    for (text, timing_advance) in [(TDD, 61..=62), (FDD, 30..=31)] {
        let run = Run::new(text, 130, &[], Traffic::Full);
        run.assert_ue_steps(&format!("{ATTEMPT} {SETUP}"));
        let has_advance =
            |step: &Step| matches!(step, Step::Response { timing_advance: it } if timing_advance.contains(it));
        assert!(run.gnb_steps().any(has_advance), "{}", run.story());
        assert!(run.gnb_steps().any(|step| *step == Step::SetupComplete(vec![0x7e, 1, 2, 3, 4])));

        let score = &run.outcome.link.score;
        let peak_mbps = run.outcome.link.peak_mbps;
        assert!(score.harq_ack_bits > 20 && score.csi_reports > 0 && score.scheduling_requests > 0, "{score:?}");
        assert!(run.outcome.connection.uplink_mbps() > 0.3 * peak_mbps, "{score:?}\n{}", run.story());
    }
}

#[test]
fn a_lost_rar_brings_another_preamble() {
    Run::new(FDD, 120, &[Fault::LostRar], Traffic::None)
        .assert_ue_steps(&format!("preamble attempt_failed {ATTEMPT} {SETUP}"));
}

#[test]
fn a_lost_msg3_is_sent_again() {
    Run::new(TDD, 110, &[Fault::LostMsg3], Traffic::None).assert_ue_steps(&format!("{ATTEMPT} msg3 {SETUP}"));
}

#[test]
fn a_lost_msg4_is_sent_again_and_in_the_end_given_up() {
    let run = Run::new(FDD, 180, &[Fault::LostMsg4; 5], Traffic::None);
    run.assert_ue_steps(&format!("{ATTEMPT} attempt_failed {ATTEMPT} {SETUP}"));
    assert_eq!(run.gnb_steps().filter(|step| **step == Step::Setup).count(), 1);
}

#[test]
fn a_ue_that_loses_contention_sends_no_ack_and_tries_again() {
    let run = Run::new(FDD, 130, &[Fault::OtherUe], Traffic::None);
    run.assert_ue_steps(&format!("{ATTEMPT} attempt_failed {ATTEMPT} {SETUP}"));
    assert_eq!(run.gnb_steps().filter(|step| **step == Step::Msg4Ack).count(), 1);
}

#[test]
fn a_rejected_ue_waits() {
    Run::new(FDD, 70, &[Fault::Reject], Traffic::None)
        .assert_ue_steps(&format!("{ATTEMPT} contention_resolved rejected"));
}

#[test]
fn timing_advance_commands_settle() {
    let run = Run::new(FDD, 230, &[Fault::WrongAdvance], Traffic::Full);
    let commands = run.timing_commands();
    let corrections: Vec<_> = commands.iter().filter(|&&command| command != 31).collect();
    // The response has 33 steps, and the round trip 30.5.
    assert!(matches!(corrections[..], [28 | 29]) && commands.last() == Some(&31), "{}", run.story());
}

#[test]
fn an_expired_timer_brings_random_access() {
    let run = Run::new(FDD, 650, &[Fault::NoAdvance], Traffic::Rate(0.2));
    run.assert_first_ue_steps(&format!("{ATTEMPT} {SETUP} time_alignment_expired {ATTEMPT} access_completed"));
    run.assert_decoded(10);

    // The UE's PUCCHs have shared the PRBs of many occasions.
    let preambles = run.gnb_steps().filter(|step| matches!(step, Step::Preamble { .. })).count();
    assert!(preambles <= run.ue_steps().matches("preamble").count(), "{}", run.story());
}

#[test]
fn a_pdcch_order_brings_random_access() {
    let run = Run::new(FDD, 200, &[Fault::Order], Traffic::Full);
    run.assert_ue_steps(&format!("{ATTEMPT} {SETUP} {ATTEMPT} access_completed"));
    run.assert_decoded(70);
}

#[test]
fn failed_srs_bring_random_access() {
    let text = format!("{FDD}\npucch.sr_period = 4");
    let run = Run::new(&text, 190, &[Fault::IgnoreSr], Traffic::Full);
    let steps = format!("{ATTEMPT} contention_resolved rrc_setup sr_failed {ATTEMPT} access_completed connected");
    run.assert_first_ue_steps(&steps);
    run.assert_decoded(10);
}

#[test]
fn a_released_ue_connects_again() {
    let run = Run::new(FDD, 300, &[Fault::Release], Traffic::None);
    run.assert_ue_steps(&format!("{ATTEMPT} {SETUP} released {ATTEMPT} {SETUP}"));
    assert!(run.gnb_steps().any(|step| *step == Step::Forgotten("it acknowledged RRCRelease")), "{}", run.story());
}
