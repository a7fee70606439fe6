//! One validated 5G NR UE configuration, read from TOML or from RRC (TS 38.331).

mod model;
pub mod text;

pub use model::*;
