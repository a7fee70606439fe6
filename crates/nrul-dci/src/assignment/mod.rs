//! What a downlink DCI means for HARQ-ACK (TS 38.214 5.1.2, TS 38.213 9.1.4, 9.2.3 and 10.2).

mod broadcast;
mod resolve;
mod resolved;

pub use resolved::{DlAssignment, DlKind};
