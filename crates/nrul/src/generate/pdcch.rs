//! The `pdcch` objects of a request.

use nrul_config::json::Object;
use nrul_core::Rnti;
use nrul_phy::Carrier;
use nrul_phy::pdu::{CceInterleaving, Coreset, PdcchPdu, SearchSpaceKind};
use serde::Deserialize;

use super::common::{self, Gain, Symbol, Word};
use super::error::Result;
use super::key::{Bits, Dependent, Key, Name, Named, OneOf, Whole, set};

const AGGREGATION_LEVELS: u128 = set(&[1, 2, 4, 8, 16]);
const INTERLEAVER_SIZES: u128 = set(&[2, 3, 6]);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct PdcchKeys {
    rnti: Word,
    bits: Key<Bits<140>>,
    al: Key<OneOf<AGGREGATION_LEVELS>>,
    cce: Whole<u16, 0, 134>,
    symbol: Symbol,
    search_space: Key<Name<SearchSpaceKind>>,
    coreset: Object<CoresetKeys>,
    gain_db: Key<Gain>,
}

impl PdcchKeys {
    pub fn pdu(&self, carrier: &Carrier) -> Result<PdcchPdu> {
        let rnti = Rnti(*self.rnti.required("rnti")?);
        self.bits.required("bits")?;
        let aggregation_level = *self.al.required("al")?;
        let coreset = self.coreset.0.coreset(carrier).map_err(|error| error.within("coreset"))?;

        let mut pdu = PdcchPdu::new(coreset, rnti, self.bits.bits(), aggregation_level, self.cce.unwrap_or(0));
        pdu.symbol = self.symbol.unwrap_or(0);
        pdu.search_space = self.search_space.unwrap_or_default();
        pdu.gain_db = self.gain_db.unwrap_or(0.0);
        Ok(pdu)
    }
}

impl Named for SearchSpaceKind {
    fn names() -> impl Iterator<Item = (&'static str, Self)> {
        [("ue", Self::UeSpecific), ("common", Self::Common)].into_iter()
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct CoresetKeys {
    id: Whole<u8, 0, 15>,
    prb: Dependent,
    frequency_resources: Key<Bits<45>>,
    symbols: Whole<u8, 1, 3>,
    interleaved: bool,
    reg_bundle_size: Key<OneOf<INTERLEAVER_SIZES>>,
    interleaver_size: Key<OneOf<INTERLEAVER_SIZES>>,
    shift_index: Whole<u16, 0, 1007>,
    all_contiguous_rbs: bool,
    dmrs_scrambling_id: Word,
}

impl CoresetKeys {
    fn coreset(&self, carrier: &Carrier) -> Result<Coreset> {
        self.frequency_resources.required("frequency_resources")?;
        let groups = self.frequency_resources.bits::<1>().words()[0];
        let prb = common::prb(&self.prb, "prb", carrier)?.unwrap_or(0);

        let mut coreset = Coreset::new(self.id.unwrap_or(1), prb, groups, self.symbols.unwrap_or(1));
        coreset.interleaving = self.interleaved.then_some(CceInterleaving {
            reg_bundle_size: self.reg_bundle_size.unwrap_or(6),
            interleaver_size: self.interleaver_size.unwrap_or(2),
            shift_index: self.shift_index.unwrap_or(carrier.cell_id().get()),
        });
        coreset.all_contiguous_rbs = self.all_contiguous_rbs;
        coreset.dmrs_scrambling_id = *self.dmrs_scrambling_id;
        Ok(coreset)
    }
}
