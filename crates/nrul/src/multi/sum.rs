//! The uplinks of many UEs on one grid.
//!
//! The grid is sent at one timing, the reference. A UE that is earlier or later than that gets a phase ramp over its
//! subcarriers, which within the cyclic prefix is the same as a shift in time.

use std::f64::consts::TAU;
use std::ops::Range;

use nrul_core::{Cf32, SYMBOLS_PER_SLOT, Tc};
use nrul_phy::pdu::PrachPdu;
use nrul_phy::{Carrier, Grid};

use crate::transmit::{LatePreamble, SlotWriter};

/// What one UE sends in a slot. Its elements lie in its shard's store, symbol after symbol.
#[derive(Clone, Debug)]
pub(super) struct Uplink {
    start: usize,
    subcarriers: [Range<usize>; SYMBOLS_PER_SLOT],
    preamble: Option<PrachPdu>,
    /// How much earlier it arrives than a UE beside the radio that has no timing advance; and the same of a preamble.
    advance: Tc,
    preamble_advance: Tc,
    path_loss_db: f32,
}

/// The way from a UE to the radio.
#[derive(Clone, Copy)]
pub(super) struct Path {
    pub n_ta: Tc,
    pub round_trip: Tc,
    pub path_loss_db: f32,
}

impl Uplink {
    /// Copies the elements of `grid` to `store`. None if there is nothing to send.
    pub fn take(grid: &Grid, preamble: Option<PrachPdu>, path: Path, store: &mut Vec<Cf32>) -> Option<Self> {
        let start = store.len();
        let subcarriers = std::array::from_fn(|symbol| grid.used(0, symbol));
        for (symbol, used) in subcarriers.iter().enumerate().filter(|(_, used)| !Range::is_empty(used)) {
            store.extend_from_slice(&grid.symbol(0, symbol)[used.clone()]);
        }

        let Path { n_ta, round_trip, path_loss_db } = path;
        let advance = n_ta - round_trip;
        let uplink = Self { start, subcarriers, preamble, advance, preamble_advance: Tc(0) - round_trip, path_loss_db };
        (store.len() > start || preamble.is_some()).then_some(uplink)
    }

    fn used(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.subcarriers.iter().cloned().enumerate().filter(|(_, used)| !used.is_empty())
    }
}

pub(super) struct UplinkSum {
    carrier: Carrier,
    /// The advance at which the grid is sent.
    reference: Tc,
    advances: Vec<Tc>,
    /// One UE's gain and phase on each subcarrier.
    weights: Vec<Cf32>,
}

impl UplinkSum {
    pub fn new(carrier: &Carrier, most_ues: usize) -> Self {
        Self {
            carrier: *carrier,
            reference: Tc(0),
            advances: Vec::with_capacity(most_ues),
            weights: vec![Cf32::ZERO; carrier.subcarriers()],
        }
    }

    pub const fn reference(&self) -> Tc {
        self.reference
    }

    /// Moves the reference to the median of a slot's UEs, if that is over an eighth of the prefix away.
    pub fn follow<'a>(&mut self, uplinks: impl Iterator<Item = &'a Uplink>) {
        self.advances.clear();
        self.advances.extend(uplinks.filter(|uplink| uplink.used().next().is_some()).map(|uplink| uplink.advance));
        if self.advances.is_empty() {
            return;
        }

        let middle = self.advances.len() / 2;
        let median = *self.advances.select_nth_unstable(middle).1;
        let layout = self.carrier.layout();
        if (median - self.reference).samples(layout.rate_hz()).abs() > layout.short_prefix() as f64 / 8.0 {
            // No preamble may have to begin before its slot.
            self.reference = median.max(Tc(0));
        }
    }

    /// Adds one UE to a slot. False if it lies more than a prefix from the reference, so that its ramp is no true shift.
    pub fn add(&mut self, uplink: &Uplink, store: &[Cf32], writer: &mut SlotWriter<'_>) -> bool {
        let layout = self.carrier.layout();
        if let Some(mut pdu) = uplink.preamble {
            pdu.gain_db -= uplink.path_loss_db;
            let late_samples = (self.reference - uplink.preamble_advance).samples(layout.rate_hz()).round() as usize;
            writer.add_late_preamble(LatePreamble { pdu, late_samples });
        }

        let Some(span) = uplink.used().map(|(_, used)| used).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
        else {
            return true;
        };
        let delay = self.reference - uplink.advance;
        let is_plain = delay == Tc(0) && uplink.path_loss_db == 0.0;
        if !is_plain {
            self.make_weights(span, delay, uplink.path_loss_db);
        }

        let mut elements = &store[uplink.start..];
        for (symbol, used) in uplink.used() {
            let (own, rest) = elements.split_at(used.len());
            elements = rest;
            if is_plain {
                writer.grid().add(0, symbol, used.start, own);
            } else {
                writer.grid().add_weighted(0, symbol, used.start, own, &self.weights[used]);
            }
        }
        delay.samples(layout.rate_hz()).abs() <= layout.short_prefix() as f64
    }

    fn make_weights(&mut self, subcarriers: Range<usize>, delay: Tc, path_loss_db: f32) {
        let turn_per_subcarrier = -TAU * delay.samples(self.carrier.scs().hz());
        let from_centre = subcarriers.start as f64 - self.carrier.subcarriers() as f64 / 2.0;
        let step = Cf32::cis(turn_per_subcarrier as f32);

        let mut weight =
            Cf32::from_polar(10f32.powf(-path_loss_db / 20.0), (turn_per_subcarrier * from_centre % TAU) as f32);
        for place in &mut self.weights[subcarriers] {
            *place = weight;
            weight *= step;
        }
    }
}
