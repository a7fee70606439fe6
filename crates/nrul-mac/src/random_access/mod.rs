//! Four-step random access (TS 38.321 5.1).

mod occasions;
mod procedure;

pub(crate) use occasions::OccasionMap;
pub(crate) use procedure::{Order, RandomAccess, Response};
