//! Sharing one transport block among cores. This crate has no threads: a host brings them, as [`Helpers`].
//!
//! A part owns all that it writes, and moves to a helper and back. So nothing is locked, and the result is the same, bit
//! for bit, whoever runs which part.

use std::panic::{RefUnwindSafe, UnwindSafe};

/// A share of the work on one slot.
pub trait Part: Send {
    /// Does it.
    fn run(&mut self);
}

impl<P: Part> Part for Box<P> {
    fn run(&mut self) {
        P::run(self);
    }
}

/// Other cores, as the one that has the work sees them.
///
/// The order of calls: [`Self::offer`] at most [`Self::count`] times; then [`Self::take_back`] until it gives none.
pub trait Helpers<P: Part>: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// How many there are. It never changes.
    fn count(&self) -> usize;

    /// Leaves a part for any of them to run.
    fn offer(&mut self, part: P);

    /// A part that has been run, in any order. It may run one itself that no helper has begun.
    fn take_back(&mut self) -> Option<P>;
}

/// For tests: helpers that run each part on the caller's thread, the last first, and count them.
#[cfg(test)]
pub(crate) mod counting {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    use std::sync::{Arc, Mutex};

    use super::{Helpers, Part};

    pub struct CountingHelpers<P> {
        count: usize,
        offered: Mutex<Vec<P>>,
        runs: Arc<AtomicUsize>,
    }

    impl<P> CountingHelpers<P> {
        pub fn new(count: usize, runs: &Arc<AtomicUsize>) -> Box<Self> {
            Box::new(Self { count, offered: Mutex::default(), runs: Arc::clone(runs) })
        }
    }

    impl<P: Part> Helpers<P> for CountingHelpers<P> {
        fn count(&self) -> usize {
            self.count
        }

        fn offer(&mut self, part: P) {
            let offered = self.offered.get_mut().unwrap();
            offered.push(part);
            assert!(offered.len() <= self.count);
        }

        fn take_back(&mut self) -> Option<P> {
            let mut part = self.offered.get_mut().unwrap().pop()?;
            part.run();
            self.runs.fetch_add(1, Relaxed);
            Some(part)
        }
    }
}
