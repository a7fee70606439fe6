//! What the deciding stage needs of whatever follows it, on the same thread or another.

use nrul_core::SampleTime;

use super::Record;
use super::front::Steering;
use super::modulate::SlotGrid;
use crate::Error;

/// Why a stage takes no more input.
pub(crate) enum Halt {
    /// It was asked to stop, or a neighbour has ended.
    Done,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<nrul_radio::Error> for Halt {
    fn from(error: nrul_radio::Error) -> Self {
        Self::Failed(error.into())
    }
}

pub(crate) type Flow<T = ()> = Result<T, Halt>;

pub(crate) trait Onward {
    /// Whether anybody reads the records of single DCIs and transmissions.
    fn wants_detail(&self) -> bool;
    fn record(&mut self, record: Record);
    fn steer(&mut self, steering: Steering);
    /// A grid of a stream, to be filled and sent.
    fn grid(&mut self, stream: usize) -> Flow<Box<SlotGrid>>;
    fn send(&mut self, grid: Box<SlotGrid>) -> Flow;
    /// Nothing more will be sent on a stream before `time`.
    fn idle_until(&mut self, stream: usize, time: SampleTime) -> Flow;
}
