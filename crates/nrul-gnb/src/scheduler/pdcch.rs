//! Finding room for a DCI among the UE's PDCCH candidates.

use std::ops::Range;

use nrul::receive::place;
use nrul_config::{Cell, Codebook, DciFormats, Scheduling};
use nrul_core::{CellIndex, PrbSet, Slot, SymbolMask, SymbolRange};
use nrul_dci::monitoring::{Candidate, SearchSpaceSet};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOrigin, Field, RntiKind};
use nrul_phy::pdu::{Coreset, ReservedPattern};

use super::load::{Load, Policy};
use super::occupancy::Occupancy;
use crate::cell::PrimaryCell;
use crate::error::GnbError;

/// The chance that a slot of the random policy uses the fallback formats, where the UE monitors both kinds.
const FALLBACK_SHARE: f64 = 0.1;
/// A PDCCH of mapping type A lies in this many symbols at the start of its slot.
const CONTROL_REGION: u8 = 3;
/// The longest `monitoringSlotPeriodicityAndOffset`.
const LONGEST_PERIOD: u64 = 2560;

/// The monitoring occasion that one cell is scheduled from in one slot.
#[derive(Clone, Copy, Debug)]
pub(super) struct MonitoringOccasion {
    pub origin: DciOrigin,
    pub is_fallback: bool,
    /// It is of a common search space in CORESET 0, where the dedicated time domain tables do not apply.
    pub uses_common_tables: bool,
    pub coreset_cces: u16,
    /// The carrier indicator of the scheduled cell.
    carrier: u8,
}

impl MonitoringOccasion {
    pub const fn downlink_format(&self) -> DciFormat {
        if self.is_fallback { DciFormat::F1_0 } else { DciFormat::F1_1 }
    }

    /// An assignment for `cell` that keeps it on its active BWP and its power.
    pub fn blank_assignment(&self, cell: &Cell) -> Dci {
        let ids = cell.downlink.bwps.iter().map(|bwp| bwp.id);
        self.blank(self.downlink_format(), bwp_indicator(ids, cell.dl_bwp().id))
    }

    /// A grant for `cell` that keeps it on its active BWP and its power.
    pub fn blank_grant(&self, cell: &Cell) -> Option<Dci> {
        let format = if self.is_fallback { DciFormat::F0_0 } else { DciFormat::F0_1 };
        let ids = cell.uplink.as_ref()?.bwps.iter().map(|bwp| bwp.id);
        Some(self.blank(format, bwp_indicator(ids, cell.ul_bwp()?.id)))
    }

    fn blank(&self, format: DciFormat, bwp: u32) -> Dci {
        const TPC_0_DB: u32 = 1;
        Dci::new(format).with(Field::Carrier, self.carrier.into()).with(Field::Bwp, bwp).with(Field::Tpc, TPC_0_DB)
    }
}

/// TS 38.212 Table 7.3.1.1.2-1: beside four configured BWPs, the initial one has no codepoint.
fn bwp_indicator(mut ids: impl ExactSizeIterator<Item = u8>, active: u8) -> u32 {
    let first_named = usize::from(ids.len() > 4);
    ids.position(|id| id == active).unwrap_or(0).saturating_sub(first_named) as u32
}

pub(super) fn cces(candidate: Candidate) -> Range<u16> {
    candidate.cce..candidate.cce + u16::from(candidate.al)
}

/// The PRBs of a PDCCH and of its DM-RS.
fn with_dmrs(coreset: &Coreset, candidate: Candidate) -> PrbSet {
    if coreset.all_contiguous_rbs { coreset.prbs() } else { coreset.prbs_of(cces(candidate)) }
}

fn overlap(one: Candidate, other: Candidate) -> bool {
    one.cce < cces(other).end && other.cce < cces(one).end
}

