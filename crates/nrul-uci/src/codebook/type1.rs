//! The Type-1 codebook (TS 38.213 9.1.2).

use arrayvec::ArrayVec;
use nrul_config::{Cell, Codebook};
use nrul_core::{CellIndex, SYMBOLS_PER_SLOT, Slot, SymbolRange};

use super::feedback::{Feedback, Kind, Layout};
use super::sink::Sink;
use super::sources::Sources;
use super::type2;
use crate::diagnostic::DiagnosticKind;
use crate::setup::{DownlinkSetup, K1Set};
use crate::time::Tick;
use crate::why::{BitSource, Reason};

/// Which kinds of PDSCH a part of the codebook is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Casts {
    unicast: bool,
    multicast: bool,
}

impl Casts {
    const UNICAST: Self = Self { unicast: true, multicast: false };
    const MULTICAST: Self = Self { unicast: false, multicast: true };
    const BOTH: Self = Self { unicast: true, multicast: true };

    fn takes(self, feedback: &Feedback) -> bool {
        if feedback.multicast { self.multicast } else { self.unicast }
    }
}

/// A run of the pseudo-code over all cells, with its K1 set from the unicast and the multicast one.
type Part = (Casts, fn(K1Set, K1Set) -> K1Set);

const UNICAST: Part = (Casts::UNICAST, |unicast, _| unicast);
const MULTICAST: Part = (Casts::MULTICAST, |_, multicast| multicast);
const JOINT: Part = (Casts::BOTH, |unicast, multicast| unicast | multicast);
/// `type1CodebookGenerationMode` = `mode1`.
const MODE1: [Part; 3] = [
    (Casts::BOTH, |unicast, multicast| unicast & multicast),
    (Casts::UNICAST, |unicast, multicast| unicast & !multicast),
    (Casts::MULTICAST, |unicast, multicast| multicast & !unicast),
];

/// The codebook for whichever of unicast and multicast has this type.
pub(super) fn build(sources: &Sources<'_>, sink: &mut impl Sink) {
    let setup = sources.setup;
    let casts = Casts {
        unicast: setup.config.harq_ack.codebook == Codebook::SemiStatic,
        multicast: setup.multicast == Some(Codebook::SemiStatic),
    };
    let sps = if casts.unicast { sources.sps } else { &[] };
    let mut dcis = sources.dcis.iter().filter(|dci| casts.takes(dci));
    let first = dcis.next();
    let second = dcis.next();
    // The uplink DAIs that ask for the unicast and the multicast part; a joint codebook has one for both.
    let is_set = |dai: Option<nrul_dci::DaiCodepoint>| dai.map(|dai| dai.bits() != 0);
    let unicast_dai = is_set(sources.dais.unicast[0][0]).filter(|_| casts.unicast);
    let multicast_dai = is_set(sources.dais.multicast).or(unicast_dai).filter(|_| casts.multicast);

    if unicast_dai != Some(true) && multicast_dai != Some(true) {
        match (first, second, sps) {
            (None, _, []) if unicast_dai.or(multicast_dai).is_none() => return,
            (None, _, [_, ..]) => {
                sink.explain(Reason::Type1SpsOnly);
                return type2::sps(sps, sink);
            }
            (Some(dci), None, []) if stands_alone(dci) => {
                sink.explain(Reason::Type1SingleDci);
                return sink.put(dci, Layout::Single);
            }
            _ if unicast_dai.or(multicast_dai).is_some() => return sink.explain(Reason::Type1DaiSaysNone),
            _ => {}
        }
    }
    sink.explain(Reason::Type1);
    let mode1 = setup.config.multicast.as_ref().is_some_and(|multicast| multicast.type1_generation_mode1);
    let parts: &[Part] = match casts {
        Casts::UNICAST => &[UNICAST],
        Casts::MULTICAST => &[MULTICAST],
        _ if !setup.fdmed_multicast && mode1 => &MODE1,
        _ if !setup.fdmed_multicast => &[JOINT],
        _ if unicast_dai == Some(false) => &[MULTICAST],
        _ if multicast_dai == Some(false) => &[UNICAST],
        _ => &[UNICAST, MULTICAST],
    };
    for &part in parts {
        for cell in setup.config.cells.iter() {
            build_cell(sources, cell, part, sink);
        }
    }
}

/// Whether a DCI gets a single bit when nothing else points at its slot.
fn stands_alone(dci: &Feedback) -> bool {
    dci.fallback && dci.counter.get() == 1 && (dci.kind == Kind::Release || dci.cell == CellIndex::ZERO)
}

/// The last symbol m that closes each occasion of one slot, ascending. A row belongs to the first with S <= m.
type Occasions = ArrayVec<u8, SYMBOLS_PER_SLOT>;

