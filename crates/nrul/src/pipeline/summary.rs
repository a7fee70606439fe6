//! What a run reports, on its way and at its end.

use hdrhistogram::Histogram;
use nrul_radio::Counts;

use crate::record::Status;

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
    /// The shortest time by which a burst was handed over ahead of the radio's clock, since the progress before.
    /// Only a real-time radio has one.
    pub least_lead_us: Option<f64>,
    /// I and Q values that were limited to full scale.
    pub clipped: u64,
    /// Records that the observer was too slow for. Only a real-time run loses any.
    pub records_lost: u64,
}

/// The outcome of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The final counts.
    pub totals: Progress,
    /// From the arrival of a slot's last PDCCH sample to the handing over of the burst that it released.
    pub latency: Latency,
    /// The parts of large PUSCHs that were offered to helpers.
    pub pusch_parts: u64,
    /// Those of large PDSCHs.
    pub pdsch_parts: u64,
}

impl Summary {
    /// Takes in the summary of the run that this one's UE [succeeded](crate::Ue::succeed) on the same radio.
    pub fn include(&mut self, earlier: &Self) {
        self.totals.clipped += earlier.totals.clipped;
        self.totals.records_lost += earlier.totals.records_lost;
        self.pusch_parts += earlier.pusch_parts;
        self.pdsch_parts += earlier.pdsch_parts;
        self.latency.0 += &earlier.latency.0;
    }
}

/// A histogram of durations.
#[derive(Clone, Debug)]
pub struct Latency(pub(super) Histogram<u64>);

impl Latency {
    /// Nanoseconds up to a minute, to two significant figures.
    pub(super) fn histogram() -> Histogram<u64> {
        Histogram::new_with_bounds(1, 60_000_000_000, 2).expect("the bounds are in order")
    }

    /// How many durations it holds.
    pub fn count(&self) -> u64 {
        self.0.len()
    }

    /// The duration in microseconds that this share of them does not exceed; 1 gives the longest.
    pub fn quantile_us(&self, share: f64) -> f64 {
        self.0.value_at_quantile(share) as f64 / 1000.0
    }

    /// Each duration that occurred, in microseconds, with its count.
    pub fn bins(&self) -> impl Iterator<Item = (f64, u64)> + '_ {
        self.0.iter_recorded().map(|bin| (bin.value_iterated_to() as f64 / 1000.0, bin.count_at_value()))
    }
}
