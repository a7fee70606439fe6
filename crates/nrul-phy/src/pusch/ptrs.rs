//! The phase-tracking reference signal (TS 38.211 6.4.1.2).

use nrul_core::dmrs::DmrsType;
use nrul_core::{Cf32, Modulation, SUBCARRIERS_PER_PRB};

use super::dmrs;
use crate::PduError;
use crate::pdu::{Ptrs, PuschPdu};
use crate::sequence::Gold;
use crate::shared_channel::ptrs::{first_prb, sequence_index, subcarriers};

/// The PT-RS of one symbol. Positions count the allocation's subcarriers, or its samples before the transform.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Pattern {
    /// 6.4.1.2.2.1: one or two subcarriers in every K-th resource block.
    Subcarriers {
        /// k_ref^RB, K, and the resource blocks with PT-RS.
        first: u16,
        step: u16,
        prbs: u16,
        /// k_ref^RE and the layer of each port, lowest subcarrier first.
        ports: [(u8, u8); 2],
        port_count: u8,
        amplitude: f32,
    },
    /// 6.4.1.2.2.2: groups of samples.
    Groups { starts: [u16; 8], groups: u8, samples: u8, cover: u8, amplitude: f32 },
}

impl Pattern {
    pub(super) fn new(pdu: &PuschPdu, ptrs: &Ptrs) -> Result<Self, PduError> {
        let one_of = |key, value: u8, allowed: &[u8], reason| {
            if allowed.contains(&value) { Ok(()) } else { Err(PduError::of(key, value, reason)) }
        };
        one_of("ptrs.time_density", ptrs.time_density, &[1, 2, 4], "is not 1, 2 or 4")?;
        one_of("ptrs.frequency_density", ptrs.frequency_density, &[2, 4], "is not 2 or 4")?;
        one_of("ptrs.groups", ptrs.groups, &[2, 4, 8], "is not 2, 4 or 8")?;
        one_of("ptrs.samples", ptrs.samples, &[2, 4], "is not 2 or 4")?;
        PduError::check_range("ptrs.re_offset", ptrs.re_offset, 0..=3)?;
        PduError::check_range("ptrs.power_ratio", ptrs.power_ratio, 1..=4)?;
        if pdu.transform_precoding { Self::groups(pdu, ptrs) } else { Self::subcarriers(pdu, ptrs) }
    }

    fn subcarriers(pdu: &PuschPdu, ptrs: &Ptrs) -> Result<Self, PduError> {
        let asked = if ptrs.dmrs_ports == [None; 2] { [Some(pdu.dmrs.ports[0]), None] } else { ptrs.dmrs_ports };
        PduError::check(asked[0] != asked[1], "ptrs.dmrs_ports", "names a port twice")?;
        let (mut ports, mut port_count) = ([(u8::MAX, 0); 2], 0);
        for (entry, port) in ports.iter_mut().zip(asked.into_iter().flatten()) {
            let refuse = |reason| PduError::of("ptrs.dmrs_ports", port, reason);
            let layer = pdu.dmrs.ports[..pdu.layers.into()].iter().position(|&own| own == port);
            let layer = layer.ok_or(refuse("is not one of the dmrs ports"))?;
            let row = subcarriers(pdu.dmrs.config_type, port)
                .ok_or(refuse("has no PT-RS; use dmrs ports of a single symbol"))?;
            *entry = (row[usize::from(ptrs.re_offset)], layer as u8);
            port_count += 1;
        }
        ports.sort_unstable();
        let (allocated, step) = (pdu.prbs.len(), u16::from(ptrs.frequency_density));
        let first = first_prb(pdu.rnti, allocated, step);
        let (prbs, amplitude) = ((allocated - first).div_ceil(step), f32::from(ptrs.power_ratio).sqrt());
        Ok(Self::Subcarriers { first, step, prbs, ports, port_count, amplitude })
    }

