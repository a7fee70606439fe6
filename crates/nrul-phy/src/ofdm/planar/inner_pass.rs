//! A pass over one block, in place: it joins each few neighbouring transforms into one.

use std::f64::consts::TAU;

use nrul_core::Aligned;
use num_complex::Complex64;

use super::butterflies;
use super::octet::{LANES, Octet};
use crate::ofdm::output::single;

/// How many transforms a pass joins.
#[derive(Clone, Copy, Debug)]
pub(super) enum Radix {
    Two = 2,
    Three = 3,
    Four = 4,
    Eight = 8,
}

impl Radix {
    /// The fewest radices whose product is `len`, if there are any.
    pub fn factors(mut len: usize) -> Option<Vec<Self>> {
        let mut radices = Vec::new();
        while len > 1 {
            // Four by four is cheaper than eight by two.
            let radix = if len % 32 == 16 {
                Self::Four
            } else {
                [Self::Eight, Self::Four, Self::Two, Self::Three].into_iter().find(|it| len.is_multiple_of(it.get()))?
            };
            radices.push(radix);
            len /= radix.get();
        }
        Some(radices)
    }

    pub const fn get(self) -> usize {
        self as usize
    }
}

pub(super) struct InnerPass {
    radix: Radix,
    /// For each octet of the transforms that are joined, the factors of all legs but the first.
    twiddles: Aligned<Octet>,
}

impl InnerPass {
    /// The pass that joins transforms of `span` octets.
    pub fn new(radix: Radix, span: usize) -> Self {
        let joined_len = (radix.get() * span * LANES) as f64;
        let mut twiddles = Aligned::new(span * (radix.get() - 1));
        for (octet, legs) in twiddles.chunks_exact_mut(radix.get() - 1).enumerate() {
            for (leg, twiddle) in (1..).zip(legs) {
                let turn = |lane| TAU * (leg * (octet * LANES + lane)) as f64 / joined_len;
                *twiddle = Octet::from_fn(|lane| single(Complex64::cis(turn(lane))));
            }
        }
        Self { radix, twiddles }
    }

    #[target_feature(enable = "avx2,fma")]
    pub fn run(&self, block: &mut [Octet]) {
        // SAFETY: this function has the butterflies' instructions.
        unsafe {
            match self.radix {
                Radix::Two => self.each_butterfly(block, |legs, twiddles| {
                    legs.set_all(butterflies::two(legs.get(0), |j| legs.get(j), twiddles));
                }),
                Radix::Three => self.each_butterfly(block, |legs, twiddles| {
                    legs.set_all(butterflies::three(legs.get(0), |j| legs.get(j), twiddles));
                }),
                Radix::Four => self.each_butterfly(block, |legs, twiddles| {
                    legs.set_all(butterflies::four(legs.get(0), |j| legs.get(j), twiddles));
                }),
                Radix::Eight => self.each_butterfly::<8, 7>(block, |legs, twiddles| {
                    butterflies::eight(legs.get(0), |j| legs.get(j), twiddles, |p, result| legs.set(p, result));
                }),
            }
        }
    }

    #[inline(always)]
    fn each_butterfly<const RADIX: usize, const TWIDDLES: usize>(
        &self,
        block: &mut [Octet],
        butterfly: impl Fn(Legs<RADIX>, &[Octet; TWIDDLES]),
    ) {
        let twiddles = self.twiddles.as_chunks::<TWIDDLES>().0;
        let span = twiddles.len();
        let mut rest = block;
        while let Some((joined, later)) = rest.split_at_mut_checked(RADIX * span) {
            for (octet, twiddles) in twiddles.iter().enumerate() {
                butterfly(Legs { first: joined.as_mut_ptr().wrapping_add(octet), span }, twiddles);
            }
            rest = later;
        }
    }
}

/// The octets of one butterfly. Only `each_butterfly` makes them, inside a slice that it has borrowed.
#[derive(Clone, Copy)]
struct Legs<const RADIX: usize> {
    first: *mut Octet,
    span: usize,
}

impl<const RADIX: usize> Legs<RADIX> {
    #[inline(always)]
    fn get(self, leg: usize) -> Octet {
        assert!(leg < RADIX);
        // SAFETY: `first` is less than `span` into a slice of `RADIX` spans.
        unsafe { self.first.add(leg * self.span).read() }
    }

    #[inline(always)]
    fn set(self, leg: usize, octet: Octet) {
        assert!(leg < RADIX);
        // SAFETY: as in `get`.
        unsafe { self.first.add(leg * self.span).write(octet) }
    }

    #[inline(always)]
    fn set_all(self, octets: [Octet; RADIX]) {
        for (leg, octet) in octets.into_iter().enumerate() {
            self.set(leg, octet);
        }
    }
}
