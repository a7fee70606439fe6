//! The loaded slot, and the memory that the PUSCH and PUCCH receivers share.

use arrayvec::ArrayVec;
use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32, SYMBOLS_PER_SLOT, SampleTime, Slot, SymbolMask, Tc};
use nrul_fft::FftDirection;

use super::control::ControlDecoder;
use crate::downlink::{LinkState, SlotDemodulator, SlotTiming, Window};
use crate::pucch::PucchEncoder;
use crate::receiver::{Descrambler, Equalizer, Estimator, SoftSymbols, TransportReceiver};
use crate::shared_channel::MAX_LAYERS;
use crate::shared_channel::transform_precoding::Transforms;
use crate::{Carrier, Grid, ReceivedGrid};

/// Receives the uplink of one carrier, a slot at a time. Nothing is allocated after [`Self::new`].
///
/// Call [`Self::load`] with a slot's samples, then [`Self::pusch`], [`Self::pucch`] or [`Self::srs`] for each PDU of
/// that slot.
pub struct UplinkReceiver {
    pub(super) carrier: Carrier,
    demodulator: SlotDemodulator,
    /// Each antenna's slot, where its samples end early.
    padded: Vec<Aligned<Cf32>>,
    pub(super) received: ReceivedGrid,
    /// What each layer is known, or supposed, to have sent.
    pub(super) reference: Grid,
    /// One for each hop.
    pub(super) estimators: [Estimator; 2],
    pub(super) equalizer: Equalizer,
    inverse_transforms: Transforms,
    transformed: Aligned<Cf32>,
    pub(super) descrambler: Descrambler,
    /// The symbols of the transport block, and of up to three UCI payloads.
    pub(super) data: SoftSymbols,
    pub(super) control: [SoftSymbols; 3],
    pub(super) transport: TransportReceiver,
    pub(super) control_decoder: ControlDecoder,
    pub(super) pucch_encoder: PucchEncoder,
}

impl UplinkReceiver {
    /// A receiver with 1 to 4 antennas. A PUSCH needs as many as it has layers.
    ///
    /// # Panics
    /// If `antennas` is out of range.
    pub fn new(carrier: &Carrier, antennas: usize) -> Self {
        let received = ReceivedGrid::new(carrier, antennas);
        let level = Level::selected();
        let symbols = MAX_LAYERS * SYMBOLS_PER_SLOT * carrier.subcarriers();
        Self {
            carrier: *carrier,
            demodulator: SlotDemodulator::new(level, carrier),
            padded: (0..antennas).map(|_| Aligned::new(carrier.layout().max_slot_len())).collect(),
            received,
            reference: Grid::new(carrier, MAX_LAYERS),
            estimators: [(); 2].map(|()| Estimator::new(carrier, antennas, MAX_LAYERS, level)),
            equalizer: Equalizer::new(carrier, antennas, MAX_LAYERS, level),
            inverse_transforms: Transforms::new(carrier, FftDirection::Inverse),
            transformed: Aligned::new(carrier.subcarriers()),
            descrambler: Descrambler::new(symbols, level),
            data: SoftSymbols::new(symbols),
            control: [(); 3].map(|()| SoftSymbols::new(symbols)),
            transport: TransportReceiver::new(symbols, level),
            control_decoder: ControlDecoder::new(symbols, level),
            pucch_encoder: PucchEncoder::new(carrier, level),
        }
    }

    /// Takes each antenna's samples from the start of `slot`, for any number of PDUs. What is missing counts as zero.
    ///
    /// The signal may be up to a quarter of the cyclic prefix early, or half of it late.
    pub fn load(&mut self, slot: Slot, antennas: &[impl AsRef<[Cf32]>]) {
        let antennas: ArrayVec<&[Cf32], { ReceivedGrid::MAX_ANTENNAS }> =
            (0..self.padded.len()).map(|antenna| antennas.get(antenna).map_or(&[][..], AsRef::as_ref)).collect();
        self.load_slices(slot, &antennas);
    }

    fn load_slices(&mut self, slot: Slot, antennas: &[&[Cf32]]) {
        let start = SampleTime(0);
        let mut windows = ArrayVec::<Window, { ReceivedGrid::MAX_ANTENNAS }>::new();
        for (&samples, padded) in antennas.iter().zip(&mut self.padded) {
            if samples.len() >= self.carrier.layout().slot_len(slot) {
                windows.push(Window { start, samples });
            } else {
                padded[..samples.len()].copy_from_slice(samples);
                padded[samples.len()..].fill(Cf32::ZERO);
                windows.push(Window { start, samples: padded });
            }
        }
        self.demodulator.start_slot(SlotTiming { slot, start, late: 0.0 }, &LinkState::default(), &mut self.received);
        self.demodulator.load(&windows, SymbolMask::SLOT, &mut self.received);
    }

    /// The equalised symbols of the latest PDU: those of its transport block, or else of its UCI.
    ///
    /// PUCCH formats 0 and 1 have none, and pi/2-BPSK is turned onto the real axis.
    pub fn constellation(&self) -> impl Iterator<Item = Cf32> {
        let control = if self.data.len() > 0 { &[] } else { &self.control[..] };
        self.data.values().chain(control.iter().flat_map(SoftSymbols::values))
    }

    /// The length of a share of a symbol, without its prefix.
    pub(super) fn duration(&self, share: f32) -> Tc {
        let symbol = Tc::PER_SECOND / i64::from(self.carrier.scs().hz());
        Tc((share * symbol as f32).round() as i64)
    }

    pub(super) fn clear_symbols(&mut self) {
        self.data.clear();
        for symbols in &mut self.control {
            symbols.clear();
        }
    }

    pub(super) fn undo_transform_precoding(&mut self) {
        self.equalizer.undo_transform_precoding(&mut self.inverse_transforms, &mut self.transformed);
    }
}
