//! The way by which parts of a slot's work reach helper threads, and come back.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

use crossbeam_channel::{Receiver, Sender, bounded};
use nrul_phy::sharing::{Helpers, Part};

use super::polled;

/// [`Helpers`] on threads of the caller's. It takes no lock, and allocates only when it is made.
///
/// One thread offers parts, and each helper thread [serves](Self::serve_until) a clone. The thread that offered a part
/// runs it itself if no helper has begun it. So helpers may be busy, asleep or gone, and it still ends.
#[derive(Debug)]
pub struct PartQueue<P> {
    helpers: usize,
    offers: Sender<P>,
    unclaimed: Receiver<P>,
    /// A helper's panic comes back in place of its part.
    returns: Sender<thread::Result<P>>,
    returned: Receiver<thread::Result<P>>,
    /// The parts that this clone has offered and not taken back.
    outstanding: usize,
    offered: Arc<AtomicU64>,
}

impl<P: Part> PartQueue<P> {
    /// A queue for this many helpers.
    pub fn new(helpers: usize) -> Self {
        let (offers, unclaimed) = bounded(helpers.max(1));
        let (returns, returned) = bounded(helpers.max(1));
        Self { helpers, offers, unclaimed, returns, returned, outstanding: 0, offered: Arc::default() }
    }

    /// Runs parts as they come, and waits between them as a pipeline's workers do.
    pub fn serve_until(&self, is_over: impl Fn() -> bool) {
        polled::work_until(is_over, || self.serve_one());
    }

    /// False if no part was waiting.
    pub(super) fn serve_one(&self) -> bool {
        let Ok(mut part) = self.unclaimed.try_recv() else { return false };
        let outcome = catch_unwind(AssertUnwindSafe(|| part.run())).map(|()| part);
        assert!(self.returns.try_send(outcome).is_ok(), "there is room for every part that was offered");
        true
    }

    /// The parts that all its clones have offered.
    pub(super) fn offered(&self) -> u64 {
        self.offered.load(Relaxed)
    }
}

impl<P> Clone for PartQueue<P> {
    fn clone(&self) -> Self {
        Self {
            helpers: self.helpers,
            offers: self.offers.clone(),
            unclaimed: self.unclaimed.clone(),
            returns: self.returns.clone(),
            returned: self.returned.clone(),
            outstanding: 0,
            offered: Arc::clone(&self.offered),
        }
    }
}

impl<P: Part> Helpers<P> for PartQueue<P> {
    fn count(&self) -> usize {
        self.helpers
    }

    fn offer(&mut self, part: P) {
        assert!(self.outstanding < self.helpers && self.offers.try_send(part).is_ok(), "each helper takes one part");
        self.outstanding += 1;
        self.offered.fetch_add(1, Relaxed);
    }

    fn take_back(&mut self) -> Option<P> {
        self.outstanding = self.outstanding.checked_sub(1)?;
        if let Ok(mut part) = self.unclaimed.try_recv() {
            part.run();
            return Some(part);
        }

        let outcome = polled::receive(&self.returned).ok()?;
        Some(outcome.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;
    use std::thread::ThreadId;

    use super::*;

    /// Notes each thread that runs it, and panics if its number is 13.
    struct Numbered(usize, Vec<ThreadId>);

    impl Part for Numbered {
        fn run(&mut self) {
            assert_ne!(self.0, 13);
            self.1.push(thread::current().id());
        }
    }

    #[test]
    fn each_part_is_run_once_by_whoever_comes_first() {
        for threads in [0, 1, 5] {
            let mut queue = PartQueue::new(3);
            let helper = queue.clone();
            let is_over = AtomicBool::new(false);
            let rounds: Vec<Vec<Numbered>> = thread::scope(|scope| {
                for _ in 0..threads {
                    scope.spawn(|| helper.serve_until(|| is_over.load(Relaxed)));
                }
                let round = |round: usize| {
                    for number in 0..round % 4 {
                        queue.offer(Numbered(number, Vec::new()));
                    }
                    while threads > 0 && round % 50 == 1 && !queue.unclaimed.is_empty() {
                        thread::yield_now();
                    }
                    std::iter::from_fn(|| queue.take_back()).collect()
                };
                let rounds = (0..400).map(round).collect();
                is_over.store(true, Relaxed);
                rounds
            });

            for (round, parts) in rounds.iter().enumerate() {
                let mut numbers: Vec<_> = parts.iter().map(|part| part.0).collect();
                numbers.sort();
                assert!(numbers.into_iter().eq(0..round % 4) && parts.iter().all(|part| part.1.len() == 1));
            }
            let was_helped = rounds.iter().flatten().any(|part| part.1[0] != thread::current().id());
            assert_eq!(was_helped, threads > 0);
        }
    }

    #[test]
    fn a_helpers_panic_reaches_the_thread_that_waits() {
        let mut queue = PartQueue::new(1);
        queue.offer(Numbered(13, Vec::new()));
        assert!(queue.clone().serve_one());
        assert!(catch_unwind(move || queue.take_back().is_some()).is_err());
    }
}
