//! One UE's connection.

use std::time::Duration;

use nrul::l2::mac::{Direction, DownlinkElement, Lcid, PduWriter, SubPdus, UplinkElement};
use nrul::l2::pdcp;
use nrul::l2::rlc::{AmEntity, AmSettings};
use nrul::l2::rrc::{Channel, Message, Transaction};
use nrul_core::{Rnti, Slot, Tc};

use super::settings::ConnectionSettings;
use super::timing::TimingLoop;
use crate::error::GnbError;
use crate::fault::{Fault, PendingFaults};
use crate::log::Reception;
use crate::scheduler::Backlog;
use crate::step::{Signalling, Step};

/// What an SR, or random access, is taken to ask for until a buffer status report tells more.
const REQUESTED_BYTES: usize = 64;
/// The most bytes of signalling in one PDSCH.
const SIGNALLING_BYTES: usize = 48;
/// The time for `RRCSetupComplete`, and for the acknowledgement of `RRCRelease`.
const SETUP_MS: u64 = 1000;
const RELEASE_MS: u64 = 100;
/// [`Fault::Order`] and [`Fault::Release`] come this long after the UE has entered service.
const FAULT_AFTER_MS: u64 = 40;
/// A UE is silent once this many of its PUSCHs and HARQ-ACKs are missing. Each one that is there halves the count.
const MOST_MISSES: u32 = 24;
/// A silent UE is left this long to come back by itself, and then gets a PDCCH order as often.
const ORDER_PERIOD_MS: u64 = 100;
const MOST_ORDERS: u8 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// It gets grants when it asks, and nothing else.
    AwaitingComplete {
        deadline: Slot,
    },
    InService {
        since: Slot,
    },
    /// It gets no DCI but orders, until it has done random access.
    AwaitingAccess {
        next_order: Slot,
        orders: u8,
    },
    Releasing {
        deadline: Slot,
    },
    Ended,
}

/// In each slot [`advance`](Self::advance) before the UE is scheduled. The `take_` calls bring what was received.
pub(crate) struct Connection {
    rnti: Rnti,
    settings: ConnectionSettings,
    phase: Phase,
    srb1: AmEntity,
    timing: TimingLoop,
    /// When its `timeAlignmentTimer` expires, once a command has started that.
    aligned_until: Option<Slot>,
    misses: u32,
    /// The faults that last until its next random access.
    ignores_requests: bool,
    withholds_timing: bool,
}

impl Connection {
    pub fn new(rnti: Rnti, now: Slot, settings: ConnectionSettings, faults: &mut PendingFaults) -> Self {
        let scs = settings.scs;
        Self {
            rnti,
            settings,
            phase: Phase::AwaitingComplete { deadline: now + (SETUP_MS << scs.mu()) },
            srb1: AmEntity::new(AmSettings::default()),
            timing: TimingLoop::new(scs, settings.time_alignment_ms, now),
            aligned_until: None,
            misses: 0,
            ignores_requests: faults.take(Fault::IgnoreSr),
            withholds_timing: false,
        }
    }

    pub const fn rnti(&self) -> Rnti {
        self.rnti
    }

    pub const fn is_in_service(&self) -> bool {
        matches!(self.phase, Phase::InService { .. })
    }

    /// Whether it is worth a DCI.
    pub const fn is_reachable(&self) -> bool {
        !matches!(self.phase, Phase::AwaitingAccess { .. } | Phase::Ended)
    }

    pub fn has_ended(&self) -> bool {
        self.phase == Phase::Ended
    }

    pub fn needs_order(&self, now: Slot) -> bool {
        matches!(self.phase, Phase::AwaitingAccess { next_order, orders } if now >= next_order && orders < MOST_ORDERS)
    }

    /// An order has been sent.
    pub fn take_order(&mut self, now: Slot) {
        if let Phase::AwaitingAccess { orders, .. } = self.phase {
            self.phase = Phase::AwaitingAccess { next_order: self.after(now, ORDER_PERIOD_MS), orders: orders + 1 };
        }
    }

    /// Runs the timers, and adds to `backlog` what is to be sent.
    pub fn advance(
        &mut self,
        now: Slot,
        backlog: &mut Backlog,
        faults: &mut PendingFaults,
        log: &mut Vec<Signalling>,
    ) -> Result<(), GnbError> {
        self.srb1.advance(Duration::from_micros((1000 * now.0) >> self.settings.scs.mu()));
        if let Some(reason) = self.reason_to_end(now) {
            log.push(Signalling::new(now, self.rnti, Step::Forgotten(reason)));
            self.phase = Phase::Ended;
        }

        if let Phase::InService { since } = self.phase {
            let is_settled = now >= self.after(since, FAULT_AFTER_MS);
            if self.misses >= MOST_MISSES {
                self.phase = Phase::AwaitingAccess { next_order: self.after(now, ORDER_PERIOD_MS), orders: 0 };
            } else if is_settled && faults.take(Fault::Order) {
                self.phase = Phase::AwaitingAccess { next_order: now, orders: 0 };
            } else if is_settled && faults.take(Fault::Release) {
                let release = Message::Release(Transaction(1)).encode().map_err(GnbError::rrc)?;
                self.srb1.send(pdcp::frame(0, &release));
                log.push(Signalling::new(now, self.rnti, Step::Release));
                self.phase = Phase::Releasing { deadline: self.after(now, RELEASE_MS) };
            }
        }

        backlog.has_downlink_data = self.is_in_service();
        if self.is_reachable() && backlog.signalling.is_empty() {
            backlog.signalling = self.signalling(now, faults, log);
        }
        Ok(())
    }

