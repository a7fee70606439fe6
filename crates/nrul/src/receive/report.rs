//! What the receive stage yields.

use std::fmt;

use nrul_config::UeConfig;
use nrul_core::{DciBits, Numerology, Pci, Rnti, SampleTime, Slot};
use nrul_dci::{Dci, DciError, DciFormat, RntiKind};
use nrul_phy::downlink::Mib;

/// One step of the downlink, in the order of the samples.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "a box would allocate in every slot")]
pub enum Report {
    /// The cell was found. Slot reports follow.
    Synced(CellSync),
    /// One slot. While in sync every slot is reported, those of the uplink and those in a gap included.
    Slot(SlotReport),
    /// The cell is gone, and the search has begun again.
    Lost(SyncLoss),
}

/// The SS/PBCH block that gave sync.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CellSync {
    /// The cell.
    pub pci: Pci,
    /// What its PBCH carried.
    pub mib: Mib,
    /// The block's index in its burst.
    pub ssb_index: u8,
    /// The block's subcarrier spacing.
    pub ssb_scs: Numerology,
    /// SS_REF: the frequency of the block's subcarrier 120.
    pub ssb_hz: u64,
    /// Point A, by the stream's centre.
    pub point_a_hz: u64,
    /// The first slot that will be reported.
    pub slot: Slot,
    /// When that slot begins.
    pub start: SampleTime,
    /// How far above its nominal frequency the downlink is seen.
    pub carrier_offset_hz: f64,
    /// The block's signal to noise ratio per resource element.
    pub snr_db: f32,
}

impl CellSync {
    /// Fills in what SIB1 leaves to the cell search and the MIB: the block's place, CORESET 0, search space 0 and
    /// `dmrs-TypeA-Position`. The stages that read DCIs need them.
    pub fn complete(&self, config: &mut UeConfig) {
        let cell = &mut config.cells[0];
        cell.ssb.scs = Some(self.ssb_scs);
        cell.ssb.frequency_hz = Some(self.ssb_hz);
        cell.downlink.carrier.point_a_hz = Some(self.point_a_hz);
        cell.dmrs_type_a_position = Some(self.mib.dmrs_type_a_position());
        if self.mib.has_coreset_zero() {
            let pdcch = &mut cell.downlink.bwps[0].pdcch;
            pdcch.coreset_zero = Some(self.mib.coreset_zero);
            pdcch.search_space_zero = Some(self.mib.search_space_zero);
        }
    }

    /// Whether `other` would fill in the same.
    pub(crate) fn completes_like(&self, other: &Self) -> bool {
        let filled_in = |sync: &Self| (sync.mib.in_half_frame(0), sync.ssb_scs, sync.ssb_hz);
        filled_in(self) == filled_in(other)
    }
}

/// Why sync ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SyncLoss {
    /// Several bursts in a row held no SS/PBCH block.
    #[error("the SS/PBCH block is no longer heard")]
    NoSsb,
    /// The sample times went backwards, or jumped too far to keep the timing.
    #[error("the sample stream jumped in time")]
    StreamJump,
    /// The PBCH gives another frame number or another MIB, as after a restart of the gNB.
    #[error("the cell's frame number or MIB changed")]
    CellChanged,
}

/// One slot at the downlink's subcarrier spacing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SlotReport {
    /// The slot. It counts on over the SFN wrap, and never goes back, even after sync was lost.
    pub slot: Slot,
    /// When the slot began at the antenna, to the nearest sample. It follows a drifting clock sample by sample.
    pub start: SampleTime,
    /// The end of the last sample that the report needed: the last CORESET symbol's, if the slot has one.
    pub ready: SampleTime,
    /// How far above its nominal frequency the downlink is seen.
    pub carrier_offset_hz: f64,
    /// How much faster than the cell's clock the sample clock runs.
    pub clock_drift_ppm: f32,
    /// The serving SS/PBCH block's signal to noise ratio per resource element.
    pub snr_db: f32,
    /// SS-RSRP, filtered: the power of one resource element, where a tone of amplitude 1 is 0 dB.
    pub rsrp_dbfs: f32,
    /// The index of the serving block, which is the strongest.
    pub ssb_index: u8,
    /// False if a gap in the samples hid a monitoring occasion, or if there were more DCIs than fit.
    pub complete: bool,
    /// What was wrong with a DCI that passed its CRC and was dropped. Many of them point at a wrong configuration.
    pub rejected: Option<DciError>,
    dcis: DciList,
}

/// A list that is `Copy`.
#[derive(Clone, Copy, PartialEq)]
struct DciList {
    len: usize,
    items: [ReportedDci; SlotReport::MAX_DCIS],
}

impl fmt::Debug for DciList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.items[..self.len].fmt(f)
    }
}

impl SlotReport {
    /// The most DCIs in one report.
    pub const MAX_DCIS: usize = 16;

    /// A complete slot without DCIs or measurements.
    pub const fn new(slot: Slot, start: SampleTime) -> Self {
        Self {
            slot,
            start,
            ready: start,
            carrier_offset_hz: 0.0,
            clock_drift_ppm: 0.0,
            snr_db: 0.0,
            rsrp_dbfs: 0.0,
            ssb_index: 0,
            complete: true,
            rejected: None,
            dcis: DciList { len: 0, items: [ReportedDci::NONE; _] },
        }
    }

    /// The slot's DCIs, each once, by symbol and then by CCE.
    #[inline]
    pub fn dcis(&self) -> &[ReportedDci] {
        &self.dcis.items[..self.dcis.len]
    }

    /// Appends a DCI. There must be room for it.
    pub(super) fn push(&mut self, dci: ReportedDci) {
        self.dcis.items[self.dcis.len] = dci;
        self.dcis.len += 1;
    }
}

/// A DCI that passed its CRC and whose fields are consistent.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReportedDci {
    /// The first symbol of its monitoring occasion.
    pub symbol: u8,
    /// `searchSpaceId`.
    pub search_space: u8,
    /// Its first CCE.
    pub cce: u16,
    /// Its aggregation level.
    pub al: u8,
    /// The RNTI that masked its CRC.
    pub rnti: Rnti,
    /// What that RNTI is to this UE.
    pub rnti_kind: RntiKind,
    /// The payload, padding included.
    pub bits: DciBits,
    /// The format and fields.
    pub dci: Dci,
}

impl ReportedDci {
    const NONE: Self = Self {
        symbol: 0,
        search_space: 0,
        cce: 0,
        al: 0,
        rnti: Rnti(0),
        rnti_kind: RntiKind::C,
        bits: DciBits::EMPTY,
        dci: Dci::new(DciFormat::F1_0),
    };
}
