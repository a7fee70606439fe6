//! The scrambling of a PDCCH's coded bits (TS 38.211 7.3.2.3), undone on LLRs.

use super::sizes::MAX_BITS;
use crate::sequence::Gold;

/// No LLR says more than this, so that a spur cannot outweigh its codeword.
const MAX_LLR: f32 = 24.0;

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

    /// Descrambles `llrs`, and limits their size.
    #[inline(always)]
    pub fn apply(&mut self, llrs: &mut [f32]) {
        if self.signs.len() < llrs.len() {
            self.generate(llrs.len());
        }

        for (llr, sign) in llrs.iter_mut().zip(&self.signs) {
            // Written so that NaN does not get through.
            let capped = if *llr < MAX_LLR { *llr } else { MAX_LLR };
            *llr = sign * if capped > -MAX_LLR { capped } else { -MAX_LLR };
        }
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
