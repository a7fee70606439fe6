//! Following a run.

use crossbeam_channel::Receiver;
use nrul::config::{Plmn, UeConfig};
use nrul::core::Slot;
use nrul::pipeline::Observer;
use nrul::radio::Info;
use nrul::scan::ScannedCell;
use nrul::{Record, Settings, UeId};

use super::tally::Tally;
use crate::report::{Notice, Step};

/// The cell that a UE is about to be started in.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct JoinedCell<'a> {
    /// What the search learnt of it.
    pub cell: &'a ScannedCell,
    /// The network that was chosen.
    pub plmn: Plmn,
    /// What its SIB1 gives.
    pub config: &'a UeConfig,
    /// The UE's settings.
    pub settings: &'a Settings,
    /// The radio, as tuned to it.
    pub radio: &'a Info,
}

/// Follows a [`Connect`](crate::Connect), on the thread that started it. An error ends the run with that text.
pub trait ConnectObserver: Observer {
    /// The search has read another stretch of the stream, and has no cell for this reason.
    fn searching(&mut self, _reason: &str) {}

    /// A cell is chosen. Nothing has been sent to it yet.
    fn joining(&mut self, _cell: &JoinedCell<'_>) -> Result<(), String> {
        Ok(())
    }

    /// The MAC or RRC took a step. It comes in its place among the records.
    fn notice(&mut self, _notice: &Notice) -> Result<(), String> {
        Ok(())
    }

    /// The same of one of many UEs.
    fn ue_notice(&mut self, _ue: UeId, _notice: &Notice) -> Result<(), String> {
        Ok(())
    }
}

impl ConnectObserver for () {}

/// Gives an observer the MACs' notices among the records of Layer 1.
pub(super) struct WithNotices<'a> {
    inner: &'a mut dyn ConnectObserver,
    /// By UE.
    notices: Vec<Receiver<Notice>>,
    is_many: bool,
    tally: &'a mut Tally,
    /// The latest downlink slot that it has heard of.
    pub last_slot: Slot,
    pub has_cell_changed: bool,
}

impl<'a> WithNotices<'a> {
    pub fn new(
        inner: &'a mut dyn ConnectObserver,
        notices: Vec<Receiver<Notice>>,
        is_many: bool,
        tally: &'a mut Tally,
    ) -> Self {
        Self { inner, notices, is_many, tally, last_slot: Slot(0), has_cell_changed: false }
    }

    /// Passes on the notices that are left when a run has ended.
    pub fn pass_on_all(&mut self) -> Result<(), String> {
        (0..self.notices.len() as u16).try_for_each(|ue| self.pass_on(UeId(ue), usize::MAX))
    }

    /// Passes on up to `count` of the notices that have come from a UE.
    fn pass_on(&mut self, ue: UeId, count: usize) -> Result<(), String> {
        for notice in self.notices[ue.index()].try_iter().take(count) {
            self.tally.add(ue, &notice);
            self.last_slot = self.last_slot.max(notice.slot);
            self.has_cell_changed |= notice.step == Step::CellChanged;
            if self.is_many { self.inner.ue_notice(ue, &notice) } else { self.inner.notice(&notice) }?;
        }
        Ok(())
    }
}

impl Observer for WithNotices<'_> {
    fn wrapped(&self) -> Option<&dyn Observer> {
        Some(self.inner)
    }

    fn wrapped_mut(&mut self) -> Option<&mut dyn Observer> {
        Some(self.inner)
    }

    fn record(&mut self, record: &Record) -> Result<(), String> {
        if let Record::Status(status) = record {
            self.last_slot = status.slot.unwrap_or(self.last_slot);
        }
        if matches!(record, Record::Notified) { self.pass_on(UeId(0), 1) } else { self.inner.record(record) }
    }

    fn ue_record(&mut self, ue: UeId, record: &Record) -> Result<(), String> {
        if matches!(record, Record::Notified) { self.pass_on(ue, 1) } else { self.inner.ue_record(ue, record) }
    }
}
