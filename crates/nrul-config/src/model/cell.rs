//! A serving cell: `ServingCellConfigCommon` and `ServingCellConfig` joined.

use nrul_core::{CellIndex, Numerology, Pci, Slot, SymbolRange, Tc};

use super::{CsiConfig, Direction, DownlinkBwp, LteCrs, RateMatchPattern, SlotFormatIndicator, TddConfig, UplinkBwp};

/// One serving cell.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// `ServCellIndex`.
    pub index: CellIndex,
    /// `physCellId`.
    pub pci: Pci,
    /// The first band listed.
    pub band: Option<u16>,
    /// Whether the spectrum is paired (FDD).
    pub paired: bool,
    /// Whether the cell lies in frequency range 2.
    pub fr2: bool,
    /// Whether it uses shared spectrum channel access (NR-U).
    pub shared_spectrum: bool,
    /// The TDD pattern. Without one every symbol is flexible.
    pub tdd: Option<TddConfig>,
    /// The SS/PBCH blocks.
    pub ssb: SsbConfig,
    /// `dmrs-TypeA-Position`, 2 or 3. SIB1 leaves it to the MIB.
    pub dmrs_type_a_position: Option<u8>,
    /// N_TA,offset.
    pub timing_advance_offset: Tc,
    /// `tag-Id`; 0 for the primary cell.
    pub tag_id: u8,
    /// `sCellState` is `activated`: the SCell is active once it is added.
    pub scell_activated: bool,
    /// `sCellDeactivationTimer`; without it an SCell stays active.
    pub scell_deactivation_timer_ms: Option<u16>,
    /// The downlink.
    pub downlink: Downlink,
    /// The uplink. The PCell always has one.
    pub uplink: Option<Uplink>,
    /// Which cell's PDCCH schedules it.
    pub scheduling: Scheduling,
    /// `csi-MeasConfig`.
    pub csi: CsiConfig,
    /// `slotFormatIndicator`, if its PDCCH carries DCI 2_0.
    pub slot_format_indicator: Option<SlotFormatIndicator>,
}

impl Cell {
    /// The first active downlink BWP.
    #[inline]
    pub fn dl_bwp(&self) -> &DownlinkBwp {
        self.downlink.bwp(self.downlink.first_active_bwp).unwrap_or(&self.downlink.bwps[0])
    }

    /// The first active uplink BWP, if the cell has an uplink.
    #[inline]
    pub fn ul_bwp(&self) -> Option<&UplinkBwp> {
        self.uplink.as_ref().and_then(|uplink| uplink.bwp(uplink.first_active_bwp))
    }

    /// The direction that the TDD pattern gives a symbol.
    #[inline]
    pub fn direction(&self, scs: Numerology, slot: Slot, symbol: u8) -> Direction {
        self.tdd.as_ref().map_or(Direction::Flexible, |tdd| tdd.direction(scs, slot, symbol))
    }

    /// Whether none of the symbols is a downlink symbol.
    #[inline]
    pub fn allows_uplink(&self, scs: Numerology, slot: Slot, symbols: SymbolRange) -> bool {
        self.tdd.as_ref().is_none_or(|tdd| tdd.slot(scs, slot).downlink & symbols.mask() == 0)
    }

    /// Whether none of the symbols is an uplink symbol.
    #[inline]
    pub fn allows_downlink(&self, scs: Numerology, slot: Slot, symbols: SymbolRange) -> bool {
        self.tdd.as_ref().is_none_or(|tdd| tdd.slot(scs, slot).uplink & symbols.mask() == 0)
    }
}

/// `SCS-SpecificCarrier`, with its point A.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CarrierConfig {
    /// `subcarrierSpacing`.
    pub scs: Numerology,
    /// `offsetToCarrier`: the first common resource block.
    pub offset_to_carrier: u16,
    /// `carrierBandwidth`.
    pub prbs: u16,
    /// Point A. SIB1 does not give it for the downlink of a paired band.
    pub point_a_hz: Option<u64>,
}

impl CarrierConfig {
    /// The width of its resource blocks.
    pub fn width_hz(&self) -> u64 {
        12 * u64::from(self.prbs) * u64::from(self.scs.hz())
    }

    /// The centre: the frequency of subcarrier 6 x `prbs` of the carrier.
    pub fn centre_hz(&self) -> Option<u64> {
        let subcarriers = 12 * u64::from(self.offset_to_carrier) + 6 * u64::from(self.prbs);
        Some(self.point_a_hz? + subcarriers * u64::from(self.scs.hz()))
    }
}

