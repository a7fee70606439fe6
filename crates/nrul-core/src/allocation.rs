//! Ranges and sets of symbols and resource blocks.

use std::ops::Range;

/// N_sc^RB.
pub const SUBCARRIERS_PER_PRB: usize = 12;
/// The widest carrier (TS 38.331 `maxNrofPhysicalResourceBlocks`).
pub const MAX_PRBS: usize = 275;

/// Consecutive symbols of a slot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SymbolRange {
    /// The first symbol, S.
    pub start: u8,
    /// The count, L.
    pub len: u8,
}

impl SymbolRange {
    /// The whole slot.
    pub const SLOT: Self = Self::new(0, 14);

    /// `len` symbols from `start`.
    #[inline]
    pub const fn new(start: u8, len: u8) -> Self {
        Self { start, len }
    }

    /// One past the last symbol.
    #[inline]
    pub const fn end(self) -> u8 {
        self.start.saturating_add(self.len)
    }

    /// The symbol numbers.
    #[inline]
    pub const fn indices(self) -> Range<usize> {
        self.start as usize..self.end() as usize
    }

    /// Bit l is set for each symbol l, up to 15.
    #[inline]
    pub const fn mask(self) -> u16 {
        !u16::MAX.unbounded_shl(self.end() as u32) & u16::MAX.unbounded_shl(self.start as u32)
    }

    /// Whether the two share a symbol.
    #[inline]
    pub const fn overlaps(self, other: Self) -> bool {
        self.start < other.end() && other.start < self.end()
    }
}

/// Consecutive resource blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct PrbRange {
    /// The first.
    pub start: u16,
    /// The count.
    pub len: u16,
}

impl PrbRange {
    /// `len` blocks from `start`.
    #[inline]
    pub const fn new(start: u16, len: u16) -> Self {
        Self { start, len }
    }

    /// One past the last block.
    #[inline]
    pub const fn end(self) -> u16 {
        self.start.saturating_add(self.len)
    }

    /// The subcarriers they cover.
    #[inline]
    pub const fn subcarriers(self) -> Range<usize> {
        self.start as usize * SUBCARRIERS_PER_PRB..self.end() as usize * SUBCARRIERS_PER_PRB
    }
}

/// Any set of a carrier's resource blocks: a range, resource block groups or interlaces.
///
/// It holds blocks 0 to 319. What lies above is cut off, and the rest still shows as outside every carrier.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct PrbSet([u64; 5]);

impl PrbSet {
    /// No block.
    pub const EMPTY: Self = Self([0; 5]);
    const LIMIT: u16 = 320;

    /// Adds a range.
    #[inline]
    pub fn insert(&mut self, range: PrbRange) {
        for (word, base) in self.0.iter_mut().zip((0u16..).step_by(64)) {
            let from = |prb: u16| u64::MAX.unbounded_shl(prb.saturating_sub(base).into());
            *word |= from(range.start) & !from(range.end());
        }
    }

    /// Whether it holds `prb`.
    #[inline]
    pub fn contains(&self, prb: u16) -> bool {
        self.0.get(usize::from(prb / 64)).is_some_and(|word| word >> (prb % 64) & 1 == 1)
    }

    /// How many blocks it holds.
    #[inline]
    pub fn len(&self) -> u16 {
        self.0.iter().map(|word| word.count_ones() as u16).sum()
    }

    /// Whether it holds none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        *self == Self::EMPTY
    }

    /// The lowest block.
    #[inline]
    pub fn first(&self) -> Option<u16> {
        Some(self.next(0, 0)).filter(|&prb| prb < Self::LIMIT)
    }

    /// One past the highest block; 0 if there is none.
    #[inline]
    pub fn end(&self) -> u16 {
        let top = self.0.iter().rposition(|&word| word != 0);
        top.map_or(0, |i| 64 * (i as u16 + 1) - self.0[i].leading_zeros() as u16)
    }

    /// Its runs of consecutive blocks, lowest first.
    #[inline]
    pub fn runs(&self) -> impl Iterator<Item = PrbRange> + Clone + use<> {
        let (set, mut end) = (*self, 0);
        std::iter::from_fn(move || {
            let start = set.next(end, 0);
            end = set.next(start, u64::MAX);
            (start < Self::LIMIT).then(|| PrbRange::new(start, end - start))
        })
    }

    /// Its blocks, lowest first.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = u16> + Clone + use<> {
        self.runs().flat_map(|run| run.start..run.end())
    }

    /// The set as one range, if it is one.
    #[inline]
    pub fn contiguous(&self) -> Option<PrbRange> {
        self.runs().next().filter(|run| run.len == self.len())
    }

    /// The same pattern `by` blocks higher, or lower if negative. Blocks that fall below 0 are lost.
    pub fn shifted(&self, by: i32) -> Self {
        let moved = |prb: u16| i32::from(prb).saturating_add(by).clamp(0, Self::LIMIT.into()) as u16;
        let mut set = Self::EMPTY;
        for run in self.runs() {
            set.insert(PrbRange::new(moved(run.start), moved(run.end()) - moved(run.start)));
        }
        set
    }

    /// The first position at or after `from` whose bit, XORed with `invert`, is set.
    #[inline]
    fn next(&self, mut from: u16, invert: u64) -> u16 {
        while from < Self::LIMIT {
            let rest = (self.0[usize::from(from / 64)] ^ invert) >> (from % 64);
            if rest != 0 {
                return from + rest.trailing_zeros() as u16;
            }
            from = (from | 63) + 1;
        }
        Self::LIMIT
    }
}

impl From<PrbRange> for PrbSet {
    #[inline]
    fn from(range: PrbRange) -> Self {
        let mut set = Self::EMPTY;
        set.insert(range);
        set
    }
}

impl FromIterator<u16> for PrbSet {
    fn from_iter<I: IntoIterator<Item = u16>>(prbs: I) -> Self {
        let mut set = Self::EMPTY;
        for prb in prbs {
            set.insert(PrbRange::new(prb, 1));
        }
        set
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_gives_back_its_blocks() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let density = rng.f32();
            let prbs: Vec<u16> = (0..275).filter(|_| rng.f32() < density).collect();
            let set: PrbSet = prbs.iter().copied().collect();
            assert_eq!(set.iter().collect::<Vec<_>>(), prbs);
            assert_eq!((set.first(), set.end()), (prbs.first().copied(), prbs.last().map_or(0, |prb| prb + 1)));
            assert_eq!(set.shifted(7).shifted(-7), set);
        }
        assert_eq!(PrbSet::from(PrbRange::new(60, 200)).contiguous(), Some(PrbRange::new(60, 200)));
    }
}
