//! The bits after each step of a PUCCH's coding.

use nrul_core::simd::Level;
use nrul_fec::uci::UciEncoder;

use super::layout::PucchLayout;
use super::payload::{self, CodedBits};
use crate::coded_bit::{self, CodedBit};
use crate::pdu::{PucchFormat, PucchPdu};
use crate::sequence::Gold;
use crate::{Carrier, PduError};

/// The bits after each step of TS 38.212 6.3.1, and after scrambling. Making them allocates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PucchSteps {
    /// a: HARQ-ACK, SR and CSI part 1; and CSI part 2 with its padding (6.3.1.1).
    pub payloads: [Vec<CodedBit>; 2],
    /// g of each, after rate matching (6.3.1.5).
    pub coded: [Vec<CodedBit>; 2],
    /// Both together (6.3.1.6).
    pub multiplexed: Vec<CodedBit>,
    /// What is modulated (TS 38.211 6.3.2.5.1 and 6.3.2.6.1).
    pub scrambled: Vec<CodedBit>,
}

impl PucchSteps {
    /// The steps of what [`PucchEncoder`](super::PucchEncoder) sends. Formats 0 and 1 code nothing, and have none.
    pub fn new(carrier: &Carrier, pdu: &PucchPdu, level: Level) -> Result<Option<Self>, PduError> {
        let layout = PucchLayout::new(carrier, pdu)?;
        if matches!(pdu.format, PucchFormat::F0 | PucchFormat::F1) {
            return Ok(None);
        }
        let mut encoder = UciEncoder::new(level);
        let mut steps = Self::default();

        for (part, len) in layout.coded_bits().into_iter().enumerate().filter(|(_, len)| len.get() > 0) {
            let mut coded: CodedBits = [0; _];
            let payload = payload::encode_part(&mut encoder, pdu, &layout, part, &mut coded)?;
            steps.payloads[part] = payload.iter().map(CodedBit::from).collect();
            steps.coded[part] = coded_bit::unpack(&coded, len.get());
        }

        let len = steps.coded.iter().map(Vec::len).sum();
        let mut bits = payload::scrambled(&mut encoder, pdu, &layout)?;
        steps.scrambled = coded_bit::unpack(&bits, len);
        // Payloads of three bits and more have no placeholders, so scrambling again undoes it.
        Gold::new(layout.c_init()).scramble(&mut bits);
        steps.multiplexed = coded_bit::unpack(&bits, len);
        Ok(Some(steps))
    }
}
