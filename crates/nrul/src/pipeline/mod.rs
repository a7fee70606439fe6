//! A [`Ue`] between the two halves of a radio, on pinned threads.
//!
//! | Cores | First | Second | Third | Further |
//! |---|---|---|---|---|
//! | 1 | everything | | | |
//! | 2 | receive | decide, encode, modulate | | |
//! | 3 or more | receive | decide, encode | modulate | one more antenna port each |
//!
//! The samples that come out are the same on any of these.

mod crew;
mod link;
mod listener;
mod placement;
mod relay;
mod sender;
mod shared;
mod summary;
mod watch;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{Scope, ScopedJoinHandle};
use std::time::Instant;

use crossbeam_channel::bounded;
use nrul_core::SampleLayout;
use nrul_radio::{Pacing, Radio, Transmit};

pub use placement::{Warning, allowed_cores};
pub use summary::{Latency, Summary};
pub use watch::{Observer, Progress};

use self::listener::Listener;
use self::relay::{Relay, Route};
use self::sender::Sender;
use self::shared::Shared;
use self::watch::{Message, Watch};
use crate::ue::front::Heard;
use crate::ue::onward::{Flow, Halt};
use crate::{Error, Host, Ue};

/// Slots that the receiver may be ahead of the deciding stage.
const REPORTS_IN_FLIGHT: usize = 8;
const RECORDS_IN_FLIGHT: usize = 1024;

/// A run that is ready to start.
pub struct Pipeline {
    ue: Ue,
    radio: Box<dyn Radio>,
    secondary: Vec<Box<dyn Transmit>>,
    cores: Vec<usize>,
    slots: Option<u64>,
    stop: Arc<AtomicBool>,
}

impl Pipeline {
    /// A run on the last two cores that the process may use, until the downlink ends.
    pub fn new(ue: Ue, radio: Box<dyn Radio>) -> Self {
        let mut cores = allowed_cores();
        cores.drain(..cores.len().saturating_sub(2));
        Self { ue, radio, secondary: Vec::new(), cores, slots: None, stop: Arc::default() }
    }

    /// One worker on each of these cores, as far as there is work; none gives one unpinned worker.
    pub fn with_cores(self, cores: &[usize]) -> Self {
        Self { cores: cores.to_vec(), ..self }
    }

    /// Ends the run after this many slots of downlink.
    pub fn with_slots(self, slots: u64) -> Self {
        Self { slots: Some(slots), ..self }
    }

