//! Transport block size (TS 38.214 6.1.4.2 and 5.1.3.2), in integers so that no step rounds.

use crate::allocation::SUBCARRIERS_PER_PRB;
use crate::bits::BitCount;
use crate::mcs::CodeRate;
use crate::modulation::Modulation;

/// Table 5.1.3.2-1.
const SMALL_SIZES: [u16; 93] = [
    24, 32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120, 128, 136, 144, 152, 160, 168, 176, 184, 192, 208, 224, 240,
    256, 272, 288, 304, 320, 336, 352, 368, 384, 408, 432, 456, 480, 504, 528, 552, 576, 608, 640, 672, 704, 736, 768,
    808, 848, 888, 928, 984, 1032, 1064, 1128, 1160, 1192, 1224, 1256, 1288, 1320, 1352, 1416, 1480, 1544, 1608, 1672,
    1736, 1800, 1864, 1928, 2024, 2088, 2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792, 2856, 2976, 3104,
    3240, 3368, 3496, 3624, 3752, 3824,
];

/// N_RE: what `prbs` blocks of `symbols` symbols hold, less `dmrs` (N_DMRS^PRB) and `overhead` (N_oh^PRB) in each.
#[inline]
pub fn resource_elements(prbs: u16, symbols: u8, dmrs: u32, overhead: u32) -> u32 {
    let per_prb = (SUBCARRIERS_PER_PRB as u32 * u32::from(symbols)).saturating_sub(dmrs.saturating_add(overhead));
    per_prb.min(156) * u32::from(prbs)
}

/// The size of a transport block on `elements` (N_RE) resource elements: steps 2 to 4 of 5.1.3.2.
#[inline]
pub fn transport_block_size(elements: u32, rate: CodeRate, modulation: Modulation, layers: u8) -> BitCount {
    const FRACTION: u32 = 11;
    // N_info, with its eleven fractional bits.
    let info = u64::from(elements) * u64::from(rate.x2048()) * modulation.qm() as u64 * u64::from(layers);
    if info <= 3824 << FRACTION {
        let whole = info >> FRACTION;
        let n = whole.max(1).ilog2().saturating_sub(6).max(3);
        let quantized = (whole >> n << n) as u16;
        return BitCount(SMALL_SIZES[SMALL_SIZES.partition_point(|&size| size < quantized)].into());
    }
    let payload = info - (24 << FRACTION);
    let step = payload.ilog2() - 5;
    let quantized = ((payload + (1 << (step - 1))) >> step << (step - FRACTION)).max(3840);
    let blocks = match quantized {
        _ if rate.x2048() <= 512 => (quantized + 24).div_ceil(3816),
        8425.. => (quantized + 24).div_ceil(8424),
        _ => 1,
    };
    BitCount(((quantized + 24).next_multiple_of(8 * blocks) - 24) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mcs::McsTable;

    #[test]
    fn sizes_of_the_fixed_reference_channels() {
        // TS 38.104 annex A: two DM-RS symbols without data.
        let size = |prbs, index, layers| {
            let mcs = McsTable::Qam64.row(index, false, false).unwrap();
            transport_block_size(resource_elements(prbs, 14, 24, 0), mcs.rate.unwrap(), mcs.modulation, layers).0
        };
        assert_eq!([size(25, 2, 1), size(106, 2, 1), size(273, 2, 1)], [1352, 5768, 14856]);
        assert_eq!([size(25, 16, 1), size(273, 16, 1), size(273, 16, 2)], [9224, 100_392, 200_808]);
        assert_eq!(size(273, 20, 1), 131_176);
        assert_eq!(size(0, 0, 1), 24);
    }
}
