//! One transmission's soft symbols, and what its HARQ process holds, to a transport block.
//!
//! The NDI has one bit. After a lost DCI, new data of the same size looks like a retransmission, so what the process
//! holds is checked against the signal wherever it could mislead.

use std::ops::Range;

use arrayvec::ArrayVec;
use nrul_core::mcs::CodeRate;
use nrul_core::simd::Level;
use nrul_core::{Modulation, Rv, SYMBOLS_PER_SLOT, tbs};
use nrul_fec::ldpc::{RateMatching, SoftBuffer};

use super::sharing::{PdschPart, PdschSharing};
use crate::Carrier;
use crate::pdu::PdschPdu;
use crate::receiver::{BlockComparer, Likeness, OnFailure, SoftSymbols, TransportReceiver};
use crate::sharing::Helpers;

/// The soft buffer of one HARQ process, which never allocates for a PDSCH of up to `layers` on `carrier`.
///
/// Its memory is only reserved: the system provides a code block's share when that block first fails.
pub fn soft_buffer(carrier: &Carrier, layers: u8) -> SoftBuffer {
    const TOP_RATE: CodeRate = CodeRate::from_x2048(1896).unwrap();
    let elements = tbs::resource_elements(carrier.prbs(), SYMBOLS_PER_SLOT as u8, 0, 0);
    SoftBuffer::with_capacity(tbs::transport_block_size(elements, TOP_RATE, Modulation::Qam256, layers))
}

/// Decodes code blocks on this core, and on others if it has helpers.
struct Transport {
    own: TransportReceiver,
    sharing: Option<PdschSharing>,
}

impl Transport {
    fn decode(
        &mut self,
        matching: &RateMatching,
        symbols: &mut SoftSymbols,
        on_failure: OnFailure,
        buffer: &mut SoftBuffer,
    ) -> bool {
        match &mut self.sharing {
            Some(sharing) => sharing.decode(&mut self.own, matching, symbols, on_failure, buffer),
            None => self.own.decode(matching, symbols, on_failure, buffer),
        }
    }
}

/// The soft symbols of one transmission; none if it was not demodulated.
pub(super) struct Demodulated {
    pub symbols: SoftSymbols,
    /// Those of each OFDM symbol that looks jammed.
    pub jammed: ArrayVec<Range<usize>, SYMBOLS_PER_SLOT>,
}

impl Demodulated {
    pub fn clear(&mut self) {
        self.symbols.clear();
        self.jammed.clear();
    }

    fn is_empty(&self) -> bool {
        self.symbols.len() == 0
    }

    /// Symbols that look jammed may only be noisy, so they get one try. Then they are erased, so that none is kept.
    fn decode(
        &mut self,
        transport: &mut Transport,
        matching: &RateMatching,
        on_failure: OnFailure,
        buffer: &mut SoftBuffer,
    ) -> bool {
        if self.is_empty() {
            return false;
        }
        if !self.jammed.is_empty() && transport.decode(matching, &mut self.symbols, OnFailure::Discard, buffer) {
            return true;
        }
        for range in self.jammed.drain(..) {
            self.symbols.erase(range);
        }
        transport.decode(matching, &mut self.symbols, on_failure, buffer)
    }
}

/// What a transmission did for its process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Decoded,
    Duplicate,
    Failed,
}

pub(super) struct HarqCombiner {
    transport: Transport,
    comparer: BlockComparer,
    /// Where a transmission is tried without the earlier ones.
    alone: SoftBuffer,
}

impl HarqCombiner {
    /// For up to `capacity` modulation symbols on `layers`.
    pub fn new(carrier: &Carrier, layers: u8, capacity: usize, level: Level) -> Self {
        Self {
            transport: Transport { own: TransportReceiver::new(capacity, level), sharing: None },
            comparer: BlockComparer::new(capacity, level),
            alone: soft_buffer(carrier, layers),
        }
    }

    /// The other arguments are those of [`Self::new`].
    pub fn share_with(
        &mut self,
        helpers: Box<dyn Helpers<Box<PdschPart>>>,
        carrier: &Carrier,
        layers: u8,
        capacity: usize,
        level: Level,
    ) {
        self.transport.sharing = Some(PdschSharing::new(helpers, capacity, level, || soft_buffer(carrier, layers)));
    }

    pub fn combine(
        &mut self,
        pdu: &PdschPdu,
        matching: &RateMatching,
        received: &mut Demodulated,
        buffer: &mut SoftBuffer,
    ) -> Outcome {
        if pdu.flush_groups {
            self.transport.own.flush(matching, buffer);
        }
        if self.transport.own.has_passed(matching, buffer) {
            if self.is_duplicate(pdu, matching, received, buffer.transport_block()) {
                return Outcome::Duplicate;
            }
            buffer.clear();
        }

        let may_be_stale = pdu.rv == Rv::ZERO && !buffer.is_empty();
        let mut decoded = received.decode(&mut self.transport, matching, OnFailure::Keep, buffer);
        if !decoded && may_be_stale && self.decodes_alone(matching, received) {
            buffer.clear();
            decoded = received.decode(&mut self.transport, matching, OnFailure::Keep, buffer);
        }
        if decoded { Outcome::Decoded } else { Outcome::Failed }
    }

    /// Two blocks may differ in few bits, so a decoded block outranks a likeness.
    fn is_duplicate(
        &mut self,
        pdu: &PdschPdu,
        matching: &RateMatching,
        received: &mut Demodulated,
        block: &[u8],
    ) -> bool {
        if self.decodes_alone(matching, received) {
            return self.alone.transport_block() == block;
        }
        let likeness = if received.is_empty() {
            Likeness::Unknown
        } else {
            self.comparer.compare(matching, &received.symbols, block)
        };
        match likeness {
            Likeness::Same => true,
            Likeness::Different => false,
            // New data begins with redundancy version 0.
            Likeness::Unknown => pdu.rv != Rv::ZERO,
        }
    }

    fn decodes_alone(&mut self, matching: &RateMatching, received: &mut Demodulated) -> bool {
        self.alone.clear();
        received.decode(&mut self.transport, matching, OnFailure::Discard, &mut self.alone)
    }
}