    fn reason_to_end(&self, now: Slot) -> Option<&'static str> {
        match self.phase {
            Phase::AwaitingComplete { deadline } if now >= deadline => Some("RRCSetupComplete did not come"),
            Phase::AwaitingAccess { next_order, orders: MOST_ORDERS } if now >= next_order => {
                Some("it did not answer PDCCH orders")
            }
            Phase::Releasing { .. } if self.srb1.is_acknowledged() => Some("it acknowledged RRCRelease"),
            Phase::Releasing { deadline } if now >= deadline => Some("it did not acknowledge RRCRelease"),
            _ => None,
        }
    }

    /// The subPDUs that are due.
    fn signalling(&mut self, now: Slot, faults: &mut PendingFaults, log: &mut Vec<Signalling>) -> Vec<u8> {
        let mut sub_pdus = [0; SIGNALLING_BYTES];
        let mut writer = PduWriter::new(Direction::Downlink, &mut sub_pdus);
        if self.is_in_service()
            && !self.withholds_timing
            && let Some(command) = self.timing.command(now)
            && (DownlinkElement::TimingAdvance { tag: self.settings.tag, command }).write(&mut writer)
        {
            log.push(Signalling::new(now, self.rnti, Step::TimingAdvance(command)));
            self.restart_alignment_timer(now);
            self.withholds_timing = faults.take(Fault::NoAdvance);
        }
        if self.srb1.fill(&mut writer, Lcid::SRB1, 0) {
            log.push(Signalling::new(now, self.rnti, Step::RlcPdu));
        }

        let len = SIGNALLING_BYTES - writer.room();
        sub_pdus[..len].to_vec()
    }

    /// Takes whether the UE answered in `slot`, and how late its PUSCHs and SRS were.
    pub fn take_measurements(&mut self, slot: Slot, receptions: &[Reception], delays: &[Tc]) {
        for reception in receptions {
            let was_asked_for = reception.expected.pusch().is_some() || !reception.expected.harq_ack.is_empty();
            if reception.is_detected {
                self.misses /= 2;
            } else if was_asked_for {
                self.misses += 1;
            }
        }
        for &delay in delays {
            self.timing.take_delay(slot, delay);
        }
    }

    /// Takes a positive SR.
    pub fn take_request(&self, slot: Slot, backlog: &mut Backlog, log: &mut Vec<Signalling>) {
        if !self.is_in_service() {
            log.push(Signalling::new(slot, self.rnti, Step::SchedulingRequest).lost_if(self.ignores_requests));
        }
        if !self.ignores_requests {
            backlog.uplink_bytes = backlog.uplink_bytes.max(REQUESTED_BYTES);
        }
    }

    /// Takes a MAC PDU. What follows a subPDU that cannot be read is lost, and so is the data of other bearers.
    pub fn take_pdu(&mut self, slot: Slot, pdu: &[u8], backlog: &mut Backlog, log: &mut Vec<Signalling>) {
        for sub_pdu in SubPdus::new(Direction::Uplink, pdu).map_while(Result::ok) {
            if let Some(UplinkElement::BufferStatus(status)) = UplinkElement::read(&sub_pdu) {
                backlog.uplink_bytes = status.total() as usize;
            } else if sub_pdu.lcid == Lcid::SRB1 {
                // RLC discards a PDU that it cannot read (TS 38.322 5.6.1).
                let _ = self.srb1.handle_pdu(sub_pdu.content);
            }
        }

        while let Some(sdu) = self.srb1.next_sdu() {
            let message = pdcp::message(&sdu).ok().map(|octets| Message::decode(Channel::UplinkDedicated, octets));
            if let (Phase::AwaitingComplete { .. }, Some(Ok(Message::SetupComplete { nas, .. }))) =
                (self.phase, message)
            {
                log.push(Signalling::new(slot, self.rnti, Step::SetupComplete(nas)));
                self.phase = Phase::InService { since: slot };
            }
        }
    }

    /// Whether a UE that does random access now has released its SR, CSI and SRS resources.
    ///
    /// It has if its timer has expired. And a UE with an SR resource does not come unasked unless its SRs have failed.
    pub fn has_lost_resources(&self, now: Slot) -> bool {
        let was_ordered = matches!(self.phase, Phase::AwaitingAccess { orders: 1.., .. });
        self.aligned_until.is_some_and(|expiry| now >= expiry) || (self.settings.has_sr_resource && !was_ordered)
    }

    /// Takes a Msg3 with its C-RNTI. A grant for new data resolves the contention (TS 38.321 5.1.5).
    pub fn take_return(&mut self, slot: Slot, msg3: &[u8], backlog: &mut Backlog, log: &mut Vec<Signalling>) {
        if let Phase::AwaitingAccess { .. } = self.phase {
            self.phase = Phase::InService { since: slot };
        }
        self.timing = TimingLoop::new(self.settings.scs, self.settings.time_alignment_ms, slot);
        self.restart_alignment_timer(slot);
        self.misses = 0;
        self.ignores_requests = false;
        self.withholds_timing = false;

        self.take_pdu(slot, msg3, backlog, log);
        backlog.uplink_bytes = backlog.uplink_bytes.max(REQUESTED_BYTES);
    }

    fn restart_alignment_timer(&mut self, now: Slot) {
        self.aligned_until = self.settings.time_alignment_ms.map(|ms| self.after(now, ms));
    }

    fn after(&self, slot: Slot, ms: u64) -> Slot {
        slot + (ms << self.settings.scs.mu())
    }
}
