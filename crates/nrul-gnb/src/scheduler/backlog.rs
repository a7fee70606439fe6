//! What waits to be sent to one UE and by it.

/// The layers above the scheduler add to it, and the scheduler takes from it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Backlog {
    /// Whole subPDUs, for the next PDSCH.
    pub signalling: Vec<u8>,
    /// Whether the other PDSCHs are filled with seeded data.
    pub has_downlink_data: bool,
    /// What the UE is believed to hold, beyond what it has grants for.
    pub uplink_bytes: usize,
}

impl Backlog {
    /// Full buffers both ways.
    pub const ENDLESS: Self = Self { signalling: Vec::new(), has_downlink_data: true, uplink_bytes: usize::MAX };
}
