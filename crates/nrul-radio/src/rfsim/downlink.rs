//! Connecting to the server, and reading its blocks as one timeline.

use std::io::{ErrorKind, Read};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::ops::Range;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use crossbeam_channel::Sender;
use nrul_core::{Cf32, SampleTime};

use super::deframer::{Deframer, Piece};
use super::header::{COMMON_BYTES, Header, SAMPLE_BYTES, Version};
use super::options::Options;
use super::session::Session;
use crate::antennas::{room, zero_spare};
use crate::counters::{Counters, Fault};
use crate::error::{Error, Result};
use crate::radio::{Receive, Received};
use crate::timeout::{TICK, Timeout};

const BUFFER_BYTES: usize = 1 << 18;
/// Quiet waits after which a greeting is taken to be complete.
const GREETING_TICKS: u32 = 3;

/// The server's bytes, over as many connections as it takes.
struct Client {
    options: Options,
    addresses: Vec<SocketAddr>,
    stream: Option<TcpStream>,
    /// Known once the greeting is.
    framing: Option<(Version, Deframer)>,
    buffer: Vec<u8>,
    unread: Range<usize>,
    quiet_ticks: u32,
    silence: Timeout,
}

impl Client {
    fn new(options: Options, timeout: Duration) -> Result<Self> {
        let addresses = options.address.to_socket_addrs();
        let addresses = addresses.map_err(|error| Error::Failed(format!("rfsim: {}: {error}", options.address)))?;
        Ok(Self {
            addresses: addresses.collect(),
            options,
            stream: None,
            framing: None,
            buffer: vec![0; BUFFER_BYTES],
            unread: 0..0,
            quiet_ticks: 0,
            silence: Timeout::new(timeout),
        })
    }

    /// The next piece among the bytes at hand.
    fn next(&mut self, out: &mut [&mut [Cf32]]) -> Result<Piece> {
        let bytes = &self.buffer[self.unread.clone()];
        if self.framing.is_none() && !bytes.is_empty() {
            let complete = bytes.len() >= COMMON_BYTES + SAMPLE_BYTES && self.quiet_ticks >= GREETING_TICKS;
            let version =
                self.options.version.or(Version::of_greeting(bytes)).or(complete.then_some(Version::Interleaved));
            self.framing = version.map(|version| (version, Deframer::new(version, self.options.antennas)));
        }
        let Some((version, deframer)) = &mut self.framing else { return Ok(Piece::Incomplete) };
        let (piece, taken) = deframer.next(bytes, out).map_err(|what| {
            Error::Failed(format!(
                "rfsim: {} sent a header with {what}, read as header={version}; if it is an rfsimulator, \
                 set header= to its version: interleaved, beam-map or gains",
                self.options.address
            ))
        })?;
        self.unread.start += taken;
        Ok(piece)
    }

    /// Waits a little for more bytes, or for a connection.
    fn fill(&mut self) {
        let Some(stream) = &mut self.stream else { return self.connect() };
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        match stream.read(&mut self.buffer[self.unread.end..]) {
            Ok(len @ 1..) => {
                self.unread.end += len;
                self.quiet_ticks = 0;
            }
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted) =>
            {
                self.quiet_ticks = self.quiet_ticks.saturating_add(1);
            }
            _ => {
                self.stream = None;
                self.framing = None;
                self.unread = 0..0;
                thread::sleep(TICK);
            }
        }
    }

    fn connect(&mut self) {
        self.stream = self.addresses.iter().find_map(|address| {
            let stream = TcpStream::connect_timeout(address, 5 * TICK).ok()?;
            stream.set_nodelay(true).and(stream.set_read_timeout(Some(TICK))).ok().map(|()| stream)
        });
        if self.stream.is_none() {
            thread::sleep(TICK);
        }
    }

    fn check_timeout(&mut self) -> Result<()> {
        if !self.silence.has_expired() {
            return Ok(());
        }
        let remedy = match self.stream {
            None => "start the gNB with --rfsim, or check the address",
            Some(_) => "it is connected but has stopped: see its log, and check header=",
        };
        Err(Error::Failed(format!("rfsim: no samples from {} for {}; {remedy}", self.options.address, self.silence)))
    }
}

