//! Bounded channels that are polled. Neither end ever parks, so crossbeam takes no lock.

use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, TryRecvError, TrySendError};

/// Waits without starving the host: spins for some microseconds, then naps.
///
/// It never yields: on a busy core each yield would give away a whole time slice, where a sleeper is woken promptly.
#[derive(Default)]
pub(super) struct Patience(u32);

impl Patience {
    const SPINS: u32 = 500;
    const NAP: Duration = Duration::from_micros(10);

    pub fn wait(&mut self) {
        self.0 = self.0.saturating_add(1);
        if self.0 < Self::SPINS {
            std::hint::spin_loop();
        } else {
            std::thread::sleep(Self::NAP);
        }
    }
}

/// The other end has gone, because its worker ended.
pub(super) struct Closed;

pub(super) fn send<T>(channel: &Sender<T>, mut item: T) -> Result<(), Closed> {
    let mut patience = Patience::default();
    loop {
        match channel.try_send(item) {
            Ok(()) => return Ok(()),
            Err(TrySendError::Disconnected(_)) => return Err(Closed),
            Err(TrySendError::Full(back)) => item = back,
        }
        patience.wait();
    }
}

pub(super) fn receive<T>(channel: &Receiver<T>) -> Result<T, Closed> {
    let mut patience = Patience::default();
    loop {
        match channel.try_recv() {
            Ok(item) => return Ok(item),
            Err(TryRecvError::Disconnected) => return Err(Closed),
            Err(TryRecvError::Empty) => patience.wait(),
        }
    }
}
