//! HARQ-ACK codebooks (TS 38.213 9.1).

mod assemble;
mod counting;
mod feedback;
mod groups;
mod ledger;
mod processes;
mod sink;
mod sources;
mod type1;
mod type2;
mod type3;

pub use counting::Type2Codebook;
pub(crate) use feedback::{Feedback, GroupFields, Kind, ResourceIndicator};
pub(crate) use ledger::Ledger;
pub(crate) use processes::ReportingChannel;
pub(crate) use sink::{MAX_UCI_BITS, Reported, Writer};
pub(crate) use sources::{Sources, UplinkDais};
