//! PDCCH monitoring (TS 38.213 10.1): every candidate of a slot, each size and RNTI, to consistent DCIs.

use arrayvec::ArrayVec;
use nrul_config::UeConfig;
use nrul_core::{BitCount, PrbRange, PrbSet, Rnti, SYMBOLS_PER_SLOT, Slot};
use nrul_dci::monitoring::{Monitoring, SearchSpaceSet};
use nrul_dci::{DciCodec, DciError, DciFormat, DciOrigin, RntiKind};
use nrul_phy::Carrier;
use nrul_phy::downlink::{BlindDecoder, ControlSymbols, CoresetReceiver, DciCodes, Occasion};
use nrul_phy::pdu::SearchSpaceKind;

use super::Options;
use super::bwps::ActiveBwps;
use super::cell::{ReceiveError, place};
use super::report::{DetectedDci, SlotReport};

/// One payload size of a search space set.
struct Size {
    bits: BitCount,
    codes: DciCodes,
    /// The kinds of RNTI that scramble a format of this size.
    kinds: ArrayVec<RntiKind, { RntiKind::ALL.len() }>,
}

struct Space {
    set: SearchSpaceSet,
    sizes: ArrayVec<Size, { DciFormat::ALL.len() }>,
}

/// A CORESET of one BWP with its search space sets, the common ones first: they win a tie.
struct Group {
    bwp: u8,
    receiver: CoresetReceiver,
    spaces: Vec<Space>,
}

/// All that a configuration monitors, on any of the primary cell's BWPs.
pub(super) struct Monitor {
    groups: Vec<Group>,
    /// The carrier's PRBs from the lowest of any CORESET to the highest.
    pub prbs: PrbRange,
    rntis: Vec<(Rnti, RntiKind)>,
    bwps: ActiveBwps,
    codec: DciCodec,
    decoder: BlindDecoder,
}

impl Monitor {
    pub fn new(options: Options, config: &UeConfig, carrier: &Carrier) -> Result<Self, ReceiveError> {
        let (mut groups, mut covered) = (Vec::new(), PrbSet::EMPTY);
        for bwp in &config.pcell().downlink.bwps {
            if bwp.scs != carrier.scs() {
                return Err(ReceiveError::Unsupported("a cell whose BWPs differ in subcarrier spacing"));
            }
            let mut sets = Monitoring::on_bwp(config, bwp)?.sets().to_vec();
            sets.sort_by_key(|set| (set.coreset.id, !set.common));
            for sets in sets.chunk_by(|a, b| a.coreset.id == b.coreset.id) {
                let coreset = place(&sets[0].coreset, carrier)?;
                let receiver = CoresetReceiver::new(options.level, carrier, &coreset, config.rnti)?;
                covered.insert(PrbRange::new(coreset.prb, 6 * (coreset.frequency_resources.ilog2() as u16 + 1)));
                let spaces = sets.iter().map(|set| Space { set: set.clone(), sizes: ArrayVec::new() }).collect();
                groups.push(Group { bwp: bwp.id, receiver, spaces });
            }
        }
        let lowest = covered.first().unwrap_or(0);
        let prbs = PrbRange::new(lowest, covered.end() - lowest);
        let unicast =
            [(Some(config.rnti), RntiKind::C), (config.cs_rnti, RntiKind::Cs), (config.mcs_c_rnti, RntiKind::McsC)];
        let multicast =
            config.multicast.iter().flat_map(|multicast| &multicast.g_rntis).map(|group| (group.rnti, RntiKind::G));
        let rntis = unicast.into_iter().filter_map(|(rnti, kind)| Some((rnti?, kind))).chain(multicast).collect();
        let (bwps, codec) = (ActiveBwps::new(config), DciCodec::new(config, options.dci));
        let mut monitor = Self { groups, prbs, rntis, bwps, codec, decoder: BlindDecoder::new(options.level) };
        monitor.find_sizes();
        Ok(monitor)
    }

    /// Goes back to the first active BWPs.
    pub fn reset(&mut self) {
        self.bwps.reset(self.codec.config());
        self.advance(Slot(0));
    }

    /// Moves on to `slot`, which may bring a change of BWP.
    pub fn advance(&mut self, slot: Slot) {
        if self.bwps.advance(slot, &mut self.codec) {
            self.find_sizes();
        }
    }

    fn find_sizes(&mut self) {
        let groups = self.groups.iter_mut().filter(|group| group.bwp == self.bwps.monitored());
        for Space { set, sizes } in groups.flat_map(|group| &mut group.spaces) {
            let layouts =
                || self.codec.layouts(self.codec.config().pcell().index, set.id).filter(|(cell, _)| *cell == set.cell);
            sizes.clear();
            for bits in layouts().map(|(_, layout)| layout.size()) {
                let scrambles = |kind: RntiKind| {
                    layouts().any(|(_, layout)| layout.size() == bits && kind.scrambles(layout.format()))
                };
                let kinds = RntiKind::ALL.iter().copied().filter(|&kind| scrambles(kind) && set.is_monitored_for(kind));
                if sizes.iter().all(|size| size.bits != bits) {
                    sizes.push(Size { bits, codes: DciCodes::new(bits), kinds: kinds.collect() });
                }
            }
        }
    }

