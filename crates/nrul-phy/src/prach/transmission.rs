//! A preamble that is sent: its tones, and its share of each slot.

use std::ops::Range;

use nrul_core::{Cf32, Slot};

use super::cyclic_shift::Preamble;
use super::occasion::PreamblePlacement;
use super::spectrum::spectrum;
use crate::pdu::{self, PrachPdu};
use crate::{Carrier, PduError};

/// The longest that a preamble lasts from the start of its slot: format 2 from the last symbol, and 1 ms late.
const LONGEST_MS: u64 = 6;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Transmission {
    slot: Slot,
    placement: PreamblePlacement,
    preamble: Preamble,
    amplitude: f32,
    /// Samples by which it follows its placement.
    late: usize,
}

/// What one slot holds of a preamble.
pub(crate) struct Share {
    /// Counted from the start of that slot.
    pub samples: Range<usize>,
    /// How far into a period of the sequence the first of them is.
    pub in_period: usize,
    /// How far the carrier's shift has turned when that slot begins.
    pub shift_cycles: f64,
}

impl Transmission {
    /// The preamble of `pdu` that starts in `slot`, if it can be sent.
    pub fn new(carrier: &Carrier, slot: Slot, pdu: &PrachPdu) -> Result<Self, PduError> {
        let placement = PreamblePlacement::new(carrier, slot, pdu)?;
        let preamble = Preamble::select(pdu)?;
        let amplitude = pdu::amplitude(pdu.gain_db)?;
        Ok(Self { slot, placement, preamble, amplitude, late: 0 })
    }

    /// The same, `late` samples after its place.
    pub fn delayed(self, carrier: &Carrier, late: usize) -> Result<Self, PduError> {
        PduError::check_range("late_samples", late, 0..=carrier.layout().rate_hz() as usize / 1000)?;
        Ok(Self { late, ..self })
    }

    pub fn placement(&self) -> &PreamblePlacement {
        &self.placement
    }

    /// L_RA.
    pub fn tones(&self) -> usize {
        self.preamble.l_ra
    }

    /// Whether both have the same samples and tones, so that their spectra add.
    pub fn shares_occasion(&self, other: &Self) -> bool {
        self.slot == other.slot && self.placement == other.placement && self.late == other.late
    }

    /// Visits each tone k, scaled so that the inverse DFT of a period is unitary.
    #[inline]
    pub fn visit_tones(&self, visit: impl FnMut(usize, Cf32)) {
        let amplitude = f64::from(self.amplitude) / (self.placement.period as f64).sqrt();
        spectrum(&self.preamble, amplitude, visit);
    }

    /// Its share of `slot`. Until it has ended, a slot from its own on has one, though that may be empty.
    #[inline]
    pub fn share(&self, carrier: &Carrier, slot: Slot) -> Option<Share> {
        let (layout, scs) = (carrier.layout(), carrier.scs());
        let slots = slot.0.checked_sub(self.slot.0).filter(|&slots| slots < LONGEST_MS << scs.mu())?;

        // Time counts from the start of the preamble's subframe, where the shift has phase 0 (TS 38.211 5.4).
        let own_slot = Slot(self.slot.in_subframe(scs).into());
        let slot_start = layout.slot_start(own_slot + slots);
        let passed = (slot_start - layout.slot_start(own_slot)) as usize;
        let placed = self.placement.samples();
        let whole = placed.start + self.late..placed.end + self.late;
        if whole.end <= passed {
            return None;
        }

        let slot_len = layout.slot_len(slot);
        let start = whole.start.saturating_sub(passed).min(slot_len);
        let since_prefix = (passed + start) as i64 - (whole.start + self.placement.prefix) as i64;
        Some(Share {
            samples: start..slot_len.min(whole.end - passed),
            in_period: since_prefix.rem_euclid(self.placement.period as i64) as usize,
            shift_cycles: f64::from(carrier.shift_hz()) * slot_start as f64 / f64::from(layout.rate_hz()),
        })
    }
}
