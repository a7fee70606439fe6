//! A capture at a rate that the physical layer takes.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use nrul_core::{Cf32, SampleTime};
use nrul_phy::downlink::Window;
use nrul_radio::{MAX_ANTENNAS, Resampler};

use super::capture::Capture;

/// At multiples of this, up to the highest, 15 and 30 kHz have whole prefixes.
const RATE_STEP_HZ: u32 = 3_840_000;
const HIGHEST_RATE_HZ: u32 = 122_880_000;
/// A faster capture is cut into parts this far apart. That leaves room for CORESET 0 beside any block of a part.
const PART_STEP_HZ: u64 = 80_000_000;
const RESAMPLED_CHUNK: usize = 8192;

/// A capture, or a part of its spectrum.
pub(super) struct View {
    pub capture: Capture,
    /// The frequencies that the original capture holds.
    pub passband_hz: RangeInclusive<u64>,
    /// The values of SS_REF that are sought in this view and in no other.
    pub share_hz: RangeInclusive<u64>,
}

impl View {
    /// Calls `visit` with views that cover `capture` together, their number, and the index of each.
    pub fn cover(mut capture: Capture, mut visit: impl FnMut(&Self, usize, usize)) {
        let half_hz = u64::from(capture.rate_hz / 2);
        let passband_hz = capture.centre_hz.saturating_sub(half_hz)..=capture.centre_hz + half_hz;
        capture.antennas.truncate(MAX_ANTENNAS);

        if capture.rate_hz <= HIGHEST_RATE_HZ {
            let rate_hz = capture.rate_hz.next_multiple_of(RATE_STEP_HZ);
            if rate_hz != capture.rate_hz {
                capture = convert(&capture, capture.centre_hz, rate_hz);
            }
            return visit(&Self { capture, share_hz: passband_hz.clone(), passband_hz }, 1, 0);
        }

        let parts = u64::from(capture.rate_hz).div_ceil(PART_STEP_HZ);
        for part in 0..parts {
            let lowest_hz = passband_hz.start() + part * PART_STEP_HZ;
            let view = Self {
                capture: convert(&capture, lowest_hz + PART_STEP_HZ / 2, HIGHEST_RATE_HZ),
                passband_hz: passband_hz.clone(),
                share_hz: lowest_hz..=lowest_hz + PART_STEP_HZ - 1,
            };
            visit(&view, parts as usize, part as usize);
        }
    }

    /// Each antenna's samples, from time 0.
    pub fn windows(&self) -> Vec<Window<'_>> {
        self.capture.antennas.iter().map(|samples| Window { start: SampleTime(0), samples }).collect()
    }

    pub fn end(&self) -> SampleTime {
        SampleTime(self.capture.len() as i64)
    }

    /// Whether all of `width_hz` around `centre_hz` was captured.
    pub fn holds(&self, centre_hz: u64, width_hz: u64) -> bool {
        let edges = [centre_hz.saturating_sub(width_hz / 2), centre_hz + width_hz / 2];
        edges.iter().all(|edge| self.passband_hz.contains(edge))
    }
}

/// `capture` as a radio with another centre and rate would have received it.
fn convert(capture: &Capture, centre_hz: u64, rate_hz: u32) -> Capture {
    let step = (capture.centre_hz as f64 - centre_hz as f64) / f64::from(capture.rate_hz);
    let phasor = |n: usize| Cf32::cis((TAU * (step * n as f64).fract()) as f32);
    let mixer: Vec<Cf32> = (0..RESAMPLED_CHUNK).map(phasor).collect();

    let convert_antenna = |samples: &Vec<Cf32>| {
        let mut resampler = Resampler::new(capture.rate_hz, rate_hz, RESAMPLED_CHUNK);
        let mut converted = Vec::new();
        for (index, chunk) in samples.chunks(RESAMPLED_CHUNK).enumerate() {
            let mut chunk = chunk.to_vec();
            if step != 0.0 {
                let first = phasor(index * RESAMPLED_CHUNK);
                for (sample, mixer) in chunk.iter_mut().zip(&mixer) {
                    *sample *= first * mixer;
                }
            }
            resampler.push(&chunk, &mut converted);
        }
        resampler.flush(&mut converted);
        converted
    };
    Capture::new(rate_hz, centre_hz, capture.antennas.iter().map(convert_antenna).collect())
}
