//! What nrul takes from the layers around it.

mod interface;
mod news;
mod stand_in;

pub use interface::{Command, Host};
pub use news::{SlotStart, Transmitted};
pub use stand_in::{AckSource, PayloadSource, StandIn};
