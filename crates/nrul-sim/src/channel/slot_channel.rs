//! A channel that is used a slot at a time: from a transmitter's grid to each antenna's samples.

use nrul_core::simd::Level;
use nrul_core::{Cf32, Slot};
use nrul_phy::ofdm::{Modulator, Tuning};
use nrul_phy::{Carrier, Grid};

use super::config::ChannelConfig;
use super::stream::Channel;

/// A resource element of power 1 reaches each antenna with a mean power of 1.
pub(crate) struct SlotChannel {
    carrier: Carrier,
    modulator: Modulator,
    channel: Channel,
    /// The sample that the channel has reached.
    now: i64,
    ports: Vec<Vec<Cf32>>,
    antennas: Vec<Vec<Cf32>>,
}

impl SlotChannel {
    /// # Panics
    /// If `config` is out of range.
    pub fn new(carrier: &Carrier, config: &ChannelConfig, seed: u64) -> Self {
        Self {
            carrier: *carrier,
            modulator: Modulator::new(carrier, config.ports, Level::selected()),
            channel: Channel::new(config, seed).expect("the channel is in range"),
            now: 0,
            ports: vec![Vec::new(); config.ports],
            antennas: vec![Vec::new(); config.antennas],
        }
    }

    /// Sends a slot that is later than the last.
    pub fn send(&mut self, slot: Slot, grid: &Grid) {
        let layout = self.carrier.layout();
        let (start, len) = (layout.slot_start(slot), layout.slot_len(slot));
        let with_latency = len + self.channel.latency();
        for (port, samples) in self.ports.iter_mut().enumerate() {
            samples.resize(with_latency, Cf32::ZERO);
            samples[len..].fill(Cf32::ZERO);
            self.modulator.modulate(slot, grid, port, &Tuning::NONE, samples);
        }
        for samples in &mut self.antennas {
            samples.resize(with_latency, Cf32::ZERO);
        }

        self.channel.skip((start - self.now).max(0) as u64);
        self.channel.process(&self.ports, &mut self.antennas);
        self.now = self.now.max(start) + with_latency as i64;
    }

    /// Each antenna's samples of the latest slot, without the channel's own latency.
    pub fn antennas(&self) -> Vec<&[Cf32]> {
        self.antennas.iter().map(|samples| &samples[self.channel.latency()..]).collect()
    }
}
