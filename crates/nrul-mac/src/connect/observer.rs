//! Following a run.

use crossbeam_channel::Receiver;
use nrul::config::{Plmn, UeConfig};
use nrul::pcap::MacPdu;
use nrul::pipeline::{Observer, Progress, Warning};
use nrul::radio::Info;
use nrul::scan::ScannedCell;
use nrul::{Record, Settings};

use crate::report::{Notice, State};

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
}

impl ConnectObserver for () {}

/// What the steps of a run add up to.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    pub connections: u64,
    pub connected_seconds: f64,
    /// The last step that was a setback, or else the last of all.
    pub hindrance: Option<Notice>,
    /// When the present connection was made.
    connected_at: Option<f64>,
}

impl Tally {
    fn add(&mut self, notice: &Notice) {
        match notice.step.leads_to() {
            Some(State::Connected(_)) => {
                self.connections += 1;
                self.connected_at = Some(notice.time.as_secs_f64());
            }
            Some(_) => self.end_connection(notice.time.as_secs_f64()),
            None => {}
        }

        let rank = |notice: &Notice| notice.step.setback_rank();
        if self.hindrance.as_ref().is_none_or(|known| rank(known) <= rank(notice)) {
            self.hindrance = Some(notice.clone());
        }
    }

    pub fn end_connection(&mut self, seconds: f64) {
        self.connected_seconds += self.connected_at.take().map_or(0.0, |since| (seconds - since).max(0.0));
    }
}

/// Gives an observer the MAC's notices among the UE's records.
pub(super) struct WithNotices<'a> {
    pub inner: &'a mut dyn ConnectObserver,
    pub notices: Receiver<Notice>,
    pub tally: &'a mut Tally,
}

impl WithNotices<'_> {
    /// Passes on up to `count` of the notices that have come.
    pub fn pass_on(&mut self, count: usize) -> Result<(), String> {
        for notice in self.notices.try_iter().take(count) {
            self.tally.add(&notice);
            self.inner.notice(&notice)?;
        }
        Ok(())
    }
}

impl Observer for WithNotices<'_> {
    fn wants_detail(&self) -> bool {
        self.inner.wants_detail()
    }

    fn record(&mut self, record: &Record) -> Result<(), String> {
        if matches!(record, Record::Notified) { self.pass_on(1) } else { self.inner.record(record) }
    }

    fn wants_mac_pdus(&self) -> bool {
        self.inner.wants_mac_pdus()
    }

    fn mac_pdu(&mut self, pdu: &MacPdu<'_>) -> Result<(), String> {
        self.inner.mac_pdu(pdu)
    }

    fn caught_up(&mut self) -> Result<(), String> {
        self.inner.caught_up()
    }

    fn warning(&mut self, warning: Warning) {
        self.inner.warning(warning);
    }

    fn progress(&mut self, progress: &Progress) {
        self.inner.progress(progress);
    }
}
