//! Resources that a PDSCH is told to leave out (TS 38.214 5.1.4.1 and 5.1.4.2).

use nrul_core::{Numerology, PrbSet, Slot, SymbolMask};

/// `RateMatchPattern`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RateMatchPattern {
    /// `rateMatchPatternId`.
    pub id: u8,
    /// `subcarrierSpacing`, which only a cell's patterns have.
    pub scs: Option<Numerology>,
    /// `patternType`.
    pub resources: RateMatchResources,
}

/// `patternType`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RateMatchResources {
    /// Blocks and symbols.
    Bitmaps(RateMatchBitmaps),
    /// The CORESET with this identity, in each occasion of its search space sets.
    Coreset(u8),
}

/// `bitmaps`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RateMatchBitmaps {
    /// `resourceBlocks`: of the BWP, or common resource blocks in a cell's pattern.
    pub blocks: PrbSet,
    /// `symbolsInResourceBlock`, for each slot of a unit.
    pub symbols: [SymbolMask; 2],
    /// The slots in a unit: 1 or 2.
    pub unit_slots: u8,
    /// `periodicityAndPattern`: bit i is set if unit i has the pattern.
    pub units: u64,
    /// The units in its period; 1 without it.
    pub period_units: u8,
}

impl RateMatchBitmaps {
    /// The symbols that it takes in a slot of `scs`.
    pub fn symbols_in(&self, scs: Numerology, slot: Slot) -> SymbolMask {
        let slot = slot.0 % u64::from(4 * scs.slots_per_frame());
        let unit_slots = u64::from(self.unit_slots);
        let unit = slot / unit_slots % u64::from(self.period_units);
        if self.units >> unit & 1 == 1 { self.symbols[(slot % unit_slots) as usize] } else { SymbolMask::EMPTY }
    }
}

/// An entry of `RateMatchPatternGroup`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RateMatchId {
    /// One of the cell's patterns.
    Cell(u8),
    /// One of the BWP's.
    Bwp(u8),
}

/// `RateMatchPatternLTE-CRS`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LteCrs {
    /// `carrierFreqDL`: the LTE carrier's centre, in subcarriers of 15 kHz from point A.
    pub centre_subcarrier: u16,
    /// `carrierBandwidthDL`; 0 for a spare value.
    pub prbs: u16,
    /// `nrofCRS-Ports`.
    pub ports: u8,
    /// `v-Shift`.
    pub shift: u8,
    /// `mbsfn-SubframeConfigList`.
    pub mbsfn: Vec<MbsfnSubframes>,
}

/// `EUTRA-MBSFN-SubframeConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MbsfnSubframes {
    /// `radioframeAllocationPeriod`.
    pub period_frames: u8,
    /// `radioframeAllocationOffset`.
    pub offset_frames: u8,
    /// Bit 10 f + s is set for subframe s of the f-th frame from the offset.
    pub subframes: u64,
}

impl MbsfnSubframes {
    /// Whether a slot of 15 kHz is one of them.
    pub fn contains(&self, slot: Slot) -> bool {
        let period = 10 * u64::from(self.period_frames.max(1));
        let since_offset = (slot.0 % period + period - 10 * u64::from(self.offset_frames) % period) % period;
        self.subframes.unbounded_shr(since_offset as u32) & 1 == 1
    }
}
