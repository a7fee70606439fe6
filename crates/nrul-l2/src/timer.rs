//! A protocol timer on air time.

use std::time::Duration;

/// A timer that is running or stopped (TS 38.321 3.1). One that is started for [`Duration::MAX`] never expires.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timer {
    expiry: Option<Duration>,
}

impl Timer {
    /// Starts it, or starts it again.
    pub fn start(&mut self, now: Duration, length: Duration) {
        self.expiry = Some(now.saturating_add(length));
    }

    /// Stops it.
    pub const fn stop(&mut self) {
        self.expiry = None;
    }

    /// Whether it has been started, and its time is not up.
    pub fn is_running(&self, now: Duration) -> bool {
        self.expiry.is_some_and(|expiry| now < expiry)
    }

    /// When its time is up; [`Duration::MAX`] if it is stopped.
    pub fn expiry(&self) -> Duration {
        self.expiry.unwrap_or(Duration::MAX)
    }

    /// True once, when its time is up.
    pub fn take_expiry(&mut self, now: Duration) -> bool {
        self.expiry.take_if(|expiry| *expiry <= now).is_some()
    }
}
