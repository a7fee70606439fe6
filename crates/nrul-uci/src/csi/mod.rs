//! The CSI reports that the host has given, and the priority levels of their second parts (TS 38.214 5.2.3).

mod levels;
mod priority;
mod values;

pub(crate) use levels::Part2Levels;
pub(crate) use priority::CsiPriority;
pub(crate) use values::{CsiValues, ReportBits, ReportId};
