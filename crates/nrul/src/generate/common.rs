//! The carrier, and the keys that several PDUs share.

use nrul_core::{MAX_PRBS, Numerology, Pci, SYMBOLS_PER_SLOT, SymbolRange};
use nrul_phy::Carrier;
use nrul_phy::pdu::SequenceHopping;
use serde::{Deserialize, Deserializer};

use super::error::{RequestError, Result};
use super::key::{Bits, Dependent, Form, Key, OneOf, Whole, convert, set};

pub(super) const LAST_SYMBOL: u8 = SYMBOLS_PER_SLOT as u8 - 1;

pub(super) type Symbol = Whole<u8, 0, { LAST_SYMBOL as i64 }>;
/// An RNTI or a scrambling identity of 16 bits.
pub(super) type Word = Whole<u16, 0, 65_535>;
pub(super) type Identity = Whole<u16, 0, 1023>;
pub(super) type Spacing = Key<OneOf<{ set(&[15, 30, 60, 120]) }>>;
/// The largest UCI payload is 1706 bits (TS 38.212 5.2.1).
pub(super) type Uci = Key<Bits<1706>>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct CarrierKeys {
    scs: Spacing,
    prbs: Whole<u16, 1, { MAX_PRBS as i64 }>,
    cell_id: Whole<u16, 0, { Pci::COUNT as i64 - 1 }>,
    offset_to_carrier: Whole<u16, 0, 2199>,
    frequency_hz: Key<Hertz>,
    shift_7p5khz: Key<bool>,
    fft_size: Whole<usize, 128, 8192>,
}

impl CarrierKeys {
    pub fn carrier(&self) -> Result<Carrier> {
        let prbs = *self.prbs.required("carrier.prbs")?;
        let scs = numerology(*self.scs.required("carrier.scs")?);
        let carrier = Carrier::new(scs, prbs)?
            .with_cell_id(self.cell_id.and_then(Pci::new).unwrap_or_default())
            .with_shift_7p5khz(self.shift_7p5khz.unwrap_or(false))
            .with_offset_to_carrier(self.offset_to_carrier.unwrap_or(0))?
            .with_frequency_hz(self.frequency_hz.unwrap_or(0))?;
        Ok(carrier.with_fft_size(self.fft_size.unwrap_or(carrier.fft_size()))?)
    }
}

struct Hertz;

impl Form for Hertz {
    type Value = u64;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<u64, D::Error> {
        // A frequency is often written as 3.5e9, which JSON readers take for a fraction.
        convert(deserializer, "a whole number from 0 to 1e11", |value| {
            value.as_f64().filter(|hz| hz.fract() == 0.0 && (0.0..=1e11).contains(hz)).map(|hz| hz as u64)
        })
    }
}

pub(super) struct Gain;

impl Form for Gain {
    type Value = f32;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<f32, D::Error> {
        convert(deserializer, "a number from -100 to 100", |value| {
            value.as_f64().filter(|db| db.abs() <= 100.0).map(|db| db as f32)
        })
    }
}

/// The numerology of a [`Spacing`].
pub(super) fn numerology(khz: u8) -> Numerology {
    Numerology::from_khz(khz.into()).unwrap_or_default()
}

/// A PRB of the carrier.
pub(super) fn prb(key: &Dependent, name: &str, carrier: &Carrier) -> Result<Option<u16>> {
    key.whole(name, 0..=carrier.prbs() - 1)
}

/// `symbols` from `start` on, by default to the slot's end.
pub(super) fn symbols(start: u8, symbols: &Dependent) -> Result<SymbolRange> {
    let rest = SYMBOLS_PER_SLOT as u8 - start;
    Ok(SymbolRange::new(start, symbols.whole("symbols", 1..=rest)?.unwrap_or(rest)))
}

pub(super) fn hopping(group_hopping: bool, sequence_hopping: bool) -> Result<SequenceHopping> {
    match (group_hopping, sequence_hopping) {
        (false, false) => Ok(SequenceHopping::Neither),
        (true, false) => Ok(SequenceHopping::Group),
        (false, true) => Ok(SequenceHopping::Sequence),
        (true, true) => Err(RequestError::new("group_hopping", "cannot be true together with sequence_hopping")),
    }
}
