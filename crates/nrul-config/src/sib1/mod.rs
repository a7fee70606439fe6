//! SIB1 on the air: what one says of a cell, and the one that a configuration's cell would send.

mod decode;
mod encode;

pub use decode::{Plmn, PlmnInfo, Sib1};
