//! A small MAC (TS 38.321) with just enough RRC to join a cell. It is one more [`Host`](nrul::Host) of nrul.
//!
//! | Type | It does |
//! |---|---|
//! | [`Mac`] | random access, timing advance, SR, BSR and PHR; RRCSetup over SRB1; and all that again after a release |
//! | [`Connect`] | finds a cell on a radio and runs a [`Ue`](nrul::Ue) with a [`Mac`] in it, and searches again if it is lost |
//! | [`Scenario`] | makes that many UEs, each with a [`Mac`] of its own |
//!
//! NAS, security and data bearers are not here: they belong to a host stack.

mod connect;
mod entity;
mod host;
mod layer1;
mod parameters;
mod random_access;
mod report;
mod rrc;
mod scenario;
#[cfg(test)]
mod tests;
mod uplink;

pub use connect::{Connect, ConnectObserver, JoinedCell, Link, Options, Outcome, PlmnId, UeOutcome};
pub use host::Mac;
pub use parameters::{MacOptions, Presence};
pub use report::{AccessCause, AttemptFailure, Failure, Notice, State, Step};
pub use scenario::{PlannedUe, Scenario, ScenarioError};
pub use uplink::Traffic;
