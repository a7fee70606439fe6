//! The uplink of one cell: decisions to PDUs to grids, each with its time.

use std::sync::Arc;

use nrul_core::{CellIndex, SampleTime, Slot, Tc};
use nrul_phy::{Carrier, SlotEncoder};
use nrul_uci::Decision;

use super::onward::{Flow, Onward};
use super::{Record, Settings, Status};
use crate::encode::{BlockRequest, Encoder, Pdu, Transmission};
use crate::trace::Footprint;
use crate::{Host, Timing};

/// Tracking moves a slot by a sample at a time, so a promise of silence ends this much before the next slot.
const SLACK: i64 = 2;

/// Ties slot time to the PCell's sample clock.
#[derive(Clone, Copy)]
pub(super) struct Anchor {
    /// An instant, and when it was received.
    pub time: Tc,
    pub sample: SampleTime,
    pub drift_ppm: f32,
    /// The carrier offset as a fraction of the frequency: one oscillator serves both directions and every cell.
    pub relative_offset: f64,
    pub timing: Timing,
}

pub(super) struct Stream {
    index: usize,
    pub cell: CellIndex,
    pub carrier: Carrier,
    /// The PCell's sample rate, which anchors count in.
    clock_hz: u32,
    encoder: SlotEncoder,
    next: Slot,
    promised: SampleTime,
    /// A slot that is longer than the PCell's collects the decisions of each of those that it spans.
    held: Vec<Decision>,
}

impl Stream {
    pub fn new(index: usize, cell: CellIndex, carrier: Carrier, settings: &Settings) -> Self {
        let encoder = SlotEncoder::new(&carrier, settings.level);
        let held = Vec::with_capacity(if index == 0 { 0 } else { 16 });
        Self { index, cell, carrier, clock_hz: settings.rate_hz, encoder, next: Slot(0), promised: SampleTime(0), held }
    }

    /// Starts again with the first slot from `time` on that has not been promised away, and returns it.
    pub fn restart(&mut self, anchor: &Anchor, slot: Slot) -> Slot {
        self.held.clear();
        self.next = slot;
        while self.start(anchor, self.next) < self.promised {
            self.next += 1;
        }
        self.next
    }

    /// Whether every decision that it was given has been encoded.
    pub fn is_drained(&self) -> bool {
        self.held.is_empty()
    }

    /// Promises silence up to a time on the PCell's clock.
    pub fn idle_until(&mut self, time: SampleTime, out: &mut dyn Onward) -> Flow {
        self.promised = self.promised.max(self.on_own_clock(time.0 as f64));
        out.idle_until(self.index, self.promised)
    }

    /// Encodes the cell's slots that end by `until`, which is the end of the PCell slot that `decisions` are of.
    pub fn encode(&mut self, until: Tc, decisions: &[Decision], with: &mut Encoding, out: &mut dyn Onward) -> Flow {
        let scs = self.carrier.scs();
        let mut held = std::mem::take(&mut self.held);
        if !held.is_empty() || (self.next + 1).symbol_start(scs, 0) > until {
            let room = held.capacity() - held.len();
            held.extend(decisions.iter().filter(|decision| decision.cell == self.cell).take(room).cloned());
        }
        while (self.next + 1).symbol_start(scs, 0) <= until {
            self.encode_slot(if held.is_empty() { decisions } else { &held }, with, out)?;
            held.clear();
        }
        self.held = held;
        Ok(())
    }

    fn encode_slot(&mut self, decisions: &[Decision], with: &mut Encoding, out: &mut dyn Onward) -> Flow {
        let (cell, slot) = (self.cell, self.next);
        let Encoding { anchor, encoder, host, status } = with;
        let mut job = out.grid(self.index)?;
        let mut preamble = None;
        let grid = Arc::get_mut(&mut job.grid).expect("every port is modulated before its grid comes round again");
        grid.refill(|grid| {
            let mut source = |request: &BlockRequest, block: &mut [u8]| host.transport_block(request, block);
            encoder.encode(cell, slot, decisions, &mut source, &mut |sent: Transmission| {
                let encoded = sent.pdu.and_then(|pdu| {
                    match pdu {
                        Pdu::Pusch(pdu, block) => self.encoder.pusch(slot, pdu, block, grid)?,
                        Pdu::Pucch(pdu) => self.encoder.pucch(slot, pdu, grid)?,
                        Pdu::Srs(pdu) => self.encoder.srs(slot, pdu, grid)?,
                        Pdu::Prach(pdu) => preamble = Some(*pdu),
                    }
                    Ok(pdu)
                });
                match encoded {
                    Ok(Pdu::Pusch(_, block)) => {
                        status.pusch += 1;
                        status.block_bits += 8 * block.len() as u64;
                    }
                    Ok(Pdu::Pucch(_)) => status.pucch += 1,
                    Ok(_) => status.other_signals += 1,
                    Err(reason) => return out.record(Record::NotSent { slot, cell, reason }),
                }
                if let Some(decision) = sent.decision.filter(|_| out.wants_detail()).map(|at| decisions[at].clone())
                    && let Some(footprint) = encoded.ok().and_then(|pdu| Footprint::new(&self.carrier, pdu))
                {
                    out.record(Record::Sent {
                        decision,
                        footprint,
                        power_dbm: sent.power_dbm,
                        retransmission: sent.retransmission,
                    });
                }
            });
        });
        self.next += 1;
        self.promised = self.promised.max(self.start(anchor, self.next) + -SLACK);
        (job.slot, job.preamble, job.start, job.end) = (slot, preamble, self.start(anchor, slot), self.promised);
        job.n_ta = anchor.timing.n_ta.samples(self.carrier.layout().rate_hz()).round() as i64;
        job.offset_hz = anchor.relative_offset * self.carrier.frequency_hz() as f64;
        out.send(job)
    }

    /// TS 38.211 4.3.1: an uplink slot starts the timing advance before the downlink of the same instant arrives.
    fn start(&self, anchor: &Anchor, slot: Slot) -> SampleTime {
        let ahead = (slot.symbol_start(self.carrier.scs(), 0) - anchor.time).samples(self.clock_hz);
        let ahead = ahead * (1.0 + 1e-6 * f64::from(anchor.drift_ppm)) - anchor.timing.advance(self.clock_hz);
        self.on_own_clock(anchor.sample.0 as f64 + ahead)
    }

    fn on_own_clock(&self, samples: f64) -> SampleTime {
        let ratio = f64::from(self.carrier.layout().rate_hz()) / f64::from(self.clock_hz);
        SampleTime((samples * ratio).round() as i64)
    }
}

/// What all cells share while a slot is encoded.
pub(super) struct Encoding<'a> {
    pub anchor: Anchor,
    pub encoder: &'a mut Encoder,
    pub host: &'a mut dyn Host,
    pub status: &'a mut Status,
}
