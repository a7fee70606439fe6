//! A progress bar below what a run of known length says.

use nrul::Record;
use nrul::pipeline::{Observer, Progress, Warning};

use crate::progress;

/// Passes everything on, and keeps the bar out of the way of the lines that this prints.
pub struct WithBar<'a> {
    inner: &'a mut dyn Observer,
    slots: u64,
    percent: u64,
}

impl<'a> WithBar<'a> {
    pub fn new(inner: &'a mut dyn Observer, slots: u64) -> Self {
        Self { inner, slots, percent: 0 }
    }

    fn advance(&mut self, done: u64) {
        self.percent = self.percent.max((done.saturating_mul(100) / self.slots).min(100));
        self.show();
    }

    fn show(&self) {
        progress::show(&format!("{}% of {} slots", self.percent, self.slots), self.percent, 100);
    }
}

impl Observer for WithBar<'_> {
    fn wrapped(&self) -> Option<&dyn Observer> {
        Some(self.inner)
    }

    fn wrapped_mut(&mut self) -> Option<&mut dyn Observer> {
        Some(self.inner)
    }

    fn record(&mut self, record: &Record) -> Result<(), String> {
        match record {
            Record::Status(status) => {
                if let Some(slot) = status.slot {
                    self.advance(slot.0);
                }
            }
            Record::Synced(_)
            | Record::SyncLost(_)
            | Record::Diagnostic(_)
            | Record::NotSent { .. }
            | Record::NotDecoded { .. } => progress::clear(),
            _ => {}
        }
        self.inner.record(record)
    }

    fn warning(&mut self, warning: Warning) {
        progress::clear();
        self.inner.warning(warning);
    }

    fn progress(&mut self, now: &Progress) {
        progress::clear();
        self.inner.progress(now);
        self.advance(now.slots);
    }
}

impl Drop for WithBar<'_> {
    fn drop(&mut self) {
        progress::clear();
    }
}
