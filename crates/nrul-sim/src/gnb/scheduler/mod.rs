//! A scheduler for one UE. It draws legal assignments and grants at random, and keeps its own DAI counts.

mod downlink;
mod expectation;
mod limits;
mod pdcch;
mod processes;
mod uplink;

use nrul_config::UeConfig;
use nrul_core::Slot;
use nrul_dci::{Dci, DciCodec, DciOptions, DciOrigin};

pub(crate) use downlink::ledger;
pub(crate) use expectation::{Expected, ExpectedChannel};
pub(crate) use processes::Reception;
pub(crate) use uplink::Granted;

use self::pdcch::Pdcch;
use self::processes::UplinkProcesses;

use super::view::{Assignment, Ledger};

/// How busy the scheduler keeps the UE.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    /// The chance of a PDSCH in a downlink slot of a cell.
    pub downlink: f64,
    /// The chance of a PUSCH in an uplink slot of a cell.
    pub uplink: f64,
    /// The chance that a DCI is kept off the air.
    pub loss: f64,
    /// The uplink MCS; without one each grant draws its own.
    pub mcs: Option<u8>,
    /// The fewest slots from a DCI to the uplink that it asks for.
    pub lead: u8,
    /// Whether the SCells get DCIs too.
    pub scells: bool,
}

impl Default for Load {
    fn default() -> Self {
        Self { downlink: 0.85, uplink: 0.75, loss: 0.0, mcs: None, lead: 1, scells: true }
    }
}

/// A DCI and the PDCCH that carries it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scheduled {
    pub origin: DciOrigin,
    pub al: u8,
    pub cce: u16,
    pub dci: Dci,
    pub assignment: Option<Assignment>,
    pub lost: bool,
}

pub(crate) struct Scheduler {
    codec: DciCodec,
    load: Load,
    rng: fastrand::Rng,
    pdcch: Pdcch,
    ledger: Ledger,
    /// For each cell and downlink process: the slot of its feedback, and its last NDIs.
    downlink: Vec<Vec<(Slot, [bool; 2])>>,
    uplink: Vec<UplinkProcesses>,
    granted: Vec<Granted>,
    /// For each cell, the last slot with a PUSCH. No later assignment may point at or before it (TS 38.213 9).
    granted_until: Vec<Slot>,
}

impl Scheduler {
    /// A scheduler, or the name of what the configuration has and it cannot serve.
    pub fn new(config: &UeConfig, options: DciOptions, load: Load, seed: u64) -> Result<Self, String> {
        limits::check(config, options)?;
        let codec = DciCodec::new(config, options);
        let cells = config.cells.iter();
        Ok(Self {
            load,
            rng: fastrand::Rng::with_seed(seed),
            pdcch: Pdcch::new(config)?,
            ledger: downlink::ledger(&codec),
            downlink: cells.clone().map(|cell| vec![Default::default(); cell.downlink.harq_processes.into()]).collect(),
            uplink: cells.clone().map(UplinkProcesses::new).collect(),
            granted: Vec::new(),
            granted_until: vec![Slot(0); cells.len()],
            codec,
        })
    }

    pub fn codec(&self) -> &DciCodec {
        &self.codec
    }

    /// The DCIs of a downlink slot: assignments first, so that the grants can count them.
    pub fn schedule(&mut self, slot: Slot, out: &mut Vec<Scheduled>) {
        out.clear();
        self.pdcch.open(self.codec.config(), slot, self.load.scells, &mut self.rng);
        self.assign(slot, out);
        for cell in 0..self.uplink.len() {
            self.grant(cell, slot, out);
        }
    }
}
