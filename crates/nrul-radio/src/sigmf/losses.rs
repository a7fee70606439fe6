//! The samples that a recording declares lost, which are read as zeros so that its time holds.

use std::collections::VecDeque;

/// The most zeros in all. Past that a recording is one of separate visits, whose cell is found anew each time.
const MOST_SECONDS: u64 = 30;

/// So many samples are missing before this one of the file.
#[derive(Clone, Copy, Debug)]
pub(super) struct Loss {
    pub before: u64,
    pub samples: u64,
}

pub(super) struct Losses {
    ahead: VecDeque<Loss>,
    /// The samples taken from the file.
    position: u64,
}

impl Losses {
    pub fn new(declared: &[Loss], rate_hz: u32) -> Self {
        let mut left = MOST_SECONDS * u64::from(rate_hz);
        let fits = |loss: &Loss| left.checked_sub(loss.samples).inspect(|&rest| left = rest).is_some();
        Self { ahead: declared.iter().copied().filter(fits).collect(), position: 0 }
    }

    /// Takes the zeros that are due now, up to `most`.
    pub fn take_zeros(&mut self, most: usize) -> usize {
        let Some(loss) = self.ahead.front_mut().filter(|loss| loss.before <= self.position) else { return 0 };
        let zeros = loss.samples.min(most as u64);
        loss.samples -= zeros;
        if loss.samples == 0 {
            self.ahead.pop_front();
        }
        zeros as usize
    }

    /// The samples of the file before the next loss, up to `most`.
    pub fn unbroken(&self, most: usize) -> usize {
        self.ahead.front().map_or(most, |loss| loss.before.saturating_sub(self.position).min(most as u64) as usize)
    }

    pub fn advance(&mut self, samples: usize) {
        self.position += samples as u64;
    }
}
