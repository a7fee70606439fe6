//! TS 38.211 7.3.1 and 7.4.1, element by element and bit by bit, from the coded bits on.

use std::collections::BTreeMap;

use fastrand::Rng;
use nrul_core::dmrs::DmrsType;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Slot};
use nrul_fec::ldpc;

use super::random;
use crate::pdsch::{PdschEncoder, PdschPrecoder};
use crate::pdu::{PdschPdu, ReferencePoint};
use crate::sequence::Gold;
use crate::shared_channel::coding::circular_buffer;
use crate::{Carrier, Grid};

/// By layer, symbol and subcarrier.
type Elements = BTreeMap<(usize, usize, usize), Cf32>;

struct Literal<'a> {
    pdu: &'a PdschPdu,
    slot: u64,
    /// The number of the carrier's PRB 0 from the reference point.
    origin: i64,
    /// In the order of their VRBs.
    prbs: Vec<usize>,
}

fn c(c_init: u64, n: usize) -> u8 {
    Gold::at((c_init % (1 << 31)) as u32, n).next_bits(1) as u8
}

/// 5.1.3 to 5.1.6.
fn modulate(bits: &[u8]) -> Cf32 {
    fn axis(bits: &[u8]) -> f32 {
        let sign = 1.0 - 2.0 * f32::from(bits[0]);
        sign * if bits.len() <= 2 { 1.0 } else { (1 << (bits.len().div_ceil(2) - 1)) as f32 - axis(&bits[2..]) }
    }
    Cf32::new(axis(bits), axis(&bits[1..])) / [2f32, 10.0, 42.0, 170.0][bits.len() / 2 - 1].sqrt()
}

impl<'a> Literal<'a> {
    fn new(carrier: &Carrier, pdu: &'a PdschPdu, slot: u64) -> Self {
        let origin = match pdu.reference_point {
            ReferencePoint::Crb0 => i64::from(carrier.offset_to_carrier()),
            ReferencePoint::Coreset0 { prb } => -i64::from(prb),
        };
        let mut physical: BTreeMap<u16, u16> = (0..carrier.prbs()).map(|prb| (prb, prb)).collect();
        if let Some(interleaving) = pdu.interleaving {
            let all: Vec<u16> = (interleaving.span.start..interleaving.span.end()).collect();
            let bundle_of = |prb: &u16| (origin + i64::from(*prb)) / i64::from(interleaving.bundle_size);
            let bundles: Vec<&[u16]> = all.chunk_by(|a, b| bundle_of(a) == bundle_of(b)).collect();
            let columns = bundles.len() / 2;
            for (r, column) in (0..2).flat_map(|r| (0..columns).map(move |column| (r, column))) {
                if column * 2 + r < bundles.len() - 1 {
                    let (virtual_bundle, physical_bundle) = (bundles[column * 2 + r], bundles[r * columns + column]);
                    assert_eq!(virtual_bundle.len(), physical_bundle.len());
                    physical.extend(virtual_bundle.iter().zip(physical_bundle));
                }
            }
        }
        Self { pdu, slot, origin, prbs: pdu.vrbs.iter().map(|vrb| physical[&vrb].into()).collect() }
    }

    /// The CDM group of a subcarrier, and its m = 2 n + k'.
    fn dmrs_place(&self, subcarrier: usize) -> (u8, usize) {
        let k = (12 * self.origin + subcarrier as i64) as usize;
        match self.pdu.dmrs.config_type {
            DmrsType::Type1 => ((k % 2) as u8, k / 2),
            DmrsType::Type2 => ((k % 6 / 2) as u8, 2 * (k / 6) + k % 2),
        }
    }

    fn r(&self, l: usize, m: usize) -> Cf32 {
        let n_id = u64::from(self.pdu.dmrs.n_id);
        let c_init = (1 << 17) * (14 * self.slot + l as u64 + 1) * (2 * n_id + 1) + 2 * n_id;
        let c_init = c_init + u64::from(self.pdu.dmrs.n_scid);
        modulate(&[c(c_init, 2 * m), c(c_init, 2 * m + 1)])
    }

    fn subcarriers(&self) -> impl Iterator<Item = usize> {
        self.prbs.iter().flat_map(|prb| 12 * prb..12 * prb + 12)
    }

    fn is_reserved(&self, l: usize, k: usize) -> bool {
        self.pdu.reserved.as_slice().iter().any(|pattern| {
            let in_prb = pattern.subcarriers.bits() >> (k % 12) & 1 == 1;
            pattern.symbols.contains(l) && pattern.prbs.contains((k / 12) as u16) && in_prb
        })
    }

    fn dmrs(&self) -> Elements {
        let dmrs = &self.pdu.dmrs;
        let per_symbol = if dmrs.config_type == DmrsType::Type1 { 4 } else { 6 };
        let beta = 10f32.powf([0.0, 3.0103, 4.7712][usize::from(dmrs.cdm_groups_without_data) - 1] / 20.0);
        let mut elements = Elements::new();
        for (layer, &port) in dmrs.ports[..self.pdu.layers.into()].iter().enumerate() {
            for (nth, l) in dmrs.symbols.iter().enumerate() {
                for k in self.subcarriers().filter(|&k| self.dmrs_place(k).0 == port % per_symbol / 2) {
                    let m = self.dmrs_place(k).1;
                    let w_f = if port % 2 == 1 && m % 2 == 1 { -1.0 } else { 1.0 };
                    let w_t = if port >= per_symbol && nth % 2 == 1 { -1.0 } else { 1.0 };
                    elements.insert((layer, l, k), self.r(l, m) * beta * w_f * w_t);
                }
            }
        }
        elements
    }

