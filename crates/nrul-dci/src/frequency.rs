//! Frequency domain resource assignment, types 0, 1 and 2 (TS 38.214 5.1.2.2 and 6.1.2.2).

use nrul_config::ResourceAllocation;
use nrul_core::bits::low_mask;
use nrul_core::{Numerology, PrbRange, PrbSet};

use crate::tables::bits_for;

/// The resource indication value of `range`, which lies within `size` blocks and is not empty.
#[inline]
pub fn resource_indication(range: PrbRange, size: u16) -> u32 {
    let [start, len, size] = [range.start, range.len, size].map(i64::from);
    (if len - 1 <= size / 2 { size * (len - 1) + start } else { size * (size - len + 1) + size - 1 - start }) as u32
}

/// The range of a resource indication value among `size` units.
#[inline]
pub(crate) fn indicated_range(riv: u32, size: u16) -> Option<PrbRange> {
    let n = u32::from(size);
    (riv < n * (n + 1) / 2).then(|| {
        let len = (riv / n + 1) as u16;
        let start = (riv % n) as u16;
        if start + len <= size { PrbRange::new(start, len) } else { PrbRange::new(size - 1 - start, size + 2 - len) }
    })
}

/// The width of a resource indication value among `size` units.
#[inline]
pub(crate) fn riv_bits(size: u16) -> u8 {
    bits_for(usize::from(size) * (usize::from(size) + 1) / 2)
}

/// A BWP cut into groups of `size` blocks that are aligned with the common resource blocks.
#[derive(Clone, Copy, Debug)]
struct Groups {
    bwp: PrbRange,
    size: u16,
}

impl Groups {
    fn count(self) -> u16 {
        (self.bwp.len + self.bwp.start % self.size).div_ceil(self.size)
    }

    fn prbs(self, groups: PrbRange) -> PrbRange {
        let edge = |group: u16| (group * self.size).saturating_sub(self.bwp.start % self.size).min(self.bwp.len);
        PrbRange::new(edge(groups.start), edge(groups.end()) - edge(groups.start))
    }
}

/// The blocks that a field assigns, counted from the start of the BWP.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Assigned {
    /// Type 0.
    Groups(PrbSet),
    /// Type 1, and the codepoint of its hopping offset.
    Range(PrbRange, usize),
}

/// How a field of type 0 or 1 is read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FdraScheme {
    kind: ResourceAllocation,
    bwp: PrbRange,
    rbg_config2: bool,
    /// The units of a resource indication value.
    units: u16,
    /// The blocks in each unit.
    step: u16,
    /// Whether the units align with the common resource blocks, as in formats 0_2 and 1_2.
    aligned: bool,
}

impl FdraScheme {
    /// The scheme of a non-fallback format.
    #[inline]
    pub fn new(kind: ResourceAllocation, bwp: PrbRange, rbg_config2: bool, granularity: u8) -> Self {
        let step = u16::from(granularity.max(1));
        let units = if step == 1 { bwp.len } else { Groups { bwp, size: step }.count() };
        Self { kind, bwp, rbg_config2, units, step, aligned: step > 1 }
    }

    /// Type 1 in a field made for `units` blocks. If `scaled`, it is stretched over a wider BWP by the factor K.
    #[inline]
    pub fn fallback(bwp: PrbRange, units: u16, scaled: bool) -> Self {
        let step = if scaled { 1 << (bwp.len / units.max(1)).clamp(1, 8).ilog2() } else { 1 };
        Self { kind: ResourceAllocation::Type1, bwp, rbg_config2: false, units, step, aligned: false }
    }

    /// Table 6.1.2.2.1-1.
    fn rbgs(self) -> Groups {
        let size = match self.bwp.len {
            ..=36 => 2,
            37..=72 => 4,
            73..=144 => 8,
            _ => 16,
        };
        Groups { bwp: self.bwp, size: (size << u16::from(self.rbg_config2)).min(16) }
    }

    /// The width of the field.
    #[inline]
    pub fn bits(self) -> u8 {
        match self.kind {
            ResourceAllocation::Type0 => self.rbgs().count() as u8,
            ResourceAllocation::Type1 => riv_bits(self.units),
            ResourceAllocation::DynamicSwitch => riv_bits(self.units).max(self.rbgs().count() as u8) + 1,
        }
    }

