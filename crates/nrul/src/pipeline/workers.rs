//! The threads of a run.

use std::sync::atomic::Ordering::Relaxed;
use std::thread::{Scope, ScopedJoinHandle};

use crossbeam_channel::Sender;

use super::observer::Message;
use super::placement;
use super::shared::Shared;
use crate::error::Error;
use crate::flow::{Flow, Halt};

pub(super) struct Worker<'scope>(std::io::Result<ScopedJoinHandle<'scope, Flow>>);

impl Worker<'_> {
    pub fn join(self) -> Result<(), Error> {
        let handle = self.0.map_err(|error| Error::Stopped(format!("cannot start a worker thread: {error}")))?;
        match handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
            Ok(()) | Err(Halt::Done) => Ok(()),
            Err(Halt::Failed(error)) => Err(error),
        }
    }
}

pub(super) struct Workers<'scope, 'env> {
    pub scope: &'scope Scope<'scope, 'env>,
    pub cores: &'env [usize],
    pub real_time: bool,
    pub messages: Sender<Message>,
    pub shared: &'env Shared,
    pub started: Vec<Worker<'scope>>,
}

impl<'scope> Workers<'scope, '_> {
    /// Starts a worker on the core at `place` in the list.
    pub fn spawn(&mut self, place: usize, name: &str, work: impl FnOnce() -> Flow + Send + 'scope) {
        let Self { real_time, shared, .. } = *self;
        let core = self.cores.get(place).copied();
        let messages = self.messages.clone();
        let run = move || {
            for warning in placement::settle(core, real_time) {
                // The observer is told of the warnings that there is room for, which at the start is all.
                let _ = messages.try_send(Message::Warning(warning));
            }

            // A worker that ends drops its channels, and so its neighbours end; the radio's reader must be told.
            let flow = work();
            shared.abort.fetch_or(flow.is_err(), Relaxed);
            drop(messages);
            flow
        };

        let thread = std::thread::Builder::new().name(format!("nrul-{name}"));
        self.started.push(Worker(thread.spawn_scoped(self.scope, run)));
    }

    /// Starts no more. The observer's channel then closes when the last worker ends.
    pub fn into_started(self) -> Vec<Worker<'scope>> {
        self.started
    }
}
