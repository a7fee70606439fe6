//! Decoding a code block whose signs are all right, as on a good link: it needs no iteration.
//!
//! Only the two punctured columns are then unknown. Row 1 has the first alone, and row 0 has both, so each is a sum of
//! known columns. Rows 2 and 3 check the result. Their sum is taken, in which the fourth parity column cancels: the
//! highest rates send only a part of it.

use nrul_core::bits::low_mask;

use super::sizes::{BLOCK_WORDS, CORE_ROWS, MAX_DEGREE};
use super::vector::{LANES, Vector};
use crate::ldpc::graph::BaseGraph;
use crate::ldpc::lifted::{COLUMN_BITS, Columns, Lifted, Narrow, Wide};
use crate::ldpc::lifting::Lifting;
use crate::ldpc::segmentation::Segmentation;

/// The columns that are never sent.
const PUNCTURED: usize = 2;
/// Words for the signs of the 23 columns that are read, and for reading a whole row past them.
const SIGN_WORDS: usize = 24 * 384 / 64;

#[derive(Debug)]
pub(super) struct SignDecoder {
    signs: [u64; SIGN_WORDS],
    columns: Columns,
    /// The code that `places` is of.
    code: Option<(BaseGraph, Lifting)>,
    /// The edges of the core rows, as places in `columns`.
    places: [[u16; MAX_DEGREE]; CORE_ROWS],
}

impl SignDecoder {
    pub const fn new() -> Self {
        Self { signs: [0; _], columns: Columns::new(), code: None, places: [[0; _]; _] }
    }

    /// Writes the information bits, if the signs of the soft bits of d satisfy the core rows.
    #[inline(always)]
    pub fn decode<V: Vector>(&mut self, code: &Segmentation, soft: &[i16], bits: &mut [u64; BLOCK_WORDS]) -> bool {
        let z = code.lifting().get();
        let Some(soft) = soft.get(..(code.graph().info_columns() + CORE_ROWS - 1 - PUNCTURED) * z) else {
            return false;
        };
        // A soft bit of 0 has no sign, and zeros would pass any CRC. Only the filler is rightly 0.
        if has_zero(&soft[..code.k_prime() - PUNCTURED * z]) || has_zero(&soft[code.k() - PUNCTURED * z..]) {
            return false;
        }

        self.pack::<V>(soft);
        self.prepare(code.graph(), code.lifting());
        if z <= 64 { self.solve(Narrow(z), code, bits) } else { self.solve(Wide::<[u64; 6]>::new(z), code, bits) }
    }

    #[inline(always)]
    fn pack<V: Vector>(&mut self, soft: &[i16]) {
        let (pairs, rest) = soft.as_chunks::<{ 2 * LANES }>();
        for (word, pair) in self.signs.iter_mut().zip(pairs) {
            let halves = pair.as_chunks().0;
            *word = u64::from(V::load(&halves[0]).negatives()) | u64::from(V::load(&halves[1]).negatives()) << LANES;
        }
        self.signs[pairs.len()] = rest.iter().rev().fold(0, |word, &soft| word << 1 | u64::from(soft < 0));
    }

    fn prepare(&mut self, graph: BaseGraph, lifting: Lifting) {
        if self.code == Some((graph, lifting)) {
            return;
        }
        self.code = Some((graph, lifting));
        for (places, edges) in self.places.iter_mut().zip(graph.rows()) {
            for (place, edge) in places.iter_mut().zip(*edges) {
                *place = (edge.column() * COLUMN_BITS + edge.shift(lifting)) as u16;
            }
        }
    }

    #[inline(always)]
    fn solve<L: Lifted>(&mut self, lifted: L, code: &Segmentation, bits: &mut [u64; BLOCK_WORDS]) -> bool {
        let z = code.lifting().get();
        let info_columns = code.graph().info_columns();
        let edges = |row: usize| &self.places[row][..code.graph().rows()[row].len()];
        let columns = &mut self.columns;

        let fourth_parity = info_columns + CORE_ROWS - 1;
        for column in PUNCTURED..fourth_parity {
            lifted.keep(columns, column, lifted.read(&self.signs, (column - PUNCTURED) * z));
        }
        lifted.keep(columns, fourth_parity, bytemuck::Zeroable::zeroed());

        // A row's edges are in the order of their columns, so the unknown one is at the place of its number.
        for (column, row) in [(0, 1), (1, 0)] {
            lifted.keep(columns, column, bytemuck::Zeroable::zeroed());
            let shifted = lifted.sum(columns, edges(row));
            lifted.keep(columns, column, shifted);

            let shift = usize::from(edges(row)[column]) % COLUMN_BITS;
            let back = if shift == 0 { 0 } else { z - shift };
            let punctured = lifted.rotated(columns, (column * COLUMN_BITS + back) as u16);
            lifted.keep(columns, column, punctured);
            lifted.write(bits, column * z, punctured);
        }

        let mut syndrome = [0; 6];
        lifted.write(&mut syndrome, 0, L::xor(lifted.sum(columns, edges(2)), lifted.sum(columns, edges(3))));
        if syndrome.iter().enumerate().any(|(index, word)| word & low_mask(z.saturating_sub(64 * index)) != 0) {
            return false;
        }

        for column in PUNCTURED..info_columns {
            lifted.write(bits, column * z, lifted.read(&self.signs, (column - PUNCTURED) * z));
        }
        true
    }
}

#[inline(always)]
fn has_zero(soft: &[i16]) -> bool {
    soft.iter().fold(u16::MAX, |least, &soft| least.min(soft.cast_unsigned())) == 0
}
