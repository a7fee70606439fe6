//! The `pucch` objects of a request.

use nrul_config::json::Object;
use nrul_core::{PrbRange, Rnti};
use nrul_phy::Carrier;
use nrul_phy::pdu::{PucchFormat, PucchInterlace, PucchPdu};
use serde::Deserialize;

use super::common::{self, Gain, Identity, Symbol, Uci, Word};
use super::error::Result;
use super::key::{Bits, Dependent, Hundredths, Key, OneOf, Whole, set};

const MAX_CODE_RATES: u128 = set(&[8, 15, 25, 35, 45, 60, 80]);
const OCC_LENGTHS: u128 = set(&[2, 4]);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct PucchKeys {
    format: Whole<usize, 0, 4>,
    symbol: Symbol,
    symbols: Dependent,
    prb: Dependent,
    prbs: Dependent,
    second_hop_prb: Dependent,
    interlace: Key<Object<InterlaceKeys>>,
    harq_ack: Uci,
    sr: Key<Bits<4>>,
    csi1: Uci,
    csi2: Uci,
    max_code_rate: Key<Hundredths<MAX_CODE_RATES>>,
    hopping_id: Identity,
    group_hopping: bool,
    sequence_hopping: bool,
    initial_cyclic_shift: Whole<u8, 0, 11>,
    occ_index: Whole<u8, 0, 6>,
    occ_length: Key<OneOf<OCC_LENGTHS>>,
    rnti: Word,
    n_id: Identity,
    dmrs_n_id: Word,
    additional_dmrs: bool,
    pi2_bpsk: bool,
    gain_db: Key<Gain>,
}

impl PucchKeys {
    pub fn pdu(&self, carrier: &Carrier) -> Result<PucchPdu> {
        let cell_id = carrier.cell_id().get();
        let format = PucchFormat::ALL[*self.format.required("format")?];
        let symbols = common::symbols(*self.symbol.required("symbol")?, &self.symbols)?;
        let start = common::prb(&self.prb, "prb", carrier)?.unwrap_or(0);
        let rest = carrier.prbs() - start;
        let prbs = self.prbs.whole("prbs", 1..=rest)?.unwrap_or(if self.interlace.is_some() { rest } else { 1 });

        let mut pdu = PucchPdu::new(format, symbols, PrbRange::new(start, prbs));
        if let Some(keys) = &*self.interlace {
            pdu.interlace = Some(keys.interlace(carrier).map_err(|error| error.within("interlace"))?);
        }
        pdu.second_hop_prb = common::prb(&self.second_hop_prb, "second_hop_prb", carrier)?;
        pdu.harq_ack = self.harq_ack.bits();
        pdu.sr = self.sr.bits();
        pdu.csi1 = self.csi1.bits();
        pdu.csi2 = self.csi2.bits();
        pdu.max_code_rate = *self.max_code_rate;
        pdu.hopping_id = self.hopping_id.unwrap_or(cell_id);
        pdu.hopping = common::hopping(self.group_hopping, self.sequence_hopping)?;
        pdu.initial_cyclic_shift = self.initial_cyclic_shift.unwrap_or(0);
        pdu.occ_index = self.occ_index.unwrap_or(0);
        pdu.occ_length = self.occ_length.unwrap_or(pdu.occ_length);
        if self.rnti.is_some() || !matches!(format, PucchFormat::F0 | PucchFormat::F1) {
            pdu.rnti = Rnti(*self.rnti.required("rnti")?);
        }
        pdu.n_id = self.n_id.unwrap_or(cell_id);
        pdu.dmrs_n_id = self.dmrs_n_id.unwrap_or(cell_id);
        pdu.additional_dmrs = self.additional_dmrs;
        pdu.pi2_bpsk = self.pi2_bpsk;
        pdu.gain_db = self.gain_db.unwrap_or(0.0);
        Ok(pdu)
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct InterlaceKeys {
    first: Whole<u8, 0, 9>,
    second: Whole<u8, 0, 9>,
    bwp_start: Dependent,
}

impl InterlaceKeys {
    fn interlace(&self, carrier: &Carrier) -> Result<PucchInterlace> {
        Ok(PucchInterlace {
            first: *self.first.required("first")?,
            second: *self.second,
            bwp_start: common::prb(&self.bwp_start, "bwp_start", carrier)?.unwrap_or(0),
        })
    }
}
