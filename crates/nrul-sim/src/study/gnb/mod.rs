//! The gNB of a study. It uses none of `nrul-uci`, and never learns which DCIs were lost.
//!
//! It numbers a script's DCIs, says where it expects HARQ-ACK, and asks again for what it has not heard.

mod codebook;
mod listen;
mod numbering;

use nrul_config::{Codebook, HarqAckConfig, UeConfig};
use nrul_dci::DaiValue;

pub(super) use self::listen::{Carrier, Expected};
use super::scenario::format::UplinkDai;
use super::script::{Script, has_rule};
use super::set::Set;

/// What the gNB is free to choose, and the rules that change what it expects when nothing is lost.
#[derive(Clone, Copy, Debug)]
pub(super) struct Policy {
    harq: HarqAckConfig,
    uplink_dai: UplinkDai,
    /// It notices that a granted PUSCH is absent, and looks for HARQ-ACK where a UE without that grant puts it.
    detects_dtx: bool,
    uci_on_last_pusch: bool,
    other_dai_per_sub_codebook: bool,
    fallback_resets_request: bool,
}

impl Policy {
    pub fn new(config: &UeConfig, uplink_dai: UplinkDai, detects_dtx: bool) -> Self {
        Self {
            harq: config.harq_ack,
            uplink_dai,
            detects_dtx,
            uci_on_last_pusch: has_rule(config, "multi-pusch-uci", "last"),
            other_dai_per_sub_codebook: has_rule(config, "other-group-dai", "per-sub-codebook"),
            fallback_resets_request: has_rule(config, "fallback-dci-group", "reset"),
        }
    }

    fn is_type1(&self) -> bool {
        self.harq.codebook == Codebook::SemiStatic
    }
}

/// A PDSCH group of enhanced Type-2: its assignments since its NFI last changed.
#[derive(Clone, Copy, Debug, Default)]
struct Group {
    members: Set,
    nfi: bool,
}

/// The unicast feedback that a slot is asked for.
#[derive(Clone, Copy, Debug, Default)]
struct Request {
    /// The assignments of each PDSCH group. Without enhanced Type-2 all are in the first.
    groups: [Set; 2],
    /// The group that its DCIs schedule.
    scheduled: usize,
    /// Whether its DCIs ask for the other group too.
    both: bool,
    one_shot: bool,
}

/// The DAI fields of a grant.
#[derive(Clone, Copy, Debug)]
struct UplinkDais {
    /// For Type-1.
    any_unicast: bool,
    /// By sub-codebook, then by PDSCH group. A field of two bits is the first of its pair.
    unicast: [[DaiValue; 2]; 2],
    multicast: DaiValue,
}

impl UplinkDais {
    const NONE: Self = Self { any_unicast: false, unicast: [[DaiValue::FOUR; 2]; 2], multicast: DaiValue::FOUR };
}

/// The state of one trial.
#[derive(Debug)]
pub(super) struct Gnb<'a> {
    script: &'a Script,
    policy: &'a Policy,
    /// What it schedules in this trial, earlier or later.
    assigned: Set,
    puschs: Set,
    /// The assignments that it has sent so far, and of those the ones whose slot has passed.
    sent: Set,
    past: Set,
    /// Those that a codebook has reported on.
    heard: Set,
    groups: [Group; 2],
    next_group: usize,
    /// For each step.
    requests: Vec<Request>,
    /// For each grant.
    dais: Vec<UplinkDais>,
    expected: Vec<Expected>,
}

impl<'a> Gnb<'a> {
    pub fn new(script: &'a Script, policy: &'a Policy) -> Self {
        Self {
            script,
            policy,
            assigned: Set::EMPTY,
            puschs: Set::EMPTY,
            sent: Set::EMPTY,
            past: Set::EMPTY,
            heard: Set::EMPTY,
            groups: Default::default(),
            next_group: 0,
            requests: vec![Request::default(); script.steps.len()],
            dais: vec![UplinkDais::NONE; script.grants.len()],
            expected: Vec::with_capacity(Set::CAPACITY),
        }
    }

    /// Starts a trial in which it sends these assignments and grants.
    pub fn start(&mut self, assigned: Set, granted: Set) {
        let grants = self.script.granted.iter().enumerate().filter(|&(grant, _)| granted.contains(grant));
        self.puschs = grants.fold(Set::EMPTY, |all, (_, &puschs)| all | puschs);
        self.assigned = assigned;
        (self.sent, self.past, self.heard) = Default::default();
        (self.groups, self.next_group) = Default::default();
        self.requests.fill(Request::default());
        self.expected.clear();
    }

    /// The assignments so far that point at a step's slot.
    fn due(&self, step: usize) -> Set {
        self.script.steps[step].due & self.sent
    }

    /// Every PDSCH is new data, and a UE that has seen none reports NDI 0.
    fn ndi(&self, assignment: usize) -> bool {
        (self.assigned & self.script.kin[assignment].process).through(assignment).len() % 2 == 1
    }
}
