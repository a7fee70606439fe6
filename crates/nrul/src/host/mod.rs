//! What nrul takes from the layers around it.

mod interface;
mod stand_in;

pub use interface::{Command, Host};
pub use stand_in::{AckSource, PayloadSource, StandIn};
