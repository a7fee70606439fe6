//! A transport block to the modulation symbols of its code blocks (TS 38.212 6.2.1 to 6.2.5).

use bytemuck::cast_slice_mut;
use nrul_core::Aligned;
use nrul_core::bits::{low_mask, read_word, write_word};
use nrul_core::simd::Level;

use super::lifted::Columns;
use super::rate_matching::{BlockShare, RateMatching};
use super::{interleaver, parity};
use crate::crc::{Crc, Folded, crc24a_after_zeros};

/// The longest codeword.
const MAX_CODEWORD: usize = 68 * 384;

/// The memory and kernels for encoding transport blocks.
#[derive(Debug)]
pub struct Encoder {
    level: Level,
    columns: Box<Columns>,
    /// One code block: c without its filler, the parity, then as much repetition as is read.
    block: Aligned<u64>,
}

impl Encoder {
    /// The bytes that [`Transmission::encode`] may overwrite after a block's labels.
    pub const SPARE: usize = interleaver::BATCH;

    /// An encoder for code blocks that are rate-matched to at most `max_e` bits.
    pub fn new(level: Level, max_e: usize) -> Self {
        let block = Aligned::new((MAX_CODEWORD + max_e + 2 * interleaver::BATCH).div_ceil(64));
        Self { level, columns: Box::new(Columns::new()), block }
    }

    /// Begins a transmission of `transport_block`, whose a_0 is the most significant bit of its first byte.
    ///
    /// # Panics
    /// If its size is not that of `plan`.
    #[inline]
    pub fn start<'a>(&'a mut self, plan: &'a RateMatching, transport_block: &'a [u8]) -> Transmission<'a> {
        let (buffer, segmentation) = (plan.buffer(), plan.segmentation());
        assert_eq!(transport_block.len(), segmentation.tbs().bytes());
        let filler = buffer.filler();
        let without_filler = |position: usize| position - (position.clamp(filler.start, filler.end) - filler.start);
        let (len, start) = (without_filler(buffer.n_cb()), without_filler(buffer.k0()));
        Transmission {
            encoder: self,
            plan,
            transport_block,
            len,
            start: if start < len { start } else { 0 },
            checked: 0,
            parity: 0,
        }
    }
}

/// A transport block being encoded. Any of its code blocks can be had, in any order; rising order is the fastest.
#[derive(Debug)]
pub struct Transmission<'a> {
    encoder: &'a mut Encoder,
    plan: &'a RateMatching,
    transport_block: &'a [u8],
    /// N_cb and k_0, not counting filler.
    len: usize,
    start: usize,
    /// The transport block's CRC is `parity` after this many code blocks.
    checked: usize,
    parity: u32,
}

