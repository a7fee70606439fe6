//! Counts of what went wrong without ending the run.

use std::ops::{Add, Index};
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};

use nrul_core::SampleTime;

/// Something a radio survives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// A burst was dropped because it could not be on time.
    Late,
    /// The device ran out of samples within a burst.
    Underflow,
    /// Received samples were lost.
    Overflow,
    /// The driver took less than it was offered, and the rest was offered again.
    ShortWrite,
    /// A stream stopped or its peer went away, and it was started again.
    Restart,
    /// A sample that was not a number, or a damaged packet.
    Corrupt,
}

const KINDS: usize = 6;
/// The latest faults of each kind whose times are kept.
const TIMES_KEPT: usize = 16;

impl Fault {
    /// Every kind.
    pub const ALL: &[Fault] =
        &[Self::Late, Self::Underflow, Self::Overflow, Self::ShortWrite, Self::Restart, Self::Corrupt];

    /// The name of its count, in JSON and for people.
    pub const fn key(self) -> &'static str {
        match self {
            Self::Late => "late",
            Self::Underflow => "underflows",
            Self::Overflow => "overflows",
            Self::ShortWrite => "short_writes",
            Self::Restart => "restarts",
            Self::Corrupt => "corrupt",
        }
    }

    /// What to try when the count grows.
    pub const fn advice(self) -> &'static str {
        match self {
            Self::Late => "bursts miss their time: give nrul cores of its own, or have the gNB use a larger k1 and k2",
            Self::Underflow => "the device starves within a burst: lower the rate, or check the USB or Ethernet link",
            Self::Overflow => "samples are not read in time: give nrul cores of its own, or lower the rate",
            Self::ShortWrite => "the driver takes bursts in pieces: harmless unless bursts are late too",
            Self::Restart => "the stream stopped and was started again: check the peer, or the cable and power",
            Self::Corrupt => "damaged samples were replaced by zeros: check the source's sample format",
        }
    }
}

/// The live counts of one radio.
#[derive(Debug, Default)]
pub struct Counters {
    counts: [AtomicU64; KINDS],
    times: [[FaultTime; TIMES_KEPT]; KINDS],
}

#[derive(Debug, Default)]
struct FaultTime {
    /// The count that this fault brought its kind to.
    number: AtomicU64,
    time: AtomicI64,
}

impl Counters {
    /// Counts faults of one kind.
    pub fn add(&self, fault: Fault, count: u64) {
        self.counts[fault as usize].fetch_add(count, Ordering::Relaxed);
    }

    /// Counts a fault that befell the samples at `time`.
    pub fn add_at(&self, fault: Fault, time: SampleTime) {
        let number = self.counts[fault as usize].fetch_add(1, Ordering::Relaxed) + 1;
        let kept = self.place(fault, number);
        kept.time.store(time.0, Ordering::Relaxed);
        kept.number.store(number, Ordering::Relaxed);
    }

    /// The time of the fault that brought its kind's count to `number`, if it had one and is among the latest 16.
    ///
    /// It is for the thread that drives the half which counted the fault.
    pub fn time_of(&self, fault: Fault, number: u64) -> Option<SampleTime> {
        let kept = self.place(fault, number);
        let is_kept = number > 0 && kept.number.load(Ordering::Relaxed) == number;
        is_kept.then(|| SampleTime(kept.time.load(Ordering::Relaxed)))
    }

    /// The counts now.
    pub fn read(&self) -> Counts {
        Counts(std::array::from_fn(|kind| self.counts[kind].load(Ordering::Relaxed)))
    }

    fn place(&self, fault: Fault, number: u64) -> &FaultTime {
        &self.times[fault as usize][number as usize % TIMES_KEPT]
    }
}

/// The counts at one moment, indexed by [`Fault`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts([u64; KINDS]);

impl Add for Counts {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|kind| self.0[kind] + other.0[kind]))
    }
}

impl Index<Fault> for Counts {
    type Output = u64;
    fn index(&self, fault: Fault) -> &u64 {
        &self.0[fault as usize]
    }
}
