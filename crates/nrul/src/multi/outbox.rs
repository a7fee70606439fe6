//! The records of a shard's UEs, until they are passed on in an order that does not depend on the shards.

use std::collections::VecDeque;

use nrul_core::Slot;

use crate::pcap::MacPdu;
use crate::record::{Record, Recorder};
use crate::ue_id::UeId;

/// What a busy slot gives. It grows if more come.
const USUAL_ITEMS: usize = 256;
const USUAL_BYTES: usize = 1 << 18;

#[expect(clippy::large_enum_variant, reason = "a box would allocate on the slot path")]
enum Item {
    Record(Record),
    /// Without its bytes, which begin at the first place and have the second length.
    MacPdu(MacPdu<'static>, usize, usize),
}

pub(super) struct Outbox {
    pub wants_detail: bool,
    pub wants_mac_pdus: bool,
    /// By UE.
    items: VecDeque<(UeId, Item)>,
    bytes: Vec<u8>,
}

impl Outbox {
    pub fn new() -> Self {
        Self {
            wants_detail: false,
            wants_mac_pdus: false,
            items: VecDeque::with_capacity(USUAL_ITEMS),
            bytes: Vec::with_capacity(USUAL_BYTES),
        }
    }

    /// Ask for the UEs in order.
    pub fn pass_on(&mut self, ue: UeId, recorder: &mut dyn Recorder) {
        while let Some((_, item)) = self.items.pop_front_if(|(owner, _)| *owner == ue) {
            match item {
                Item::Record(record) => recorder.ue_record(ue, record),
                Item::MacPdu(pdu, start, len) => recorder.mac_pdu(&pdu.with_bytes(&self.bytes[start..][..len])),
            }
        }
        if self.items.is_empty() {
            self.bytes.clear();
        }
    }
}

/// One UE's way into an outbox.
pub(super) struct UeRecorder<'a> {
    pub ue: UeId,
    pub outbox: &'a mut Outbox,
    /// The uplink slot that it has turned to. That is told only before another record.
    pub untold_slot: &'a mut Option<Slot>,
}

impl Recorder for UeRecorder<'_> {
    fn wants_detail(&self) -> bool {
        self.outbox.wants_detail
    }

    fn wants_mac_pdus(&self) -> bool {
        self.outbox.wants_mac_pdus
    }

    fn record(&mut self, record: Record) {
        if let Record::UplinkSlot(slot) = record {
            *self.untold_slot = Some(slot);
            return;
        }
        if let Some(slot) = self.untold_slot.take() {
            self.ue_record(self.ue, Record::UplinkSlot(slot));
        }
        self.ue_record(self.ue, record);
    }

    fn ue_record(&mut self, ue: UeId, record: Record) {
        self.outbox.items.push_back((ue, Item::Record(record)));
    }

    fn mac_pdu(&mut self, pdu: &MacPdu<'_>) {
        if self.outbox.wants_mac_pdus {
            let header = MacPdu { ue: self.ue.0, ..pdu.with_bytes(&[]) };
            self.outbox.items.push_back((self.ue, Item::MacPdu(header, self.outbox.bytes.len(), pdu.bytes.len())));
            self.outbox.bytes.extend_from_slice(pdu.bytes);
        }
    }
}
