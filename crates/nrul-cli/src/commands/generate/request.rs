//! A request to its slot, through the encoder and the modulator that `nrul run` uses.

use nrul_core::simd::Level;
use nrul_core::{Cf32, Slot};
use nrul_phy::ofdm::{Modulator, Sample, Tuning};
use nrul_phy::{Carrier, Grid, SlotEncoder};

use super::object::{self, Object, Parsed};
use super::{common, control, pusch};

const KEYS: &str = "carrier slot pusch pucch srs prach pdcch";
const MAX_PORTS: usize = 4;

/// The slot of a valid request.
pub struct Generated {
    pub carrier: Carrier,
    pub modulator: Modulator,
    slot: Slot,
    ports: usize,
    grid: Grid,
}

impl Generated {
    pub fn new(request: &str, level: Level) -> Parsed<Self> {
        let value = object::parse(request)?;
        let json = Object::new("", &value, KEYS)?;
        json.required("carrier", json.has("carrier").then_some(()))?;
        let carrier = common::carrier(&json.object("carrier", common::CARRIER_KEYS)?)?;
        let slot = Slot(json.integer("slot", 0..=u32::MAX)?.unwrap_or(0).into());

        let (mut encoder, mut modulator) =
            (SlotEncoder::new(&carrier, level), Modulator::new(&carrier, MAX_PORTS, level));
        let (mut grid, mut ports) = (Grid::new(&carrier, MAX_PORTS), 1);
        json.each("pusch", pusch::KEYS, |json| {
            let (pdu, transport_block) = pusch::pdu(json, &carrier)?;
            ports = ports.max(pdu.antenna_ports);
            encoder.pusch(slot, &pdu, &transport_block, &mut grid).map_err(|error| json.refused(error))
        })?;
        json.each("pucch", control::PUCCH_KEYS, |json| {
            encoder.pucch(slot, &control::pucch(json, &carrier)?, &mut grid).map_err(|error| json.refused(error))
        })?;
        json.each("srs", control::SRS_KEYS, |json| {
            let pdu = control::srs(json, &carrier)?;
            ports = ports.max(pdu.antenna_ports);
            encoder.srs(slot, &pdu, &mut grid).map_err(|error| json.refused(error))
        })?;
        json.each("prach", control::PRACH_KEYS, |json| {
            modulator.add_prach(slot, &control::prach(json, &carrier)?).map_err(|error| json.refused(error))
        })?;
        json.each("pdcch", control::PDCCH_KEYS, |json| {
            encoder.pdcch(slot, &control::pdcch(json, &carrier)?, &mut grid).map_err(|error| json.refused(error))
        })?;
        Ok(Self { carrier, modulator, slot, ports: ports.into(), grid })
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
        let (mut samples, mut clipped) = (Vec::new(), 0);
        for (port, ahead) in (0..self.ports).flat_map(|port| (0..=last).map(move |ahead| (port, ahead))) {
            let (slot, start) = (self.slot + ahead, samples.len());
            samples.resize(start + self.carrier.layout().slot_len(slot), S::zeroed());
            let grid = if ahead == 0 { &self.grid } else { &empty };
            clipped += self.modulator.modulate(slot, grid, port, tuning, &mut samples[start..]).clipped;
        }
        (samples, clipped)
    }
}
