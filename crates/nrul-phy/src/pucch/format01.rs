//! Formats 0 and 1, which carry up to two bits on a sequence (TS 38.211 6.3.2.3, 6.3.2.4, 6.4.1.3.1).

use std::f32::consts::{FRAC_1_SQRT_2, TAU};

use nrul_core::{Cf32, PrbSet, SUBCARRIERS_PER_PRB};

use super::transmission::Transmission;
use crate::Grid;
use crate::sequence::{low_papr, qpsk};

/// The cover codes of format 1 (Table 6.3.2.4.1-2): rows of a DFT, but of a Hadamard matrix at length 4.
#[derive(Debug)]
pub(super) struct Covers([[Cf32; 7]; 7]);

impl Covers {
    pub fn new() -> Self {
        Self(std::array::from_fn(|row| std::array::from_fn(|phi| Cf32::cis(TAU * phi as f32 / (row + 1) as f32))))
    }

    /// w_i(m) at length `len`.
    fn weight(&self, len: usize, i: usize, m: usize) -> Cf32 {
        self.0[len - 1][if len == 4 { 2 * (i & m).count_ones() as usize } else { i * m } % len]
    }
}

pub(super) fn format0(sent: &Transmission, grid: &mut Grid) {
    let (ack, positive_sr) = (&sent.pdu.harq_ack, sent.pdu.sr.get(0));
    // TS 38.213 Tables 9.2.3-3, 9.2.3-4, 9.2.5-1 and 9.2.5-2.
    let m_cs = match ack.len() {
        0 if positive_sr => 0,
        0 => return,
        1 => 6 * usize::from(ack.get(0)) + 3 * usize::from(positive_sr),
        _ => [0, 3, 9, 6][ack.field(0, 2) as usize] + usize::from(positive_sr),
    };
    let shifts = sent.symbol_shifts();
    for (hop, (symbols, prbs)) in sent.layout.hops().enumerate() {
        let (u, _) = sent.group_and_number(hop);
        for symbol in symbols.indices() {
            map(sent, symbol, prbs, (u, m_cs + shifts[symbol]), sent.amplitude.into(), grid);
        }
    }
}

pub(super) fn format1(sent: &Transmission, covers: &Covers, grid: &mut Grid) {
    let ack = &sent.pdu.harq_ack;
    if ack.is_empty() && !sent.pdu.sr.get(0) {
        return;
    }
    // BPSK is QPSK with its bit sent twice, and a positive SR alone is b(0) = 0.
    let bits = ack.words()[0] * if ack.len() == 1 { 0b11 } else { 1 };
    let values = [qpsk(bits, sent.amplitude * FRAC_1_SQRT_2), sent.amplitude.into()];
    let shifts = sent.symbol_shifts();
    for (hop, (symbols, prbs)) in sent.layout.hops().enumerate() {
        let (u, _) = sent.group_and_number(hop);
        for (value, kind) in values.iter().zip([sent.layout.data_symbols(), sent.layout.dmrs_symbols()]) {
            let len = (kind & symbols.mask()).count_ones() as usize;
            for (m, symbol) in symbols.indices().filter(|symbol| kind >> symbol & 1 == 1).enumerate() {
                let weight = covers.weight(len, sent.pdu.occ_index.into(), m);
                map(sent, symbol, prbs, (u, shifts[symbol]), value * weight, grid);
            }
        }
    }
}

/// Adds `factor` times the sequence of group u to each PRB, shifted further by m_0 and m_int.
#[inline]
fn map(sent: &Transmission, symbol: usize, prbs: &PrbSet, (u, shift): (usize, usize), factor: Cf32, grid: &mut Grid) {
    for prb in prbs.iter() {
        let shift = usize::from(sent.pdu.initial_cyclic_shift) + shift + 5 * sent.layout.interlaced_number(prb);
        let sequence = low_papr::one_prb(u, shift % SUBCARRIERS_PER_PRB).map(|element| element * factor);
        grid.add(0, symbol, usize::from(prb) * SUBCARRIERS_PER_PRB, &sequence);
    }
}
