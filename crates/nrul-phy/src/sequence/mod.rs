//! Sequences of TS 38.211 5.2.

mod gold;

pub use gold::Gold;
pub mod low_papr;
mod low_papr_tables;
mod reference;
pub(crate) use reference::{dmrs_c_init, qpsk};
