//! Answering the peer's requests for samples. Each port has a thread for it, so that the peer is served while the
//! caller is busy or waits for the downlink.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use nrul_core::{Cf32, SampleTime};

use super::library::{Context, Message, Pattern, Setting, Socket};
use super::session::Session;
use crate::continuous::{CHUNK, Sink};
use crate::error::{Error, Result};
use crate::timeout::TICK;

/// Buffers that circle between the caller and a port's thread.
const BUFFERS: usize = 128;
/// Stretches that may wait for the peer.
const QUEUE: usize = 1024;
/// Samples in one answer, well below the 614400 that srsRAN Project has room for.
const MAX_REPLY: usize = 8 * CHUNK;
const MAX_REQUEST_BYTES: i64 = 1024;

/// A piece of one port's stream.
struct Stretch {
    start: SampleTime,
    end: SampleTime,
    /// The samples that lead up to `end`; none for silence.
    samples: Option<Vec<Cf32>>,
}

struct Port {
    endpoint: String,
    queue: Sender<Stretch>,
    spare: Receiver<Vec<Cf32>>,
    server: JoinHandle<()>,
}

pub(super) struct Uplink {
    ports: Vec<Port>,
    closing: Arc<AtomicBool>,
    timeout: Duration,
}

impl Uplink {
    pub fn bind(
        context: &Arc<Context>,
        endpoints: &[String],
        session: &Arc<Session>,
        timeout: Duration,
    ) -> Result<Self> {
        let mut uplink = Self { ports: Vec::new(), closing: Arc::default(), timeout };
        for endpoint in endpoints {
            let port = uplink.serve(context, endpoint, session).map_err(|error| {
                Error::Failed(format!("zmq: cannot listen on {endpoint}: {error}; tx= must be a free local address"))
            })?;
            uplink.ports.push(port);
        }
        Ok(uplink)
    }

    fn serve(&self, context: &Arc<Context>, endpoint: &str, session: &Arc<Session>) -> io::Result<Port> {
        // To its peer a ROUTER is a REP socket, but it tells who is asking, and so shows a restart.
        let socket = context.socket(Pattern::Router, MAX_REQUEST_BYTES)?;
        socket.set(Setting::RouterMandatory, 1)?;
        socket.set(Setting::ReceiveTimeoutMs, TICK.as_millis() as i32)?;
        socket.set(Setting::LingerMs, TICK.as_millis() as i32)?;
        socket.bind(endpoint)?;
        let (queue, stretches) = bounded(QUEUE);
        let (emptied, spare) = bounded(BUFFERS);
        for _ in 0..BUFFERS {
            emptied.send(Vec::with_capacity(CHUNK)).map_err(io::Error::other)?;
        }
        let server = Server {
            socket,
            frame: context.message(),
            stretches,
            emptied,
            current: None,
            reply: Vec::with_capacity(MAX_REPLY),
            origin: SampleTime(0),
            asker: PeerId::with_capacity(256),
            peer: PeerId::with_capacity(256),
            former_peer: PeerId::with_capacity(256),
            session: session.clone(),
            closing: self.closing.clone(),
        };
        let server = thread::Builder::new().name("nrul-zmq".into()).spawn(move || server.run())?;
        Ok(Port { endpoint: endpoint.into(), queue, spare, server })
    }

    fn unread(&self, port: &Port) -> Error {
        let endpoint = &port.endpoint;
        let seconds = self.timeout.as_secs_f64();
        Error::Failed(format!("zmq: nobody took the uplink from {endpoint} for {seconds} s; check the gNB's rx_port"))
    }
}

impl Sink for Uplink {
    fn write(&mut self, start: SampleTime, ports: &[&[Cf32]]) -> Result<()> {
        for (port, samples) in self.ports.iter().zip(ports) {
            let mut buffer = port.spare.recv_timeout(self.timeout).map_err(|_| self.unread(port))?;
            buffer.clear();
            buffer.extend_from_slice(samples);
            let stretch = Stretch { start, end: start + samples.len() as i64, samples: Some(buffer) };
            port.queue.send_timeout(stretch, self.timeout).map_err(|_| self.unread(port))?;
        }
        Ok(())
    }

