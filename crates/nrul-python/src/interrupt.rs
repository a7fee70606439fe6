//! Ctrl-C during work that has let go of the interpreter.

use std::cell::{Cell, OnceCell};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// Taking the interpreter can cost 5 ms while other threads run, so it is done seldom.
const INTERVAL: Duration = Duration::from_millis(100);

/// Runs Python's signal handlers now and then, and keeps what one raises.
pub struct Interrupt {
    last_poll: Cell<Instant>,
    raised: OnceCell<PyErr>,
}

impl Interrupt {
    pub fn new() -> Self {
        Self { last_poll: Cell::new(Instant::now()), raised: OnceCell::new() }
    }

    /// Whether the work must stop.
    pub fn poll(&self) -> bool {
        if self.last_poll.get().elapsed() >= INTERVAL {
            self.last_poll.set(Instant::now());
            if let Err(error) = Python::attach(|py| py.check_signals()) {
                self.raised.get_or_init(|| error);
            }
        }
        self.raised.get().is_some()
    }

    /// What a handler raised, if any did.
    pub fn finish(self) -> PyResult<()> {
        self.raised.into_inner().map_or(Ok(()), Err)
    }
}
