//! The values of a PDSCH's DM-RS and PT-RS (TS 38.211 7.4.1.1 and 7.4.1.2), before precoding.

use bytemuck::cast_slice;
use nrul_core::bits::read_word;
use nrul_core::simd::Level;
use nrul_core::{Cf32, MAX_PRBS, SUBCARRIERS_PER_PRB};

use super::layout::{MAX_LAYERS, PdschLayout};
use crate::sequence::Gold;
use crate::shared_channel::dmrs::{self, Periods, Weights};
use crate::shared_channel::ptrs;

/// c(n) of one DM-RS symbol, from the lowest allocated PRB, with a word to spare.
type SequenceBits = [u64; (MAX_PRBS * SUBCARRIERS_PER_PRB).div_ceil(64) + 1];

/// Call [`Self::start`] for each PDSCH, then the others with the same layout.
pub(super) struct ReferenceSignals {
    level: Level,
    slot_in_frame: u32,
    /// By l' and layer.
    periods: Box<[[Periods; MAX_LAYERS]; 2]>,
    /// The sequence of the first DM-RS symbol, which the PT-RS repeats.
    first_bits: SequenceBits,
}

impl ReferenceSignals {
    pub fn new(level: Level) -> Self {
        Self { level, slot_in_frame: 0, periods: Box::new([[Periods::EMPTY; MAX_LAYERS]; 2]), first_bits: [0; _] }
    }

    pub fn start(&mut self, layout: &PdschLayout, slot_in_frame: u32) {
        let config = &layout.pdu.dmrs;
        self.slot_in_frame = slot_in_frame;
        // TS 38.214 Table 4.1-1.
        let amplitude = f32::from(config.cdm_groups_without_data).sqrt();
        for l_prime in 0..=usize::from(config.double_symbol) {
            for (periods, &port) in self.periods[l_prime].iter_mut().zip(layout.ports()) {
                let mut weights = Weights::ZERO;
                weights.add(config.config_type, port, l_prime, amplitude.into());
                periods.set(self.level, config.config_type, &weights);
            }
        }
        if layout.ptrs.is_some() {
            self.first_bits = self.sequence(layout, config.symbols.bits().trailing_zeros() as usize);
        }
    }

    /// Stores a layer's DM-RS, and zeros between, on the allocated PRBs of `row`, which spans them.
    pub fn write_dmrs(&self, layout: &PdschLayout, symbol: usize, layer: usize, row: &mut [Cf32]) {
        let config = &layout.pdu.dmrs;
        let earlier = config.symbols.iter().take_while(|&earlier| earlier < symbol).count();
        let l_prime = if config.double_symbol { earlier % 2 } else { 0 };
        let bits = self.sequence(layout, symbol);

        let lowest = layout.span().start;
        for run in layout.prbs.runs() {
            let first = usize::from(run.start - lowest) * SUBCARRIERS_PER_PRB;
            let period = first / dmrs::period(config.config_type);
            let out = &mut row[first..][..run.subcarriers().len()];
            self.periods[l_prime][layer].map(self.level, config.config_type, cast_slice(&bits), period, out);
        }
    }

    /// Visits the layer, subcarrier and value of each PT-RS element of `symbol`.
    pub fn ptrs(&self, layout: &PdschLayout, symbol: usize, mut visit: impl FnMut(usize, usize, Cf32)) {
        let Some(places) = layout.ptrs.as_ref().filter(|places| places.symbols.contains(symbol)) else { return };
        let config_type = layout.pdu.dmrs.config_type;
        let reserved = layout.reserved_in(symbol);
        let lowest = usize::from(layout.span().start);
        let index = ptrs::sequence_index(config_type, places.subcarrier);

        for prb in places.prbs.iter().map(usize::from).filter(|&prb| reserved[prb] >> places.subcarrier & 1 == 0) {
            let bits = read_word(&self.first_bits, (prb - lowest) * dmrs::bits_per_prb(config_type) + 2 * index);
            visit(places.layer, prb * SUBCARRIERS_PER_PRB + places.subcarrier, dmrs::qpsk(bits) * places.amplitude);
        }
    }

    fn sequence(&self, layout: &PdschLayout, symbol: usize) -> SequenceBits {
        let config = &layout.pdu.dmrs;
        let per_prb = dmrs::bits_per_prb(config.config_type);
        let lowest = layout.span().start;
        let words = (usize::from(layout.span().len) * per_prb).div_ceil(64);

        let mut bits = [0; _];
        let c_init = dmrs::c_init(self.slot_in_frame, symbol, config.n_id, config.n_scid);
        Gold::at(c_init, (layout.origin + i32::from(lowest)) as usize * per_prb).fill(&mut bits[..words]);
        bits
    }
}
