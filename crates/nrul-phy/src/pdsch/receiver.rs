//! A received grid to a PDSCH's transport block.

use std::fmt;
use std::ops::Range;

use arrayvec::ArrayVec;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Modulation, SYMBOLS_PER_SLOT, SymbolMask, bits};
use nrul_fec::ldpc::SoftBuffer;

use super::harq::{Demodulated, HarqCombiner, Outcome};
use super::layout::{MAX_LAYERS, PdschLayout, WHOLE_PRB, for_each_subcarrier};
use super::reference_signals::ReferenceSignals;
use super::sharing::PdschPart;
use crate::pdu::PdschPdu;
use crate::receiver::{
    Comb, Decisions, Descrambler, Equalizer, Estimator, PackedPrbs, PhaseError, Pilots, SoftSymbols, detection,
};
use crate::sharing::Helpers;
use crate::{Carrier, Grid, PduError, ReceivedGrid};

/// How often a symbol's phase is corrected from its decisions, each time with better ones.
const PHASE_PASSES: usize = 4;
/// A phase error below this many radians is 45 dB down, and is left.
const NEGLIGIBLE_PHASE: f32 = 0.005;

/// What a PDSCH brought. The transport block is in the soft buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PdschReport {
    /// Whether the soft buffer holds the whole transport block, from this transmission or earlier ones.
    pub crc_ok: bool,
    /// Whether it held the block before, so that this transmission only repeated it.
    pub duplicate: bool,
    /// Bit g is set if code block group g is a NACK, as is one that the block is too short to have (TS 38.213 9.1.1).
    ///
    /// Without groups, bit 0 stands for the transport block.
    pub failed_groups: u8,
    /// The SNR of a resource element at one antenna, as the DM-RS show it.
    pub snr_db: f32,
}

/// Receives any PDSCH of one carrier. Nothing is allocated after [`Self::new`], and no result is kept between calls.
pub struct PdschReceiver {
    carrier: Carrier,
    antennas: usize,
    level: Level,
    reference_signals: ReferenceSignals,
    /// Each layer's DM-RS.
    reference: Grid,
    estimator: Estimator,
    equalizer: Equalizer,
    /// The equaliser's places of some data elements, on their way to the soft symbols.
    places: Vec<u16>,
    descrambler: Descrambler,
    demodulated: Demodulated,
    harq: HarqCombiner,
}

impl fmt::Debug for PdschReceiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PdschReceiver").field("carrier", &self.carrier).finish_non_exhaustive()
    }
}

impl PdschReceiver {
    /// A receiver for grids of `antennas`.
    pub fn new(carrier: &Carrier, antennas: usize, level: Level) -> Self {
        let layers = antennas.min(MAX_LAYERS);
        let symbols = most_symbols(carrier, layers);
        Self {
            carrier: *carrier,
            antennas,
            level,
            reference_signals: ReferenceSignals::new(level),
            reference: Grid::new(carrier, MAX_LAYERS),
            estimator: Estimator::new(carrier, antennas, MAX_LAYERS, level),
            equalizer: Equalizer::new(carrier, antennas, layers, level),
            places: Vec::with_capacity(carrier.subcarriers()),
            descrambler: Descrambler::new(symbols, level),
            demodulated: Demodulated { symbols: SoftSymbols::new(symbols), jammed: ArrayVec::new() },
            harq: HarqCombiner::new(carrier, layers as u8, symbols, level),
        }
    }

    /// From now on, shares the code blocks of each large PDSCH with `helpers`. This call allocates.
    pub fn share_with(&mut self, helpers: Box<dyn Helpers<Box<PdschPart>>>) {
        let layers = self.antennas.min(MAX_LAYERS);
        self.harq.share_with(helpers, &self.carrier, layers as u8, most_symbols(&self.carrier, layers), self.level);
    }

    /// Decodes a PDSCH of the grid's slot, combined with what `buffer` holds of its transport block.
    ///
    /// Keep a [`soft_buffer`](super::soft_buffer) for each HARQ process, and clear it for new data. Code blocks that
    /// have passed are not decoded again. Nothing is kept of a transmission whose DM-RS look like noise or that has more
    /// layers than there are antennas, nor of a symbol that looks jammed. If the signal shows that `buffer` holds
    /// another block, as after a lost DCI, the buffer starts afresh.
    ///
    /// An error means that `pdu` is not valid, or that `grid` lacks some of its symbols; `buffer` is then as it was.
    pub fn receive(
        &mut self,
        pdu: &PdschPdu,
        grid: &ReceivedGrid,
        buffer: &mut SoftBuffer,
    ) -> Result<PdschReport, PduError> {
        let layout = PdschLayout::new(&self.carrier, pdu)?;
        let elements = layout.elements();
        let matching = layout.rate_matching(elements)?;
        PduError::check(grid.carrier().prbs() == self.carrier.prbs(), "carrier.prbs", "differs from the grid's")?;
        PduError::check(grid.antennas() == self.antennas, "antennas", "differ from the grid's")?;
        PduError::check(grid.loaded().covers(SymbolMask::from(pdu.symbols)), "symbols", "are not all in the grid")?;

        self.demodulated.clear();
        self.estimate_channel(&layout, grid);
        if layout.layers() <= self.antennas && self.estimator.evidence().is_worth_decoding() {
            self.demodulate(&layout, grid, elements);
        }
        let outcome = self.harq.combine(pdu, &matching, &mut self.demodulated, buffer);

        let max_groups = pdu.groups.map_or(1, |groups| groups.max);
        let present = matching.segmentation().blocks().min(max_groups.into());
        let absent = (bits::low_mask(max_groups.into()) & !bits::low_mask(present)) as u8;
        Ok(PdschReport {
            crc_ok: outcome != Outcome::Failed,
            duplicate: outcome == Outcome::Duplicate,
            failed_groups: buffer.failed_groups(max_groups) | absent,
            snr_db: detection::snr_db(self.estimator.signal(), self.estimator.noise()),
        })
    }

