//! OFDM demodulation of single symbols (TS 38.211 5.3.1 and 5.4), under a carrier offset.

use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32, SampleLayout, SampleTime};
use nrul_fft::{Plan, Planner};

use super::dsp::phasor;
use super::rotator::Rotator;

/// A stretch of the received stream without a gap.
#[derive(Clone, Copy, Debug)]
pub struct Window<'a> {
    /// The time of the first sample.
    pub start: SampleTime,
    /// The samples.
    pub samples: &'a [Cf32],
}

impl<'a> Window<'a> {
    /// The samples of `span`, if it holds them all.
    #[inline]
    pub fn get(&self, span: Range<SampleTime>) -> Option<&'a [Cf32]> {
        let index = |time: SampleTime| usize::try_from(time - self.start).ok();
        self.samples.get(index(span.start)?..index(span.end)?)
    }
}

/// Transforms symbols so that bin 0 is a chosen frequency.
pub(super) struct Demodulator {
    layout: SampleLayout,
    centre_hz: u64,
    plan: Plan,
    /// Brings `tuned_hz` to 0 Hz, and scales a tone of amplitude 1 to a bin of 1.
    mixer: Rotator,
    tuned_hz: f64,
    mixed: Aligned<Cf32>,
    bins: Aligned<Cf32>,
    scratch: Aligned<Cf32>,
}

impl Demodulator {
    /// A mixer that is off by less than this share of a subcarrier leaks under -50 dB, and is kept.
    const TUNING_TOLERANCE: f64 = 0.0015;

    /// A demodulator for a stream tuned to `centre_hz`.
    pub fn new(level: Level, layout: SampleLayout, centre_hz: u64, planner: &mut Planner) -> Self {
        let plan = planner.forward(layout.fft_size());
        let scratch = Aligned::new(plan.get_outofplace_scratch_len());
        let mixer = Rotator::new(level, layout.fft_size());
        let [mixed, bins] = [(); 2].map(|()| Aligned::new(layout.fft_size()));
        Self { layout, centre_hz, plan, mixer, tuned_hz: f64::INFINITY, mixed, bins, scratch }
    }

    pub const fn layout(&self) -> SampleLayout {
        self.layout
    }

    /// How many samples before a symbol's body its transform begins. The rest of the prefix is left to late paths.
    pub const fn advance(layout: SampleLayout) -> usize {
        layout.short_prefix() / 4
    }

    /// The samples that are transformed for a body that begins at `body`.
    pub fn span(layout: SampleLayout, body: SampleTime) -> Range<SampleTime> {
        let start = body + -(Self::advance(layout) as i64);
        start..start + layout.fft_size() as i64
    }

    /// The bins of the symbol whose body begins at `body`, from `lowest_hz` above the stream's centre.
    ///
    /// They still carry the delay of [`Self::advance`] samples, and the phase that [`Self::rotation`] undoes.
    pub fn transform(&mut self, window: Window<'_>, body: SampleTime, lowest_hz: f64) -> Option<&[Cf32]> {
        let samples = window.get(Self::span(self.layout, body))?;
        if (lowest_hz - self.tuned_hz).abs() > Self::TUNING_TOLERANCE * f64::from(self.layout.scs().hz()) {
            self.tuned_hz = lowest_hz;
            self.mixer.set((samples.len() as f32).recip().into(), -lowest_hz / f64::from(self.layout.rate_hz()));
        }
        self.mixer.apply(samples, &mut self.mixed);
        self.plan.process_outofplace_with_scratch(&mut self.mixed, &mut self.bins, &mut self.scratch);
        Some(&self.bins)
    }

    /// Gives a symbol the phase of one whose body began `samples` earlier.
    ///
    /// The gNB restarts its carrier's phase with each body, while the radio's oscillator runs on, `offset_hz` low.
    pub fn rotation(&self, samples: usize, offset_hz: f64) -> Cf32 {
        let rate_hz = u64::from(self.layout.rate_hz());
        let nominal = (self.centre_hz % rate_hz * samples as u64 % rate_hz) as f64;
        phasor((nominal - offset_hz * samples as f64) / rate_hz as f64)
    }
}
