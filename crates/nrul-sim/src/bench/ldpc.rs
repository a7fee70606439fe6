//! The LDPC decoder on the largest code block: base graph 1 at Z = 384, for six whole iterations.

use std::hint::black_box;

use nrul_core::{BitCount, Modulation, Rv};
use nrul_fec::ldpc::{BaseGraph, CircularBuffer, RateMatching, SOFT_UNIT, Segmentation, SoftBuffer, TransportDecoder};

use super::workload::Workload;

const ITERATIONS: u32 = 6;
/// With its CRC it fills the 8448 information bits.
const TBS: BitCount = BitCount(8424);
/// Each call begins at another of this many soft bits.
const SHIFTS: usize = 1021;

pub(super) fn workloads() -> Vec<Workload> {
    vec![decoding("ldpc-decode-high-rate", 9216), decoding("ldpc-decode-third-rate", 25_344)]
}

/// Rate recovery, the iterations and the CRC. The soft bits are no codeword, so that nothing stops it early.
fn decoding(name: &'static str, soft_bits: usize) -> Workload {
    Workload::new(name, move |level| {
        let code = Segmentation::new(TBS, BaseGraph::One).ok_or("no such block")?;
        let circle = CircularBuffer::new(code, Rv::ZERO, None).ok_or("no such buffer")?;
        let matching = RateMatching::new(circle, None, Modulation::Qpsk, 1, soft_bits / 2).ok_or("no such length")?;
        let share = matching.blocks().next().ok_or("no code block")?;

        let mut rng = fastrand::Rng::with_seed(1);
        let size = (10.0 * SOFT_UNIT) as i16;
        let soft: Vec<i16> = (0..soft_bits + SHIFTS).map(|_| if rng.bool() { size } else { -size }).collect();

        let mut decoder = TransportDecoder::new(level).with_max_iterations(ITERATIONS);
        let mut buffer = SoftBuffer::with_capacity(TBS);
        Ok(move |call| {
            let planes = &soft[call as usize % SHIFTS..];
            buffer.clear();
            black_box(decoder.start(&matching, &mut buffer).decode(share, planes, share.symbols));
        })
    })
}
