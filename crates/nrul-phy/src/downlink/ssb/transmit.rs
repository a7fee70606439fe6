//! SS/PBCH blocks as a gNB sends them.

use nrul_core::simd::Level;
use nrul_core::{Cf32, SampleLayout, Slot};
use nrul_fft::{Plan, Planner};

use super::bch::Bch;
use super::block::{SUBCARRIERS, fitting_frequencies};
use super::mib::Mib;
use super::pattern::SsbPattern;
use crate::downlink::dsp::phasor;
use crate::{Carrier, PduError};

/// A cell's bursts of SS/PBCH blocks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SsbBursts {
    /// The candidates.
    pub pattern: SsbPattern,
    /// SS_REF: the frequency of each block's subcarrier 120.
    pub frequency_hz: u64,
    /// Bit i is set if block i is sent.
    pub positions: u8,
    /// The period, a multiple of 5 ms. The first burst opens SFN 0.
    pub period_ms: u16,
}

/// Modulates SS/PBCH blocks on their own, since neither their spacing nor their subcarriers need be the carrier's.
pub struct SsbTransmitter {
    carrier: Carrier,
    bursts: SsbBursts,
    layout: SampleLayout,
    bch: Bch,
    plan: Plan,
    symbol: Vec<Cf32>,
    scratch: Vec<Cf32>,
    /// Moves subcarrier 0 to its frequency, over the prefix and the body.
    shift: Vec<Cf32>,
}

impl SsbTransmitter {
    /// A transmitter for blocks that lie inside `carrier`.
    pub fn new(carrier: &Carrier, bursts: SsbBursts) -> Result<Self, PduError> {
        let scs = bursts.pattern.scs();
        let rate_hz = carrier.layout().rate_hz();
        let layout = SampleLayout::at_rate(scs, rate_hz).ok_or(PduError::of(
            "ssb.scs",
            scs.khz(),
            "kHz gives no whole prefix at this sample rate",
        ))?;
        if !fitting_frequencies(carrier, scs).contains(&bursts.frequency_hz) {
            return Err(PduError::new("ssb.frequency_hz", "puts the SS/PBCH block outside the carrier"));
        }
        PduError::check_range("ssb.period_ms", bursts.period_ms, 5..=160)?;
        let lowest_hz = bursts.frequency_hz as f64 - carrier.frequency_hz() as f64 - 120.0 * f64::from(scs.hz());
        let size = layout.fft_size();
        let prefix = layout.short_prefix();
        let shift =
            (0..prefix + size).map(|n| phasor(lowest_hz * (n as f64 - prefix as f64) / f64::from(rate_hz))).collect();
        let plan = Planner::new().inverse(size);
        let scratch = vec![Cf32::ZERO; plan.get_inplace_scratch_len()];
        Ok(Self {
            carrier: *carrier,
            bursts,
            layout,
            bch: Bch::new(Level::selected()),
            plan,
            symbol: vec![Cf32::ZERO; size],
            scratch,
            shift,
        })
    }

    /// Adds the blocks that fall in `slot`, a slot of the carrier, to its samples.
    ///
    /// Each resource element becomes a tone of this `amplitude`. The frame number and half frame of `mib` are ignored.
    pub fn add(&mut self, slot: Slot, mib: Mib, amplitude: f32, samples: &mut [Cf32]) {
        let half_frame = slot.0 / u64::from(self.carrier.scs().slots_per_frame() / 2);
        if !half_frame.is_multiple_of(u64::from(self.bursts.period_ms / 5)) {
            return;
        }
        let pattern = self.bursts.pattern;
        let rate_hz = u64::from(self.layout.rate_hz());
        let size = self.layout.fft_size();
        let prefix = self.layout.short_prefix();
        let slot_start = self.carrier.layout().slot_start(slot);
        let stride = (size + prefix) as i64;
        for index in (0..pattern.candidates()).filter(|index| self.bursts.positions >> index & 1 == 1) {
            let body = pattern.body_start(self.layout, half_frame, index);
            let first = body - prefix as i64 - slot_start;
            if first >= samples.len() as i64 || first + 4 * stride <= 0 {
                continue;
            }
            let block = self.bch.block(self.carrier.cell_id(), pattern, index, mib.in_half_frame(half_frame));
            for (l, row) in (0..).zip(&block) {
                self.symbol.fill(Cf32::ZERO);
                self.symbol[..SUBCARRIERS].copy_from_slice(row);
                self.plan.process_with_scratch(&mut self.symbol, &mut self.scratch);
                // TS 38.211 5.4: the carrier's phase restarts with each body, counted from the subframe.
                let in_subframe = (body + l * stride) as u64 % (rate_hz / 1000);
                let turns = (self.carrier.frequency_hz() * in_subframe % rate_hz) as f64 / rate_hz as f64;
                let gain = phasor(-turns) * amplitude;
                let wave = self.symbol[size - prefix..].iter().chain(&self.symbol).zip(&self.shift);
                for (at, (value, shift)) in (first + l * stride..).zip(wave) {
                    if let Some(sample) = usize::try_from(at).ok().and_then(|at| samples.get_mut(at)) {
                        *sample += value * shift * gain;
                    }
                }
            }
        }
    }
}
