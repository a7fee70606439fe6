//! The `prach` objects of a request.

use nrul_phy::Carrier;
use nrul_phy::pdu::{PrachFormat, PrachPdu, RestrictedSet};
use serde::Deserialize;

use super::common::{self, Gain, Spacing};
use super::error::Result;
use super::key::{Dependent, Key, Name, Named, Whole};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct PrachKeys {
    format: Key<Name<PrachFormat>>,
    scs: Spacing,
    root_sequence_index: Whole<u16, 0, 837>,
    zero_correlation_zone: Whole<u8, 0, 15>,
    restricted_set: Key<Name<RestrictedSet>>,
    preamble: Whole<u8, 0, 63>,
    prb: Dependent,
    /// A slot holds two of a PRACH whose spacing is twice the carrier's.
    symbol: Whole<u8, 0, 27>,
    gain_db: Key<Gain>,
}

impl PrachKeys {
    pub fn pdu(&self, carrier: &Carrier) -> Result<PrachPdu> {
        let mut pdu = PrachPdu::new(*self.format.required("format")?);
        pdu.scs = self.scs.map(common::numerology);
        pdu.root_sequence_index = self.root_sequence_index.unwrap_or(0);
        pdu.zero_correlation_zone = self.zero_correlation_zone.unwrap_or(0);
        pdu.restricted_set = self.restricted_set.unwrap_or_default();
        pdu.preamble = self.preamble.unwrap_or(0);
        pdu.prb = common::prb(&self.prb, "prb", carrier)?.unwrap_or(0);
        pdu.symbol = self.symbol.unwrap_or(0);
        pdu.gain_db = self.gain_db.unwrap_or(0.0);
        Ok(pdu)
    }
}

impl Named for PrachFormat {
    fn names() -> impl Iterator<Item = (&'static str, Self)> {
        Self::ALL.into_iter().map(|format| (format.name(), format))
    }
}

impl Named for RestrictedSet {
    fn names() -> impl Iterator<Item = (&'static str, Self)> {
        [("unrestricted", Self::Unrestricted), ("A", Self::TypeA), ("B", Self::TypeB)].into_iter()
    }
}
