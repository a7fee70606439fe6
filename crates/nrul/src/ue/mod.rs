//! The stages in a row: downlink samples in, uplink bursts out. There is no thread, socket or clock here.

pub(crate) mod decide;
pub(crate) mod front;
pub(crate) mod modulate;
pub(crate) mod onward;
mod reconfiguration;
mod record;
mod settings;
mod stream;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Cf32, SampleTime, Slot};
use nrul_phy::Carrier;

pub use modulate::Burst;
pub use record::{Record, Status};
pub use settings::Settings;

use self::decide::Decider;
use self::front::{Front, Heard, Steering};
use self::modulate::{Alone, CellModulator, SlotGrid};
use self::onward::{Flow, Halt, Onward};
use crate::{Error, Host};

/// Takes what a [`Ue`] puts out.
pub trait Sink {
    /// Samples to send. Those of a cell come in time order.
    fn burst(&mut self, burst: &Burst);

    /// No later burst of the cell will start before `time`.
    fn idle_until(&mut self, _cell: CellIndex, _time: SampleTime) {}

    /// Something happened.
    fn record(&mut self, _record: &Record) {}
}

/// One cell's stream of uplink samples.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Output {
    /// The cell.
    pub cell: CellIndex,
    /// Its carrier, which gives the rate and the frequency.
    pub carrier: Carrier,
    /// Its antenna ports.
    pub ports: usize,
}

/// The uplink Layer 1 of one UE.
///
/// Call [`Self::process`] from a thread of your own, or hand it to a [`Pipeline`](crate::pipeline::Pipeline). Once it
/// has found its cell it allocates only for a reconfiguration.
pub struct Ue {
    pub(crate) config: UeConfig,
    pub(crate) settings: Settings,
    pub(crate) front: Front,
    pub(crate) decider: Decider,
    pub(crate) modulators: Vec<CellModulator>,
    grids: Vec<Option<Box<SlotGrid>>>,
    steering: Vec<Steering>,
}

impl Ue {
    /// Plans every transform and makes every buffer.
    pub fn new(config: &UeConfig, settings: &Settings) -> Result<Self, Error> {
        let mut settings = settings.clone();
        settings.allow_for(config);
        if settings.ports > nrul_radio::MAX_PORTS || !(0.0..=100.0).contains(&settings.back_off_db) {
            let (ports, back_off) = (settings.ports, settings.back_off_db);
            return Err(Error::Refused(format!(
                "{ports} ports at a back-off of {back_off} dB: use 1 to 4, and 0 to 100"
            )));
        }
        let decider = Decider::new(config, &settings)?;
        let modulator = |cell: &nrul_config::Cell| {
            let ports = if cell.index == config.pcell().index { settings.ports } else { settings::antenna_ports(cell) };
            CellModulator::new(cell.index, settings.uplink_carrier(config, cell)?, ports, &settings)
        };
        let modulators: Vec<_> =
            config.cells.iter().filter(|cell| cell.uplink.is_some()).map(modulator).collect::<Result<_, _>>()?;
        let advance = decider.status.timing.advance(settings.rate_hz).ceil() as i64;
        Ok(Self {
            config: config.clone(),
            front: Front::new(config, &settings, advance.max(0))?,
            grids: modulators.iter().enumerate().map(|(stream, modulator)| Some(modulator.new_grid(stream))).collect(),
            steering: Vec::with_capacity(4),
            settings,
            decider,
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
        self.decider.status
    }

    /// Takes `config` from downlink slot `slot` on. Feedback that is already due then keeps its resource.
    pub fn reconfigure(&mut self, slot: Slot, config: UeConfig) -> Result<(), Error> {
        self.front.steer(self.decider.reconfigure(slot, Box::new(config))?);
        Ok(())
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
        let Self { front, decider, modulators, grids, steering, .. } = self;
        let mut out = Inline { modulators, grids, steering, sink };
        let mut flow = Ok(());
        front.process(at, samples, |heard: &Heard| {
            if flow.is_ok() {
                flow = decider.hear(heard, host, &mut out);
            }
        })?;
        steering.drain(..).for_each(|steering| front.steer(steering));
        match flow {
            Ok(()) => Ok(true),
            Err(Halt::Done) => Ok(false),
            Err(Halt::Failed(error)) => Err(error),
        }
    }
}

/// The modulator on the caller's thread.
struct Inline<'a> {
    modulators: &'a mut [CellModulator],
    grids: &'a mut [Option<Box<SlotGrid>>],
    steering: &'a mut Vec<Steering>,
    sink: &'a mut dyn Sink,
}

impl Onward for Inline<'_> {
    fn wants_detail(&self) -> bool {
        true
    }

    fn record(&mut self, record: Record) {
        self.sink.record(&record);
    }

    fn steer(&mut self, steering: Steering) {
        self.steering.push(steering);
    }

    fn grid(&mut self, stream: usize) -> Flow<Box<SlotGrid>> {
        self.grids[stream].take().ok_or(Halt::Done)
    }

    fn send(&mut self, grid: Box<SlotGrid>) -> Flow {
        let (stream, end) = (grid.stream, grid.end);
        self.modulators[stream].modulate(&grid, &mut Alone, |burst| self.sink.burst(burst));
        self.grids[stream] = Some(grid);
        self.idle_until(stream, end)
    }

    fn idle_until(&mut self, stream: usize, time: SampleTime) -> Flow {
        self.sink.idle_until(self.modulators[stream].cell, time);
        Ok(())
    }
}