/// The PDCCH of one slot. The PCell uses one search space at a time, since CORESETs may overlap.
#[derive(Default)]
pub(super) struct PdcchAllocator {
    /// By scheduled cell.
    occasions: Vec<(CellIndex, MonitoringOccasion)>,
    /// The PCell's candidates that no DCI has touched, each with the cell that it schedules.
    free: Vec<(CellIndex, Candidate)>,
    /// Without one, any candidate is drawn.
    preferred_level: Option<u8>,
    /// The PCell's CORESET with its symbols, and the candidates that DCIs have taken in it.
    coreset: Option<(Coreset, SymbolMask)>,
    taken: Vec<Candidate>,
}

/// The search spaces that the scheduler uses: those with an occasion at one symbol, the earliest there is.
pub(super) struct SearchSpaces {
    symbol: u8,
    /// Whether the SCells that have their own PDCCH get DCIs.
    scell_pdcch: bool,
    fallback_share: f64,
}

impl SearchSpaces {
    pub fn new(pcell: &PrimaryCell, load: &Load) -> Result<Self, GnbError> {
        let configured = &pcell.config.pcell().dl_bwp().pdcch;
        let first_symbol = |set: &SearchSpaceSet| {
            let symbol = configured.search_space(set.id)?.symbols.trailing_zeros() as u8;
            (has_unicast_formats(set.formats) && symbol + set.coreset.duration <= CONTROL_REGION).then_some(symbol)
        };
        let symbol = pcell.monitoring.sets().iter().filter_map(first_symbol).min();
        let lack = "a search space for DCI 0_0 and 1_0, or 0_1 and 1_1, in the first three symbols of a slot";
        let fallback_share = if load.policy == Policy::Random { FALLBACK_SHARE } else { 0.0 };
        Ok(Self { symbol: symbol.ok_or(GnbError::Lacks(lack))?, scell_pdcch: load.scell_pdcch, fallback_share })
    }

    /// Whether a DCI for `cell` could go out in `slot`.
    pub fn is_monitored(&self, pcell: &PrimaryCell, cell: &Cell, slot: Slot) -> bool {
        self.primary_sets(pcell, slot).any(|set| set.cell == cell.index) || self.own_occasion(cell, slot).is_some()
    }

    /// Chooses each cell's occasion, with the candidates that `occupancy` leaves.
    pub fn open(
        &self,
        pcell: &PrimaryCell,
        codec: &DciCodec,
        slot: Slot,
        occupancy: &Occupancy,
        rng: &mut fastrand::Rng,
    ) -> PdcchAllocator {
        let config = &pcell.config;
        let mut allocator = PdcchAllocator::default();
        // A PDSCH group needs the fields of DCI 1_1.
        let wants_fallback = rng.f64() < self.fallback_share && config.harq_ack.codebook != Codebook::EnhancedDynamic;
        let own_sets = self.primary_sets(pcell, slot).filter(|set| set.cell == CellIndex::ZERO);
        let chosen = own_sets.max_by_key(|set| set.formats.f0_1_and_1_1 != wants_fallback);

        if let Some(chosen) = chosen
            && let Ok(coreset) = place(&chosen.coreset, &pcell.carrier)
        {
            let symbols = SymbolMask::from(SymbolRange::new(self.symbol, coreset.symbols));
            for set in self.primary_sets(pcell, slot).filter(|set| set.id == chosen.id) {
                allocator.occasions.push((set.cell, self.occasion_of(pcell, set, slot)));

                let ambiguous = self.ambiguous_starts(pcell, codec, set, slot);
                for candidate in set.candidates(slot) {
                    let prbs = coreset.prbs_of(cces(candidate));
                    if occupancy.is_free(&with_dmrs(&coreset, candidate), symbols)
                        && !prbs.first().is_some_and(|prb| ambiguous.contains(prb))
                    {
                        allocator.free.push((set.cell, candidate));
                    }
                }
            }
            allocator.coreset = Some((coreset, symbols));
        }

        for cell in &config.cells[1..] {
            allocator.occasions.extend(self.own_occasion(cell, slot).map(|occasion| (cell.index, occasion)));
        }
        allocator
    }

