//! PDCCH reception: from a slot's samples to the DCIs whose CRC passes (TS 38.212 7.3.2 to 7.3.4).

mod coreset;
mod estimator;
mod symbols;

use nrul_core::simd::Level;
use nrul_core::{Aligned, BitCount, DciBits, Rnti};
use nrul_fec::crc::Crc;
use nrul_fec::polar::{DecodedBits, ListDecoder, PolarCode};

pub use coreset::CoresetReceiver;
pub use symbols::ControlSymbols;

use crate::pdu::SearchSpaceKind;

const BITS_PER_CCE: usize = 108;
const MAX_BITS: usize = 16 * BITS_PER_CCE;
/// A candidate is decoded if its DM-RS promise a capacity of this share of its bits. Those that promise less fail.
const LEAST_CAPACITY: f32 = 0.6;

/// The polar codes of one DCI size, at each aggregation level that can hold it.
#[derive(Clone, Copy, Debug)]
pub struct DciCodes {
    size: usize,
    codes: [Option<PolarCode>; 5],
}

impl DciCodes {
    /// The codes of a payload of `size` bits, from 12 to 140.
    pub fn new(size: BitCount) -> Self {
        let code = |al: usize| PolarCode::downlink(size.get() + Crc::Crc24C.bits(), al * BITS_PER_CCE).ok();
        Self { size: size.get(), codes: [1, 2, 4, 8, 16].map(code) }
    }

    /// The RNTI that masks the CRC, if the CRC is otherwise right.
    fn rnti(&self, bits: &DecodedBits) -> Option<Rnti> {
        let ones = Crc::Crc24C.parity(&[u64::MAX], 24);
        let parity = Crc::Crc24C.resume(ones, bits.words(), self.size).reverse_bits() >> 8;
        u16::try_from(parity ^ bits.field(self.size, 24) as u32).ok().map(Rnti)
    }
}

/// A DCI whose CRC passed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detection {
    /// The payload.
    pub bits: DciBits,
    /// The RNTI.
    pub rnti: Rnti,
    /// How well the candidate fits it. One PDCCH can pass at several aggregation levels, and fits its own best.
    pub fit: f32,
}

/// Decodes PDCCH candidates.
pub struct BlindDecoder {
    decoder: ListDecoder,
    llrs: Aligned<f32>,
}

impl BlindDecoder {
    /// A decoder that uses the vectors of `level`.
    pub fn new(level: Level) -> Self {
        Self { decoder: ListDecoder::new(level), llrs: Aligned::new(MAX_BITS) }
    }

    /// Turns to the monitoring occasion of `coreset` that begins at `first_symbol`. `symbols` must hold all of it.
    pub fn occasion<'a>(
        &'a mut self,
        coreset: &'a mut CoresetReceiver,
        symbols: &'a ControlSymbols,
        first_symbol: u8,
    ) -> Occasion<'a> {
        coreset.open(symbols, first_symbol);
        Occasion { decoder: self, coreset, symbols, demodulated: None }
    }
}

/// One monitoring occasion of one CORESET.
pub struct Occasion<'a> {
    decoder: &'a mut BlindDecoder,
    coreset: &'a mut CoresetReceiver,
    symbols: &'a ControlSymbols,
    /// The candidate whose LLRs are at hand.
    demodulated: Option<(u8, u16, SearchSpaceKind)>,
}

impl Occasion<'_> {
    /// One blind decode: `al` CCEs from `cce`, a multiple of it, as a DCI of one size for any RNTI that is `wanted`.
    ///
    /// Sizes tried one after another on the same candidate share its demodulation.
    pub fn decode(
        &mut self,
        al: u8,
        cce: u16,
        kind: SearchSpaceKind,
        size: &DciCodes,
        wanted: impl Fn(Rnti) -> bool,
    ) -> Option<Detection> {
        let code = size.codes.get(al.checked_ilog2()? as usize)?.as_ref()?;
        let BlindDecoder { decoder, llrs } = self.decoder;
        let accept = |bits: &DecodedBits| size.rnti(bits).is_some_and(&wanted);
        let decoded = if self.demodulated == Some((al, cce, kind)) {
            decoder.retry_calibrated(code, llrs, accept)?
        } else if self.coreset.demodulate(self.symbols, al, cce, kind, LEAST_CAPACITY * code.k() as f32, llrs) {
            self.demodulated = Some((al, cce, kind));
            decoder.decode_calibrated(code, llrs, accept)?
        } else {
            return None;
        };
        let bits = DciBits::from_words(decoded.bits.words(), size.size);
        let energy = super::dsp::energy(bytemuck::cast_slice(&llrs[..code.e()]));
        let cosine = decoded.correlation / (energy * code.e() as f32).sqrt();
        // Half of a PDCCH is as well aligned as the whole, so length counts too, but less than an empty half costs.
        Some(Detection { bits, rnti: size.rnti(&decoded.bits)?, fit: cosine * f32::from(al).sqrt().sqrt() })
    }
}
