//! Where the elements of a CSI-RS lie, and their values.

use nrul_core::{Cf32, MAX_PRBS, SUBCARRIERS_PER_PRB, SYMBOLS_PER_SLOT, Slot};

use crate::carrier::Carrier;
use crate::error::PduError;
use crate::pdu::{CsiRsPdu, CsiRsRow};
use crate::sequence::{Gold, qpsk};

/// Neighbouring subcarriers that as many ports share.
#[derive(Clone, Copy)]
pub(super) struct CdmGroup {
    /// From k_0.
    subcarrier: usize,
    /// From l_0.
    symbol: usize,
    /// Its first port.
    pub port: usize,
}

const fn group(subcarrier: usize, symbol: usize, port: usize) -> CdmGroup {
    CdmGroup { subcarrier, symbol, port }
}

/// Table 7.4.1.5.3-1.
fn groups(row: CsiRsRow) -> &'static [CdmGroup] {
    match row {
        CsiRsRow::Row1 => &const { [group(0, 0, 0), group(4, 0, 0), group(8, 0, 0)] },
        CsiRsRow::Row2 | CsiRsRow::Row3 => &const { [group(0, 0, 0)] },
        CsiRsRow::Row4 => &const { [group(0, 0, 0), group(2, 0, 2)] },
        CsiRsRow::Row5 => &const { [group(0, 0, 0), group(0, 1, 2)] },
    }
}

/// w_f(k') of the s-th port of a group (Table 7.4.1.5.3-3).
pub(super) fn cover(s: usize, k: usize) -> f32 {
    if s == 1 && k == 1 { -1.0 } else { 1.0 }
}

/// The words that hold two bits for each of three elements in every block.
const SEQUENCE_WORDS: usize = (6 * (MAX_PRBS + 1)).div_ceil(64);

/// A CSI-RS that fits its carrier, with its sequence in one slot.
pub(super) struct Pattern<'a> {
    pdu: &'a CsiRsPdu,
    pub groups: &'static [CdmGroup],
    /// L, the ports and subcarriers of a group.
    pub group_size: usize,
    first_crb: usize,
    /// c(n) of each symbol, from the bits of the carrier's first block.
    bits: [[u64; SEQUENCE_WORDS]; 2],
}

impl<'a> Pattern<'a> {
    pub fn new(carrier: &Carrier, slot: Slot, pdu: &'a CsiRsPdu) -> Result<Self, PduError> {
        let groups = groups(pdu.row);
        let group_size = pdu.row.ports().min(2);
        let last = groups[groups.len() - 1];
        let highest_subcarrier = SUBCARRIERS_PER_PRB - last.subcarrier - group_size;
        PduError::check_range("csi_rs.first_subcarrier", usize::from(pdu.first_subcarrier), 0..=highest_subcarrier)?;
        PduError::check_range("csi_rs.first_symbol", pdu.first_symbol.into(), 0..=SYMBOLS_PER_SLOT - 1 - last.symbol)?;
        PduError::check_range("csi_rs.scrambling_id", pdu.scrambling_id, 0..=1023)?;
        PduError::check(pdu.prbs.end() <= carrier.prbs(), "csi_rs.prbs", "reach past the carrier's end")?;
        let density_fits = !pdu.half_density || matches!(pdu.row, CsiRsRow::Row2 | CsiRsRow::Row3);
        PduError::check(density_fits, "csi_rs.half_density", "is only for rows 2 and 3")?;

        let first_crb = usize::from(carrier.offset_to_carrier());
        let mut pattern = Self { pdu, groups, group_size, first_crb, bits: [[0; _]; 2] };
        let first_bit = 2 * pattern.first_index(0);
        for (symbol, bits) in pdu.symbols().iter().zip(&mut pattern.bits) {
            let count = (SYMBOLS_PER_SLOT * slot.in_frame(carrier.scs()) as usize + symbol + 1) as u64;
            let n_id = u64::from(pdu.scrambling_id);
            let c_init = ((count << 10) * (2 * n_id + 1) + n_id) % (1 << 31);
            Gold::at(c_init as u32, first_bit).fill(bits);
        }
        Ok(pattern)
    }

    /// The symbol of a group.
    pub fn symbol(&self, group: CdmGroup) -> usize {
        usize::from(self.pdu.first_symbol) + group.symbol
    }

    /// The carrier's subcarrier at which a group begins in a PRB.
    pub fn subcarrier(&self, group: CdmGroup, prb: u16) -> usize {
        SUBCARRIERS_PER_PRB * usize::from(prb) + usize::from(self.pdu.first_subcarrier) + group.subcarrier
    }

    /// r(m') of the k-th element of a group in a PRB.
    pub fn value(&self, group: CdmGroup, prb: u16, k: usize) -> Cf32 {
        let within_block = if self.pdu.row == CsiRsRow::Row1 { group.subcarrier / 4 } else { k };
        let bit = 2 * (self.first_index(prb) + within_block - self.first_index(0));
        qpsk(self.bits[group.symbol][bit / 64] >> (bit % 64), std::f32::consts::FRAC_1_SQRT_2)
    }

    /// floor(n alpha).
    fn first_index(&self, prb: u16) -> usize {
        let per_block = if self.pdu.row == CsiRsRow::Row1 { 3 } else { self.group_size };
        (per_block * (self.first_crb + usize::from(prb))) >> usize::from(self.pdu.half_density)
    }
}
