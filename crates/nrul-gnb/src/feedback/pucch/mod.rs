//! The PUCCHs that the gNB expects in a slot, were there no PUSCH (TS 38.213 9.2.1, 9.2.3 and 9.2.5).

mod capacity;
mod multiplex;
mod reports;

pub(super) use multiplex::{ExpectedPucch, HarqAckIndication, PucchModel};
