//! The messages of a capture, in order.

use crate::description::Message;

/// The most messages that are kept, so that memory is bounded however long the capture is.
const MAX_MESSAGES: usize = 500;

pub(super) struct Found {
    pub message: Message,
    /// The UE that it is for, where the capture tells.
    pub rnti: Option<u16>,
    /// The cell that the capture had named by then.
    pub pci: Option<u16>,
}

#[derive(Default)]
pub(crate) struct Capture {
    pub(super) messages: Vec<Found>,
    /// The cell of the messages that come next.
    pub(super) pci: Option<u16>,
}

impl Capture {
    /// Adds a message, unless it repeats the last of its kind for that UE, as SIB1 and retransmissions do.
    pub(super) fn push(&mut self, rnti: Option<u16>, message: Option<Message>) {
        let Some(message) = message else { return };
        let is_broadcast = |message: &Message| message.cell_group().is_none();
        let is_alike = |found: &&Found| found.rnti == rnti && is_broadcast(&found.message) == is_broadcast(&message);
        let last = self.messages.iter().rev().find(is_alike);
        let repeats = last.is_some_and(|last| last.message == message && last.pci == self.pci);
        if !repeats && self.messages.len() < MAX_MESSAGES {
            self.messages.push(Found { message, rnti, pci: self.pci });
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.messages.is_empty()
    }
}
