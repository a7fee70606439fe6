//! A radio that is started once, and lent to the search and to each UE in turn. A peer in lock step cannot be opened
//! twice.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nrul::core::{Cf32, SampleTime};
use nrul::radio::{Burst, Counters, Error, Halves, Info, Radio, Receive, Received, Result, Sent, Transmit};

/// The halves that are not lent. Each comes back when its borrower drops it.
#[derive(Default)]
struct Shelf {
    receive: Option<Box<dyn Receive>>,
    transmit: Option<Box<dyn Transmit>>,
    received_until: SampleTime,
}

#[derive(Clone)]
struct SharedShelf(Arc<Mutex<Shelf>>);

impl SharedShelf {
    fn lock(&self) -> MutexGuard<'_, Shelf> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) struct Lender {
    info: Info,
    shelf: SharedShelf,
    counters: Arc<Counters>,
}

impl Lender {
    pub fn start(radio: Box<dyn Radio>) -> Result<Self> {
        let info = radio.info().clone();
        let Halves { receive, transmit, counters } = radio.start()?;
        let shelf = Shelf { receive: Some(receive), transmit: Some(transmit), ..Shelf::default() };
        Ok(Self { info, shelf: SharedShelf(Arc::new(Mutex::new(shelf))), counters })
    }

    pub const fn info(&self) -> &Info {
        &self.info
    }

    /// The radio, centred `offset_hz` higher.
    pub fn lend(&self, offset_hz: i64) -> Box<dyn Radio> {
        Box::new(Loan {
            info: self.info.clone(),
            shelf: self.shelf.clone(),
            counters: self.counters.clone(),
            offset_hz,
        })
    }

    pub fn finish(self) -> Result<()> {
        self.shelf.lock().transmit.take().map_or(Ok(()), Transmit::finish)
    }
}

struct Loan {
    info: Info,
    shelf: SharedShelf,
    counters: Arc<Counters>,
    offset_hz: i64,
}

impl Radio for Loan {
    fn info(&self) -> &Info {
        &self.info
    }

    fn start(self: Box<Self>) -> Result<Halves> {
        let mut shelf = self.shelf.lock();
        let (Some(receive), Some(mut transmit)) = (shelf.receive.take(), shelf.transmit.take()) else {
            return Err(Error::Failed(format!("{} is still in use", self.info.name)));
        };
        // The last borrower may have left in the middle of a block, whose uplink the peer waits for.
        let received_until = shelf.received_until;
        transmit.idle_until(received_until)?;

        let halves = Halves {
            receive: Box::new(LentReceive { inner: Some(receive), shelf: self.shelf.clone(), received_until }),
            transmit: Box::new(LentTransmit { inner: Some(transmit), shelf: self.shelf.clone() }),
            counters: self.counters.clone(),
        };
        Ok(halves.shifted(self.offset_hz, self.info.rate_hz))
    }
}

/// `inner` is there until it is dropped.
struct LentReceive {
    inner: Option<Box<dyn Receive>>,
    shelf: SharedShelf,
    received_until: SampleTime,
}

impl Receive for LentReceive {
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received> {
        self.receive_antennas(&mut [buffer])
    }

    fn antennas(&self) -> usize {
        self.inner.as_ref().map_or(1, |inner| inner.antennas())
    }

    fn receive_antennas(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<Received> {
        let received = self.inner.as_mut().map_or(Ok(Received::End), |inner| inner.receive_antennas(buffers))?;
        if let Received::Samples { start, len, .. } = received {
            self.received_until = start + len as i64;
        }
        Ok(received)
    }
}

impl Drop for LentReceive {
    fn drop(&mut self) {
        let mut shelf = self.shelf.lock();
        shelf.receive = self.inner.take();
        shelf.received_until = self.received_until;
    }
}

struct LentTransmit {
    inner: Option<Box<dyn Transmit>>,
    shelf: SharedShelf,
}

impl Transmit for LentTransmit {
    fn send(&mut self, start: SampleTime, burst: Burst<'_>) -> Result<Sent> {
        self.inner.as_mut().map_or(Ok(Sent::Muted), |inner| inner.send(start, burst))
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        self.inner.as_mut().map_or(Ok(()), |inner| inner.idle_until(time))
    }

    /// The stream goes on.
    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

impl Drop for LentTransmit {
    fn drop(&mut self) {
        self.shelf.lock().transmit = self.inner.take();
    }
}
