//! One slot's resource grid (TS 38.211 4.4.2).

use std::ops::Range;

use ndarray::{Array1, ArrayView3, s};
use nrul_core::{Cf32, SYMBOLS_PER_SLOT};

use crate::Carrier;

/// Elements in a cache line.
const LINE: usize = 8;

/// Resource elements by port, symbol and subcarrier; zero where nothing is sent.
///
/// Each symbol is stored in the middle of a row as long as the carrier's transform, so that the modulator reads it
/// in place. The grid remembers what was written, so clearing costs only that, and empty symbols cost nothing.
#[derive(Clone, Debug)]
pub struct Grid {
    storage: Array1<Cf32>,
    /// Where row 0 begins in `storage`: on a cache line.
    origin: usize,
    row_len: usize,
    subcarriers: usize,
    rows: Box<[Row]>,
}

/// Outside `used` and `stale`, a row is zero.
#[derive(Clone, Debug, Default)]
struct Row {
    /// The span of this slot's elements.
    used: Range<usize>,
    /// The span of an earlier slot's, which are zeroed only if nothing replaces them.
    stale: Range<usize>,
}

/// Subcarriers of one symbol, lent to a writer.
#[derive(Debug)]
pub enum Region<'a> {
    /// Nothing has been sent here in this slot. It holds any values: store every element, zeros too.
    Fresh(&'a mut [Cf32]),
    /// It may hold other PDUs: add to it.
    Used(&'a mut [Cf32]),
}

impl Grid {
    /// An empty grid.
    pub fn new(carrier: &Carrier, ports: usize) -> Self {
        let rows = ports * SYMBOLS_PER_SLOT;
        let storage = Array1::<Cf32>::zeros(rows * carrier.fft_size() + LINE);
        Self {
            origin: storage.as_ptr().align_offset(LINE * size_of::<Cf32>()).min(LINE),
            storage,
            row_len: carrier.fft_size(),
            subcarriers: carrier.subcarriers(),
            rows: vec![Row::default(); rows].into(),
        }
    }

    /// The ports it has room for.
    #[inline]
    pub fn ports(&self) -> usize {
        self.rows.len() / SYMBOLS_PER_SLOT
    }

    /// Subcarriers in a symbol.
    #[inline]
    pub fn subcarriers(&self) -> usize {
        self.subcarriers
    }

    /// One symbol, lowest frequency first.
    #[inline]
    pub fn symbol(&self, port: usize, symbol: usize) -> &[Cf32] {
        &self.padded_symbol(port, symbol)[self.guard()..][..self.subcarriers]
    }

    /// The whole grid as `[port, symbol, subcarrier]`.
    pub fn view(&self) -> ArrayView3<'_, Cf32> {
        let rows = self.storage.slice(s![self.origin..self.origin + self.rows.len() * self.row_len]);
        let rows = rows.into_shape_with_order((self.ports(), SYMBOLS_PER_SLOT, self.row_len));
        rows.expect("the storage is whole rows").slice_move(s![.., .., self.guard()..self.guard() + self.subcarriers])
    }

    /// The span of the subcarriers written in a symbol; empty if there are none.
    #[inline]
    pub fn used(&self, port: usize, symbol: usize) -> Range<usize> {
        self.rows[row_index(port, symbol)].used.clone()
    }

    /// Bit l is set if symbol l of `port` was written.
    #[inline]
    pub fn used_symbols(&self, port: usize) -> u16 {
        (0..SYMBOLS_PER_SLOT).map(|symbol| u16::from(!self.used(port, symbol).is_empty()) << symbol).sum()
    }

    /// Lends some subcarriers of a symbol for writing. Claims in rising order on an empty symbol are all fresh.
    #[inline(always)]
    pub fn claim(&mut self, port: usize, symbol: usize, subcarriers: Range<usize>) -> Region<'_> {
        let (row, elements) = self.row_mut(row_index(port, symbol));
        let Range { start, end } = subcarriers;
        if row.used.is_empty() {
            row.used = subcarriers;
            return Region::Fresh(&mut elements[start..end]);
        }
        let span = start.min(row.used.start)..end.max(row.used.end);
        let before = std::mem::replace(&mut row.used, span);
        if start >= before.end || end <= before.start {
            zero(elements, &row.stale, before.end.min(end)..before.start.max(start));
            return Region::Fresh(&mut elements[start..end]);
        }
        zero(elements, &row.stale, start..before.start);
        zero(elements, &row.stale, before.end..end);
        Region::Used(&mut elements[start..end])
    }

    /// Lends some subcarriers of a symbol to be added to: they hold this slot's PDUs so far, or zero.
    #[inline]
    pub fn accumulate(&mut self, port: usize, symbol: usize, subcarriers: Range<usize>) -> &mut [Cf32] {
        match self.claim(port, symbol, subcarriers) {
            Region::Used(elements) => elements,
            Region::Fresh(elements) => {
                elements.fill(Cf32::ZERO);
                elements
            }
        }
    }

    /// Adds `values` from subcarrier `first` up.
    #[inline]
    pub fn add(&mut self, port: usize, symbol: usize, first: usize, values: &[Cf32]) {
        match self.claim(port, symbol, first..first + values.len()) {
            Region::Fresh(elements) => elements.copy_from_slice(values),
            Region::Used(elements) => {
                for (element, value) in elements.iter_mut().zip(values) {
                    *element += value;
                }
            }
        }
    }

    /// Adds `values`, each times its weight, from subcarrier `first` up.
    pub fn add_weighted(&mut self, port: usize, symbol: usize, first: usize, values: &[Cf32], weights: &[Cf32]) {
        let elements = self.accumulate(port, symbol, first..first + values.len());
        for ((element, value), weight) in elements.iter_mut().zip(values).zip(weights) {
            *element += value * weight;
        }
    }

    /// Empties the grid.
    pub fn clear(&mut self) {
        self.refill(|_| ());
    }

    /// Empties the grid and lets `write` fill it. Only what `write` leaves of the old content is zeroed, afterwards.
    #[inline]
    pub fn refill<R>(&mut self, write: impl FnOnce(&mut Self) -> R) -> R {
        self.zero_stale();
        for row in &mut self.rows {
            row.stale = std::mem::take(&mut row.used);
        }
        let result = write(self);
        self.zero_stale();
        result
    }

    /// One symbol between its guard bands: bin -N/2 first.
    #[inline]
    pub(crate) fn padded_symbol(&self, port: usize, symbol: usize) -> &[Cf32] {
        let storage = self.storage.as_slice().expect("the storage is contiguous");
        &storage[self.origin + row_index(port, symbol) * self.row_len..][..self.row_len]
    }

    /// [`Self::used`], as indices of [`Self::padded_symbol`].
    #[inline]
    pub(crate) fn used_bins(&self, port: usize, symbol: usize) -> Range<usize> {
        let used = self.used(port, symbol);
        used.start + self.guard()..used.end + self.guard()
    }

    fn zero_stale(&mut self) {
        for index in 0..self.rows.len() {
            let Row { used, stale } = self.rows[index].clone();
            if !stale.is_empty() {
                let (row, elements) = self.row_mut(index);
                zero(elements, &stale, 0..used.start);
                zero(elements, &stale, used.end..usize::MAX);
                row.stale = 0..0;
            }
        }
    }

    #[inline]
    fn guard(&self) -> usize {
        (self.row_len - self.subcarriers) / 2
    }

    #[inline]
    fn row_mut(&mut self, index: usize) -> (&mut Row, &mut [Cf32]) {
        let first = self.origin + index * self.row_len + self.guard();
        let storage = self.storage.as_slice_mut().expect("the storage is contiguous");
        (&mut self.rows[index], &mut storage[first..][..self.subcarriers])
    }
}

