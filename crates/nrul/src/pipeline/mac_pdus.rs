//! Transport blocks on their way to the observer, in buffers that are made at start-up and travel in a circle.

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::pcap::MacPdu;

const BUFFERS: usize = 64;
/// The largest transport block: 275 PRBs of 256QAM on four layers. The system provides only the part that is used.
const LARGEST_BLOCK_BYTES: usize = 160_000;

/// A MAC PDU that owns its bytes.
pub(super) struct OwnedMacPdu {
    /// All but the bytes.
    header: MacPdu<'static>,
    bytes: Vec<u8>,
}

impl OwnedMacPdu {
    pub fn new(pdu: &MacPdu<'_>, mut buffer: Vec<u8>) -> Self {
        buffer.clear();
        buffer.extend_from_slice(pdu.bytes);
        Self { header: pdu.with_bytes(&[]), bytes: buffer }
    }

    pub fn borrowed(&self) -> MacPdu<'_> {
        MacPdu { bytes: &self.bytes, ..self.header }
    }

    pub fn into_buffer(self) -> Vec<u8> {
        self.bytes
    }
}

/// The channel by which free buffers go back to the slot loop, full of them.
pub(super) fn buffer_pool() -> (Sender<Vec<u8>>, Receiver<Vec<u8>>) {
    let (returns, free) = bounded(BUFFERS);
    while returns.try_send(Vec::with_capacity(LARGEST_BLOCK_BYTES)).is_ok() {}
    (returns, free)
}
