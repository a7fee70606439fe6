//! Where PDSCHs are decoded: on the slot loop's thread, or on one of their own.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::polled;
use crate::flow::Flow;
use crate::pdsch::{DECODING_JOBS, DecodingJob, DecodingStage, PdschDecoder, Urgency};

/// The slot loop's ends of the channels to a decoder's thread.
pub(super) struct DecoderThread {
    jobs: Sender<Box<DecodingJob>>,
    results: Receiver<Box<DecodingJob>>,
    /// Against the clock: how long a burst waits for the results that it carries.
    longest_wait: Option<Duration>,
    /// When the slot that is being decided began to wait.
    waiting_since: Option<Instant>,
}

impl DecoderThread {
    /// Also gives what that thread is to run. It ends when these ends are dropped.
    pub fn new(mut decoder: PdschDecoder, longest_wait: Option<Duration>) -> (Self, impl FnOnce() -> Flow + Send) {
        let (jobs, inbox) = bounded::<Box<DecodingJob>>(DECODING_JOBS);
        let (outbox, results) = bounded(DECODING_JOBS);
        let serve = move || {
            loop {
                let mut job = polled::receive(&inbox)?;
                decoder.decode(&mut job);
                polled::send(&outbox, job)?;
            }
        };
        (Self { jobs, results, longest_wait, waiting_since: None }, serve)
    }
}

impl DecodingStage for DecoderThread {
    fn submit(&mut self, job: Box<DecodingJob>) -> Flow {
        polled::send(&self.jobs, job)
    }

    fn collect(&mut self, urgency: Urgency) -> Flow<Option<Box<DecodingJob>>> {
        match (self.longest_wait, urgency) {
            (None, Urgency::Early) => Ok(None),
            (None, _) => polled::receive(&self.results).map(Some),
            (Some(wait), Urgency::FeedbackDue) => {
                let since = *self.waiting_since.get_or_insert_with(Instant::now);
                polled::receive_by(&self.results, since + wait)
            }
            (Some(_), _) => Ok(self.results.try_recv().ok()),
        }
    }

    fn use_spare_time(&mut self) {
        self.waiting_since = None;
    }
}
