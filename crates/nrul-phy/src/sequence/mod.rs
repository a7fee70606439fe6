//! Sequences of TS 38.211 5.2.

mod gold;

pub use gold::Gold;
