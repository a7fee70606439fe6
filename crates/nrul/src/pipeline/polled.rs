//! Bounded channels that are polled. Neither end ever parks, so crossbeam takes no lock.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TryRecvError, TrySendError};

use crate::flow::{Flow, Halt};

/// Waits without starving the host: spins for some microseconds, then naps.
///
/// It never yields: on a busy core each yield would give away a whole time slice, where a sleeper is woken promptly.
#[derive(Default)]
struct Backoff(u32);

impl Backoff {
    const SPINS: u32 = 500;
    const NAP: Duration = Duration::from_micros(10);

    fn wait(&mut self) {
        self.0 = self.0.saturating_add(1);
        if self.0 < Self::SPINS {
            std::hint::spin_loop();
        } else {
            std::thread::sleep(Self::NAP);
        }
    }
}

/// Waits for room. It halts if the other end has gone, because its worker ended.
pub(super) fn send<T>(channel: &Sender<T>, mut item: T) -> Flow {
    let mut backoff = Backoff::default();
    loop {
        match channel.try_send(item) {
            Ok(()) => return Ok(()),
            Err(TrySendError::Disconnected(_)) => return Err(Halt::Done),
            Err(TrySendError::Full(back)) => item = back,
        }
        backoff.wait();
    }
}

pub(super) fn receive<T>(channel: &Receiver<T>) -> Flow<T> {
    let mut backoff = Backoff::default();
    loop {
        match channel.try_recv() {
            Ok(item) => return Ok(item),
            Err(TryRecvError::Disconnected) => return Err(Halt::Done),
            Err(TryRecvError::Empty) => backoff.wait(),
        }
    }
}

/// Waits no longer than until `deadline`.
pub(super) fn receive_by<T>(channel: &Receiver<T>, deadline: Instant) -> Flow<Option<T>> {
    let mut backoff = Backoff::default();
    loop {
        match channel.try_recv() {
            Ok(item) => return Ok(Some(item)),
            Err(TryRecvError::Disconnected) => return Err(Halt::Done),
            Err(TryRecvError::Empty) if Instant::now() >= deadline => return Ok(None),
            Err(TryRecvError::Empty) => backoff.wait(),
        }
    }
}

/// Calls `work`, which tells whether it found any, and waits whenever it has not.
pub(super) fn work_until(is_over: impl Fn() -> bool, mut work: impl FnMut() -> bool) {
    let mut backoff = Backoff::default();
    while !is_over() {
        if work() {
            backoff = Backoff::default();
        } else {
            backoff.wait();
        }
    }
}
