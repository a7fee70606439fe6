//! The bits after each step of a PUSCH's coding, which the encoder itself never holds apart.

use nrul_core::simd::Level;
use nrul_core::{Modulation, Rv, SYMBOLS_PER_SLOT};
use nrul_fec::crc::Crc;
use nrul_fec::ldpc::{self, BaseGraph, CircularBuffer, RateMatching, Segmentation};
use nrul_fec::small_block::Placeholders;

use super::codeword::Codeword;
use super::elements::Content;
use super::encoder::check_block_size;
use super::layout::PuschLayout;
use super::uci_size::UciPart;
use crate::coded_bit::{self, CodedBit};
use crate::pdu::PuschPdu;
use crate::shared_channel::scrambling;
use crate::{Carrier, PduError};

/// The bits after each step of TS 38.212 6.2 and 6.3.2, and after scrambling. Making them allocates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PuschSteps {
    /// The transport block's steps; none without UL-SCH.
    pub ul_sch: Option<UlSchSteps>,
    /// Each part of the UCI after rate matching, in the order of [`UciPart::ALL`] (6.3.2.5).
    pub uci: [Vec<CodedBit>; 3],
    /// Data and control together (6.2.7).
    pub multiplexed: Vec<CodedBit>,
    /// What is modulated (TS 38.211 6.3.1.1).
    pub scrambled: Vec<CodedBit>,
}

/// The steps of a transport block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UlSchSteps {
    /// The sizes of its code blocks.
    pub segmentation: Segmentation,
    /// b: the block and its CRC (6.2.1).
    pub with_crc: Vec<CodedBit>,
    /// c of each code block (6.2.3).
    pub code_blocks: Vec<Vec<CodedBit>>,
    /// d of each code block (6.2.4).
    pub encoded: Vec<Vec<CodedBit>>,
    /// e of each code block; empty for one that is not sent (5.4.2.1).
    pub selected: Vec<Vec<CodedBit>>,
    /// f of each code block (5.4.2.2). Joined, they are g (6.2.6).
    pub interleaved: Vec<Vec<CodedBit>>,
}

impl PuschSteps {
    /// The steps of what [`PuschEncoder::encode`](super::PuschEncoder::encode) sends for the same arguments.
    pub fn new(carrier: &Carrier, pdu: &PuschPdu, transport_block: &[u8], level: Level) -> Result<Self, PduError> {
        let layout = PuschLayout::new(carrier, pdu)?;
        check_block_size(pdu, transport_block)?;
        let mut codeword = Codeword::new(level, carrier.subcarriers());

        let ul_sch = layout.rate_matching().map(|plan| UlSchSteps::new(plan, transport_block, level));
        let labels = codeword.uci_labels(&layout, &pdu.uci)?;
        let uci = UciPart::ALL.map(|part| coded_uci(&layout, part, labels[part as usize]));
        let data = ul_sch.as_ref().map_or(Vec::new(), |steps| steps.interleaved.concat());
        let multiplexed = multiplex(&layout, &data, &uci);

        let qm = layout.modulation.qm();
        let points = codeword.encode(&layout, &pdu.uci, transport_block, pdu.symbols.indices())?;
        let points = &points[..multiplexed.len() / qm];
        let labels: Vec<u8> = points.iter().map(|&point| scrambling::label(point, layout.modulation)).collect();
        Ok(Self { ul_sch, uci, multiplexed, scrambled: coded_bit::of_labels(&labels, qm) })
    }
}

impl UlSchSteps {
    /// The number of the LDPC base graph: 1 or 2.
    pub const fn base_graph(&self) -> u8 {
        if matches!(self.segmentation.graph(), BaseGraph::One) { 1 } else { 2 }
    }

