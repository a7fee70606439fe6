//! One cell's receiver, one UE's context and its transmitters, in a row. There is no thread, socket or clock here.

mod inline;
mod layer1;
mod sink;
mod whole;

pub(crate) use layer1::{Layer1, Outlet};
pub use sink::{Output, Sink};
pub use whole::Ue;
