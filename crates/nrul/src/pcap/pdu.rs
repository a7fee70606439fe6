//! A transport block, with where and when it was sent.

use std::time::Duration;

use nrul_core::{Numerology, Rnti, Slot};
use nrul_dci::RntiKind;
use nrul_l2::mac::Direction;

/// One transport block of the UL-SCH or the DL-SCH.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MacPdu<'a> {
    /// Who sent it.
    pub direction: Direction,
    /// The RNTI that scheduled it.
    pub rnti: Rnti,
    /// Its kind, which tells system information and random access responses from other PDUs.
    pub rnti_kind: RntiKind,
    /// The UE. Wireshark keeps the state of RLC and PDCP for each.
    pub ue: u16,
    /// The HARQ process.
    pub harq: u8,
    /// The slot, which gives the SFN.
    pub slot: Slot,
    /// The slot's spacing.
    pub scs: Numerology,
    /// The time stamp, from the Unix epoch.
    pub time: Duration,
    /// The whole block.
    pub bytes: &'a [u8],
}

impl<'a> MacPdu<'a> {
    /// A PDU of UE 0 and HARQ process 0. Its time is that of its slot, as if slot 0 began at the epoch.
    pub fn new(direction: Direction, rnti: Rnti, kind: RntiKind, slot: Slot, scs: Numerology, bytes: &'a [u8]) -> Self {
        let time = Duration::from_millis(slot.0) / (1 << scs.mu());
        Self { direction, rnti, rnti_kind: kind, ue: 0, harq: 0, slot, scs, time, bytes }
    }

    /// The same with other bytes.
    pub(crate) const fn with_bytes<'b>(&self, bytes: &'b [u8]) -> MacPdu<'b> {
        let Self { direction, rnti, rnti_kind, ue, harq, slot, scs, time, .. } = *self;
        MacPdu { direction, rnti, rnti_kind, ue, harq, slot, scs, time, bytes }
    }
}
