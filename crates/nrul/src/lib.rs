//! The uplink Layer 1 of a 5G NR UE.

pub mod receive;
pub mod trace;
