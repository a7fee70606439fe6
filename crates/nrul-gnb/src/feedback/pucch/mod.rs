//! The PUCCHs that the gNB expects in a slot, were there no PUSCH (TS 38.213 9.2.1, 9.2.3 and 9.2.5).

mod capacity;
mod common;
mod multiplex;
mod reports;

pub(crate) use common::common_pucch;
pub(super) use multiplex::{ExpectedPucch, HarqAckIndication, PucchModel};
