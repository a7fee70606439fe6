//! The gNB's half of four-step random access (TS 38.213 clause 8, TS 38.321 5.1), up to the ACK of Msg4.
//!
//! All of it runs on what SIB1 tells: the common search space, the common tables and the common PUCCH resources.

mod admission;
mod cell_group;
mod contender;
mod msg3;
mod msg4;
mod prach;
mod procedure;
mod setup;

pub(crate) use admission::Admission;
pub(crate) use cell_group::with_ssb_association;
pub(crate) use contender::Arrival;
pub(crate) use procedure::{FIRST_RNTI, LAST_RNTI, RandomAccess};
