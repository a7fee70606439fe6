//! The transmitting side: segmentation, polling and retransmission (TS 38.322 5.2.3.1, 5.3.2 and 5.3.3).

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use super::pdu::{DataPdu, Nack, SN_MASK, StatusPdu, WINDOW, distance};
use super::settings::AmSettings;
use crate::timer::Timer;

#[derive(Clone, Debug)]
struct Sdu {
    bytes: Vec<u8>,
    /// What is to be sent, for the first time or again. A NACK widens it over all that is missed.
    pending: Range<usize>,
    /// RETX_COUNT; none until it is first considered for retransmission.
    retransmissions: Option<u32>,
    is_begun: bool,
    is_acknowledged: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Transmitter {
    /// From TX_Next_Ack on.
    sdus: VecDeque<Sdu>,
    /// TX_Next_Ack.
    first_sn: u16,
    /// POLL_SN.
    poll_sn: u16,
    poll_retransmit: Timer,
    /// Whether the next PDU polls, whatever follows it.
    must_poll: bool,
}

impl Transmitter {
    pub fn push(&mut self, bytes: Vec<u8>) {
        let pending = 0..bytes.len();
        self.sdus.push_back(Sdu { bytes, pending, retransmissions: None, is_begun: false, is_acknowledged: false });
    }

    pub fn is_idle(&self) -> bool {
        self.sdus.is_empty()
    }

    pub fn has_given_up(&self, settings: &AmSettings) -> bool {
        self.sdus.iter().any(|sdu| sdu.retransmissions >= Some(settings.max_retransmissions))
    }

    pub fn pending_bytes(&self) -> usize {
        self.sendable().map(|(_, sdu)| DataPdu::header_len(sdu.pending.start) + sdu.pending.len()).sum()
    }

    /// The oldest pending bytes go first, and so retransmissions do.
    pub fn next_pdu(&mut self, room: usize, now: Duration, settings: &AmSettings) -> Option<Vec<u8>> {
        let (place, _) = self.sendable().next()?;
        let sdu = &mut self.sdus[place];
        let start = sdu.pending.start;
        let len = room.checked_sub(DataPdu::header_len(start)).filter(|&len| len > 0)?.min(sdu.pending.len());
        sdu.pending.start += len;
        sdu.is_begun = true;

        let poll = std::mem::take(&mut self.must_poll) || self.sendable().next().is_none();
        if poll {
            self.poll_sn = self.sn(self.begun() - 1);
            self.poll_retransmit.start(now, settings.poll_retransmit);
        }

        let whole = &self.sdus[place].bytes;
        let is_last = start + len == whole.len();
        Some(
            DataPdu { sn: self.sn(place), poll, offset: start as u16, is_last, bytes: &whole[start..][..len] }.encode(),
        )
    }

    pub fn handle_status(&mut self, status: &StatusPdu) {
        let reported = usize::from(distance(self.first_sn, status.ack_sn));
        if reported > self.begun() {
            return;
        }
        if usize::from(distance(self.first_sn, self.poll_sn)) < reported {
            self.poll_retransmit.stop();
        }

        for place in 0..reported {
            let sn = self.sn(place);
            let sdu = &mut self.sdus[place];
            let missed = status.nacks.iter().filter_map(|nack| missed_bytes(nack, sn, sdu.bytes.len())).reduce(span);
            match missed {
                Some(missed) => sdu.send_again(missed),
                None => sdu.acknowledge(),
            }
        }
        while self.sdus.pop_front_if(|sdu| sdu.is_acknowledged).is_some() {
            self.first_sn = self.sn(1);
        }
    }

    pub fn advance(&mut self, now: Duration) {
        if !self.poll_retransmit.take_expiry(now) {
            return;
        }

        self.must_poll = true;
        if self.sendable().next().is_none()
            && let Some(sdu) = self.sdus.iter_mut().rfind(|sdu| sdu.is_begun && !sdu.is_acknowledged)
        {
            sdu.send_again(0..sdu.bytes.len());
        }
    }

    fn sn(&self, place: usize) -> u16 {
        self.first_sn.wrapping_add(place as u16) & SN_MASK
    }

    fn begun(&self) -> usize {
        self.sdus.partition_point(|sdu| sdu.is_begun)
    }

    fn sendable(&self) -> impl Iterator<Item = (usize, &Sdu)> {
        self.sdus.iter().take(WINDOW.into()).enumerate().filter(|(_, sdu)| !sdu.pending.is_empty())
    }
}

impl Sdu {
    fn send_again(&mut self, missed: Range<usize>) {
        if self.is_acknowledged {
            return;
        }

        if self.pending.is_empty() {
            self.retransmissions = Some(self.retransmissions.map_or(0, |count| count + 1));
            self.pending = missed;
        } else {
            self.pending = span(self.pending.clone(), missed);
        }
    }

    fn acknowledge(&mut self) {
        self.is_acknowledged = true;
        self.pending = 0..0;
    }
}

/// What a NACK asks of SDU `sn`, which has `len` bytes. Offsets that make no sense ask for all of it.
fn missed_bytes(nack: &Nack, sn: u16, len: usize) -> Option<Range<usize>> {
    let place = distance(nack.sn, sn);
    let count = u16::from(nack.count);
    if place >= count {
        return None;
    }

    let start = if place == 0 { usize::from(nack.first_byte) } else { 0 };
    let end = if place + 1 == count { len.min(usize::from(nack.last_byte) + 1) } else { len };
    Some(if start < end { start..end } else { 0..len })
}

fn span(one: Range<usize>, other: Range<usize>) -> Range<usize> {
    one.start.min(other.start)..one.end.max(other.end)
}