    /// Ends the run cleanly once `stop` is set.
    pub fn with_stop(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// Where the next of [`Ue::outputs`] after the PCell's goes.
    pub fn with_secondary(mut self, transmit: Box<dyn Transmit>) -> Self {
        self.secondary.push(transmit);
        self
    }

    /// Runs to the end. The radios are finished, and so their files are written, only if all went well.
    pub fn run(self, host: &mut (dyn Host + Send), observer: &mut dyn Observer) -> Result<Summary, Error> {
        let Self { ue, radio, secondary, cores, slots, stop } = self;
        let info = radio.info().clone();
        let layout = SampleLayout::at_rate(ue.config.pcell().dl_bwp().scs, info.rate_hz)
            .filter(|_| info.rate_hz == ue.settings.rate_hz);
        let layout = layout.ok_or_else(|| {
            Error::Refused(format!(
                "{} runs at {} Hz: open it at the UE's {} Hz",
                info.name, info.rate_hz, ue.settings.rate_hz
            ))
        })?;
        if ue.modulators.len() != 1 + secondary.len() {
            let cells = ue.modulators.len();
            return Err(Error::Refused(format!("{cells} cells have an uplink: give each a stream, as files can")));
        }
        let halves = radio.start()?;
        let shared = Shared::default();
        shared.least_lead.store(i64::MAX, Relaxed);
        let (steer, steering) = bounded(64);
        let Ue { front, mut decider, modulators, config, .. } = ue;
        let listener = Listener {
            front,
            radio: halves.receive,
            info: &info,
            layout,
            pci: config.pcell().pci,
            slots,
            stop: &stop,
            steering,
            shared: &shared,
        };
        let radios = [halves.transmit].into_iter().chain(secondary).collect();
        let mut sender = Sender { modulators, radios, latency: Latency::histogram(), shared: &shared };
        let (records, messages) = bounded(RECORDS_IN_FLIGHT);
        let (detail, real_time) = (observer.wants_detail(), info.pacing == Pacing::RealTime);
        let watch = Watch { shared: &shared, counters: &halves.counters, layout, real_time };

        std::thread::scope(|scope| {
            let mut workers = Workers {
                scope,
                cores: &cores,
                real_time,
                messages: records.clone(),
                shared: &shared,
                handles: Vec::new(),
            };
            let ports = sender.modulators.iter().map(|cell| cell.ports()).max().unwrap_or(1);
            let mut helpers = crew::Helpers::default();
            (3..cores.len().min(2 + ports)).for_each(|place| workers.spawn(place, "port", helpers.add()));
            let route = if cores.len() < 3 {
                Route::direct(&mut sender)
            } else {
                let (route, serve) = Route::channel(&mut sender, helpers);
                workers.spawn(2, "modulate", serve);
                route
            };
            let mut relay =
                Relay { route, heard: Instant::now(), records, steering: steer, detail, real_time, shared: &shared };
            let decider = &mut decider;
            let mut decide = move |heard: &Heard, at: Instant| {
                relay.heard = at;
                decider.hear(heard, host, &mut relay)
            };
            if cores.len() < 2 {
                workers.spawn(0, "ue", || listener.run(decide));
            } else {
                let (reports, inbox) = bounded(REPORTS_IN_FLIGHT);
                workers.spawn(0, "receive", move || listener.run(|heard, at| Ok(link::send(&reports, (*heard, at))?)));
                workers.spawn(1, "decide", move || {
                    loop {
                        let (heard, at) = link::receive(&inbox)?;
                        decide(&heard, at)?;
                    }
                });
            }
            let handles = workers.into_handles();
            let watched = watch.run(&messages, observer);
            handles.into_iter().try_for_each(join).and(watched)
        })?;

        sender.radios.into_iter().try_for_each(Transmit::finish)?;
        Ok(Summary { totals: watch.progress(decider.status), latency: Latency(sender.latency) })
    }
}

type Handle<'scope> = std::io::Result<ScopedJoinHandle<'scope, Flow>>;

struct Workers<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    cores: &'env [usize],
    real_time: bool,
    messages: crossbeam_channel::Sender<Message>,
    shared: &'env Shared,
    handles: Vec<Handle<'scope>>,
}

impl<'scope> Workers<'scope, '_> {
    /// Starts a worker on the core at `place` in the list.
    fn spawn(&mut self, place: usize, name: &str, work: impl FnOnce() -> Flow + Send + 'scope) {
        let (core, real_time, messages, shared) =
            (self.cores.get(place).copied(), self.real_time, self.messages.clone(), self.shared);
        let thread = std::thread::Builder::new().name(format!("nrul-{name}"));
        self.handles.push(thread.spawn_scoped(self.scope, move || {
            placement::settle(core, real_time).for_each(|warning| drop(messages.try_send(Message::Warning(warning))));
            // A worker that ends drops its channels, and so its neighbours end; the listener must be told.
            let flow = work();
            shared.abort.fetch_or(flow.is_err(), Relaxed);
            drop(messages);
            flow
        }));
    }

    fn into_handles(self) -> Vec<Handle<'scope>> {
        self.handles
    }
}

fn join(handle: Handle) -> Result<(), Error> {
    let handle = handle.map_err(|error| Error::Stopped(format!("cannot start a worker thread: {error}")))?;
    match handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
        Ok(()) | Err(Halt::Done) => Ok(()),
        Err(Halt::Failed(error)) => Err(error),
    }
}
