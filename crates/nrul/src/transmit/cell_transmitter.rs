//! The transmitter of one cell: it codes each slot's PDUs onto one grid, and dates the slot.

use std::sync::Arc;

use nrul_core::simd::Level;
use nrul_core::{CellIndex, Numerology, SampleTime, Slot, Tc};
use nrul_phy::pdu::PrachPdu;
use nrul_phy::pusch::PuschPart;
use nrul_phy::sharing::Helpers;
use nrul_phy::{Carrier, Grid, PduError, SlotEncoder};
use nrul_uci::TimingAdvance;

use super::slot_grid::{LatePreamble, SlotGrid, StreamIndex};
use crate::encode::Pdu;
use crate::timing::Timing;

/// Tracking moves a slot by a sample at a time, so a promise of silence ends this much before the next slot.
const TRACKING_SLACK: i64 = 2;

/// Ties slot time to the PCell's sample clock.
#[derive(Clone, Copy)]
pub(crate) struct DownlinkClock {
    pub rate_hz: u32,
    /// An instant, and when it was received.
    pub time: Tc,
    pub sample: SampleTime,
    pub drift_ppm: f32,
    /// The carrier offset as a fraction of the frequency: one oscillator serves both directions and every cell.
    pub relative_offset: f64,
}

/// Takes the PDUs of one slot.
pub(crate) struct SlotWriter<'a> {
    pub cell: CellIndex,
    pub carrier: &'a Carrier,
    pub slot: Slot,
    encoder: &'a mut SlotEncoder,
    grid: &'a mut Grid,
    preamble: &'a mut Option<PrachPdu>,
    /// None in the writer of one UE among many.
    late_preambles: Option<&'a mut Vec<LatePreamble>>,
}

impl<'a> SlotWriter<'a> {
    /// For one of many UEs, whose grid is added to the cell's later.
    pub fn for_one_ue(
        carrier: &'a Carrier,
        slot: Slot,
        encoder: &'a mut SlotEncoder,
        grid: &'a mut Grid,
        preamble: &'a mut Option<PrachPdu>,
    ) -> Self {
        Self { cell: CellIndex::ZERO, carrier, slot, encoder, grid, preamble, late_preambles: None }
    }

    pub const fn grid(&mut self) -> &mut Grid {
        self.grid
    }

    pub fn add_late_preamble(&mut self, preamble: LatePreamble) {
        if let Some(preambles) = &mut self.late_preambles {
            preambles.push(preamble);
        }
    }

    pub fn add(&mut self, pdu: Pdu<'_>) -> Result<(), PduError> {
        match pdu {
            Pdu::Pusch(pdu, block) => self.encoder.pusch(self.slot, pdu, block, self.grid),
            Pdu::Pucch(pdu) => self.encoder.pucch(self.slot, pdu, self.grid),
            Pdu::Srs(pdu) => self.encoder.srs(self.slot, pdu, self.grid),
            Pdu::Prach(pdu) => {
                *self.preamble = Some(*pdu);
                Ok(())
            }
        }
    }
}

/// The order of calls: [`Self::restart`] at sync; then for each slot [`Self::encode`] and [`Self::date`]. Without sync,
/// [`Self::idle_until`] keeps the stream going.
pub(crate) struct CellTransmitter {
    pub stream: StreamIndex,
    pub cell: CellIndex,
    carrier: Carrier,
    encoder: SlotEncoder,
    next: Slot,
    /// How far the stream has been dealt with, on its own clock.
    settled_until: SampleTime,
    /// How much of the silence before the next slot stays unpromised, so that a timing advance can still move that slot
    /// whole; for a file, as much as any can.
    margin: Margin,
}

#[derive(Clone, Copy)]
enum Margin {
    /// A peer in lock step needs the uplink of a time to give its downlink. So only the lead is there to spare, less
    /// the advance.
    OfLead(Tc),
    LongestAdvance,
}

impl CellTransmitter {
    /// `spare_lead` is how much later than it could be the uplink may be promised.
    pub fn new(stream: StreamIndex, cell: CellIndex, carrier: Carrier, level: Level, spare_lead: Tc) -> Self {
        Self {
            stream,
            cell,
            carrier,
            encoder: SlotEncoder::new(&carrier, level),
            next: Slot(0),
            settled_until: SampleTime(0),
            margin: Margin::OfLead(spare_lead),
        }
    }

