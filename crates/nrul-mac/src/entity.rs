//! The MAC entity: random access, time alignment, and PDUs both ways.

use std::sync::Arc;
use std::time::Duration;

use nrul::config::UeConfig;
use nrul::core::{Rnti, Slot};
use nrul::dci::{DlKind, Field, GrantSource, RntiKind, UlCommand};
use nrul::encode::BlockRequest;
use nrul::l2::mac::{ContentionIdentity, Direction, DownlinkElement, Lcid, PduWriter, RarPdu, SubPdu, SubPdus};
use nrul::l2::{Malformed, Timer};
use nrul::pcap::MacPdu;
use nrul::uci::{Channel, DciMeaning, Event, ResolvedDci};
use nrul::{Command, Error, TimingAdvance, Transmitted};

use crate::layer1::{Layer1, air_time};
use crate::parameters::{CommonParameters, DedicatedParameters};
use crate::random_access::{DelaySearch, OccasionMap, Order, RandomAccess, Response};
use crate::report::{AccessCause, AttemptFailure, Failure, Step};
use crate::uplink::Multiplexer;

/// More than the Msg3 of any usual cell.
const MSG3_BYTES: usize = 256;

/// An SDU of the downlink CCCH, and the slot of its PDSCH.
pub(crate) struct CommonMessage {
    pub slot: Slot,
    pub octets: Vec<u8>,
}

/// In each slot: [`Self::handle_block`] for what was decoded, [`Self::advance`], [`Self::handle_dci`], and then the
/// calls of the uplink.
pub(crate) struct MacEntity {
    pub parameters: CommonParameters,
    pub uplink: Multiplexer,
    /// The one that RRC has not taken yet.
    pub common_message: Option<CommonMessage>,
    occasions: OccasionMap,
    delay_search: DelaySearch,
    c_rnti: Option<Rnti>,
    /// The CCCH SDU of the present set-up, which is 48 bits.
    setup_request: ContentionIdentity,
    access: Option<RandomAccess>,
    /// Empty until the first response of a procedure.
    msg3: Vec<u8>,
    time_alignment: Timer,
    time_alignment_length: Duration,
    /// Whether the timing rests on a response whose contention is still open.
    is_alignment_contended: bool,
    /// Bit l is set once LCID l has been reported as ignored.
    ignored: u64,
    has_reported_malformed: bool,
    rng: fastrand::Rng,
}

impl MacEntity {
    pub fn new(config: Arc<UeConfig>, searches_delay: bool, mut rng: fastrand::Rng) -> Result<Self, Error> {
        let parameters = CommonParameters::read(&config)?;
        let occasions = OccasionMap::new(config, &parameters)?;
        Ok(Self {
            parameters,
            uplink: Multiplexer::new(DedicatedParameters::default(), rng.fork()),
            common_message: None,
            delay_search: DelaySearch::new(occasions.prefix(), searches_delay),
            occasions,
            c_rnti: None,
            setup_request: ContentionIdentity::default(),
            access: None,
            msg3: Vec::with_capacity(MSG3_BYTES),
            time_alignment: Timer::default(),
            time_alignment_length: parameters.time_alignment,
            is_alignment_contended: false,
            ignored: 0,
            has_reported_malformed: false,
            rng,
        })
    }

    pub const fn c_rnti(&self) -> Option<Rnti> {
        self.c_rnti
    }

    /// How the random access that is under way has fared.
    pub fn access_failure(&self) -> Option<Failure> {
        self.access.as_ref().map(RandomAccess::failure)
    }

    /// Begins random access with this CCCH SDU.
    pub fn request_setup(&mut self, request: ContentionIdentity, layer1: &mut Layer1) {
        self.setup_request = request;
        self.begin_access(AccessCause::Setup, None, layer1);
    }

