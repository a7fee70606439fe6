//! PDCCH monitoring (TS 38.213 10.1): every candidate of a slot, each size and RNTI, to resolved DCIs.

use arrayvec::ArrayVec;
use nrul_config::UeConfig;
use nrul_core::simd::Level;
use nrul_core::{BitCount, CellIndex, Rnti, Slot, SymbolMask};
use nrul_dci::monitoring::{Candidate, Monitoring, SearchSpaceSet};
use nrul_dci::{DciCodec, DciError, DciFormat, DciOrigin, RntiKind};
use nrul_phy::downlink::{BlindDecoder, CoresetReceiver, DciCodes, Detection, Occasion};
use nrul_phy::pdu::SearchSpaceKind;
use nrul_phy::{Carrier, ReceivedGrid};
use nrul_uci::{DetectedDci, ResolvedDci, ServingCells};

use super::carrier::{ReceiveError, place};
use super::report::SlotReport;

/// TS 38.321 Table 7.1-1.
const SI_RNTI: Rnti = Rnti(0xffff);

/// The RNTIs that are not one UE's own, as far as it looks for them in a slot.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CommonRntis {
    pub system_information: bool,
    pub random_access: Option<Rnti>,
}

/// A DCI from the air.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FoundDci {
    pub resolved: ResolvedDci,
    /// What masked its CRC.
    pub rnti: Rnti,
    /// How well its candidate fits it.
    fit: f32,
}

/// The DCIs of one slot.
#[derive(Default)]
pub(crate) struct FoundDcis {
    /// Each once, by symbol and then by CCE.
    pub dcis: ArrayVec<FoundDci, { SlotReport::MAX_DCIS }>,
    /// Whether there were more than fit.
    pub overflowed: bool,
    /// What was wrong with one that passed its CRC and was dropped.
    pub rejected: Option<DciError>,
}

impl FoundDcis {
    fn clear(&mut self) {
        self.dcis.clear();
        self.overflowed = false;
        self.rejected = None;
    }

    /// One PDCCH can pass in several search spaces and, since polar codes nest, at several aggregation levels.
    fn add(&mut self, found: FoundDci) {
        let identity = |found: &FoundDci| (found.resolved.detected.symbol, found.rnti, found.resolved.detected.bits);
        if let Some(place) = self.dcis.iter().position(|known| identity(known) == identity(&found)) {
            if found.fit <= self.dcis[place].fit {
                return;
            }
            self.dcis.remove(place);
        }

        let order = |found: &FoundDci| (found.resolved.detected.symbol, found.resolved.detected.cce);
        let place = self.dcis.partition_point(|other| order(other) <= order(&found));
        self.overflowed |= self.dcis.try_insert(place, found).is_err();
    }
}

/// One payload size of a search space set.
struct PayloadSize {
    bits: BitCount,
    codes: DciCodes,
    /// The kinds of RNTI that scramble a format of this size.
    kinds: ArrayVec<RntiKind, { RntiKind::ALL.len() }>,
}

impl PayloadSize {
    fn new(bits: BitCount, kinds: impl IntoIterator<Item = RntiKind>) -> Self {
        Self { bits, codes: DciCodes::new(bits), kinds: kinds.into_iter().collect() }
    }
}

struct MonitoredSet {
    set: SearchSpaceSet,
    sizes: ArrayVec<PayloadSize, { DciFormat::ALL.len() }>,
    /// That of format 2_0, which has candidates of its own.
    slot_format_size: Option<PayloadSize>,
}

impl MonitoredSet {
    fn new(set: &SearchSpaceSet) -> Self {
        Self { set: set.clone(), sizes: ArrayVec::new(), slot_format_size: None }
    }

    fn find_sizes(&mut self, codec: &DciCodec) {
        let set = &self.set;
        let layouts = || {
            let own = codec.layouts(CellIndex::ZERO, set.id).filter(|(cell, _)| *cell == set.cell);
            own.map(|(_, layout)| layout)
        };

        self.sizes.clear();
        for bits in layouts().map(|layout| layout.size()) {
            if self.sizes.iter().any(|size| size.bits == bits) {
                continue;
            }
            let scrambles = |kind: RntiKind| layouts().any(|it| it.size() == bits && kind.scrambles(it.format()));
            let kinds = RntiKind::ALL.iter().copied().filter(|&kind| scrambles(kind) && set.is_monitored_for(kind));
            self.sizes.push(PayloadSize::new(bits, kinds));
        }

        self.slot_format_size = None;
        for (kind, layout) in codec.group_layouts(CellIndex::ZERO, set.id) {
            let bits = layout.size();
            match self.sizes.iter_mut().find(|size| size.bits == bits) {
                _ if kind == RntiKind::Sfi => self.slot_format_size = Some(PayloadSize::new(bits, [kind])),
                Some(size) => size.kinds.push(kind),
                None => self.sizes.push(PayloadSize::new(bits, [kind])),
            }
        }
    }
}

