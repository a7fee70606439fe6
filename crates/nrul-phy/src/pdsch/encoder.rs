//! A PDSCH and its transport block to the grid (TS 38.212 7.2, TS 38.211 7.3.1).

use std::fmt;
use std::ops::Range;

use bytemuck::cast_slice;
use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32, PrbRange, SYMBOLS_PER_SLOT, Slot};
use nrul_fec::ldpc::{self, RateMatching};

use super::layout::{MAX_LAYERS, PdschLayout, WHOLE_PRB, for_each_subcarrier};
use super::precoder::PdschPrecoder;
use super::reference_signals::ReferenceSignals;
use crate::pdu::PdschPdu;
use crate::receiver::Prgs;
use crate::sequence::Gold;
use crate::shared_channel::modulation::{self, Constellation};
use crate::shared_channel::scrambling::{self, BATCH};
use crate::{Carrier, Grid, PduError};

/// Encodes any PDSCH of one carrier. Nothing is allocated after [`Self::new`].
pub struct PdschEncoder {
    carrier: Carrier,
    level: Level,
    ldpc: ldpc::Encoder,
    /// The codeword's labels, then its points.
    codeword: Aligned<u8>,
    scrambling: Aligned<u64>,
    reference_signals: ReferenceSignals,
    /// One layer's data in one symbol.
    data: Aligned<Cf32>,
    /// Each layer's symbol, on the carrier's subcarriers.
    layers: [Aligned<Cf32>; MAX_LAYERS],
}

impl fmt::Debug for PdschEncoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PdschEncoder").field("carrier", &self.carrier).finish_non_exhaustive()
    }
}

impl PdschEncoder {
    /// An encoder with room for two layers on the whole carrier.
    pub fn new(carrier: &Carrier, level: Level) -> Self {
        let labels = (MAX_LAYERS * SYMBOLS_PER_SLOT * carrier.subcarriers()).next_multiple_of(BATCH);
        Self {
            carrier: *carrier,
            level,
            ldpc: ldpc::Encoder::new(level, 8 * labels),
            codeword: Aligned::new(labels + ldpc::Encoder::SPARE + modulation::SPARE),
            scrambling: Aligned::new((labels + BATCH) / 8),
            reference_signals: ReferenceSignals::new(level),
            data: Aligned::new(carrier.subcarriers()),
            layers: [(); MAX_LAYERS].map(|()| Aligned::new(carrier.subcarriers())),
        }
    }

    /// Adds a PDSCH to `grid`; on an error the grid is as it was. Each layer has a power of 1 before the precoder.
    ///
    /// `transport_block` has exactly the PDU's size, with a_0 as the most significant bit of its first byte.
    pub fn encode(
        &mut self,
        slot: Slot,
        pdu: &PdschPdu,
        transport_block: &[u8],
        precoder: &PdschPrecoder,
        grid: &mut Grid,
    ) -> Result<(), PduError> {
        self.encode_per_prg(slot, pdu, transport_block, std::slice::from_ref(precoder), grid)
    }

    /// As [`Self::encode`], with a precoder for each of the carrier's PRGs in turn. A short list is repeated.
    pub fn encode_per_prg(
        &mut self,
        slot: Slot,
        pdu: &PdschPdu,
        transport_block: &[u8],
        precoders: &[PdschPrecoder],
        grid: &mut Grid,
    ) -> Result<(), PduError> {
        let layout = PdschLayout::new(&self.carrier, pdu)?;
        let elements = layout.elements();
        let matching = layout.rate_matching(elements)?;
        if transport_block.len() != pdu.tbs.bytes() {
            let reason = "bytes are not the size of the transport block, tbs / 8";
            return Err(PduError::of("data", transport_block.len(), reason));
        }
        PduError::check(!precoders.is_empty(), "precoders", "is empty; give at least one")?;
        for precoder in precoders {
            PduError::check_range("precoder.ports", precoder.rows().len(), 1..=grid.ports())?;
        }
        PduError::check(grid.subcarriers() == self.carrier.subcarriers(), "carrier.prbs", "differs from the grid's")?;

        self.make_codeword(&layout, &matching, transport_block, elements * layout.layers());
        self.reference_signals.start(&layout, slot.in_frame(self.carrier.scs()));
        let mut mapped = 0;
        for symbol in pdu.symbols.indices() {
            let count = layout.elements_in(symbol);
            self.map_layers(&layout, symbol, mapped..mapped + count);
            self.precode(&layout, symbol, precoders, grid);
            mapped += count;
        }
        Ok(())
    }

    /// Codes and scrambles `len` modulation symbols.
    fn make_codeword(&mut self, layout: &PdschLayout, matching: &RateMatching, transport_block: &[u8], len: usize) {
        let mut transmission = self.ldpc.start(matching, transport_block);
        for share in matching.blocks() {
            transmission.encode(share, &mut self.codeword[share.start..]);
        }

        let len = len.next_multiple_of(BATCH);
        let sequence = &mut self.scrambling[..len * matching.modulation().qm() / 64];
        Gold::new(layout.c_init()).fill(sequence);
        scrambling::scramble(
            self.level,
            matching.modulation(),
            cast_slice(&self.scrambling),
            &mut self.codeword[..len],
        );
    }

    /// Makes each layer's symbol from the codeword's `elements` and the reference signals.
    fn map_layers(&mut self, layout: &PdschLayout, symbol: usize, elements: Range<usize>) {
        let constellation = Constellation::new(layout.pdu.modulation, 1.0);
        let layers = layout.layers();
        let span = layout.span().subcarriers();
        for (layer, row) in self.layers[..layers].iter_mut().enumerate() {
            if layout.pdu.dmrs.symbols.contains(symbol) {
                self.reference_signals.write_dmrs(layout, symbol, layer, &mut row[span.clone()]);
            } else {
                row[span.clone()].fill(Cf32::ZERO);
            }

            let data = &mut self.data[..elements.len()];
            constellation.map(self.level, &self.codeword[elements.start * layers + layer..], layers, data);
            let mut next = 0;
            layout.data_runs(symbol, |run, subcarriers| {
                let out = &mut row[run.subcarriers()];
                if subcarriers == WHOLE_PRB {
                    out.copy_from_slice(&data[next..next + out.len()]);
                    next += out.len();
                } else {
                    for_each_subcarrier(run, subcarriers, |k| {
                        out[k] = data[next];
                        next += 1;
                    });
                }
            });
        }
        self.reference_signals.ptrs(layout, symbol, |layer, subcarrier, value| self.layers[layer][subcarrier] = value);
    }

    fn precode(&self, layout: &PdschLayout, symbol: usize, precoders: &[PdschPrecoder], grid: &mut Grid) {
        let prgs = if precoders.len() == 1 { Prgs::WIDEBAND } else { layout.prgs };
        for prg in layout.prbs.runs().flat_map(|run| prgs.split(run)) {
            let precoder = &precoders[usize::from(prgs.index(prg.start)) % precoders.len()];
            for (port, weights) in precoder.rows().iter().enumerate() {
                self.add_layers(&weights[..layout.layers()], prg, grid.accumulate(port, symbol, prg.subcarriers()));
            }
        }
    }

    fn add_layers(&self, weights: &[Cf32], prbs: PrbRange, out: &mut [Cf32]) {
        self.level.vectorize(
            #[inline(always)]
            || {
                for (layer, &weight) in self.layers.iter().zip(weights).filter(|(_, weight)| **weight != Cf32::ZERO) {
                    for (element, value) in out.iter_mut().zip(&layer[prbs.subcarriers()]) {
                        *element += value * weight;
                    }
                }
            },
        );
    }
}
