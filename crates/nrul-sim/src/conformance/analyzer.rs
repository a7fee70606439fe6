//! EVM and in-band emissions by the method of TS 38.101-1 annex F.

use nrul_core::simd::Level;
use nrul_core::{Cf32, Modulation, PrbRange, SYMBOLS_PER_SLOT, SampleTime, Slot, SymbolMask};
use nrul_fft::{Plan, Planner};
use nrul_phy::downlink::{LinkState, SlotDemodulator, SlotTiming, Window};
use nrul_phy::{Carrier, Grid, ReceivedGrid};

/// Sums over the slots of one measurement, at one timing of the transform.
pub(crate) struct Analyzer {
    demodulator: SlotDemodulator,
    received: ReceivedGrid,
    advance: usize,
    prbs: PrbRange,
    modulation: Modulation,
    inverse_precoding: Option<Plan>,
    /// The equalised data symbols.
    pub symbols: Vec<Cf32>,
    prb_energies: Vec<f64>,
}

impl Analyzer {
    /// The transform begins `advance` samples before the end of the prefix.
    pub fn new(carrier: &Carrier, advance: usize, prbs: PrbRange, modulation: Modulation, precoded: bool) -> Self {
        let mut planner = Planner::new();
        Self {
            demodulator: SlotDemodulator::new(Level::selected(), carrier),
            received: ReceivedGrid::new(carrier, 1),
            advance,
            prbs,
            modulation,
            inverse_precoding: precoded.then(|| planner.inverse(prbs.subcarriers().len())),
            symbols: Vec::new(),
            prb_energies: vec![0.0; carrier.prbs().into()],
        }
    }

    /// Takes one slot. `ideal` only trains the zero-forcing equaliser of F.4, over that slot.
    pub fn add(&mut self, slot: Slot, samples: &[Cf32], ideal: &Grid, dmrs_symbols: u16) {
        self.demodulate(slot, samples);
        let received = |symbol: usize| self.received.symbol(0, symbol);
        for symbol in 0..SYMBOLS_PER_SLOT {
            for (energy, prb) in self.prb_energies.iter_mut().zip(received(symbol).chunks(12)) {
                *energy += f64::from(prb.iter().map(Cf32::norm_sqr).sum::<f32>());
            }
        }
        let inverse_gain = |k: usize| {
            let pairs = (0..SYMBOLS_PER_SLOT).map(|symbol| (received(symbol)[k], ideal.symbol(0, symbol)[k]));
            pairs.clone().map(|(_, sent)| sent.norm_sqr()).sum::<f32>()
                / pairs.map(|(got, sent)| got * sent.conj()).sum::<Cf32>()
        };
        let equalizer: Vec<Cf32> = self.prbs.subcarriers().map(inverse_gain).collect();
        for symbol in (0..SYMBOLS_PER_SLOT).filter(|symbol| dmrs_symbols >> symbol & 1 == 0) {
            let first = self.symbols.len();
            self.symbols
                .extend(received(symbol)[self.prbs.subcarriers()].iter().zip(&equalizer).map(|(got, by)| got * by));
            if let Some(transform) = &self.inverse_precoding {
                transform.process(&mut self.symbols[first..]);
                for value in &mut self.symbols[first..] {
                    *value /= (equalizer.len() as f32).sqrt();
                }
            }
        }
    }

    /// Moves the demodulator's transform to the analyser's, by dating the slot early or late.
    fn demodulate(&mut self, slot: Slot, samples: &[Cf32]) {
        let layout = self.received.carrier().layout();
        let start = SampleTime(0);
        let usual = SlotTiming { slot, start, late: 0.0 }.span(layout, 1).start - start;
        let shift = (layout.prefix(slot, 0) - self.advance) as i64 - usual;

        let timing = SlotTiming { slot, start: start + shift, late: -shift as f64 };
        self.demodulator.start_slot(timing, &LinkState::default(), &mut self.received);
        self.demodulator.load(&[Window { start, samples }], SymbolMask::SLOT, &mut self.received);
        assert_eq!(self.received.loaded(), SymbolMask::SLOT, "the samples hold a whole slot");
    }

    /// F.2 and F.6, against the nearest points of the constellations of TS 38.211 5.1.
    pub fn evm_percent(&self) -> f64 {
        let unit = self.modulation.unit_amplitude();
        let outermost = ((1 << self.modulation.qm().div_ceil(2)) - 1) as f32;
        let level = |x: f32| (2.0 * (x / unit / 2.0).floor() + 1.0).clamp(-outermost, outermost) * unit;
        let error = |(index, value): (usize, &Cf32)| {
            let nearest = if self.modulation == Modulation::Pi2Bpsk {
                let axis = Cf32::new(if index % 2 == 0 { 1.0 } else { -1.0 }, 1.0) * 0.5f32.sqrt();
                axis * (value * axis.conj()).re.signum()
            } else {
                Cf32::new(level(value.re), level(value.im))
            };
            f64::from((value - nearest).norm_sqr())
        };
        100.0 * (self.symbols.iter().enumerate().map(error).sum::<f64>() / self.symbols.len() as f64).sqrt()
    }

    /// F.3: the strongest PRB outside the allocation, relative to the mean of those inside.
    pub fn worst_emission_db(&self) -> f64 {
        let (below, rest) = self.prb_energies.split_at(self.prbs.start.into());
        let (inside, above) = rest.split_at(self.prbs.len.into());
        let worst = below.iter().chain(above).copied().fold(f64::MIN_POSITIVE, f64::max);
        10.0 * (worst * inside.len() as f64 / inside.iter().sum::<f64>()).log10()
    }
}
