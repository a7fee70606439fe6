//! The two ends of a PDSCH whose timing and PDU the UE knows, for the conformance points and the benchmarks.

use nrul_core::simd::Level;
use nrul_core::{Cf32, SampleTime, Slot, SymbolMask};
use nrul_phy::downlink::{LinkState, SlotDemodulator, SlotTiming, Window};
use nrul_phy::pdsch::{PdschEncoder, PdschPrecoder, PdschReceiver, PdschReport, SoftBuffer};
use nrul_phy::pdu::PdschPdu;
use nrul_phy::{Carrier, Grid, PduError, ReceivedGrid};

use crate::channel::{ChannelConfig, SlotChannel};

/// The gNB's encoder and the channel.
pub(crate) struct PdschSource {
    encoder: PdschEncoder,
    grid: Grid,
    channel: SlotChannel,
}

impl PdschSource {
    /// # Panics
    /// If `config` is out of range.
    pub fn new(carrier: &Carrier, config: &ChannelConfig, seed: u64) -> Self {
        Self {
            encoder: PdschEncoder::new(carrier, Level::selected()),
            grid: Grid::new(carrier, config.ports),
            channel: SlotChannel::new(carrier, config, seed),
        }
    }

    /// Each antenna's samples of a slot that is later than the last, with `precoders` for the PRGs in turn.
    pub fn send(
        &mut self,
        slot: Slot,
        pdu: &PdschPdu,
        block: &[u8],
        precoders: &[PdschPrecoder],
    ) -> Result<Vec<&[Cf32]>, PduError> {
        self.grid.refill(|grid| self.encoder.encode_per_prg(slot, pdu, block, precoders, grid))?;
        self.channel.send(slot, &self.grid);
        Ok(self.channel.antennas())
    }
}

/// The UE's demodulator and receiver.
pub(crate) struct PdschSink {
    demodulator: SlotDemodulator,
    grid: ReceivedGrid,
    pub receiver: PdschReceiver,
}

impl PdschSink {
    pub fn new(carrier: &Carrier, antennas: usize, level: Level) -> Self {
        Self {
            demodulator: SlotDemodulator::new(level, carrier),
            grid: ReceivedGrid::new(carrier, antennas),
            receiver: PdschReceiver::new(carrier, antennas, level),
        }
    }

    /// Takes each antenna's samples from the start of `slot`.
    pub fn receive(
        &mut self,
        slot: Slot,
        antennas: &[impl AsRef<[Cf32]>],
        pdu: &PdschPdu,
        buffer: &mut SoftBuffer,
    ) -> Result<PdschReport, PduError> {
        let start = SampleTime(0);
        let windows: arrayvec::ArrayVec<Window, { ReceivedGrid::MAX_ANTENNAS }> =
            antennas.iter().map(|samples| Window { start, samples: samples.as_ref() }).collect();
        self.demodulator.start_slot(SlotTiming { slot, start, late: 0.0 }, &LinkState::default(), &mut self.grid);
        self.demodulator.load(&windows, SymbolMask::from(pdu.symbols), &mut self.grid);
        self.receiver.receive(pdu, &self.grid, buffer)
    }
}
