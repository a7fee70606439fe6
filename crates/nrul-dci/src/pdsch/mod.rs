//! What a downlink DCI means to the receiver of its PDSCH (TS 38.214 5.1).

mod resolve;
mod scheduled;

pub use scheduled::{Pdsch, PdschDmrsPorts, SchedulingPdcch};
