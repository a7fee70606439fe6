//! PDCCH monitoring (TS 38.213 10.1): every candidate of a slot, each size and RNTI, to resolved DCIs.

use arrayvec::ArrayVec;
use nrul_config::UeConfig;
use nrul_core::simd::Level;
use nrul_core::{CellIndex, Rnti, Slot, SymbolMask};
use nrul_dci::monitoring::{Candidate, Monitoring, SearchSpaceSet};
use nrul_dci::{DciError, DciOrigin, RntiKind};
use nrul_phy::downlink::{BlindDecoder, CoresetReceiver, Detection, Occasion};
use nrul_phy::pdu::{Coreset, SearchSpaceKind};
use nrul_phy::{Carrier, ReceivedGrid};
use nrul_uci::{DetectedDci, ResolvedDci, ServingCells};

use super::carrier::{ReceiveError, place};
use super::monitored::{MonitoredCoreset, MonitoredSet, PayloadSize, occasion_symbols};
use super::report::SlotReport;
use super::rntis::{CommonRntis, MonitoredRntis};
use super::shared_pdcch::{BlindDecode, DecodedPdcch};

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

/// All that one UE's configuration monitors, on any of the primary cell's BWPs. Which BWP is active, and what the
/// RNTIs are, it asks the serving-cell state in each slot.
pub(crate) struct PdcchMonitor {
    coresets: Vec<MonitoredCoreset>,
    /// A decoder, and a receiver for each CORESET; none for a UE among many.
    receivers: Option<Box<(BlindDecoder, Vec<CoresetReceiver>)>>,
    /// What the candidates and the payload sizes were last worked out for.
    c_rnti: Rnti,
    revision: Option<u32>,
    found: FoundDcis,
}

impl PdcchMonitor {
    /// One that is to [`Self::decode`].
    pub fn new(level: Level, config: &UeConfig, carrier: &Carrier) -> Result<Self, ReceiveError> {
        let monitor = Self::without_receiver(config, carrier)?;
        let receiver = |coreset: &MonitoredCoreset| CoresetReceiver::new(level, carrier, &coreset.placed, config.rnti);
        let receivers = monitor.coresets.iter().map(receiver).collect::<Result<_, _>>()?;
        Ok(Self { receivers: Some(Box::new((BlindDecoder::new(level), receivers))), ..monitor })
    }

    /// One that is to [`Self::pick`].
    pub fn without_receiver(config: &UeConfig, carrier: &Carrier) -> Result<Self, ReceiveError> {
        let mut coresets = Vec::new();
        for bwp in &config.pcell().downlink.bwps {
            if bwp.scs != carrier.scs() {
                return Err(ReceiveError::Unsupported("a cell whose BWPs differ in subcarrier spacing"));
            }

            let mut sets = Monitoring::on_bwp(config, bwp)?.sets().to_vec();
            sets.sort_by_key(|set| (set.coreset.id, !set.common));
            for sets in sets.chunk_by(|a, b| a.coreset.id == b.coreset.id) {
                let placed = place(&sets[0].coreset, carrier)?;
                coresets.push(MonitoredCoreset {
                    bwp: bwp.id,
                    placed,
                    sets: sets.iter().map(MonitoredSet::new).collect(),
                });
            }
        }
        Ok(Self { coresets, receivers: None, c_rnti: config.rnti, revision: None, found: FoundDcis::default() })
    }

    pub fn coresets(&self) -> &[MonitoredCoreset] {
        &self.coresets
    }

    pub const fn c_rnti(&self) -> Rnti {
        self.c_rnti
    }

    /// The symbols of `slot` that a monitored CORESET covers.
    pub fn symbols(&self, serving: &ServingCells, slot: Slot, ssb_index: u8) -> SymbolMask {
        let active = self.coresets.iter().filter(is_active(serving, slot));
        active.fold(SymbolMask::EMPTY, |all, it| all | occasion_symbols(it.occasions(slot, ssb_index), &it.placed))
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
        self.follow(serving, slot);
        self.found.clear();
        let Some((decoder, receivers)) = self.receivers.as_deref_mut() else { return &self.found };

        let mut search =
            CandidateSearch { serving, slot, rntis: common.with_own(serving, slot), found: &mut self.found };
        let is_active = is_active(serving, slot);
        for (coreset, receiver) in self.coresets.iter().zip(receivers).filter(|(coreset, _)| is_active(coreset)) {
            let is_loaded = |&symbol: &usize| {
                grid.loaded().covers(occasion_symbols(SymbolMask::from_bits(1 << symbol), &coreset.placed))
            };
            for symbol in coreset.occasions(slot, ssb_index).iter().filter(is_loaded) {
                let mut occasion = decoder.occasion_on(receiver, grid, symbol as u8);
                for monitored in coreset.sets_at(slot, symbol, ssb_index) {
                    search.try_set(&mut occasion, symbol as u8, monitored);
                }
            }
        }
        &self.found
    }

