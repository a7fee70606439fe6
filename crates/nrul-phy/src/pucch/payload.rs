//! The UCI of formats 2 to 4 to scrambled bits (TS 38.212 6.3.1, TS 38.211 6.3.2.5.1 and 6.3.2.6.1).

use nrul_core::{UciBits, bits};
use nrul_fec::uci::UciEncoder;

use super::layout::PucchLayout;
use crate::PduError;
use crate::pdu::PucchPdu;
use crate::sequence::Gold;

/// The most coded bits: format 3 on 20 PRBs and 12 data symbols.
pub(super) type CodedBits = [u64; 20 * 24 * 12 / 64];

pub(super) fn scrambled(encoder: &mut UciEncoder, pdu: &PucchPdu, layout: &PucchLayout) -> Result<CodedBits, PduError> {
    let [first, second] = layout.coded_bits();
    let mut coded: CodedBits = [0; _];
    encode_part(encoder, pdu, layout, 0, &mut coded)?;
    if second.get() > 0 {
        let mut parts = [coded, [0; _]];
        encode_part(encoder, pdu, layout, 1, &mut parts[1])?;
        multiplex(layout, &parts, &mut coded);
    }
    Gold::new(layout.c_init()).scramble(&mut coded[..(first + second).get().div_ceil(64)]);
    Ok(coded)
}

/// Codes part 0 (HARQ-ACK, SR and CSI part 1) or part 1 (CSI part 2), and returns its payload.
#[inline(always)]
pub(super) fn encode_part(
    encoder: &mut UciEncoder,
    pdu: &PucchPdu,
    layout: &PucchLayout,
    part: usize,
    coded: &mut CodedBits,
) -> Result<UciBits, PduError> {
    let mut payload = if part == 0 { pdu.harq_ack } else { pdu.csi2 };
    if part == 0 {
        payload.append(&pdu.sr);
        payload.append(&pdu.csi1);
    } else {
        payload.resize(layout.payload_bits()[1].get());
    }

    let encoded = encoder.encode(&payload, layout.coded_bits()[part].get(), layout.modulation(), coded);
    encoded.map_err(|error| PduError::new(["harq_ack", "csi2"][part], error.reason()))?;
    Ok(payload)
}

/// TS 38.212 6.3.1.6.
fn multiplex(layout: &PucchLayout, parts: &[CodedBits; 2], out: &mut CodedBits) {
    let (counts, qm) = (layout.part1_elements(), layout.modulation().qm());
    let mut read = [0; 2];
    for symbol in (0..counts.len()).filter(|symbol| layout.data_symbols() >> symbol & 1 == 1) {
        let first = usize::from(counts[symbol]);
        for (part, elements) in [first, layout.elements_per_symbol() - first].into_iter().enumerate() {
            bits::copy(&parts[part], read[part], out, read[0] + read[1], elements * qm);
            read[part] += elements * qm;
        }
    }
}