    /// Bit l is set if a monitored CORESET covers symbol l of `slot`.
    pub fn symbols(&self, slot: Slot, ssb_index: u8) -> u16 {
        let groups = self.groups.iter().filter(|group| group.bwp == self.bwps.monitored());
        groups.flat_map(|group| &group.spaces).fold(0, |all, Space { set, .. }| {
            let starts = set.symbols(slot, ssb_index);
            (0..set.coreset.duration).fold(all, |all, l| all | starts << l)
        })
    }

    /// Adds to `report` the DCIs of those occasions whose symbols are all in the mask `loaded`.
    pub fn decode(&mut self, symbols: &ControlSymbols, loaded: u16, temporary: Option<Rnti>, report: &mut SlotReport) {
        let (slot, ssb_index) = (report.slot, report.ssb_index);
        let rntis = self.rntis.iter().copied().chain(temporary.map(|rnti| (rnti, RntiKind::Tc)));
        let mut reader = Reader { codec: &self.codec, rntis, slot, found: Findings::default() };
        for Group { receiver, spaces, .. } in self.groups.iter_mut().filter(|group| group.bwp == self.bwps.monitored())
        {
            let starts = spaces.iter().fold(0, |all, space| all | space.set.symbols(slot, ssb_index));
            let starts = (0..spaces[0].set.coreset.duration).fold(starts, |starts, l| starts & loaded >> l);
            for symbol in (0..SYMBOLS_PER_SLOT as u8).filter(|symbol| starts >> symbol & 1 == 1) {
                let mut occasion = self.decoder.occasion(receiver, symbols, symbol);
                for space in spaces.iter().filter(|space| space.set.symbols(slot, ssb_index) >> symbol & 1 == 1) {
                    reader.search(&mut occasion, symbol, space);
                }
            }
        }
        report.complete &= !reader.found.overflowed;
        report.rejected = reader.found.rejected;
        for (found, _) in &reader.found.dcis {
            self.bwps.observe(
                &self.codec,
                &reader.origin(found.symbol, found.search_space, found.rnti_kind),
                &found.dci,
            );
            report.insert(*found);
        }
    }
}

/// Reads the DCIs of one slot.
struct Reader<'a, R> {
    codec: &'a DciCodec,
    rntis: R,
    slot: Slot,
    found: Findings,
}

impl<R: Iterator<Item = (Rnti, RntiKind)> + Clone> Reader<'_, R> {
    fn origin(&self, symbol: u8, search_space: u8, kind: RntiKind) -> DciOrigin {
        DciOrigin::new(self.codec.config().pcell().index, self.slot, symbol, search_space, kind)
    }

    /// Tries each size on each candidate of one set.
    fn search(&mut self, occasion: &mut Occasion<'_>, symbol: u8, Space { set, sizes }: &Space) {
        let scrambling = if set.common { SearchSpaceKind::Common } else { SearchSpaceKind::UeSpecific };
        let mut previous = None;
        // The hash rises with the index, so candidates that coincide are neighbours.
        for candidate in set.candidates(self.slot).filter(|&candidate| previous.replace(candidate) != Some(candidate)) {
            let (al, cce) = (candidate.al, candidate.cce);
            for size in sizes {
                let kind = |rnti| self.rntis.clone().find(|(own, kind)| *own == rnti && size.kinds.contains(kind));
                let Some(detection) = occasion.decode(al, cce, scrambling, &size.codes, |rnti| kind(rnti).is_some())
                else {
                    continue;
                };
                let (Some((rnti, rnti_kind)), bits) = (kind(detection.rnti), detection.bits) else { continue };
                match self.codec.decode(&self.origin(symbol, set.id, rnti_kind), &bits) {
                    Ok(dci) => self.found.add(
                        DetectedDci { symbol, search_space: set.id, cce, al, rnti, rnti_kind, bits, dci },
                        detection.fit,
                    ),
                    Err(error) => self.found.rejected = Some(error),
                }
            }
        }
    }
}

/// A slot's DCIs, each with how well its candidate fits it.
#[derive(Default)]
struct Findings {
    dcis: ArrayVec<(DetectedDci, f32), { SlotReport::MAX_DCIS }>,
    overflowed: bool,
    rejected: Option<DciError>,
}

impl Findings {
    /// One PDCCH can pass in several search spaces and, since polar codes nest, at several aggregation levels.
    fn add(&mut self, dci: DetectedDci, fit: f32) {
        let same = |other: &DetectedDci| (other.symbol, other.rnti, other.bits) == (dci.symbol, dci.rnti, dci.bits);
        match self.dcis.iter_mut().find(|(other, _)| same(other)) {
            Some(known) if fit > known.1 => *known = (dci, fit),
            Some(_) => {}
            None => self.overflowed |= self.dcis.try_push((dci, fit)).is_err(),
        }
    }
}
