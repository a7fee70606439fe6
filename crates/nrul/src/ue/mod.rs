//! One cell's receiver, one UE's context and its transmitters, in a row. There is no thread, socket or clock here.

mod contexts;
mod inline;
mod layer1;
mod one_ue;
mod sink;
mod whole;

pub(crate) use contexts::{CellSide, Contexts, Outlet};
pub(crate) use layer1::Layer1;
pub(crate) use one_ue::OneUe;
pub use sink::{Output, Sink};
pub use whole::Ue;