    /// Whether `field` is all ones.
    #[inline]
    pub fn is_all_ones(self, field: u32) -> bool {
        u64::from(field) == low_mask(self.bits().into())
    }

    /// Whether `field` is the pattern that releases a semi-persistent assignment (TS 38.213 Table 10.2-2).
    pub fn is_release(self, field: u32) -> bool {
        if self.kind == ResourceAllocation::Type1 { self.is_all_ones(field) } else { field == 0 }
    }

    /// Whether `field` is a pattern that schedules nothing (TS 38.213 9.1.4).
    pub fn is_reserved(self, field: u32) -> bool {
        self.is_release(field) || self.kind == ResourceAllocation::DynamicSwitch && self.is_all_ones(field)
    }

    /// A number below which [`Self::read`] takes every field.
    pub fn plain_values(self) -> u32 {
        let fits = self.kind == ResourceAllocation::Type1 && (self.aligned || self.units * self.step <= self.bwp.len);
        if fits { u32::from(self.units) * (u32::from(self.units) + 1) / 2 } else { 0 }
    }

    /// What `field` assigns. Of a type 1 value, the top `hop_bits` choose the hopping offset.
    #[inline]
    pub fn read(self, field: u32, hop_bits: u8) -> Option<Assigned> {
        let type1 = match self.kind {
            ResourceAllocation::DynamicSwitch => field >> (self.bits() - 1) & 1 == 1,
            kind => kind == ResourceAllocation::Type1,
        };
        if !type1 {
            let groups = self.rbgs();
            let mut prbs = PrbSet::EMPTY;
            for group in (0..groups.count()).filter(|group| field >> (groups.count() - 1 - group) & 1 == 1) {
                prbs.insert(groups.prbs(PrbRange::new(group, 1)));
            }
            return (!prbs.is_empty()).then_some(Assigned::Groups(prbs));
        }
        let value_bits = riv_bits(self.units).checked_sub(hop_bits)?;
        let units = indicated_range(field & low_mask(value_bits.into()) as u32, self.units)?;
        let prbs = match self.aligned {
            true => Groups { bwp: self.bwp, size: self.step }.prbs(units),
            false => PrbRange::new(units.start * self.step, units.len * self.step),
        };
        let offset = u64::from(field >> value_bits) & low_mask(hop_bits.into());
        (prbs.end() <= self.bwp.len).then_some(Assigned::Range(prbs, offset as usize))
    }
}

/// How a field of type 2 is read (6.1.2.2.3).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interlaces<'a> {
    pub scs: Numerology,
    /// The first common resource block of the BWP.
    pub bwp_start: u16,
    /// The RB sets that the field chooses among, in common resource blocks.
    pub rb_sets: &'a [PrbRange],
}

