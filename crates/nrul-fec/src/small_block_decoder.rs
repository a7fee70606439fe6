//! Maximum-likelihood decoding of the codes of 1 to 11 bits (TS 38.212 5.3.3 and 5.4.3).

use nrul_core::Modulation;

use crate::small_block::{self, BASIS};

/// The likeliest payload of `len` bits, 1 to 11, first bit lowest.
///
/// `soft` has the log-likelihood ratio of each rate-matched bit, positive for 0. Those of placeholders x are not read.
pub fn decode(soft: &[f32], len: usize, modulation: Modulation) -> u16 {
    if len > 2 { decode_reed_muller(soft, len) } else { decode_one_or_two(soft, len, modulation.qm()) }
}

fn decode_one_or_two(soft: &[f32], len: usize, qm: usize) -> u16 {
    let mut cycle = [0.0; 3];
    for (i, soft) in soft.chunks(qm).flat_map(|symbol| symbol.iter().take(2)).enumerate() {
        cycle[i % 3] += soft;
    }
    let [c0, c1, c2] = cycle;
    if len == 1 {
        return u16::from(c0 + c1 + c2 < 0.0);
    }
    let costs = [0.0, c0 + c2, c1 + c2, c0 + c1];
    (0..4).min_by(|&a, &b| costs[usize::from(a)].total_cmp(&costs[usize::from(b)])).unwrap_or(0)
}

/// Bit 0 inverts the codeword and bits 1 to 5 choose a Walsh function, so one Hadamard transform tries 64 payloads.
fn decode_reed_muller(soft: &[f32], len: usize) -> u16 {
    let mut folded = [0.0; 32];
    for repetition in soft.chunks(32) {
        for (sum, soft) in folded.iter_mut().zip(repetition) {
            *sum += soft;
        }
    }
    let places: [usize; 32] = std::array::from_fn(|i| (0..5).map(|k| (BASIS[k + 1] as usize >> i & 1) << k).sum());
    let (mut best, mut best_score) = (0, 0.0);
    for high in (0..1u16 << len).step_by(64) {
        let (mask, mut scores) = (small_block::codeword(high), [0.0f32; 32]);
        for (i, (&soft, &place)) in folded.iter().zip(&places).enumerate() {
            scores[place] += if mask >> i & 1 == 1 { -soft } else { soft };
        }
        for half in [1, 2, 4, 8, 16] {
            for pair in scores.chunks_exact_mut(2 * half) {
                for i in 0..half {
                    let (low, high) = (pair[i], pair[i + half]);
                    pair[i] = low + high;
                    pair[i + half] = low - high;
                }
            }
        }
        for (walsh, score) in (0..1 << (len - 1)).zip(scores) {
            if score.abs() > best_score {
                best = high | walsh << 1 | u16::from(score < 0.0);
                best_score = score.abs();
            }
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::small_block::Placeholders;

    #[test]
    fn no_codeword_is_likelier_than_the_decoded_one() {
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..200 {
            let (len, modulation) = (rng.usize(1..=11), *rng.choice(Modulation::ALL).unwrap());
            let (qm, x) = (modulation.qm(), Placeholders::of(len, modulation).x);
            let soft: Vec<f32> = (0..qm * rng.usize(1..=128 / qm)).map(|_| rng.i8(..).into()).collect();
            let cost = |payload: u16| -> i32 {
                let mut coded = [0; 2];
                small_block::encode(payload, len, modulation, soft.len(), &mut coded);
                let ones = (0..soft.len()).filter(|i| coded[i / 64] >> (i % 64) & 1 == 1 && x >> (i % qm) & 1 == 0);
                ones.map(|i| soft[i] as i32).sum()
            };
            let decoded = decode(&soft, len, modulation);
            assert!(decoded < 1 << len);
            assert_eq!(Some(cost(decoded)), (0..1 << len).map(cost).min(), "{len} bits, {modulation:?}");
        }
    }
}
