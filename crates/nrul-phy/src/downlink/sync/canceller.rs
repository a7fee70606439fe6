//! Takes a decoded block out of the samples, to uncover the cells that it hides.

use std::f32::consts::SQRT_2;

use nrul_core::{Cf32, SampleLayout, SampleTime};
use nrul_fft::{Plan, Planner};

use super::acquisition::Acquisition;
use super::detector::Detector;
use crate::downlink::demodulator::{Demodulator, Window};
use crate::downlink::dsp::{energy, inner, phasor, ramp};
use crate::downlink::ssb::block::{Block, SUBCARRIERS, align, smoothed_channel};

/// The channel is smoothed over this many subcarriers each side. It takes 1/39 of every other signal with it.
const SMOOTHING: usize = 6;
/// How near to 3 dB the PSS's gain must lie to be taken for a boost, and not for another cell of the sector.
const BOOST_TOLERANCE: f32 = 0.12;

/// Rebuilds blocks of one spacing as they were received.
pub(super) struct Canceller {
    plan: Plan,
    body: Vec<Cf32>,
    /// Moves subcarrier 0 to its frequency, over the prefix and the body.
    shift: Vec<Cf32>,
}

impl Canceller {
    pub fn new(layout: SampleLayout, planner: &mut Planner) -> Self {
        let size = layout.fft_size();
        Self {
            plan: planner.inverse(size),
            body: vec![Cf32::ZERO; size],
            shift: vec![Cf32::ZERO; size + layout.short_prefix()],
        }
    }

    /// Subtracts `found` from one antenna's samples, the first of which is at `start`.
    pub fn cancel(&mut self, detector: &mut Detector, found: &Acquisition, start: SampleTime, samples: &mut [Cf32]) {
        let Detector { reader, bch, .. } = detector;
        let Some(received) = reader.read(&[Window { start, samples }], found.place, &[0, 1, 2, 3]) else { return };
        let layout = reader.layout();
        let delay = found.measurement.delay * f64::from(layout.scs().hz());
        let rebuilt = rebuild(received[0], bch.block(found.pci, found.pattern, found.index, found.mib), delay);

        // Each symbol runs from `first`, counted from its body. The reader's mixer starts with its transform.
        let size = layout.fft_size() as i64;
        let first = (delay * size as f64).round() as i64 - layout.short_prefix() as i64;
        let step = reader.lowest_hz(found.place) / f64::from(layout.rate_hz());
        ramp(phasor(step * (first + Demodulator::advance(layout) as i64) as f64), step, &mut self.shift);

        for (l, row) in rebuilt.iter().enumerate() {
            self.body.fill(Cf32::ZERO);
            self.body[..SUBCARRIERS].copy_from_slice(row);
            self.plan.process(&mut self.body);

            let rotation = reader.rotation(found.place, l).conj();
            let body = found.place.body - start + (l * reader.stride()) as i64;
            for (n, shift) in (first..).zip(&self.shift) {
                if let Some(sample) = usize::try_from(body + n).ok().and_then(|index| samples.get_mut(index)) {
                    *sample -= self.body[n.rem_euclid(size) as usize] * shift * rotation;
                }
            }
        }
    }
}

/// `sent` through the channel that `received` shows, whose paths lie about `delay` bodies late.
fn rebuild(mut received: Block, sent: Block, delay: f64) -> Block {
    align(&mut received, delay);
    let channel = smoothed_channel(&received, &sent, SMOOTHING);
    let mut rebuilt = sent.map(|row| std::array::from_fn(|k| row[k] * channel[k]));

    // TS 38.213 4.1: the PSS has the power of the SSS, or 3 dB more.
    let pss_gain = inner(&received[0], &rebuilt[0]) / energy(&rebuilt[0]);
    if (pss_gain - SQRT_2).norm() < BOOST_TOLERANCE {
        rebuilt[0] = rebuilt[0].map(|value| value * SQRT_2);
    }
    align(&mut rebuilt, -delay);
    rebuilt
}