    /// For a stream that nobody waits for.
    pub fn allow_any_advance(&mut self) {
        self.margin = Margin::LongestAdvance;
    }

    pub fn share_with(&mut self, helpers: Box<dyn Helpers<Box<PuschPart>>>) {
        self.encoder.share_with(helpers);
    }

    pub const fn scs(&self) -> Numerology {
        self.carrier.scs()
    }

    /// The slot that is encoded next.
    pub const fn next_slot(&self) -> Slot {
        self.next
    }

    /// Whether that slot ends by `time`.
    pub fn next_slot_ends_by(&self, time: Tc) -> bool {
        (self.next + 1).symbol_start(self.scs(), 0) <= time
    }

    /// Starts again with the first slot from `slot` on that has not been promised away.
    pub fn restart(&mut self, slot: Slot, clock: &DownlinkClock, timing: &Timing) {
        self.next = slot;
        while self.start_of(self.next, clock, timing) < self.settled_until {
            self.next += 1;
        }
    }

    /// Passes over the slots that have begun before `slot` of spacing `scs`.
    pub fn skip_to(&mut self, slot: Slot, scs: Numerology) {
        let overlapping = slot.convert(scs, self.scs());
        let has_begun = overlapping.convert(self.scs(), scs) < slot;
        self.next = self.next.max(overlapping + u64::from(has_begun));
    }

    /// Promises silence up to a time on a clock of `rate_hz`, and gives all that is settled, on the stream's own clock.
    pub fn idle_until(&mut self, time: SampleTime, rate_hz: u32) -> SampleTime {
        self.settled_until = self.settled_until.max(self.on_own_clock(time.0 as f64, rate_hz));
        self.settled_until
    }

    /// Fills `job` with the next slot: the PDUs that `write` gives.
    pub fn encode(&mut self, job: &mut SlotGrid, write: impl FnOnce(&mut SlotWriter<'_>)) {
        job.slot = self.next;
        job.preamble = None;
        job.late_preambles.clear();
        let grid = Arc::get_mut(&mut job.grid).expect("every port is modulated before its grid comes round again");
        grid.refill(|grid| {
            let Self { cell, carrier, encoder, next, .. } = self;
            write(&mut SlotWriter {
                cell: *cell,
                carrier,
                slot: *next,
                encoder,
                grid,
                preamble: &mut job.preamble,
                late_preambles: Some(&mut job.late_preambles),
            });
        });
        self.next += 1;
    }

    /// Gives an encoded slot its time. `timing` has the terms of that slot and of the one after it.
    pub fn date(&mut self, job: &mut SlotGrid, clock: &DownlinkClock, [own, following]: &[Timing; 2]) {
        let rate_hz = self.carrier.layout().rate_hz();
        job.start = self.start_of(job.slot, clock, own);
        job.n_ta = own.n_ta.samples(rate_hz).round() as i64;
        job.offset_hz = clock.relative_offset * self.carrier.frequency_hz() as f64;

        let next_start = self.start_of(job.slot + 1, clock, following) + -TRACKING_SLACK;
        let margin = match self.margin {
            Margin::OfLead(spare) => (spare - following.n_ta_offset - following.n_ta).max(Tc(0)),
            Margin::LongestAdvance => TimingAdvance::MAX_N_TA - following.n_ta,
        };
        job.idle_until = next_start + -(margin.samples(rate_hz).ceil() as i64);
        self.settled_until = self.settled_until.max(next_start);
    }

    /// TS 38.211 4.3.1: an uplink slot starts the timing advance before the downlink of the same instant arrives.
    fn start_of(&self, slot: Slot, clock: &DownlinkClock, timing: &Timing) -> SampleTime {
        let nominal = (slot.symbol_start(self.scs(), 0) - clock.time).samples(clock.rate_hz);
        let ahead = nominal * (1.0 + 1e-6 * f64::from(clock.drift_ppm)) - timing.advance(clock.rate_hz);
        self.on_own_clock(clock.sample.0 as f64 + ahead, clock.rate_hz)
    }

    fn on_own_clock(&self, samples: f64, rate_hz: u32) -> SampleTime {
        let ratio = f64::from(self.carrier.layout().rate_hz()) / f64::from(rate_hz);
        SampleTime((samples * ratio).round() as i64)
    }
}