/// A cell's SS/PBCH blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SsbConfig {
    /// `ssbSubcarrierSpacing`; SIB1 does not give it.
    pub scs: Option<Numerology>,
    /// `absoluteFrequencySSB`, the block's subcarrier 120; SIB1 does not give it.
    pub frequency_hz: Option<u64>,
    /// `offsetToPointA` of SIB1, in blocks of 15 kHz (FR1) or 60 kHz (FR2).
    pub offset_to_point_a: Option<u16>,
    /// `ssb-PositionsInBurst`: bit i is set if block i is sent.
    pub positions: u64,
    /// `ssb-periodicityServingCell`.
    pub period_ms: u16,
    /// `ss-PBCH-BlockPower`.
    pub power_dbm: i8,
}

/// `CrossCarrierSchedulingConfig`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheduling {
    /// By its own PDCCH.
    Own {
        /// `cif-Presence`.
        cif_present: bool,
    },
    /// By another cell's.
    Other {
        /// `schedulingCellId`.
        cell: CellIndex,
        /// `cif-InSchedulingCell`.
        cif: u8,
    },
}

impl Default for Scheduling {
    fn default() -> Self {
        Self::Own { cif_present: false }
    }
}

/// A cell's downlink, with `PDSCH-ServingCellConfig`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Downlink {
    /// The carrier at the first active BWP's spacing.
    pub carrier: CarrierConfig,
    /// The BWPs by ascending identity. The first is the initial BWP.
    pub bwps: Vec<DownlinkBwp>,
    /// `firstActiveDownlinkBWP-Id`.
    pub first_active_bwp: u8,
    /// `defaultDownlinkBWP-Id`; the initial BWP without it.
    pub default_bwp: u8,
    /// `bwp-InactivityTimer`.
    pub bwp_inactivity_timer_ms: Option<u16>,
    /// `nrofHARQ-ProcessesForPDSCH`; 8 without it.
    pub harq_processes: u8,
    /// `maxCodeBlockGroupsPerTransportBlock`.
    pub max_cbgs: Option<u8>,
    /// `codeBlockGroupFlushIndicator`.
    pub cbg_flush_indicator: bool,
    /// `processingType2Enabled`.
    pub processing_type2: bool,
    /// `fdmed-ReceptionMulticast`.
    pub fdmed_multicast: bool,
    /// `carrierIndicatorSizeDCI-1-2`; 0 without it.
    pub cif_bits_1_2: u8,
    /// `xOverhead`: 0, 6, 12 or 18.
    pub x_overhead: u8,
    /// `maxMIMO-Layers`.
    pub max_mimo_layers: Option<u8>,
    /// The cell's `rateMatchPatternToAddModList`, common and dedicated.
    pub rate_match_patterns: Vec<RateMatchPattern>,
    /// The LTE carriers whose CRS a PDSCH leaves out.
    pub lte_crs: Vec<LteCrs>,
}

impl Downlink {
    /// The BWP with this identity.
    #[inline]
    pub fn bwp(&self, id: u8) -> Option<&DownlinkBwp> {
        self.bwps.iter().find(|bwp| bwp.id == id)
    }
}

/// A cell's uplink, with `PUSCH-ServingCellConfig`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Uplink {
    /// The carrier at the first active BWP's spacing.
    pub carrier: CarrierConfig,
    /// The BWPs by ascending identity. The first is the initial BWP.
    pub bwps: Vec<UplinkBwp>,
    /// `firstActiveUplinkBWP-Id`.
    pub first_active_bwp: u8,
    /// `p-Max`.
    pub p_max_dbm: Option<i8>,
    /// `nrofHARQ-ProcessesForPUSCH`; 16 without it.
    pub harq_processes: u8,
    /// `maxCodeBlockGroupsPerTransportBlock`.
    pub max_cbgs: Option<u8>,
    /// `rateMatching` is `limitedBufferRM`.
    pub limited_buffer: bool,
    /// `xOverhead`: 0, 6, 12 or 18.
    pub x_overhead: u8,
    /// `maxMIMO-Layers`.
    pub max_mimo_layers: Option<u8>,
    /// `maxMIMO-LayersDCI-0-2`.
    pub max_mimo_layers_0_2: Option<u8>,
    /// `processingType2Enabled`.
    pub processing_type2: bool,
    /// `carrierIndicatorSizeDCI-0-2`; 0 without it.
    pub cif_bits_0_2: u8,
    /// `frequencyShift7p5khz`. The frequencies of `carrier` are without it.
    pub shift_7p5khz: bool,
}

impl Uplink {
    /// The BWP with this identity.
    #[inline]
    pub fn bwp(&self, id: u8) -> Option<&UplinkBwp> {
        self.bwps.iter().find(|bwp| bwp.id == id)
    }
}
