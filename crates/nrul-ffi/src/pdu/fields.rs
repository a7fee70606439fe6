//! Fields that several PDUs have.

use nrul_core::{MAX_PRBS, Numerology, PrbRange, SymbolRange};
use nrul_phy::PduError;
use nrul_phy::pdu::SequenceHopping;

use crate::boundary::{invalid, narrow};
use crate::status::Outcome;

pub(super) fn symbols(first: u32, count: u32) -> Outcome<SymbolRange> {
    PduError::check_range("symbol", first, 0..=13)?;
    PduError::check_range("symbols", count, 1..=14 - first)?;
    Ok(SymbolRange::new(narrow("symbol", first)?, narrow("symbols", count)?))
}

pub(super) fn prbs(first: u32, count: u32) -> Outcome<PrbRange> {
    PduError::check_range("prb", first, 0..=MAX_PRBS as u32 - 1)?;
    PduError::check_range("prbs", count, 1..=MAX_PRBS as u32 - first)?;
    Ok(PrbRange::new(narrow("prb", first)?, narrow("prbs", count)?))
}

pub(super) fn numerology(khz: u32) -> Outcome<Numerology> {
    Numerology::from_khz(khz).ok_or_else(|| invalid("scs_khz", khz, "is not 15, 30, 60 or 120"))
}

pub(super) fn hopping(group: u32, sequence: u32) -> Outcome<SequenceHopping> {
    match (group != 0, sequence != 0) {
        (false, false) => Ok(SequenceHopping::Neither),
        (true, false) => Ok(SequenceHopping::Group),
        (false, true) => Ok(SequenceHopping::Sequence),
        (true, true) => Err(PduError::new("group_hopping", "excludes sequence_hopping; set one").into()),
    }
}
