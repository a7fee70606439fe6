//! The later stages on the caller's thread.

use nrul_core::SampleTime;

use super::contexts::Outlet;
use super::sink::Sink;
use crate::flow::{Flow, Halt};
use crate::pcap::MacPdu;
use crate::pdsch::{DecodingStage, InlineDecoder};
use crate::record::{Record, Recorder};
use crate::transmit::{CellModulator, ModulationStage, SlotGrid, StreamIndex, ThisThread};
use crate::ue_id::UeId;

pub(super) struct InlineOutlet<'a> {
    pub modulators: &'a mut [CellModulator],
    /// One for each modulator.
    pub grids: &'a mut [Option<Box<SlotGrid>>],
    pub decoder: &'a mut Option<InlineDecoder>,
    pub sink: &'a mut dyn Sink,
}

impl Outlet for InlineOutlet<'_> {
    fn decoder(&mut self) -> Option<&mut dyn DecodingStage> {
        Some(self.decoder.as_mut()?)
    }
}

impl Recorder for InlineOutlet<'_> {
    fn wants_detail(&self) -> bool {
        true
    }

    fn record(&mut self, record: Record) {
        self.sink.record(&record);
    }

    fn ue_record(&mut self, ue: UeId, record: Record) {
        self.sink.ue_record(ue, &record);
    }

    fn wants_mac_pdus(&self) -> bool {
        true
    }

    fn mac_pdu(&mut self, pdu: &MacPdu<'_>) {
        self.sink.mac_pdu(pdu);
    }
}

impl ModulationStage for InlineOutlet<'_> {
    fn take_grid(&mut self, stream: StreamIndex) -> Flow<Box<SlotGrid>> {
        self.grids[stream.0].take().ok_or(Halt::Done)
    }

    fn send(&mut self, grid: Box<SlotGrid>) -> Flow {
        let SlotGrid { stream, idle_until, .. } = *grid;
        self.modulators[stream.0].modulate(&grid, &mut ThisThread, |burst| self.sink.burst(burst));
        self.grids[stream.0] = Some(grid);
        self.idle_until(stream, idle_until)
    }

    fn idle_until(&mut self, stream: StreamIndex, time: SampleTime) -> Flow {
        self.sink.idle_until(self.modulators[stream.0].cell, time);
        Ok(())
    }
}
