//! What a UE monitors: CORESETs, their search space sets, and the payload sizes of each.

use arrayvec::ArrayVec;
use nrul_core::{BitCount, CellIndex, Slot, SymbolMask};
use nrul_dci::monitoring::SearchSpaceSet;
use nrul_dci::{DciCodec, DciFormat, RntiKind};
use nrul_phy::downlink::DciCodes;
use nrul_phy::pdu::Coreset;

/// One payload size of a search space set.
pub(super) struct PayloadSize {
    pub bits: BitCount,
    pub codes: DciCodes,
    /// The kinds of RNTI that scramble a format of this size.
    pub kinds: ArrayVec<RntiKind, { RntiKind::ALL.len() }>,
}

impl PayloadSize {
    fn new(bits: BitCount, kinds: impl IntoIterator<Item = RntiKind>) -> Self {
        Self { bits, codes: DciCodes::new(bits), kinds: kinds.into_iter().collect() }
    }
}

pub(super) struct MonitoredSet {
    pub set: SearchSpaceSet,
    pub sizes: ArrayVec<PayloadSize, { DciFormat::ALL.len() }>,
    /// That of format 2_0, which has candidates of its own.
    pub slot_format_size: Option<PayloadSize>,
}

impl MonitoredSet {
    pub fn new(set: &SearchSpaceSet) -> Self {
        Self { set: set.clone(), sizes: ArrayVec::new(), slot_format_size: None }
    }

    pub fn all_sizes(&self) -> impl Iterator<Item = BitCount> {
        self.sizes.iter().chain(&self.slot_format_size).map(|size| size.bits)
    }

    pub fn find_sizes(&mut self, codec: &DciCodec) {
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
pub(crate) struct MonitoredCoreset {
    pub(super) bwp: u8,
    pub(super) placed: Coreset,
    pub(super) sets: Vec<MonitoredSet>,
}

impl MonitoredCoreset {
    /// The symbols at which an occasion begins.
    pub(super) fn occasions(&self, slot: Slot, ssb_index: u8) -> SymbolMask {
        SymbolMask::from_bits(
            self.sets.iter().fold(0, |starts, monitored| starts | monitored.set.symbols(slot, ssb_index)),
        )
    }

    /// The sets that have an occasion at `symbol`.
    pub(super) fn sets_at(&self, slot: Slot, symbol: usize, ssb_index: u8) -> impl Iterator<Item = &MonitoredSet> {
        self.sets.iter().filter(move |it| SymbolMask::from_bits(it.set.symbols(slot, ssb_index)).contains(symbol))
    }
}

/// The symbols of the occasions of a CORESET that begin at `starts`.
pub(super) fn occasion_symbols(starts: SymbolMask, coreset: &Coreset) -> SymbolMask {
    SymbolMask::from_bits((0..coreset.symbols).fold(0, |symbols, offset| symbols | starts.bits() << offset))
}
