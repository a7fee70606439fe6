//! Format 2: modulation, spreading, DM-RS and mapping (TS 38.211 6.3.2.5, 6.4.1.3.2).

use std::f32::consts::FRAC_1_SQRT_2;

use nrul_core::bits::read_word;
use nrul_core::{Cf32, SUBCARRIERS_PER_PRB};

use super::layout::FORMAT2_DATA_PER_PRB;
use super::transmission::Transmission;
use crate::Grid;
use crate::sequence::{Gold, dmrs_c_init, qpsk};

const DATA_SUBCARRIERS: [usize; FORMAT2_DATA_PER_PRB] = [0, 2, 3, 5, 6, 8, 9, 11];
const DMRS_SUBCARRIERS: [usize; 4] = [1, 4, 7, 10];

/// `first_crb` is the common resource block of the carrier's PRB 0, from which the DM-RS counts.
pub(super) fn map(sent: &Transmission, first_crb: u16, bits: &[u64], grid: &mut Grid) {
    let (layout, level) = (sent.layout, sent.amplitude * FRAC_1_SQRT_2);
    let spread = layout.spreading_factor().ilog2();
    let (data_bits, dmrs_bits) = ((2 * DATA_SUBCARRIERS.len()) >> spread, (2 * DMRS_SUBCARRIERS.len()) >> spread);
    let mut read = 0;
    for (symbols, prbs) in layout.hops() {
        for symbol in symbols.indices() {
            let c_init = dmrs_c_init(sent.slot, symbol, sent.pdu.dmrs_n_id);
            for run in prbs.runs() {
                let mut gold = Gold::at(c_init, usize::from(first_crb + run.start) * dmrs_bits);
                for prb in run.start..run.end() {
                    let levels: [f32; 4] = std::array::from_fn(|i| level * layout.format2_cover(prb, i));
                    let mut elements = [Cf32::ZERO; SUBCARRIERS_PER_PRB];
                    let mut place = |subcarriers: &[usize], bits: u64| {
                        for (i, &k) in subcarriers.iter().enumerate() {
                            elements[k] = qpsk(bits >> (2 * (i >> spread)), levels[i % 4]);
                        }
                    };
                    place(&DATA_SUBCARRIERS, read_word(bits, read));
                    place(&DMRS_SUBCARRIERS, gold.next_bits(dmrs_bits));
                    read += data_bits;
                    grid.add(0, symbol, usize::from(prb) * SUBCARRIERS_PER_PRB, &elements);
                }
            }
        }
    }
}