    /// The equalised symbols of the latest PDSCH, if it was demodulated.
    pub fn constellation(&self) -> impl Iterator<Item = Cf32> {
        self.demodulated.symbols.values()
    }

    fn estimate_channel(&mut self, layout: &PdschLayout, grid: &ReceivedGrid) {
        let dmrs = &layout.pdu.dmrs;
        self.reference_signals.start(layout, grid.slot().in_frame(self.carrier.scs()));
        self.reference.refill(|reference| {
            for symbol in dmrs.symbols.iter() {
                for layer in 0..layout.layers() {
                    let row = reference.accumulate(layer, symbol, layout.span().subcarriers());
                    self.reference_signals.write_dmrs(layout, symbol, layer, row);
                }
            }
        });

        self.estimator.estimate(&Pilots {
            received: grid,
            reference: &self.reference,
            prbs: layout.prbs,
            prgs: layout.prgs,
            symbols: dmrs.symbols,
            double_symbol: dmrs.double_symbol,
            combs: &Comb::of_ports(dmrs.config_type, layout.ports()),
            ports: layout.ports(),
        });
    }

    /// Makes the soft symbols, following the common phase from each DM-RS to the next.
    fn demodulate(&mut self, layout: &PdschLayout, grid: &ReceivedGrid, elements: usize) {
        let pdu = layout.pdu;
        let packed = PackedPrbs::new(&layout.prbs);
        self.descrambler.start(pdu.modulation, layout.c_init(), elements * layout.layers());

        let mut phase = 0.0;
        for symbol in pdu.symbols.indices() {
            if pdu.dmrs.symbols.contains(symbol) {
                phase = 0.0;
            }
            if layout.elements_in(symbol) == 0 {
                continue;
            }
            self.equalizer.equalize(grid, &self.estimator, &layout.prbs, symbol, phase);
            let ptrs_phase = self.follow_ptrs(layout, symbol, &packed);

            let first = self.demodulated.symbols.len();
            self.take_data(layout, symbol, &packed);
            if let Some(decided_phase) = self.review(first..self.demodulated.symbols.len(), pdu.modulation) {
                phase += ptrs_phase + decided_phase;
            }
        }
    }

    /// Removes the phase that the equalised symbol's PT-RS show, and returns it.
    fn follow_ptrs(&mut self, layout: &PdschLayout, symbol: usize, packed: &PackedPrbs) -> f32 {
        let mut error = PhaseError::default();
        self.reference_signals.ptrs(layout, symbol, |layer, subcarrier, sent| {
            let layer = &self.equalizer.layers()[layer];
            let at = packed.place(subcarrier);
            error.add(layer.values.get(at), layer.sinrs[at], sent);
        });
        let Some(phase) = error.radians() else { return 0.0 };
        self.equalizer.remove_phase(phase);
        phase
    }

    /// Appends the equalised symbol's data elements to the soft symbols.
    fn take_data(&mut self, layout: &PdschLayout, symbol: usize, packed: &PackedPrbs) {
        let layers = self.equalizer.layers();
        layout.data_runs(symbol, |run, subcarriers| {
            let first = packed.place(run.subcarriers().start);
            if subcarriers == WHOLE_PRB {
                self.demodulated.symbols.extend(layers, first..first + run.subcarriers().len(), &mut self.descrambler);
            } else {
                self.places.clear();
                for_each_subcarrier(run, subcarriers, |k| self.places.push((first + k) as u16));
                self.demodulated.symbols.gather(layers, &self.places, &mut self.descrambler);
            }
        });
    }

    /// Corrects the phase and the SINR of one OFDM symbol's soft symbols by their decisions.
    ///
    /// Returns the phase removed, unless the symbol is too disturbed to tell of the next.
    fn review(&mut self, range: Range<usize>, modulation: Modulation) -> Option<f32> {
        let Demodulated { symbols, jammed } = &mut self.demodulated;
        let mut decisions = Decisions::measure(self.level, symbols, range.clone(), modulation);
        if !decisions.are_finite() {
            symbols.erase(range);
            return None;
        }

        let mut removed = 0.0;
        for _ in 0..PHASE_PASSES {
            let Some(phase) = decisions.phase.radians().filter(|phase| phase.abs() > NEGLIGIBLE_PHASE) else { break };
            symbols.remove_phase(self.level, range.clone(), phase);
            removed += phase;
            decisions = Decisions::measure(self.level, symbols, range.clone(), modulation);
        }

        if let Some(excess) = decisions.excess_noise() {
            symbols.weaken(range.clone(), excess);
        }
        if decisions.look_jammed() {
            jammed.push(range);
            return None;
        }
        Some(removed)
    }
}

/// The modulation symbols that a slot has room for.
fn most_symbols(carrier: &Carrier, layers: usize) -> usize {
    layers * SYMBOLS_PER_SLOT * carrier.subcarriers()
}