impl Transmission<'_> {
    /// Writes a label for each modulation symbol of a code block: bit i of label j is f(j Q_m + i).
    ///
    /// # Panics
    /// If `labels` lacks [`Encoder::SPARE`] bytes after them, or the encoder was made for shorter blocks.
    pub fn encode(&mut self, share: BlockShare, labels: &mut [u8]) {
        let e = share.symbols * self.plan.modulation().qm();
        self.attach_crcs(share.index);
        self.add_parity(e);
        let first = 2 * self.plan.segmentation().lifting().get();
        let Encoder { level, block, .. } = self.encoder;
        // 5.4.2.1: the buffer is repeated behind itself, so that e is consecutive bits.
        let mut filled = self.len;
        while filled < self.start + e {
            let count = filled.min(self.start + e - filled);
            copy_within(block, first, first + filled, count);
            filled += count;
        }
        interleaver::interleave(*level, self.plan.modulation(), block, first + self.start, share.symbols, labels);
    }

    /// Makes c of code block `index`, with zeros for filler (5.2.2).
    fn attach_crcs(&mut self, index: usize) {
        let segmentation = *self.plan.segmentation();
        let (level, payload, last) = (self.encoder.level, segmentation.payload_bits(), segmentation.blocks() - 1);
        while index == last && self.checked < last {
            self.load(self.checked * payload, payload);
            self.check(Folded::new(level, &self.encoder.block, payload).parity(Crc::Crc24A));
        }
        let crc = segmentation.transport_crc();
        let len = if index == last { payload - crc.bits() } else { payload };
        self.load(index * payload, len);

        let folded = Folded::new(level, &self.encoder.block, len);
        let own = folded.parity(crc);
        let mut tail = segmentation.block_crc().map_or(0, |crc| folded.parity(crc).into());
        if index == last {
            let mut parity = own;
            if last > 0 {
                parity ^= crc24a_after_zeros(level, self.parity, len);
                tail = Crc::Crc24B.resume(tail as u32, &[parity.into()], crc.bits()).into();
            }
            tail = u64::from(parity) | tail << crc.bits();
        } else if index == self.checked {
            self.check(own);
        }
        let block = &mut self.encoder.block[len / 64..];
        let tail = u128::from(block[0] & low_mask(len % 64)) | u128::from(tail) << (len % 64);
        block[0] = tail as u64;
        block[1] = (tail >> 64) as u64;
        if let Some(filler) = block.get_mut(2..segmentation.k().div_ceil(64) - len / 64).filter(|rest| !rest.is_empty())
        {
            filler.fill(0);
        }
    }

    /// Counts the next code block, whose payload alone has the parity `own`, into the transport block's CRC.
    fn check(&mut self, own: u32) {
        self.parity =
            crc24a_after_zeros(self.encoder.level, self.parity, self.plan.segmentation().payload_bits()) ^ own;
        self.checked += 1;
    }

    /// Packs `len` bits of the transport block from bit `from`.
    fn load(&mut self, from: usize, len: usize) {
        let bytes = &self.transport_block[from / 8..(from + len).div_ceil(8)];
        let block = &mut self.encoder.block[..=bytes.len().div_ceil(8)];
        self.encoder.level.vectorize(
            #[inline(always)]
            || match bytes.len() {
                64.. => in_steps::<64>(
                    bytes,
                    cast_slice_mut(block),
                    #[inline(always)]
                    |from, to| reverse_bits(from, to),
                ),
                8.. => in_steps(
                    bytes,
                    cast_slice_mut(block),
                    #[inline(always)]
                    |from, to| *to = u64::from_be_bytes(*from).reverse_bits().to_le_bytes(),
                ),
                _ => reverse_bits(bytes, cast_slice_mut(block)),
            },
        );
        if !from.is_multiple_of(8) {
            copy_within(block, from % 8, 0, len);
        }
    }

    /// Puts the parity that `e` bits will read straight after the K' bits.
    fn add_parity(&mut self, e: usize) {
        let segmentation = self.plan.segmentation();
        let (z, k_prime) = (segmentation.lifting().get(), segmentation.k_prime());
        let in_parity = |position: usize| position.min(self.len).saturating_sub(k_prime - 2 * z) as u32;
        let rows_before = |position: usize| low_mask(in_parity(position).div_ceil(z as u32) as usize);
        let end = self.start + e;
        let mut rows = rows_before(end);
        if self.start > 0 {
            rows &= u64::MAX << (in_parity(self.start) / z as u32) | rows_before(end.saturating_sub(self.len));
        }
        if rows == 0 {
            return;
        }
        let at = if z > 64 { k_prime.next_multiple_of(8) } else { k_prime };
        let request = parity::Request { graph: segmentation.graph(), lifting: segmentation.lifting(), rows, at };
        let Encoder { level, columns, block } = &mut *self.encoder;
        parity::encode(*level, request, columns, block);
        if at > k_prime {
            copy_within(block, at, k_prime, in_parity(end) as usize);
        }
    }
}

#[inline(always)]
fn reverse_bits(from: &[u8], to: &mut [u8]) {
    for (to, from) in to.iter_mut().zip(from) {
        *to = from.reverse_bits();
    }
}

/// Covers at least `N` bytes with whole steps, of which the last overlaps the one before.
#[inline(always)]
fn in_steps<const N: usize>(from: &[u8], to: &mut [u8], step: impl Fn(&[u8; N], &mut [u8; N])) {
    let to = &mut to[..from.len()];
    for (from, to) in from.as_chunks().0.iter().zip(to.as_chunks_mut().0) {
        step(from, to);
    }
    if let (Some(from), Some(to)) = (from.last_chunk(), to.last_chunk_mut()) {
        step(from, to);
    }
}

/// Copies `count` bits downwards, or upwards without overlap. It may spoil the rest of the last word written.
fn copy_within(words: &mut [u64], from: usize, to: usize, count: usize) {
    let head = (to.wrapping_neg() % 64).min(count);
    write_word(words, to, read_word(words, from), head);
    let (source, shift, target) = ((from + head) / 64, (from + head) % 64, (to + head) / 64);
    for i in 0..(count - head).div_ceil(64) {
        words[target + i] = words[source + i] >> shift | words[source + i + 1] << 1 << (63 - shift);
    }
}

