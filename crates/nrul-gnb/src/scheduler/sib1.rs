//! SIB1: once in each beam's pair of slots of search space 0 (TS 38.213 clause 13).

use std::cmp::Reverse;
use std::sync::Arc;

use nrul::pdsch::{PdschContext, Sib1Schedule, SsbBeam};
use nrul::receive::place;
use nrul_core::{CellIndex, PrbRange, PrbSet, Slot, SymbolRange};
use nrul_dci::monitoring::{Candidate, Monitoring, SearchSpaceSet};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOptions, DciOrigin, Field, RntiKind, resource_indication};
use nrul_phy::Carrier;
use nrul_phy::pdu::{Coreset, PdcchPdu, ReservedPattern, SearchSpaceKind};

use super::occupancy::Occupancy;
use super::pdcch::{cces, is_downlink};
use super::pdsch::{self, PlacedPdsch};
use crate::cell::PrimaryCell;
use crate::log::SentPdsch;

/// The first is the usual one. The second, the highest of QPSK, is for a slot with little room.
const MCS_CHOICES: [u32; 2] = [5, 9];
/// The rows of a default table.
const ROWS: u32 = 16;

pub(super) struct Sib1Scheduler {
    message: Vec<u8>,
    /// On the initial BWP.
    codec: DciCodec,
    carrier: Carrier,
    search_space: SearchSpaceSet,
    coreset: Coreset,
    /// Each SS/PBCH block that is sent, and the latest slot with its SIB1.
    beams: Vec<(u8, Option<Slot>)>,
}

impl Sib1Scheduler {
    /// None for a cell that has no CORESET 0 at the carrier's spacing, or not all that SIB1 tells.
    pub fn new(pcell: &PrimaryCell) -> Option<Self> {
        let config = &pcell.config;
        let initial = Some(&config.pcell().downlink.bwps[0]).filter(|bwp| bwp.scs == pcell.carrier.scs())?;
        let search_space = Monitoring::on_bwp(config, initial).ok()?.sets().iter().find(|set| set.id == 0)?.clone();
        let mut codec = DciCodec::new(config, DciOptions::default());
        codec.activate(CellIndex::ZERO, 0, 0);
        Some(Self {
            message: config.sib1().ok()?,
            codec,
            carrier: pcell.carrier,
            coreset: place(&search_space.coreset, &pcell.carrier).ok()?,
            search_space,
            beams: pcell.ssb_indices().map(|index| (index, None)).collect(),
        })
    }

    /// The SIB1s of `slot`, which take their room from `occupancy`.
    pub fn schedule(&mut self, slot: Slot, occupancy: &mut Occupancy) -> Vec<(PdcchPdu, SentPdsch)> {
        let mut sent = Vec::new();
        for place in 0..self.beams.len() {
            let (ssb_index, latest) = self.beams[place];
            let was_in_first_slot = latest.is_some_and(|latest| latest + 1 == slot);
            if !was_in_first_slot && let Some(sib1) = self.on_beam(slot, ssb_index, occupancy) {
                self.beams[place].1 = Some(slot);
                sent.push(sib1);
            }
        }
        sent
    }

    fn on_beam(&self, slot: Slot, ssb_index: u8, occupancy: &mut Occupancy) -> Option<(PdcchPdu, SentPdsch)> {
        let symbol = Some(self.search_space.symbols(slot, ssb_index)).filter(|&starts| starts != 0)?.trailing_zeros();
        let origin = DciOrigin::new(CellIndex::ZERO, slot, symbol as u8, 0, RntiKind::Si);
        let symbols = SymbolRange::new(origin.symbol, self.coreset.symbols);
        let prbs_of = |candidate: &Candidate| self.coreset.prbs_of(cces(*candidate));
        let mut candidates = self.search_space.candidates(slot);
        let candidate = candidates.find(|candidate| occupancy.is_free(&prbs_of(candidate), symbols.into()))?;

        // The whole CORESET stays clear of the PDSCH, for the PDCCHs of the UE.
        let mut beside_coreset = occupancy.clone();
        beside_coreset
            .take(ReservedPattern::whole_prbs(self.coreset.prbs(), SymbolRange::new(0, symbols.end()).into()));
        let beam = SsbBeam { index: ssb_index, half_frame: 0 };
        let context = PdschContext::new(Sib1Schedule::RNTI, beam, Some(candidate));
        let (dci, placed) = self.allocate(&origin, &context, &beside_coreset)?;

        let bits = self.codec.pack(&origin, &dci).ok()?;
        let mut pdcch = PdcchPdu::new(self.coreset, Sib1Schedule::RNTI, bits, candidate.al, candidate.cce);
        pdcch.symbol = origin.symbol;
        pdcch.search_space = SearchSpaceKind::Common;
        occupancy.take(ReservedPattern::whole_prbs(prbs_of(&candidate), symbols.into()));
        occupancy.take(ReservedPattern::whole_prbs(placed.prbs, placed.pdu.symbols.into()));

        let mut block = self.message.clone();
        block.resize(placed.pdu.tbs.bytes(), 0);
        Some((pdcch, SentPdsch { pdu: placed.pdu, block: Arc::from(block), is_retransmission: false }))
    }

    /// The fewest PRBs that hold the message, on the longest row that has room for them.
    fn allocate(
        &self,
        origin: &DciOrigin,
        context: &PdschContext,
        occupancy: &Occupancy,
    ) -> Option<(Dci, PlacedPdsch)> {
        let span = self.coreset.prbs().contiguous()?;
        let mut rows: Vec<_> = (0..ROWS).filter_map(|row| Some((row, self.symbols_of(origin, row)?))).collect();
        rows.sort_by_key(|(_, symbols)| Reverse(symbols.len));

        for mcs in MCS_CHOICES {
            for &(row, symbols) in &rows {
                let is_free = |&prb: &u16| occupancy.is_free(&PrbRange::new(prb, 1).into(), symbols.into());
                let free: PrbSet = (span.start..span.end()).filter(is_free).collect();
                let Some(widest) = free.runs().max_by_key(|run| run.len) else { continue };

                let with_prbs = |len: u16| {
                    let vrbs = resource_indication(PrbRange::new(widest.start - span.start, len), span.len);
                    let dci = blank_dci(row).with(Field::Mcs, mcs).with(Field::Fdra, vrbs);
                    let dci = self.codec.complete(origin, &dci).ok()?;
                    let placed = pdsch::place(&self.codec, &self.carrier, occupancy, (origin, &dci), context)?;
                    (placed.pdu.tbs.bytes() >= self.message.len()).then_some((dci, placed))
                };
                if let Some(found) = (1..=widest.len).find_map(with_prbs) {
                    return Some(found);
                }
            }
        }
        None
    }

    /// The symbols of a row, if they are downlink symbols of the DCI's slot.
    fn symbols_of(&self, origin: &DciOrigin, row: u32) -> Option<SymbolRange> {
        let dci = self.codec.complete(origin, &blank_dci(row)).ok()?;
        let assignment = self.codec.assignment(origin, &dci).ok()?;
        let is_usable = is_downlink(self.codec.config().pcell(), origin.slot, assignment.symbols);
        (assignment.slot == origin.slot && is_usable).then_some(assignment.symbols)
    }
}

fn blank_dci(row: u32) -> Dci {
    Dci::new(DciFormat::F1_0).with(Field::Tdra, row)
}
