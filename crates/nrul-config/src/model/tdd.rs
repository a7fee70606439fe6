//! The semi-static slot configuration (TS 38.213 11.1).

use nrul_core::{Numerology, Slot};

/// What a symbol may be used for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Direction {
    /// Downlink only.
    Downlink,
    /// Either.
    #[default]
    Flexible,
    /// Uplink only.
    Uplink,
}

/// The symbols of one slot, bit l for symbol l. Those in neither mask are flexible.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SlotFormat {
    /// The downlink symbols.
    pub downlink: u16,
    /// The uplink symbols.
    pub uplink: u16,
}

impl SlotFormat {
    /// `D`, `U` or `F` for a slot that is downlink, uplink or flexible throughout, and `S` for any other.
    pub fn letter(self) -> char {
        match (self.downlink.count_ones(), self.uplink.count_ones()) {
            (14, _) => 'D',
            (_, 14) => 'U',
            (0, 0) => 'F',
            _ => 'S',
        }
    }

    /// The direction of one symbol.
    #[inline]
    pub fn direction(self, symbol: u8) -> Direction {
        match [self.downlink, self.uplink].map(|mask| mask.unbounded_shr(symbol.into()) & 1) {
            [1, _] => Direction::Downlink,
            [_, 1] => Direction::Uplink,
            _ => Direction::Flexible,
        }
    }
}

/// `tdd-UL-DL-ConfigurationCommon`, both patterns, with `tdd-UL-DL-ConfigurationDedicated` laid over it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TddConfig {
    /// `referenceSubcarrierSpacing`.
    pub reference_scs: Numerology,
    /// One whole period at that spacing; never empty.
    pub slots: Vec<SlotFormat>,
}

impl TddConfig {
    /// The [letter](SlotFormat::letter) of each slot, such as `DDDSU`.
    pub fn letters(&self) -> String {
        self.slots.iter().map(|slot| slot.letter()).collect()
    }

    /// The period in slots of `scs`, which is no narrower than the reference.
    #[inline]
    pub fn period(&self, scs: Numerology) -> u32 {
        (self.slots.len() as u32) << self.shift(scs)
    }

    /// The format of a slot of `scs`, which is no narrower than the reference.
    #[inline]
    pub fn slot(&self, scs: Numerology, slot: Slot) -> SlotFormat {
        let shift = self.shift(scs);
        let reference = self.slots[((slot.0 >> shift) % self.slots.len() as u64) as usize];
        if shift == 0 {
            return reference;
        }
        let first = 14 * (slot.0 % (1 << shift)) as u32;
        let stretch = |mask: u16| (0..14).fold(0, |out, l| out | (mask >> ((first + l) >> shift) & 1) << l);
        SlotFormat { downlink: stretch(reference.downlink), uplink: stretch(reference.uplink) }
    }

    /// The direction of one symbol.
    #[inline]
    pub fn direction(&self, scs: Numerology, slot: Slot, symbol: u8) -> Direction {
        self.slot(scs, slot).direction(symbol)
    }

    #[inline]
    fn shift(&self, scs: Numerology) -> u32 {
        scs.mu().saturating_sub(self.reference_scs.mu())
    }
}