    fn silence(&mut self, start: SampleTime, len: u64) -> Result<()> {
        for port in &self.ports {
            let stretch = Stretch { start, end: start + len as i64, samples: None };
            port.queue.send_timeout(stretch, self.timeout).map_err(|_| self.unread(port))?;
        }
        Ok(())
    }

    fn finish(self) -> Result<()> {
        Ok(())
    }
}

/// The peer gets what is queued for as long as it keeps asking.
impl Drop for Uplink {
    fn drop(&mut self) {
        self.closing.store(true, Ordering::Relaxed);
        for Port { queue, server, .. } in self.ports.drain(..) {
            drop(queue);
            // A server that panicked has already said so.
            let _ = server.join();
        }
    }
}

/// The routing identity of one connection; empty for nobody.
type PeerId = Vec<u8>;

struct Server {
    socket: Socket,
    frame: Message,
    stretches: Receiver<Stretch>,
    emptied: Sender<Vec<Cf32>>,
    /// A stretch of which a part is in `reply`, or has been sent.
    current: Option<Stretch>,
    reply: Vec<Cf32>,
    origin: SampleTime,
    /// Who waits for an answer.
    asker: PeerId,
    /// Who has been given the stream since `origin`.
    peer: PeerId,
    former_peer: PeerId,
    session: Arc<Session>,
    closing: Arc<AtomicBool>,
}

impl Server {
    fn run(mut self) {
        loop {
            if self.asker.is_empty() && !self.await_request() && self.closing.load(Ordering::Relaxed) {
                return;
            }
            // Also with nobody asking, so that what was made for a dead peer leaves the queue.
            if !self.gather() {
                return;
            }
            if self.asker.is_empty() || self.reply.is_empty() {
                continue;
            }
            if self.asker == self.former_peer {
                self.asker.clear();
            } else if !self.peer.is_empty() && self.asker != self.peer {
                // A new peer, whose downlink has not begun. Its request waits for the stream that will answer that.
                self.reply.clear();
            } else {
                if self.socket.send(&[&self.asker, &[], bytemuck::cast_slice(&self.reply)]).is_ok() {
                    self.peer.clone_from(&self.asker);
                    self.reply.clear();
                }
                self.asker.clear();
            }
        }
    }

    fn await_request(&mut self) -> bool {
        if !self.socket.receive(&mut self.frame) {
            return false;
        }
        self.asker.extend_from_slice(self.frame.bytes());
        self.socket.skip_rest(&mut self.frame);
        self.session.uplink_requested.store(true, Ordering::Relaxed);
        true
    }

    /// Moves what is queued into the reply, waiting a little if somebody asks and there is nothing. False once the
    /// stream has ended.
    fn gather(&mut self) -> bool {
        loop {
            let wait = if self.reply.is_empty() && !self.asker.is_empty() { TICK } else { Duration::ZERO };
            let next = self.current.take().map_or_else(|| self.stretches.recv_timeout(wait), Ok);
            // After taking the stretch, so that one made for a new peer is never judged by the old origin.
            self.follow_origin();
            let mut stretch = match next {
                Ok(stretch) => stretch,
                Err(error) => return error == RecvTimeoutError::Timeout || !self.reply.is_empty(),
            };
            stretch.start = stretch.start.max(self.origin).min(stretch.end);
            let left = (stretch.end - stretch.start) as usize;
            let len = left.min(MAX_REPLY - self.reply.len());
            match &stretch.samples {
                Some(samples) => self.reply.extend_from_slice(&samples[samples.len() - left..][..len]),
                None => self.reply.resize(self.reply.len() + len, Cf32::ZERO),
            }
            if len < left {
                self.current = Some(Stretch { start: stretch.start + len as i64, ..stretch });
                return true;
            }
            if let Some(buffer) = stretch.samples {
                // It fails only once the caller has gone.
                let _ = self.emptied.send(buffer);
            }
        }
    }

    fn follow_origin(&mut self) {
        let origin = SampleTime(self.session.origin.load(Ordering::Acquire));
        if origin != self.origin {
            self.origin = origin;
            self.reply.clear();
            std::mem::swap(&mut self.peer, &mut self.former_peer);
            self.peer.clear();
        }
    }
}
