//! The uplink Layer 1 of a 5G NR UE.

pub mod encode;
pub mod receive;
pub mod trace;
