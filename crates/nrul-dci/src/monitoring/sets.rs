//! The search space sets of a BWP.

use nrul_config::{Cell, Coreset, DciFormats, DownlinkBwp, Scheduling, SearchSpace, TddConfig, UeConfig};
use nrul_core::{CellIndex, Numerology, Rnti, Slot, SymbolRange};

use super::candidates::{AGGREGATION_LEVELS, Candidate};
use super::error::MonitoringError;
use super::{candidates, type0};
use crate::rnti::RntiKind;

#[derive(Clone, Debug, PartialEq)]
enum Occasions {
    /// `searchSpaceZero`.
    Zero(u8),
    Configured(SearchSpace),
}

/// A search space set of the primary cell, as it serves one scheduled cell.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SearchSpaceSet {
    /// `searchSpaceId`.
    pub id: u8,
    /// The cell that its DCIs schedule.
    pub cell: CellIndex,
    /// Whether it is a common search space.
    pub common: bool,
    /// The formats monitored.
    pub formats: DciFormats,
    /// Its CORESET.
    pub coreset: Coreset,
    /// Whether it is `searchSpaceSIB1` or `searchSpaceOtherSystemInformation`, where the SI-RNTI is monitored.
    pub system_information: bool,
    /// Whether it is `ra-SearchSpace`, where the RA-RNTI is monitored.
    pub random_access: bool,
    scs: Numerology,
    tdd: Option<TddConfig>,
    occasions: Occasions,
    /// M for this cell and the largest M of all cells, by aggregation level; and n_CI.
    counts: [u8; 5],
    most: [u8; 5],
    carrier_indicator: u8,
    /// `nrofCandidates-SFI`.
    slot_format_counts: [u8; 5],
    /// Y for each slot of a frame.
    hashes: Vec<u32>,
}

impl SearchSpaceSet {
    /// Moves the candidates of a UE-specific set to those of another C-RNTI.
    pub fn set_c_rnti(&mut self, rnti: Rnti) {
        let hashes = candidates::hashes(&self.coreset, (!self.common).then_some(rnti));
        for (own, hash) in self.hashes.iter_mut().zip(hashes) {
            *own = hash;
        }
    }

    /// Whether a UE that has an RNTI of this kind looks for it here, in the formats that it scrambles.
    pub const fn is_monitored_for(&self, rnti: RntiKind) -> bool {
        match rnti {
            RntiKind::Si => self.system_information,
            RntiKind::Ra => self.random_access,
            RntiKind::Tc => self.common,
            _ => true,
        }
    }

    /// Bit l is set if an occasion begins at symbol l of `slot`. None overlaps an uplink symbol (TS 38.213 11.1).
    ///
    /// Search space 0 follows the beam of the SS/PBCH block `ssb_index`.
    #[inline]
    pub fn symbols(&self, slot: Slot, ssb_index: u8) -> u16 {
        let duration = self.coreset.duration;
        let starts = match &self.occasions {
            Occasions::Zero(index) => {
                type0::first_symbol(*index, duration, self.scs, slot, ssb_index).map_or(0, |l| 1 << l)
            }
            Occasions::Configured(space) if space.is_monitored(slot) => space.symbols,
            Occasions::Configured(_) => 0,
        };
        let uplink = self.tdd.as_ref().map_or(0, |tdd| tdd.slot(self.scs, slot).uplink);
        let barred = uplink | !SymbolRange::SLOT.mask();
        (0..duration).fold(starts, |starts, l| starts & !(barred >> l))
    }

    /// The candidates of each occasion in `slot`, by aggregation level and then by index. Two may coincide.
    #[inline]
    pub fn candidates(&self, slot: Slot) -> impl Iterator<Item = Candidate> + Clone + '_ {
        let hash = self.hashes[slot.in_frame(self.scs) as usize] + u32::from(self.carrier_indicator);
        (0..AGGREGATION_LEVELS.len()).flat_map(move |level| {
            candidates::at_level(&self.coreset, hash, level, self.counts[level], self.most[level])
        })
    }

    /// The candidates for format 2_0: the first one or two of an aggregation level (TS 38.213 11.1.1).
    pub fn slot_format_candidates(&self) -> impl Iterator<Item = Candidate> + Clone + '_ {
        (0..AGGREGATION_LEVELS.len()).flat_map(move |level| {
            let count = self.slot_format_counts[level];
            candidates::at_level(&self.coreset, 0, level, count, count.max(self.most[level]))
        })
    }

    /// The primary cell's set, then its copy for each other cell that it schedules.
    fn with_scheduled_cells(self, config: &UeConfig) -> Vec<Self> {
        let mut sets = vec![self.clone()];
        for (cell, carrier_indicator) in scheduled_cells(config).filter(|_| !self.common) {
            // The set of the same identity in the scheduled cell gives the counts.
            let Some(linked) = cell.dl_bwp().pdcch.search_space(self.id) else { continue };
            let mut set = Self { cell: cell.index, counts: linked.candidates, carrier_indicator, ..self.clone() };
            // These formats have no carrier indicator.
            set.formats.f0_0_and_1_0 = false;
            set.formats.f4_1 = false;
            sets.push(set);
        }

        let most = std::array::from_fn(|level| sets.iter().map(|set| set.counts[level]).max().unwrap_or(0));
        for set in &mut sets {
            set.most = most;
        }
        sets
    }
}

