//! From the first preamble to contention resolution (TS 38.321 5.1.2 to 5.1.5).

use std::time::Duration;

use nrul::Command;
use nrul::core::Rnti;
use nrul::dci::RarGrant;
use nrul::l2::mac::RarPdu;
use nrul::pcap::MacPdu;
use nrul::uci::Event;

use super::occasions::OccasionMap;
use crate::layer1::{Layer1, air_time};
use crate::parameters::CommonParameters;
use crate::report::{AccessCause, AttemptFailure, Failure, Step};

/// Format 2. Layer 1 listens for the response that much longer than its window.
const LONGEST_PREAMBLE: Duration = Duration::from_millis(4);
/// A PDSCH's block comes two slots after it, and a timer must not overtake that.
const DECODING_SLOTS: u64 = 3;
/// K2 and the delay of Msg3 (TS 38.214 6.1.2.1.1).
const LATEST_MSG3_SLOTS: u64 = 32 + 6;

/// The fields of a PDCCH order that names its preamble.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Order {
    pub preamble: u8,
    pub ssb: u8,
    pub mask: u8,
}

/// A response to the UE's preamble.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Response {
    pub timing_advance: u16,
    pub is_contention_free: bool,
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    BackingOff,
    AwaitingResponse { preamble: u8, ra_rnti: Rnti, from: Duration, failure: AttemptFailure },
    Contending { tc_rnti: Rnti, transmissions: u8 },
}

/// One procedure. In each slot: the responses and what else has come, and then [`Self::advance`].
#[derive(Clone, Debug)]
pub(crate) struct RandomAccess {
    pub cause: AccessCause,
    parameters: CommonParameters,
    order: Option<Order>,
    phase: Phase,
    phase_ends: Duration,
    /// PREAMBLE_TRANSMISSION_COUNTER, as the preambles so far.
    preambles: u8,
    /// PREAMBLE_POWER_RAMPING_COUNTER.
    ramping: u8,
    ssb: Option<u8>,
    /// PREAMBLE_BACKOFF.
    backoff: Duration,
    furthest: AttemptFailure,
    rng: fastrand::Rng,
}

impl RandomAccess {
    pub fn begin(
        cause: AccessCause,
        order: Option<Order>,
        parameters: CommonParameters,
        rng: fastrand::Rng,
        layer1: &mut Layer1,
    ) -> Self {
        layer1.tell(Step::RandomAccess(cause));
        Self {
            cause,
            parameters,
            order,
            phase: Phase::BackingOff,
            phase_ends: layer1.now(),
            preambles: 0,
            ramping: 1,
            ssb: None,
            backoff: Duration::ZERO,
            furthest: AttemptFailure::NoResponse,
            rng,
        }
    }

    /// The TC-RNTI, from the response until contention is won or lost.
    pub const fn tc_rnti(&self) -> Option<Rnti> {
        match self.phase {
            Phase::Contending { tc_rnti, .. } => Some(tc_rnti),
            _ => None,
        }
    }

    pub const fn has_sent_msg3(&self) -> bool {
        matches!(self.phase, Phase::Contending { transmissions: 1.., .. })
    }

    /// What to say if it were given up now.
    pub const fn failure(&self) -> Failure {
        Failure::RandomAccess { preambles: self.preambles, furthest: self.furthest }
    }

    /// Runs the timers, and sends the next preamble when it is due. The error is a random access problem.
    pub fn advance(&mut self, occasions: &OccasionMap, layer1: &mut Layer1) -> Result<(), Failure> {
        if layer1.now() < self.phase_ends {
            return Ok(());
        }

        match self.phase {
            Phase::BackingOff if self.preambles >= self.parameters.max_preambles => return Err(self.failure()),
            Phase::BackingOff => return self.send_preamble(occasions, layer1),
            Phase::AwaitingResponse { failure, .. } => self.fail_attempt(failure, layer1),
            Phase::Contending { transmissions: 0, .. } => self.fail_attempt(AttemptFailure::Msg3NotSent, layer1),
            Phase::Contending { transmissions: 1, .. } => self.fail_attempt(AttemptFailure::NoResolution, layer1),
            Phase::Contending { transmissions, .. } => {
                self.fail_attempt(AttemptFailure::Msg3Unacknowledged { transmissions }, layer1);
            }
        }
        Ok(())
    }

