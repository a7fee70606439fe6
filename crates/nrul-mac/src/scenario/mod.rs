//! The UEs of a load test: how many, when they come and go, and what each is like.

mod keys;
mod plan;
#[cfg(test)]
mod tests;

pub use keys::ScenarioError;
pub use plan::{PlannedUe, Scenario};