/// A CORESET of one BWP with its search space sets, the common ones first: they win a tie.
struct MonitoredCoreset {
    bwp: u8,
    receiver: CoresetReceiver,
    sets: Vec<MonitoredSet>,
}

impl MonitoredCoreset {
    fn duration(&self) -> u8 {
        self.sets[0].set.coreset.duration
    }

    /// The symbols at which an occasion begins.
    fn occasions(&self, slot: Slot, ssb_index: u8) -> SymbolMask {
        SymbolMask::from_bits(
            self.sets.iter().fold(0, |starts, monitored| starts | monitored.set.symbols(slot, ssb_index)),
        )
    }
}

/// All that one UE's configuration monitors, on any of the primary cell's BWPs. Which BWP is active, and what the
/// RNTIs are, it asks the serving-cell state in each slot.
pub(crate) struct PdcchMonitor {
    coresets: Vec<MonitoredCoreset>,
    decoder: BlindDecoder,
    /// What the candidates and the payload sizes were last worked out for.
    c_rnti: Rnti,
    revision: Option<u32>,
    found: FoundDcis,
}

impl PdcchMonitor {
    pub fn new(level: Level, config: &UeConfig, carrier: &Carrier) -> Result<Self, ReceiveError> {
        let mut coresets = Vec::new();
        for bwp in &config.pcell().downlink.bwps {
            if bwp.scs != carrier.scs() {
                return Err(ReceiveError::Unsupported("a cell whose BWPs differ in subcarrier spacing"));
            }

            let mut sets = Monitoring::on_bwp(config, bwp)?.sets().to_vec();
            sets.sort_by_key(|set| (set.coreset.id, !set.common));
            for sets in sets.chunk_by(|a, b| a.coreset.id == b.coreset.id) {
                let receiver = CoresetReceiver::new(level, carrier, &place(&sets[0].coreset, carrier)?, config.rnti)?;
                let sets = sets.iter().map(MonitoredSet::new).collect();
                coresets.push(MonitoredCoreset { bwp: bwp.id, receiver, sets });
            }
        }
        Ok(Self {
            coresets,
            decoder: BlindDecoder::new(level),
            c_rnti: config.rnti,
            revision: None,
            found: FoundDcis::default(),
        })
    }

    /// The symbols of `slot` that a monitored CORESET covers.
    pub fn symbols(&self, serving: &ServingCells, slot: Slot, ssb_index: u8) -> SymbolMask {
        let mut symbols = SymbolMask::EMPTY;
        for coreset in self.active_coresets(serving, slot) {
            let starts = coreset.occasions(slot, ssb_index).bits();
            for offset in 0..coreset.duration() {
                symbols |= SymbolMask::from_bits(starts << offset);
            }
        }
        symbols
    }

    /// Finds the DCIs of the occasions that `grid` holds. `serving` must have been advanced to the grid's slot.
    pub fn decode(
        &mut self,
        serving: &ServingCells,
        grid: &ReceivedGrid,
        ssb_index: u8,
        common: CommonRntis,
    ) -> &FoundDcis {
        let slot = grid.slot();
        let own_rnti = |kind| serving.rnti(kind, slot, grid.carrier().scs());
        self.follow(serving, own_rnti(RntiKind::C).unwrap_or(self.c_rnti));
        self.found.clear();

        let mut search = CandidateSearch {
            serving,
            slot,
            rntis: [
                (own_rnti(RntiKind::C), RntiKind::C),
                (own_rnti(RntiKind::Cs), RntiKind::Cs),
                (own_rnti(RntiKind::McsC), RntiKind::McsC),
                (own_rnti(RntiKind::Tc), RntiKind::Tc),
                (common.random_access, RntiKind::Ra),
                (common.system_information.then_some(SI_RNTI), RntiKind::Si),
                (own_rnti(RntiKind::SpCsi), RntiKind::SpCsi),
                (own_rnti(RntiKind::Sfi), RntiKind::Sfi),
                (own_rnti(RntiKind::TpcPusch), RntiKind::TpcPusch),
                (own_rnti(RntiKind::TpcPucch), RntiKind::TpcPucch),
                (own_rnti(RntiKind::TpcSrs), RntiKind::TpcSrs),
            ],
            found: &mut self.found,
        };
        let active = serving.downlink_bwp(CellIndex::ZERO, slot).map(|bwp| bwp.id);
        for coreset in self.coresets.iter_mut().filter(|coreset| Some(coreset.bwp) == active) {
            let first_occasion = (1 << coreset.duration()) - 1;
            let is_loaded = |&symbol: &usize| grid.loaded().covers(SymbolMask::from_bits(first_occasion << symbol));
            for symbol in coreset.occasions(slot, ssb_index).iter().filter(is_loaded) {
                let mut occasion = self.decoder.occasion_on(&mut coreset.receiver, grid, symbol as u8);
                for monitored in &coreset.sets {
                    if SymbolMask::from_bits(monitored.set.symbols(slot, ssb_index)).contains(symbol) {
                        search.try_set(&mut occasion, symbol as u8, monitored);
                    }
                }
            }
        }
        &self.found
    }

