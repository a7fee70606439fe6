//! The SS/PBCH block.
#![allow(dead_code)]

mod mib;

pub use mib::Mib;
