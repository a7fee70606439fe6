//! What a run keeps for a report: a bounded sample of the signal, and the first things that went wrong.

use std::time::Duration;

use nrul_core::{Cf32, Modulation, Slot};
use nrul_gnb::{Gnb, SentDci, Signalling};
use nrul_mac::Notice;
use nrul_phy::Carrier;
use nrul_uci::Event;

use super::host::detected;
use crate::conformance::Spectrum;
use crate::conformance::spectrum::{BINS, Periodogram};

/// A constellation has some symbols from each of the first PUSCHs of its modulation.
const PUSCHS: usize = 16;
const SYMBOLS_OF_A_PUSCH: usize = 256;
/// The spectrum is that of the first slots in which the gNB finds something.
const SPECTRUM_SLOTS: usize = 48;
const MOST_FAULTS: usize = 10_000;
const MOST_STEPS: usize = 10_000;

/// The beginning of a run, as the gNB saw it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Details {
    /// Equalised PUSCH symbols of each modulation that was used, lowest order first.
    pub constellations: Vec<(Modulation, Vec<Cf32>)>,
    /// At the gNB's first antenna, relative to the mean over the carrier. None if it found nothing.
    pub spectrum: Option<Spectrum>,
    /// The first DCIs that were dropped, or that the UE did not find.
    pub missed: Vec<Event>,
    /// The first slots in which the ends differ on the channel or the size of the codebook.
    pub mismatches: Vec<Slot>,
    /// The first steps of random access and of connections, as the gNB took or saw them.
    pub signalling: Vec<Signalling>,
    /// Those of the UE's MAC and RRC.
    pub notices: Vec<Notice>,
    /// Only if the UE ran on a [recording](super::RecordedLink).
    pub playback: Option<Playback>,
}

/// How a UE kept up with a recording at true speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Playback {
    /// The bursts that the gNB got while the recording was made.
    pub bursts: u64,
    /// Those that the UE sent again: on time, and with the same samples.
    pub bursts_as_recorded: u64,
    /// How far ahead an uplink slot is decided. The PDCCH and the timing advance take some of it.
    pub lead: Duration,
}

/// What is kept of one slot's signal.
#[derive(Default)]
pub(super) struct SignalSample {
    symbols: Option<(Modulation, Vec<Cf32>)>,
    antenna: Option<Vec<Cf32>>,
}

/// Chooses the samples, on the gNB's thread.
#[derive(Default)]
pub(super) struct SignalSampler {
    /// The modulation of each PUSCH that was sampled.
    puschs: Vec<Modulation>,
    slots: usize,
}

impl SignalSampler {
    /// Call it for each slot in which `gnb` has just listened to the PCell, and found something.
    pub fn take(&mut self, gnb: &Gnb, antenna: &[Cf32]) -> SignalSample {
        let mut sample = SignalSample::default();
        if let Some((modulation, symbols)) = gnb.constellation()
            && self.puschs.iter().filter(|&&sampled| sampled == modulation).count() < PUSCHS
        {
            self.puschs.push(modulation);
            sample.symbols = Some((modulation, symbols.take(SYMBOLS_OF_A_PUSCH).collect()));
        }
        if self.slots < SPECTRUM_SLOTS {
            self.slots += 1;
            sample.antenna = Some(antenna.to_vec());
        }
        sample
    }
}

/// Gathers them, on the observer's thread.
#[derive(Default)]
pub(super) struct DetailsCollector {
    details: Details,
    slots: Vec<Vec<Cf32>>,
}

impl DetailsCollector {
    pub fn add(&mut self, sample: SignalSample) {
        self.slots.extend(sample.antenna);
        let Some((modulation, symbols)) = sample.symbols else { return };
        match self.details.constellations.iter_mut().find(|(known, _)| *known == modulation) {
            Some((_, earlier)) => earlier.extend(symbols),
            None => self.details.constellations.push((modulation, symbols)),
        }
    }

    pub fn missed(&mut self, sent: &SentDci) {
        if self.details.missed.len() < MOST_FAULTS {
            self.details.missed.push(Event::Dci(detected(sent)));
        }
    }

    pub fn mismatched(&mut self, slot: Slot) {
        if self.details.mismatches.len() < MOST_FAULTS {
            self.details.mismatches.push(slot);
        }
    }

    pub fn signalled(&mut self, steps: &[Signalling]) {
        let room = MOST_STEPS - self.details.signalling.len();
        self.details.signalling.extend(steps.iter().take(room).cloned());
    }

    pub fn noticed(&mut self, notice: &Notice) {
        if self.details.notices.len() < MOST_STEPS {
            self.details.notices.push(notice.clone());
        }
    }

    pub fn finish(mut self, carrier: &Carrier) -> Details {
        self.details.constellations.sort_by_key(|(modulation, _)| modulation.qm());
        if self.slots.is_empty() {
            return self.details;
        }

        for slot in &mut self.slots {
            slot.resize(slot.len().max(BINS), Cf32::ZERO);
        }
        let width_hz = carrier.subcarriers() as f64 * f64::from(carrier.scs().hz());
        let periodogram = Periodogram::of_pieces(self.slots.iter().map(Vec::as_slice), carrier.layout().rate_hz());
        self.details.spectrum = Some(periodogram.plot(0.0, width_hz));
        self.details
    }
}
