//! An uplink grant, and each PUSCH that it schedules.

use nrul_config::MappingType;
use nrul_core::dmrs::{DmrsPositions, DmrsType};
use nrul_core::mcs::Mcs;
use nrul_core::tbs::resource_elements;
use nrul_core::{BitCount, CellIndex, HarqId, Numerology, PrbSet, Rv, Slot, SymbolRange};

use super::allocation::Hop;
use crate::dci::Dci;
use crate::pusch_settings::GrantSource;
use crate::rnti::RntiKind;

/// What an uplink DCI asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum UlCommand {
    /// One or more PUSCHs.
    Grant(UlGrant),
    /// The start of a Type 2 configured grant, or of semi-persistent CSI, at its first occasion.
    Activation(UlGrant),
    /// The end of the configured grant with this index.
    Release(u8),
    /// Downlink feedback for configured grants: bit p is set if HARQ process p is acknowledged.
    Feedback(u16),
    /// Only measurements whose `reportQuantity` is `none`.
    NoPusch,
    /// The end of the semi-persistent CSI report with this identity.
    CsiRelease(u8),
}

/// How layers reach antenna ports (TS 38.214 6.1.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precoding {
    /// One layer on one port.
    SinglePort,
    /// A matrix of TS 38.211 6.3.1.5.
    Codebook {
        /// 2 or 4.
        ports: u8,
        /// Its index.
        tpmi: u8,
    },
    /// One layer on the port of each chosen SRS resource.
    NonCodebook {
        /// Bit i is set if resource i of the set is chosen.
        resources: u8,
    },
}

/// The DM-RS of a PUSCH (TS 38.214 6.2.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GrantDmrs {
    /// The configuration type.
    pub dmrs_type: DmrsType,
    /// What places it in time.
    pub positions: DmrsPositions,
    /// The CDM groups without data.
    pub cdm_groups: u8,
    /// The port of each layer, then zeros.
    pub ports: [u8; 4],
}

impl GrantDmrs {
    /// N_RE of 6.1.4.2, if the DM-RS has a place in `symbols`.
    #[inline]
    pub(super) fn data_elements(self, prbs: u16, symbols: SymbolRange, hops: bool, overhead: u8) -> Option<u32> {
        let per_symbol = u32::from(self.cdm_groups) * self.dmrs_type.subcarriers_per_group();
        let dmrs = self.positions.symbols(symbols, hops)?.count_ones() * per_symbol;
        Some(resource_elements(prbs, symbols.len, dmrs, overhead.into()))
    }
}

/// How a grant's PUSCHs follow one another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Repetition {
    /// Repetition type A: this many, `per_slot` in a slot.
    TypeA { count: u8, per_slot: u8 },
    /// Repetition type B: this many nominal repetitions, with or without the invalid symbol pattern.
    TypeB { count: u8, pattern: bool },
    /// This many transport blocks, one in each slot.
    MultiPusch { count: u8 },
}

/// The mapping type and symbols of one allocation in a row.
pub(super) type Allocation = (MappingType, SymbolRange);

/// A dynamic, configured or random access grant, resolved against the configuration in force when it came.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct UlGrant {
    /// Where it comes from.
    pub source: GrantSource,
    /// Its fields, the UL DAIs among them. A grant that is no DCI has those of an equivalent one.
    pub dci: Dci,
    /// The RNTI that scrambles it.
    pub rnti: RntiKind,
    /// Whether it came in a common search space.
    pub common: bool,
    /// The scheduled cell.
    pub cell: CellIndex,
    /// The indicated `bwp-Id`, which may not be the active one.
    pub bwp: u8,
    /// The numerology of that BWP.
    pub scs: Numerology,
    /// The slot in which it begins.
    pub slot: Slot,
    /// The symbol at which it begins.
    pub symbol: u8,
    /// The HARQ process of its first PUSCH.
    pub harq: HarqId,
    /// The assigned blocks before any hop, counted from the start of the BWP.
    pub prbs: PrbSet,
    /// The modulation and code rate.
    pub mcs: Mcs,
    /// Whether it is DFT-s-OFDM.
    pub transform_precoding: bool,
    /// The layers.
    pub layers: u8,
    /// The precoder.
    pub precoding: Precoding,
    /// Whether it carries UL-SCH.
    pub ul_sch: bool,
    pub(super) allocations: [Allocation; 8],
    pub(super) repetition: Repetition,
    /// The redundancy version of each repetition, modulo 4.
    pub(super) rv_cycle: [u8; 4],
    pub(super) hopping: Option<Hop>,
    /// For mapping types A and B, if a PUSCH has that type.
    pub(super) dmrs: [Option<GrantDmrs>; 2],
    /// N_oh^PRB.
    pub(super) overhead: u8,
    /// The aperiodic trigger state, after any subselection.
    pub(super) trigger_state: Option<u8>,
}

impl UlGrant {
    /// A configured grant on the occasion that begins at `symbol` of `slot`.
    #[inline]
    #[must_use]
    pub const fn at_occasion(self, slot: Slot, symbol: u8, harq: HarqId) -> Self {
        Self { slot, symbol, harq, ..self }
    }

    /// L of its first PUSCH, or of a nominal repetition.
    #[inline]
    pub const fn nominal_symbols(&self) -> u8 {
        self.allocations[0].1.len
    }

    /// Its nominal repetitions; 1 for a multi-PUSCH grant.
    #[inline]
    pub const fn repetitions(&self) -> u8 {
        match self.repetition {
            Repetition::TypeA { count, .. } | Repetition::TypeB { count, .. } => count,
            Repetition::MultiPusch { .. } => 1,
        }
    }

    /// Whether it uses repetition type B.
    #[inline]
    pub const fn is_type_b(&self) -> bool {
        matches!(self.repetition, Repetition::TypeB { .. })
    }

    /// Its transport blocks: more than one for a multi-PUSCH grant.
    #[inline]
    pub const fn blocks(&self) -> u8 {
        match self.repetition {
            Repetition::MultiPusch { count } => count,
            _ => 1,
        }
    }

    /// The aperiodic CSI trigger state that it requests, as a place in the list.
    #[inline]
    pub const fn csi_trigger(&self) -> Option<usize> {
        match self.trigger_state {
            Some(state) => Some(state as usize),
            None => None,
        }
    }
}

/// One transmission of a grant: its only one, an actual repetition, or one of its several PUSCHs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pusch {
    /// Its place among the grant's transmissions. Repetitions that are omitted count too.
    pub index: u8,
    /// The slot.
    pub slot: Slot,
    /// The symbols.
    pub symbols: SymbolRange,
    /// The symbols of the nominal repetition that it is a part of; otherwise its own.
    pub nominal_symbols: u8,
    /// The mapping type.
    pub mapping: MappingType,
    /// Its first block in the BWP: where [`UlGrant::prbs`] begins, or has hopped to.
    pub first_prb: u16,
    /// The first block of the second hop, with intra-slot hopping.
    pub second_hop_prb: Option<u16>,
    /// The HARQ process.
    pub harq: HarqId,
    /// The new data indicator.
    pub ndi: bool,
    /// The redundancy version.
    pub rv: Rv,
    /// The transport block size: 0 without UL-SCH, and `None` where a reserved MCS keeps the earlier size.
    pub tbs: Option<BitCount>,
    /// The DM-RS.
    pub dmrs: GrantDmrs,
}
