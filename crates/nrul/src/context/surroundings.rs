//! What a UE's context deals with while it works on a slot.

use crate::host::Host;
use crate::record::{Record, Recorder, Status};

/// The host, the reader of the records, and the counts.
pub(crate) struct Surroundings<'a> {
    pub host: &'a mut dyn Host,
    pub recorder: &'a mut dyn Recorder,
    pub status: &'a mut Status,
}

impl Surroundings<'_> {
    /// Makes a record only if somebody reads such details.
    #[inline]
    pub fn record_detail(&mut self, record: impl FnOnce() -> Record) {
        if self.recorder.wants_detail() {
            self.recorder.record(record());
        }
    }
}
