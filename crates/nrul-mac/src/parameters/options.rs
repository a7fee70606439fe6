//! The choices that are not the network's.

use super::presence::Presence;
use crate::uplink::Traffic;

/// 5GMM STATUS with cause 111 (TS 24.501 8.2.29): well formed, without an identity, and asking for nothing.
const DEFAULT_NAS: [u8; 4] = [0x7e, 0x00, 0x64, 0x6f];

/// How a [`Mac`](crate::Mac) behaves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MacOptions {
    /// The NAS message in RRCSetupComplete, of at most [`Self::LONGEST_NAS`] bytes.
    pub nas: Vec<u8>,
    /// The PLMN that RRCSetupComplete selects: its place in SIB1, from 1.
    pub plmn: u8,
    /// The load on the uplink once the UE is connected.
    pub traffic: Traffic,
    /// While no preamble is answered, try other values of the radio's delay.
    pub searches_delay: bool,
    /// The seed of preambles, back-offs, identities and payloads. UEs of one cell need different ones.
    pub seed: u64,
    /// When it is there, for one of many UEs. Such a UE does not search for the delay, and draws the length of its pauses.
    pub presence: Option<Presence>,
}

impl MacOptions {
    /// What a PDCP SDU of 9000 bytes has room for.
    pub const LONGEST_NAS: usize = 8990;
}

impl Default for MacOptions {
    fn default() -> Self {
        Self { nas: DEFAULT_NAS.into(), plmn: 1, traffic: Traffic::None, searches_delay: true, seed: 1, presence: None }
    }
}
