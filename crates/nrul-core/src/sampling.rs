//! Where symbols and slots lie in a sample stream (TS 38.211 5.3.1).

use crate::numerology::{Numerology, SYMBOLS_PER_SLOT};
use crate::time::Slot;

/// A numerology at a sample rate where every cyclic prefix is a whole number of samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleLayout {
    scs: Numerology,
    fft_size: u32,
}

impl SampleLayout {
    /// The largest transform.
    pub const MAX_FFT_SIZE: usize = 8192;

    /// The layout for a transform size, which must be a multiple of 128 up to [`Self::MAX_FFT_SIZE`].
    pub fn new(scs: Numerology, fft_size: usize) -> Option<Self> {
        (fft_size.is_multiple_of(128) && (128..=Self::MAX_FFT_SIZE).contains(&fft_size))
            .then_some(Self { scs, fft_size: fft_size as u32 })
    }

    /// The layout for a sample rate, if it gives such a size.
    pub fn at_rate(scs: Numerology, rate_hz: u32) -> Option<Self> {
        Self::new(scs, (rate_hz / scs.hz()) as usize).filter(|layout| layout.rate_hz() == rate_hz)
    }

    /// The numerology.
    #[inline]
    pub const fn scs(self) -> Numerology {
        self.scs
    }

    /// Samples in a symbol without its prefix.
    #[inline]
    pub const fn fft_size(self) -> usize {
        self.fft_size as usize
    }

    /// Samples in a second.
    #[inline]
    pub const fn rate_hz(self) -> u32 {
        self.fft_size * self.scs.hz()
    }

    /// The cyclic prefix of every symbol but the first of a half subframe.
    #[inline]
    pub const fn short_prefix(self) -> usize {
        self.fft_size() / 128 * 9
    }

    /// The cyclic prefix of one symbol.
    #[inline]
    pub const fn prefix(self, slot: Slot, symbol: usize) -> usize {
        self.symbol_start(slot, symbol + 1) - self.symbol_start(slot, symbol) - self.fft_size()
    }

    /// Samples from the start of the slot to the start of a symbol's prefix. Symbol 14 is the end of the slot.
    #[inline]
    pub const fn symbol_start(self, slot: Slot, symbol: usize) -> usize {
        self.in_subframe(slot, symbol) - self.in_subframe(slot, 0)
    }

    /// Samples from the start of the subframe to the start of a symbol's prefix.
    #[inline]
    pub const fn in_subframe(self, slot: Slot, symbol: usize) -> usize {
        let symbols = slot.in_subframe(self.scs) as usize * SYMBOLS_PER_SLOT + symbol;
        let long_prefixes = ((symbols + (7 << self.scs.mu()) - 1) / 7) >> self.scs.mu();
        symbols * (self.fft_size() + self.short_prefix()) + long_prefixes * self.prefix_extension()
    }

    /// Samples in a slot. From 60 kHz up, slots differ in length.
    #[inline]
    pub const fn slot_len(self, slot: Slot) -> usize {
        self.symbol_start(slot, SYMBOLS_PER_SLOT)
    }

    /// Samples in the longest slot.
    #[inline]
    pub const fn max_slot_len(self) -> usize {
        self.slot_len(Slot(0))
    }

    /// Samples from SFN 0 to the start of a slot.
    #[inline]
    pub const fn slot_start(self, slot: Slot) -> i64 {
        ((slot.0 >> self.scs.mu()) * (self.rate_hz() / 1000) as u64) as i64 + self.in_subframe(slot, 0) as i64
    }

    /// 16 kappa T_c, in samples.
    const fn prefix_extension(self) -> usize {
        (self.fft_size() / 128) << self.scs.mu()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_agree_with_tc() {
        for &scs in Numerology::ALL {
            let layout = SampleLayout::new(scs, 768).unwrap();
            for slot in (0..20).map(Slot) {
                for symbol in 0..=14 {
                    let samples = layout.slot_start(slot) + layout.symbol_start(slot, symbol) as i64;
                    assert_eq!(samples as f64, slot.symbol_start(scs, symbol as u8).samples(layout.rate_hz()));
                }
            }
        }
    }

    #[test]
    fn rates_without_whole_prefixes_are_refused() {
        assert_eq!(SampleLayout::at_rate(Numerology::Khz30, 23_040_000).map(SampleLayout::fft_size), Some(768));
        assert_eq!(SampleLayout::at_rate(Numerology::Khz30, 24_000_000), None);
        assert_eq!(SampleLayout::at_rate(Numerology::Khz30, 23_040_001), None);
    }
}
