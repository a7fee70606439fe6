//! The UE's transmitter and the gNB's receiver, joined through a channel. The receiver is [`nrul_phy::uplink`].

mod link;
#[cfg(test)]
mod tests;

pub(crate) use self::link::SimulatedUplink;

// Released at these paths.
pub use nrul_phy::uplink::{PucchReport, PuschReport, SoftBuffer, UplinkReceiver};
