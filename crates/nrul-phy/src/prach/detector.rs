//! Finds the preambles of a PRACH occasion, and how late each is.
//!
//! The periods of the sequence are summed, and their spectrum is correlated with each root at every lag. A preamble
//! owns the lags that its cyclic shift and a round trip can put it at.

use std::f32::consts::PI;
use std::f64::consts::TAU;

use nrul_core::{Cf32, Slot, Tc};
use nrul_fft::{Plan, Planner};
use num_complex::Complex64;

use super::cyclic_shift::{Preamble, zone_length};
use super::occasion::PreamblePlacement;
use super::spectrum::spectrum;
use crate::pdu::PrachPdu;
use crate::receiver::detection::Match;
use crate::{Carrier, PduError};

/// How often an occasion of noise alone gives a preamble. TS 38.104 8.4.1 allows 0.1 %.
const FALSE_ALARM: f64 = 5e-4;
const PREAMBLES: u8 = 64;
/// A preamble may be early by this share of its window, and by no more than two samples of its sequence.
const EARLY_SHARE: f32 = 0.125;
const MOST_EARLY: f32 = 2.0;
/// A peak counts only if it is this many times above the sidelobes of the stronger ones.
const SIDELOBE_MARGIN: f32 = 4.0;

/// A preamble that was found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DetectedPreamble {
    /// Which of the cell's 64.
    pub index: u8,
    /// How long after the start of its occasion its strongest path arrived: the round trip.
    pub delay: Tc,
    /// On one of its subcarriers, after its periods are summed. Other preambles count as noise.
    pub snr_db: f32,
}

/// One root sequence, and the preambles that are cyclic shifts of it.
struct Root {
    u: usize,
    conjugate_spectrum: Vec<Cf32>,
    /// The index and C_v of each.
    preambles: Vec<(u8, usize)>,
}

/// Detects the preambles of one cell. Nothing is allocated after [`Self::new`].
///
/// It tells a round trip of up to N_CS, and of up to the prefix in a format whose sequence is not repeated. The
/// aliases that a high Doppler shift gives in a restricted set are not combined.
pub struct PrachDetector {
    carrier: Carrier,
    roots: Vec<Root>,
    /// L_RA.
    sequence_len: usize,
    /// N_CS, or L_RA where a root has one preamble.
    zone_len: usize,
    to_spectrum: Plan,
    to_lags: Plan,
    period: Vec<Cf32>,
    scratch: Vec<Cf32>,
    /// The occasion's subcarriers at each antenna.
    received: Vec<Vec<Cf32>>,
    correlation: Vec<Cf32>,
    /// Of one root: the energy that matches it at each lag, over all antennas.
    profile: Vec<f32>,
    found: Vec<DetectedPreamble>,
}

/// The delays that a preamble is looked for at, in samples of the sequence.
#[derive(Clone, Copy)]
struct SearchWindow {
    earliest: f32,
    len: f32,
}

impl PrachDetector {
    /// For the occasions that have the format's spacing, the roots and the cyclic shifts of `pdu`.
    pub fn new(carrier: &Carrier, pdu: &PrachPdu, antennas: usize) -> Result<Self, PduError> {
        let period_len = PreamblePlacement::new(carrier, Slot(0), &PrachPdu { symbol: 0, ..*pdu })?.period;
        let sequence_len = Preamble::select(&PrachPdu { preamble: 0, ..*pdu })?.l_ra;
        let lags = (2 * sequence_len).next_power_of_two();

        let mut planner = Planner::new();
        let to_spectrum = planner.forward(period_len);
        let to_lags = planner.inverse(lags);
        let scratch_len = to_spectrum.get_inplace_scratch_len().max(to_lags.get_inplace_scratch_len());
        Ok(Self {
            carrier: *carrier,
            roots: roots(pdu),
            sequence_len,
            zone_len: Some(zone_length(pdu)?).filter(|&len| len > 0).unwrap_or(sequence_len),
            to_spectrum,
            to_lags,
            period: vec![Cf32::ZERO; period_len],
            scratch: vec![Cf32::ZERO; scratch_len],
            received: vec![vec![Cf32::ZERO; sequence_len]; antennas],
            correlation: vec![Cf32::ZERO; lags],
            profile: vec![0.0; lags],
            found: Vec::with_capacity(PREAMBLES.into()),
        })
    }

    /// The preambles in the occasion of `pdu`, by index. Each antenna's samples begin with `slot`, and what they lack
    /// counts as zero.
    pub fn detect(
        &mut self,
        slot: Slot,
        pdu: &PrachPdu,
        antennas: &[impl AsRef<[Cf32]>],
    ) -> Result<&[DetectedPreamble], PduError> {
        let placement = PreamblePlacement::new(&self.carrier, slot, pdu)?;
        PduError::check(placement.period == self.period.len(), "format", "has another spacing than the detector's")?;
        for antenna in 0..self.received.len() {
            self.demodulate(&placement, antenna, antennas.get(antenna).map_or(&[], AsRef::as_ref));
        }

        let energy = self.received.iter().flatten().map(Cf32::norm_sqr).sum();
        let window = self.search_window(&placement);
        self.found.clear();
        for root in 0..self.roots.len() {
            self.correlate(root);
            for &(index, shift) in &self.roots[root].preambles {
                let preamble = self.search(index, shift, window, energy);
                self.found.extend(preamble);
            }
        }
        Ok(&self.found)
    }

