//! Where in a CORESET the PDCCH candidates lie (TS 38.213 10.1).

use nrul_config::Coreset;
use nrul_core::Rnti;

/// The aggregation levels, in the order of `nrofCandidates`.
pub const AGGREGATION_LEVELS: [u8; 5] = [1, 2, 4, 8, 16];

/// Consecutive CCEs on which a PDCCH may be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Candidate {
    /// The aggregation level.
    pub al: u8,
    /// The first CCE.
    pub cce: u16,
}

impl Candidate {
    /// `al` CCEs from `cce`.
    pub const fn new(al: u8, cce: u16) -> Self {
        Self { al, cce }
    }
}

/// Y for each slot of a frame and onwards. A common search space has no C-RNTI.
pub(super) fn hashes(coreset: &Coreset, c_rnti: Option<Rnti>) -> impl Iterator<Item = u32> + use<> {
    let factor = [39827, 39829, 39839][usize::from(coreset.id % 3)];
    let first = c_rnti.map_or(0, |rnti| u32::from(rnti.0));
    std::iter::successors(Some(first), move |y| Some(factor * y % 65537)).skip(1)
}

/// The `count` candidates of 2^`level` CCEs. `hash` is Y + n_CI, and `most` the largest count of any scheduled cell.
#[inline]
pub(super) fn at_level(
    coreset: &Coreset,
    hash: u32,
    level: usize,
    count: u8,
    most: u8,
) -> impl Iterator<Item = Candidate> + Clone + use<> {
    let cces = u32::from(coreset.cces());
    let places = cces >> level;
    let count = if places == 0 { 0 } else { u32::from(count) };
    (0..count).map(move |m| {
        let place = (hash + ((m * cces) >> level) / u32::from(most)) % places;
        Candidate { al: 1 << level, cce: (place << level) as u16 }
    })
}
