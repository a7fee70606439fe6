//! Asking the peer for samples.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::Duration;

use nrul_core::{Cf32, SampleTime};

use super::library::{Context, Event, Message, Pattern, Setting, Socket};
use super::options::Options;
use super::session::Session;
use crate::antennas::{room, zero_spare};
use crate::burst::zero_corrupt;
use crate::counters::{Counters, Fault};
use crate::error::{Error, Result};
use crate::radio::{Receive, Received};
use crate::timeout::{TICK, Timeout};

/// Far above the 4.9 MB that srsRAN Project sends at most, and the 24.6 MB of srsRAN 4G.
const MAX_BLOCK_BYTES: i64 = 64 << 20;
const SAMPLE_BYTES: usize = size_of::<Cf32>();

/// One life of the peer. The library must not reconnect by itself: samples of two lives could not be told apart.
struct Connection {
    socket: Socket,
    monitor: Socket,
    event: Message,
    asked: bool,
}

impl Connection {
    fn new(context: &Arc<Context>, endpoint: &str, events: &[Event]) -> Result<Self> {
        let connect = || -> io::Result<Self> {
            let socket = context.socket(Pattern::Request, MAX_BLOCK_BYTES)?;
            socket.set(Setting::ReconnectMs, -1)?;
            socket.set(Setting::ReceiveTimeoutMs, TICK.as_millis() as i32)?;
            let monitor = socket.monitor(events)?;
            socket.connect(endpoint)?;
            Ok(Self { socket, monitor, event: context.message(), asked: false })
        };
        connect().map_err(|error| Error::Refused(format!("zmq: cannot connect to {endpoint}: {error}")))
    }

    fn ask(&mut self) {
        self.asked = self.asked || self.socket.send(&[&[0xff]]).is_ok();
    }

    fn next_event(&mut self) -> Option<u16> {
        let number = self.monitor.receive(&mut self.event).then(|| self.event.bytes().first_chunk().copied())?;
        self.monitor.skip_rest(&mut self.event);
        number.map(u16::from_ne_bytes)
    }
}

pub(super) fn await_handshake(context: &Arc<Context>, endpoint: &str, timeout: Duration) -> Result<()> {
    let connect = || Connection::new(context, endpoint, &[Event::Handshake, Event::Closed, Event::Disconnected]);
    let mut connection = connect()?;
    let mut silence = Timeout::new(timeout);
    while !silence.has_expired() {
        thread::sleep(TICK);
        match connection.next_event() {
            Some(event) if event == Event::Handshake as u16 => return Ok(()),
            Some(_) => connection = connect()?,
            None => {}
        }
    }
    Err(Error::Failed(format!("zmq: nobody answered at {endpoint} for {silence}; start the gNB, or check its tx_port")))
}

/// One receive antenna. Its blocks need not be as long as another's.
struct Antenna {
    endpoint: String,
    connection: Connection,
    block: Message,
    /// Samples of the block not yet handed on.
    left: usize,
    /// Whether samples have come over this connection.
    heard: bool,
}

impl Antenna {
    const ENDINGS: [Event; 2] = [Event::Closed, Event::Disconnected];

    fn connect(context: &Arc<Context>, endpoint: &str) -> Result<Self> {
        let connection = Connection::new(context, endpoint, &Self::ENDINGS)?;
        Ok(Self { endpoint: endpoint.into(), connection, block: context.message(), left: 0, heard: false })
    }

    /// Waits a little for the block that was asked for, and says whether it came.
    fn fetch(&mut self) -> Result<bool> {
        if !self.connection.asked {
            thread::sleep(TICK);
            return Ok(false);
        }
        if !self.connection.socket.receive(&mut self.block) {
            return Ok(false);
        }

        let bytes = self.block.bytes().len();
        if !bytes.is_multiple_of(SAMPLE_BYTES) || self.block.has_more() {
            return Err(Error::Failed(format!(
                "zmq: {} sent {bytes} bytes, which is not one block of 8-byte samples; it must send complex floats",
                self.endpoint
            )));
        }
        self.left = bytes / SAMPLE_BYTES;
        self.heard |= self.left > 0;
        self.connection.asked = false;
        self.connection.ask();
        Ok(true)
    }

    /// Fills `out` from the front of what is left.
    fn copy_to(&self, out: &mut [Cf32]) {
        let block = self.block.bytes();
        let bytes = &block[block.len() - self.left * SAMPLE_BYTES..][..size_of_val(out)];
        bytemuck::cast_slice_mut(out).copy_from_slice(bytes);
    }
}

