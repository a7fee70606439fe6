//! Putting a worker on its core.

use std::fmt;

use thread_priority::{ThreadPriority, ThreadSchedulePolicy, set_current_thread_priority, thread_schedule_policy};

/// A request that the operating system refused. The worker runs all the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// The worker could not be pinned to this core.
    PinRefused(usize),
    /// The worker's priority could not be raised.
    PriorityRefused,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PinRefused(core) => {
                write!(f, "cannot pin a worker to core {core}, so it runs unpinned; choose from {:?}", allowed_cores())
            }
            Self::PriorityRefused => {
                write!(f, "cannot raise a worker's priority, so bursts may be late; grant CAP_SYS_NICE to fix this")
            }
        }
    }
}

/// The cores that this thread may run on.
pub fn allowed_cores() -> Vec<usize> {
    core_affinity::get_core_ids().unwrap_or_default().into_iter().map(|core| core.id).collect()
}

/// Pins the calling thread, and raises its priority if it has deadlines.
///
/// The priority stays within the ordinary policy: a polling FIFO thread would starve a small host.
pub(super) fn settle(core: Option<usize>, urgent: bool) -> impl Iterator<Item = Warning> {
    // A number beyond the CPU set's size must not reach the system call's bit mask.
    let pin = |id| allowed_cores().contains(&id) && core_affinity::set_for_current(core_affinity::CoreId { id });
    let unpinned = core.filter(|&id| !pin(id)).map(Warning::PinRefused);
    let raises = urgent && may_raise(thread_schedule_policy().ok());
    let is_refused = raises && set_current_thread_priority(ThreadPriority::Max).is_err();
    unpinned.into_iter().chain(is_refused.then_some(Warning::PriorityRefused))
}

/// Under a real-time policy the user's priority stays, since the top one would be above the radio's USB threads.
const fn may_raise(policy: Option<ThreadSchedulePolicy>) -> bool {
    !matches!(policy, Some(ThreadSchedulePolicy::Realtime(_)))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use thread_priority::{
        RealtimeThreadSchedulePolicy, get_current_thread_priority, set_thread_priority_and_policy, thread_native_id,
    };

    use super::*;

    const FIFO: ThreadSchedulePolicy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);

    #[test]
    fn only_an_ordinary_priority_is_raised() {
        let round_robin = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::RoundRobin);
        assert!(!may_raise(Some(FIFO)) && !may_raise(Some(round_robin)));
        assert!(may_raise(Some(ThreadSchedulePolicy::Normal(thread_priority::NormalThreadSchedulePolicy::Other))));
    }

    /// As under `chrt -f 10`, whose policy a worker inherits from the thread that starts it.
    #[test]
    fn a_worker_keeps_the_priority_that_chrt_gave() {
        let given = ThreadPriority::Crossplatform(10.try_into().unwrap());
        let start_run = move || {
            if set_thread_priority_and_policy(thread_native_id(), given, FIFO).is_err() {
                return eprintln!("not tried: this user may not take a real-time policy");
            }
            let worker = std::thread::spawn(|| {
                let warnings = settle(None, true).count();
                (warnings, thread_schedule_policy().unwrap(), get_current_thread_priority().unwrap())
            });
            assert_eq!(worker.join().unwrap(), (0, FIFO, given));
        };
        std::thread::spawn(start_run).join().unwrap();
    }
}
