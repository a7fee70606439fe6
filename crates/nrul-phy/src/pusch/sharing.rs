//! One large PUSCH on several cores. Each takes some symbols, and encodes only the code blocks that lie in them.

use std::fmt;
use std::sync::Arc;

use nrul_core::simd::Level;
use nrul_core::{SUBCARRIERS_PER_PRB, SYMBOLS_PER_SLOT, Slot, SymbolRange};

use super::encoder::PuschEncoder;
use super::layout::PuschLayout;
use crate::pdu::PuschPdu;
use crate::shared_channel::MAX_LAYERS;
use crate::sharing::{Helpers, Part};
use crate::{Carrier, Grid, PduError};

/// The resource elements, over all layers, that repay a helper's waking and the copying of its symbols.
const ELEMENTS_PER_PART: usize = 32_000;

/// Some symbols of a PUSCH, for a helper to encode. See [`SlotEncoder::share_with`](crate::SlotEncoder::share_with).
pub struct PuschPart {
    encoder: PuschEncoder,
    grid: Grid,
    slot: Slot,
    pdu: PuschPdu,
    symbols: SymbolRange,
    /// Only until the part has been run.
    transport_block: Option<Arc<Vec<u8>>>,
    outcome: Result<(), PduError>,
}

impl fmt::Debug for PuschPart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PuschPart").field("symbols", &self.symbols).finish_non_exhaustive()
    }
}

impl Part for PuschPart {
    fn run(&mut self) {
        let Some(block) = self.transport_block.take() else { return };
        let Self { encoder, slot, pdu, symbols, .. } = self;
        self.outcome = self.grid.refill(|grid| encoder.encode_symbols(*slot, pdu, &block, *symbols, grid));
    }
}

impl PuschPart {
    fn new(carrier: &Carrier, level: Level) -> Box<Self> {
        Box::new(Self {
            encoder: PuschEncoder::new(carrier, level),
            grid: Grid::new(carrier, MAX_LAYERS),
            slot: Slot(0),
            pdu: PuschPdu::default(),
            symbols: SymbolRange::SLOT,
            transport_block: None,
            outcome: Ok(()),
        })
    }

    fn add_to(&self, grid: &mut Grid) -> Result<(), PduError> {
        self.outcome?;
        for port in 0..grid.ports().min(self.grid.ports()) {
            for symbol in self.symbols.indices() {
                let used = self.grid.used(port, symbol);
                if !used.is_empty() {
                    grid.add(port, symbol, used.start, &self.grid.symbol(port, symbol)[used]);
                }
            }
        }
        Ok(())
    }
}

/// The helpers of one encoder, with a part for each.
pub(crate) struct PuschSharing {
    carrier: Carrier,
    helpers: Box<dyn Helpers<Box<PuschPart>>>,
    #[expect(clippy::vec_box, reason = "a part moves between threads by its pointer")]
    idle: Vec<Box<PuschPart>>,
    /// The copy that the parts read.
    transport_block: Arc<Vec<u8>>,
    elements_per_part: usize,
}

impl fmt::Debug for PuschSharing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PuschSharing").field("helpers", &self.helpers.count()).finish_non_exhaustive()
    }
}

impl PuschSharing {
    pub fn new(carrier: &Carrier, level: Level, helpers: Box<dyn Helpers<Box<PuschPart>>>) -> Self {
        Self::with_parts_of(ELEMENTS_PER_PART, carrier, level, helpers)
    }

    pub(super) fn with_parts_of(
        elements_per_part: usize,
        carrier: &Carrier,
        level: Level,
        helpers: Box<dyn Helpers<Box<PuschPart>>>,
    ) -> Self {
        // An element carries a byte at most.
        let most_elements = MAX_LAYERS * SYMBOLS_PER_SLOT * carrier.subcarriers();
        let useful_helpers = helpers.count().min((most_elements / elements_per_part).saturating_sub(1));
        Self {
            carrier: *carrier,
            idle: (0..useful_helpers).map(|_| PuschPart::new(carrier, level)).collect(),
            helpers,
            transport_block: Arc::new(Vec::with_capacity(most_elements)),
            elements_per_part,
        }
    }

    /// As [`PuschEncoder::encode`], with `own` for this core's symbols.
    pub fn encode(
        &mut self,
        own: &mut PuschEncoder,
        slot: Slot,
        pdu: &PuschPdu,
        transport_block: &[u8],
        grid: &mut Grid,
    ) -> Result<(), PduError> {
        let parts = self.parts_of(pdu, transport_block);
        if parts < 2 {
            return own.encode(slot, pdu, transport_block, grid);
        }
        PuschLayout::new(&self.carrier, pdu)?;

        let copy = Arc::get_mut(&mut self.transport_block).expect("a part that has been run holds no block");
        copy.clear();
        copy.extend_from_slice(transport_block);

        // This core keeps a part's worth more: it encodes that while the helpers wake, and need not copy it.
        let len = usize::from(pdu.symbols.len);
        let dealt = len - len * self.elements_per_part / elements(pdu);
        let boundary = |part: usize| pdu.symbols.start + (dealt * part / parts) as u8;
        for (index, mut part) in self.idle.drain(self.idle.len() + 1 - parts..).enumerate() {
            part.slot = slot;
            part.pdu = *pdu;
            part.symbols = SymbolRange::new(boundary(index), boundary(index + 1) - boundary(index));
            part.transport_block = Some(Arc::clone(&self.transport_block));
            self.helpers.offer(part);
        }

        // The last symbols need the whole block's CRC, and this core starts first.
        let rest = SymbolRange::new(boundary(parts - 1), pdu.symbols.end() - boundary(parts - 1));
        let mut outcome = own.encode_symbols(slot, pdu, transport_block, rest, grid);
        while let Some(part) = self.helpers.take_back() {
            outcome = outcome.and_then(|()| part.add_to(grid));
            self.idle.push(part);
        }
        outcome
    }

    /// This core's part included.
    fn parts_of(&self, pdu: &PuschPdu, transport_block: &[u8]) -> usize {
        if transport_block.len() > self.transport_block.capacity() {
            return 1;
        }

        (elements(pdu) / self.elements_per_part).min(pdu.symbols.len.into()).min(self.idle.len() + 1)
    }
}

/// Over all layers.
fn elements(pdu: &PuschPdu) -> usize {
    usize::from(pdu.prbs.len()) * SUBCARRIERS_PER_PRB * usize::from(pdu.symbols.len) * usize::from(pdu.layers)
}
