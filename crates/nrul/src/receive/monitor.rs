//! PDCCH monitoring (TS 38.213 10.1): every candidate of a slot, each size and RNTI, to consistent DCIs.

use arrayvec::ArrayVec;
use nrul_config::UeConfig;
use nrul_core::simd::Level;
use nrul_core::{BitCount, CellIndex, Rnti, SYMBOLS_PER_SLOT, Slot};
use nrul_dci::monitoring::{Monitoring, SearchSpaceSet};
use nrul_dci::{DciCodec, DciFormat, DciOptions, DciOrigin, RntiKind};
use nrul_phy::Carrier;
use nrul_phy::downlink::{BlindDecoder, ControlSymbols, CoresetReceiver, DciCodes};
use nrul_phy::pdu::SearchSpaceKind;

use super::cell::{ReceiveError, place};
use super::report::{DetectedDci, SlotReport};

/// One payload size of a search space set, and the RNTIs that may come with it.
struct Size {
    codes: DciCodes,
    rntis: Vec<Rnti>,
    /// Whether a temporary C-RNTI may come with it too.
    temporary: bool,
}

struct Space {
    set: SearchSpaceSet,
    sizes: Vec<Size>,
}

/// A CORESET with its search space sets, the common ones first: they win a tie.
struct Group {
    receiver: CoresetReceiver,
    spaces: Vec<Space>,
}

/// All that a configuration monitors.
pub(super) struct Monitor {
    cell: CellIndex,
    groups: Vec<Group>,
    rntis: Vec<(Rnti, RntiKind)>,
    codec: DciCodec,
    decoder: BlindDecoder,
}

impl Monitor {
    pub fn new(level: Level, options: DciOptions, config: &UeConfig, carrier: &Carrier) -> Result<Self, ReceiveError> {
        let (pcell, codec) = (config.pcell(), DciCodec::new(config, options));
        let unicast =
            [(Some(config.rnti), RntiKind::C), (config.cs_rnti, RntiKind::Cs), (config.mcs_c_rnti, RntiKind::McsC)];
        let multicast =
            config.multicast.iter().flat_map(|multicast| &multicast.g_rntis).map(|group| (group.rnti, RntiKind::G));
        let rntis: Vec<_> =
            unicast.into_iter().filter_map(|(rnti, kind)| Some((rnti?, kind))).chain(multicast).collect();

        let mut sets = Monitoring::new(config)?.sets().to_vec();
        sets.sort_by_key(|set| (set.coreset.id, !set.common));
        let mut groups = Vec::new();
        for sets in sets.chunk_by(|a, b| a.coreset.id == b.coreset.id) {
            let receiver = CoresetReceiver::new(level, carrier, &place(&sets[0].coreset, carrier)?, config.rnti)?;
            let space = |set: &SearchSpaceSet| {
                let layouts = codec.layouts(pcell.index, set.id).filter(|(cell, _)| *cell == set.cell);
                let mut formats: Vec<_> = layouts.map(|(_, layout)| (layout.size(), layout.format())).collect();
                formats.sort();
                let sizes = formats.chunk_by(|a, b| a.0 == b.0).map(|formats| Size::new(formats, set.common, &rntis));
                Space { set: set.clone(), sizes: sizes.collect() }
            };
            groups.push(Group { receiver, spaces: sets.iter().map(space).collect() });
        }
        Ok(Self { cell: pcell.index, groups, rntis, codec, decoder: BlindDecoder::new(level) })
    }

    /// Bit l is set if a monitored CORESET covers symbol l of `slot`.
    pub fn symbols(&self, slot: Slot, ssb_index: u8) -> u16 {
        let spaces = self.groups.iter().flat_map(|group| &group.spaces);
        spaces.fold(0, |all, Space { set, .. }| {
            let starts = set.symbols(slot, ssb_index);
            (0..set.coreset.duration).fold(all, |all, l| all | starts << l)
        })
    }

    /// Adds to `report` the DCIs of those occasions whose symbols are all in the mask `loaded`.
    pub fn decode(&mut self, symbols: &ControlSymbols, loaded: u16, temporary: Option<Rnti>, report: &mut SlotReport) {
        let (slot, ssb_index) = (report.slot, report.ssb_index);
        let mut found = Findings::default();
        for Group { receiver, spaces } in &mut self.groups {
            let starts = spaces.iter().fold(0, |all, space| all | space.set.symbols(slot, ssb_index));
            let starts = (0..spaces[0].set.coreset.duration).fold(starts, |starts, l| starts & loaded >> l);
            for symbol in (0..SYMBOLS_PER_SLOT as u8).filter(|symbol| starts >> symbol & 1 == 1) {
                let mut occasion = self.decoder.occasion(receiver, symbols, symbol);
                for Space { set, sizes } in
                    spaces.iter().filter(|space| space.set.symbols(slot, ssb_index) >> symbol & 1 == 1)
                {
                    let kind = if set.common { SearchSpaceKind::Common } else { SearchSpaceKind::UeSpecific };
                    let mut previous = None;
                    // The hash rises with the index, so candidates that coincide are neighbours.
                    for candidate in
                        set.candidates(slot).filter(|&candidate| previous.replace(candidate) != Some(candidate))
                    {
                        for size in sizes {
                            let wanted = |rnti| size.rntis.contains(&rnti) || size.temporary && temporary == Some(rnti);
                            let Some(detection) =
                                occasion.decode(candidate.al, candidate.cce, kind, &size.codes, wanted)
                            else {
                                continue;
                            };
                            let (rnti, bits) = (detection.rnti, detection.bits);
                            let rnti_kind =
                                self.rntis.iter().find(|known| known.0 == rnti).map_or(RntiKind::Tc, |known| known.1);
                            match self.codec.decode(&DciOrigin::new(self.cell, slot, symbol, set.id, rnti_kind), &bits)
                            {
                                Ok(dci) => {
                                    let (search_space, al, cce) = (set.id, candidate.al, candidate.cce);
                                    found.add(
                                        DetectedDci { symbol, search_space, cce, al, rnti, rnti_kind, bits, dci },
                                        detection.fit,
                                    );
                                }
                                Err(error) => report.rejected = Some(error),
                            }
                        }
                    }
                }
            }
        }
        report.complete &= !found.overflowed;
        found.dcis.iter().for_each(|(dci, _)| report.insert(*dci));
    }
}

impl Size {
    fn new(formats: &[(BitCount, DciFormat)], common: bool, rntis: &[(Rnti, RntiKind)]) -> Self {
        let used = |kind: RntiKind| formats.iter().any(|&(_, format)| kind.scrambles(format));
        let rntis = rntis.iter().filter(|(_, kind)| used(*kind)).map(|(rnti, _)| *rnti).collect();
        Self { codes: DciCodes::new(formats[0].0), rntis, temporary: common && used(RntiKind::Tc) }
    }
}

/// A slot's DCIs, each with how well its candidate fits it.
#[derive(Default)]
struct Findings {
    dcis: ArrayVec<(DetectedDci, f32), { SlotReport::MAX_DCIS }>,
    overflowed: bool,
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
