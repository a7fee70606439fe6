//! What a run keeps for a report: a bounded sample of the signal, and the first things that went wrong.

use nrul_core::{Cf32, Modulation, Slot};
use nrul_phy::Carrier;
use nrul_uci::{DetectedDci, Event};

use crate::conformance::Spectrum;
use crate::conformance::spectrum::{BINS, Periodogram};
use crate::gnb::scheduler::Scheduled;
use crate::gnb::station::Station;

/// A constellation has some symbols from each of the first PUSCHs of its modulation.
const PUSCHS: usize = 16;
const SYMBOLS_OF_A_PUSCH: usize = 256;
/// The spectrum is that of the first slots in which the gNB listens.
const SPECTRUM_SLOTS: usize = 48;
const MOST_FAULTS: usize = 10_000;

/// The beginning of a run, as the gNB saw it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Details {
    /// Equalised PUSCH symbols of each modulation that was used, lowest order first.
    pub constellations: Vec<(Modulation, Vec<Cf32>)>,
    /// At the gNB's first antenna, relative to the mean over the carrier. None if it never listened.
    pub spectrum: Option<Spectrum>,
    /// The first DCIs that were dropped, or that the UE did not find.
    pub missed: Vec<Event>,
    /// The first slots in which the ends differ on the channel or the size of the codebook.
    pub mismatches: Vec<Slot>,
}

/// What is kept of one slot's signal.
#[derive(Default)]
pub(super) struct Sample {
    symbols: Option<(Modulation, Vec<Cf32>)>,
    antenna: Option<Vec<Cf32>>,
}

/// Chooses the samples, on the gNB's thread.
#[derive(Default)]
pub(super) struct Sampler {
    /// The modulation of each PUSCH that was sampled.
    puschs: Vec<Modulation>,
    slots: usize,
}

impl Sampler {
    /// Call it for each slot that `station` has just listened to.
    pub fn take(&mut self, station: &Station, antenna: &[Cf32]) -> Sample {
        let is_wanted = |modulation: &Modulation| self.puschs.iter().filter(|it| *it == modulation).count() < PUSCHS;
        let symbols = station.constellation().filter(|(modulation, _)| is_wanted(modulation));
        let symbols = symbols.map(|(modulation, symbols)| (modulation, symbols.take(SYMBOLS_OF_A_PUSCH).collect()));
        self.puschs.extend(symbols.as_ref().map(|(modulation, _)| *modulation));
        self.slots = self.slots.saturating_add(1);
        Sample { symbols, antenna: (self.slots <= SPECTRUM_SLOTS).then(|| antenna.to_vec()) }
    }
}

/// Gathers them, on the observer's thread.
#[derive(Default)]
pub(super) struct Collector {
    details: Details,
    slots: Vec<Vec<Cf32>>,
}

impl Collector {
    pub fn add(&mut self, sample: Sample) {
        self.slots.extend(sample.antenna);
        let Some((modulation, symbols)) = sample.symbols else { return };
        match self.details.constellations.iter_mut().find(|(known, _)| *known == modulation) {
            Some((_, earlier)) => earlier.extend(symbols),
            None => self.details.constellations.push((modulation, symbols)),
        }
    }

    pub fn missed(&mut self, &Scheduled { origin, al, cce, dci, .. }: &Scheduled) {
        let mut missed = DetectedDci::new(origin.slot, origin.search_space, dci);
        (missed.cell, missed.symbol, missed.cce, missed.aggregation_level) = (origin.cell, origin.symbol, cce, al);
        if self.details.missed.len() < MOST_FAULTS {
            self.details.missed.push(Event::Dci(missed));
        }
    }

    pub fn mismatched(&mut self, slot: Slot) {
        if self.details.mismatches.len() < MOST_FAULTS {
            self.details.mismatches.push(slot);
        }
    }

    pub fn finish(mut self, carrier: &Carrier) -> Details {
        self.details.constellations.sort_by_key(|(modulation, _)| modulation.qm());
        self.slots.iter_mut().for_each(|slot| slot.resize(slot.len().max(BINS), Cf32::ZERO));
        let width_hz = carrier.subcarriers() as f64 * f64::from(carrier.scs().hz());
        let periodogram = || Periodogram::of_pieces(self.slots.iter().map(Vec::as_slice), carrier.layout().rate_hz());
        self.details.spectrum = (!self.slots.is_empty()).then(|| periodogram().plot(0.0, width_hz));
        self.details
    }
}
