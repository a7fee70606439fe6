//! The code blocks of one PDSCH, decoded on several cores.
//!
//! All read the same soft symbols. What the HARQ process holds of a code block moves with it to a helper, and back.

use std::fmt;
use std::sync::Arc;

use nrul_core::simd::Level;
use nrul_fec::ldpc::{BlockShare, RateMatching, SoftBuffer};

use crate::receiver::{OnFailure, SoftSymbols, TransportReceiver};
use crate::sharing::{Helpers, Part};

/// The code blocks that repay a helper's waking.
const BLOCKS_PER_PART: usize = 3;
/// More than a transport block on two layers has.
const MOST_BLOCKS: usize = 128;

/// Some code blocks of a PDSCH, for a helper to decode. See [`PdschReceiver::share_with`](super::PdschReceiver::share_with).
pub struct PdschPart {
    transport: TransportReceiver,
    shares: Vec<BlockShare>,
    /// Holds those code blocks while they are here.
    buffer: SoftBuffer,
    /// Only until the part has been run.
    transmission: Option<Transmission>,
}

struct Transmission {
    matching: RateMatching,
    symbols: Arc<SoftSymbols>,
    on_failure: OnFailure,
}

impl fmt::Debug for PdschPart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PdschPart").field("shares", &self.shares).finish_non_exhaustive()
    }
}

impl Part for PdschPart {
    fn run(&mut self) {
        let Some(Transmission { matching, symbols, on_failure }) = self.transmission.take() else { return };
        self.transport.decode_blocks(&matching, self.shares.iter().copied(), &symbols, on_failure, &mut self.buffer);
    }
}

/// The helpers of one receiver, with a part for each.
pub(super) struct PdschSharing {
    helpers: Box<dyn Helpers<Box<PdschPart>>>,
    #[expect(clippy::vec_box, reason = "a part moves between threads by its pointer")]
    idle: Vec<Box<PdschPart>>,
    needed: Vec<BlockShare>,
    /// The receiver's soft symbols while they are shared, and none otherwise.
    symbols: Arc<SoftSymbols>,
}

impl PdschSharing {
    /// For up to `capacity` modulation symbols, and the transport blocks that a `new_buffer` holds.
    pub fn new(
        helpers: Box<dyn Helpers<Box<PdschPart>>>,
        capacity: usize,
        level: Level,
        new_buffer: impl Fn() -> SoftBuffer,
    ) -> Self {
        let new_part = |_| {
            Box::new(PdschPart {
                transport: TransportReceiver::new(capacity, level),
                shares: Vec::with_capacity(MOST_BLOCKS),
                buffer: new_buffer(),
                transmission: None,
            })
        };
        Self {
            idle: (0..helpers.count()).map(new_part).collect(),
            helpers,
            needed: Vec::with_capacity(MOST_BLOCKS),
            symbols: Arc::new(SoftSymbols::new(0)),
        }
    }

    /// As [`TransportReceiver::decode`], with `own` for this core's code blocks.
    pub fn decode(
        &mut self,
        own: &mut TransportReceiver,
        matching: &RateMatching,
        symbols: &mut SoftSymbols,
        on_failure: OnFailure,
        buffer: &mut SoftBuffer,
    ) -> bool {
        own.list_needed(matching, buffer, &mut self.needed);
        let parts = (self.needed.len() / BLOCKS_PER_PART).min(self.idle.len() + 1);
        if parts < 2 {
            return own.decode(matching, symbols, on_failure, buffer);
        }

        // The blocks are dealt out in turn, since a fade or a jammer slows neighbours alike.
        self.swap_symbols(symbols);
        let dealt_to = |part: usize| self.needed.iter().copied().skip(part).step_by(parts);
        for (index, mut part) in (1..).zip(self.idle.drain(self.idle.len() + 1 - parts..)) {
            part.shares.clear();
            part.shares.extend(dealt_to(index));
            for share in &part.shares {
                buffer.move_code_block(share.index, &mut part.buffer);
            }
            part.transmission =
                Some(Transmission { matching: *matching, symbols: Arc::clone(&self.symbols), on_failure });
            self.helpers.offer(part);
        }

        own.decode_blocks(matching, dealt_to(0), &self.symbols, on_failure, buffer);
        while let Some(mut part) = self.helpers.take_back() {
            for share in &part.shares {
                part.buffer.move_code_block(share.index, buffer);
            }
            self.idle.push(part);
        }
        self.swap_symbols(symbols);
        own.has_passed(matching, buffer)
    }

    fn swap_symbols(&mut self, symbols: &mut SoftSymbols) {
        let shared = Arc::get_mut(&mut self.symbols).expect("a part that has been run holds no symbols");
        std::mem::swap(shared, symbols);
    }
}
