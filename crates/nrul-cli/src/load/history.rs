//! The counts of all UEs over a run of any length, in bounded memory.

use nrul::Status;

const MOST_MOMENTS: usize = 120;

/// The state of all UEs at one time.
#[derive(Clone, Copy)]
pub struct Moment {
    /// From the first moment.
    pub seconds: f64,
    pub connected: usize,
    pub status: Status,
}

/// Evenly spaced moments. When they get too many, every other one goes.
#[derive(Default)]
pub struct History {
    moments: Vec<Moment>,
    offered: u64,
    halvings: u32,
}

impl History {
    pub(super) fn offer(&mut self, moment: Moment) {
        if self.moments.len() == MOST_MOMENTS {
            self.moments = self.moments.iter().copied().step_by(2).collect();
            self.halvings += 1;
        }
        if self.offered.is_multiple_of(1 << self.halvings) {
            self.moments.push(moment);
        }
        self.offered += 1;
    }

    /// The UEs that were connected, over the seconds.
    pub fn connected(&self) -> impl Iterator<Item = (f64, f64)> {
        self.moments.iter().map(|moment| (moment.seconds, moment.connected as f64))
    }

    /// How fast a count grew, in each second.
    pub fn rate(&self, count: impl Fn(&Status) -> u64) -> impl Iterator<Item = (f64, f64)> {
        self.moments.array_windows().filter(|[before, now]| now.seconds > before.seconds).map(move |[before, now]| {
            (
                now.seconds,
                count(&now.status).saturating_sub(count(&before.status)) as f64 / (now.seconds - before.seconds),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_even_steps_from_its_start_to_its_end() {
        let mut history = History::default();
        for step in 0..1000 {
            history.offer(Moment { seconds: step.into(), connected: 0, status: Status::default() });
        }
        let seconds: Vec<_> = history.connected().map(|(seconds, _)| seconds as u32).collect();
        assert_eq!(seconds, (0..1000).step_by(16).collect::<Vec<_>>());
    }
}
