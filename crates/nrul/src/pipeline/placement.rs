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
/// The priority stays within the ordinary policy: a polling FIFO thread would starve a small host. Under a real-time
/// policy the user's priority stays, since the top one would be above the radio's USB threads.
pub(super) fn settle(core: Option<usize>, urgent: bool) -> impl Iterator<Item = Warning> {
    // A number beyond the CPU set's size must not reach the system call's bit mask.
    let pin = |id| allowed_cores().contains(&id) && core_affinity::set_for_current(core_affinity::CoreId { id });
    let unpinned = core.filter(|&id| !pin(id)).map(Warning::PinRefused);
    let is_real_time = matches!(thread_schedule_policy(), Ok(ThreadSchedulePolicy::Realtime(_)));
    let ordinary = urgent && !is_real_time && set_current_thread_priority(ThreadPriority::Max).is_err();
    unpinned.into_iter().chain(ordinary.then_some(Warning::PriorityRefused))
}