    fn new(plan: &RateMatching, transport_block: &[u8], level: Level) -> Self {
        let segmentation = *plan.segmentation();
        let bytes: Vec<u8> = transport_block.iter().map(|byte| byte.reverse_bits()).collect();
        let mut with_crc = coded_bit::of_labels(&bytes, 8);
        attach(segmentation.transport_crc(), &mut with_crc);

        let mut code_blocks = Vec::new();
        for payload in with_crc.chunks(segmentation.payload_bits()) {
            let mut block = payload.to_vec();
            if let Some(crc) = segmentation.block_crc() {
                attach(crc, &mut block);
            }
            block.resize(segmentation.k(), CodedBit::Filler);
            code_blocks.push(block);
        }

        let encoded = whole_codewords(segmentation, transport_block, level);
        let interleaved = rate_match(plan, transport_block, level);
        let qm = plan.modulation().qm();
        let deinterleave = |f: &Vec<CodedBit>| (0..qm).flat_map(|i| f.iter().skip(i).step_by(qm)).copied().collect();
        let selected = interleaved.iter().map(deinterleave).collect();
        Self { segmentation, with_crc, code_blocks, encoded, selected, interleaved }
    }
}

fn attach(crc: Crc, bits: &mut Vec<CodedBit>) {
    let pack = |word: &[CodedBit]| word.iter().rfold(0, |packed, &bit| packed << 1 | u64::from(bit == CodedBit::One));
    let words: Vec<u64> = bits.chunks(64).map(pack).collect();
    let parity = crc.parity(&words, bits.len());
    bits.extend(coded_bit::unpack(&[parity.into()], crc.bits()));
}

/// f of each code block.
fn rate_match(plan: &RateMatching, transport_block: &[u8], level: Level) -> Vec<Vec<CodedBit>> {
    let qm = plan.modulation().qm();
    let most_symbols = plan.blocks().map(|share| share.symbols).max().unwrap_or(0);
    let mut encoder = ldpc::Encoder::new(level, most_symbols * qm);
    let mut transmission = encoder.start(plan, transport_block);
    let mut labels = vec![0; most_symbols + ldpc::Encoder::SPARE];

    let mut blocks = vec![Vec::new(); plan.segmentation().blocks()];
    for share in plan.blocks() {
        transmission.encode(share, &mut labels);
        blocks[share.index] = coded_bit::of_labels(&labels[..share.symbols], qm);
    }
    blocks
}

/// d of each code block: one turn of an unlimited buffer from RV 0, at one bit to a symbol, with the filler put back.
fn whole_codewords(segmentation: Segmentation, transport_block: &[u8], level: Level) -> Vec<Vec<CodedBit>> {
    let buffer = CircularBuffer::new(segmentation, Rv::ZERO, None).expect("an unlimited buffer is not empty");
    let filler = buffer.filler();
    let elements = segmentation.blocks() * (segmentation.n() - filler.len());
    let plan = RateMatching::new(buffer, None, Modulation::Pi2Bpsk, 1, elements).expect("each block has its share");

    let mut blocks = rate_match(&plan, transport_block, level);
    for block in &mut blocks {
        block.splice(filler.start..filler.start, filler.clone().map(|_| CodedBit::Filler));
    }
    blocks
}

fn coded_uci(layout: &PuschLayout, part: UciPart, labels: &[u8]) -> Vec<CodedBit> {
    let qm = layout.modulation.qm();
    let placeholders = Placeholders::of(layout.uci(part).bits.get(), layout.modulation);
    let mut bits = coded_bit::of_labels(labels, qm);
    for (at, bit) in bits.iter_mut().enumerate() {
        if placeholders.x >> (at % qm) & 1 == 1 {
            *bit = CodedBit::X;
        } else if placeholders.y && at % qm == 1 {
            *bit = CodedBit::Y;
        }
    }
    bits
}

fn multiplex(layout: &PuschLayout, data: &[CodedBit], uci: &[Vec<CodedBit>; 3]) -> Vec<CodedBit> {
    let bits_per_element = layout.layers * layout.modulation.qm();
    let mut data = data.chunks(bits_per_element);
    let mut uci = uci.each_ref().map(|part| part.chunks(bits_per_element));

    let mut multiplexed = Vec::new();
    for symbol in 0..SYMBOLS_PER_SLOT {
        layout.elements(symbol, |element| {
            let mut bits = match element.content {
                Content::UlSch => data.next(),
                Content::Uci(part) => uci[part as usize].next(),
            };
            if element.punctured {
                bits = uci[UciPart::HarqAck as usize].next();
            }
            multiplexed.extend(bits.expect("the layout gives each part as many elements as it has"));
        });
    }
    multiplexed
}
