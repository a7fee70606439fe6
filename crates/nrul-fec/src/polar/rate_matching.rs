//! Which encoded bit each sent bit is (TS 38.212 5.4.1).

use nrul_core::bits::low_mask;

use super::code::MAX_WORDS;
use super::code::PolarCode;
use super::selection::Selection;
use super::tables::SUB_BLOCK_PATTERN;

impl PolarCode {
    /// Calls `visit(k, i)` for each sent bit f_k in order, where f_k is d_i.
    #[inline]
    pub fn for_each_sent_bit(&self, mut visit: impl FnMut(usize, usize)) {
        let (e, j) = (self.e(), self.sub_block_interleaver());
        let first = if self.selection() == Selection::Puncturing { self.n() - e } else { 0 };
        if !self.is_uplink() {
            for k in 0..e {
                visit(k, j(first + k));
            }
            return;
        }
        // 5.4.1.3: e fills a triangle by rows, of which row i holds T - i bits, and is read by columns.
        let side = (2 * e).isqrt();
        let side = side + usize::from(side * (side + 1) < 2 * e);
        let mut sent = 0;
        for column in 0..side {
            let (mut k, mut row_len) = (column, side);
            while k < e && row_len > column {
                visit(sent, j(first + k));
                sent += 1;
                k += row_len;
                row_len -= 1;
            }
        }
    }

    /// The indices of d that are not sent. See [`Self::selection`] for what they hold.
    pub fn unsent_bits(&self) -> impl Iterator<Item = usize> + use<> {
        let left_out = match self.selection() {
            Selection::Repetition => 0..0,
            Selection::Puncturing => 0..self.n() - self.e(),
            Selection::Shortening => self.e()..self.n(),
        };
        left_out.map(self.sub_block_interleaver())
    }

    /// Q_F,tmp of 5.4.1.1.
    pub(super) fn frozen_by_rate_matching(&self) -> [u64; MAX_WORDS] {
        let (n, e) = (self.n(), self.e());
        let lowest = match self.selection() {
            Selection::Puncturing if 4 * e >= 3 * n => (3 * n - 2 * e).div_ceil(4),
            Selection::Puncturing => (9 * n - 4 * e).div_ceil(16),
            _ => 0,
        };
        let mut frozen: [u64; MAX_WORDS] = std::array::from_fn(|word| low_mask(lowest.saturating_sub(64 * word)));
        for index in self.unsent_bits() {
            frozen[index / 64 % MAX_WORDS] |= 1 << (index % 64);
        }
        frozen
    }

    /// J(n mod N) of 5.4.1.1.
    #[inline]
    fn sub_block_interleaver(&self) -> impl Fn(usize) -> usize + use<> {
        let shift = self.n().trailing_zeros() - 5;
        move |n| usize::from(SUB_BLOCK_PATTERN[(n >> shift) % 32]) << shift | n & ((1 << shift) - 1)
    }
}