    /// Moves on to another delay if `failure` may come from a wrong one. True while that search is under way.
    pub fn search_delay(&mut self, failure: Failure, layer1: &mut Layer1) -> bool {
        if let Failure::RandomAccess { furthest, .. } = failure
            && let Some(earlier) = self.delay_search.next(furthest)
        {
            layer1.tell(Step::DelayCorrection(earlier));
            layer1.command(Command::DelayCorrection(earlier));
        }
        self.delay_search.is_under_way()
    }

    pub fn configure(&mut self, parameters: DedicatedParameters) {
        self.time_alignment_length = parameters.time_alignment.unwrap_or(self.parameters.time_alignment);
        self.uplink = Multiplexer::new(parameters, self.rng.fork());
    }

    /// 5.12, and the release of all that RRCSetup gave.
    pub fn reset(&mut self, layer1: &mut Layer1) {
        self.configure(DedicatedParameters::default());
        self.common_message = None;
        self.c_rnti = None;
        self.access = None;
        self.time_alignment.stop();
        self.is_alignment_contended = false;

        layer1.event(Event::MacReset { slot: layer1.start.undecided });
        layer1.event(Event::CRnti { slot: layer1.start.slot, rnti: Rnti::NONE });
    }

    /// Runs the timers. The error is a random access problem.
    pub fn advance(&mut self, layer1: &mut Layer1) -> Result<(), Failure> {
        let now = layer1.now();
        self.uplink.advance(layer1);
        if self.time_alignment.take_expiry(now) {
            layer1.tell(Step::TimeAlignmentExpired);
            self.lose_alignment(layer1);
        }
        if let Some(count) = self.uplink.request.take_failure() {
            layer1.tell(Step::RequestsFailed(count));
            layer1.event(Event::PucchRelease { slot: layer1.start.undecided });
            self.uplink.request.release_resource();
        }

        let request = &self.uplink.request;
        let cannot_ask = !request.has_resource() && request.lacks_grant(layer1.start.undecided);
        if self.access.is_none() && self.uplink.wants_grant(now) && cannot_ask {
            self.begin_access(AccessCause::UplinkData, None, layer1);
        }

        // Losing the alignment cancels all that waits to be sent, so it comes before the next preamble.
        self.drop_alignment_of_failed_attempt(layer1);
        let Some(access) = &mut self.access else { return Ok(()) };
        let outcome = access.advance(&self.occasions, layer1);
        self.drop_alignment_of_failed_attempt(layer1);
        outcome
    }

    /// Before this time [`Self::advance`] does nothing that cannot wait, and no SR is positive.
    pub fn deadline(&self) -> Duration {
        if self.access.is_some() || self.common_message.is_some() {
            return Duration::ZERO;
        }
        self.time_alignment.expiry().min(self.uplink.deadline())
    }

    fn drop_alignment_of_failed_attempt(&mut self, layer1: &mut Layer1) {
        if self.access.as_ref().is_some_and(|access| access.tc_rnti().is_none()) {
            self.drop_contended_alignment(layer1);
        }
    }

    pub fn handle_block(&mut self, block: &MacPdu<'_>, layer1: &mut Layer1) {
        let outcome = match block.rnti_kind {
            RntiKind::Ra => self.handle_responses(block, layer1),
            RntiKind::Tc if self.c_rnti.is_none() => self.handle_msg4(block, layer1),
            // Contention with a C-RNTI is not resolved by a block, so this is for another UE.
            RntiKind::Tc if self.c_rnti != Some(block.rnti) => Ok(()),
            _ if self.c_rnti.is_some() => self.demultiplex(block, layer1),
            _ => Ok(()),
        };
        if let Err(malformed) = outcome
            && !std::mem::replace(&mut self.has_reported_malformed, true)
        {
            layer1.tell(Step::Malformed(malformed));
        }
    }

