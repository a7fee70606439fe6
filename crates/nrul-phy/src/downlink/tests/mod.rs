//! Cell search, tracking and the PDCCH against this crate's transmitters.

mod antennas;
mod echo;
mod wide;

use fastrand::Rng;
use nrul_core::{Cf32, Numerology, Pci, SampleTime, Slot};

use super::dsp::phasor;
use super::{Mib, SsbBursts, SsbCandidate, SsbPattern, SsbTransmitter, Window};
use crate::Carrier;

fn candidate(scs: Numerology, frequency_hz: u64) -> SsbCandidate {
    let pattern = SsbPattern::new(scs, None, false, frequency_hz).unwrap();
    SsbCandidate { pattern, frequency_hz, likely: true }
}

fn carrier(scs: Numerology, prbs: u16, centre_hz: u64, pci: u16) -> Carrier {
    let carrier = Carrier::new(scs, prbs).unwrap().with_frequency_hz(centre_hz).unwrap();
    carrier.with_cell_id(Pci::new(pci).unwrap())
}

/// The first `slots` of a cell that sends block 0 alone. A resource element has power 1 after a unitary DFT.
fn blocks(carrier: &Carrier, place: SsbCandidate, period_ms: u16, slots: u64) -> Vec<Cf32> {
    let bursts = SsbBursts { pattern: place.pattern, frequency_hz: place.frequency_hz, positions: 1, period_ms };
    let mut transmitter = SsbTransmitter::new(carrier, bursts).unwrap();
    let amplitude = (carrier.fft_size() as f32).sqrt().recip();

    let mut samples = vec![Cf32::ZERO; carrier.layout().slot_start(Slot(slots)) as usize];
    for (slot, samples) in (0..).zip(samples.chunks_mut(carrier.layout().max_slot_len())) {
        transmitter.add(Slot(slot), Mib::default(), amplitude, samples);
    }
    samples
}

/// `samples` with a gain, and a carrier offset in turns a sample.
fn turned(samples: &[Cf32], gain: Cf32, offset: f64) -> Vec<Cf32> {
    samples.iter().enumerate().map(|(n, sample)| sample * gain * phasor(offset * n as f64)).collect()
}

fn with_noise(mut samples: Vec<Cf32>, power_db: f32, rng: &mut Rng) -> Vec<Cf32> {
    let power = 10f32.powf(power_db / 10.0);
    for sample in &mut samples {
        *sample += phasor(rng.f64()) * (-power * (1.0 - rng.f32()).ln()).sqrt();
    }
    samples
}

fn windows(antennas: &[Vec<Cf32>]) -> Vec<Window<'_>> {
    antennas.iter().map(|samples| Window { start: SampleTime(0), samples }).collect()
}
