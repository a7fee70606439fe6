//! Formats 3 and 4: modulation, block-wise spreading, transform precoding, DM-RS and mapping (TS 38.211 6.3.2.6,
//! 6.4.1.3.3).

use std::fmt;

use nrul_core::{Cf32, Modulation, PrbSet, SUBCARRIERS_PER_PRB};
use nrul_fft::{Plan, Planner};

use super::layout::PucchLayout;
use super::resource::FORMAT3_PRBS;
use super::transmission::Transmission;
use crate::Grid;
use crate::sequence::{low_papr, qpsk};

const MAX_SUBCARRIERS: usize = 20 * SUBCARRIERS_PER_PRB;

/// m_0 of the DM-RS by cover index (Table 6.4.1.3.3.1-1).
const DMRS_SHIFTS: [usize; 4] = [0, 6, 3, 9];

/// The DFT of every allowed width.
pub(super) struct Precoder {
    transforms: [Plan; FORMAT3_PRBS.len()],
    scratch: Box<[Cf32]>,
}

impl fmt::Debug for Precoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Precoder").finish_non_exhaustive()
    }
}

impl Precoder {
    pub fn new() -> Self {
        let mut planner = Planner::new();
        let transforms = FORMAT3_PRBS.map(|prbs| planner.forward(usize::from(prbs) * SUBCARRIERS_PER_PRB));
        let scratch = transforms.iter().map(|plan| plan.get_inplace_scratch_len()).max().unwrap_or(0);
        Self { transforms, scratch: vec![Cf32::ZERO; scratch].into() }
    }

    pub fn map(&mut self, sent: &Transmission, bits: &[u64], grid: &mut Grid) {
        let layout = sent.layout;
        let width = FORMAT3_PRBS.iter().position(|&prbs| usize::from(prbs) == layout.prb_count());
        let transform = &self.transforms[width.expect("the layout allows only these widths")];
        let elements = &mut [Cf32::ZERO; MAX_SUBCARRIERS][..transform.len()];
        let level = sent.amplitude / (2.0 * elements.len() as f32).sqrt();
        let (shifts, mut first) = (sent.symbol_shifts(), 0);
        for (hop, (symbols, prbs)) in layout.hops().enumerate() {
            let (u, v) = sent.group_and_number(hop);
            for symbol in symbols.indices() {
                if layout.dmrs_symbols() >> symbol & 1 == 1 {
                    low_papr::base_sequence(u, v, sent.amplitude, elements);
                    low_papr::cyclic_shift(2 * (DMRS_SHIFTS[layout.cover_index()] + shifts[symbol]), elements);
                } else {
                    modulate_and_spread(layout, bits, first, level, elements);
                    first += layout.elements_per_symbol();
                    transform.process_with_scratch(elements, &mut self.scratch);
                }
                scatter(elements, symbol, prbs, grid);
            }
        }
    }
}

/// One symbol's y, from modulation symbol `first`.
fn modulate_and_spread(layout: &PucchLayout, bits: &[u64], first: usize, level: f32, out: &mut [Cf32]) {
    let (own, copies) = out.split_at_mut(layout.elements_per_symbol());
    for (i, element) in (first..).zip(own.iter_mut()) {
        let pair = match layout.modulation() {
            // An odd symbol of pi/2-BPSK is j (1 + j), or -1 + j, times 1 - 2 b.
            Modulation::Pi2Bpsk => ((bits[i / 64] >> (i % 64) & 1) * 0b11) ^ (i as u64 % 2),
            _ => bits[i / 32] >> (2 * (i % 32)),
        };
        *element = qpsk(pair, level);
    }
    for (block, copy) in copies.chunks_exact_mut(own.len()).enumerate() {
        let weight = layout.block_cover(block + 1);
        for (copy, element) in copy.iter_mut().zip(&*own) {
            *copy = element * weight;
        }
    }
}

fn scatter(mut elements: &[Cf32], symbol: usize, prbs: &PrbSet, grid: &mut Grid) {
    for subcarriers in prbs.runs().map(|run| run.subcarriers()) {
        let (run, rest) = elements.split_at(subcarriers.len());
        grid.add(0, symbol, subcarriers.start, run);
        elements = rest;
    }
}