#[cfg(test)]
mod tests {
    use nrul_core::{BitCount, Modulation, Rv};

    use super::*;
    use crate::ldpc::{BaseGraph, CircularBuffer, CodeBlockGroups, Segmentation};

    fn pack(bits: &[bool], words: usize) -> Vec<u64> {
        let mut packed = vec![0; words];
        for (i, &bit) in bits.iter().enumerate() {
            packed[i / 64] |= u64::from(bit) << (i % 64);
        }
        packed
    }

    fn with_crc(mut bits: Vec<bool>, crc: Option<Crc>) -> Vec<bool> {
        if let Some(crc) = crc {
            let parity = crc.parity(&pack(&bits, bits.len() / 64 + 1), bits.len());
            bits.extend((0..crc.bits()).map(|i| parity >> i & 1 == 1));
        }
        bits
    }

    /// 5.2.2, 5.4.2.1 and 5.4.2.2 a bit at a time, on the whole codeword.
    fn literal(plan: &RateMatching, b: &[bool], share: BlockShare) -> Vec<u8> {
        let (buffer, s, qm) = (plan.buffer(), plan.segmentation(), plan.modulation().qm());
        let c = with_crc(b[share.index * s.payload_bits()..][..s.payload_bits()].to_vec(), s.block_crc());
        let mut word = pack(&c, 68 * 6 + 8);
        let (graph, lifting) = (s.graph(), s.lifting());
        let request = parity::Request { graph, lifting, rows: low_mask(graph.rows().len()), at: s.k() };
        parity::encode(Level::PORTABLE, request, &mut Columns::new(), &mut word);
        let read = (buffer.k0()..).map(|j| j % buffer.n_cb() + 2 * lifting.get());
        let sent = read.filter(|k| !(s.k_prime()..s.k()).contains(k)).take(share.symbols * qm);
        let e: Vec<u8> = sent.map(|k| read_word(&word, k) as u8 & 1).collect();
        (0..share.symbols).map(|j| (0..qm).map(|i| e[i * share.symbols + j] << i).sum()).collect()
    }

    #[test]
    fn labels_equal_the_literal_chain_at_every_level() {
        let mut rng = fastrand::Rng::with_seed(8);
        let mut encoders: Vec<_> = Level::available().map(|level| Encoder::new(level, 8 * 4 * 3000)).collect();
        let mut tried = 0;
        while tried < 1500 {
            let tbs = BitCount(8 * (1 + (rng.u32(..5000) >> rng.u32(..9))));
            let graph = if rng.bool() { BaseGraph::select(tbs, 1024) } else { BaseGraph::Two };
            let lbrm = rng.bool().then(|| BitCount(rng.u32(..3 * tbs.0)));
            let groups = (rng.u8(..4) == 0).then(|| CodeBlockGroups { max: 2 * rng.u8(1..=4), sent: rng.u8(..) });
            let (rv, modulation) = (Rv::new(rng.u8(..4)).unwrap(), Modulation::ALL[rng.usize(..5)]);
            let (layers, elements) = (rng.usize(1..=4), rng.usize(..3000) >> rng.u32(..6));
            let buffer = Segmentation::new(tbs, graph).and_then(|s| CircularBuffer::new(s, rv, lbrm));
            let Some(plan) = buffer.and_then(|b| RateMatching::new(b, groups, modulation, layers, elements)) else {
                continue;
            };
            tried += 1;
            let bytes: Vec<u8> = (0..tbs.bytes()).map(|_| rng.u8(..)).collect();
            let a = (0..tbs.get()).map(|i| bytes[i / 8] << (i % 8) >= 128).collect();
            let b = with_crc(a, Some(plan.segmentation().transport_crc()));
            let mut shares: Vec<_> = plan.blocks().map(|share| (share, literal(&plan, &b, share))).collect();
            assert_eq!(shares.iter().map(|(share, _)| share.symbols).sum::<usize>(), layers * elements);
            if rng.bool() {
                rng.shuffle(&mut shares);
            }
            for encoder in &mut encoders {
                let mut transmission = encoder.start(&plan, &bytes);
                for (share, expected) in &shares {
                    let mut labels = vec![0xa5; share.symbols + Encoder::SPARE];
                    transmission.encode(*share, &mut labels);
                    assert!(labels.starts_with(expected), "{:?} {plan:?} {share:?}", transmission.encoder.level);
                }
            }
        }
    }
}