    /// An occasion for `cell` in some slot, with the non-fallback formats if it has them.
    pub fn best_occasion(&self, pcell: &PrimaryCell, cell: &Cell) -> Option<MonitoringOccasion> {
        let in_slot = |slot: Slot| {
            let sets = self.primary_sets(pcell, slot).filter(|set| set.cell == cell.index);
            sets.map(move |set| self.occasion_of(pcell, set, slot)).chain(self.own_occasion(cell, slot))
        };
        let mut occasions = (0..LONGEST_PERIOD).map(Slot).flat_map(in_slot).peekable();
        let first = occasions.peek().copied();
        occasions.find(|occasion| !occasion.is_fallback).or(first)
    }

    fn occasion_of(&self, pcell: &PrimaryCell, set: &SearchSpaceSet, slot: Slot) -> MonitoringOccasion {
        let carrier = match pcell.config.cell(set.cell).map(|cell| cell.scheduling) {
            Some(Scheduling::Other { cif, .. }) => cif,
            _ => 0,
        };
        MonitoringOccasion {
            origin: DciOrigin::new(CellIndex::ZERO, slot, self.symbol, set.id, RntiKind::C),
            is_fallback: !set.formats.f0_1_and_1_1,
            uses_common_tables: set.common && set.coreset.id == 0,
            coreset_cces: place(&set.coreset, &pcell.carrier).map_or(0, |coreset| coreset.cces()),
            carrier,
        }
    }

    /// The PCell's sets that can be used in `slot`.
    ///
    /// Search space 0 is not among them: it follows the UE's choice of beam, which the gNB does not know.
    fn primary_sets<'a>(
        &self,
        pcell: &'a PrimaryCell,
        slot: Slot,
    ) -> impl Iterator<Item = &'a SearchSpaceSet> + use<'a> {
        let symbol = self.symbol;
        pcell.monitoring.sets().iter().filter(move |set| {
            let coreset = SymbolRange::new(symbol, set.coreset.duration);
            let is_due = set.symbols(slot, 0) >> symbol & 1 == 1;
            set.id != 0
                && has_unicast_formats(set.formats)
                && is_due
                && is_downlink(pcell.config.pcell(), slot, coreset)
        })
    }

    /// The occasion of an SCell that has its own PDCCH.
    fn own_occasion(&self, cell: &Cell, slot: Slot) -> Option<MonitoringOccasion> {
        if !self.scell_pdcch || cell.index == CellIndex::ZERO || matches!(cell.scheduling, Scheduling::Other { .. }) {
            return None;
        }
        let pdcch = &cell.dl_bwp().pdcch;
        let usable = pdcch.search_spaces.iter().filter(|space| {
            let is_due = space.is_monitored(slot) && space.symbols >> self.symbol & 1 == 1;
            !space.common && has_unicast_formats(space.formats) && is_due
        });
        let space = usable.max_by_key(|space| space.formats.f0_1_and_1_1)?;
        let coreset = pdcch.coreset(space.coreset)?;
        is_downlink(cell, slot, SymbolRange::new(self.symbol, coreset.duration)).then_some(MonitoringOccasion {
            origin: DciOrigin::new(cell.index, slot, self.symbol, space.id, RntiKind::C),
            is_fallback: !space.formats.f0_1_and_1_1,
            uses_common_tables: false,
            coreset_cces: coreset.cces(),
            carrier: 0,
        })
    }

    /// The PRBs at which another search space has a candidate for a DCI of the same size and another meaning.
    ///
    /// The UE may find a PDCCH that begins there in either, even at another aggregation level, since polar codes nest.
    fn ambiguous_starts(&self, pcell: &PrimaryCell, codec: &DciCodec, set: &SearchSpaceSet, slot: Slot) -> PrbSet {
        let sizes =
            |set: &SearchSpaceSet| codec.sizes(CellIndex::ZERO, set.id).map(|(_, size)| size).collect::<Vec<_>>();
        let meaning = |set: &SearchSpaceSet| (set.common, set.formats, set.coreset.id);
        let own_sizes = sizes(set);

        let mut starts = Vec::new();
        for other in pcell.monitoring.sets().iter().filter(|other| meaning(other) != meaning(set)) {
            let is_due = pcell.ssb_indices().any(|index| other.symbols(slot, index) >> self.symbol & 1 == 1);
            let shares_a_size = sizes(other).iter().any(|size| own_sizes.contains(size));
            if is_due
                && shares_a_size
                && other.coreset.duration == set.coreset.duration
                && let Ok(coreset) = place(&other.coreset, &pcell.carrier)
            {
                starts.extend(other.candidates(slot).filter_map(|candidate| coreset.prbs_of(cces(candidate)).first()));
            }
        }
        starts.into_iter().collect()
    }
}

