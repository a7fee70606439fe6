//! Short inverse DFTs of octets. Each takes `first` as it is, and multiplies leg j by twiddle j - 1.
//!
//! `leg` fetches an input when it is needed, which keeps the others out of the registers. The functions are inlined
//! into a caller that has AVX2 and FMA, and may be called by no other.

use std::f32::consts::FRAC_1_SQRT_2;

use super::octet::Octet;

#[inline(always)]
pub(super) unsafe fn two(first: Octet, leg: impl Fn(usize) -> Octet, twiddles: &[Octet; 1]) -> [Octet; 2] {
    // SAFETY: the caller has the instructions.
    unsafe { first.plus_and_minus_product(leg(1), twiddles[0]).into() }
}

#[inline(always)]
pub(super) unsafe fn three(first: Octet, leg: impl Fn(usize) -> Octet, twiddles: &[Octet; 2]) -> [Octet; 3] {
    const SINE: f32 = 0.866_025_4;
    // SAFETY: the caller has the instructions.
    unsafe {
        let (sum, difference) = leg(1).times(twiddles[0]).plus_and_minus_product(leg(2), twiddles[1]);
        let (y1, y2) = first.plus_scaled(sum, -0.5).plus_and_minus_scaled_j(difference, SINE);
        [first.plus_and_minus(sum).0, y1, y2]
    }
}

#[inline(always)]
pub(super) unsafe fn four(first: Octet, leg: impl Fn(usize) -> Octet, twiddles: &[Octet; 3]) -> [Octet; 4] {
    // SAFETY: the caller has the instructions.
    unsafe {
        let (even_sum, even_difference) = first.plus_and_minus_product(leg(2), twiddles[1]);
        let (odd_sum, odd_difference) = leg(1).times(twiddles[0]).plus_and_minus_product(leg(3), twiddles[2]);
        let (y0, y2) = even_sum.plus_and_minus(odd_sum);
        let (y1, y3) = even_difference.plus_and_minus_j(odd_difference);
        [y0, y1, y2, y3]
    }
}

/// Gives `put` each result as soon as it exists, after the last call of `leg`.
#[inline(always)]
pub(super) unsafe fn eight(
    first: Octet,
    leg: impl Fn(usize) -> Octet,
    twiddles: &[Octet; 7],
    mut put: impl FnMut(usize, Octet),
) {
    let [w1, w2, w3, w4, w5, w6, w7] = twiddles;
    // SAFETY: the caller has the instructions.
    unsafe {
        let even = four(first, |j| leg(2 * j), &[*w2, *w4, *w6]);
        let odd = four(leg(1).times(*w1), |j| leg(2 * j + 1), &[*w3, *w5, *w7]);

        let (y0, y4) = even[0].plus_and_minus(odd[0]);
        put(0, y0);
        put(4, y4);
        let (y2, y6) = even[2].plus_and_minus_j(odd[2]);
        put(2, y2);
        put(6, y6);
        let (y1, y5) = even[1].plus_and_minus_scaled(odd[1].times_one_plus_j(), FRAC_1_SQRT_2);
        put(1, y1);
        put(5, y5);
        let (y3, y7) = even[3].plus_and_minus_scaled_j(odd[3].times_one_plus_j(), FRAC_1_SQRT_2);
        put(3, y3);
        put(7, y7);
    }
}
