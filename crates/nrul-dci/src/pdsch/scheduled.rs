//! One PDSCH in one slot, as its DCI gives it.

use nrul_config::{DownlinkDmrs, McsTable, PrbBundling, UeConfig};
use nrul_core::mcs::Mcs;
use nrul_core::{BwpId, HarqId, PrbRange, PrbSet, Rv, Slot};

use crate::assignment::{DlAssignment, DlKind};
use crate::dci::Dci;
use crate::origin::DciOrigin;
use crate::rnti::RntiKind;

/// The order of redundancy versions over repetitions (Table 5.1.2.1-2).
const RV_CYCLE: [u8; 4] = [0, 2, 3, 1];

/// Where the DCI of a PDSCH was found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SchedulingPdcch {
    /// Its cell, occasion, search space and kind of RNTI.
    pub origin: DciOrigin,
    /// The BWP that was active there.
    pub bwp: BwpId,
    /// `controlResourceSetId`.
    pub coreset: u8,
}

/// The DM-RS that a DCI chooses.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PdschDmrsPorts {
    /// The configuration that applies, which for format 1_0 is that of 5.1.6.2.
    pub config: DownlinkDmrs,
    /// The port of each layer, less 1000.
    pub ports: &'static [u8],
    /// CDM groups without data.
    pub cdm_groups_without_data: u8,
    /// Whether its symbols come in pairs.
    pub double_symbol: bool,
    /// N_ID.
    pub n_id: u16,
    /// n_SCID.
    pub n_scid: bool,
}

/// A PDSCH in one slot. It names its BWP, so it keeps its meaning when another becomes active.
///
/// [`DciCodec::pdsch`](crate::DciCodec::pdsch) gives the first; [`Self::repetitions`] and [`Self::sps_occasion`] give
/// those that follow from it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pdsch {
    /// Its cell, BWP, first slot, symbols, HARQ process and NDI.
    pub assignment: DlAssignment,
    /// Its DCI, with the fields cut to the BWP that it indicates.
    pub dci: Dci,
    /// Where that was found.
    pub pdcch: SchedulingPdcch,
    /// The slot of this repetition.
    pub slot: Slot,
    /// The redundancy version of this repetition.
    pub rv: Rv,
    /// The common resource blocks that the virtual ones are numbered over and interleaved within.
    pub span: PrbRange,
    /// The virtual resource blocks, counted from the start of `span`.
    pub vrbs: PrbSet,
    /// L, if they are interleaved.
    pub vrb_bundle_size: Option<u8>,
    /// Whether it is SIB1 on CORESET 0, whose DM-RS, PRGs and bundles count from the start of `span`.
    pub counts_from_coreset_zero: bool,
    /// The PRB bundling: two blocks, four, or wideband.
    pub bundling: PrbBundling,
    /// The MCS table.
    pub mcs_table: McsTable,
    /// I_MCS.
    pub mcs_index: u8,
    /// Its row, which has no rate if the index is one for retransmissions.
    pub mcs: Mcs,
    /// N_oh^PRB.
    pub x_overhead: u8,
    /// n_ID of data scrambling.
    pub n_id: u16,
    /// The DM-RS.
    pub dmrs: PdschDmrsPorts,
    /// The CBGTI of its transport block, group 0 in the lowest bit, if the DCI has one.
    pub groups_sent: Option<u8>,
}

impl Pdsch {
    /// The kind of RNTI that scrambles it.
    pub const fn rnti_kind(&self) -> RntiKind {
        self.pdcch.origin.rnti
    }

    /// It and its repetitions under `pdsch-AggregationFactor`, without those that meet an uplink symbol
    /// (TS 38.213 11.1).
    pub fn repetitions<'a>(&self, config: &'a UeConfig) -> impl Iterator<Item = Self> + use<'a> {
        let first = *self;
        let DlAssignment { cell, scs, slot, symbols, repetitions, .. } = first.assignment;
        let cell = config.cell(cell);
        let place = RV_CYCLE.iter().position(|&rv| rv == first.rv.get()).unwrap_or(0);

        let repetition = move |n: u8| {
            let rv = RV_CYCLE[(place + usize::from(n)) % RV_CYCLE.len()];
            Self { slot: slot + u64::from(n), rv: Rv::new(rv).unwrap_or_default(), ..first }
        };
        (0..repetitions)
            .map(repetition)
            .filter(move |it| cell.is_some_and(|cell| cell.allows_downlink(scs, it.slot, symbols)))
    }

    /// For the PDSCH that activates SPS: the one that begins in `slot`, if that is an occasion, with its HARQ process
    /// (TS 38.321 5.3.1 and 5.8.1). Each is a new transport block.
    pub fn sps_occasion(&self, config: &UeConfig, slot: Slot) -> Option<Self> {
        let DlKind::SpsActivation(index) = self.assignment.kind else { return None };
        let bwp = config.cell(self.assignment.cell)?.downlink.bwp(self.assignment.bwp)?;
        let sps = bwp.sps.iter().find(|sps| sps.index == index)?;

        let period = u64::from(sps.period_slots.max(1));
        let elapsed = slot.0.checked_sub(self.assignment.slot.0)?;
        if !elapsed.is_multiple_of(period) {
            return None;
        }

        let current_slot = u64::from(slot.sfn(bwp.scs) * bwp.scs.slots_per_frame() + slot.in_frame(bwp.scs));
        let process = current_slot / period % u64::from(sps.harq_processes.max(1));
        let harq = HarqId::new(process as u8 + sps.harq_offset)?;
        Some(Self { assignment: DlAssignment { slot, harq, ..self.assignment }, slot, ..*self })
    }
}
