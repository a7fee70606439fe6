//! Finding room for a DCI among the UE's PDCCH candidates.

use nrul_config::{Cell, Direction, UeConfig};
use nrul_core::{CellIndex, Slot};
use nrul_dci::monitoring::{Candidate, Monitoring, SearchSpaceSet};
use nrul_dci::{DciOrigin, RntiKind};

/// The chance that a slot uses the fallback formats, where the UE monitors both kinds.
const FALLBACK_SHARE: f64 = 0.1;

/// The monitoring occasion that a cell uses in one slot. One CORESET at a time, since CORESETs may overlap.
#[derive(Clone, Copy)]
pub(super) struct Occasion {
    pub origin: DciOrigin,
    pub fallback: bool,
    pub cces: u16,
}

pub(super) struct Pdcch {
    monitoring: Monitoring,
    occasions: Vec<Option<Occasion>>,
    /// The candidates of the PCell's occasion that no DCI has touched.
    free: Vec<Candidate>,
}

impl Pdcch {
    pub fn new(config: &UeConfig) -> Result<Self, String> {
        let monitoring = Monitoring::new(config).map_err(|error| error.to_string())?;
        if !monitoring.sets().iter().any(is_usable) {
            return Err("the loopback gNB needs a search space for DCI 0_0 and 1_0, or 0_1 and 1_1: add one".into());
        }
        Ok(Self { monitoring, occasions: Vec::new(), free: Vec::new() })
    }

    /// Whether a DCI could go out in this slot.
    pub fn is_monitored(&self, cell: &Cell, slot: Slot) -> bool {
        is_downlink(cell, slot) && (cell.index != CellIndex::ZERO || self.sets(slot).next().is_some())
    }

    pub fn open(&mut self, config: &UeConfig, slot: Slot, scells: bool, rng: &mut fastrand::Rng) {
        // A PDSCH group needs the fields of DCI 1_1.
        let fallback = rng.f64() < FALLBACK_SHARE && config.harq_ack.codebook != nrul_config::Codebook::EnhancedDynamic;
        let wanted = |set: &&SearchSpaceSet| set.formats.f0_1_and_1_1 != fallback;
        let set = self.sets(slot).filter(wanted).last().or_else(|| self.sets(slot).last());
        let set = set.filter(|_| is_downlink(config.pcell(), slot));
        let primary = set.map(|set| Occasion {
            origin: DciOrigin::new(CellIndex::ZERO, slot, 0, set.id, RntiKind::C),
            fallback: !set.formats.f0_1_and_1_1,
            cces: set.coreset.cces(),
        });
        let candidates: Vec<Candidate> = set.iter().flat_map(|set| set.candidates(slot)).collect();
        self.free = candidates;
        self.occasions.clear();
        self.occasions.push(primary);
        self.occasions.extend(config.cells[1..].iter().map(|cell| {
            let pdcch = &cell.dl_bwp().pdcch;
            let space = pdcch.search_spaces.iter().find(|space| space.formats.f0_1_and_1_1 && space.is_monitored(slot));
            let space = space.filter(|space| scells && is_downlink(cell, slot) && space.symbols & 1 == 1)?;
            let origin = DciOrigin::new(cell.index, slot, 0, space.id, RntiKind::C);
            Some(Occasion { origin, fallback: false, cces: pdcch.coreset(space.coreset)?.cces() })
        }));
    }

    /// The occasion of the cell at this place in the configuration.
    pub fn occasion(&self, cell: usize) -> Option<Occasion> {
        self.occasions[cell]
    }

    /// The aggregation level and first CCE of a free candidate. An SCell's PDCCH is never sampled, so it has room.
    pub fn take(&mut self, cell: usize, rng: &mut fastrand::Rng) -> Option<(u8, u16)> {
        if cell > 0 {
            return Some((4, 0));
        }
        let taken = *rng.choice(&self.free)?;
        let end = |candidate: &Candidate| candidate.cce + u16::from(candidate.al);
        self.free.retain(|other| end(other) <= taken.cce || end(&taken) <= other.cce);
        Some((taken.al, taken.cce))
    }

    fn sets(&self, slot: Slot) -> impl Iterator<Item = &SearchSpaceSet> {
        self.monitoring.sets().iter().filter(move |set| is_usable(set) && set.symbols(slot, 0) & 1 == 1)
    }
}

/// Search space 0 follows the UE's choice of beam, which the gNB does not know.
fn is_usable(set: &SearchSpaceSet) -> bool {
    set.id != 0 && set.cell == CellIndex::ZERO && (set.formats.f0_1_and_1_1 || set.formats.f0_0_and_1_0)
}

fn is_downlink(cell: &Cell, slot: Slot) -> bool {
    cell.tdd.is_none() || cell.direction(cell.dl_bwp().scs, slot, 2) == Direction::Downlink
}
