//! The receiving side: reassembly and status reports (TS 38.322 5.2.3.2 and 5.3.4).

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::pdu::{DataPdu, Nack, SN_MASK, StatusPdu, WINDOW, distance};
use super::settings::AmSettings;
use crate::timer::Timer;

/// The longest PDCP PDU of a signalling bearer: 9000 bytes (TS 38.323 4.3.1), a header and a MAC-I.
const LONGEST_SDU: usize = 9006;

/// A report that stops here leaves the rest to the next, and bounds the work that one stray sequence number makes.
const MOST_NACKS: usize = 16;

/// An SDU of which something has come.
#[derive(Clone, Debug, Default)]
struct Sdu {
    /// Up to the last that has come.
    bytes: Vec<Option<u8>>,
    has_end: bool,
}

/// Its state variables count SDUs without wrapping.
#[derive(Clone, Debug, Default)]
pub(super) struct Receiver {
    /// From RX_Next on.
    sdus: BTreeMap<u64, Sdu>,
    delivered: VecDeque<Vec<u8>>,
    /// RX_Next.
    next: u64,
    /// RX_Highest_Status.
    highest_status: u64,
    /// RX_Next_Status_Trigger, while `t-Reassembly` runs.
    status_trigger: Option<u64>,
    /// The first SDU whose poll is not answered yet.
    polled: Option<u64>,
    has_status: bool,
    reassembly: Timer,
    status_prohibit: Timer,
}

impl Receiver {
    pub fn handle_data(&mut self, pdu: &DataPdu<'_>, now: Duration, settings: &AmSettings) {
        let ahead = distance(sn_of(self.next), pdu.sn);
        let count = self.next + u64::from(ahead);
        let is_placed = ahead < WINDOW && self.place(count, pdu);
        if pdu.poll && is_placed {
            self.polled = Some(self.polled.map_or(count, |earlier| earlier.min(count)));
        }
        self.has_status |= pdu.poll && !is_placed;

        while let Some(whole) = self.sdus.get(&self.next).and_then(Sdu::whole) {
            self.sdus.remove(&self.next);
            self.delivered.push_back(whole);
            self.next += 1;
        }
        self.report_up_to(self.highest_status.max(self.next));

        if self.status_trigger.is_some_and(|trigger| !self.misses_bytes(self.next, trigger)) {
            self.status_trigger = None;
            self.reassembly.stop();
        }
        self.await_missing(self.next, now, settings);
    }

    pub fn advance(&mut self, now: Duration, settings: &AmSettings) {
        if self.reassembly.take_expiry(now)
            && let Some(trigger) = self.status_trigger.take()
        {
            self.report_up_to(trigger.max(self.highest_status));
            self.has_status = true;
            self.await_missing(self.highest_status, now, settings);
        }
    }

    /// SDUs come in the order of their sequence numbers, which is PDCP's too.
    /// Whether it holds nothing, and owes no status report.
    pub fn is_idle(&self) -> bool {
        self.sdus.is_empty() && self.delivered.is_empty() && self.polled.is_none() && !self.has_status
    }

    pub fn next_sdu(&mut self) -> Option<Vec<u8>> {
        self.delivered.pop_front()
    }

    /// The report that is due.
    pub fn status(&self, now: Duration) -> Option<StatusPdu> {
        if !self.has_status || self.status_prohibit.is_running(now) {
            return None;
        }
        let mut missing = (self.next..self.highest_status).filter_map(|count| self.nack(count));
        let nacks = missing.by_ref().take(MOST_NACKS).collect();
        Some(StatusPdu { ack_sn: missing.next().map_or(sn_of(self.highest_status), |nack| nack.sn), nacks })
    }

    /// The report that is due, as far as it fits.
    pub fn next_pdu(&mut self, room: usize, now: Duration, settings: &AmSettings) -> Option<Vec<u8>> {
        let mut status = self.status(now)?;
        while status.encoded_len() > room {
            status.ack_sn = status.nacks.pop()?.sn;
        }

        self.has_status = false;
        self.status_prohibit.start(now, settings.status_prohibit);
        Some(status.encode())
    }

    /// False if the PDU brings nothing new, or contradicts what has come.
    fn place(&mut self, count: u64, pdu: &DataPdu<'_>) -> bool {
        let start = usize::from(pdu.offset);
        let end = start + pdu.bytes.len();
        if end > LONGEST_SDU {
            return false;
        }

        let sdu = self.sdus.entry(count).or_default();
        let known = sdu.bytes.len();
        if (sdu.has_end && end > known) || (pdu.is_last && end < known) {
            return false;
        }

        sdu.bytes.resize(known.max(end), None);
        sdu.has_end |= pdu.is_last;
        let is_new = sdu.bytes[start..end].contains(&None);
        for (place, &byte) in sdu.bytes[start..end].iter_mut().zip(pdu.bytes) {
            place.get_or_insert(byte);
        }
        is_new
    }

    /// Moves RX_Highest_Status to the first SDU from `count` on that is not whole.
    fn report_up_to(&mut self, count: u64) {
        self.highest_status = count;
        while self.sdus.get(&self.highest_status).is_some_and(Sdu::is_whole) {
            self.highest_status += 1;
        }
        self.has_status |= self.polled.take_if(|polled| *polled < self.highest_status).is_some();
    }

    /// Starts `t-Reassembly` if something is missing from SDU `first` on.
    fn await_missing(&mut self, first: u64, now: Duration, settings: &AmSettings) {
        let next_highest = self.sdus.last_key_value().map_or(self.next, |(count, _)| count + 1);
        if self.status_trigger.is_none() && self.misses_bytes(first, next_highest) {
            self.status_trigger = Some(next_highest);
            self.reassembly.start(now, settings.reassembly);
        }
    }

    /// Whether a later byte has overtaken one of SDU `first`, which is not whole, among the SDUs before `end`.
    fn misses_bytes(&self, first: u64, end: u64) -> bool {
        let has_gap = self.sdus.get(&first).is_some_and(|sdu| sdu.bytes.contains(&None));
        end > first + 1 || (end == first + 1 && has_gap)
    }

    /// One NACK spans all that an SDU misses.
    fn nack(&self, count: u64) -> Option<Nack> {
        let mut nack = Nack::whole(sn_of(count));
        let Some(sdu) = self.sdus.get(&count) else { return Some(nack) };

        nack.first_byte = sdu.bytes.iter().position(Option::is_none).unwrap_or(sdu.bytes.len()) as u16;
        if sdu.has_end {
            nack.last_byte = sdu.bytes.iter().rposition(Option::is_none)? as u16;
        }
        Some(nack)
    }
}

impl Sdu {
    fn is_whole(&self) -> bool {
        self.has_end && !self.bytes.contains(&None)
    }

    fn whole(&self) -> Option<Vec<u8>> {
        self.is_whole().then(|| self.bytes.iter().flatten().copied().collect())
    }
}

const fn sn_of(count: u64) -> u16 {
    count as u16 & SN_MASK
}