/// M_A,c, one downlink slot at a time.
struct Candidates<'a> {
    sources: &'a Sources<'a>,
    cell: &'a Cell,
    bwp: &'a DownlinkSetup,
    rows: &'a [SymbolRange],
    k1: K1Set,
}

impl Candidates<'_> {
    /// Calls `each` for the downlink slots in order. Slots before SFN 0 are given as those of the next SFN cycle.
    fn for_each_slot(&self, mut each: impl FnMut(Slot, &Occasions)) {
        let (uplink, downlink) = (self.sources.setup.scs, self.bwp.scs);
        let cycle = 1024 * u64::from(uplink.slots_per_frame());
        let changed = self.sources.bwps.last_change_for(self.cell.index, self.sources.slot_start());
        let mut remaining = self.k1;
        while let Some(k1) = remaining.checked_ilog2() {
            remaining ^= 1 << k1;
            let before_start = self.sources.slot.0 < k1.into();
            let slot = Slot(self.sources.slot.0 + if before_start { cycle } else { 0 } - u64::from(k1));
            // Only the last uplink slot of a longer downlink slot counts.
            let first = slot.convert(uplink, downlink);
            let end = (slot + 1).convert(uplink, downlink);
            for slot in (first.0..end.0).map(Slot) {
                if changed.is_none_or(|at| !before_start && Tick::slot(slot, downlink) >= at) {
                    each(slot, &self.occasions(slot));
                }
            }
        }
    }

    fn occasions(&self, slot: Slot) -> Occasions {
        let (cell, scs) = (self.cell, self.bwp.scs);
        let cycle = 1024 * u64::from(scs.slots_per_frame());
        let fits = |row: &&SymbolRange| {
            (0..u64::from(self.bwp.repetitions))
                .any(|back| cell.allows_downlink(scs, Slot(slot.0 + cycle - back), **row))
        };
        let mut occasions = Occasions::new();
        // The rows are in order of their last symbol, so the first that is left gives m.
        for row in self.rows.iter().filter(fits) {
            if !self.sources.setup.config.capabilities.several_pdsch_per_slot {
                occasions.push(SYMBOLS_PER_SLOT as u8);
                break;
            }
            if occasions.last().is_none_or(|&last| row.start > last) {
                occasions.push(row.end() - 1);
            }
        }
        occasions
    }
}

fn build_cell(sources: &Sources<'_>, cell: &Cell, (casts, k1): Part, sink: &mut impl Sink) {
    let setup = sources.setup;
    let now = sources.slot_start();
    let bwp = setup.downlink(cell.index, sources.bwps.downlink(cell.index, now).get());
    let uplink = sources.bwps.uplink(CellIndex::ZERO, now).get();
    let k1 = k1(setup.unicast_k1(bwp, uplink), setup.multicast_k1(bwp, uplink));
    let rows = match casts {
        Casts::UNICAST => &bwp.unicast_rows,
        Casts::MULTICAST => &bwp.multicast_rows,
        _ => &bwp.all_rows,
    };
    let candidates = Candidates { sources, cell, bwp, rows, k1 };
    let codewords = if casts.unicast { bwp.codewords } else { 1 };
    let layout = match cell.downlink.max_cbgs.filter(|_| casts.unicast && !(sources.bundling && codewords == 2)) {
        Some(per_block) => Layout::Groups { per_block, width: per_block * codewords },
        None => Layout::for_blocks(codewords == 2, sources.bundling),
    };
    // SPS comes first, so that a DCI for the same occasion wins.
    let pdschs = sources.sps.iter().chain(sources.dcis).filter(|pdsch| pdsch.cell == cell.index && casts.takes(pdsch));

    // With one cell and one occasion, a PDSCH without groups is not repeated for each.
    let mut lone_occasion = false;
    if matches!(layout, Layout::Groups { .. }) && setup.config.cells.len() == 1 {
        let mut count = 0;
        candidates.for_each_slot(|_, occasions| count += occasions.len());
        lone_occasion = count == 1;
    }
    candidates.for_each_slot(|slot, occasions| {
        let mut taken = [None::<&Feedback>; SYMBOLS_PER_SLOT];
        for pdsch in pdschs.clone().filter(|pdsch| pdsch.slot == slot) {
            let index = occasions.iter().position(|&last| pdsch.symbols.start <= last);
            let place = &mut taken[index.unwrap_or(occasions.len().saturating_sub(1))];
            if place.replace(pdsch).is_some_and(|earlier| earlier.kind != Kind::Sps) {
                sink.note(DiagnosticKind::OccasionReused, pdsch);
            }
        }
        for pdsch in &taken[..occasions.len()] {
            match pdsch {
                Some(pdsch) => sink.put(pdsch, if lone_occasion && pdsch.cbgs == 0 { Layout::Single } else { layout }),
                None => sink.gap(layout.width(), BitSource::EmptyOccasion, cell.index),
            }
        }
    });
}
