//! Four-step random access (TS 38.321 5.1).

mod delay_search;
mod occasions;
mod procedure;

pub(crate) use delay_search::DelaySearch;
pub(crate) use occasions::OccasionMap;
pub(crate) use procedure::{Order, RandomAccess, Response};
