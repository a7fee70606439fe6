//! The gNB's receivers of PUSCH and PUCCH.
//!
//! They are given a slot's samples and the PDU that the gNB expects, and nothing about the channel or the noise.
//! The UCI payloads of such a PDU give only their sizes, and its gain is not read.

mod control;
mod demapper;
mod demodulator;
mod detection;
mod equalizer;
mod estimator;
mod lanes;
mod link;
mod pucch;
mod pusch;
#[cfg(test)]
mod tests;

use nrul_core::simd::Level;
use nrul_core::{Cf32, Slot};
pub use nrul_fec::ldpc::SoftBuffer;
use nrul_fec::ldpc::TransportDecoder;
use nrul_fft::Planner;
use nrul_phy::{Carrier, Grid};

use self::control::ControlDecoder;
use self::demapper::Stream;
pub(crate) use self::demapper::unit_amplitude;
pub(crate) use self::demodulator::Demodulator;
use self::equalizer::Equalizer;
use self::estimator::Estimator;
pub(crate) use self::link::Link;
pub use self::pucch::PucchReport;
pub use self::pusch::PuschReport;
use crate::channel::MAX_ANTENNAS;

/// Receives the uplink of one carrier, a slot at a time. Its buffers grow to the largest PDU, and are then reused.
pub struct UplinkReceiver {
    carrier: Carrier,
    level: Level,
    slot: Slot,
    received: Demodulator,
    /// What each layer is known, or supposed, to have sent.
    reference: Grid,
    /// One for each hop.
    estimators: [Estimator; 2],
    equalizer: Equalizer,
    /// The symbols of the transport block, and of up to three UCI payloads.
    data: Stream,
    control: [Stream; 3],
    soft_bits: Vec<i16>,
    transport_decoder: TransportDecoder,
    control_decoder: ControlDecoder,
    pucch_encoder: nrul_phy::pucch::PucchEncoder,
}

impl UplinkReceiver {
    /// A receiver with 1 to 4 antennas. A PUSCH needs as many as it has layers.
    ///
    /// # Panics
    /// If `antennas` is out of range.
    pub fn new(carrier: &Carrier, antennas: usize) -> Self {
        assert!((1..=MAX_ANTENNAS).contains(&antennas), "a receiver has 1 to 4 antennas");
        let (level, mut planner) = (Level::selected(), Planner::new());
        Self {
            carrier: *carrier,
            level,
            slot: Slot(0),
            received: Demodulator::new(carrier, antennas, carrier.layout().short_prefix() / 4, &mut planner),
            reference: Grid::new(carrier, 4),
            estimators: [(); 2].map(|()| Estimator::new(carrier.scs(), level)),
            equalizer: Equalizer::new(level, planner),
            data: Stream::default(),
            control: Default::default(),
            soft_bits: Vec::new(),
            transport_decoder: TransportDecoder::new(level),
            control_decoder: ControlDecoder::new(level),
            pucch_encoder: nrul_phy::pucch::PucchEncoder::new(carrier, level),
        }
    }

    /// Takes each antenna's samples from the start of `slot`, for any number of PDUs. What is missing counts as zero.
    ///
    /// The signal may be up to a quarter of the cyclic prefix early, or half of it late.
    pub fn load(&mut self, slot: Slot, antennas: &[impl AsRef<[Cf32]>]) {
        self.slot = slot;
        for antenna in 0..self.received.antennas() {
            self.received.load(slot, antenna, antennas.get(antenna).map_or(&[], AsRef::as_ref));
        }
    }

    /// The equalised symbols of the latest PDU: those of its transport block, or else of its UCI.
    ///
    /// PUCCH formats 0 and 1 have none, and pi/2-BPSK is turned onto the real axis.
    pub fn constellation(&self) -> impl Iterator<Item = Cf32> {
        let control = if self.data.values().next().is_some() { &[] } else { &self.control[..] };
        self.data.values().chain(control.iter().flat_map(Stream::values))
    }

    fn reset_streams(&mut self, capacity: usize) {
        self.control.iter_mut().chain([&mut self.data]).for_each(|stream| stream.reset(capacity));
    }
}

/// Splits a payload that was coded as one, after its first `len` bits.
fn split(bits: &nrul_core::UciBits, len: usize) -> (nrul_core::UciBits, nrul_core::UciBits) {
    (bits.iter().take(len).collect(), bits.iter().skip(len).collect())
}
