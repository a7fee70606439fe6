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
use crate::burst::zero_corrupt;
use crate::timeout::{TICK, Timeout};
use crate::{Counters, Error, Fault, Receive, Received, Result};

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
    let (mut connection, mut silence) = (connect()?, Timeout::new(timeout));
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

pub(super) struct Downlink {
    context: Arc<Context>,
    options: Options,
    connection: Connection,
    block: Message,
    /// Samples of the block not yet handed on.
    left: usize,
    now: SampleTime,
    /// Whether samples have come over this connection.
    heard: bool,
    rate_hz: u32,
    silence: Timeout,
    session: Arc<Session>,
    counters: Arc<Counters>,
}

impl Downlink {
    const ENDINGS: [Event; 2] = [Event::Closed, Event::Disconnected];

    pub fn new(
        context: Arc<Context>,
        options: &Options,
        session: Arc<Session>,
        counters: Arc<Counters>,
        rate_hz: u32,
        timeout: Duration,
    ) -> Result<Self> {
        Ok(Self {
            connection: Connection::new(&context, &options.rx, &Self::ENDINGS)?,
            block: context.message(),
            context,
            options: options.clone(),
            left: 0,
            now: SampleTime(0),
            heard: false,
            rate_hz,
            silence: Timeout::new(timeout),
            session,
            counters,
        })
    }

    /// Waits a little for the next block.
    fn fetch(&mut self) -> Result<()> {
        self.connection.ask();
        if !self.connection.asked {
            thread::sleep(TICK);
        } else if self.connection.socket.receive(&mut self.block) {
            let bytes = self.block.bytes().len();
            if !bytes.is_multiple_of(SAMPLE_BYTES) || self.block.has_more() {
                return Err(Error::Failed(format!(
                    "zmq: {} sent {bytes} bytes, which is not one block of 8-byte samples; it must send complex floats",
                    self.options.rx
                )));
            }
            self.left = bytes / SAMPLE_BYTES;
            self.connection.asked = false;
            self.connection.ask();
            return Ok(());
        }
        if self.connection.next_event().is_some() {
            self.connection = Connection::new(&self.context, &self.options.rx, &Self::ENDINGS)?;
            self.heard = false;
        }
        Ok(())
    }

    fn silent(&self) -> Error {
        let (Options { rx, tx }, silence) = (&self.options, &self.silence);
        let remedy = if !self.heard {
            "start the gNB, or check its tx_port; one that has lost a UE must be restarted".into()
        } else if !self.session.uplink_requested.load(Ordering::Relaxed) {
            format!("it has never asked for the uplink at {}: check its rx_port", tx[0])
        } else {
            "the gNB is connected but has stopped: see its log, or raise the lead if it waits for the uplink".into()
        };
        Error::Failed(format!("zmq: no samples from {rx} for {silence}; {remedy}"))
    }
}

impl Receive for Downlink {
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received> {
        if self.left == 0 {
            self.fetch()?;
        }
        if self.left == 0 {
            return if self.silence.has_expired() { Err(self.silent()) } else { Ok(Received::Nothing) };
        }
        self.silence.reset();
        let mut gap = 0;
        if !std::mem::replace(&mut self.heard, true) && self.now > SampleTime(0) {
            // A new peer counts from zero. A second's jump puts that beyond any uplink already made for the old one.
            gap = self.rate_hz.into();
            self.now += gap as i64;
            self.session.origin.store(self.now.0, Ordering::Release);
            self.counters.add(Fault::Restart, 1);
        }
        let (start, len, block) = (self.now, self.left.min(buffer.len()), self.block.bytes());
        let bytes = &block[block.len() - self.left * SAMPLE_BYTES..][..len * SAMPLE_BYTES];
        bytemuck::cast_slice_mut(&mut buffer[..len]).copy_from_slice(bytes);
        zero_corrupt(&mut buffer[..len], &self.counters);
        self.left -= len;
        self.now += len as i64;
        Ok(Received::Samples { start, len, gap })
    }
}
