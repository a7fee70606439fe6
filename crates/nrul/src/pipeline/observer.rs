//! What the calling thread does while the workers run: it passes their news to the observer.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TryRecvError};
use nrul_core::SampleLayout;
use nrul_radio::Counters;

use super::mac_pdus::OwnedMacPdu;
use super::placement::Warning;
use super::shared::Shared;
use super::summary::Progress;
use crate::error::Error;
use crate::pcap::MacPdu;
use crate::record::{FaultRecord, Record, Status};
use crate::ue_id::UeId;

/// How long the observer's thread sleeps when it has nothing to do.
const NAP: Duration = Duration::from_millis(1);

pub(super) enum Message {
    Record(Record),
    UeRecord(UeId, Record),
    MacPdu(OwnedMacPdu),
    Warning(Warning),
}

/// Follows a run, on the thread that started it. It may take its time and allocate.
///
/// A method that is left out passes on to the observer that this one [wraps](Self::wrapped), or else does nothing.
pub trait Observer {
    /// The observer behind this one, if there is one. Give [`Self::wrapped_mut`] too.
    fn wrapped(&self) -> Option<&dyn Observer> {
        None
    }

    /// The same observer.
    fn wrapped_mut(&mut self) -> Option<&mut dyn Observer> {
        None
    }

    /// Whether it wants a record of each DCI and transmission.
    fn wants_detail(&self) -> bool {
        self.wrapped().is_some_and(|inner| inner.wants_detail())
    }

    /// Something happened. An error ends the run with that text.
    fn record(&mut self, record: &Record) -> Result<(), String> {
        self.wrapped_mut().map_or(Ok(()), |inner| inner.record(record))
    }

    /// Something happened to one of [many UEs](crate::multi). Each has a [`Record::Status`] of its own every 100 ms.
    fn ue_record(&mut self, ue: UeId, record: &Record) -> Result<(), String> {
        self.wrapped_mut().map_or(Ok(()), |inner| inner.ue_record(ue, record))
    }

    /// Whether it wants the transport blocks.
    fn wants_mac_pdus(&self) -> bool {
        self.wrapped().is_some_and(|inner| inner.wants_mac_pdus())
    }

    /// A transport block, when it is first sent or decoded. One that was decoded comes before its `pdsch` event.
    fn mac_pdu(&mut self, pdu: &MacPdu<'_>) -> Result<(), String> {
        self.wrapped_mut().map_or(Ok(()), |inner| inner.mac_pdu(pdu))
    }

    /// It has been given every record so far. One that writes to a pipe flushes it now.
    fn caught_up(&mut self) -> Result<(), String> {
        self.wrapped_mut().map_or(Ok(()), |inner| inner.caught_up())
    }

    /// The operating system refused something.
    fn warning(&mut self, warning: Warning) {
        if let Some(inner) = self.wrapped_mut() {
            inner.warning(warning);
        }
    }

    /// Another second of the wall clock has passed.
    fn progress(&mut self, progress: &Progress) {
        if let Some(inner) = self.wrapped_mut() {
            inner.progress(progress);
        }
    }
}

/// Observes nothing.
impl Observer for () {}

pub(super) struct ObserverLoop<'a> {
    pub shared: &'a Shared,
    pub counters: &'a Counters,
    /// The faults of the uplink. They have a channel of their own, which outlasts the workers.
    pub faults: Receiver<FaultRecord>,
    pub layout: SampleLayout,
    pub real_time: bool,
    /// Where the buffers of MAC PDUs go back.
    pub buffer_returns: Option<Sender<Vec<u8>>>,
}

impl ObserverLoop<'_> {
    /// Runs until every worker has dropped its end of `messages`.
    pub fn run(&self, messages: &Receiver<Message>, observer: &mut dyn Observer) -> Result<(), Error> {
        let mut status = Status::default();
        let mut outcome = Ok(());
        let mut last_progress = Instant::now();
        loop {
            match messages.try_recv() {
                Ok(Message::Warning(warning)) => observer.warning(warning),
                Ok(Message::Record(record)) => {
                    if let Record::Status(latest) = record {
                        status = latest;
                    }
                    outcome = outcome.and_then(|()| observer.record(&record));
                }
                Ok(Message::UeRecord(ue, record)) => outcome = outcome.and_then(|()| observer.ue_record(ue, &record)),
                Ok(Message::MacPdu(pdu)) => {
                    outcome = outcome.and_then(|()| observer.mac_pdu(&pdu.borrowed()));
                    if let Some(returns) = &self.buffer_returns {
                        let _ = returns.try_send(pdu.into_buffer());
                    }
                }
                Err(TryRecvError::Empty) => {
                    outcome = outcome.and_then(|()| self.pass_faults(observer)).and_then(|()| observer.caught_up());
                    std::thread::sleep(NAP);
                }
                Err(TryRecvError::Disconnected) => return outcome.map_err(Error::Stopped),
            }
            if outcome.is_err() {
                self.shared.abort.store(true, Relaxed);
            }

            if last_progress.elapsed() >= Duration::from_secs(1) {
                last_progress = Instant::now();
                observer.progress(&self.progress(status));
            }
        }
    }

    pub fn pass_faults(&self, observer: &mut dyn Observer) -> Result<(), String> {
        self.faults.try_iter().try_for_each(|fault| observer.record(&Record::RadioFault(fault)))
    }

    pub fn progress(&self, status: Status) -> Progress {
        let rate = f64::from(self.layout.rate_hz());
        let air_seconds =
            (self.shared.received_until.load(Relaxed) - self.shared.first_sample.load(Relaxed)).max(0) as f64 / rate;
        let least_lead = self.shared.least_lead.swap(Shared::NO_LEAD, Relaxed);
        let least_lead = Some(least_lead).filter(|&lead| self.real_time && lead != Shared::NO_LEAD);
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
