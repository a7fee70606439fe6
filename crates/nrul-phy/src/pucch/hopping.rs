//! Sequence and cyclic shift hopping (TS 38.211 6.3.2.2).

use nrul_core::SYMBOLS_PER_SLOT;

use super::transmission::Transmission;
use crate::pdu::SequenceHopping;
use crate::sequence::Gold;
use crate::sequence::low_papr::GROUPS;

impl Transmission<'_> {
    /// u and v in hop `hop`.
    pub(super) fn group_and_number(&self, hop: usize) -> (usize, bool) {
        let id = u32::from(self.pdu.hopping_id);
        let (above, f_ss, half_slot) = (id / GROUPS as u32, id % GROUPS as u32, 2 * self.slot + hop);
        match self.pdu.hopping {
            SequenceHopping::Neither => (f_ss as usize, false),
            SequenceHopping::Group => {
                ((Gold::at(above, 8 * half_slot).next_bits(8) as usize + f_ss as usize) % GROUPS, false)
            }
            SequenceHopping::Sequence => (f_ss as usize, Gold::at(32 * above + f_ss, half_slot).next_bits(1) == 1),
        }
    }

    /// n_cs of each symbol of the slot.
    pub(super) fn symbol_shifts(&self) -> [usize; SYMBOLS_PER_SLOT] {
        let mut gold = Gold::at(self.pdu.hopping_id.into(), 8 * SYMBOLS_PER_SLOT * self.slot);
        let bytes = (u128::from(gold.next_word()) | u128::from(gold.next_word()) << 64).to_le_bytes();
        std::array::from_fn(|symbol| bytes[symbol].into())
    }
}
