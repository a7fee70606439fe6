//! What the calling thread does while the workers run: it passes their news to the observer.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, TryRecvError};
use nrul_core::SampleLayout;
use nrul_radio::{Counters, Counts};

use super::Warning;
use super::shared::Shared;
use crate::{Error, Record, Status};

#[expect(clippy::large_enum_variant, reason = "a box would allocate on the slot path")]
pub(super) enum Message {
    Record(Record),
    Warning(Warning),
}

/// Follows a run, on the thread that started it. It may take its time and allocate.
pub trait Observer {
    /// Whether it wants a record of each DCI and transmission.
    fn wants_detail(&self) -> bool {
        false
    }

    /// Something happened. An error ends the run with that text.
    fn record(&mut self, _record: &Record) -> Result<(), String> {
        Ok(())
    }

    /// The operating system refused something.
    fn warning(&mut self, _warning: Warning) {}

    /// Another second of the wall clock has passed.
    fn progress(&mut self, _progress: &Progress) {}
}

/// Observes nothing.
impl Observer for () {}

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The UE's own counts and measurements.
    pub status: Status,
    /// The radio's faults.
    pub faults: Counts,
    /// The slots of downlink taken, with or without sync.
    pub slots: u64,
    /// The same in seconds.
    pub air_seconds: f64,
    /// The shortest time by which a burst was handed over ahead of the downlink, since the progress before.
    /// Only a real-time radio has one.
    pub least_lead_us: Option<f64>,
    /// I and Q values that were limited to full scale.
    pub clipped: u64,
    /// Records that the observer was too slow for. Only a real-time run loses any.
    pub records_lost: u64,
}

pub(super) struct Watch<'a> {
    pub shared: &'a Shared,
    pub counters: &'a Counters,
    pub layout: SampleLayout,
    pub real_time: bool,
}

impl Watch<'_> {
    /// Runs until every worker has dropped its end of `messages`.
    pub fn run(&self, messages: &Receiver<Message>, observer: &mut dyn Observer) -> Result<(), Error> {
        let (mut status, mut outcome, mut told) = (Status::default(), Ok(()), Instant::now());
        loop {
            match messages.try_recv() {
                Ok(Message::Warning(warning)) => observer.warning(warning),
                Ok(Message::Record(record)) => {
                    if let Record::Status(latest) = record {
                        status = latest;
                    }
                    outcome = outcome.and_then(|()| observer.record(&record));
                    self.shared.abort.fetch_or(outcome.is_err(), Relaxed);
                }
                Err(TryRecvError::Empty) => std::thread::sleep(Duration::from_millis(2)),
                Err(TryRecvError::Disconnected) => return outcome.map_err(Error::Stopped),
            }
            if told.elapsed() >= Duration::from_secs(1) {
                told = Instant::now();
                observer.progress(&self.progress(status));
            }
        }
    }

    pub fn progress(&self, status: Status) -> Progress {
        let rate = f64::from(self.layout.rate_hz());
        let air_seconds =
            (self.shared.heard_until.load(Relaxed) - self.shared.first_sample.load(Relaxed)).max(0) as f64 / rate;
        let least_lead =
            Some(self.shared.least_lead.swap(i64::MAX, Relaxed)).filter(|&lead| self.real_time && lead != i64::MAX);
        Progress {
            status,
            faults: self.counters.read(),
            slots: (air_seconds * 1000.0 * f64::from(self.layout.scs().slots_per_subframe())).round() as u64,
            air_seconds,
            least_lead_us: least_lead.map(|lead| 1e6 * lead as f64 / rate),
            clipped: self.shared.clipped.load(Relaxed),
            records_lost: self.shared.records_lost.load(Relaxed),
        }
    }
}
