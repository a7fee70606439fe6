//! When a buffer status report is due (TS 38.321 5.4.5).

use std::time::Duration;

use nrul::l2::Timer;
use nrul::l2::mac::BufferStatus;

use crate::parameters::BsrParameters;

/// The bytes that wait, by falling priority. Both count in SRB1's group, the only one that the gNB knows.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Volume {
    pub signalling: usize,
    pub traffic: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Trigger {
    Periodic,
    Regular,
}

#[derive(Clone, Debug, Default)]
pub(super) struct BufferReporting {
    parameters: BsrParameters,
    known: Volume,
    trigger: Option<Trigger>,
    periodic: Timer,
    retransmission: Timer,
    request_delay: Timer,
}

impl Volume {
    pub const fn total(self) -> usize {
        self.signalling + self.traffic
    }
}

impl BufferReporting {
    pub fn new(parameters: BsrParameters) -> Self {
        Self { parameters, ..Self::default() }
    }

    pub fn advance(&mut self, volume: Volume, now: Duration) {
        let has_first_data = volume.total() > 0 && self.known.total() == 0;
        let has_more_urgent_data = volume.signalling > 0 && self.known.signalling == 0;
        let is_forgotten = self.retransmission.take_expiry(now) && volume.total() > 0;
        self.known = volume;

        if has_first_data || has_more_urgent_data || is_forgotten {
            self.trigger = Some(Trigger::Regular);
            self.request_delay.start(now, self.parameters.request_delay);
        }
        if self.periodic.take_expiry(now) {
            self.trigger = self.trigger.max(Some(Trigger::Periodic));
        }
    }

    pub const fn is_triggered(&self) -> bool {
        self.trigger.is_some()
    }

    /// Whether a report is due that is worth asking for a grant.
    pub fn wants_grant(&self, now: Duration) -> bool {
        self.trigger == Some(Trigger::Regular) && !self.request_delay.is_running(now)
    }

    /// When it will next want a grant, if no data comes.
    pub fn deadline(&self) -> Duration {
        match self.trigger {
            Some(Trigger::Regular) => Duration::ZERO,
            _ => self.retransmission.expiry(),
        }
    }

    pub fn status(&self, volume: Volume) -> BufferStatus {
        BufferStatus::of_group(self.parameters.group, volume.total().try_into().unwrap_or(u32::MAX))
    }

    /// A new PDU has left `volume` behind.
    pub fn handle_pdu(&mut self, volume: Volume, has_report: bool, now: Duration) {
        self.known = volume;
        self.retransmission.start(now, self.parameters.retransmission);
        if has_report {
            self.periodic.start(now, self.parameters.periodic);
        }
        if has_report || volume.total() == 0 {
            self.trigger = None;
        }
    }
}