    fn demodulate(&mut self, placement: &PreamblePlacement, antenna: usize, samples: &[Cf32]) {
        let span = placement.samples();
        let body = samples.get(span.start + placement.prefix..span.end.min(samples.len())).unwrap_or_default();
        let unshift =
            Complex64::cis(-TAU * f64::from(self.carrier.shift_hz()) / f64::from(self.carrier.layout().rate_hz()));
        let mut turn = Complex64::ONE;
        self.period.fill(Cf32::ZERO);
        for repetition in body.chunks(placement.period) {
            for (sum, sample) in self.period.iter_mut().zip(repetition) {
                *sum += sample * Cf32::new(turn.re as f32, turn.im as f32);
                turn *= unshift;
            }
        }
        self.to_spectrum.process_with_scratch(&mut self.period, &mut self.scratch);

        let first_bin = placement.first_bin.rem_euclid(placement.period as i32) as usize;
        for (k, value) in self.received[antenna].iter_mut().enumerate() {
            *value = self.period[(first_bin + k) % placement.period];
        }
    }

    /// A period that is repeated serves the next as a prefix.
    fn search_window(&self, placement: &PreamblePlacement) -> SearchWindow {
        let prefix = placement.samples().len() - placement.period;
        let reach = prefix as f32 / placement.period as f32 * self.sequence_len as f32;
        let zone_len = self.zone_len as f32;
        let early = (EARLY_SHARE * zone_len.min(reach)).min(MOST_EARLY);
        SearchWindow { earliest: -early, len: zone_len.min(reach + early) }
    }

    fn correlate(&mut self, root: usize) {
        let scale = (self.sequence_len as f32).recip();
        self.profile.fill(0.0);
        for received in &self.received {
            let products = received.iter().zip(&self.roots[root].conjugate_spectrum).map(|(got, sent)| got * sent);
            self.correlation.fill(Cf32::ZERO);
            for (to, product) in self.correlation.iter_mut().zip(products) {
                *to = product;
            }

            self.to_lags.process_with_scratch(&mut self.correlation, &mut self.scratch);
            for (energy, value) in self.profile.iter_mut().zip(&self.correlation) {
                *energy += scale * value.norm_sqr();
            }
        }
    }

    /// Looks for one preamble in the profile of its root. A delay of d puts it at the lag d - C_v.
    fn search(&self, index: u8, shift: usize, window: SearchWindow, energy: f32) -> Option<DetectedPreamble> {
        let lags_per_sample = self.profile.len() as f32 / self.sequence_len as f32;
        let start = window.earliest - shift as f32;
        let lags = (start * lags_per_sample).ceil() as i32..((start + window.len) * lags_per_sample).ceil() as i32;
        let tries = lags.len() * usize::from(PREAMBLES);
        let lag = lags.max_by(|&a, &b| self.energy_at(a).total_cmp(&self.energy_at(b)))?;

        let antennas = self.received.len() as f32;
        let mut evidence = Match::default();
        for _ in &self.received {
            evidence += Match::group(self.energy_at(lag) / antennas, energy / antennas, self.sequence_len);
        }
        if !evidence.is_signal(FALSE_ALARM, (tries as f64).log2()) || self.is_sidelobe(lag) {
            return None;
        }

        let [before, peak, after] = [lag - 1, lag, lag + 1].map(|lag| self.energy_at(lag).sqrt());
        let vertex = 0.5 * (before - after) / (before - 2.0 * peak + after);
        let delay_samples = (lag as f32 + vertex.clamp(-0.5, 0.5)) / lags_per_sample + shift as f32;
        let period_seconds = self.period.len() as f64 / f64::from(self.carrier.layout().rate_hz());
        let delay_seconds = f64::from(delay_samples) / self.sequence_len as f64 * period_seconds;
        let delay = Tc((delay_seconds * Tc::PER_SECOND as f64).round() as i64);
        Some(DetectedPreamble { index, delay, snr_db: evidence.snr_db() })
    }

    fn energy_at(&self, lag: i32) -> f32 {
        self.profile[lag.rem_euclid(self.profile.len() as i32) as usize]
    }

    /// Whether a stronger peak explains this one. At d samples from a peak, its sidelobes have 1 / (pi d)^2 of it.
    fn is_sidelobe(&self, lag: i32) -> bool {
        let lags = self.profile.len() as i32;
        let own = self.energy_at(lag);
        (-lags / 2..lags / 2).any(|distance| {
            let other = self.energy_at(lag + distance);
            let samples = distance as f32 * self.sequence_len as f32 / lags as f32;
            other > own && own * (PI * samples).powi(2) < SIDELOBE_MARGIN * other
        })
    }
}

/// The roots of the preambles that exist.
fn roots(pdu: &PrachPdu) -> Vec<Root> {
    let mut roots: Vec<Root> = Vec::new();
    for index in 0..PREAMBLES {
        let Ok(preamble) = Preamble::select(&PrachPdu { preamble: index, ..*pdu }) else { break };
        if let Some(root) = roots.last_mut().filter(|root| root.u == preamble.u) {
            root.preambles.push((index, preamble.shift));
            continue;
        }

        let mut conjugate_spectrum = vec![Cf32::ZERO; preamble.l_ra];
        spectrum(&Preamble { shift: 0, ..preamble }, 1.0, |k, value| conjugate_spectrum[k] = value.conj());
        roots.push(Root { u: preamble.u, conjugate_spectrum, preambles: vec![(index, preamble.shift)] });
    }
    roots
}
