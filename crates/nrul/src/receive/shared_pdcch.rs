//! The PDCCH receiver of many UEs. It decodes each candidate that any of them monitors once, and the CRC tells whose
//! the DCI is.

use nrul_core::simd::Level;
use nrul_core::{BitCount, Rnti, Slot, SymbolMask};
use nrul_dci::monitoring::{Candidate, SearchSpaceSet};
use nrul_phy::downlink::{BlindDecoder, CoresetReceiver, DciCodes, Detection, Occasion};
use nrul_phy::pdu::{Coreset, SearchSpaceKind};
use nrul_phy::{Carrier, PduError, ReceivedGrid};

use super::monitored::{MonitoredCoreset, MonitoredSet, occasion_symbols};
use crate::ue_id::UeId;

/// More DCIs than a slot's CORESETs hold, with those that pass at several aggregation levels.
const USUAL_DCIS: usize = 256;

/// What one blind decode was tried on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BlindDecode {
    pub candidate: Candidate,
    pub size: BitCount,
    pub symbol: u8,
    pub coreset: Coreset,
    /// The C-RNTI in its scrambling (TS 38.211 7.3.2.3).
    pub scrambled_for: Option<Rnti>,
}

/// A payload whose CRC passed for some UE's RNTI.
pub(crate) type DecodedPdcch = (BlindDecode, Detection);

/// Some of the candidates of a CORESET.
#[derive(Clone, Copy, Default)]
struct CandidateSet {
    /// By aggregation level: a bit for each place of that many CCEs. A CORESET has up to 135.
    places: [[u64; 3]; 5],
    len: usize,
}

impl CandidateSet {
    /// The level, the word and the bit.
    fn place(candidate: Candidate) -> (usize, usize, u64) {
        let level = candidate.al.ilog2();
        let place = usize::from(candidate.cce >> level);
        (level as usize, place / 64, 1 << (place % 64))
    }

    fn contains(&self, candidate: Candidate) -> bool {
        let (level, word, bit) = Self::place(candidate);
        self.places[level][word] & bit != 0
    }

    fn insert(&mut self, candidate: Candidate) {
        self.len += usize::from(!self.contains(candidate));
        let (level, word, bit) = Self::place(candidate);
        self.places[level][word] |= bit;
    }

    fn include(&mut self, other: &Self) {
        for (word, more) in self.places.as_flattened_mut().iter_mut().zip(other.places.as_flattened()) {
            *word |= more;
        }
        self.len = self.places.as_flattened().iter().map(|word| word.count_ones() as usize).sum();
    }
}

/// Every place of every aggregation level.
fn all_candidates(cces: u16) -> impl Iterator<Item = Candidate> {
    let of_level = move |al: u8| (0..cces / u16::from(al)).map(move |place| Candidate::new(al, place * u16::from(al)));
    [1, 2, 4, 8, 16].into_iter().flat_map(of_level)
}

struct Listener {
    ue: UeId,
    c_rnti: Rnti,
    set: SearchSpaceSet,
}

/// A search space set that is the same for its listeners, but for their C-RNTIs.
struct SharedSet {
    /// The set of a UE without a C-RNTI.
    model: SearchSpaceSet,
    /// Places in the CORESET's sizes.
    sizes: Vec<usize>,
    /// The candidates that it has for all C-RNTIs together.
    reach: usize,
    listeners: Vec<Listener>,
}

impl SharedSet {
    /// A few UEs already cover a CORESET, so the rest are not looked at.
    fn candidates(&self, slot: Slot) -> CandidateSet {
        let mut all = CandidateSet::default();
        for listener in &self.listeners {
            for candidate in listener.set.candidates(slot).chain(listener.set.slot_format_candidates()) {
                all.insert(candidate);
            }
            if self.model.common || all.len >= self.reach {
                break;
            }
        }
        all
    }
}

struct SharedSize {
    bits: BitCount,
    codes: DciCodes,
    /// Where it is looked for in the occasion at hand.
    candidates: CandidateSet,
}

struct SharedCoreset {
    placed: Coreset,
    receiver: CoresetReceiver,
    sizes: Vec<SharedSize>,
    sets: Vec<SharedSet>,
}

impl SharedCoreset {
    fn add(&mut self, ue: UeId, c_rnti: Rnti, monitored: &MonitoredSet) {
        let sizes: Vec<_> = monitored.all_sizes().map(|bits| self.place_of(bits)).collect();
        let mut model = monitored.set.clone();
        model.set_c_rnti(Rnti::NONE);

        let known = self.sets.iter().position(|set| set.model == model && set.sizes == sizes);
        let place = known.unwrap_or_else(|| {
            let has_level = |candidate: &Candidate| model.candidates(Slot(0)).any(|own| own.al == candidate.al);
            let reach = all_candidates(self.placed.cces()).filter(has_level).count();
            self.sets.push(SharedSet { model, sizes, reach, listeners: Vec::new() });
            self.sets.len() - 1
        });
        self.sets[place].listeners.push(Listener { ue, c_rnti, set: monitored.set.clone() });
    }

    fn place_of(&mut self, bits: BitCount) -> usize {
        self.sizes.iter().position(|size| size.bits == bits).unwrap_or_else(|| {
            self.sizes.push(SharedSize { bits, codes: DciCodes::new(bits), candidates: CandidateSet::default() });
            self.sizes.len() - 1
        })
    }

    /// The symbols at which an occasion begins.
    fn occasions(&self, slot: Slot, ssb_index: u8) -> SymbolMask {
        SymbolMask::from_bits(self.sets.iter().fold(0, |starts, set| starts | set.model.symbols(slot, ssb_index)))
    }