    /// Takes a block for an RA-RNTI, and gives Layer 1 the grant if it answers the UE's preamble.
    pub fn handle_responses(&mut self, block: &MacPdu<'_>, pdu: &RarPdu<'_>, layer1: &mut Layer1) -> Option<Response> {
        let Phase::AwaitingResponse { preamble, ra_rnti, from, failure } = &mut self.phase else { return None };
        if block.rnti != *ra_rnti || air_time(block.slot, block.scs) < *from {
            return None;
        }

        self.backoff = pdu.backoff();
        let Some(rar) = pdu.responses().find(|rar| rar.preamble == *preamble) else {
            let mut misplaced = pdu.responses().filter_map(|rar| misplacement(*preamble, rar.preamble));
            *failure = misplaced.next().filter(|_| !layer1.is_shared).unwrap_or(*failure);
            return None;
        };

        let tc_rnti = self.order.is_none().then_some(rar.tc_rnti);
        layer1.tell(Step::Response { timing_advance: rar.timing_advance, tc_rnti });
        layer1.command(Command::RandomAccessResponse { slot: block.slot, grant: RarGrant::new(rar.grant)?, tc_rnti });
        self.phase = Phase::Contending { tc_rnti: rar.tc_rnti, transmissions: 0 };
        self.phase_ends = layer1.now() + layer1.slots(LATEST_MSG3_SLOTS);
        Some(Response { timing_advance: rar.timing_advance, is_contention_free: self.order.is_some() })
    }

    /// Each transmission of Msg3 starts `ra-ContentionResolutionTimer` at its `end`.
    pub fn handle_msg3(&mut self, end: Duration, layer1: &mut Layer1) {
        if let Phase::Contending { transmissions, .. } = &mut self.phase {
            *transmissions = transmissions.saturating_add(1);
            layer1.tell(Step::Msg3(*transmissions));
            self.phase_ends = end + self.parameters.contention_resolution + layer1.slots(DECODING_SLOTS);
        }
    }

    /// Backs off for the next preamble, unless that was the last.
    pub fn fail_attempt(&mut self, failure: AttemptFailure, layer1: &mut Layer1) {
        layer1.tell(Step::AttemptFailed(failure));
        if self.tc_rnti().is_some() {
            layer1.event(Event::TemporaryRnti { slot: layer1.start.slot, rnti: None });
        }

        let waits = self.order.is_none() && self.preambles < self.parameters.max_preambles;
        self.furthest = self.furthest.max(failure);
        self.phase = Phase::BackingOff;
        self.phase_ends = layer1.now() + if waits { self.backoff.mul_f32(self.rng.f32()) } else { Duration::ZERO };
    }

    fn send_preamble(&mut self, occasions: &OccasionMap, layer1: &mut Layer1) -> Result<(), Failure> {
        let ssb = self.order.map_or(layer1.start.ssb_index, |order| order.ssb);
        let mask = self.order.map_or(0, |order| order.mask);
        let resource = occasions.next(ssb, mask, layer1.start.undecided, &mut self.rng).ok_or(self.failure())?;
        let index = self.order.map_or_else(|| self.rng.u8(resource.preambles), |order| order.preamble);

        // 5.1.3: the power does not ramp across a change of the beam.
        if self.ssb.replace(ssb) == Some(ssb) {
            self.ramping += 1;
        }
        self.preambles += 1;

        let occasion = resource.occasion;
        let slot = occasion.slot();
        layer1.tell(Step::Preamble { index, ssb, slot, count: self.preambles });
        layer1.command(Command::Preamble { occasion, index, attempt: self.ramping });

        let from = air_time(slot, occasions.scs);
        let window = layer1.slots(u64::from(self.parameters.response_window_slots) + DECODING_SLOTS);
        let failure = AttemptFailure::NoResponse;
        self.phase = Phase::AwaitingResponse { preamble: index, ra_rnti: occasion.ra_rnti(), from, failure };
        self.phase_ends = from + LONGEST_PREAMBLE + window;
        Ok(())
    }
}

/// A delay takes a preamble towards the cyclic shift before its own (TS 38.211 6.3.3.1), and the gNB sees that one.
fn misplacement(sent: u8, answered: u8) -> Option<AttemptFailure> {
    match i16::from(answered) - i16::from(sent) {
        1 => Some(AttemptFailure::PreambleEarly),
        -1 => Some(AttemptFailure::PreambleLate),
        _ => None,
    }
}