    fn ptrs_symbols(&self, density: usize) -> Vec<usize> {
        let (start, len) = (usize::from(self.pdu.symbols.start), usize::from(self.pdu.symbols.len));
        let is_dmrs = |l: &usize| self.pdu.dmrs.symbols.contains(start + l);
        let (mut i, mut l_ref, mut symbols) = (0, 0, Vec::new());
        while l_ref + i * density < len {
            let from = if i == 0 { l_ref } else { l_ref + (i - 1) * density + 1 };
            if let Some(dmrs) = (from..=l_ref + i * density).rfind(is_dmrs) {
                i = 1;
                l_ref = dmrs;
            } else {
                symbols.push(start + l_ref + i * density);
                i += 1;
            }
        }
        symbols
    }

    fn ptrs(&self) -> Elements {
        let Some(ptrs) = self.pdu.ptrs else { return Elements::new() };
        let ports = &self.pdu.dmrs.ports[..self.pdu.layers.into()];
        let (layer, &port) = ports.iter().enumerate().min_by_key(|&(_, port)| port).unwrap();
        let k_re = crate::shared_channel::ptrs::subcarriers(self.pdu.dmrs.config_type, port).unwrap();
        let (rnti, density) = (usize::from(self.pdu.rnti.0), usize::from(ptrs.frequency_density));
        let k_rb =
            if self.prbs.len().is_multiple_of(density) { rnti % density } else { rnti % (self.prbs.len() % density) };
        let beta = if ptrs.boosted && ports.len() == 2 { 2f32.sqrt() } else { 1.0 };
        let mut scheduled = self.prbs.clone();
        scheduled.sort_unstable();

        let mut elements = Elements::new();
        for l in self.ptrs_symbols(ptrs.time_density.into()) {
            for prb in scheduled.iter().skip(k_rb).step_by(density) {
                let k = 12 * prb + usize::from(k_re[usize::from(ptrs.re_offset)]);
                if !self.is_reserved(l, k) {
                    let l_0 = self.pdu.dmrs.symbols.iter().next().unwrap();
                    elements.insert((layer, l, k), self.r(l_0, self.dmrs_place(k).1) * beta);
                }
            }
        }
        elements
    }

    fn elements(&self, block: &[u8]) -> Elements {
        let pdu = self.pdu;
        let (layers, qm) = (usize::from(pdu.layers), pdu.modulation.qm());
        let mut elements = self.ptrs();
        let is_data = |&(l, k): &(usize, usize)| {
            let for_dmrs = pdu.dmrs.symbols.contains(l) && self.dmrs_place(k).0 < pdu.dmrs.cdm_groups_without_data;
            !for_dmrs && !self.is_reserved(l, k) && !(0..layers).any(|layer| elements.contains_key(&(layer, l, k)))
        };
        let places: Vec<_> =
            pdu.symbols.indices().flat_map(|l| self.subcarriers().map(move |k| (l, k))).filter(is_data).collect();

        let buffer = circular_buffer(pdu.tbs, pdu.code_rate, pdu.rv, pdu.tbs_lbrm, None).unwrap();
        let matching = ldpc::RateMatching::new(buffer, None, pdu.modulation, layers, places.len()).unwrap();
        let mut labels = vec![0; places.len() * layers + ldpc::Encoder::SPARE];
        let mut encoder = ldpc::Encoder::new(Level::PORTABLE, 8 * labels.len());
        let mut transmission = encoder.start(&matching, block);
        for share in matching.blocks() {
            transmission.encode(share, &mut labels[share.start..]);
        }

        let mut scrambling = Gold::new(u32::from(pdu.rnti.0) * (1 << 15) + u32::from(pdu.n_id));
        for (i, label) in labels[..places.len() * layers].iter().enumerate() {
            let bits: Vec<u8> = (0..qm).map(|bit| (label >> bit & 1) ^ scrambling.next_bits(1) as u8).collect();
            let (l, k) = places[i / layers];
            elements.insert((i % layers, l, k), modulate(&bits));
        }
        elements.extend(self.dmrs());
        elements
    }
}

#[test]
fn the_encoder_follows_the_formulas_at_every_level() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..300 {
        let carrier = random::carrier(&mut rng);
        let pdu = random::pdu(&carrier, &mut rng);
        let (slot, block) = (rng.u64(..20), random::block(&pdu, &mut rng));
        let expected = Literal::new(&carrier, &pdu, slot).elements(&block);
        for level in Level::available() {
            let (mut grid, precoder) = (Grid::new(&carrier, 2), PdschPrecoder::identity(pdu.layers));
            PdschEncoder::new(&carrier, level).encode(Slot(slot), &pdu, &block, &precoder, &mut grid).unwrap();
            for (place, value) in grid.view().indexed_iter() {
                let error = value - expected.get(&place).unwrap_or(&Cf32::ZERO);
                assert!(error.norm() < 1e-4, "{place:?} of {pdu:?}");
            }
        }
    }
}
