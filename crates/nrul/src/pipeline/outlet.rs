//! The way from the slot loop to the modulators and the observer, within a thread or across two.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender, bounded};
use nrul_core::SampleTime;

use super::burst_sender::BurstSender;
use super::mac_pdus::OwnedMacPdu;
use super::observer::Message;
use super::part_queue::PartQueue;
use super::polled;
use super::port_workers::PortPart;
use super::shared::Shared;
use crate::flow::{Flow, Halt};
use crate::pcap::MacPdu;
use crate::pdsch::DecodingStage;
use crate::record::{Record, Recorder};
use crate::transmit::{ModulationStage, SlotGrid, StreamIndex, ThisThread};
use crate::ue::Outlet;
use crate::ue_id::UeId;

/// Grids of each stream when the modulators have a thread of their own: one being filled, one modulated, one between.
const GRIDS_IN_FLIGHT: usize = 3;

pub(super) enum ModulationJob {
    /// With the instant at which the sample that released it arrived.
    Send(Box<SlotGrid>, Instant),
    IdleUntil(StreamIndex, SampleTime),
}

/// Where the modulators run.
pub(super) enum Modulators<'a, 'b> {
    ThisThread { sender: &'b mut BurstSender<'a>, grids: Vec<Option<Box<SlotGrid>>> },
    OwnThread { jobs: Sender<ModulationJob>, free_grids: Vec<Receiver<Box<SlotGrid>>> },
}

impl<'a, 'b> Modulators<'a, 'b> {
    pub fn on_this_thread(sender: &'b mut BurstSender<'a>) -> Self {
        let grids = sender.streams().map(|stream| Some(sender.new_grid(stream))).collect();
        Self::ThisThread { sender, grids }
    }

    /// Also gives what that thread is to run.
    pub fn on_own_thread(
        sender: &'b mut BurstSender<'a>,
        mut ports: PartQueue<PortPart>,
    ) -> (Self, impl FnOnce() -> Flow + Send) {
        let (jobs, inbox) = bounded(16);
        let (returns, free_grids): (Vec<_>, Vec<_>) = sender.streams().map(|_| bounded(GRIDS_IN_FLIGHT)).unzip();
        let serve = move || {
            for stream in sender.streams() {
                for _ in 0..GRIDS_IN_FLIGHT {
                    // The slot loop may have ended already, with jobs still to be done.
                    let _ = returns[stream.0].try_send(sender.new_grid(stream));
                }
            }
            loop {
                match polled::receive(&inbox)? {
                    ModulationJob::IdleUntil(stream, time) => sender.idle_until(stream, time)?,
                    ModulationJob::Send(grid, released) => {
                        sender.send(&grid, released, &mut ports)?;
                        let _ = returns[grid.stream.0].try_send(grid);
                    }
                }
            }
        };
        (Self::OwnThread { jobs, free_grids }, serve)
    }
}

pub(super) struct PipelineOutlet<'a, 'b> {
    pub modulators: Modulators<'a, 'b>,
    pub decoder: Option<Box<dyn DecodingStage + Send>>,
    /// When the samples that are being processed arrived.
    pub arrived: Instant,
    pub messages: Sender<Message>,
    pub wants_detail: bool,
    /// Buffers for MAC PDUs, if the observer wants those.
    pub free_buffers: Option<Receiver<Vec<u8>>>,
    pub real_time: bool,
    pub shared: &'a Shared,
}

impl PipelineOutlet<'_, '_> {
    /// Only a radio that cannot wait makes the UE leave a message out, and that is counted.
    fn tell(&self, message: Message) {
        let is_lost = if self.real_time {
            self.messages.try_send(message).is_err()
        } else {
            polled::send(&self.messages, message).is_err()
        };
        self.shared.records_lost.fetch_add(is_lost.into(), Relaxed);
    }
}

impl Outlet for PipelineOutlet<'_, '_> {
    fn decoder(&mut self) -> Option<&mut dyn DecodingStage> {
        Some(self.decoder.as_mut()?.as_mut())
    }
}

impl Recorder for PipelineOutlet<'_, '_> {
    fn wants_detail(&self) -> bool {
        self.wants_detail
    }

    fn record(&mut self, record: Record) {
        self.tell(Message::Record(record));
    }

    fn ue_record(&mut self, ue: UeId, record: Record) {
        self.tell(Message::UeRecord(ue, record));
    }

    fn wants_mac_pdus(&self) -> bool {
        self.free_buffers.is_some()
    }

    fn mac_pdu(&mut self, pdu: &MacPdu<'_>) {
        let Some(free_buffers) = &self.free_buffers else { return };
        // A message that finds no room would take its buffer with it.
        let buffer = match self.real_time {
            true if self.messages.is_full() => None,
            true => free_buffers.try_recv().ok(),
            false => polled::receive(free_buffers).ok(),
        };
        match buffer {
            Some(buffer) => self.tell(Message::MacPdu(OwnedMacPdu::new(pdu, buffer))),
            None => _ = self.shared.records_lost.fetch_add(1, Relaxed),
        }
    }
}

impl ModulationStage for PipelineOutlet<'_, '_> {
    fn take_grid(&mut self, stream: StreamIndex) -> Flow<Box<SlotGrid>> {
        match &mut self.modulators {
            Modulators::ThisThread { grids, .. } => grids[stream.0].take().ok_or(Halt::Done),
            Modulators::OwnThread { free_grids, .. } => polled::receive(&free_grids[stream.0]),
        }
    }

    fn send(&mut self, grid: Box<SlotGrid>) -> Flow {
        match &mut self.modulators {
            Modulators::ThisThread { sender, grids } => {
                let place = &mut grids[grid.stream.0];
                sender.send(place.insert(grid), self.arrived, &mut ThisThread)
            }
            Modulators::OwnThread { jobs, .. } => polled::send(jobs, ModulationJob::Send(grid, self.arrived)),
        }
    }

    fn idle_until(&mut self, stream: StreamIndex, time: SampleTime) -> Flow {
        match &mut self.modulators {
            Modulators::ThisThread { sender, .. } => sender.idle_until(stream, time),
            Modulators::OwnThread { jobs, .. } => polled::send(jobs, ModulationJob::IdleUntil(stream, time)),
        }
    }
}
