//! Room in a common search space of the initial BWP for a DCI of format 0_0 or 1_0, and for its PDSCH.

use std::cmp::Reverse;
use std::sync::Arc;

use nrul::pdsch::{FirstTransmission, PdschContext, SsbBeam};
use nrul::receive::place;
use nrul_core::{CellIndex, PrbRange, PrbSet, Rnti, Slot, SymbolRange};
use nrul_dci::monitoring::{Candidate, Monitoring, SearchSpaceSet, coreset_zero_size};
use nrul_dci::{Dci, DciCodec, DciOptions, DciOrigin, Field, RntiKind, resource_indication};
use nrul_phy::Carrier;
use nrul_phy::pdu::{Coreset, PdcchPdu, ReservedPattern, SearchSpaceKind};

use super::occupancy::Occupancy;
use super::pdcch::{cces, is_downlink};
use super::pdsch::{self, PlacedPdsch};
use crate::cell::PrimaryCell;
use crate::log::SentPdsch;

/// The first is the usual one, and the others are for a slot with little room. Up to 9 they are QPSK.
const BROADCAST_MCS: &[u32] = &[5, 9];
const MSG4_MCS: &[u32] = &[5, 9, 13, 16];
/// The rows of a default table.
const ROWS: u32 = 16;

pub(crate) struct CommonSpace {
    /// On the initial BWPs.
    pub codec: DciCodec,
    carrier: Carrier,
    search_space: SearchSpaceSet,
    coreset: Coreset,
    /// The PRBs that its assignments count in (TS 38.214 5.1.2.2).
    span: PrbRange,
}

/// A free candidate, for one RNTI.
#[derive(Clone, Copy)]
pub(crate) struct CommonOccasion {
    pub origin: DciOrigin,
    pub candidate: Candidate,
    rnti: Rnti,
    ssb_index: u8,
}

/// A DCI of format 1_0 whose PDSCH has room.
#[derive(Clone)]
pub(crate) struct CommonAssignment {
    pub dci: Dci,
    placed: PlacedPdsch,
}

impl CommonAssignment {
    pub fn block_len(&self) -> usize {
        self.placed.pdu.tbs.bytes()
    }

    pub fn symbols(&self) -> SymbolRange {
        self.placed.pdu.symbols
    }

    pub fn take_pdsch(&self, block: Arc<[u8]>, occupancy: &mut Occupancy) -> SentPdsch {
        occupancy.take(ReservedPattern::whole_prbs(self.placed.prbs, self.symbols().into()));
        SentPdsch { pdu: self.placed.pdu, block, is_retransmission: false }
    }
}

impl CommonSpace {
    /// The first set that `is_wanted`. None if there is none, or the cell has no CORESET 0 at the carrier's spacing.
    pub fn new(pcell: &PrimaryCell, is_wanted: impl Fn(&SearchSpaceSet) -> bool) -> Option<Self> {
        let config = &pcell.config;
        let initial = Some(&config.pcell().downlink.bwps[0]).filter(|bwp| bwp.scs == pcell.carrier.scs())?;
        let search_space = Monitoring::on_bwp(config, initial).ok()?.sets().iter().find(|set| is_wanted(set))?.clone();
        let coreset = place(&search_space.coreset, &pcell.carrier).ok()?;
        let span = PrbRange::new(coreset.prbs().first()?, coreset_zero_size(config.pcell())?);
        let mut codec = DciCodec::new(config, DciOptions::default());
        codec.activate(CellIndex::ZERO, 0, 0);
        Some(Self { codec, carrier: pcell.carrier, search_space, coreset, span })
    }

    pub fn cces(&self) -> u16 {
        self.coreset.cces()
    }

    /// The first free candidate of `slot`. Only search space 0 depends on the beam.
    pub fn occasion(
        &self,
        slot: Slot,
        ssb_index: u8,
        (kind, rnti): (RntiKind, Rnti),
        occupancy: &Occupancy,
    ) -> Option<CommonOccasion> {
        let starts = Some(self.search_space.symbols(slot, ssb_index)).filter(|&starts| starts != 0)?;
        let origin = DciOrigin::new(CellIndex::ZERO, slot, starts.trailing_zeros() as u8, self.search_space.id, kind);
        let symbols = self.pdcch_symbols(&origin);
        if !is_downlink(self.codec.config().pcell(), slot, symbols) {
            return None;
        }

        let is_free = |candidate: &Candidate| occupancy.is_free(&self.pdcch_prbs(*candidate), symbols.into());
        let candidate = self.search_space.candidates(slot).find(is_free)?;
        Some(CommonOccasion { origin, candidate, rnti, ssb_index })
    }

