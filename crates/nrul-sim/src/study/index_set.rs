//! Sets of a script's assignments, grants or PUSCHs.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

/// Places in one of a script's lists, a bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct IndexSet(u64);

impl IndexSet {
    pub const CAPACITY: usize = 64;
    pub const EMPTY: Self = Self(0);
    pub const ALL: Self = Self(u64::MAX);

    /// The places in `list` for which `test` holds.
    pub fn matching<T>(list: &[T], test: impl Fn(&T) -> bool) -> Self {
        (0..list.len()).filter(|&place| test(&list[place])).collect()
    }

    pub const fn only(place: usize) -> Self {
        Self(1 << place)
    }

    pub const fn only_if(place: usize, condition: bool) -> Self {
        Self((condition as u64) << place)
    }

    /// The members up to and including `place`.
    pub const fn through(self, place: usize) -> Self {
        Self(self.0 & u64::MAX >> (63 - place))
    }

    pub const fn contains(self, place: usize) -> bool {
        self.0 >> place & 1 == 1
    }

    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub const fn len(self) -> u32 {
        self.0.count_ones()
    }

    pub fn iter(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let first = (!self.is_empty()).then(|| self.0.trailing_zeros() as usize)?;
            self.0 &= self.0 - 1;
            Some(first)
        })
    }
}

impl FromIterator<usize> for IndexSet {
    fn from_iter<I: IntoIterator<Item = usize>>(places: I) -> Self {
        places.into_iter().fold(Self::EMPTY, |set, place| set | Self::only(place))
    }
}

impl BitAnd for IndexSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for IndexSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for IndexSet {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl Sub for IndexSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}
