//! From the transport block and the UCI to the scrambled codeword (TS 38.212 6.2 and 6.3.2, TS 38.211 6.3.1.1).

use std::ops::Range;

use bytemuck::cast_slice;
use nrul_core::simd::Level;
use nrul_core::{Aligned, SYMBOLS_PER_SLOT};
use nrul_fec::ldpc;
use nrul_fec::uci::UciEncoder;

use super::layout::PuschLayout;
use super::multiplex::SymbolContent;
use super::uci_size::UciPart;
use crate::PduError;
use crate::pdu::PuschUci;
use crate::sequence::Gold;
use crate::shared_channel::MAX_LAYERS;
use crate::shared_channel::scrambling::{self, BATCH};

/// The bytes that [`insert`] may read and write past what it needs.
pub(super) const OVERRUN: usize = 32;

/// The codeword of one PUSCH, and the memory for making it.
#[derive(Debug)]
pub(super) struct Codeword {
    level: Level,
    ldpc: ldpc::Encoder,
    uci: UciEncoder,
    /// Labels, then points. The UL-SCH is first written at the end, and moves forward only to let UCI in.
    labels: Aligned<u8>,
    /// The labels of the three UCI parts.
    uci_labels: Aligned<u8>,
    /// Packed bits: coded UCI, then the scrambling sequence.
    bits: Aligned<u64>,
    rows: [Aligned<u8>; 2],
}

/// Where a symbol begins in each stream of labels.
#[derive(Clone, Copy, Debug)]
struct Cursor {
    codeword: usize,
    ul_sch: usize,
    uci: [usize; 3],
}

impl Cursor {
    #[inline]
    fn pass(&mut self, symbol: &SymbolContent, layers: usize) {
        self.codeword += usize::from(symbol.elements) * layers;
        self.ul_sch += symbol.rest() * layers;
        for part in UciPart::ALL {
            self.uci[part as usize] += symbol.count(part) * layers;
        }
    }
}

impl Codeword {
    pub(super) fn new(level: Level, subcarriers: usize) -> Self {
        let (row, most) = (subcarriers * MAX_LAYERS, subcarriers * MAX_LAYERS * SYMBOLS_PER_SLOT);
        Self {
            level,
            ldpc: ldpc::Encoder::new(level, 8 * most),
            uci: UciEncoder::new(level),
            labels: Aligned::new(most + ldpc::Encoder::SPARE),
            // HARQ-ACK that punctures can double what is under it.
            uci_labels: Aligned::new(2 * most + 4 * BATCH),
            bits: Aligned::new((most + 3 * BATCH) / 8),
            rows: [(); 2].map(|()| Aligned::new(row + 2 * OVERRUN)),
        }
    }

    /// Makes the points of `symbols`, and returns them from the first of those symbols on.
    pub(super) fn encode(
        &mut self,
        layout: &PuschLayout,
        uci: &PuschUci,
        transport_block: &[u8],
        symbols: Range<usize>,
    ) -> Result<&[u8], PduError> {
        let layers = layout.layers;
        let parts = &layout.uci.parts[usize::from(layout.uci.ack_punctures())..];
        let ul_sch = parts.iter().map(|part| part.elements * layers).sum();
        let mut start = Cursor { codeword: 0, ul_sch, uci: self.encode_uci(layout, uci)? };
        for symbol in layout.contents[..symbols.start].iter() {
            start.pass(symbol, layers);
        }
        let contents = &layout.contents[symbols.clone()];
        let end = start.codeword + layers * contents.iter().map(|symbol| usize::from(symbol.elements)).sum::<usize>();
        // After the last UCI, the UL-SCH is already in its place.
        let moved = &contents[..layout.uci_end.saturating_sub(symbols.start).min(contents.len())];

        if let Some(plan) = layout.rate_matching() {
            let uci = layers * moved.iter().map(|symbol| usize::from(symbol.elements) - symbol.rest()).sum::<usize>();
            let (from, until) = (start.ul_sch - ul_sch, start.ul_sch - ul_sch + (end - start.codeword - uci));
            let mut transmission = self.ldpc.start(plan, transport_block);
            for share in plan.blocks() {
                if share.start < until && share.start + share.symbols > from {
                    transmission.encode(share, &mut self.labels[ul_sch + share.start..]);
                }
            }
        }
        let mut at = start;
        for symbol in moved {
            if at.ul_sch > at.codeword {
                self.multiplex(symbol, layers, at);
            }
            puncture(symbol, layers, &self.uci_labels[at.uci[0]..], &mut self.labels[at.codeword..]);
            at.pass(symbol, layers);
        }
        self.scramble(layout, start.codeword..end);
        self.restore_placeholders(layout, moved, start.codeword);
        Ok(&self.labels[start.codeword..])
    }

    /// The labels of each part of the UCI, before they are multiplexed.
    pub(super) fn uci_labels(&mut self, layout: &PuschLayout, uci: &PuschUci) -> Result<[&[u8]; 3], PduError> {
        let starts = self.encode_uci(layout, uci)?;
        let labels = &self.uci_labels;
        Ok(UciPart::ALL.map(|part| &labels[starts[part as usize]..][..layout.uci(part).elements * layout.layers]))
    }