pub(super) struct Downlink {
    context: Arc<Context>,
    antennas: Vec<Antenna>,
    /// Where the peer should ask for the uplink, for messages.
    uplink_endpoint: String,
    now: SampleTime,
    /// Whether the next samples are the first of a peer that has restarted.
    restarted: bool,
    rate_hz: u32,
    silence: Timeout,
    session: Arc<Session>,
    counters: Arc<Counters>,
}

impl Downlink {
    pub fn new(
        context: Arc<Context>,
        options: &Options,
        session: Arc<Session>,
        counters: Arc<Counters>,
        rate_hz: u32,
        timeout: Duration,
    ) -> Result<Self> {
        Ok(Self {
            antennas: options.rx.iter().map(|endpoint| Antenna::connect(&context, endpoint)).collect::<Result<_>>()?,
            context,
            uplink_endpoint: options.tx[0].clone(),
            now: SampleTime(0),
            restarted: false,
            rate_hz,
            silence: Timeout::new(timeout),
            session,
            counters,
        })
    }

    /// Waits a little for a block on each antenna that has run out.
    fn fetch(&mut self) -> Result<()> {
        // A peer may answer on none until all have asked.
        for antenna in &mut self.antennas {
            antenna.connection.ask();
        }
        for antenna in self.antennas.iter_mut().filter(|antenna| antenna.left == 0) {
            if !antenna.fetch()? {
                return self.reconnect_ended();
            }
        }
        Ok(())
    }

    /// Renews the connections that have ended. If the peer has gone, what is left of it on any antenna goes too.
    fn reconnect_ended(&mut self) -> Result<()> {
        let mut peer_gone = false;
        for antenna in &mut self.antennas {
            if antenna.connection.next_event().is_some() {
                peer_gone |= antenna.heard;
                *antenna = Antenna::connect(&self.context, &antenna.endpoint)?;
            }
        }

        if peer_gone {
            self.restarted = self.now > SampleTime(0);
            for antenna in self.antennas.iter_mut().filter(|antenna| antenna.heard) {
                *antenna = Antenna::connect(&self.context, &antenna.endpoint)?;
            }
        }
        Ok(())
    }

    /// The samples that are skipped before the next.
    fn take_gap(&mut self) -> u64 {
        if !std::mem::take(&mut self.restarted) {
            return 0;
        }

        // A new peer counts from zero. A second's jump puts that beyond any uplink already made for the old one.
        self.now += self.rate_hz.into();
        self.session.origin.store(self.now.0, Ordering::Release);
        self.counters.add(Fault::Restart, 1);
        self.rate_hz.into()
    }

    fn silent(&self, antenna: &Antenna) -> Error {
        let remedy = if !antenna.heard {
            "start the gNB, or check its tx_port; one that has lost a UE must be restarted".into()
        } else if !self.session.uplink_requested.load(Ordering::Relaxed) {
            format!("it has never asked for the uplink at {}: check its rx_port", self.uplink_endpoint)
        } else {
            "the gNB is connected but has stopped: see its log, or raise the lead if it waits for the uplink".into()
        };
        Error::Failed(format!("zmq: no samples from {} for {}; {remedy}", antenna.endpoint, self.silence))
    }
}

impl Receive for Downlink {
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received> {
        self.receive_antennas(&mut [buffer])
    }

    fn antennas(&self) -> usize {
        self.antennas.len()
    }

    fn receive_antennas(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<Received> {
        self.fetch()?;
        if let Some(empty) = self.antennas.iter().find(|antenna| antenna.left == 0) {
            return if self.silence.has_expired() { Err(self.silent(empty)) } else { Ok(Received::Nothing) };
        }
        self.silence.reset();

        let len = self.antennas.iter().map(|antenna| antenna.left).fold(room(buffers), usize::min);
        for (antenna, buffer) in self.antennas.iter().zip(&mut *buffers) {
            antenna.copy_to(&mut buffer[..len]);
            zero_corrupt(&mut buffer[..len], &self.counters);
        }
        zero_spare(buffers, self.antennas.len(), len);
        for antenna in &mut self.antennas {
            antenna.left -= len;
        }

        let gap = self.take_gap();
        let start = self.now;
        self.now += len as i64;
        Ok(Received::Samples { start, len, gap })
    }
}