pub(super) fn await_greeting(options: &Options, timeout: Duration) -> Result<(Version, Header)> {
    let mut client = Client::new(options.clone(), timeout)?;
    loop {
        if let (Piece::Header(header), Some((version, _))) = (client.next(&mut [])?, &client.framing) {
            return Ok((*version, header));
        }
        client.check_timeout()?;
        client.fill();
    }
}

pub(super) struct Downlink {
    client: Client,
    announce: Sender<Session>,
    /// The server's time less ours, once it has greeted on this connection.
    offset: Option<i64>,
    now: SampleTime,
    /// Zeros owed before the present block.
    zeros: u64,
    /// Samples skipped before the next that are handed on.
    gap: u64,
    rate_hz: u32,
    counters: Arc<Counters>,
}

impl Downlink {
    pub fn new(
        options: Options,
        announce: Sender<Session>,
        counters: Arc<Counters>,
        rate_hz: u32,
        timeout: Duration,
    ) -> Result<Self> {
        let client = Client::new(options, timeout)?;
        Ok(Self { client, announce, offset: None, now: SampleTime(0), zeros: 0, gap: 0, rate_hz, counters })
    }

    fn skip_a_second(&mut self, fault: Fault) {
        self.gap += u64::from(self.rate_hz);
        self.now += self.rate_hz.into();
        self.counters.add(fault, 1);
    }

    /// Sets our clock against the server's, and tells the uplink.
    fn begin_session(&mut self, server_time: i64) -> Result<()> {
        let (Some(stream), Some((version, _))) = (&self.client.stream, &self.client.framing) else { return Ok(()) };
        let stream = stream.try_clone();
        let stream =
            stream.map_err(|error| Error::Failed(format!("rfsim: {}: {error}", self.client.options.address)))?;
        let offset = server_time - self.now.0;
        self.offset = Some(offset);
        // The uplink may have gone already.
        let _ = self.announce.send(Session { stream, version: *version, origin: self.now, offset });
        Ok(())
    }

    fn place(&mut self, header: &Header) -> Result<()> {
        let keep = match self.offset.map(|offset| header.time - (self.now.0 + offset)) {
            None => {
                if self.now > SampleTime(0) {
                    // Beyond any uplink already made for the old server.
                    self.skip_a_second(Fault::Restart);
                }
                self.begin_session(header.time)?;
                // A greeting only tells the time: the first real block may start at the same instant.
                header.len > 1
            }
            Some(..0) => {
                self.counters.add(Fault::Corrupt, 1);
                false
            }
            Some(ahead) if ahead > self.rate_hz.into() => {
                // Our clock does not follow a leap, whose size the server chooses.
                self.skip_a_second(Fault::Overflow);
                self.begin_session(header.time)?;
                true
            }
            Some(ahead) => {
                self.zeros = ahead as u64;
                true
            }
        };
        if let (false, Some((_, deframer))) = (keep, &mut self.client.framing) {
            deframer.drop_block();
        }
        Ok(())
    }

    /// Hands on what the bytes at hand hold.
    fn drain(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<Option<Received>> {
        let len = loop {
            if self.zeros > 0 {
                let len = self.zeros.min(room(buffers) as u64) as usize;
                zero_spare(buffers, 0, len);
                self.zeros -= len as u64;
                break len;
            }
            match self.client.next(buffers)? {
                Piece::Incomplete => return Ok(None),
                Piece::Header(header) => self.place(&header)?,
                Piece::Samples(len) => break len,
                Piece::Consumed => {}
            }
        };
        self.client.silence.reset();
        let start = self.now;
        self.now += len as i64;
        Ok(Some(Received::Samples { start, len, gap: std::mem::take(&mut self.gap) }))
    }
}

impl Receive for Downlink {
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received> {
        self.receive_antennas(&mut [buffer])
    }

    fn antennas(&self) -> usize {
        self.client.options.antennas
    }

    fn receive_antennas(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<Received> {
        if let Some(received) = self.drain(buffers)? {
            return Ok(received);
        } else if room(buffers) == 0 {
            return Ok(Received::Nothing);
        }
        self.client.fill();
        if self.client.stream.is_none() {
            self.offset = None;
        }
        self.drain(buffers)?.map_or_else(|| self.client.check_timeout().map(|()| Received::Nothing), Ok)
    }
}
