//! The two base graphs (TS 38.212 5.3.2).

use super::lifting::Edge;
use super::{graph1, graph2};

/// An LDPC base graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BaseGraph {
    /// Base graph 1, for long blocks at high rates.
    One,
    /// Base graph 2.
    Two,
}

impl BaseGraph {
    /// The rows of H_BG, each with its edges by rising column.
    #[inline]
    pub const fn rows(self) -> &'static [&'static [Edge]] {
        match self {
            Self::One => &graph1::ROWS,
            Self::Two => &graph2::ROWS,
        }
    }

    /// The columns that hold information bits: K / Z_c.
    #[inline]
    pub const fn info_columns(self) -> usize {
        match self {
            Self::One => 22,
            Self::Two => 10,
        }
    }

    /// All its columns, with the two that are never sent: N / Z_c + 2.
    #[inline]
    pub const fn columns(self) -> usize {
        match self {
            Self::One => 68,
            Self::Two => 52,
        }
    }
}
