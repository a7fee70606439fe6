//! The way from the deciding stage to the sender, within a thread or across two.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use crossbeam_channel::{self as channel, Receiver, bounded};
use nrul_core::SampleTime;

use super::crew::Helpers;
use super::link::{self, Closed};
use super::sender::Sender;
use super::shared::Shared;
use super::watch::Message;
use crate::Record;
use crate::ue::front::Steering;
use crate::ue::modulate::{Alone, SlotGrid};
use crate::ue::onward::{Flow, Halt, Onward};

/// Grids of each stream when the sender has a thread of its own: one being filled, one modulated, one between.
const GRIDS_IN_FLIGHT: usize = 3;

pub(super) enum Job {
    Send(Box<SlotGrid>, Instant),
    Idle(usize, SampleTime),
}

pub(super) enum Route<'a, 'b> {
    Direct(&'b mut Sender<'a>, Vec<Option<Box<SlotGrid>>>),
    Channel(channel::Sender<Job>, Vec<Receiver<Box<SlotGrid>>>),
}

impl<'a, 'b> Route<'a, 'b> {
    pub fn direct(sender: &'b mut Sender<'a>) -> Self {
        let grids = sender.modulators.iter().enumerate().map(|(stream, cell)| Some(cell.new_grid(stream))).collect();
        Self::Direct(sender, grids)
    }

    /// The route, and what the sender's thread is to run.
    pub fn channel(sender: &'b mut Sender<'a>, mut helpers: Helpers) -> (Self, impl FnOnce() -> Flow + Send) {
        let (jobs, inbox) = bounded(16);
        let (returns, pools): (Vec<_>, Vec<_>) = sender.modulators.iter().map(|_| bounded(GRIDS_IN_FLIGHT)).unzip();
        let serve = move || {
            for (stream, (pool, cell)) in returns.iter().zip(&sender.modulators).enumerate() {
                (0..GRIDS_IN_FLIGHT).try_for_each(|_| link::send(pool, cell.new_grid(stream)))?;
            }
            loop {
                match link::receive(&inbox)? {
                    Job::Idle(stream, time) => sender.idle_until(stream, time)?,
                    Job::Send(grid, heard) => {
                        sender.send(&grid, heard, &mut helpers)?;
                        // The deciding stage may have ended, with its last slots still to be sent.
                        let _ = returns[grid.stream].try_send(grid);
                    }
                }
            }
        };
        (Self::Channel(jobs, pools), serve)
    }
}

impl From<Closed> for Halt {
    fn from(_: Closed) -> Self {
        Self::Done
    }
}

pub(super) struct Relay<'a, 'b> {
    pub route: Route<'a, 'b>,
    /// When the report that is being handled was complete.
    pub heard: Instant,
    pub records: channel::Sender<Message>,
    pub steering: channel::Sender<Steering>,
    pub detail: bool,
    pub real_time: bool,
    pub shared: &'a Shared,
}

impl Onward for Relay<'_, '_> {
    fn wants_detail(&self) -> bool {
        self.detail
    }

    fn record(&mut self, record: Record) {
        let message = Message::Record(record);
        let lost = if self.real_time {
            self.records.try_send(message).is_err()
        } else {
            link::send(&self.records, message).is_err()
        };
        self.shared.records_lost.fetch_add(lost.into(), Relaxed);
    }

    fn steer(&mut self, steering: Steering) {
        // The listener may be this very thread, so it cannot be waited for; it empties the channel at every block.
        let _ = self.steering.try_send(steering);
    }

    fn grid(&mut self, stream: usize) -> Flow<Box<SlotGrid>> {
        match &mut self.route {
            Route::Direct(_, grids) => grids[stream].take().ok_or(Halt::Done),
            Route::Channel(_, pools) => Ok(link::receive(&pools[stream])?),
        }
    }

    fn send(&mut self, grid: Box<SlotGrid>) -> Flow {
        match &mut self.route {
            Route::Direct(sender, grids) => {
                let stream = grid.stream;
                sender.send(grids[stream].insert(grid), self.heard, &mut Alone)
            }
            Route::Channel(jobs, _) => Ok(link::send(jobs, Job::Send(grid, self.heard))?),
        }
    }

    fn idle_until(&mut self, stream: usize, time: SampleTime) -> Flow {
        match &mut self.route {
            Route::Direct(sender, _) => sender.idle_until(stream, time),
            Route::Channel(jobs, _) => Ok(link::send(jobs, Job::Idle(stream, time))?),
        }
    }
}
