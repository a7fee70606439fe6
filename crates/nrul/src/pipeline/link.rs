//! Bounded channels that are polled. Neither end ever parks, so crossbeam takes no lock.

use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, TryRecvError, TrySendError};

/// Waits without starving the host: spins, then yields, then naps.
#[derive(Default)]
pub(super) struct Patience(u32);

impl Patience {
    const SPINS: u32 = 64;
    const YIELDS: u32 = 200;
    const NAP: Duration = Duration::from_micros(50);

    pub fn wait(&mut self) {
        self.0 = self.0.saturating_add(1);
        if self.0 < Self::SPINS {
            std::hint::spin_loop();
        } else if self.0 < Self::SPINS + Self::YIELDS {
            std::thread::yield_now();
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
