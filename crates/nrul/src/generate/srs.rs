//! The `srs` objects of a request.

use nrul_phy::Carrier;
use nrul_phy::pdu::SrsPdu;
use serde::Deserialize;

use super::common::{self, Gain, Identity, LAST_SYMBOL, Symbol};
use super::error::Result;
use super::key::{Dependent, Key, OneOf, Whole, set};

const PORT_COUNTS: u128 = set(&[1, 2, 4]);
const COMBS: u128 = set(&[2, 4]);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct SrsKeys {
    symbol: Symbol,
    symbols: Dependent,
    antenna_ports: Key<OneOf<PORT_COUNTS>>,
    comb: Key<OneOf<COMBS>>,
    comb_offset: Whole<u8, 0, 3>,
    cyclic_shift: Whole<u8, 0, 11>,
    sequence_id: Identity,
    group_hopping: bool,
    sequence_hopping: bool,
    c_srs: Whole<u8, 0, 63>,
    b_srs: Whole<u8, 0, 3>,
    prb: Dependent,
    freq_position: Whole<u8, 0, 67>,
    gain_db: Key<Gain>,
}

impl SrsKeys {
    pub fn pdu(&self, carrier: &Carrier) -> Result<SrsPdu> {
        let mut pdu = SrsPdu::default();
        pdu.symbols = common::symbols(self.symbol.unwrap_or(LAST_SYMBOL), &self.symbols)?;
        pdu.antenna_ports = self.antenna_ports.unwrap_or(1);
        pdu.comb = self.comb.unwrap_or(2);
        pdu.comb_offset = self.comb_offset.unwrap_or(0);
        pdu.cyclic_shift = self.cyclic_shift.unwrap_or(0);
        pdu.sequence_id = self.sequence_id.unwrap_or(carrier.cell_id().get());
        pdu.hopping = common::hopping(self.group_hopping, self.sequence_hopping)?;
        pdu.c_srs = self.c_srs.unwrap_or(0);
        pdu.b_srs = self.b_srs.unwrap_or(0);
        pdu.prb = common::prb(&self.prb, "prb", carrier)?.unwrap_or(0);
        pdu.freq_position = self.freq_position.unwrap_or(0);
        pdu.gain_db = self.gain_db.unwrap_or(0.0);
        Ok(pdu)
    }
}
