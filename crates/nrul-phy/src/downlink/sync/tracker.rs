//! Follows a cell from burst to burst: timing, carrier offset, power and the strongest beam.

use std::ops::Range;

use nrul_core::simd::Level;
use nrul_core::{Numerology, SampleLayout, SampleTime};
use nrul_fft::Planner;

use super::acquisition::Acquisition;
use super::filter::{OffsetFilter, TimingFilter};
use super::profile::DelayProfile;
use crate::Carrier;
use crate::downlink::demodulator::Window;
use crate::downlink::ssb::bch::Bch;
use crate::downlink::ssb::measure::{BlockReader, Measurement, PBCH_SYMBOLS, Place};

/// The cell is lost after this many silent bursts in a row, if they also span [`MIN_SILENCE_MS`].
const MAX_SILENT_BURSTS: u64 = 4;
const MIN_SILENCE_MS: u64 = 50;
/// Another beam takes over at this power over the serving one's.
const BEAM_HYSTERESIS: f32 = 2.0;

/// What a block's time brought.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The cell is still in sync.
    Held,
    /// It has been silent for too long.
    Silent,
    /// Its PBCH decodes, but not to the frame number or the MIB that should be there.
    Changed,
}

/// What the demodulators need to know of the link.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LinkState {
    /// How far above its nominal frequency the downlink is seen.
    pub offset_hz: f64,
    /// The centre of the paths' power, in seconds after the tracked timing.
    pub mean_delay: f64,
    /// Their RMS delay spread, in seconds.
    pub delay_spread: f64,
    /// How much faster than the cell's clock the sample clock runs, as a ratio.
    pub drift: f64,
    /// The serving block's index.
    pub ssb_index: u8,
    /// Its power per resource element, in dB over a tone of amplitude 1.
    pub rsrp_db: f32,
    /// That over the noise.
    pub snr_db: f32,
    /// The same power of each block of the burst, by its index; minus infinity for one that has not been heard.
    pub beam_rsrp_db: [f32; 8],
}

/// The state of one period in sync.
#[derive(Clone, Copy)]
struct State {
    found: Acquisition,
    /// The stream's time of the cell's sample 0, but for the filtered delay.
    origin: i64,
    timing: TimingFilter,
    offset: OffsetFilter,
    /// The cell's time of each filter's last update.
    timing_at: i64,
    offset_at: i64,
    /// The next block.
    half_frame: u64,
    index: u8,
    detected_in_burst: bool,
    sampled_in_burst: bool,
    silent_bursts: u64,
    /// Each beam's filtered power, and the serving beam's noise and paths.
    powers: [f32; 8],
    noise: f32,
    profile: DelayProfile,
    link: LinkState,
}

/// Measures a cell's blocks as they come.
pub struct Tracker {
    carrier: Carrier,
    /// For 15 and 30 kHz.
    readers: [Option<BlockReader>; 2],
    bch: Bch,
}

/// A cell that is being followed. A [`Tracker`] moves it on.
#[derive(Clone, Copy)]
pub struct Track {
    state: State,
    layout: SampleLayout,
    positions: u8,
    period_ms: u64,
}

impl Tracker {
    /// A tracker for the carrier's cell.
    pub fn new(level: Level, carrier: &Carrier) -> Self {
        let mut planner = Planner::new();
        let readers = [Numerology::Khz15, Numerology::Khz30].map(|scs| {
            let layout = SampleLayout::at_rate(scs, carrier.layout().rate_hz())?;
            Some(BlockReader::new(level, layout, carrier.frequency_hz(), &mut planner))
        });
        Self { carrier: *carrier, readers, bch: Bch::new(level) }
    }

    /// Begins to follow what a search on the same carrier found.
    ///
    /// `half_frame` is the number of the block's half frame, unwrapped as the caller likes.
    pub fn start(&self, found: &Acquisition, half_frame: u64, positions: u8, period_ms: u16) -> Option<Track> {
        let layout = self.readers[found.pattern.scs().mu() as usize].as_ref()?.layout();
        let at = found.pattern.body_start(layout, half_frame, found.index);
        let first = &found.measurement;
        let offset_hz = found.offset_hz();
        let state = State {
            found: *found,
            origin: found.place.body.0 - at,
            timing: TimingFilter::new(first.delay, first.delay_variance, offset_hz / found.frequency_hz.max(1) as f64),
            offset: OffsetFilter::new(self.carrier.frequency_hz() as f64, offset_hz, first.offset_variance),
            timing_at: at,
            offset_at: at,
            half_frame,
            index: found.index,
            detected_in_burst: true,
            sampled_in_burst: true,
            silent_bursts: 0,
            powers: std::array::from_fn(|index| if index == usize::from(found.index) { first.signal } else { 0.0 }),
            noise: first.noise,
            profile: DelayProfile::default(),
            link: LinkState { ssb_index: found.index, ..LinkState::default() },
        };
        let mut track = Track { state, layout, positions: 0, period_ms: 0 };
        track.set_bursts(positions, period_ms);
        track.describe_link(first, first.delay);
        track.advance();
        Some(track)
    }

    /// As [`Self::step_antennas`], on one antenna.
    pub fn step(&mut self, track: &mut Track, window: Window<'_>) -> Verdict {
        self.step_antennas(track, &[window])
    }

