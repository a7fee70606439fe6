//! A request to its slot, through the encoder and the modulator that a UE uses.

use nrul_config::json::{self, Object};
use nrul_core::simd::Level;
use nrul_core::{Cf32, Slot};
use nrul_phy::ofdm::{Modulator, Sample, Tuning};
use nrul_phy::{Carrier, Grid, PduError, SlotEncoder};
use serde::Deserialize;

use super::common::CarrierKeys;
use super::error::{RequestError, Result};
use super::key::{Key, Whole};
use super::pdcch::PdcchKeys;
use super::prach::PrachKeys;
use super::pucch::PucchKeys;
use super::pusch::PuschKeys;
use super::srs::SrsKeys;

const MAX_PORTS: usize = 4;

/// The largest request that is read from a file: 64 MiB.
pub const MAX_REQUEST_BYTES: usize = 64 << 20;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Request {
    carrier: Key<Object<CarrierKeys>>,
    slot: Whole<u64, 0, { u32::MAX as i64 }>,
    pub pusch: Vec<Object<PuschKeys>>,
    pub pucch: Vec<Object<PucchKeys>>,
    srs: Vec<Object<SrsKeys>>,
    prach: Vec<Object<PrachKeys>>,
    pdcch: Vec<Object<PdcchKeys>>,
}

impl Request {
    pub fn parse(text: &str) -> Result<Self> {
        Ok(json::parse(text)?)
    }

    pub fn carrier(&self) -> Result<Carrier> {
        self.carrier.required("carrier")?.carrier()
    }
}

/// The slot of a valid request. Set any window first; the elements and the samples may then be taken in any order.
pub struct GeneratedSlot {
    carrier: Carrier,
    modulator: Modulator,
    slot: Slot,
    ports: usize,
    grid: Grid,
}

impl GeneratedSlot {
    /// Reads a request and encodes its PDUs.
    pub fn new(request: &str, level: Level) -> std::result::Result<Self, RequestError> {
        let request = Request::parse(request)?;
        let carrier = request.carrier()?;
        let slot = Slot(request.slot.unwrap_or(0));

        let mut encoder = SlotEncoder::new(&carrier, level);
        let mut modulator = Modulator::new(&carrier, MAX_PORTS, level);
        let mut grid = Grid::new(&carrier, MAX_PORTS);
        let mut ports = 1;
        each("pusch", &request.pusch, |keys| {
            let pdu = keys.pdu(&carrier)?;
            ports = ports.max(pdu.antenna_ports);
            Ok(encoder.pusch(slot, &pdu, &keys.transport_block(&pdu), &mut grid)?)
        })?;
        each("pucch", &request.pucch, |keys| Ok(encoder.pucch(slot, &keys.pdu(&carrier)?, &mut grid)?))?;
        each("srs", &request.srs, |keys| {
            let pdu = keys.pdu(&carrier)?;
            ports = ports.max(pdu.antenna_ports);
            Ok(encoder.srs(slot, &pdu, &mut grid)?)
        })?;
        each("prach", &request.prach, |keys| Ok(modulator.add_prach(slot, &keys.pdu(&carrier)?)?))?;
        each("pdcch", &request.pdcch, |keys| Ok(encoder.pdcch(slot, &keys.pdu(&carrier)?, &mut grid)?))?;
        Ok(Self { carrier, modulator, slot, ports: ports.into(), grid })
    }

    /// The request's carrier.
    pub fn carrier(&self) -> &Carrier {
        &self.carrier
    }

    /// The antenna ports of the widest PDU.
    pub fn ports(&self) -> usize {
        self.ports
    }

    /// Overlaps the symbols over this many samples.
    pub fn set_window(&mut self, samples: usize) -> std::result::Result<(), PduError> {
        self.modulator.set_window(samples)
    }

    /// Resource elements by port, symbol and subcarrier.
    pub fn elements(&self) -> Vec<Cf32> {
        self.grid.view().outer_iter().take(self.ports).flatten().copied().collect()
    }

    /// Samples by port, to the end of the last slot that a preamble reaches, and the number of values that clipped.
    pub fn samples<S: Sample>(&mut self, tuning: &Tuning) -> (Vec<S>, u32) {
        let ahead = 0..u64::from(self.carrier.scs().slots_per_frame());
        let last = ahead.rev().find(|&ahead| self.modulator.spills_into(self.slot + ahead)).unwrap_or(0);
        let empty = Grid::new(&self.carrier, self.ports);

        let mut samples = Vec::new();
        let mut clipped = 0;
        for port in 0..self.ports {
            for ahead in 0..=last {
                let slot = self.slot + ahead;
                let grid = if ahead == 0 { &self.grid } else { &empty };
                let start = samples.len();
                samples.resize(start + self.carrier.layout().slot_len(slot), S::zeroed());
                clipped += self.modulator.modulate(slot, grid, port, tuning, &mut samples[start..]).clipped;
            }
        }
        (samples, clipped)
    }
}

/// Visits the objects of a list, and gives an error the path of its object.
pub(super) fn each<T>(name: &str, list: &[Object<T>], mut visit: impl FnMut(&T) -> Result<()>) -> Result<()> {
    for (index, Object(keys)) in list.iter().enumerate() {
        visit(keys).map_err(|error| error.within(&format!("{name}[{index}]")))?;
    }
    Ok(())
}
