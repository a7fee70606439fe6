//! Asking for a grant (TS 38.321 5.4.4).

use std::time::Duration;

use nrul::core::Slot;
use nrul::l2::Timer;

use crate::parameters::SrParameters;

/// The scheduling request of SRB1.
#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    /// None without a PUCCH resource.
    parameters: Option<SrParameters>,
    /// SR_COUNTER.
    count: u32,
    prohibit: Timer,
    /// Whether an occasion came when SR_COUNTER had reached `sr-TransMax`.
    is_exhausted: bool,
    /// The uplink slot after the last that is granted.
    granted_until: Slot,
}

impl Request {
    pub fn new(parameters: Option<SrParameters>) -> Self {
        Self { parameters, ..Self::default() }
    }

    pub const fn has_resource(&self) -> bool {
        self.parameters.is_some()
    }

    pub fn release_resource(&mut self) {
        self.parameters = None;
    }

    pub fn handle_grant(&mut self, slot: Slot) {
        self.granted_until = self.granted_until.max(slot + 1);
    }

    /// Whether no PUSCH is to come from `slot` on.
    pub fn lacks_grant(&self, slot: Slot) -> bool {
        slot >= self.granted_until
    }

    /// Whether a pending request is positive on this occasion.
    pub fn signals(&mut self, resource: u8, slot: Slot, time: Duration) -> bool {
        let Some(parameters) = &self.parameters else { return false };
        if !parameters.resources.contains(&resource) || !self.lacks_grant(slot) || self.prohibit.is_running(time) {
            return false;
        }

        self.is_exhausted = self.count >= parameters.max_transmissions;
        !self.is_exhausted
    }

    /// Only a request that went on air counts.
    pub fn handle_transmission(&mut self, time: Duration) {
        self.count += 1;
        self.prohibit.start(time, self.parameters.as_ref().map_or(Duration::ZERO, |it| it.prohibit));
    }

    /// Once, the requests that were sent in vain.
    pub fn take_failure(&mut self) -> Option<u32> {
        std::mem::take(&mut self.is_exhausted).then_some(self.count)
    }

    pub const fn cancel(&mut self) {
        self.count = 0;
        self.is_exhausted = false;
        self.prohibit.stop();
    }
}