    /// Measures the block of [`Track::span`] on one or two antennas, or passes it by if a window lacks it.
    pub fn step_antennas(&mut self, track: &mut Track, windows: &[Window<'_>]) -> Verdict {
        let State { found, half_frame, index, .. } = track.state;
        let pci = self.carrier.cell_id();
        let at = track.next_block();
        let place = Place { body: track.sample_time(at).0, offset_hz: track.state.offset.hz, ..found.place };
        let Some(reader) = &mut self.readers[found.pattern.scs().mu() as usize] else { return Verdict::Silent };
        if let Some(block) = reader.read(windows, place, PBCH_SYMBOLS) {
            track.state.sampled_in_burst = true;
            let mib = found.mib.in_half_frame(half_frame);
            match reader.measure(&block, &self.bch.block(pci, found.pattern, index, mib), pci.index() % 4) {
                Some(measurement) if measurement.as_expected => track.update(at, place, &measurement),
                Some(measurement) => {
                    let delay = measurement.delay * f64::from(found.pattern.scs().hz());
                    if self.bch.decode(pci, found.pattern, &block, delay).is_some_and(|heard| heard != (index, mib)) {
                        return Verdict::Changed;
                    }
                }
                None => track.state.powers[usize::from(index)] *= 0.5,
            }
        }
        track.advance();
        let silent = track.state.silent_bursts;
        if silent >= MAX_SILENT_BURSTS && silent * track.period_ms >= MIN_SILENCE_MS {
            Verdict::Silent
        } else {
            Verdict::Held
        }
    }
}

impl Track {
    /// The samples that the next block needs.
    pub fn span(&self) -> Range<SampleTime> {
        BlockReader::span(self.layout, self.sample_time(self.next_block()).0)
    }

    /// The latest estimates.
    pub const fn link(&self) -> &LinkState {
        &self.state.link
    }

    /// Sets which blocks are measured, beside the serving one, and how often.
    pub fn set_bursts(&mut self, positions: u8, period_ms: u16) {
        let candidates = u8::MAX >> (8 - self.state.found.pattern.candidates());
        self.positions = positions & candidates | 1 << self.state.link.ssb_index;
        self.period_ms = period_ms.max(5).into();
    }

    /// When the cell's sample `at`, counted from SFN 0, arrives: the nearest sample, and how much later exactly.
    #[inline]
    pub fn sample_time(&self, at: i64) -> (SampleTime, f64) {
        let late =
            self.state.timing.predict(self.seconds(at - self.state.timing_at)) * f64::from(self.layout.rate_hz());
        (SampleTime(self.state.origin + at + late.round() as i64), late - late.round())
    }

    fn seconds(&self, samples: i64) -> f64 {
        samples as f64 / f64::from(self.layout.rate_hz())
    }

    fn next_block(&self) -> i64 {
        self.state.found.pattern.body_start(self.layout, self.state.half_frame, self.state.index)
    }

    /// Moves on to the next block that is sent.
    fn advance(&mut self) {
        let state = &mut self.state;
        let later = u32::from(self.positions) >> (state.index + 1);
        if later != 0 {
            state.index += 1 + later.trailing_zeros() as u8;
            return;
        }
        // A burst in a gap of the stream says nothing of the cell.
        state.silent_bursts =
            if state.detected_in_burst { 0 } else { state.silent_bursts + u64::from(state.sampled_in_burst) };
        state.detected_in_burst = false;
        state.sampled_in_burst = false;
        state.half_frame += self.period_ms / 5;
        state.index = self.positions.trailing_zeros() as u8;
    }

    fn update(&mut self, at: i64, place: Place, measurement: &Measurement) {
        let since_offset = self.seconds(at - self.state.offset_at);
        let since_timing = self.seconds(at - self.state.timing_at);
        let read_at = self.seconds(place.body.0 - self.state.origin - at);
        let state = &mut self.state;
        state.detected_in_burst = true;
        state.offset.update(since_offset, measurement.offset_hz, measurement.offset_variance);
        state.offset_at = at;
        state.link.offset_hz = state.offset.hz;

        // The filter of TS 38.331 5.5.3.2 with its default coefficient.
        let power = &mut state.powers[usize::from(state.index)];
        *power = if *power > 0.0 { 0.5 * (*power + measurement.signal) } else { measurement.signal };
        if *power > BEAM_HYSTERESIS * state.powers[usize::from(state.link.ssb_index)] {
            state.link.ssb_index = state.index;
        }
        if state.index == state.link.ssb_index {
            // Paths that fade in turn move the estimate within the spread.
            let variance = measurement.delay_variance + state.link.delay_spread.powi(2) / 4.0;
            state.timing.update(since_timing, read_at + measurement.delay, variance);
            state.timing_at = at;
            state.noise = 0.5 * (state.noise + measurement.noise);
            let early = state.timing.predict(0.0) - read_at;
            self.describe_link(measurement, early);
        }
    }

    /// Renews the link state from a block that was read `early` seconds before the tracked timing.
    fn describe_link(&mut self, measurement: &Measurement, early: f64) {
        let state = &mut self.state;
        let scs = f64::from(self.layout.scs().hz());
        let power = state.powers[usize::from(state.link.ssb_index)];
        state.profile.update(measurement.coherence, early * scs);
        let moments = state.profile.moments(power / state.noise);

        state.link = LinkState {
            offset_hz: state.offset.hz,
            mean_delay: moments.mean / scs,
            delay_spread: moments.spread / scs,
            drift: state.timing.drift,
            ssb_index: state.link.ssb_index,
            rsrp_db: 10.0 * power.log10(),
            snr_db: 10.0 * (power / state.noise).log10(),
            beam_rsrp_db: state.powers.map(|power| 10.0 * power.log10()),
        };
    }
}
