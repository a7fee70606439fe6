//! A PDU and its transport block to the grid.

use std::fmt;

use nrul_core::simd::Level;
use nrul_core::{Slot, SymbolRange};

use super::codeword::Codeword;
use super::layout::PuschLayout;
use super::mapper::Mapper;
use crate::pdu::PuschPdu;
use crate::{Carrier, Grid, PduError};

/// Encodes any PUSCH of one carrier. Nothing is allocated after [`Self::new`], and no result is kept between calls.
///
/// ```
/// use nrul_core::{Numerology, PrbRange, Slot, simd::Level};
/// use nrul_phy::pdu::{PuschPdu, UlSch};
/// use nrul_phy::{Carrier, Grid, pusch::PuschEncoder};
///
/// let carrier = Carrier::new(Numerology::Khz30, 51)?;
/// let (mut encoder, mut grid) = (PuschEncoder::new(&carrier, Level::selected()), Grid::new(&carrier, 1));
///
/// let mut pdu = PuschPdu::default();
/// pdu.prbs = PrbRange::new(4, 20).into();
/// pdu.uci.harq_ack.push(true);
/// let tbs = pdu.transport_block_size(0)?;
/// pdu.ul_sch = Some(UlSch::new(tbs));
/// grid.refill(|grid| encoder.encode(Slot(7), &pdu, &vec![0; tbs.bytes()], grid))?;
/// assert_eq!(grid.used(0, 0), 48..288);
/// # Ok::<(), nrul_phy::PduError>(())
/// ```
pub struct PuschEncoder {
    carrier: Carrier,
    codeword: Codeword,
    mapper: Mapper,
}

impl fmt::Debug for PuschEncoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PuschEncoder").field("carrier", &self.carrier).finish_non_exhaustive()
    }
}

impl PuschEncoder {
    /// Plans every transform that the carrier has room for.
    pub fn new(carrier: &Carrier, level: Level) -> Self {
        Self {
            carrier: *carrier,
            codeword: Codeword::new(level, carrier.subcarriers()),
            mapper: Mapper::new(level, carrier),
        }
    }

    /// Adds a PUSCH to `grid`; on an error the grid is as it was.
    ///
    /// `transport_block` has exactly the PDU's size, with a_0 as the most significant bit of its first byte. It is
    /// not read when there is no UL-SCH.
    pub fn encode(
        &mut self,
        slot: Slot,
        pdu: &PuschPdu,
        transport_block: &[u8],
        grid: &mut Grid,
    ) -> Result<(), PduError> {
        self.encode_symbols(slot, pdu, transport_block, SymbolRange::SLOT, grid)
    }

    /// As [`Self::encode`], for only those of its symbols that lie in `symbols`.
    ///
    /// Only the code blocks in those symbols are encoded, so cores can share a slot, each with its own encoder and
    /// grid, and exchange nothing. The elements are the same, bit for bit, however the slot is cut.
    pub fn encode_symbols(
        &mut self,
        slot: Slot,
        pdu: &PuschPdu,
        transport_block: &[u8],
        symbols: SymbolRange,
        grid: &mut Grid,
    ) -> Result<(), PduError> {
        // Borrowed, because moving a layout costs a small PUSCH several percent.
        let planned = PuschLayout::new(&self.carrier, pdu);
        let layout = planned.as_ref().map_err(|error| *error)?;
        check_block_size(pdu, transport_block)?;
        PduError::check_range("antenna_ports", layout.precoder().ports(), 1..=grid.ports())?;
        PduError::check(grid.subcarriers() == self.carrier.subcarriers(), "carrier.prbs", "differs from the grid's")?;
        let symbols =
            usize::from(symbols.start.max(pdu.symbols.start))..usize::from(symbols.end().min(pdu.symbols.end()));
        if !symbols.is_empty() {
            let points = self.codeword.encode(layout, &pdu.uci, transport_block, symbols.clone())?;
            self.mapper.map(slot, layout, points, symbols, grid);
        }
        Ok(())
    }
}

#[inline]
pub(super) fn check_block_size(pdu: &PuschPdu, transport_block: &[u8]) -> Result<(), PduError> {
    if pdu.ul_sch.is_some_and(|ul_sch| ul_sch.tbs.bytes() != transport_block.len()) {
        let reason = "bytes are not the size of the transport block, tbs / 8";
        return Err(PduError::of("data", transport_block.len(), reason));
    }
    Ok(())
}
