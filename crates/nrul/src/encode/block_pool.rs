//! Uplink HARQ buffers that many UEs share. A process has one only while its block may be asked for again.

/// A block is given up when no grant has asked for it for this long.
pub(super) const KEPT_MS: u64 = 250;

/// The buffers that are not lent.
#[derive(Clone, Debug, Default)]
pub(crate) struct BlockPool(Vec<Vec<u8>>);

impl BlockPool {
    /// More are made if more are needed at once.
    pub fn new(buffers: usize, bytes: usize) -> Self {
        Self((0..buffers).map(|_| Vec::with_capacity(bytes)).collect())
    }

    /// Makes `buffer` so many zeros, so that no UE sends what another left. An empty one is borrowed first.
    pub(super) fn renew(&mut self, buffer: &mut Vec<u8>, bytes: usize) {
        if buffer.is_empty() {
            *buffer = self.0.pop().unwrap_or_default();
        }
        buffer.clear();
        buffer.resize(bytes, 0);
    }

    pub(super) fn take_back(&mut self, buffer: Vec<u8>) {
        self.0.push(buffer);
    }
}
