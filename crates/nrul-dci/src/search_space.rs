//! A search space set, as far as it bears on the meaning of a DCI.

use nrul_core::Numerology;

#[derive(Clone, Copy, Debug)]
pub(crate) struct SearchSpaceInfo {
    pub common: bool,
    pub coreset: u8,
    /// The symbols and CCEs of its CORESET, unless that is CORESET 0.
    pub coreset_size: Option<(u8, u16)>,
    /// The width of the TCI field in formats 1_1 and 1_2.
    pub tci_bits: [u8; 2],
    /// The numerology of the PDCCH.
    pub scs: Numerology,
}

impl SearchSpaceInfo {
    /// Whether it is a common search space in CORESET 0, where only the common tables apply.
    #[inline]
    pub const fn in_coreset_zero(self) -> bool {
        self.common && self.coreset == 0
    }
}