    fn active_coresets(&self, serving: &ServingCells, slot: Slot) -> impl Iterator<Item = &MonitoredCoreset> {
        let active = serving.downlink_bwp(CellIndex::ZERO, slot).map(|bwp| bwp.id);
        self.coresets.iter().filter(move |coreset| Some(coreset.bwp) == active)
    }

    /// Works out again what depends on the C-RNTI or on the active BWPs, if they have changed.
    fn follow(&mut self, serving: &ServingCells, c_rnti: Rnti) {
        if c_rnti != self.c_rnti {
            self.c_rnti = c_rnti;
            for coreset in &mut self.coresets {
                coreset.receiver.set_c_rnti(c_rnti);
                for monitored in &mut coreset.sets {
                    monitored.set.set_c_rnti(c_rnti);
                }
            }
        }

        if self.revision.replace(serving.revision()) != Some(serving.revision()) {
            for monitored in self.coresets.iter_mut().flat_map(|coreset| &mut coreset.sets) {
                monitored.find_sizes(serving.codec());
            }
        }
    }
}

/// The blind decoding of one slot.
struct CandidateSearch<'a> {
    serving: &'a ServingCells,
    slot: Slot,
    /// All but the G-RNTIs. Of two that are equal the first counts.
    rntis: [(Option<Rnti>, RntiKind); RntiKind::ALL.len() - 1],
    found: &'a mut FoundDcis,
}

impl CandidateSearch<'_> {
    /// Tries each size on each candidate of one set.
    fn try_set(&mut self, occasion: &mut Occasion<'_>, symbol: u8, monitored: &MonitoredSet) {
        let set = &monitored.set;
        let mut previous = None;
        // The hash rises with the index, so candidates that coincide are neighbours.
        for candidate in set.candidates(self.slot).filter(|&candidate| previous.replace(candidate) != Some(candidate)) {
            for size in &monitored.sizes {
                self.try_candidate(occasion, symbol, set, candidate, size);
            }
        }

        if let Some(size) = &monitored.slot_format_size {
            for candidate in set.slot_format_candidates() {
                self.try_candidate(occasion, symbol, set, candidate, size);
            }
        }
    }

    #[inline]
    fn try_candidate(
        &mut self,
        occasion: &mut Occasion<'_>,
        symbol: u8,
        set: &SearchSpaceSet,
        candidate: Candidate,
        size: &PayloadSize,
    ) {
        let scrambling = if set.common { SearchSpaceKind::Common } else { SearchSpaceKind::UeSpecific };
        let is_own = |rnti| self.kind_of(rnti, size).is_some();
        let Some(detection) = occasion.decode(candidate.al, candidate.cce, scrambling, &size.codes, is_own) else {
            return;
        };
        let Some(kind) = self.kind_of(detection.rnti, size) else { return };

        let origin = DciOrigin::new(CellIndex::ZERO, self.slot, symbol, set.id, kind);
        match self.resolve(&origin, candidate, &detection) {
            Ok(resolved) => self.found.add(FoundDci { resolved, rnti: detection.rnti, fit: detection.fit }),
            Err(error) => self.found.rejected = Some(error),
        }
    }

    /// What `rnti` is to this UE, among the kinds that scramble `size`.
    fn kind_of(&self, rnti: Rnti, size: &PayloadSize) -> Option<RntiKind> {
        let groups = self.serving.config().multicast.iter().flat_map(|multicast| &multicast.g_rntis);
        let mut known = self.rntis.into_iter().chain(groups.map(|group| (Some(group.rnti), RntiKind::G)));
        known.find(|(own, kind)| *own == Some(rnti) && size.kinds.contains(kind)).map(|(_, kind)| kind)
    }

    /// A CRC may pass by chance, so the payload must also mean something.
    fn resolve(
        &self,
        origin: &DciOrigin,
        candidate: Candidate,
        detection: &Detection,
    ) -> Result<ResolvedDci, DciError> {
        let fields = self.serving.codec().identify(origin, &detection.bits)?;
        let mut detected = DetectedDci::new(origin.slot, origin.search_space, fields);
        detected.symbol = origin.symbol;
        detected.rnti = origin.rnti;
        detected.cce = candidate.cce;
        detected.aggregation_level = candidate.al;
        detected.bits = Some(detection.bits);
        self.serving.resolve(&detected)
    }
}
