//! A load for the uplink. There is no data bearer, so it is reported as a buffer and sent as random padding.

use std::str::FromStr;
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

impl Traffic {
    pub(crate) const FORM: &str = "use 0 to 10000 Mbit/s, or full";
}

/// A number of Mbit/s, or `full`.
impl FromStr for Traffic {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.trim().eq_ignore_ascii_case("full") {
            return Ok(Self::Full);
        }
        let mbps = text.trim().parse().ok().filter(|mbps| (0.0..=10_000.0).contains(mbps));
        mbps.map(Self::Rate).ok_or(Self::FORM)
    }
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

    /// When a packet next comes into an empty buffer, if nothing is taken meanwhile.
    pub fn next_first_packet(&self) -> Duration {
        match self.traffic {
            Traffic::Full if self.bytes == 0 => Duration::ZERO,
            Traffic::Rate(mbps) if self.bytes == 0 => {
                let seconds = ((self.packets + 1) * 8 * PACKET_BYTES) as f64 / (mbps * 1e6);
                self.since.saturating_add(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
            }
            _ => Duration::MAX,
        }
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
