//! From a codeword d to the bits of c.

use nrul_core::BitArray;

use super::shape::{Mask, transform};
use crate::polar::code::PolarCode;
use crate::polar::tables::INPUT_PATTERN;

/// The K bits of c: a payload and its CRC.
pub type DecodedBits = BitArray<16>;

const LONGEST: usize = INPUT_PATTERN.len();

/// Pi of TS 38.212 5.3.1.1 for each K. The pattern has places for the longest block, of which a shorter uses the last.
static INPUT_ORDERS: [[u8; LONGEST]; LONGEST + 1] = {
    let mut orders = [[0; LONGEST]; LONGEST + 1];
    let mut k = 0;
    while k <= LONGEST {
        let mut next = 0;
        let mut i = 0;
        while i < LONGEST {
            if let Some(place) = INPUT_PATTERN[i].checked_sub((LONGEST - k) as u8) {
                orders[k][next] = place;
                next += 1;
            }
            i += 1;
        }
        k += 1;
    }
    orders
};

#[inline(always)]
pub(super) fn message(code: &PolarCode, mut bits: Mask) -> DecodedBits {
    let u = &mut bits[..code.n().div_ceil(64)];
    transform(u);
    if code.is_uplink() { gather(code, u) } else { gather_and_deinterleave(code, u) }
}

#[inline(always)]
fn gather(code: &PolarCode, u: &[u64]) -> DecodedBits {
    let mut data = DecodedBits::EMPTY;
    for (u, mut places) in u.iter().zip(*code.data_mask()) {
        let count = places.count_ones() as usize;
        let mut gathered = 0;
        for next in 0..count {
            gathered |= (u >> places.trailing_zeros() & 1) << next;
            places &= places - 1;
        }
        data.push_word(gathered, count);
    }
    data
}

#[inline(always)]
fn gather_and_deinterleave(code: &PolarCode, u: &[u64]) -> DecodedBits {
    // A byte for each bit of c.
    let mut bytes = [0u8; 256];
    let mut order = &INPUT_ORDERS[code.k()][..];
    for (u, mut places) in u.iter().zip(*code.data_mask()) {
        let (own, later) = order.split_at(places.count_ones() as usize);
        for &place in own {
            bytes[usize::from(place)] = u8::from(u & places & places.wrapping_neg() != 0);
            places &= places - 1;
        }
        order = later;
    }

    let mut words = [0; LONGEST.div_ceil(64)];
    for (index, eight) in bytes.as_chunks::<8>().0.iter().take(code.k().div_ceil(8)).enumerate() {
        words[index / 8] |= u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56 << (8 * (index % 8));
    }
    DecodedBits::from_words(&words, code.k())
}
