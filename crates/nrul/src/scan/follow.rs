//! A cell's timing throughout a capture, also before its first block.

use nrul_core::simd::Level;
use nrul_core::{SampleLayout, Slot};
use nrul_phy::Carrier;
use nrul_phy::downlink::{Acquisition, LinkState, SlotTiming, Track, Tracker, Verdict};

use super::view::View;

/// The period that a UE assumes before SIB1 (TS 38.213 4.1). A burst that is not there is passed by.
const ASSUMED_PERIOD_MS: u16 = 20;
/// Half frames from one SFN 0 to the next. Counting from the second cycle leaves room to go back.
const SFN_CYCLE: u64 = 2048;

/// The tracker's state after each burst of one beam.
pub(super) struct Timeline {
    first: Acquisition,
    half_frame: u64,
    tracks: Vec<Track>,
}

impl Timeline {
    /// Follows the beam of `first` to the end of `view`. `None` if the view's rate does not fit the block's spacing.
    pub fn new(level: Level, view: &View, first: &Acquisition) -> Option<Self> {
        // The tracker takes only the stream's rate and centre, and the cell's identity.
        let layout = SampleLayout::at_rate(first.pattern.scs(), view.capture.rate_hz)?;
        let stream = Carrier::new(layout.scs(), 1).and_then(|carrier| carrier.with_fft_size(layout.fft_size()));
        let stream = stream.and_then(|carrier| carrier.with_frequency_hz(view.capture.centre_hz)).ok()?;
        let mut tracker = Tracker::new(level, &stream.with_cell_id(first.pci()));

        let half_frame = SFN_CYCLE + 2 * u64::from(first.mib.sfn) + u64::from(first.mib.second_half_frame);
        let mut track = tracker.start(first, half_frame, 1 << first.index, ASSUMED_PERIOD_MS)?;
        let mut tracks = vec![track];
        let windows = view.windows();
        while track.span().end <= view.end() && tracker.step_antennas(&mut track, &windows) != Verdict::Changed {
            tracks.push(track);
        }
        Some(Self { first: *first, half_frame, tracks })
    }

    /// The estimates after the last burst.
    pub fn link(&self) -> &LinkState {
        self.tracks[self.tracks.len() - 1].link()
    }

    /// Every slot that overlaps `view`, with the estimates that hold in it.
    pub fn slots(&self, view: &View, layout: SampleLayout) -> impl Iterator<Item = (SlotTiming, &LinkState)> {
        let before = self.first.time().0.max(0) as u64 / layout.max_slot_len() as u64 + 1;
        let first = (self.half_frame * u64::from(layout.scs().slots_per_frame() / 2)).saturating_sub(before);
        let end = view.end();
        (first..).map(move |slot| self.locate(layout, Slot(slot))).take_while(move |(timing, _)| timing.start < end)
    }

    fn locate(&self, layout: SampleLayout, slot: Slot) -> (SlotTiming, &LinkState) {
        // The drift is known only from the second burst on.
        let settled = &self.tracks[usize::from(self.tracks.len() > 1)..];
        let at = layout.slot_start(slot);
        let latest_before = settled.iter().find(|track| track.span().start > track.sample_time(at).0);
        let track = latest_before.unwrap_or(&settled[settled.len() - 1]);

        let (start, late) = track.sample_time(at);
        (SlotTiming { slot, start, late }, track.link())
    }
}
