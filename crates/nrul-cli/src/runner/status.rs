//! The status line of each second, with advice on what went wrong in it.

use std::fmt::Arguments;

use nrul::pipeline::Progress;
use nrul_radio::Fault;

use super::summary::late;
use super::tell;

/// The time between two reports of progress.
pub struct Interval {
    pub before: Option<Progress>,
    pub now: Progress,
}

impl Interval {
    pub fn grown(&self, count: impl Fn(&Progress) -> u64) -> u64 {
        count(&self.now).saturating_sub(self.before.as_ref().map_or(0, count))
    }

    /// Its air time.
    pub fn seconds(&self) -> f64 {
        // Air time begins again in another cell.
        let since = self.before.map(|before| before.air_seconds).filter(|&since| since <= self.now.air_seconds);
        (self.now.air_seconds - since.unwrap_or(0.0)).max(1e-3)
    }

    pub fn mbps(&self, bits: impl Fn(&Progress) -> u64) -> f64 {
        self.grown(bits) as f64 / self.seconds() / 1e6
    }

    /// Puts the time before `state`, and the radio's faults after it.
    pub fn tell(&self, state: Arguments<'_>) {
        let now = &self.now;
        if self.before.is_some_and(|before| before.air_seconds == now.air_seconds) {
            return tell(format_args!("{:.1} s: waiting for samples", now.air_seconds));
        }

        let lead = now.least_lead_us.map_or("-".into(), |us| format!("{us:.0} us"));
        let underflows = now.faults[Fault::Underflow];
        let overflows = now.faults[Fault::Overflow];
        tell(format_args!(
            "{:.1} s: {state} | lead {lead} | {} late, {underflows} underflows, {overflows} overflows",
            now.air_seconds,
            late(now)
        ));

        let faults = Fault::ALL.iter().map(|&fault| (self.grown(|at| at.faults[fault]), fault.advice()));
        let others = [
            (self.grown(|at| at.status.late_dcis), "DCIs ask for slots that are already decided: lower --lead"),
            (
                self.grown(|at| at.status.pdsch_late),
                "PDSCHs are decoded after their HARQ-ACK: lower --lead, or add a core",
            ),
            (self.grown(|at| at.clipped), "samples clip: raise --back-off"),
            (self.grown(|at| at.records_lost), "the trace cannot keep up: write it to a faster disk"),
        ];
        for (_, advice) in faults.chain(others).filter(|&(count, _)| count > 0) {
            tell(format_args!("  {advice}"));
        }
    }
}
