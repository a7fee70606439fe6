//! PUCCH: its resources, and what happens when several overlap (TS 38.213 9.2).

mod common;
mod harq;
mod overlap;
mod payload;
mod repetition;
mod reports;
mod resource;
mod setup;

pub(crate) use harq::{HarqRequest, Selector};
pub(crate) use overlap::{Overlap, Pucch, Pucchs};
pub(crate) use repetition::Repetitions;
pub(crate) use reports::ReportSet;
pub(crate) use setup::PucchSetup;
