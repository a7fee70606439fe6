//! Checks of a PDU's allocation and repetition. The reference signals, W and the UCI check their own.

use nrul_core::dmrs::MappingType;
use nrul_core::{Modulation, PrbRange, PrbSet, SymbolRange};

use crate::pdu::PuschPdu;
use crate::shared_channel::MAX_LAYERS;
use crate::shared_channel::transform_precoding::is_transform_size;
use crate::{Carrier, PduError};

/// The PRBs of both hops.
#[inline]
pub(super) fn hops(carrier: &Carrier, pdu: &PuschPdu) -> Result<[PrbSet; 2], PduError> {
    PduError::check_range("n_id", pdu.n_id, 0..=1023)?;
    PduError::check_range("layers", usize::from(pdu.layers), 1..=MAX_LAYERS)?;
    let first = pdu.prbs.first().ok_or(PduError::new("prbs", "is empty; allocate at least one"))?;
    let span = |start| PrbRange::new(start, pdu.prbs.end() - first);
    carrier.check_prbs("prb", span(first))?;
    if pdu.transform_precoding {
        PduError::check(pdu.layers == 1, "layers", "must be 1 with transform_precoding")?;
        if !is_transform_size(pdu.prbs.len()) {
            return Err(PduError::of("prbs", pdu.prbs.len(), "is not 2^a 3^b 5^c, as transform_precoding needs"));
        }
    } else {
        PduError::check(pdu.modulation != Modulation::Pi2Bpsk, "qm", "can be 1 only with transform_precoding")?;
    }
    let Some(second) = pdu.second_hop_prb else { return Ok([pdu.prbs; 2]) };
    carrier.check_prbs("second_hop_prb", span(second))?;
    Ok([pdu.prbs, pdu.prbs.shifted(i32::from(second) - i32::from(first))])
}

/// The symbols and the DM-RS of the nominal repetition, if the PDU is an actual repetition of type B.
#[inline]
pub(super) fn nominal_symbols(pdu: &PuschPdu) -> Result<Option<(SymbolRange, u16)>, PduError> {
    let Some(len) = pdu.nominal_symbols else { return Ok(None) };
    PduError::check_range("nominal_symbols", len, pdu.symbols.len..=SymbolRange::SLOT.len)?;
    let allowed = pdu.dmrs.positions.mapping == MappingType::B && pdu.second_hop_prb.is_none();
    PduError::check(allowed, "nominal_symbols", "needs mapping_type B and no second_hop_prb")?;
    let symbols = SymbolRange::new(0, len);
    Ok(Some((symbols, pdu.dmrs_symbols(symbols)?)))
}
