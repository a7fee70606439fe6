//! One slot's resource elements, as each antenna received them.

use nrul_core::{Aligned, Cf32, SYMBOLS_PER_SLOT, Slot, SymbolMask};

use crate::Carrier;

/// Resource elements by antenna, symbol and subcarrier. A tone of amplitude 1 is an element of magnitude 1.
///
/// A [`SlotDemodulator`](crate::downlink::SlotDemodulator) fills it. It is one block of memory: moving it to another
/// thread copies nothing, and [`Self::copy_from`] allocates nothing.
#[derive(Debug)]
pub struct ReceivedGrid {
    carrier: Carrier,
    antennas: usize,
    elements: Aligned<Cf32>,
    slot: Slot,
    loaded: SymbolMask,
    delay_spread: f64,
}

impl ReceivedGrid {
    /// The most antennas.
    pub const MAX_ANTENNAS: usize = 4;

    /// A grid with no symbol loaded.
    ///
    /// # Panics
    /// If `antennas` is not 1 to [`Self::MAX_ANTENNAS`].
    pub fn new(carrier: &Carrier, antennas: usize) -> Self {
        assert!((1..=Self::MAX_ANTENNAS).contains(&antennas), "a receiver has 1 to 4 antennas");
        Self {
            carrier: *carrier,
            antennas,
            elements: Aligned::new(antennas * SYMBOLS_PER_SLOT * carrier.subcarriers()),
            slot: Slot(0),
            loaded: SymbolMask::EMPTY,
            delay_spread: 0.0,
        }
    }

    /// A grid of no antenna, which takes no memory.
    pub fn empty(carrier: &Carrier) -> Self {
        let elements = Aligned::new(0);
        Self { carrier: *carrier, antennas: 0, elements, slot: Slot(0), loaded: SymbolMask::EMPTY, delay_spread: 0.0 }
    }

    /// The carrier.
    #[inline]
    pub const fn carrier(&self) -> &Carrier {
        &self.carrier
    }

    /// How many antennas it has.
    #[inline]
    pub const fn antennas(&self) -> usize {
        self.antennas
    }

    /// The slot that it holds.
    #[inline]
    pub const fn slot(&self) -> Slot {
        self.slot
    }

    /// The symbols that it holds, on every antenna. The others have stale values.
    #[inline]
    pub const fn loaded(&self) -> SymbolMask {
        self.loaded
    }

    /// The channel's RMS delay spread in seconds, as tracked when the slot began.
    #[inline]
    pub const fn delay_spread(&self) -> f64 {
        self.delay_spread
    }

    /// One symbol, lowest frequency first.
    #[inline(always)]
    pub fn symbol(&self, antenna: usize, symbol: usize) -> &[Cf32] {
        &self.elements[self.start_of(antenna, symbol)..][..self.carrier.subcarriers()]
    }

    /// Takes the slot and the loaded symbols of `other`.
    ///
    /// # Panics
    /// If the two differ in their PRBs or antennas.
    pub fn copy_from(&mut self, other: &Self) {
        assert_eq!((self.carrier.prbs(), self.antennas), (other.carrier.prbs(), other.antennas));
        self.carrier = other.carrier;
        self.start_slot(other.slot, other.delay_spread);
        for symbol in other.loaded.iter() {
            for antenna in 0..self.antennas {
                self.symbol_mut(antenna, symbol).copy_from_slice(other.symbol(antenna, symbol));
            }
        }
        self.loaded = other.loaded;
    }

    pub(crate) fn start_slot(&mut self, slot: Slot, delay_spread: f64) {
        self.slot = slot;
        self.delay_spread = delay_spread;
        self.loaded = SymbolMask::EMPTY;
    }

    #[inline(always)]
    pub(crate) fn symbol_mut(&mut self, antenna: usize, symbol: usize) -> &mut [Cf32] {
        let start = self.start_of(antenna, symbol);
        &mut self.elements[start..][..self.carrier.subcarriers()]
    }

    pub(crate) fn mark_loaded(&mut self, symbol: usize) {
        self.loaded |= SymbolMask::from_bits(1 << symbol);
    }

    #[inline(always)]
    fn start_of(&self, antenna: usize, symbol: usize) -> usize {
        (antenna * SYMBOLS_PER_SLOT + symbol) * self.carrier.subcarriers()
    }
}
