//! What a point of a study found: plain data.

use std::ops::AddAssign;

use serde::{Serialize, Serializer};

use super::probability::Point;
use super::swept_key::SweptKey;
use super::trial::{Fault, TrialOutcome};
use crate::conformance::statistics::Estimate;

/// What a variant is called in its results.
#[derive(Clone, Debug)]
pub(super) struct VariantName {
    pub scenario: String,
    pub rule: String,
    pub value: String,
    pub swept: Vec<SweptKey>,
}

/// The trials of one variant at one set of loss rates.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PointResult {
    /// The scenario's name.
    pub scenario: String,
    /// What the scenario compares.
    pub rule: String,
    /// This variant's value of it.
    pub value: String,
    /// The keys of the scenario that a [`Sweep`](super::Sweep) has set.
    #[serde(rename = "sweep", serialize_with = "by_key", skip_serializing_if = "Vec::is_empty")]
    pub swept: Vec<SweptKey>,
    /// The loss rates.
    #[serde(flatten)]
    pub point: Point,
    /// The seed.
    pub seed: u64,
    /// Of all trials, those in which UE and gNB disagree in any slot.
    #[serde(flatten, serialize_with = "headline")]
    pub misaligned: Rate,
    /// Of all trials, those whose first disagreement is on the carrier of HARQ-ACK.
    pub wrong_carrier: Rate,
    /// Of all trials, those whose first disagreement is on its size.
    pub wrong_size: Rate,
    /// Of the PDSCHs that the UE decoded, those whose ACK the gNB never read.
    pub acks_lost: Rate,
    /// Of the PDSCHs that the gNB sent, those for which it read an ACK that was not theirs.
    pub false_acks: Rate,
    /// Of the PUSCHs on air, those that the gNB would rate-match wrongly.
    pub puschs_lost: Rate,
    /// The slots that the UE decided.
    pub slots: u64,
    /// The DCIs that the gNB sent.
    pub dcis: u64,
    /// The numbers of the first misaligned trials, for [`Variant::replay`](super::Variant::replay).
    pub examples: Vec<u64>,
}

fn by_key<S: Serializer>(swept: &[SweptKey], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(swept.iter().map(|swept| (&swept.key, &swept.value)))
}

fn headline<S: Serializer>(rate: &Rate, serializer: S) -> Result<S::Ok, S::Error> {
    let Rate { count, of, rate, low, high } = *rate;
    serde_json::json!({ "trials": of, "misaligned": count, "rate": rate, "low": low, "high": high })
        .serialize(serializer)
}

/// A share, with its 95 % interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Rate {
    /// How often it happened.
    pub count: u64,
    /// How often it could have.
    pub of: u64,
    /// Their ratio; 0 if it never could.
    pub rate: f64,
    /// The lower end of the interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Rate {
    /// Wilson's interval, for as many `independent` draws as the `of` chances are worth.
    fn new(count: u64, of: u64, independent: f64) -> Self {
        if of == 0 {
            return Self { count, of, rate: 0.0, low: 0.0, high: 1.0 };
        }
        let Estimate { value, low, high } = Estimate::wilson(count as f64 / of as f64, independent);
        Self { count, of, rate: value, low: if count == 0 { 0.0 } else { low }, high: high.min(1.0) }
    }
}

/// Events among chances, where those of one trial go together: one lost codebook takes several ACKs.
#[derive(Clone, Copy, Debug, Default)]
struct Clustered {
    events: u64,
    chances: u64,
    /// The trials that had any chance.
    trials: u64,
    /// The sums of events x events, events x chances and chances x chances.
    products: [u64; 3],
}

impl Clustered {
    fn of_trial(events: u32, chances: u32) -> Self {
        let events = u64::from(events);
        let chances = u64::from(chances);
        let products = [events * events, events * chances, chances * chances];
        Self { events, chances, trials: u64::from(chances > 0), products }
    }

