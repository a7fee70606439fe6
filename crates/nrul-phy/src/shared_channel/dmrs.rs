//! The DM-RS sequence and ports, which are the same in both directions (TS 38.211 6.4.1.1 and 7.4.1.1).

use std::f32::consts::FRAC_1_SQRT_2;

use nrul_core::Cf32;
use nrul_core::dmrs::DmrsType;
use nrul_core::simd::Level;

use crate::{PduError, sequence};

/// How many CDM groups there are.
#[inline]
pub(crate) const fn cdm_groups(config_type: DmrsType) -> u8 {
    period(config_type) as u8 / 2
}

/// The subcarriers that share r(2 n) and r(2 n + 1): 4 for type 1, 6 for type 2.
#[inline]
pub(crate) const fn period(config_type: DmrsType) -> usize {
    match config_type {
        DmrsType::Type1 => 4,
        DmrsType::Type2 => 6,
    }
}

/// The CDM group and k' of the subcarrier at `offset` in its period.
#[inline]
pub(crate) const fn group_and_index(config_type: DmrsType, offset: usize) -> (usize, usize) {
    match config_type {
        DmrsType::Type1 => (offset % 2, offset / 2),
        DmrsType::Type2 => (offset / 2, offset % 2),
    }
}

/// A row of Table 6.4.1.1.3-1 or -2.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Port {
    pub group: usize,
    /// Whether w_f(1), and w_t(1), is -1.
    flips: [bool; 2],
}

impl Port {
    #[inline]
    pub(crate) fn new(config_type: DmrsType, port: u8) -> Self {
        let (port, per_symbol) = (usize::from(port), period(config_type));
        let second = port >= per_symbol;
        Self { group: (port - if second { per_symbol } else { 0 }) / 2, flips: [port % 2 == 1, second] }
    }

    /// The subcarrier of k' in a period.
    #[inline]
    pub(crate) fn offset(self, config_type: DmrsType, k_prime: usize) -> usize {
        match config_type {
            DmrsType::Type1 => self.group + 2 * k_prime,
            DmrsType::Type2 => 2 * self.group + k_prime,
        }
    }

    /// w_f(k') w_t(l').
    #[inline]
    pub(crate) fn cover(self, k_prime: usize, l_prime: usize) -> f32 {
        if (self.flips[0] && k_prime == 1) != (self.flips[1] && l_prime == 1) { -1.0 } else { 1.0 }
    }
}

/// Passes if each layer has a port of its own, in a CDM group without data.
#[inline]
pub(crate) fn check_ports(
    config_type: DmrsType,
    double_symbol: bool,
    cdm_groups_without_data: u8,
    ports: &[u8],
) -> Result<(), PduError> {
    for (layer, &port) in ports.iter().enumerate() {
        if port >= (2 * cdm_groups(config_type)) << u8::from(double_symbol) {
            return Err(PduError::of("dmrs.ports", port, "is not a port of this dmrs type and length"));
        }
        if Port::new(config_type, port).group >= cdm_groups_without_data.into() {
            return Err(PduError::of("dmrs.ports", port, "is in a CDM group with data; raise cdm_groups_without_data"));
        }
        if ports[..layer].contains(&port) {
            return Err(PduError::of("dmrs.ports", port, "serves two layers; give each its own"));
        }
    }
    Ok(())
}

/// c_init for symbol `l` of slot n_s,f (6.4.1.1.1.1, and 6.4.1.2.1.2 with `n_scid` false).
#[inline]
pub(crate) fn c_init(slot: u32, l: usize, n_id: u16, n_scid: bool) -> u32 {
    sequence::dmrs_c_init(slot as usize, l, n_id) | u32::from(n_scid)
}

/// The bits of c(n) that one resource block uses.
#[inline]
pub(crate) const fn bits_per_prb(config_type: DmrsType) -> usize {
    2 * config_type.subcarriers_per_group() as usize
}

/// r(m) from its two bits of c(n), the first lowest.
#[inline]
pub(crate) fn qpsk(bits: u64) -> Cf32 {
    sequence::qpsk(bits, FRAC_1_SQRT_2)
}

