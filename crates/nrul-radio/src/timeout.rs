//! The bound on every wait.

use std::fmt;
use std::time::{Duration, Instant};

/// The longest that one call blocks, so that its caller can notice a request to stop.
pub(crate) const TICK: Duration = Duration::from_millis(100);

/// How long something has been waited for in vain. Time between a success and the next failure does not count.
pub(crate) struct Timeout {
    limit: Duration,
    since: Option<Instant>,
}

impl Timeout {
    pub fn new(limit: Duration) -> Self {
        Self { limit, since: None }
    }

    /// The wait is over.
    pub fn reset(&mut self) {
        self.since = None;
    }

    /// Notes one more fruitless try, and says whether to give up.
    pub fn has_expired(&mut self) -> bool {
        self.since.get_or_insert_with(Instant::now).elapsed() >= self.limit
    }
}

impl fmt::Display for Timeout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} s", self.limit.as_secs_f64())
    }
}