    /// The variance of a ratio estimator gives the effective sample size. Without any spread, each trial counts once.
    fn rate(&self) -> Rate {
        let chances = self.chances as f64;
        let share = self.events as f64 / chances;
        let [ee, ec, cc] = self.products.map(|sum| sum as f64);
        let variance = (ee - 2.0 * share * ec + share * share * cc) / (chances * chances);
        let independent = if variance > 0.0 { share * (1.0 - share) / variance } else { self.trials as f64 };
        Rate::new(self.events, self.chances, independent.min(chances))
    }
}

impl AddAssign for Clustered {
    fn add_assign(&mut self, other: Self) {
        self.events += other.events;
        self.chances += other.chances;
        self.trials += other.trials;
        for (sum, product) in self.products.iter_mut().zip(other.products) {
            *sum += product;
        }
    }
}

/// Sums over trials. They are integers, so the order in which threads add them cannot matter.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    trials: u64,
    wrong_carrier: u64,
    wrong_size: u64,
    acks_lost: Clustered,
    false_acks: Clustered,
    puschs_lost: Clustered,
    dcis: u64,
    examples: Vec<u64>,
}

impl Tally {
    /// Adds a trial whose number is above those added before.
    pub fn add(&mut self, trial: u64, outcome: &TrialOutcome, examples: usize) {
        self.trials += 1;
        self.wrong_carrier += u64::from(outcome.fault == Some(Fault::Carrier));
        self.wrong_size += u64::from(outcome.fault == Some(Fault::Size));
        self.acks_lost += Clustered::of_trial(outcome.acks_lost, outcome.acks);
        self.false_acks += Clustered::of_trial(outcome.false_acks, outcome.pdschs);
        self.puschs_lost += Clustered::of_trial(outcome.puschs_lost, outcome.puschs);
        self.dcis += u64::from(outcome.dcis);
        if self.examples.len() < examples && outcome.fault.is_some() {
            self.examples.push(trial);
        }
    }

    pub fn join(&mut self, other: Self, examples: usize) {
        self.trials += other.trials;
        self.wrong_carrier += other.wrong_carrier;
        self.wrong_size += other.wrong_size;
        self.acks_lost += other.acks_lost;
        self.false_acks += other.false_acks;
        self.puschs_lost += other.puschs_lost;
        self.dcis += other.dcis;
        self.examples.extend(other.examples);
        self.examples.sort_unstable();
        self.examples.truncate(examples);
    }

    pub fn finish(self, name: VariantName, point: Point, seed: u64, slots: u64) -> PointResult {
        let VariantName { scenario, rule, value, swept } = name;
        let of_trials = |count| Rate::new(count, self.trials, self.trials as f64);
        PointResult {
            scenario,
            rule,
            value,
            swept,
            point,
            seed,
            misaligned: of_trials(self.wrong_carrier + self.wrong_size),
            wrong_carrier: of_trials(self.wrong_carrier),
            wrong_size: of_trials(self.wrong_size),
            acks_lost: self.acks_lost.rate(),
            false_acks: self.false_acks.rate(),
            puschs_lost: self.puschs_lost.rate(),
            slots: slots * self.trials,
            dcis: self.dcis,
            examples: self.examples,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_that_go_together_count_as_one_draw() {
        let mut together = Clustered::default();
        for trial in 0..100 {
            together += Clustered::of_trial(if trial < 10 { 4 } else { 0 }, 4);
        }
        let rate = together.rate();
        // Wilson's interval for 10 in 100, not for 40 in 400.
        assert_eq!((rate.count, rate.of), (40, 400));
        assert!((rate.low - 0.0552).abs() < 1e-4 && (rate.high - 0.1744).abs() < 1e-4, "{rate:?}");
        assert_eq!(Clustered::default().rate(), Rate { count: 0, of: 0, rate: 0.0, low: 0.0, high: 1.0 });
    }
}
