//! The lifting sizes, and the edges that they shift (TS 38.212 5.3.2).

/// A 1 of a base graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    column: u8,
    /// V_i,j for each set index.
    shifts: [u16; 8],
}

pub(super) const fn edge(column: u8, shifts: [u16; 8]) -> Edge {
    Edge { column, shifts }
}

impl Edge {
    /// The column index j.
    #[inline]
    pub const fn column(&self) -> usize {
        self.column as usize
    }

    /// P_i,j: check t of the row reads bit (t + P_i,j) mod Z_c of the column.
    #[inline]
    pub const fn shift(&self, lifting: Lifting) -> usize {
        self.shifts[lifting.set()] as usize % lifting.get()
    }
}

/// A lifting size Z_c of Table 5.3.2-1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lifting(u16);

impl Lifting {
    /// Every size, smallest first: 2 to 15, then eight to an octave.
    pub const ALL: [Self; 51] = {
        let (mut all, mut i) = ([Self(2); 51], 1);
        while i < all.len() {
            all[i] = Self::round_up(all[i - 1].get() + 1);
            i += 1;
        }
        all
    };

    /// The smallest size that is at least `size`, which is 2 to 384. The sizes have four significant bits.
    #[inline]
    pub(super) const fn round_up(size: usize) -> Self {
        let low_bits = (1 << size.ilog2().saturating_sub(3)) - 1;
        Self(((size + low_bits) & !low_bits) as u16)
    }

    /// Z_c.
    #[inline]
    pub const fn get(self) -> usize {
        self.0 as usize
    }

    /// Its place in [`Self::ALL`].
    #[inline]
    pub(super) const fn index(self) -> usize {
        let octave = self.0.ilog2().saturating_sub(3) as usize;
        8 * octave + (self.get() >> octave) - 2
    }

    /// The set index i_LS, which follows from the size's odd factor.
    #[inline]
    const fn set(self) -> usize {
        (self.get() >> self.0.trailing_zeros()) / 2
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn liftings_are_those_of_the_table() {
        let sets = [2, 3, 5, 7, 9, 11, 13, 15].into_iter().enumerate();
        let mut table: Vec<_> = sets.flat_map(|(set, a)| (0..8).map(move |j| (a << j, set))).collect();
        table.retain(|&(size, _)| size <= 384);
        table.sort_unstable();
        assert_eq!(Lifting::ALL.map(|z| (z.get(), z.set())).to_vec(), table);
        assert!(Lifting::ALL.iter().enumerate().all(|(i, z)| z.index() == i));
    }
}
