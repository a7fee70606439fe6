//! The frequency domain assignment for given PRBs, in either direction.

use nrul_core::{PrbRange, PrbSet};
use nrul_dci::resource_indication;

/// The field of one DCI format.
pub(super) struct FrequencyField<F> {
    pub width: u8,
    pub bwp_size: u16,
    /// Whether it may be a bitmap of groups.
    pub has_groups: bool,
    /// The PRBs of the BWP that a codepoint assigns.
    pub assigned: F,
}

impl<F: Fn(u32) -> Option<PrbSet>> FrequencyField<F> {
    /// The codepoint that assigns the most of `within`, and nothing else, by whichever allocation type there is.
    pub fn most_of(&self, within: PrbRange) -> Option<u32> {
        let Self { width, bwp_size, has_groups, ref assigned } = *self;
        let allowed = PrbSet::from(within);

        // With a dynamic switch the highest bit selects type 1. Transform precoding rules some lengths out.
        let mut ranges = (within.len.div_ceil(2)..=within.len).rev().map(|len| PrbRange::new(within.start, len));
        let type1 = ranges.find_map(|range| {
            let value = resource_indication(range, bwp_size);
            [value, value | 1 << (width - 1)].into_iter().find(|&field| assigned(field) == Some(range.into()))
        });
        type1.or_else(|| {
            let is_within =
                |&field: &u32| assigned(field).is_some_and(|prbs| prbs.iter().all(|prb| allowed.contains(prb)));
            let groups = (0..width).map(|bit| 1 << bit).filter(is_within).sum();
            let widest_value =
                || (0..1 << width).filter(is_within).max_by_key(|&field| assigned(field).map(|it| it.len()));
            Some(groups).filter(|groups| has_groups && is_within(groups)).or_else(widest_value)
        })
    }
}
