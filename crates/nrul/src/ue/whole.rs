//! The UE as its users hold it.

use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_core::{Cf32, SampleTime, Slot};
use nrul_radio::{MAX_ANTENNAS, MAX_PORTS};

use super::contexts::Contexts;
use super::inline::InlineOutlet;
use super::layer1::Layer1;
use super::one_ue::OneUe;
use super::sink::{Output, Sink};
use crate::context::{Company, UeContext};
use crate::error::Error;
use crate::flow::{Flow, Halt};
use crate::host::Host;
use crate::pdsch::{InlineDecoder, PdschDecoder};
use crate::receive::SampleBlock;
use crate::record::Status;
use crate::settings::{Settings, antenna_ports};
use crate::transmit::{CellModulator, SlotGrid, StreamIndex};

/// The Layer 1 of one UE: its cell's receiver, its context, and a transmitter for each cell with an uplink.
///
/// Call [`Self::process`] with each block of the downlink, or [`Self::step`] for each slot if there is no downlink, from
/// a thread of your own; or hand it to a [`Pipeline`](crate::pipeline::Pipeline). Within those calls it asks the
/// [`Host`] and tells the [`Sink`]. Once it has found its cell it allocates only for a reconfiguration.
pub struct Ue {
    /// The first configuration, which the sample streams were made for.
    pub(crate) config: Arc<UeConfig>,
    pub(crate) settings: Settings,
    pub(crate) layer1: Layer1,
    pub(crate) context: UeContext,
    pub(crate) modulators: Vec<CellModulator>,
    pub(crate) decoder: Option<InlineDecoder>,
    grids: Vec<Option<Box<SlotGrid>>>,
}

impl Ue {
    /// Plans every transform and makes every buffer.
    pub fn new(config: &UeConfig, settings: &Settings) -> Result<Self, Error> {
        let mut ue = Self::unconfigured(config, settings)?;
        ue.context.configure(Slot(0), Arc::clone(&ue.config))?;
        Ok(ue)
    }

    /// A UE on the carriers of `cells` that has no configuration of its own yet. It finds the cell and follows it, and
    /// is silent until [`Self::reconfigure`] or [`Command::Reconfigure`](crate::Command::Reconfigure) gives it one.
    pub fn unconfigured(cells: &UeConfig, settings: &Settings) -> Result<Self, Error> {
        let mut settings = settings.clone();
        settings.allow_for(cells);
        check(&settings)?;
        if cells.pcell().uplink.is_none() {
            return Err(Error::refused(nrul_uci::Unsupported::NoUplink));
        }

        let config = Arc::new(cells.clone());
        let layer1 = Layer1::new(&config, &settings)?;
        let mut modulators = Vec::new();
        for cell in cells.cells.iter().filter(|cell| cell.uplink.is_some()) {
            let ports = if modulators.is_empty() { settings.ports } else { antenna_ports(cell) };
            modulators.push(CellModulator::new(cell.index, settings.uplink_carrier(cells, cell)?, ports, &settings)?);
        }
        let grids = (0..).zip(&modulators).map(|(place, modulator)| Some(modulator.new_grid(StreamIndex(place))));
        let decoded_carrier = layer1.downlink_carrier().filter(|_| settings.runs_decoder());
        let decoder = decoded_carrier.map(|carrier| PdschDecoder::new(carrier, settings.antennas, settings.level));
        Ok(Self {
            context: UeContext::new(&settings, Arc::clone(&config), layer1.downlink_carrier().copied(), Company::Alone),
            config,
            grids: grids.collect(),
            decoder: decoder.map(InlineDecoder::new),
            settings,
            layer1,
            modulators,
        })
    }

