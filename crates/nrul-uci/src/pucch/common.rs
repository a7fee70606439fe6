//! The resources of a UE without dedicated ones (TS 38.213 9.2.1).

use nrul_config::{PucchFormat, PucchFormatConfig, PucchInterlace, PucchResource, UplinkBwp};
use nrul_core::SymbolRange;

use super::resource::{Resource, interlace_count};

/// Table 9.2.1-1: the symbols, RB_BWP^offset and the initial cyclic shifts. Rows 0 to 2 are of format 0.
fn row(index: u8, bwp_prbs: u16) -> (SymbolRange, u16, &'static [u8]) {
    let len = [2, 4, 10, 14, 14][usize::from(index + 1) / 4];
    let (offset, shifts): (_, &[_]) = match index {
        0 => (0, &[0, 3]),
        1 => (0, &[0, 4, 8]),
        2 => (3, &[0, 4, 8]),
        3 | 7 | 11 => (0, &[0, 6]),
        15 => (bwp_prbs / 4, &[0, 3, 6, 9]),
        _ => (2 * u16::from(index % 4), &[0, 3, 6, 9]),
    };
    (SymbolRange::new(14 - len, len), offset, shifts)
}

/// The resources of a row, by r_PUCCH.
pub(super) fn resources(index: u8, bwp: &UplinkBwp) -> Vec<Resource> {
    let (symbols, offset, shifts) = row(index.min(15), bwp.crbs.len);
    let count = shifts.len() as u8;
    let resource = |r: u8| {
        let mut resource = PucchResource::default();
        resource.id = r;
        resource.symbols = symbols;
        resource.prbs = 1;
        let mut occ = 0;
        if bwp.interlaced {
            let mut interlace = PucchInterlace::default();
            interlace.interlace0 = ((offset + u16::from(r / count)) % interlace_count(bwp)) as u8;
            interlace.occ_length = 1;
            resource.interlace = Some(interlace);
            match (index, r) {
                (0, 10..) | (1 | 2, 15) => resource.symbols.start = 9,
                (3 | 7 | 11, 10..) => occ = 1,
                _ => {}
            }
        } else {
            let low = offset + u16::from(r % 8 / count);
            let high = bwp.crbs.len.saturating_sub(1 + low);
            let (first, second) = if r < 8 { (low, high) } else { (high, low) };
            resource.starting_prb = first;
            resource.second_hop_prb = Some(second);
            resource.intra_slot_hopping = true;
        }
        let cyclic_shift = shifts[usize::from(if bwp.interlaced { r } else { r % 8 } % count)];
        resource.format =
            if index < 3 { PucchFormat::F0 { cyclic_shift } } else { PucchFormat::F1 { cyclic_shift, occ } };
        let mut format = PucchFormatConfig::default();
        format.slots = 1;
        Resource { common: true, ..Resource::new(resource, format, bwp) }
    };
    (0..16).map(resource).collect()
}

#[cfg(test)]
mod tests {
    use nrul_core::PrbRange;

    use super::*;

    #[test]
    fn the_upper_eight_start_at_the_top_of_the_bwp() {
        let mut bwp = UplinkBwp::default();
        bwp.crbs = PrbRange::new(0, 52);
        let hops = |row, r: usize| {
            let resource = resources(row, &bwp)[r].config;
            (resource.symbols.start, resource.starting_prb, resource.second_hop_prb, resource.format)
        };
        assert_eq!(hops(2, 7), (12, 5, Some(46), PucchFormat::F0 { cyclic_shift: 4 }));
        assert_eq!(hops(7, 11), (4, 50, Some(1), PucchFormat::F1 { cyclic_shift: 6, occ: 0 }));
        assert_eq!(hops(10, 0), (4, 4, Some(47), PucchFormat::F1 { cyclic_shift: 0, occ: 0 }));
        assert_eq!(hops(15, 14), (0, 37, Some(14), PucchFormat::F1 { cyclic_shift: 6, occ: 0 }));
    }
}
