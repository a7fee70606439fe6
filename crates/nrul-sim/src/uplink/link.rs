//! The UE's transmitter, a channel and the gNB's receiver, joined slot by slot.

use nrul_core::simd::Level;
use nrul_core::{Cf32, Slot};
use nrul_phy::ofdm::{Modulator, Tuning};
use nrul_phy::uplink::UplinkReceiver;
use nrul_phy::{Carrier, Grid, PduError, SlotEncoder, SlotPdus};

use crate::channel::{Channel, ChannelConfig};

/// A resource element of power 1 reaches each antenna with a mean power of 1.
pub(crate) struct SimulatedUplink {
    carrier: Carrier,
    encoder: SlotEncoder,
    grid: Grid,
    modulator: Modulator,
    channel: Channel,
    /// The sample that the channel has reached.
    now: i64,
    ports: Vec<Vec<Cf32>>,
    antennas: Vec<Vec<Cf32>>,
    pub receiver: UplinkReceiver,
}

impl SimulatedUplink {
    /// # Panics
    /// If `config` is out of range.
    pub fn new(carrier: &Carrier, config: &ChannelConfig, seed: u64) -> Self {
        Self {
            carrier: *carrier,
            encoder: SlotEncoder::new(carrier, Level::selected()),
            grid: Grid::new(carrier, config.ports),
            modulator: Modulator::new(carrier, config.ports, Level::selected()),
            channel: Channel::new(config, seed).expect("the channel is in range"),
            now: 0,
            ports: vec![Vec::new(); config.ports],
            antennas: vec![Vec::new(); config.antennas],
            receiver: UplinkReceiver::new(carrier, config.antennas),
        }
    }

    /// The samples of the latest slot, with the channel's latency.
    pub fn antennas(&self) -> &[Vec<Cf32>] {
        &self.antennas
    }

    /// Sends a slot, later than the last, and loads it into the receiver. The channel's own latency is taken out.
    pub fn send(&mut self, slot: Slot, pdus: &SlotPdus) -> Result<(), PduError> {
        self.encoder.encode(slot, pdus, &mut self.grid)?;
        let (layout, latency) = (self.carrier.layout(), self.channel.latency());
        let (start, len) = (layout.slot_start(slot), layout.slot_len(slot));
        for (port, samples) in self.ports.iter_mut().enumerate() {
            samples.resize(len + latency, Cf32::ZERO);
            samples[len..].fill(Cf32::ZERO);
            self.modulator.modulate(slot, &self.grid, port, &Tuning::NONE, samples);
        }
        self.antennas.iter_mut().for_each(|samples| samples.resize(len + latency, Cf32::ZERO));
        self.channel.skip((start - self.now).max(0) as u64);
        self.channel.process(&self.ports, &mut self.antennas);
        self.now = self.now.max(start) + (len + latency) as i64;
        self.receiver.load(slot, &self.antennas.iter().map(|samples| &samples[latency..]).collect::<Vec<_>>());
        Ok(())
    }
}
