//! The interface that every radio has.

use std::sync::Arc;
use std::time::Duration;

use nrul_core::{Cf32, SampleTime};

use crate::antennas::{room, zero_spare};
use crate::burst::{Burst, MAX_PORTS};
use crate::counters::Counters;
use crate::error::{Error, Result};

/// The rates at which NR carriers have a transform of 2^a or 3 x 2^a points, lowest first.
pub const NR_RATES_HZ: &[u32] = &[
    1_920_000,
    3_840_000,
    5_760_000,
    7_680_000,
    11_520_000,
    15_360_000,
    23_040_000,
    30_720_000,
    46_080_000,
    61_440_000,
    92_160_000,
    122_880_000,
    184_320_000,
    245_760_000,
    368_640_000,
    491_520_000,
    737_280_000,
];

/// A source of downlink samples and a sink of uplink bursts, opened and tuned but not yet streaming.
pub trait Radio: Send {
    /// What was opened.
    fn info(&self) -> &Info;

    /// Starts both streams.
    fn start(self: Box<Self>) -> Result<Halves>;
}

/// A running radio.
pub struct Halves {
    /// The downlink.
    pub receive: Box<dyn Receive>,
    /// The uplink.
    pub transmit: Box<dyn Transmit>,
    /// Faults of both, readable from any thread.
    pub counters: Arc<Counters>,
}

/// The receiving half of a radio.
pub trait Receive: Send {
    /// Fills the front of `buffer` with finite samples, full scale being 1. Waits a tenth of a second at most.
    ///
    /// A peer or device that stays silent through many calls becomes an error that names it.
    /// Of several antennas it gives the first.
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received>;

    /// The receive antennas, from 1 to [`MAX_ANTENNAS`](crate::MAX_ANTENNAS).
    fn antennas(&self) -> usize {
        1
    }

    /// As [`Self::receive`], with one buffer for each antenna. All get the same stretch of time.
    ///
    /// An antenna without a buffer is dropped, and a buffer without an antenna gets zeros.
    fn receive_antennas(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<Received> {
        let room = room(buffers);
        let Some(first) = buffers.first_mut() else { return Ok(Received::Nothing) };
        let received = self.receive(&mut first[..room])?;

        if let Received::Samples { len, .. } = received {
            zero_spare(buffers, 1, len);
        }
        Ok(received)
    }

    /// How long ago the last sample that it gave was taken, where the radio knows. A run's latency includes it.
    fn backlog(&self) -> Duration {
        Duration::ZERO
    }

    /// Moves the receiver to another frequency. Samples from then on follow a gap. Only hardware can.
    fn retune(&mut self, frequency_hz: f64) -> Result<()> {
        let mhz = frequency_hz / 1e6;
        Err(Error::Refused(format!("this radio cannot move to {mhz} MHz; only soapy: radios can be retuned")))
    }
}

/// The outcome of one [`Receive::receive`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Received {
    /// Samples arrived, perhaps fewer than there was room for.
    Samples {
        /// When the first was taken. Time never runs backwards, and need not start at zero.
        start: SampleTime,
        /// How many.
        len: usize,
        /// Samples missing between the previous call's and these: an overflow, or a peer that restarted.
        gap: u64,
    },
    /// Nothing yet: call again.
    Nothing,
    /// The recording is over.
    End,
}

/// The transmitting half of a radio. Calls come in time order.
pub trait Transmit: Send {
    /// Sends a burst whose first sample leaves at `start`.
    ///
    /// If it overlaps what went before by up to 20 us it loses its head, as TS 38.213 4.2 has it for a timing advance.
    /// One that is later than that is dropped and counted.
    fn send(&mut self, start: SampleTime, burst: Burst<'_>) -> Result<Sent>;

    /// Promises that no further burst starts before `time`. An earlier time than was promised before does nothing.
    ///
    /// Files and lock-step links fill up with zeros; hardware is polled for its status. A lock-step peer sends no more
    /// downlink until the uplink has caught up, so call this for every stretch received, with or without sync.
    fn idle_until(&mut self, time: SampleTime) -> Result<()>;

    /// The samples by which the latest burst was ahead of the radio's clock when it was offered, if there is a clock.
    fn latest_lead(&self) -> Option<i64> {
        None
    }

    /// Ends the stream. Files take their names only now: a half that is dropped instead leaves none.
    fn finish(self: Box<Self>) -> Result<()>;
}

/// What became of a burst.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sent {
    /// The radio took it.
    Queued,
    /// It could not be on time, and was dropped and counted as [`Fault::Late`](crate::Fault::Late).
    Late,
    /// The radio only listens.
    Muted,
}

/// What sets the pace of the samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pacing {
    /// The reader: nothing is ever late.
    File,
    /// A peer that waits for one uplink sample for each downlink sample: nothing is ever late.
    LockStep,
    /// A clock that waits for nobody.
    RealTime,
}

/// What a radio is, as opened.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The file, endpoint or device, for messages.
    pub name: String,
    /// What sets the pace.
    pub pacing: Pacing,
    /// Samples in a second, both ways.
    pub rate_hz: u32,
    /// The receive antennas.
    pub antennas: usize,
    /// A burst sent for time t is received over a cable at t plus this. The caller sends that much earlier.
    pub delay_samples: i64,
    /// The gain of a hardware transmitter that is switched on.
    pub tx_gain_db: Option<f64>,
    /// How far below full scale the peer wants the RMS of a full carrier, if the usual level does not suit it.
    pub back_off_db: Option<f32>,
    /// Further facts for people, as label and value.
    pub details: Vec<(&'static str, String)>,
}

impl Info {
    /// A radio with one antenna, no delay and no gain.
    pub fn new(name: impl Into<String>, pacing: Pacing, rate_hz: u32) -> Self {
        Self {
            name: name.into(),
            pacing,
            rate_hz,
            antennas: 1,
            delay_samples: 0,
            tx_gain_db: None,
            back_off_db: None,
            details: Vec::new(),
        }
    }
}

/// What the UE needs of a radio.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Samples in a second.
    pub rate_hz: u32,
    /// The centre of the downlink carrier.
    pub downlink_hz: f64,
    /// The centre of the uplink carrier.
    pub uplink_hz: f64,
    /// The channel bandwidth, for analogue filters. Without it they keep the driver's setting.
    pub bandwidth_hz: Option<f64>,
    /// Transmit antenna ports.
    pub ports: usize,
    /// Whether hardware may radiate. Files and simulated links always take the uplink.
    pub transmit: bool,
}

impl Settings {
    /// One port, and hardware that only listens.
    pub fn new(rate_hz: u32, downlink_hz: f64, uplink_hz: f64) -> Self {
        Self { rate_hz, downlink_hz, uplink_hz, bandwidth_hz: None, ports: 1, transmit: false }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.rate_hz == 0 || !(1..=MAX_PORTS).contains(&self.ports) {
            let Self { rate_hz, ports, .. } = self;
            return Err(Error::Refused(format!("{ports} ports at {rate_hz} Hz: use 1 to {MAX_PORTS}, and a rate")));
        }
        Ok(())
    }
}