/// The search space sets of one BWP of the primary cell.
#[derive(Clone, Debug)]
pub struct Monitoring {
    sets: Vec<SearchSpaceSet>,
}

impl Monitoring {
    /// The sets of the first active BWP. Those on CORESET 0 are left out while [`coreset_zero`](type0::coreset_zero) cannot place it in the BWP.
    pub fn new(config: &UeConfig) -> Result<Self, MonitoringError> {
        Self::on_bwp(config, config.pcell().dl_bwp())
    }

    /// As [`Self::new`], on any of the primary cell's BWPs.
    pub fn on_bwp(config: &UeConfig, bwp: &DownlinkBwp) -> Result<Self, MonitoringError> {
        let pcell = config.pcell();
        let initial = &pcell.downlink.bwps[0];
        let zero = type0::coreset_zero(pcell)?.filter(|zero| {
            let end = zero.first_crb + 6 * zero.groups.count_ones() as u16;
            bwp.scs == initial.scs && zero.first_crb >= bwp.crbs.start && end <= bwp.crbs.end()
        });
        // In the initial BWP, SIB1 is always in search space 0 (TS 38.331).
        let sib1 = bwp.pdcch.sib1_search_space.or((bwp.id == initial.id).then_some(0));
        let system_information = [sib1, bwp.pdcch.other_si_search_space];
        let set = |space: &SearchSpace, coreset: Coreset, occasions| {
            let hashes = candidates::hashes(&coreset, (!space.common).then_some(config.rnti));
            SearchSpaceSet {
                id: space.id,
                cell: pcell.index,
                common: space.common,
                formats: space.formats,
                coreset,
                system_information: space.common && system_information.contains(&Some(space.id)),
                random_access: space.common && bwp.pdcch.ra_search_space == Some(space.id),
                scs: bwp.scs,
                tdd: pcell.tdd.clone(),
                occasions,
                counts: space.candidates,
                most: space.candidates,
                carrier_indicator: 0,
                slot_format_counts: space.slot_format_candidates,
                hashes: hashes.take(bwp.scs.slots_per_frame() as usize).collect(),
            }
        };

        let mut sets = Vec::new();
        if let (Some(zero), Some(index)) = (zero, initial.pdcch.search_space_zero) {
            sets.push(set(&search_space_zero(), zero, Occasions::Zero(index)));
        }
        for space in &bwp.pdcch.search_spaces {
            let coreset = if space.coreset == 0 { zero } else { bwp.pdcch.coreset(space.coreset).copied() };
            let Some(coreset) = coreset else { continue };
            sets.extend(set(space, coreset, Occasions::Configured(*space)).with_scheduled_cells(config));
        }
        Ok(Self { sets })
    }

    /// The sets by ascending identity, and those of one identity by scheduled cell.
    #[inline]
    pub fn sets(&self) -> &[SearchSpaceSet] {
        &self.sets
    }
}

/// Table 10.1-1.
fn search_space_zero() -> SearchSpace {
    let mut space = SearchSpace::default();
    space.common = true;
    space.candidates = [0, 0, 4, 2, 1];
    space.formats.f0_0_and_1_0 = true;
    space
}

/// The other cells that the primary cell schedules, each with its carrier indicator.
fn scheduled_cells(config: &UeConfig) -> impl Iterator<Item = (&Cell, u8)> {
    config.cells.iter().filter_map(|cell| match cell.scheduling {
        Scheduling::Other { cell: scheduler, cif } if scheduler == config.pcell().index => Some((cell, cif)),
        _ => None,
    })
}
