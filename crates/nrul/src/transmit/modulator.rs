//! The last stage: grids to timed bursts of 16-bit samples.

use std::ops::Range;
use std::sync::Arc;

use arrayvec::ArrayVec;
use nrul_core::{Aligned, CellIndex, Ci16, SampleTime, Slot};
use nrul_phy::ofdm::{Modulator, Tuning, back_off_gain, default_window};
use nrul_phy::{Carrier, Grid};

use super::slot_grid::{SlotGrid, StreamIndex};
use crate::error::Error;
use crate::settings::Settings;

/// The samples of one slot of one cell, without the silence before and after them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Burst<'a> {
    /// The cell.
    pub cell: CellIndex,
    /// The slot.
    pub slot: Slot,
    /// When the first sample is to leave, on the clock of that cell's stream.
    pub start: SampleTime,
    /// The samples of each antenna port; 32767 is full scale.
    pub ports: &'a [&'a [Ci16]],
    /// The values that were limited to full scale.
    pub clipped: u32,
}

/// The modulator and the samples of one antenna port.
pub(crate) struct Port {
    index: usize,
    modulator: Modulator,
    samples: Aligned<Ci16>,
    active: Range<usize>,
    clipped: u32,
}

impl Port {
    pub const fn index(&self) -> usize {
        self.index
    }

    pub fn modulate(&mut self, slot: Slot, grid: &Grid, tuning: &Tuning) {
        let written = self.modulator.modulate(slot, grid, self.index, tuning, &mut self.samples);
        self.active = written.active;
        self.clipped = written.clipped;
    }
}

pub(crate) type Ports = ArrayVec<Box<Port>, { nrul_radio::MAX_PORTS }>;

/// Who modulates the ports of a slot.
pub(crate) trait PortWorkers {
    fn modulate(&mut self, ports: &mut Ports, slot: Slot, grid: &Arc<Grid>, tuning: &Tuning);
}

/// The calling thread, one port after another.
pub(crate) struct ThisThread;

impl PortWorkers for ThisThread {
    fn modulate(&mut self, ports: &mut Ports, slot: Slot, grid: &Arc<Grid>, tuning: &Tuning) {
        for port in ports {
            port.modulate(slot, grid, tuning);
        }
    }
}

/// The modulator of one cell.
pub(crate) struct CellModulator {
    pub cell: CellIndex,
    pub carrier: Carrier,
    ports: Ports,
    tuning: Tuning,
    /// The instant at which `tuning` has its phase.
    tuned_at: SampleTime,
    in_preamble: bool,
}

impl CellModulator {
    pub fn new(cell: CellIndex, carrier: Carrier, ports: usize, settings: &Settings) -> Result<Self, Error> {
        let port = |index| {
            let mut modulator = Modulator::new(&carrier, index + 1, settings.level);
            modulator
                .set_window(settings.window.unwrap_or_else(|| default_window(&carrier)))
                .map_err(Error::refused)?;
            let samples = Aligned::new(carrier.layout().max_slot_len());
            Ok(Box::new(Port { index, modulator, samples, active: 0..0, clipped: 0 }))
        };
        let ports = (0..ports).map(port).collect::<Result<_, Error>>()?;
        let tuning = Tuning::new(back_off_gain(&carrier, settings.back_off_db), 0.0, 0.0);
        Ok(Self { cell, carrier, ports, tuning, tuned_at: SampleTime(0), in_preamble: false })
    }

    pub fn ports(&self) -> usize {
        self.ports.len()
    }

    pub fn new_grid(&self, stream: StreamIndex) -> Box<SlotGrid> {
        Box::new(SlotGrid {
            stream,
            slot: Slot(0),
            grid: Arc::new(Grid::new(&self.carrier, self.ports())),
            preamble: None,
            late_preambles: Vec::new(),
            start: SampleTime(0),
            n_ta: 0,
            offset_hz: 0.0,
            idle_until: SampleTime(0),
        })
    }

    /// Gives `send` the slot's burst, if it has one.
    pub fn modulate<R>(
        &mut self,
        job: &SlotGrid,
        workers: &mut impl PortWorkers,
        send: impl FnOnce(&Burst) -> R,
    ) -> Option<R> {
        let first = &mut self.ports[0].modulator;
        for late in &job.late_preambles {
            // Its PDU comes from an occasion of this carrier.
            let _ = first.add_late_prach(job.slot, &late.pdu, late.late_samples);
        }
        let begins_preamble = job.preamble.is_some_and(|preamble| first.add_prach(job.slot, &preamble).is_ok());
        self.in_preamble = begins_preamble || self.in_preamble && first.spills_into(job.slot);
        let sounds = |port: &Port| job.grid.used_symbols(port.index) != 0 || port.modulator.spills_into(job.slot);
        if !self.in_preamble && !self.ports.iter().any(|port| sounds(port)) {
            return None;
        }
        let start = job.start + if self.in_preamble { job.n_ta } else { 0 };
        // The oscillator runs on through silence, and through changes of the estimate.
        let turned =
            self.tuning.offset_hz * (start - self.tuned_at) as f64 / f64::from(self.carrier.layout().rate_hz());
        self.tuning = Tuning::new(self.tuning.gain, job.offset_hz, (self.tuning.phase_cycles + turned).fract());
        self.tuned_at = start;
        workers.modulate(&mut self.ports, job.slot, &job.grid, &self.tuning);

        let sounding = self.ports.iter().map(|port| &port.active).filter(|active| !active.is_empty());
        let span = sounding.clone().map(|active| active.start).min()?..sounding.map(|active| active.end).max()?;
        let ports: ArrayVec<&[Ci16], { nrul_radio::MAX_PORTS }> =
            self.ports.iter().map(|port| &port.samples[span.clone()]).collect();
        let clipped = self.ports.iter().map(|port| port.clipped).sum();
        Some(send(&Burst { cell: self.cell, slot: job.slot, start: start + span.start as i64, ports: &ports, clipped }))
    }
}