    fn groups(pdu: &PuschPdu, ptrs: &Ptrs) -> Result<Self, PduError> {
        PduError::check(ptrs.time_density < 4, "ptrs.time_density", "must be 1 or 2 with transform_precoding")?;
        let Ptrs { groups, samples, .. } = *ptrs;
        PduError::check((groups, samples) != (8, 2), "ptrs.groups", "can be 8 only with 4 samples")?;
        let (m, count) = (i32::from(pdu.prbs.len()) * SUBCARRIERS_PER_PRB as i32, i32::from(groups));
        let (mut starts, mut free) = ([0; 8], 0);
        for (s, start) in (0..count).zip(&mut starts) {
            // Table 6.4.1.2.2.2-1.
            let at = match samples {
                2 => (2 * s + 1) * m / (2 * count) - 1,
                _ if s == 0 => 0,
                _ if s == count - 1 => m - 4,
                _ => s * m / count + m / (2 * count) - 2,
            };
            PduError::check(at >= free, "ptrs.groups", "would overlap; use fewer groups or samples, or more prbs")?;
            *start = at as u16;
            free = at + i32::from(samples);
        }
        // TS 38.214 Table 6.2.3.2-2.
        let amplitude = match pdu.modulation {
            Modulation::Qam16 => 3.0 / 5f32.sqrt(),
            Modulation::Qam64 => 7.0 / 21f32.sqrt(),
            Modulation::Qam256 => 15.0 / 85f32.sqrt(),
            _ => 1.0,
        };
        Ok(Self::Groups { starts, groups, samples, cover: (pdu.rnti.0 % u16::from(samples)) as u8, amplitude })
    }

    /// M_sc^PT-RS.
    #[inline]
    pub(super) fn len(&self) -> usize {
        match *self {
            Self::Subcarriers { prbs, port_count, .. } => usize::from(prbs) * usize::from(port_count),
            Self::Groups { groups, samples, .. } => usize::from(groups * samples),
        }
    }

    /// Its positions, in order. The counts of ports and of samples are powers of two.
    #[inline]
    pub(super) fn positions(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.len()).map(move |i| match self {
            Self::Subcarriers { first, step, ports, port_count, .. } => {
                let (n, port) = (i >> (port_count - 1), i & usize::from(port_count - 1));
                (usize::from(*first) + n * usize::from(*step)) * SUBCARRIERS_PER_PRB + usize::from(ports[port].0)
            }
            Self::Groups { starts, samples, .. } => {
                usize::from(starts[i >> (samples / 2)]) + (i & usize::from(samples - 1))
            }
        })
    }

    /// Visits the layer, position and value of each element.
    ///
    /// Without transform precoding `c` starts at the lowest of `prbs`, the allocation; it is that of the hop's first
    /// DM-RS symbol. With it, `c` is the sequence of 6.4.1.2.1.2.
    #[inline]
    pub(super) fn values(
        &self,
        mut c: Gold,
        config_type: DmrsType,
        prbs: impl Iterator<Item = u16>,
        mut visit: impl FnMut(usize, usize, Cf32),
    ) {
        match *self {
            Self::Subcarriers { first, step, ports, port_count, amplitude, .. } => {
                let per_prb = dmrs::bits_per_prb(config_type);
                let ports =
                    ports.map(|(k, layer)| (usize::from(k), usize::from(layer), sequence_index(config_type, k.into())));
                let mut next = None;
                for (n, prb) in prbs.enumerate() {
                    c.skip(usize::from(prb - next.unwrap_or(prb)) * per_prb);
                    let bits = c.next_bits(per_prb);
                    next = Some(prb + 1);
                    if n & usize::from(step - 1) == first.into() {
                        for &(k, layer, m) in &ports[..port_count.into()] {
                            visit(layer, n * SUBCARRIERS_PER_PRB + k, dmrs::qpsk(bits >> (2 * m)) * amplitude);
                        }
                    }
                }
            }
            Self::Groups { cover, amplitude, .. } => {
                let bits = c.next_word();
                for (i, m) in self.positions().enumerate() {
                    // The rows of Table 6.4.1.2.1.2-1 are Walsh sequences.
                    let bit = (bits >> i ^ u64::from((i as u8 & cover).count_ones())) & 1;
                    visit(0, m, dmrs::qpsk((bit ^ m as u64 & 1) | bit << 1) * amplitude);
                }
            }
        }
    }
}