    pub fn handle_dci(&mut self, dci: &ResolvedDci, layer1: &mut Layer1) {
        if !matches!(dci.detected.rnti, RntiKind::C | RntiKind::McsC) || self.c_rnti.is_none() {
            return;
        }

        if self.awaits_resolution() == Some(AccessCause::PdcchOrder) {
            self.complete_access(layer1);
        }
        match &dci.meaning {
            DciMeaning::Uplink(UlCommand::Grant(grant)) => self.uplink.request.handle_grant(grant.slot),
            // 5.1.1 leaves it open whether an order ends the procedure that is under way.
            DciMeaning::Downlink(assignment) if assignment.kind == DlKind::PdcchOrder && self.access.is_none() => {
                let field = |field| dci.detected.dci.or_zero(field) as u8;
                let order = Order {
                    preamble: field(Field::Preamble),
                    ssb: field(Field::SsbIndex),
                    mask: field(Field::PrachMask),
                };
                self.begin_access(AccessCause::PdcchOrder, (order.preamble != 0).then_some(order), layer1);
            }
            _ => {}
        }
    }

    /// False if the grant is skipped.
    pub fn fill_block(&mut self, request: &BlockRequest, block: &mut [u8], layer1: &mut Layer1) -> bool {
        if request.source == GrantSource::RandomAccess && self.access.is_some() {
            self.fill_msg3(request, block, layer1.now());
            return true;
        }

        // 5.1.5: the grant of a new transmission resolves contention.
        if request.source == GrantSource::Dynamic && self.awaits_resolution().is_some() {
            self.complete_access(layer1);
        }
        if request.may_skip && self.uplink.has_nothing() {
            return false;
        }
        self.uplink.assemble(request, None, block, layer1.now());
        true
    }

    pub fn signals_request(&mut self, slot: Slot, resource: u8, layer1: &Layer1) -> bool {
        let time = air_time(slot, self.occasions.scs);
        self.uplink.wants_grant(layer1.now()) && self.uplink.request.signals(resource, slot, time)
    }

    pub fn handle_transmission(&mut self, outcome: &Transmitted<'_>, layer1: &mut Layer1) {
        let Some(decision) = outcome.decision.filter(|_| outcome.transmission.pdu.is_ok()) else { return };
        match (&decision.channel, &mut self.access) {
            (Channel::Pucch(pucch), _) if pucch.sr.iter().any(|bit| bit) => {
                self.uplink.request.handle_transmission(air_time(decision.slot, decision.scs));
            }
            (Channel::Pusch(pusch), Some(access)) if pusch.grant.source == GrantSource::RandomAccess => {
                access.handle_msg3(air_time(decision.slot + 1, decision.scs), layer1);
            }
            _ => {}
        }
    }

    fn begin_access(&mut self, cause: AccessCause, order: Option<Order>, layer1: &mut Layer1) {
        self.msg3.clear();
        self.access = Some(RandomAccess::begin(cause, order, self.parameters, self.rng.fork(), layer1));
    }

    /// The cause of the procedure whose Msg3 had the C-RNTI, and is not answered yet.
    fn awaits_resolution(&self) -> Option<AccessCause> {
        let access = self.access.as_ref().filter(|access| access.has_sent_msg3() && self.c_rnti.is_some());
        access.map(|access| access.cause)
    }

    /// For a UE that keeps its C-RNTI.
    fn complete_access(&mut self, layer1: &mut Layer1) {
        self.access = None;
        self.is_alignment_contended = false;
        layer1.tell(Step::AccessCompleted);
        layer1.event(Event::TemporaryRnti { slot: layer1.start.slot, rnti: None });
    }

    /// Each attempt of a procedure sends the same Msg3 (5.1.4).
    fn fill_msg3(&mut self, request: &BlockRequest, block: &mut [u8], now: Duration) {
        if self.msg3.len() == block.len() {
            return block.copy_from_slice(&self.msg3);
        }

        if self.c_rnti.is_some() {
            self.uplink.assemble(request, self.c_rnti, block, now);
        } else {
            // A grant of under 56 bits leaves only padding, and the attempt then fails.
            let mut writer = PduWriter::new(Direction::Uplink, block);
            let _ = writer.push(Lcid::CCCH_48, &self.setup_request);
            writer.pad();
        }
        self.msg3.clear();
        self.msg3.extend_from_slice(block);
    }