impl PdcchAllocator {
    pub fn occasion(&self, cell: CellIndex) -> Option<MonitoringOccasion> {
        self.occasions.iter().find(|(scheduled, _)| *scheduled == cell).map(|&(_, occasion)| occasion)
    }

    /// From now on DCIs go on the lowest aggregation level from `level` up, or else on the highest. A candidate
    /// that leaves room for another DCI comes before any that does not.
    pub const fn prefer(&mut self, level: u8) {
        self.preferred_level = Some(level);
    }

    pub fn keep_only(&mut self, level: u8) {
        self.free.retain(|(_, candidate)| candidate.al == level);
    }

    /// A free candidate for a DCI that schedules `cell`. An SCell's own PDCCH is never sampled, so it has room.
    pub fn choose(&self, cell: CellIndex, rng: &mut fastrand::Rng) -> Option<Candidate> {
        if !self.is_on_pcell(cell) {
            return Some(Candidate::new(4, 0));
        }
        let own: Vec<_> = self.free.iter().filter(|(scheduled, _)| *scheduled == cell).collect();
        let chosen = match self.preferred_level {
            Some(level) => {
                let blocks_all = |it: Candidate| self.free.iter().all(|&(_, other)| overlap(it, other));
                own.into_iter().min_by_key(|(_, it)| (blocks_all(*it), it.al < level, it.al.abs_diff(level)))
            }
            None => rng.choice(own),
        };
        chosen.map(|&(_, candidate)| candidate)
    }

    pub fn take(&mut self, cell: CellIndex, taken: Candidate) {
        if self.is_on_pcell(cell) {
            self.free.retain(|(_, other)| !overlap(taken, *other));
            self.taken.push(taken);
        }
    }

    /// The PCell's whole CORESET, which no PDSCH may meet.
    pub fn coreset(&self) -> Option<ReservedPattern> {
        self.coreset.map(|(coreset, symbols)| ReservedPattern::whole_prbs(coreset.prbs(), symbols))
    }

    /// What its DCIs leave to no other UE's.
    pub fn into_taken(self) -> impl Iterator<Item = ReservedPattern> {
        let pattern = move |candidate| {
            let (coreset, symbols) = self.coreset?;
            Some(ReservedPattern::whole_prbs(with_dmrs(&coreset, candidate), symbols))
        };
        self.taken.into_iter().filter_map(pattern)
    }

    fn is_on_pcell(&self, cell: CellIndex) -> bool {
        self.occasion(cell).is_some_and(|occasion| occasion.origin.cell == CellIndex::ZERO)
    }
}

const fn has_unicast_formats(formats: DciFormats) -> bool {
    formats.f0_1_and_1_1 || formats.f0_0_and_1_0
}

/// Whether all of `symbols` are downlink. The scheduler leaves flexible symbols to the uplink.
pub(super) fn is_downlink(cell: &Cell, slot: Slot, symbols: SymbolRange) -> bool {
    cell.tdd.as_ref().is_none_or(|tdd| symbols.mask() & !tdd.slot(cell.dl_bwp().scs, slot).downlink == 0)
}
