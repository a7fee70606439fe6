//! The carrier, and the keys that several PDUs share.

use nrul_core::{MAX_PRBS, Numerology, Pci, Rnti, SYMBOLS_PER_SLOT, SymbolRange};
use nrul_phy::Carrier;
use nrul_phy::pdu::SequenceHopping;

use super::object::{Object, Parsed};

pub const CARRIER_KEYS: &str = "scs prbs cell_id offset_to_carrier frequency_hz fft_size";
pub const LAST_SYMBOL: u8 = SYMBOLS_PER_SLOT as u8 - 1;
pub const MAX_UCI_BITS: usize = 1706;

pub fn carrier(json: &Object) -> Parsed<Carrier> {
    let prbs = json.required("prbs", json.integer("prbs", 1..=MAX_PRBS as u16)?)?;
    let cell_id = json.integer("cell_id", 0..=Pci::COUNT as u16 - 1)?.and_then(Pci::new).unwrap_or_default();
    // A frequency is often written as 3.5e9, which JSON readers take for a fraction.
    let frequency_hz = json.read("frequency_hz", "a whole number from 0 to 1e11", |value| {
        value.as_f64().filter(|hz| hz.fract() == 0.0 && (0.0..=1e11).contains(hz)).map(|hz| hz as u64)
    })?;
    let carrier = Carrier::new(json.required("scs", scs(json)?)?, prbs)?
        .with_cell_id(cell_id)
        .with_offset_to_carrier(json.integer("offset_to_carrier", 0..=2199)?.unwrap_or(0))?
        .with_frequency_hz(frequency_hz.unwrap_or(0))?;
    Ok(carrier.with_fft_size(json.integer("fft_size", 128..=8192)?.unwrap_or(carrier.fft_size()))?)
}

pub fn scs(json: &Object) -> Parsed<Option<Numerology>> {
    Ok(json.one_of("scs", &[15, 30, 60, 120])?.and_then(|khz| Numerology::from_khz(khz.into())))
}

pub fn rnti(json: &Object) -> Parsed<Rnti> {
    json.required("rnti", json.integer("rnti", 0..=u16::MAX)?).map(Rnti)
}

/// An identity up to `max` that defaults to the cell's.
pub fn identity(json: &Object, key: &str, max: u16, carrier: &Carrier) -> Parsed<u16> {
    Ok(json.integer(key, 0..=max)?.unwrap_or(carrier.cell_id().get()))
}

/// A PRB of the carrier.
pub fn prb(json: &Object, key: &str, carrier: &Carrier) -> Parsed<Option<u16>> {
    json.integer(key, 0..=carrier.prbs() - 1)
}

/// `symbol`, which is required unless it has a `default`, and `symbols`, by default to the slot's end.
pub fn symbols(json: &Object, default: Option<u8>) -> Parsed<SymbolRange> {
    let start = json.required("symbol", json.integer("symbol", 0..=LAST_SYMBOL)?.or(default))?;
    let rest = SYMBOLS_PER_SLOT as u8 - start;
    Ok(SymbolRange::new(start, json.integer("symbols", 1..=rest)?.unwrap_or(rest)))
}

pub fn hopping(json: &Object) -> Parsed<SequenceHopping> {
    match (json.flag("group_hopping", false)?, json.flag("sequence_hopping", false)?) {
        (false, false) => Ok(SequenceHopping::Neither),
        (true, false) => Ok(SequenceHopping::Group),
        (false, true) => Ok(SequenceHopping::Sequence),
        (true, true) => Err(json.invalid("group_hopping", "cannot be true together with sequence_hopping")),
    }
}

pub fn gain_db(json: &Object) -> Parsed<f32> {
    let gain =
        json.read("gain_db", "a number from -100 to 100", |value| value.as_f64().filter(|db| db.abs() <= 100.0))?;
    Ok(gain.unwrap_or(0.0) as f32)
}