    /// Finds the same DCIs among those that a shared receiver has decoded. It must have [followed](Self::follow) the slot.
    pub fn pick(
        &mut self,
        serving: &ServingCells,
        slot: Slot,
        ssb_index: u8,
        common: CommonRntis,
        decoded: &[DecodedPdcch],
    ) -> &FoundDcis {
        self.found.clear();
        let rntis = common.with_own(serving, slot);
        if !rntis.all().any(|(rnti, _)| decoded.iter().any(|(_, detection)| detection.rnti == rnti)) {
            return &self.found;
        }

        let mut search = CandidateSearch { serving, slot, rntis, found: &mut self.found };
        for coreset in self.coresets.iter().filter(is_active(serving, slot)) {
            for symbol in coreset.occasions(slot, ssb_index).iter() {
                let mut occasion =
                    DecodedOccasion { decoded, coreset: coreset.placed, symbol: symbol as u8, c_rnti: self.c_rnti };
                for monitored in coreset.sets_at(slot, symbol, ssb_index) {
                    search.try_set(&mut occasion, symbol as u8, monitored);
                }
            }
        }
        &self.found
    }

    /// Works out again what depends on the C-RNTI or on the active BWPs. True if they have changed.
    pub fn follow(&mut self, serving: &ServingCells, slot: Slot) -> bool {
        let scs = serving.config().pcell().dl_bwp().scs;
        let c_rnti = serving.rnti(RntiKind::C, slot, scs).unwrap_or(self.c_rnti);
        let has_new_rnti = std::mem::replace(&mut self.c_rnti, c_rnti) != c_rnti;
        if has_new_rnti {
            for receiver in self.receivers.iter_mut().flat_map(|receivers| &mut receivers.1) {
                receiver.set_c_rnti(c_rnti);
            }
            for monitored in self.coresets.iter_mut().flat_map(|coreset| &mut coreset.sets) {
                monitored.set.set_c_rnti(c_rnti);
            }
        }

        let has_new_sizes = self.revision.replace(serving.revision()) != Some(serving.revision());
        if has_new_sizes {
            for monitored in self.coresets.iter_mut().flat_map(|coreset| &mut coreset.sets) {
                monitored.find_sizes(serving.codec());
            }
        }
        has_new_rnti || has_new_sizes
    }
}

fn is_active(serving: &ServingCells, slot: Slot) -> impl Fn(&&MonitoredCoreset) -> bool + use<> {
    let active = serving.downlink_bwp(CellIndex::ZERO, slot).map(|bwp| bwp.id);
    move |coreset| Some(coreset.bwp) == active
}

/// One monitoring occasion of one CORESET.
trait Candidates {
    fn decode(
        &mut self,
        candidate: Candidate,
        scrambling: SearchSpaceKind,
        size: &PayloadSize,
        is_own: impl Fn(Rnti) -> bool,
    ) -> Option<Detection>;
}

impl Candidates for Occasion<'_> {
    #[inline]
    fn decode(
        &mut self,
        candidate: Candidate,
        scrambling: SearchSpaceKind,
        size: &PayloadSize,
        is_own: impl Fn(Rnti) -> bool,
    ) -> Option<Detection> {
        Occasion::decode(self, candidate.al, candidate.cce, scrambling, &size.codes, is_own)
    }
}

/// An occasion whose candidates a shared receiver has decoded.
struct DecodedOccasion<'a> {
    decoded: &'a [DecodedPdcch],
    coreset: Coreset,
    symbol: u8,
    c_rnti: Rnti,
}

impl Candidates for DecodedOccasion<'_> {
    fn decode(
        &mut self,
        candidate: Candidate,
        scrambling: SearchSpaceKind,
        size: &PayloadSize,
        _: impl Fn(Rnti) -> bool,
    ) -> Option<Detection> {
        let Self { decoded, coreset, symbol, c_rnti } = *self;
        let has_own_scrambling = scrambling == SearchSpaceKind::UeSpecific && coreset.dmrs_scrambling_id.is_some();
        let scrambled_for = has_own_scrambling.then_some(c_rnti);
        let wanted = BlindDecode { candidate, size: size.bits, symbol, scrambled_for, coreset };
        decoded.iter().find(|(attempt, _)| *attempt == wanted).map(|&(_, detection)| detection)
    }
}

/// The blind decoding of one slot.
struct CandidateSearch<'a> {
    serving: &'a ServingCells,
    slot: Slot,
    rntis: MonitoredRntis<'a>,
    found: &'a mut FoundDcis,
}

impl CandidateSearch<'_> {
    /// Tries each size on each candidate of one set.
    fn try_set(&mut self, occasion: &mut impl Candidates, symbol: u8, monitored: &MonitoredSet) {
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
        occasion: &mut impl Candidates,
        symbol: u8,
        set: &SearchSpaceSet,
        candidate: Candidate,
        size: &PayloadSize,
    ) {
        let scrambling = if set.common { SearchSpaceKind::Common } else { SearchSpaceKind::UeSpecific };
        let is_own = |rnti| self.kind_of(rnti, size).is_some();
        let Some(detection) = occasion.decode(candidate, scrambling, size, is_own) else { return };
        let Some(kind) = self.kind_of(detection.rnti, size) else { return };

        let origin = DciOrigin::new(CellIndex::ZERO, self.slot, symbol, set.id, kind);
        match self.resolve(&origin, candidate, &detection) {
            Ok(resolved) => self.found.add(FoundDci { resolved, rnti: detection.rnti, fit: detection.fit }),
            Err(error) => self.found.rejected = Some(error),
        }
    }

    /// What `rnti` is to this UE, among the kinds that scramble `size`.
    fn kind_of(&self, rnti: Rnti, size: &PayloadSize) -> Option<RntiKind> {
        self.rntis.all().find(|(own, kind)| *own == rnti && size.kinds.contains(kind)).map(|(_, kind)| kind)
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
