//! Where the gNB looks for HARQ-ACK, and what it makes of the bits (TS 38.213 clause 9).

use nrul_config::PucchResource;
use nrul_core::{SymbolRange, UciBits};

use super::Gnb;
use super::codebook::Host;
use crate::study::set::Set;

/// A transmission that can carry HARQ-ACK.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::study) enum Carrier {
    Pucch,
    /// By its place in the script.
    Pusch(usize),
}

/// A codebook that the gNB waits for.
#[derive(Clone, Debug)]
pub(in crate::study) struct Expected {
    pub step: usize,
    pub carrier: Carrier,
    pub bits: u16,
    pub one_shot: bool,
    /// The assignments that it reports on, and the bit of each.
    pub held: Set,
    pub places: [u16; Set::CAPACITY],
    /// How far its NDI follows each one's bit; 0 if there is none.
    ndi_offsets: [u8; Set::CAPACITY],
}

impl Gnb<'_> {
    /// The PUCCH of a step's HARQ-ACK, were there no PUSCH.
    pub(super) fn pucch(&self, step: usize) -> Option<&PucchResource> {
        if self.due(step).is_empty() {
            return None;
        }
        self.script.layout.pucch(step, self.codebook(step, Host::PUCCH, |_, _, _| ()))
    }

    /// The first in rank of those `puschs` that overlap the PUCCH. One of a single symbol carries no UCI.
    pub(super) fn target(&self, step: usize, pucch: SymbolRange, puschs: Set) -> Option<usize> {
        (self.script.steps[step].puschs & puschs).iter().find(|&pusch| {
            let symbols = self.script.puschs[pusch].symbols;
            symbols.overlaps(pucch) && symbols.len > 1
        })
    }

    /// Settles where a step's HARQ-ACK will be. `on_air` are the PUSCHs whose energy arrives in its slot.
    pub fn listen(&mut self, step: usize, on_air: Set) {
        let script = self.script;
        let Some(pucch) = self.pucch(step).map(|resource| resource.symbols) else { return };
        let grant_of = |pusch: usize| script.puschs[pusch].grant;
        let moves = |pusch: usize| self.policy.uci_on_last_pusch && script.grants[grant_of(pusch)].multi_pusch;
        let mut target = self.target(step, pucch, self.puschs);
        if self.policy.detects_dtx && !target.is_some_and(moves) {
            target = self.target(step, pucch, on_air);
        }
        let dais = target.map(|pusch| self.dais[grant_of(pusch)]);
        let (target, host) = match target {
            Some(pusch) if moves(pusch) => (script.granted[grant_of(pusch)].last(), Host::PUCCH),
            Some(pusch) => (
                target,
                Host { is_pusch: true, dais: dais.as_ref().filter(|_| script.grants[grant_of(pusch)].has_dai) },
            ),
            None => (None, Host::PUCCH),
        };
        let carrier = target.map_or(Carrier::Pucch, Carrier::Pusch);
        let arrives = target.map_or(step, |pusch| script.step(script.puschs[pusch].slot));
        // Codebooks that move to one PUSCH are joined in time order.
        let earlier = self.expected.iter().position(|other| (other.step, other.carrier) == (arrives, carrier));
        let mut expected = earlier.map(|at| self.expected.swap_remove(at)).unwrap_or(Expected {
            step: arrives,
            carrier,
            bits: 0,
            one_shot: false,
            held: Set::EMPTY,
            places: [0; _],
            ndi_offsets: [0; _],
        });
        let first = expected.bits;
        expected.one_shot |= self.requests[step].one_shot;
        expected.bits += self.codebook(step, host, |place, bit, ndi| {
            expected.held |= Set::only(place);
            expected.places[place] = first + bit;
            expected.ndi_offsets[place] = ndi.map_or(0, |ndi| (ndi - bit) as u8);
        });
        if expected.bits > 0 {
            self.expected.push(expected);
        }
    }

    /// The codebooks that it expects in a step's slot.
    pub fn expected(&self, step: usize) -> impl Iterator<Item = &Expected> {
        self.expected.iter().filter(move |expected| expected.step == step)
    }

    /// The assignments that a codebook of the expected size acknowledges. An ACK with another NDI is an older PDSCH's.
    pub fn read(&self, expected: &Expected, bits: &UciBits) -> Set {
        expected.held.iter().fold(Set::EMPTY, |acknowledged, place| {
            let (bit, offset) = (usize::from(expected.places[place]), usize::from(expected.ndi_offsets[place]));
            let is_current = offset == 0 || bits.get(bit + offset) == self.ndi(place);
            acknowledged | Set::only_if(place, bits.get(bit) && is_current)
        })
    }

    /// Ends a step, whose codebooks reported on `heard`.
    pub fn close(&mut self, step: usize, heard: Set) {
        self.past |= self.due(step);
        self.heard |= heard;
        if self.expected(step).any(|expected| expected.one_shot && (expected.held - heard).is_empty()) {
            // What Type-3 does not hold has lost its process, and cannot be asked for.
            self.heard |= self.past;
        }
        self.expected.retain(|expected| expected.step > step);
    }
}
