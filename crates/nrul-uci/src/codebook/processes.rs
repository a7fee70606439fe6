//! The results that each downlink HARQ process holds, for Type-3 and for `harq-process-reuse`.

use arrayvec::ArrayVec;
use nrul_config::UeConfig;
use nrul_core::{CellIndex, HarqId, Slot};

use super::feedback::{Feedback, FeedbackId};
use super::sink::Reported;
use crate::time::Tick;

/// A transmission that carried a codebook.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ReportingChannel {
    pub cell: CellIndex,
    pub slot: Slot,
    pub start: Tick,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Held {
    pub pdsch: Feedback,
    /// The last NDI of the process's second block, which a PDSCH of one block leaves as it was.
    pub second_ndi: bool,
    /// The first transmission that took its outcome on air.
    pub reported: Option<ReportingChannel>,
}

/// The newest results of a process, oldest first. Events run ahead of decisions, so the newest is not enough.
type History = ArrayVec<Held, 6>;

#[derive(Debug)]
pub(crate) struct Processes {
    /// By cell, then process; empty if nothing depends on them.
    histories: Vec<History>,
    /// The PDSCHs that may yet be skipped, each with its start.
    unsettled: Vec<(Reported, Tick)>,
}

impl Processes {
    pub fn new(config: &UeConfig, enabled: bool) -> Self {
        let cells = config.cells.last().filter(|_| enabled).map_or(0, |cell| cell.index.index() + 1);
        Self { histories: vec![History::new(); cells * HarqId::COUNT], unsettled: Vec::with_capacity(cells * 128) }
    }

    /// Takes over the results of an earlier configuration.
    pub fn inherit(&mut self, earlier: &mut Self) {
        for (new, old) in self.histories.iter_mut().zip(&mut earlier.histories) {
            std::mem::swap(new, old);
        }
        self.unsettled.extend(earlier.unsettled.iter().take(self.unsettled.capacity()));
    }

    #[inline]
    pub fn is_enabled(&self) -> bool {
        !self.histories.is_empty()
    }

    pub fn clear(&mut self) {
        for history in &mut self.histories {
            history.clear();
        }
        self.unsettled.clear();
    }

    pub(super) fn history(&self, cell: CellIndex, harq: HarqId) -> &[Held] {
        self.histories.get(cell.index() * HarqId::COUNT + harq.index()).map_or(&[], |history| history)
    }

    fn history_mut(&mut self, cell: CellIndex, harq: HarqId) -> Option<&mut History> {
        self.histories.get_mut(cell.index() * HarqId::COUNT + harq.index())
    }

    fn held_mut(&mut self, (cell, harq, id): Reported) -> Option<&mut Held> {
        self.history_mut(cell, harq)?.iter_mut().rfind(|held| held.pdsch.id == id)
    }

    /// The PDSCHs that one process holds.
    pub fn pdschs_mut(&mut self, cell: CellIndex, harq: HarqId) -> impl Iterator<Item = &mut Feedback> {
        self.history_mut(cell, harq).into_iter().flatten().map(|held| &mut held.pdsch)
    }

    /// Adds a PDSCH. With `may_be_skipped`, its start, it is kept for [`Self::next_skipped`] to judge.
    pub fn add(&mut self, pdsch: &Feedback, may_be_skipped: Option<Tick>) {
        let Some(history) = self.history_mut(pdsch.cell, pdsch.harq) else { return };
        if history.is_full() {
            history.remove(0);
        }
        let at = history.iter().rposition(|held| held.pdsch.end <= pdsch.end).map_or(0, |at| at + 1);
        let second_ndi = match pdsch.blocks {
            2 => pdsch.ndi[1],
            _ => history[..at].last().is_some_and(|earlier| earlier.second_ndi),
        };
        history.insert(at, Held { pdsch: *pdsch, second_ndi, reported: None });
        if let Some(start) = may_be_skipped.filter(|_| self.unsettled.len() < self.unsettled.capacity()) {
            self.unsettled.push(((pdsch.cell, pdsch.harq, pdsch.id), start));
        }
    }

    pub fn remove(&mut self, (cell, harq, id): Reported) {
        if let Some(history) = self.history_mut(cell, harq) {
            history.retain(|held| held.pdsch.id != id);
        }
    }

    pub fn mark_reported(&mut self, pdsch: Reported, channel: ReportingChannel) {
        if let Some(held) = self.held_mut(pdsch) {
            held.reported.get_or_insert(channel);
        }
    }

    /// A slot that was already decided did not go on air after all.
    pub fn unreport(&mut self, cell: CellIndex, slot: Slot) {
        for held in self.histories.iter_mut().flatten() {
            held.reported.take_if(|channel| (channel.cell, channel.slot) == (cell, slot));
        }
    }

    /// `harq-process-reuse=when-sent`: removes the next PDSCH that starts by `now` and finds its process holding a
    /// result that never went on air. Every transmission before `now` must have been decided.
    #[inline]
    pub fn next_skipped(&mut self, now: Tick) -> Option<FeedbackId> {
        loop {
            let earliest = (0..self.unsettled.len()).min_by_key(|&index| self.unsettled[index].1)?;
            if self.unsettled[earliest].1 > now {
                return None;
            }
            let (pdsch @ (cell, harq, id), start) = self.unsettled.swap_remove(earliest);
            let mut earlier = self.history(cell, harq).iter().rev().skip_while(|held| held.pdsch.id != id).skip(1);
            if earlier.next().is_some_and(|held| held.reported.is_none_or(|channel| channel.start >= start)) {
                self.remove(pdsch);
                return Some(id);
            }
        }
    }
}
