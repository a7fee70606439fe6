//! One input of any kind, and its slot.

use nrul_config::UeConfig;
use nrul_core::{BitArray, BwpId, CellIndex, Numerology, Rnti, Slot, UciBits};
use nrul_dci::RarGrant;

use super::ack::{Ack, PdschResult};
use super::dci::DetectedDci;
use super::mac::{BwpSwitch, TimingAdvance};

/// One input.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A DCI was detected.
    Dci(DetectedDci),
    /// The outcome of an SPS PDSCH after the first. An occasion without one is NACK.
    Sps {
        /// The downlink slot of the PDSCH; with aggregation, any of its slots.
        slot: Slot,
        /// The cell.
        cell: CellIndex,
        /// `sps-ConfigIndex`; 0 for `sps-Config`.
        config: u8,
        /// The outcome.
        ack: Ack,
    },
    /// A scheduling request is positive.
    Sr {
        /// The PCell uplink slot of its occasion.
        slot: Slot,
        /// `schedulingRequestResourceId`.
        id: u8,
    },
    /// A CSI report has these bits from now on, on every cell that has a report of this identity.
    Csi {
        /// The first PCell uplink slot that uses them.
        slot: Slot,
        /// `reportConfigId`.
        report: u8,
        /// Part 1.
        part1: UciBits,
        /// Part 2.
        part2: UciBits,
    },
    /// A random access response granted Msg3.
    Rar {
        /// The PCell downlink slot in which its PDSCH ended.
        slot: Slot,
        /// Its uplink grant.
        grant: RarGrant,
    },
    /// Nothing goes, or went, on air on a cell.
    LbtFailure {
        /// That cell's uplink slot.
        slot: Slot,
        /// The cell.
        cell: CellIndex,
    },
    /// The outcome of a PDSCH whose DCI has been given. It counts until the slot that reports it is decided.
    Pdsch(PdschResult),
    /// The UE has another C-RNTI, and no TC-RNTI any more.
    CRnti {
        /// The PCell downlink slot from whose start it holds, in both directions.
        slot: Slot,
        /// The C-RNTI. With [`Rnti::NONE`] the UE has none, and sends no PUCCH (TS 38.321 5.3.2.2).
        rnti: Rnti,
    },
    /// The UE has a TC-RNTI, or none. Give that of a random access response after its grant.
    TemporaryRnti {
        /// The PCell downlink slot from whose start it holds, in both directions.
        slot: Slot,
        /// The TC-RNTI.
        rnti: Option<Rnti>,
    },
    /// A cell changes its active BWPs without a DCI.
    BwpSwitch {
        /// That cell's downlink slot from whose start the new BWPs are active.
        slot: Slot,
        /// The cell.
        cell: CellIndex,
        /// Why, and so to which.
        switch: BwpSwitch,
    },
    /// An SCell is activated or deactivated (TS 38.321 5.9). How it starts is the rule `scell-state`.
    ScellActivation {
        /// The PCell downlink slot from whose start this holds.
        slot: Slot,
        /// The SCell.
        cell: CellIndex,
        /// Whether it is activated.
        active: bool,
    },
    /// The MAC is reset (TS 38.321 5.12): nothing that was asked for before is sent any more.
    MacReset {
        /// The first PCell uplink slot after the reset.
        slot: Slot,
    },
    /// The timing advance changes in a slot of the host's choice.
    TimingAdvance {
        /// The first PCell uplink slot that it moves.
        slot: Slot,
        /// The change.
        command: TimingAdvance,
    },
    /// A timing advance command was received. It applies when TS 38.213 4.2 says: some slots later, or with the Msg3
    /// that the same slot granted.
    TimingAdvanceCommand {
        /// The PCell downlink slot in which its PDSCH ended.
        slot: Slot,
        /// The change.
        command: TimingAdvance,
    },
    /// As [`Self::Csi`], for the report of one cell's `CSI-MeasConfig`.
    CellCsi {
        /// The first PCell uplink slot that uses them.
        slot: Slot,
        /// That cell.
        cell: CellIndex,
        /// `reportConfigId`.
        report: u8,
        /// Part 1.
        part1: UciBits,
        /// Part 2.
        part2: UciBits,
    },
    /// The resources of SR, of CSI on PUCCH and of SRS are released until the next reconfiguration (TS 38.331 5.3.12).
    PucchRelease {
        /// The first PCell uplink slot without them.
        slot: Slot,
    },
    /// `timeAlignmentTimer` has expired (TS 38.321 5.2). That is a [`Self::PucchRelease`], and nothing but preambles is
    /// sent until a random access response or a timing advance command comes.
    TimeAlignmentExpiry {
        /// The first PCell uplink slot after it.
        slot: Slot,
    },
    /// A semi-persistent CSI report on PUCCH is activated or deactivated (TS 38.321 5.18.6).
    ///
    /// This control element and the next two hold from the first slot that is more than 3 ms after that of their
    /// HARQ-ACK (TS 38.214 5.2.1.5 and 6.2.1).
    SemiPersistentCsi {
        /// The PCell uplink slot from whose start this holds.
        slot: Slot,
        /// The cell whose `CSI-MeasConfig` has the report.
        cell: CellIndex,
        /// `reportConfigId`.
        report: u8,
        /// Whether it is activated.
        active: bool,
    },
    /// A semi-persistent SRS resource set is activated or deactivated (TS 38.321 5.18.7).
    SemiPersistentSrs {
        /// The PCell uplink slot from whose start this holds.
        slot: Slot,
        /// The cell.
        cell: CellIndex,
        /// The uplink BWP.
        bwp: BwpId,
        /// `srs-ResourceSetId`.
        set: u8,
        /// Whether it is activated.
        active: bool,
    },
    /// Some aperiodic CSI trigger states are mapped to the codepoints of the CSI request (TS 38.321 5.18.3).
    TriggerStateSubselection {
        /// The PCell uplink slot from whose start DCIs are read so.
        slot: Slot,
        /// The cell whose `CSI-MeasConfig` has the states.
        cell: CellIndex,
        /// The downlink BWP.
        bwp: BwpId,
        /// Bit i is T_i: whether state i of the list is selected.
        states: BitArray<2>,
    },
    /// As [`Self::TimingAdvance`], which is for the primary one, for any timing advance group.
    TagTimingAdvance {
        /// The first PCell uplink slot that it moves.
        slot: Slot,
        /// `tag-Id`.
        tag: u8,
        /// The change.
        command: TimingAdvance,
    },
    /// As [`Self::TimingAdvanceCommand`], for any timing advance group.
    TagTimingAdvanceCommand {
        /// The PCell downlink slot in which its PDSCH ended.
        slot: Slot,
        /// `tag-Id`.
        tag: u8,
        /// The change.
        command: TimingAdvance,
    },
}

