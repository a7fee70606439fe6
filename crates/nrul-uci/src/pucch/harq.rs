//! The resource for HARQ-ACK (TS 38.213 9.2.1 and 9.2.3).

use nrul_core::CellIndex;

use super::resource::Resource;
use super::setup::PucchSetup;
use crate::codebook::ResourceIndicator;
use crate::why::{Reason, Why};

/// What names the resource.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Selector {
    /// The last DCI.
    Dci(ResourceIndicator),
    /// With SPS bits alone: the cell, BWP and configuration of the first.
    Sps((CellIndex, u8, u8)),
}

/// A slot's HARQ-ACK, as far as its PUCCH depends on it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HarqRequest<'a> {
    /// PUCCH as it was configured when the last DCI came.
    pub setup: &'a PucchSetup,
    pub selector: Selector,
    /// O_ACK.
    pub bits: usize,
}

impl<'a> HarqRequest<'a> {
    /// The resource for `uci_bits` in all.
    #[inline]
    pub fn resource(&self, uci_bits: usize) -> Option<&'a Resource> {
        let setup = self.setup;
        let resource = match (self.selector, &setup.common) {
            (Selector::Dci(dci), Some((_, common))) => common.get(by_cce(dci, 2) + 2 * usize::from(dci.pri)),
            (Selector::Dci(dci), None) => {
                let resources = &setup.sets.iter().find(|set| uci_bits <= set.max_bits)?.resources;
                resources.get(place_in_set(dci, resources.len()))
            }
            (Selector::Sps(key), _) if setup.sps_sets.is_empty() => {
                setup.sps_single.iter().find(|(own, _)| *own == key).map(|(_, resource)| resource)
            }
            (Selector::Sps(_), _) => setup.sps_sets.iter().find(|set| uci_bits <= set.max_bits)?.resources.first(),
        };
        resource.filter(|resource| resource.is_small() == (uci_bits <= 2))
    }

    /// Says how [`Self::resource`] chose.
    #[inline]
    pub fn explain(&self, uci_bits: usize, why: &mut Why) {
        match (self.selector, &self.setup.common) {
            (Selector::Sps(_), _) => why.add(Reason::SpsResource),
            (Selector::Dci(dci), Some((row, _))) => {
                why.add(Reason::CommonResource { row: *row, pri: dci.pri, cce: dci.cce })
            }
            (Selector::Dci(dci), None) => {
                let Some(set) = self.setup.sets.iter().find(|set| uci_bits <= set.max_bits) else { return };
                why.add(Reason::ResourceSet { set: set.id, uci_bits: uci_bits as u16, pri: dci.pri });
                if set.resources.len() > 8 {
                    why.add(Reason::ResourceByCce { cce: dci.cce, cces: dci.cces });
                }
            }
        }
    }
}

/// Which of `count` equal parts of the CORESET holds the DCI's first CCE.
fn by_cce(dci: ResourceIndicator, count: usize) -> usize {
    (usize::from(dci.cce) * count / usize::from(dci.cces.max(1))).min(count - 1)
}

/// r_PUCCH in a set of `size`. Beyond eight, each PRI owns several resources, and the CCE picks among them.
#[inline]
fn place_in_set(dci: ResourceIndicator, size: usize) -> usize {
    let pri = usize::from(dci.pri);
    if size <= 8 {
        return pri;
    }
    let each = size / 8;
    let longer = size % 8;
    pri * each + pri.min(longer) + by_cce(dci, each + usize::from(pri < longer))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pri_and_cce_reach_every_resource_of_a_large_set_in_order() {
        for size in 9..=32 {
            let mut places: Vec<_> = (0..8)
                .flat_map(|pri| (0..16).map(move |cce| place_in_set(ResourceIndicator { pri, cce, cces: 16 }, size)))
                .collect();
            places.dedup();
            assert_eq!(places, (0..size).collect::<Vec<_>>());
        }
    }
}