    fn handle_responses(&mut self, block: &MacPdu<'_>, layer1: &mut Layer1) -> Result<(), Malformed> {
        let pdu = RarPdu::read(block.bytes)?;
        let response = self.access.as_mut().and_then(|access| access.handle_responses(block, &pdu, layer1));
        let Some(Response { timing_advance, is_contention_free }) = response else { return Ok(()) };

        self.delay_search.end();

        // 5.2: a UE that is aligned trusts no response that may be another's.
        if is_contention_free || !self.time_alignment.is_running(layer1.now()) {
            self.apply_timing_advance(block.slot, TimingAdvance::Absolute(timing_advance), layer1);
            self.is_alignment_contended = true;
        }
        if is_contention_free {
            self.complete_access(layer1);
        }
        Ok(())
    }

    fn handle_msg4(&mut self, block: &MacPdu<'_>, layer1: &mut Layer1) -> Result<(), Malformed> {
        let Some(access) = self.access.as_mut().filter(|access| access.tc_rnti() == Some(block.rnti)) else {
            return Ok(());
        };
        let ours = Some(DownlinkElement::ContentionResolution(self.setup_request));
        if !SubPdus::new(Direction::Downlink, block.bytes).flatten().any(|it| DownlinkElement::read(&it) == ours) {
            access.fail_attempt(AttemptFailure::LostContention, layer1);
            return Ok(());
        }

        self.access = None;
        self.c_rnti = Some(block.rnti);
        self.is_alignment_contended = false;
        layer1.tell(Step::ContentionResolved(block.rnti));
        layer1.event(Event::CRnti { slot: layer1.start.slot, rnti: block.rnti });
        self.demultiplex(block, layer1)
    }

    fn demultiplex(&mut self, block: &MacPdu<'_>, layer1: &mut Layer1) -> Result<(), Malformed> {
        for sub_pdu in SubPdus::new(Direction::Downlink, block.bytes) {
            self.handle_sub_pdu(&sub_pdu?, block.slot, layer1)?;
        }
        Ok(())
    }

    fn handle_sub_pdu(&mut self, sub_pdu: &SubPdu<'_>, slot: Slot, layer1: &mut Layer1) -> Result<(), Malformed> {
        match (sub_pdu.lcid, DownlinkElement::read(sub_pdu)) {
            (Lcid::CCCH, _) => {
                self.common_message.get_or_insert_with(|| CommonMessage { slot, octets: sub_pdu.content.to_vec() });
            }
            (Lcid::SRB1, _) => self.uplink.srb1.handle_pdu(sub_pdu.content)?,
            (_, Some(DownlinkElement::TimingAdvance { tag: 0, command })) => {
                self.apply_timing_advance(slot, TimingAdvance::Relative(command), layer1);
            }
            (Lcid::PADDING, _) | (_, Some(DownlinkElement::ContentionResolution(_))) => {}
            (lcid, _) if self.ignored >> lcid.get() & 1 == 0 => {
                self.ignored |= 1 << lcid.get();
                layer1.tell(Step::Ignored(lcid.get()));
            }
            _ => {}
        }
        Ok(())
    }

    fn apply_timing_advance(&mut self, slot: Slot, command: TimingAdvance, layer1: &mut Layer1) {
        layer1.event(Event::TimingAdvanceCommand { slot, command });
        self.time_alignment.start(layer1.now(), self.time_alignment_length);
    }

    /// 5.2: the timing of a response does not outlive its contention.
    fn drop_contended_alignment(&mut self, layer1: &mut Layer1) {
        if std::mem::take(&mut self.is_alignment_contended) {
            self.time_alignment.stop();
            self.lose_alignment(layer1);
        }
    }

    fn lose_alignment(&mut self, layer1: &mut Layer1) {
        self.uplink.request.release_resource();
        layer1.event(Event::TimeAlignmentExpiry { slot: layer1.start.undecided });
    }
}