#[inline]
fn row_index(port: usize, symbol: usize) -> usize {
    assert!(symbol < SYMBOLS_PER_SLOT);
    port * SYMBOLS_PER_SLOT + symbol
}

/// Zeroes the part of `range` that is stale.
#[inline]
fn zero(elements: &mut [Cf32], stale: &Range<usize>, range: Range<usize>) {
    let (start, end) = (range.start.max(stale.start), range.end.min(stale.end));
    if start < end {
        elements[start..end].fill(Cf32::ZERO);
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array3;
    use nrul_core::Numerology;

    use super::*;

    #[test]
    fn a_refilled_grid_is_the_sum_of_this_slots_writes() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut grid = Grid::new(&Carrier::new(Numerology::Khz15, 4).unwrap(), 2);
        for _ in 0..500 {
            let mut expected = Array3::<Cf32>::zeros((2, 14, 48));
            grid.refill(|grid| {
                for _ in 0..rng.usize(..12) {
                    let (port, symbol, first) = (rng.usize(..2), rng.usize(..2), rng.usize(..48));
                    let values = vec![Cf32::new(rng.u8(1..).into(), 1.0); rng.usize(..=(48 - first).min(20))];
                    grid.add(port, symbol, first, &values);
                    for (k, value) in (first..).zip(values) {
                        expected[[port, symbol, k]] += value;
                    }
                }
            });
            assert_eq!(grid.view(), expected);
        }
    }
}
