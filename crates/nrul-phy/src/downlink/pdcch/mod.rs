//! PDCCH reception: from a slot's samples to the DCIs whose CRC passes (TS 38.212 7.3.2 to 7.3.4).

mod basis;
mod coreset;
mod estimator;
mod scrambling;
mod sizes;
mod symbols;

use nrul_core::simd::Level;
use nrul_core::{Aligned, BitCount, DciBits, Rnti};
use nrul_fec::crc::Crc;
use nrul_fec::polar::{DecodedBits, ListDecoder, PolarCode};

pub use coreset::CoresetReceiver;
pub use symbols::ControlSymbols;

use self::sizes::{BITS_PER_CCE, MAX_BITS};
use crate::ReceivedGrid;
use crate::pdu::SearchSpaceKind;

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

    /// Turns to the monitoring occasion of `coreset` that begins at `first_symbol`. `grid` must hold all of it.
    ///
    /// The grid's first two antennas are combined, each weighted by its own noise.
    pub fn occasion_on<'a>(
        &'a mut self,
        coreset: &'a mut CoresetReceiver,
        grid: &'a ReceivedGrid,
        first_symbol: u8,
    ) -> PdcchOccasion<'a> {
        coreset.open(grid, first_symbol);
        PdcchOccasion { decoder: self, coreset, grid, demodulated: None }
    }

    /// As [`Self::occasion_on`], on one antenna.
    pub fn occasion<'a>(
        &'a mut self,
        coreset: &'a mut CoresetReceiver,
        symbols: &'a ControlSymbols,
        first_symbol: u8,
    ) -> PdcchOccasion<'a> {
        self.occasion_on(coreset, symbols.grid(), first_symbol)
    }
}

/// One monitoring occasion of one CORESET.
pub struct PdcchOccasion<'a> {
    decoder: &'a mut BlindDecoder,
    coreset: &'a mut CoresetReceiver,
    grid: &'a ReceivedGrid,
    /// The candidate whose LLRs are at hand.
    demodulated: Option<(u8, u16, SearchSpaceKind)>,
}

impl PdcchOccasion<'_> {
    /// Goes on for the UE with another C-RNTI. The channel estimates are kept.
    pub fn set_c_rnti(&mut self, c_rnti: Rnti) {
        self.coreset.set_c_rnti(c_rnti);
        self.demodulated = None;
    }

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
        } else if self.coreset.demodulate(self.grid, al, cce, kind, LEAST_CAPACITY * code.k() as f32, llrs) {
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