    fn decode(&mut self, decoder: &mut BlindDecoder, search: &mut Search<'_>, symbol: u8) {
        let slot = search.grid.slot();
        let ssb_index = search.ssb_index;
        let coreset = self.placed;
        let due = self.sets.iter().filter(|set| set.model.symbols(slot, ssb_index) >> symbol & 1 == 1);
        let has_own_scrambling = |set: &&SharedSet| !set.model.common && coreset.dmrs_scrambling_id.is_some();

        for size in &mut self.sizes {
            size.candidates = CandidateSet::default();
        }
        for set in due.clone().filter(|set| !has_own_scrambling(set)) {
            let candidates = set.candidates(slot);
            for &size in &set.sizes {
                self.sizes[size].candidates.include(&candidates);
            }
        }

        let mut occasion = decoder.occasion_on(&mut self.receiver, search.grid, symbol);
        let attempt = |candidate, size: &SharedSize, scrambled_for| BlindDecode {
            coreset,
            symbol,
            candidate,
            size: size.bits,
            scrambled_for,
        };
        for candidate in all_candidates(coreset.cces()) {
            for size in self.sizes.iter().filter(|size| size.candidates.contains(candidate)) {
                search.decode(&mut occasion, attempt(candidate, size, None), &size.codes);
            }
        }

        for set in due.filter(has_own_scrambling) {
            for listener in &set.listeners {
                occasion.set_c_rnti(listener.c_rnti);
                for candidate in listener.set.candidates(slot) {
                    for size in set.sizes.iter().map(|&size| &self.sizes[size]) {
                        search.decode(&mut occasion, attempt(candidate, size, Some(listener.c_rnti)), &size.codes);
                    }
                }
            }
        }
    }
}

/// The blind decoding of one slot.
struct Search<'a> {
    grid: &'a ReceivedGrid,
    ssb_index: u8,
    is_wanted: &'a dyn Fn(Rnti) -> bool,
    decoded: &'a mut Vec<DecodedPdcch>,
}

impl Search<'_> {
    fn decode(&mut self, occasion: &mut Occasion<'_>, attempt: BlindDecode, codes: &DciCodes) {
        let Candidate { al, cce, .. } = attempt.candidate;
        let scrambling = attempt.scrambled_for.map_or(SearchSpaceKind::Common, |_| SearchSpaceKind::UeSpecific);
        if let Some(detection) = occasion.decode(al, cce, scrambling, codes, self.is_wanted) {
            self.decoded.push((attempt, detection));
        }
    }
}

/// [`Self::register`] each UE whenever what it monitors has changed. In each slot, [`Self::decode`] a grid that holds
/// [`Self::symbols`].
pub(crate) struct SharedPdcch {
    level: Level,
    carrier: Carrier,
    decoder: BlindDecoder,
    coresets: Vec<SharedCoreset>,
}

impl SharedPdcch {
    pub fn new(level: Level, carrier: &Carrier) -> Self {
        Self { level, carrier: *carrier, decoder: BlindDecoder::new(level), coresets: Vec::new() }
    }

    /// Room for what [`Self::decode`] gives.
    pub fn new_results() -> Vec<DecodedPdcch> {
        Vec::with_capacity(USUAL_DCIS)
    }

    /// Replaces what a UE monitors. It allocates.
    pub fn register(&mut self, ue: UeId, c_rnti: Rnti, monitored: &[MonitoredCoreset]) -> Result<(), PduError> {
        for set in self.coresets.iter_mut().flat_map(|coreset| &mut coreset.sets) {
            set.listeners.retain(|listener| listener.ue != ue);
        }
        for coreset in monitored {
            let shared = self.coreset(&coreset.placed)?;
            for set in &coreset.sets {
                shared.add(ue, c_rnti, set);
            }
        }

        for coreset in &mut self.coresets {
            coreset.sets.retain(|set| !set.listeners.is_empty());
        }
        self.coresets.retain(|coreset| !coreset.sets.is_empty());
        Ok(())
    }

    /// The symbols of `slot` that any UE monitors, on any of its BWPs.
    pub fn symbols(&self, slot: Slot, ssb_index: u8) -> SymbolMask {
        let covered = self.coresets.iter().map(|it| occasion_symbols(it.occasions(slot, ssb_index), &it.placed));
        covered.fold(SymbolMask::EMPTY, |all, symbols| all | symbols)
    }

    /// Replaces `decoded` with the DCIs of the RNTIs that are wanted.
    pub fn decode(
        &mut self,
        grid: &ReceivedGrid,
        ssb_index: u8,
        is_wanted: &dyn Fn(Rnti) -> bool,
        decoded: &mut Vec<DecodedPdcch>,
    ) {
        decoded.clear();
        let mut search = Search { grid, ssb_index, is_wanted, decoded };
        for coreset in &mut self.coresets {
            for symbol in coreset.occasions(grid.slot(), ssb_index).iter() {
                if grid.loaded().covers(occasion_symbols(SymbolMask::from_bits(1 << symbol), &coreset.placed)) {
                    coreset.decode(&mut self.decoder, &mut search, symbol as u8);
                }
            }
        }
    }

    fn coreset(&mut self, placed: &Coreset) -> Result<&mut SharedCoreset, PduError> {
        if let Some(place) = self.coresets.iter().position(|coreset| coreset.placed == *placed) {
            return Ok(&mut self.coresets[place]);
        }
        let receiver = CoresetReceiver::new(self.level, &self.carrier, placed, Rnti::NONE)?;
        Ok(self.coresets.push_mut(SharedCoreset { placed: *placed, receiver, sizes: Vec::new(), sets: Vec::new() }))
    }
}
