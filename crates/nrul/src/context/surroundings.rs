//! What a UE's context deals with while it works on a slot.

use crate::csi::SharedCsi;
use crate::host::Host;
use crate::record::{Record, Recorder, Status};

/// The host, the reader of the records, and the counts.
pub(crate) struct Surroundings<'a> {
    pub host: &'a mut dyn Host,
    pub recorder: &'a mut dyn Recorder,
    pub status: &'a mut Status,
    /// What is measured for a UE among many.
    pub csi: Option<SharedCsi<'a>>,
}

impl<'a> Surroundings<'a> {
    pub fn new(host: &'a mut dyn Host, recorder: &'a mut dyn Recorder, status: &'a mut Status) -> Self {
        Self { host, recorder, status, csi: None }
    }

    pub fn with_csi<'b>(&'b mut self, csi: Option<SharedCsi<'b>>) -> Surroundings<'b> {
        Surroundings { host: self.host, recorder: self.recorder, status: self.status, csi }
    }

    /// Makes a record only if somebody reads such details.
    #[inline]
    pub fn record_detail(&mut self, record: impl FnOnce() -> Record) {
        if self.recorder.wants_detail() {
            self.recorder.record(record());
        }
    }
}