impl Interlaces<'_> {
    /// Table 6.1.2.2.3-1, with bit m set for interlace m.
    const SCATTERED: [u32; 8] = [
        0b100001,
        0b1100011,
        0b100001 << 1,
        0b111101111 << 1,
        0b100001 << 2,
        0b11100111 << 2,
        0b100001 << 3,
        0b100001 << 4,
    ];

    /// X + Y.
    pub fn bits(self) -> u8 {
        (if self.scs == Numerology::Khz15 { 6 } else { 5 }) + riv_bits(self.rb_sets.len() as u16)
    }

    /// Whether `field` is the pattern that releases a configured grant (TS 38.213 Table 10.2-2).
    pub fn is_release(self, field: u32) -> bool {
        u64::from(field) == if self.scs == Numerology::Khz15 { low_mask(self.bits().into()) } else { 0 }
    }

    /// The blocks that `field` assigns, counted from the start of the BWP.
    pub fn read(self, field: u32) -> Option<PrbSet> {
        let set_bits = riv_bits(self.rb_sets.len() as u16);
        let sets = indicated_range(field & low_mask(set_bits.into()) as u32, self.rb_sets.len() as u16)?;
        let (period, interlaces) = match (self.scs, field >> set_bits & 63) {
            (Numerology::Khz15, riv @ ..55) => {
                let range = indicated_range(riv, 10)?;
                (10, (low_mask(range.len.into()) as u32) << range.start)
            }
            (Numerology::Khz15, riv) => (10, *Self::SCATTERED.get(riv as usize - 55)?),
            (_, bitmap) => (5, bitmap.reverse_bits() >> 27),
        };
        let crbs = self.rb_sets[usize::from(sets.start)].start..self.rb_sets[usize::from(sets.end()) - 1].end();
        let chosen = crbs.filter(|crb| interlaces >> (crb % period) & 1 == 1);
        Some(chosen.filter_map(|crb| crb.checked_sub(self.bwp_start)).collect::<PrbSet>()).filter(|set| !set.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::ResourceAllocation::*;
    use super::*;

    #[test]
    fn every_indication_value_is_one_range() {
        for size in [1, 2, 24, 51, 273] {
            let count = u32::from(size) * (u32::from(size) + 1) / 2;
            for riv in 0..count {
                let range = indicated_range(riv, size).unwrap();
                assert!(range.len > 0 && range.end() <= size);
                assert_eq!(resource_indication(range, size), riv);
            }
            assert_eq!(indicated_range(count, size), None);
        }
    }

    #[test]
    fn plain_values_all_assign_blocks() {
        let bwp = PrbRange::new(3, 51);
        let own = [(Type1, 1), (Type1, 4), (Type0, 1), (DynamicSwitch, 1)];
        let own = own.map(|(kind, granularity)| FdraScheme::new(kind, bwp, false, granularity));
        let schemes = [own, [24, 48, 51, 96].map(|units| FdraScheme::fallback(bwp, units, true))].concat();
        for scheme in &schemes {
            assert!((0..scheme.plain_values()).all(|field| scheme.read(field, 0).is_some()), "{scheme:?}");
        }
        assert_eq!(
            schemes.iter().map(|it| it.plain_values()).collect::<Vec<_>>(),
            [1326, 105, 0, 0, 300, 1176, 1326, 0]
        );
    }

    #[test]
    fn edge_groups_are_short() {
        // P = 4 from common block 3: groups of 1, 4 (twelve times) and 2.
        let scheme = FdraScheme::new(DynamicSwitch, PrbRange::new(3, 51), false, 1);
        assert_eq!(scheme.bits(), 15);
        let prbs = [0, 5, 6, 7, 8, 49, 50].into_iter().collect();
        assert_eq!(scheme.read(0b010_1000_0000_0001, 0), Some(Assigned::Groups(prbs)));
        assert_eq!(scheme.read(1 << 14 | 101, 0), Some(Assigned::Range(PrbRange::new(0, 51), 0)));
        let compact = FdraScheme::new(Type1, PrbRange::new(3, 51), false, 4);
        assert_eq!((compact.bits(), compact.read(14, 0)), (7, Some(Assigned::Range(PrbRange::new(0, 5), 0))));
    }

    #[test]
    fn a_fallback_field_stretches_and_gives_up_bits_for_hopping() {
        let scheme = FdraScheme::fallback(PrbRange::new(0, 106), 24, true);
        assert_eq!(scheme.read(24 + 3, 0), Some(Assigned::Range(PrbRange::new(12, 8), 0)));
        assert_eq!(scheme.read(2 << 7 | 3, 2), Some(Assigned::Range(PrbRange::new(12, 4), 2)));
    }

    #[test]
    fn interlaces_cover_their_sets_and_the_guard_between() {
        let rb_sets = &[PrbRange::new(2, 50), PrbRange::new(58, 50)];
        let read =
            |scs, field| Interlaces { scs, bwp_start: 2, rb_sets }.read(field).unwrap().iter().collect::<Vec<_>>();
        assert_eq!(read(Numerology::Khz30, 0b10000 << 2 | 2), (3..106).step_by(5).collect::<Vec<_>>());
        assert_eq!(read(Numerology::Khz15, 57 << 2 | 1), (59..106).step_by(5).collect::<Vec<_>>());
    }
}
