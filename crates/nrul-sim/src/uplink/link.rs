//! The UE's transmitter, a channel and the gNB's receiver, joined slot by slot.

use nrul_core::Slot;
use nrul_core::simd::Level;
use nrul_phy::uplink::UplinkReceiver;
use nrul_phy::{Carrier, Grid, PduError, SlotEncoder, SlotPdus};

use crate::channel::{ChannelConfig, SlotChannel};

pub(crate) struct SimulatedUplink {
    encoder: SlotEncoder,
    grid: Grid,
    pub channel: SlotChannel,
    pub receiver: UplinkReceiver,
}

impl SimulatedUplink {
    /// # Panics
    /// If `config` is out of range.
    pub fn new(carrier: &Carrier, config: &ChannelConfig, seed: u64) -> Self {
        Self {
            encoder: SlotEncoder::new(carrier, Level::selected()),
            grid: Grid::new(carrier, config.ports),
            channel: SlotChannel::new(carrier, config, seed),
            receiver: UplinkReceiver::new(carrier, config.antennas),
        }
    }

    /// Sends a slot, later than the last, and loads it into the receiver.
    pub fn send(&mut self, slot: Slot, pdus: &SlotPdus) -> Result<(), PduError> {
        self.encoder.encode(slot, pdus, &mut self.grid)?;
        self.channel.send(slot, &self.grid);
        self.receiver.load(slot, &self.channel.antennas());
        Ok(())
    }
}
