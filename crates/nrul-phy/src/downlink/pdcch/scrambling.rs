//! The scrambling of a PDCCH's coded bits (TS 38.211 7.3.2.3), undone on LLRs.

use super::sizes::MAX_BITS;
use crate::sequence::Gold;

/// One sequence as signs. It is generated only as far as it is used, so changing it costs little.
pub(super) struct Descrambler {
    c_init: u32,
    signs: Vec<f32>,
}

impl Descrambler {
    pub fn new(c_init: u32) -> Self {
        Self { c_init, signs: Vec::with_capacity(MAX_BITS) }
    }

    pub fn set(&mut self, c_init: u32) {
        if c_init != self.c_init {
            self.c_init = c_init;
            self.signs.clear();
        }
    }

    /// What each of the first `len` LLRs is multiplied by.
    #[inline(always)]
    pub fn signs(&mut self, len: usize) -> &[f32] {
        if self.signs.len() < len {
            self.generate(len);
        }
        &self.signs[..len]
    }

    fn generate(&mut self, len: usize) {
        let mut gold = Gold::new(self.c_init);
        self.signs.clear();
        for _ in 0..len.div_ceil(64) {
            let word = gold.next_word();
            self.signs.extend((0..64).map(|bit| if word >> bit & 1 == 0 { 1.0 } else { -1.0 }));
        }
    }
}
