//! A load for the uplink. There is no data bearer, so it is reported as a buffer and sent as random padding.

use std::time::Duration;

/// Traffic at a rate comes in packets of this size.
const PACKET_BYTES: u64 = 1250;
/// What does not fit is dropped. It is above the highest level of a buffer status report.
const BUFFER_BYTES: u64 = 100_000_000;

/// How much the UE has to send.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Traffic {
    /// Nothing but signalling.
    #[default]
    None,
    /// So many Mbit/s.
    Rate(f64),
    /// More than any grant takes.
    Full,
}

#[derive(Clone, Debug, Default)]
pub(super) struct TrafficBuffer {
    traffic: Traffic,
    since: Duration,
    packets: u64,
    bytes: u64,
}

impl TrafficBuffer {
    pub fn new(traffic: Traffic, now: Duration) -> Self {
        Self { traffic, since: now, ..Self::default() }
    }

    pub fn advance(&mut self, now: Duration) {
        let arrived = match self.traffic {
            Traffic::None => 0,
            Traffic::Full => BUFFER_BYTES,
            Traffic::Rate(mbps) => {
                let seconds = now.saturating_sub(self.since).as_secs_f64();
                let packets = (seconds * mbps * 1e6 / (8 * PACKET_BYTES) as f64) as u64;
                packets.saturating_sub(std::mem::replace(&mut self.packets, packets)).saturating_mul(PACKET_BYTES)
            }
        };
        self.bytes = self.bytes.saturating_add(arrived).min(BUFFER_BYTES);
    }

    pub const fn bytes(&self) -> usize {
        self.bytes as usize
    }

    /// Takes as much as `room` holds, and says how much that is.
    pub fn take(&mut self, room: usize) -> usize {
        let taken = self.bytes().min(room);
        self.bytes -= taken as u64;
        taken
    }
}