    /// Codes each part, and returns where its labels begin.
    #[inline(always)]
    fn encode_uci(&mut self, layout: &PuschLayout, uci: &PuschUci) -> Result<[usize; 3], PduError> {
        let (mut starts, mut next) = ([0; 3], 0);
        for (part, payload) in UciPart::ALL.into_iter().zip([&uci.harq_ack, &uci.csi1, &uci.csi2]) {
            let (size, mut joined) = (layout.uci(part), None);
            if size.elements == 0 {
                continue;
            }
            if payload.count() != size.bits {
                // CG-UCI goes ahead of the HARQ-ACK (6.3.2.1.4), and padding after it (6.3.2.1.1).
                let joined = joined.insert(uci.cg_uci);
                joined.append(payload);
                joined.resize(size.bits.get());
            }
            let (labels, modulation) = (size.elements * layout.layers, layout.modulation);
            let coded = self.uci.encode(
                joined.as_ref().unwrap_or(payload),
                labels * modulation.qm(),
                modulation,
                &mut self.bits,
            );
            coded.map_err(|error| PduError::new(part.key(), error.reason()))?;
            starts[part as usize] = next;
            next += labels.next_multiple_of(BATCH);
            scrambling::unpack(
                self.level,
                modulation,
                cast_slice(&self.bits),
                &mut self.uci_labels[starts[part as usize]..next],
            );
        }
        Ok(starts)
    }

    /// Steps 2 to 4 of 6.2.7 for one symbol, undone from the inside: each part is let into what it left for the next.
    fn multiplex(&mut self, symbol: &SymbolContent, layers: usize, at: Cursor) {
        let [ack, csi1, csi2] = at.uci.map(|start| &self.uci_labels[start..]);
        let [mut row, mut spare] = self.rows.each_mut().map(|row| &mut row[..]);
        let (labels, mut len) = (&mut self.labels[..], symbol.rest() * layers);
        let mut in_row = false;
        macro_rules! let_in {
            ($part:expr, $count:expr, $positions:expr) => {
                if $count > 0 {
                    len =
                        insert(if in_row { row } else { &labels[at.ul_sch..] }, len, $part, layers, $positions, spare);
                    std::mem::swap(&mut row, &mut spare);
                    in_row = true;
                }
            };
        }
        let_in!(csi2, symbol.csi2.len(), symbol.csi2.iter());
        let_in!(csi1, symbol.count(UciPart::Csi1), symbol.csi1_after_ack());
        let_in!(ack, symbol.ack.len(), symbol.ack.iter());
        if in_row {
            labels[at.codeword..][..len].copy_from_slice(&row[..len]);
        } else {
            labels.copy_within(at.ul_sch..at.ul_sch + len, at.codeword);
        }
    }

    fn scramble(&mut self, layout: &PuschLayout, labels: Range<usize>) {
        let (start, end, qm) =
            (labels.start / BATCH * BATCH, labels.end.next_multiple_of(BATCH), layout.modulation.qm());
        let (gold, c) = (Gold::at(layout.c_init(), start * qm), &mut self.bits[..(end - start) * qm / 64]);
        self.level.vectorize(
            #[inline(always)]
            || gold.fill(c),
        );
        scrambling::scramble(self.level, layout.modulation, cast_slice(&self.bits), &mut self.labels[start..end]);
    }

    /// Payloads of 1 and 2 bits have placeholders, which scrambling must not touch.
    fn restore_placeholders(&mut self, layout: &PuschLayout, symbols: &[SymbolContent], start: usize) {
        let (layers, modulation) = (layout.layers, layout.modulation);
        // A point of CSI part 2 that HARQ-ACK has punctured is left to the HARQ-ACK.
        for part in UciPart::ALL {
            let bits = layout.uci(part).bits.get();
            if bits == 0 || bits > 2 || bits >= modulation.qm() {
                continue;
            }
            let mut points = &mut self.labels[start..];
            for symbol in symbols {
                let mut punctured = symbol.punctured().iter().peekable();
                symbol.positions(part, |i| {
                    while punctured.next_if(|&k| k < i).is_some() {}
                    if part == UciPart::HarqAck || punctured.peek() != Some(&i) {
                        let points = points[i * layers..][..layers].iter_mut();
                        for point in points {
                            *point = scrambling::with_placeholders(*point, bits, modulation);
                        }
                    }
                });
                points = &mut points[usize::from(symbol.elements) * layers..];
            }
        }
    }
}

/// Step 5 of 6.2.7 for one symbol.
#[inline]
fn puncture(symbol: &SymbolContent, layers: usize, ack: &[u8], labels: &mut [u8]) {
    let punctured = symbol.punctured();
    if layers == 1 {
        for (i, &label) in punctured.iter().zip(ack) {
            labels[i] = label;
        }
    } else {
        let elements = punctured.iter().zip(ack.chunks_exact(layers));
        for (i, element) in elements {
            labels[i * layers..][..layers].copy_from_slice(element);
        }
    }
}

/// Writes `len` bytes of `from` with an item of `width` bytes let in at each position, and returns the new length.
#[inline(always)]
pub(super) fn insert(
    from: &[u8],
    len: usize,
    items: &[u8],
    width: usize,
    positions: impl Iterator<Item = usize>,
    out: &mut [u8],
) -> usize {
    let (mut read, mut let_in) = (0, 0);
    for position in positions {
        let until = position * width - let_in;
        while read < until {
            out[read + let_in..][..OVERRUN].copy_from_slice(&from[read..][..OVERRUN]);
            read += OVERRUN;
        }
        out[until + let_in..][..MAX_LAYERS].copy_from_slice(&items[let_in..][..MAX_LAYERS]);
        read = until;
        let_in += width;
    }
    out[read + let_in..len + let_in].copy_from_slice(&from[read..len]);
    len + let_in
}