/// What multiplies r(2 n + k') on each subcarrier of a period.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Weights([Cf32; 6]);

impl Weights {
    pub(crate) const ZERO: Self = Self([Cf32::ZERO; 6]);

    /// Adds a DM-RS port, times `weight`.
    #[inline]
    pub(crate) fn add(&mut self, config_type: DmrsType, port: u8, l_prime: usize, weight: Cf32) {
        let port = Port::new(config_type, port);
        for k_prime in 0..2 {
            self.0[port.offset(config_type, k_prime)] += weight * port.cover(k_prime, l_prime);
        }
    }

    /// Maps the low-PAPR sequence of a PUSCH with transform precoding.
    pub(crate) fn map_precoded(&self, level: Level, sequence: &[Cf32], out: &mut [Cf32]) {
        let [w0, w1, w2, w3, ..] = self.0;
        level.vectorize(
            #[inline(always)]
            || {
                for (out, r) in out.as_chunks_mut::<4>().0.iter_mut().zip(sequence.as_chunks::<2>().0) {
                    *out = [w0 * r[0], w1 * r[0], w2 * r[1], w3 * r[1]];
                }
            },
        );
    }
}

/// A period at one antenna port, for each value of its four bits of c(n).
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct Periods([[Cf32; 8]; 16]);

impl Periods {
    pub(crate) const EMPTY: Self = Self([[Cf32::ZERO; 8]; 16]);

    pub(crate) fn set(&mut self, level: Level, config_type: DmrsType, weights: &Weights) {
        level.vectorize(
            #[inline(always)]
            || self.tabulate(config_type, weights),
        );
    }

    #[inline(always)]
    fn tabulate(&mut self, config_type: DmrsType, weights: &Weights) {
        // The period is linear in the four signs: `terms[b]` is what bit b adds when it is 0.
        let mut terms = [[Cf32::ZERO; 8]; 4];
        for (offset, weight) in weights.0[..period(config_type)].iter().enumerate() {
            let k_prime = group_and_index(config_type, offset).1;
            let weight = weight * FRAC_1_SQRT_2;
            terms[2 * k_prime][offset] = weight;
            terms[2 * k_prime + 1][offset] = Cf32::new(-weight.im, weight.re);
        }
        let (terms, periods): ([[f32; 16]; 4], &mut [[f32; 16]; 16]) =
            (bytemuck::cast(terms), bytemuck::cast_mut(&mut self.0));
        for k in 0..16 {
            let signed = |a: f32, b: f32| [a + b, b - a, a - b, -a - b];
            let (first, second) = (signed(terms[0][k], terms[1][k]), signed(terms[2][k], terms[3][k]));
            for (bits, period) in periods.iter_mut().enumerate() {
                period[k] = first[bits % 4] + second[bits / 4];
            }
        }
    }

    /// Fills `out`, which is whole resource blocks, from the bits of c(n) that begin at period `first`.
    #[inline]
    pub(crate) fn map(&self, level: Level, config_type: DmrsType, bits: &[u8], first: usize, out: &mut [Cf32]) {
        level.vectorize(
            #[inline(always)]
            || match config_type {
                DmrsType::Type1 => self.map_periods::<4>(bits, first, out),
                DmrsType::Type2 => self.map_periods::<6>(bits, first, out),
            },
        );
    }

    #[inline(always)]
    fn map_periods<const N: usize>(&self, bits: &[u8], first: usize, out: &mut [Cf32]) {
        let put = |out: &mut [Cf32; N], four: u8| out.copy_from_slice(&self.0[usize::from(four % 16)][..N]);
        let (odd, out) = out.as_chunks_mut::<N>().0.split_at_mut(first % 2);
        if let [out] = odd {
            put(out, bits[first / 2] >> 4);
        }
        let (bits, (pairs, last)) = (&bits[first.div_ceil(2)..], out.as_chunks_mut::<2>());
        if let [out] = last {
            put(out, bits[pairs.len()]);
        }
        for ([low, high], &byte) in pairs.iter_mut().zip(bits) {
            put(low, byte);
            put(high, byte >> 4);
        }
    }
}
