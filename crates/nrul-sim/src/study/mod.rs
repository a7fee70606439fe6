//! A Monte Carlo study of the clause 9 rules: how often a UE and a gNB disagree about HARQ-ACK when DCIs are lost.
//!
//! A [`Scenario`] is a few slots of scheduling, and a rule to compare. Each of its [`Variant`]s plays them many times
//! between a real [`Planner`](nrul_uci::Planner) and the built-in gNB's
//! [`FeedbackModel`](nrul_gnb::feedback::FeedbackModel). Trials are independent, and a trial's draws depend
//! only on the seed and its number.
//!
//! ```
//! use nrul_sim::study::{Scenario, Settings};
//!
//! let scenario = Scenario::builtin("no-pucch")?;
//! let mut settings = Settings::default();
//! settings.trials = 2000.try_into()?;
//! let point = scenario.points()[1];
//! let results: Vec<_> = scenario.variants()?.iter().map(|each| each.run(point, &settings, &|_| ())).collect();
//! assert_eq!([&results[0].value, &results[1].value], ["option2", "option1"]);
//! assert!(results[0].misaligned.count < results[1].misaligned.count);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod document;
mod draws;
mod error;
mod index_set;
mod long_puschs;
mod overrides;
mod probability;
mod replay;
mod result;
mod scenario;
mod scheduler;
mod script;
mod sweep;
mod swept_key;
#[cfg(test)]
mod tests;
mod trial;
mod variant;

pub use error::ScenarioError;
pub use overrides::{Overrides, RepeatedName};
pub use probability::{NotAProbability, Point, Probability};
pub use replay::{Disagreement, Replay, Report};
pub use result::{PointResult, Rate};
pub use scenario::Scenario;
pub use sweep::{NotASweep, Sweep};
pub use swept_key::SweptKey;
pub use trial::Fault;
pub use variant::{NotATrialCount, Settings, Variant};