    /// The PDCCH of `dci`, which takes its room from `occupancy`.
    pub fn take_pdcch(&self, occasion: &CommonOccasion, dci: &Dci, occupancy: &mut Occupancy) -> Option<PdcchPdu> {
        let CommonOccasion { origin, candidate, rnti, .. } = *occasion;
        let bits = self.codec.pack(&origin, dci).ok()?;
        let mut pdcch = PdcchPdu::new(self.coreset, rnti, bits, candidate.al, candidate.cce);
        pdcch.symbol = origin.symbol;
        pdcch.search_space = SearchSpaceKind::Common;
        occupancy.take(ReservedPattern::whole_prbs(self.pdcch_prbs(candidate), self.pdcch_symbols(&origin).into()));
        Some(pdcch)
    }

    /// `blank` with the fewest PRBs that hold `len` bytes, on the longest row that has room for them.
    pub fn assign(
        &self,
        occasion: &CommonOccasion,
        blank: Dci,
        len: usize,
        occupancy: &Occupancy,
    ) -> Option<CommonAssignment> {
        let origin = &occasion.origin;
        let occupancy = self.beside_coreset(origin, occupancy);
        let on_row = |row: u32| blank.with(Field::Tdra, row);
        let mut rows: Vec<_> =
            (0..ROWS).filter_map(|row| Some((row, self.symbols_of(origin, &on_row(row))?))).collect();
        rows.sort_by_key(|(_, symbols)| Reverse(symbols.len));

        for &mcs in if origin.rnti.is_broadcast() { BROADCAST_MCS } else { MSG4_MCS } {
            for &(row, symbols) in &rows {
                let is_free = |&prb: &u16| occupancy.is_free(&PrbRange::new(prb, 1).into(), symbols.into());
                let free: PrbSet = (self.span.start..self.span.end()).filter(is_free).collect();
                let Some(widest) = free.runs().max_by_key(|run| run.len) else { continue };

                let with_prbs = |prbs: u16| {
                    let vrbs = resource_indication(PrbRange::new(widest.start - self.span.start, prbs), self.span.len);
                    let dci = on_row(row).with(Field::Mcs, mcs).with(Field::Fdra, vrbs);
                    self.place(occasion, &dci, None, &occupancy).filter(|found| found.block_len() >= len)
                };
                if let Some(found) = (1..=widest.len).find_map(with_prbs) {
                    return Some(found);
                }
            }
        }
        None
    }

    /// The block of `earlier` again, by a `dci` that gives it the same PRBs and symbols, if those are free.
    pub fn assign_again(
        &self,
        occasion: &CommonOccasion,
        dci: &Dci,
        earlier: &CommonAssignment,
        occupancy: &Occupancy,
    ) -> Option<CommonAssignment> {
        self.symbols_of(&occasion.origin, dci)?;
        let occupancy = self.beside_coreset(&occasion.origin, occupancy);
        let found = self.place(occasion, dci, Some(earlier.placed.first), &occupancy)?;
        occupancy.is_free(&found.placed.prbs, found.symbols().into()).then_some(found)
    }

    fn place(
        &self,
        occasion: &CommonOccasion,
        dci: &Dci,
        first: Option<FirstTransmission>,
        occupancy: &Occupancy,
    ) -> Option<CommonAssignment> {
        let beam = SsbBeam { index: occasion.ssb_index, half_frame: 0 };
        let context = PdschContext::new(occasion.rnti, beam, Some(occasion.candidate)).after(first);
        let dci = self.codec.complete(&occasion.origin, dci).ok()?;
        let placed = pdsch::place(&self.codec, &self.carrier, occupancy, (&occasion.origin, &dci), &context)?;
        Some(CommonAssignment { dci, placed })
    }

    /// The whole CORESET stays clear of the PDSCH, for the PDCCHs of others.
    fn beside_coreset(&self, origin: &DciOrigin, occupancy: &Occupancy) -> Occupancy {
        let symbols = SymbolRange::new(0, self.pdcch_symbols(origin).end());
        let mut occupancy = occupancy.clone();
        occupancy.take(ReservedPattern::whole_prbs(self.coreset.prbs(), symbols.into()));
        occupancy
    }

    /// The symbols of a DCI's row, if they are downlink symbols of its slot.
    fn symbols_of(&self, origin: &DciOrigin, dci: &Dci) -> Option<SymbolRange> {
        let dci = self.codec.complete(origin, dci).ok()?;
        let assignment = self.codec.assignment(origin, &dci).ok()?;
        let is_usable = is_downlink(self.codec.config().pcell(), origin.slot, assignment.symbols);
        (assignment.slot == origin.slot && is_usable).then_some(assignment.symbols)
    }

    fn pdcch_prbs(&self, candidate: Candidate) -> PrbSet {
        self.coreset.prbs_of(cces(candidate))
    }

    fn pdcch_symbols(&self, origin: &DciOrigin) -> SymbolRange {
        SymbolRange::new(origin.symbol, self.coreset.symbols)
    }
}
