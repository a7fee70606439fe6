//! One thing that is owed HARQ-ACK, and its bits (TS 38.213 9.1 and 9.1.1).

use nrul_core::{CellIndex, HarqId, Slot, SymbolRange};
use nrul_dci::DaiValue;

use crate::event::Ack;
use crate::serving::Bwps;
use crate::time::{Pdcch, Tick};
use crate::timeline::Decoding;
use crate::why::{BitRun, BitSource};

/// Tells apart the copies of a [`Feedback`] that several lists hold. It rises with time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FeedbackId(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A PDSCH that a DCI schedules.
    Pdsch,
    /// An SPS PDSCH, the first one included.
    Sps,
    /// An SPS release.
    Release,
    /// A one-shot request without PDSCH.
    Trigger,
}

/// The fields of a DCI that only enhanced Type-2 has (9.1.3.3).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct GroupFields {
    /// g.
    pub group: u8,
    /// h(g).
    pub nfi: bool,
    /// q = 1.
    pub both: bool,
    pub other_nfi: Option<bool>,
    /// The other group's total DAI for each sub-codebook.
    pub other_total: [Option<DaiValue>; 2],
}

/// What of a DCI picks the PUCCH resource (9.2.3).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ResourceIndicator {
    pub pri: u8,
    pub cce: u16,
    /// N_CCE of the CORESET.
    pub cces: u16,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Feedback {
    pub id: FeedbackId,
    pub kind: Kind,
    /// Its DCI; for SPS, the activation.
    pub pdcch: Pdcch,
    /// False for an SPS PDSCH after the first.
    pub has_pdcch: bool,
    /// The scheduled cell.
    pub cell: CellIndex,
    pub harq: HarqId,
    /// The last slot of the PDSCH, or else that of the PDCCH, on the scheduled cell.
    pub slot: Slot,
    /// The slots that the PDSCH takes.
    pub repetitions: u8,
    /// The PDSCH's symbols; for a release, those of the SPS PDSCH.
    pub symbols: SymbolRange,
    /// The end of the PDSCH, or else of the PDCCH.
    pub end: Tick,
    pub decoding: Decoding,
    /// The slot of its HARQ-ACK; none while it waits on an inapplicable K1.
    pub due: Option<Slot>,
    pub ack: Ack,
    /// The enabled transport blocks.
    pub blocks: u8,
    pub ndi: [bool; 2],
    /// The cell's `maxCodeBlockGroupsPerTransportBlock` for a CBG-based PDSCH, and else 0.
    pub cbgs: u8,
    pub counter: DaiValue,
    /// T_D.
    pub counter_period: u8,
    pub total: Option<DaiValue>,
    pub group: Option<GroupFields>,
    pub indicator: ResourceIndicator,
    pub sps_config: u8,
    /// Whether its DCI is a 1_0 or a 4_1.
    pub fallback: bool,
    pub multicast: bool,
    pub one_shot: bool,
    /// Whether it waited, and a later DCI gave it a slot.
    pub collected: bool,
    /// Whether `harq-process-reuse=when-sent` skipped the PDSCH.
    pub skipped: bool,
}

/// The place that a codebook gives to one PDSCH.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// One bit: the AND of its blocks.
    Single,
    /// A bit for each of two blocks; a lone block is followed by NACK.
    Pair,
    /// This many bits: each block's groups, then NACK.
    Groups { per_block: u8, width: u8 },
}

impl Layout {
    pub const fn for_blocks(two_codewords: bool, bundling: bool) -> Self {
        if two_codewords && !bundling { Self::Pair } else { Self::Single }
    }

    #[inline]
    pub const fn width(self) -> usize {
        match self {
            Self::Single => 1,
            Self::Pair => 2,
            Self::Groups { width, .. } => width as usize,
        }
    }
}

impl Feedback {
    /// An acknowledged one-block PDSCH on the PCell, with counter DAI 1.
    #[inline]
    pub fn new(id: FeedbackId, pdcch: Pdcch) -> Self {
        Self {
            id,
            kind: Kind::Pdsch,
            pdcch,
            has_pdcch: true,
            cell: CellIndex::ZERO,
            harq: HarqId::ZERO,
            slot: Slot(0),
            repetitions: 1,
            symbols: SymbolRange::SLOT,
            end: pdcch.end(),
            decoding: Decoding { scs: pdcch.scs, ..Decoding::default() },
            due: None,
            ack: Ack::ALL,
            blocks: 1,
            ndi: [false; 2],
            cbgs: 0,
            counter: DaiValue::of_count(1),
            counter_period: 4,
            total: None,
            group: None,
            indicator: ResourceIndicator::default(),
            sps_config: 0,
            fallback: false,
            multicast: false,
            one_shot: false,
            collected: false,
            skipped: false,
        }
    }

