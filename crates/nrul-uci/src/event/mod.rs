//! What the UE learns: the input of the [`Planner`](crate::Planner).

mod ack;
mod dci;
mod input;
mod mac;

pub use ack::{Ack, BlockAck, PdschResult};
pub use dci::DetectedDci;
pub use input::Event;
pub use mac::{BwpSwitch, TimingAdvance};