impl Event {
    /// The numerology in which its slot counts; none if the UE has no such cell or link.
    pub fn numerology(&self, config: &UeConfig) -> Option<Numerology> {
        let downlink = |cell| Some(config.cell(cell)?.dl_bwp().scs);
        let uplink = |cell| Some(config.cell(cell)?.ul_bwp()?.scs);
        let pcell = config.pcell().index;
        match *self {
            Self::Dci(DetectedDci { cell, .. })
            | Self::Pdsch(PdschResult { cell, .. })
            | Self::Sps { cell, .. }
            | Self::BwpSwitch { cell, .. } => downlink(cell),
            Self::Rar { .. }
            | Self::CRnti { .. }
            | Self::TemporaryRnti { .. }
            | Self::ScellActivation { .. }
            | Self::TagTimingAdvanceCommand { .. }
            | Self::TimingAdvanceCommand { .. } => downlink(pcell),
            Self::LbtFailure { cell, .. } => uplink(cell),
            Self::Sr { .. }
            | Self::Csi { .. }
            | Self::CellCsi { .. }
            | Self::MacReset { .. }
            | Self::PucchRelease { .. }
            | Self::TimeAlignmentExpiry { .. }
            | Self::SemiPersistentCsi { .. }
            | Self::SemiPersistentSrs { .. }
            | Self::TriggerStateSubselection { .. }
            | Self::TagTimingAdvance { .. }
            | Self::TimingAdvance { .. } => uplink(pcell),
        }
    }

    /// Its slot, in the numerology of the thing it dates.
    pub const fn slot(&self) -> Slot {
        match *self {
            Self::Dci(DetectedDci { slot, .. })
            | Self::Pdsch(PdschResult { slot, .. })
            | Self::Sps { slot, .. }
            | Self::Sr { slot, .. }
            | Self::Csi { slot, .. }
            | Self::CellCsi { slot, .. }
            | Self::Rar { slot, .. }
            | Self::LbtFailure { slot, .. }
            | Self::CRnti { slot, .. }
            | Self::TemporaryRnti { slot, .. }
            | Self::BwpSwitch { slot, .. }
            | Self::ScellActivation { slot, .. }
            | Self::MacReset { slot }
            | Self::PucchRelease { slot }
            | Self::TimeAlignmentExpiry { slot }
            | Self::SemiPersistentCsi { slot, .. }
            | Self::SemiPersistentSrs { slot, .. }
            | Self::TriggerStateSubselection { slot, .. }
            | Self::TagTimingAdvance { slot, .. }
            | Self::TagTimingAdvanceCommand { slot, .. }
            | Self::TimingAdvance { slot, .. }
            | Self::TimingAdvanceCommand { slot, .. } => slot,
        }
    }
}
