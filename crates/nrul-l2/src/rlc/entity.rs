//! Both sides of an entity.

use std::time::Duration;

use super::pdu::RlcPdu;
use super::receiver::Receiver;
use super::settings::AmSettings;
use super::transmitter::Transmitter;
use crate::error::Malformed;
use crate::mac::{Lcid, PduWriter};

/// An AM RLC entity of a UE or a gNB. It allocates only while it has something to send or to reassemble.
///
/// In each slot: [`Self::advance`]; [`Self::handle_pdu`] with what the MAC received, and then [`Self::next_sdu`]; and
/// [`Self::fill`] for a new transport block.
#[derive(Clone, Debug, Default)]
pub struct AmEntity {
    settings: AmSettings,
    transmitter: Transmitter,
    receiver: Receiver,
    now: Duration,
}

impl AmEntity {
    /// An entity that has just been established.
    pub fn new(settings: AmSettings) -> Self {
        Self { settings, ..Self::default() }
    }

    /// Runs the timers.
    pub fn advance(&mut self, now: Duration) {
        self.now = now;
        self.transmitter.advance(now);
        self.receiver.advance(now, &self.settings);
    }

    /// Queues a PDCP PDU.
    pub fn send(&mut self, sdu: Vec<u8>) {
        self.transmitter.push(sdu);
    }

    /// Takes the SDU of a MAC subPDU.
    pub fn handle_pdu(&mut self, pdu: &[u8]) -> Result<(), Malformed> {
        match RlcPdu::read(pdu)? {
            RlcPdu::Data(data) => self.receiver.handle_data(&data, self.now, &self.settings),
            RlcPdu::Status(status) => self.transmitter.handle_status(&status),
        }
        Ok(())
    }

    /// The next PDCP PDU that has come, in order.
    pub fn next_sdu(&mut self) -> Option<Vec<u8>> {
        self.receiver.next_sdu()
    }

    /// The data volume for a buffer status report (5.5).
    pub fn pending_bytes(&self) -> usize {
        self.receiver.status(self.now).map_or(0, |status| status.encoded_len()) + self.transmitter.pending_bytes()
    }

    /// The next PDU, of at most `room` bytes. A status report goes first.
    pub fn next_pdu(&mut self, room: usize) -> Option<Vec<u8>> {
        let status = self.receiver.next_pdu(room, self.now, &self.settings);
        status.or_else(|| self.transmitter.next_pdu(room, self.now, &self.settings))
    }

    /// Adds PDUs to a MAC PDU while they leave `reserved` bytes free. True if it added any.
    pub fn fill(&mut self, writer: &mut PduWriter<'_>, lcid: Lcid, reserved: usize) -> bool {
        let mut has_added = false;
        while let Some(pdu) = self.next_pdu(writer.sdu_room(reserved)) {
            has_added |= writer.push(lcid, &pdu);
        }
        has_added
    }

    /// Whether the peer has acknowledged all that was queued.
    pub fn is_acknowledged(&self) -> bool {
        self.transmitter.is_idle()
    }

    /// Whether no timer can make it do anything: it has nothing to send, to reassemble or to report.
    pub fn is_idle(&self) -> bool {
        self.transmitter.is_idle() && self.receiver.is_idle()
    }

    /// Whether an SDU has reached `maxRetxThreshold`, which is a radio link failure.
    pub fn has_given_up(&self) -> bool {
        self.transmitter.has_given_up(&self.settings)
    }
}