    /// The cells that have an uplink, the PCell first.
    pub fn outputs(&self) -> impl Iterator<Item = Output> + '_ {
        self.modulators.iter().map(|modulator| Output {
            cell: modulator.cell,
            carrier: modulator.carrier,
            ports: modulator.ports(),
        })
    }

    /// Counts and measurements so far.
    pub fn status(&self) -> Status {
        self.layer1.status()
    }

    /// Before its first samples: goes on with the counts of a UE that has left its cell, and numbers no downlink slot
    /// below `first_slot`. So one trace can hold both.
    pub fn succeed(&mut self, counts: &Status, first_slot: Slot) {
        self.layer1.succeed(counts, first_slot);
    }

    /// Takes `config` from downlink slot `slot` on. Feedback that is already due then keeps its resource.
    pub fn reconfigure(&mut self, slot: Slot, config: UeConfig) -> Result<(), Error> {
        self.context.reconfigure(slot, config)
    }

    /// Takes a block of the PCell's downlink, of any length, whose first sample was taken at `at`.
    ///
    /// It returns false if the host has asked to stop.
    pub fn process(
        &mut self,
        at: SampleTime,
        samples: &[Cf32],
        host: &mut dyn Host,
        sink: &mut dyn Sink,
    ) -> Result<bool, Error> {
        self.process_antennas(at, &[samples], host, sink)
    }

    /// As [`Self::process`], with as many samples from each of [`Settings::antennas`].
    pub fn process_antennas(
        &mut self,
        at: SampleTime,
        antennas: &[&[Cf32]],
        host: &mut dyn Host,
        sink: &mut dyn Sink,
    ) -> Result<bool, Error> {
        let block = sample_block(at, antennas, &self.settings)?;
        let mut outlet =
            InlineOutlet { modulators: &mut self.modulators, grids: &mut self.grids, decoder: &mut self.decoder, sink };
        let mut ue = OneUe { context: &mut self.context, host };
        goes_on(self.layer1.process(block, &mut ue, &mut outlet))
    }

    /// As [`Self::process_antennas`], for other contexts than its own.
    pub(crate) fn process_for(
        &mut self,
        ues: &mut dyn Contexts,
        at: SampleTime,
        antennas: &[&[Cf32]],
        sink: &mut dyn Sink,
    ) -> Result<bool, Error> {
        let block = sample_block(at, antennas, &self.settings)?;
        let mut outlet =
            InlineOutlet { modulators: &mut self.modulators, grids: &mut self.grids, decoder: &mut self.decoder, sink };
        goes_on(self.layer1.process(block, ues, &mut outlet))
    }

    /// The downlink slot that [`Self::step`] takes next; none unless [`Settings::free_running`] is set.
    pub fn next_step(&self) -> Option<Slot> {
        self.layer1.next_step()
    }

    /// Lets one downlink slot pass for a UE without a downlink, and sends the uplink that begins within the lead.
    ///
    /// It returns false if the host has asked to stop.
    pub fn step(&mut self, host: &mut dyn Host, sink: &mut dyn Sink) -> Result<bool, Error> {
        let mut outlet =
            InlineOutlet { modulators: &mut self.modulators, grids: &mut self.grids, decoder: &mut self.decoder, sink };
        let mut ue = OneUe { context: &mut self.context, host };
        goes_on(self.layer1.step(&mut ue, &mut outlet))
    }

    /// Makes a later downlink slot the next step, in a time that does not grow with the gap.
    ///
    /// The uplink that the steps in between would have decided is not sent, and what had been asked of it is recorded as
    /// [`Record::NotSent`](crate::Record::NotSent). HARQ buffers, RNTIs, timing and the sample clock carry on.
    pub fn skip_to(&mut self, slot: Slot, host: &mut dyn Host, sink: &mut dyn Sink) -> Result<(), Error> {
        let mut outlet =
            InlineOutlet { modulators: &mut self.modulators, grids: &mut self.grids, decoder: &mut self.decoder, sink };
        let mut ue = OneUe { context: &mut self.context, host };
        goes_on(self.layer1.skip_to(slot, &mut ue, &mut outlet)).map(drop)
    }
}

fn check(settings: &Settings) -> Result<(), Error> {
    let Settings { ports, back_off_db, antennas, .. } = *settings;
    if settings.free_running.is_some() && (settings.runs_decoder() || settings.measure_csi) {
        return Err(Error::refused(
            "a UE without a downlink can neither decode PDSCHs nor measure CSI: give it samples",
        ));
    }
    if ports > MAX_PORTS || !(0.0..=100.0).contains(&back_off_db) {
        return Err(Error::Refused(format!(
            "{ports} ports at a back-off of {back_off_db} dB: use 1 to 4, and 0 to 100"
        )));
    }
    if !(1..=MAX_ANTENNAS).contains(&antennas) {
        return Err(Error::Refused(format!("{antennas} receive antennas: use 1 to {MAX_ANTENNAS}")));
    }
    Ok(())
}

fn sample_block<'a>(
    start: SampleTime,
    antennas: &'a [&'a [Cf32]],
    settings: &Settings,
) -> Result<SampleBlock<'a>, Error> {
    let wanted = settings.antennas;
    if antennas.len() != wanted || antennas.iter().any(|samples| samples.len() != antennas[0].len()) {
        return Err(Error::Refused(format!("the UE has {wanted} antennas: give as many samples of each")));
    }
    Ok(SampleBlock { start, antennas })
}

fn goes_on(flow: Flow) -> Result<bool, Error> {
    match flow {
        Ok(()) => Ok(true),
        Err(Halt::Done) => Ok(false),
        Err(Halt::Failed(error)) => Err(error),
    }
}