    #[inline]
    pub const fn is_pdsch(&self) -> bool {
        matches!(self.kind, Kind::Pdsch | Kind::Sps)
    }

    /// Whether it is a PDSCH of this SPS configuration.
    pub fn is_sps(&self, config: u8) -> bool {
        self.kind == Kind::Sps && self.sps_config == config
    }

    /// Whether it is a PDSCH that takes `slot` of `cell`.
    pub fn is_received_in(&self, cell: CellIndex, slot: Slot) -> bool {
        self.is_pdsch() && self.cell == cell && (0..self.repetitions.into()).contains(&(self.slot - slot))
    }

    /// Whether a BWP change makes the Type-2 procedure pass over its DCI, for HARQ-ACK at `now` (9.1.3.1).
    #[inline]
    pub fn is_passed_over(&self, bwps: &Bwps, now: Tick) -> bool {
        if !bwps.have_changed() || self.kind == Kind::Sps {
            return false;
        }

        let [downlink, uplink] = bwps.ending_assignments(self.cell, now);
        let precedes_change = [downlink, uplink].into_iter().flatten().any(|change| self.pdcch.start < change.at);
        let trigger = downlink.and_then(|change| change.pdcch);
        precedes_change && trigger.is_none_or(|trigger| trigger.start != self.pdcch.start)
    }

    /// Codebook order: DCIs by occasion, cell and PDSCH (9.1.3.1), then SPS by cell, configuration and slot (9.1.2).
    #[inline]
    pub fn order(&self) -> (bool, Tick, CellIndex, u8, Tick) {
        let sps = self.kind == Kind::Sps;
        let (occasion, config) = if sps { (Tick::default(), self.sps_config) } else { (self.pdcch.start, 0) };
        (sps, occasion, self.cell, config, self.end)
    }

    /// Its bits in `layout`, the first lowest.
    #[inline(always)]
    pub fn bits(&self, layout: Layout) -> u32 {
        match layout {
            Layout::Single => u32::from(self.ack.0[0].is_ack() & (self.blocks < 2 || self.ack.0[1].is_ack())),
            Layout::Pair => self.block_bits(0, 1) | self.block_bits(1, 1) << 1,
            Layout::Groups { per_block, .. } => {
                self.block_bits(0, per_block) | self.block_bits(1, per_block) << per_block
            }
        }
    }

    /// The bits of one block in `width` places. The one bit of a block without groups is repeated (9.1.2.1, 9.1.4).
    #[inline]
    pub fn block_bits(&self, block: u8, width: u8) -> u32 {
        match self.ack.0[usize::from(block)] {
            _ if block >= self.blocks => 0,
            ack if self.cbgs > 0 && width > 1 => ack.group_bits(width),
            ack => u32::from(ack.is_ack()) * ((1 << width) - 1),
        }
    }

    /// What it adds to n_HARQ-ACK: the blocks or groups received.
    #[inline]
    pub fn received(&self, layout: Layout) -> u8 {
        match layout {
            Layout::Single => 1,
            Layout::Groups { .. } if self.cbgs > 0 => {
                let groups = self.ack.0.iter().map(|ack| ack.groups().unwrap_or(self.cbgs).min(self.cbgs));
                groups.take(self.blocks.into()).sum()
            }
            Layout::Pair | Layout::Groups { .. } => self.blocks,
        }
    }

    /// The run of `len` bits that stands for its outcome.
    #[inline]
    pub fn run(&self, len: usize) -> BitRun {
        let (source, slot, symbol) = match self.kind {
            Kind::Sps => (BitSource::Sps, self.slot, self.symbols.start),
            Kind::Release => (BitSource::Release, self.pdcch.slot(), self.pdcch.symbol()),
            Kind::Pdsch | Kind::Trigger => (BitSource::Pdsch, self.pdcch.slot(), self.pdcch.symbol()),
        };
        BitRun { len: len as u16, source, slot, symbol, cell: self.cell, harq: self.harq }
    }
}

/// Adds to a list that is in codebook order. False if it is full.
#[inline(always)]
pub(crate) fn insert_in_order(list: &mut Vec<Feedback>, feedback: &Feedback) -> bool {
    if list.len() == list.capacity() {
        return false;
    }

    // DCIs mostly come in order.
    let follows = |last: &Feedback| {
        last.kind != Kind::Sps && (last.pdcch.start, last.cell) < (feedback.pdcch.start, feedback.cell)
    };
    if list.last().is_none_or(follows) {
        list.push(*feedback);
    } else {
        search_and_insert(list, feedback);
    }
    true
}

#[inline(never)]
fn search_and_insert(list: &mut Vec<Feedback>, feedback: &Feedback) {
    let order = feedback.order();
    list.insert(list.partition_point(|other| other.order() <= order), *feedback);
}
