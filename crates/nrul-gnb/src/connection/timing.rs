//! Timing advance commands, from the delays of a UE's PUSCHs and SRS (TS 38.213 4.2).

use nrul_core::{Numerology, Slot, Tc};

use crate::cell::timing_advance_steps;

/// The T_A that changes nothing, and the largest.
const UNCHANGED: f64 = 31.0;
const LARGEST: f64 = 63.0;
/// A smaller error is left alone, so that noise does not move the UE back and forth.
const DEAD_BAND_STEPS: f64 = 0.75;
const LEAST_MEASUREMENTS: u32 = 3;
/// After a correction nothing is measured for this long: the UE has applied it by then, even after retransmissions.
const SETTLING_MS: u64 = 30;
/// The commands within one `timeAlignmentTimer`, and the longest timer that is not infinite.
const REFRESHES: u64 = 5;
const LONGEST_TIMER_MS: u64 = 10_240;

pub(super) struct TimingLoop {
    scs: Numerology,
    /// The sum of the delays since the last command, in steps, and their number.
    sum: f64,
    count: u32,
    measures_from: Slot,
    refresh_at: Slot,
    refresh_slots: u64,
}

impl TimingLoop {
    /// For a UE that has just taken a random access response. Its first command is due at once.
    pub fn new(scs: Numerology, timer_ms: Option<u64>, now: Slot) -> Self {
        let refresh_slots = (timer_ms.unwrap_or(LONGEST_TIMER_MS) / REFRESHES) << scs.mu();
        Self { scs, sum: 0.0, count: 0, measures_from: now, refresh_at: now, refresh_slots }
    }

    pub fn take_delay(&mut self, slot: Slot, delay: Tc) {
        if slot >= self.measures_from {
            self.sum += timing_advance_steps(delay, self.scs);
            self.count += 1;
        }
    }

    /// The command that is due, if any.
    pub fn command(&mut self, now: Slot) -> Option<u8> {
        let error = if self.count >= LEAST_MEASUREMENTS { self.sum / f64::from(self.count) } else { 0.0 };
        let corrects = error.abs() > DEAD_BAND_STEPS;
        if !corrects && now < self.refresh_at {
            return None;
        }

        // A UE that seldom sends keeps its few measurements for the next command.
        if self.count >= LEAST_MEASUREMENTS {
            self.sum = 0.0;
            self.count = 0;
        }
        self.refresh_at = now + self.refresh_slots;
        if !corrects {
            return Some(UNCHANGED as u8);
        }
        self.measures_from = now + (SETTLING_MS << self.scs.mu());
        Some((UNCHANGED + error).round().clamp(0.0, LARGEST) as u8)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_is_corrected_once_though_the_ue_takes_its_time() {
        let step = 512;
        let mut timing = TimingLoop::new(Numerology::Khz30, Some(500), Slot(0));
        let mut commands: Vec<(Slot, u8)> = Vec::new();
        for slot in (0..700).map(Slot) {
            let applied = commands.iter().filter(|(sent, _)| *sent + 40 <= slot);
            let advance: i64 = applied.map(|&(_, command)| i64::from(command) - 31).sum();
            timing.take_delay(slot, Tc((3 - advance) * step + step / 2 - 1));
            commands.extend(timing.command(slot).map(|command| (slot, command)));
        }
        assert_eq!(commands.iter().map(|&(_, command)| command).collect::<Vec<_>>(), [31, 34, 31, 31, 31]);
    }
}
