//! HARQ-ACK codebooks, PUCCH resources and PUSCH selection of TS 38.213 clause 9.
//!
//! A [`Planner`] takes [`Event`]s and gives, slot by slot, the [`Decision`]s on what to send. It knows no samples and
//! no clock, and allocates only when it is made or reconfigured. Its [`ServingCells`] are the state that every other
//! stage of a UE reads.
//!
#![doc = include_str!("rule_index.md")]

mod capacities;
mod codebook;
mod csi;
mod decision;
mod diagnostic;
mod directions;
mod event;
mod intake;
mod per_cell;
mod planner;
mod pucch;
mod pusch;
pub mod rules;
mod serving;
mod setup;
mod time;
mod timeline;
mod why;

pub use codebook::Type2Codebook;
pub use decision::{Channel, Decision, PucchDecision, PuschDecision, SlotPlan};
pub use diagnostic::{Diagnostic, DiagnosticKind};
pub use event::{Ack, BlockAck, BwpSwitch, DetectedDci, Event, PdschResult, TimingAdvance};
pub use intake::SpsOccasion;
pub use planner::Planner;
pub use rules::{RuleError, Rules};
pub use serving::{DciMeaning, ResolvedDci, ServingCells};
pub use setup::Unsupported;
pub use why::{BitRun, BitSource, CsiLoss, Precedence, Reason, Why};
