//! The caller's callbacks, as the Rust API's host and sink.

use std::collections::VecDeque;
use std::ffi::{c_char, c_void};
use std::fmt::Display;
use std::ptr;

use nrul::encode::BlockRequest;
use nrul::{Burst, Command, Host, Record, Sink};
use nrul_core::{Slot, UciBits};
use nrul_uci::{Ack, Channel, Decision, DetectedDci};

use crate::boundary::{NRUL_NONE, NrulBits, Versioned, init};
use crate::status::{NrulStatus, c_text};

/// A new transport block that nrul asks for. Retransmissions come from its own HARQ buffers.
#[repr(C)]
pub struct NrulBlockRequest {
    /// Its sizeof in this library.
    pub size: u32,
    /// The ServCellIndex.
    pub cell: u32,
    /// The uplink slot of its first transmission.
    pub slot: u64,
    /// The HARQ process.
    pub harq: u32,
    /// A flag: the grant may go unused.
    pub may_skip: u32,
}

/// The samples of one slot of one cell, without the silence before and after them. A transmission fades out over the
/// first few samples of the next slot, which are then a burst of their own.
#[repr(C)]
pub struct NrulBurst {
    /// Its sizeof in this library.
    pub size: u32,
    /// The ServCellIndex.
    pub cell: u32,
    /// The uplink slot.
    pub slot: u64,
    /// When the first sample is to leave, in samples of that cell. Sample 0 is where `first_slot` starts to leave
    /// with no N_TA, so downlink slot `first_slot` arrives N_TA,offset later.
    pub start: i64,
    /// Complex samples on each port.
    pub count: usize,
    /// Antenna ports.
    pub ports: u32,
    /// I and Q values that were limited to full scale.
    pub clipped: u32,
    /// Each port's I and Q, with 32767 for full scale.
    pub iq: [*const i16; 4],
}

/// A PUSCH or PUCCH that was encoded.
#[repr(C)]
pub struct NrulDecision {
    /// Its sizeof in this library.
    pub size: u32,
    /// The ServCellIndex.
    pub cell: u32,
    /// The uplink slot.
    pub slot: u64,
    /// The first symbol.
    pub symbol: u32,
    /// How many.
    pub symbols: u32,
    /// The HARQ process of a PUSCH; NRUL_NONE for a PUCCH.
    pub harq: u32,
    /// The pucch-ResourceId of a PUCCH, or r_PUCCH; NRUL_NONE for a PUSCH.
    pub pucch_resource: u32,
    /// The HARQ-ACK codebook.
    pub harq_ack: NrulBits,
    /// Bits of CSI part 1.
    pub csi1_bits: u32,
    /// Bits of CSI part 2.
    pub csi2_bits: u32,
    /// A flag: it repeats an earlier transport block.
    pub retransmission: u32,
}

/// What nrul calls, from within nrul_ue_step and on its thread. A callback's pointers last until it returns. It must
/// not call nrul with the same handle, throw or jump out.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct NrulHost {
    /// Set by nrul_host_init.
    pub size: u32,
    /// Passed to each callback.
    pub user: *mut c_void,
    /// Fills all `bytes` of `block` and returns 1, or returns 0 to skip a grant that `may_skip`. Required.
    pub transport_block: Option<
        unsafe extern "C" fn(user: *mut c_void, request: *const NrulBlockRequest, block: *mut u8, bytes: usize) -> u32,
    >,
    /// Takes samples to send. Required.
    pub burst: Option<unsafe extern "C" fn(user: *mut c_void, burst: *const NrulBurst)>,
    /// Learns what each transmission carries. It may be null.
    pub decision: Option<unsafe extern "C" fn(user: *mut c_void, decision: *const NrulDecision)>,
    /// Learns, in words, what the network got wrong and what could not be sent. It may be null.
    pub notice: Option<unsafe extern "C" fn(user: *mut c_void, text: *const c_char)>,
}

// SAFETY: it opens with its size, and holds only pointers that may be null.
unsafe impl Versioned for NrulHost {
    const NAME: &str = "NrulHost";

    fn defaults() -> Self {
        Self { size: 0, user: ptr::null_mut(), transport_block: None, burst: None, decision: None, notice: None }
    }
}

/// Sets every pointer to null. `size` is the struct's sizeof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_host_init(host: *mut NrulHost, size: usize) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { init(host, size) }
}

/// The callbacks, and what the caller has given since the last step.
pub(super) struct Caller {
    pub callbacks: NrulHost,
    pub commands: VecDeque<Command>,
}

impl Host for Caller {
    /// Not asked: without a downlink nrul finds no DCI itself.
    fn harq_ack(&mut self, _: &DetectedDci) -> Ack {
        Ack::NONE
    }

    fn transport_block(&mut self, request: &BlockRequest, block: &mut [u8]) -> bool {
        let request = NrulBlockRequest {
            size: size_of::<NrulBlockRequest>() as u32,
            cell: request.cell.get().into(),
            slot: request.slot.0,
            harq: request.harq.get().into(),
            may_skip: request.may_skip.into(),
        };
        let NrulHost { user, transport_block, .. } = self.callbacks;
        // SAFETY: the pointers last for the call, which is the caller's own.
        transport_block.is_some_and(|fill| unsafe { fill(user, &request, block.as_mut_ptr(), block.len()) } != 0)
    }

    fn command(&mut self, _: Slot) -> Option<Command> {
        self.commands.pop_front()
    }
}

impl Sink for NrulHost {
    fn burst(&mut self, burst: &Burst) {
        let burst = NrulBurst {
            size: size_of::<NrulBurst>() as u32,
            cell: burst.cell.get().into(),
            slot: burst.slot.0,
            start: burst.start.0,
            count: burst.ports.first().map_or(0, |port| port.len()),
            ports: burst.ports.len() as u32,
            clipped: burst.clipped,
            iq: std::array::from_fn(|port| burst.ports.get(port).map_or(ptr::null(), |port| port.as_ptr().cast())),
        };
        if let Some(take) = self.burst {
            // SAFETY: the pointers last for the call, which is the caller's own.
            unsafe { take(self.user, &burst) };
        }
    }

    fn record(&mut self, record: &Record) {
        match record {
            Record::Sent { decision, retransmission, .. } => self.tell(decision, *retransmission),
            Record::Diagnostic(diagnostic) => self.notify(diagnostic),
            Record::NotSent { slot, cell, reason, .. } => {
                self.notify(format_args!("slot {slot}, cell {cell}: {reason}"))
            }
            _ => {}
        }
    }
}

impl NrulHost {
    fn tell(&self, decision: &Decision, retransmission: bool) {
        let Some(tell) = self.decision else { return };
        let mut bits = [0; UciBits::CAPACITY];
        for (byte, bit) in bits.iter_mut().zip(decision.harq_ack.iter()) {
            *byte = bit.into();
        }
        let (harq, pucch_resource) = match &decision.channel {
            Channel::Pusch(pusch) => (pusch.pusch.harq.get().into(), NRUL_NONE),
            Channel::Pucch(pucch) => (NRUL_NONE, pucch.resource.id.into()),
        };
        let decision = NrulDecision {
            size: size_of::<NrulDecision>() as u32,
            cell: decision.cell.get().into(),
            slot: decision.slot.0,
            symbol: decision.symbols.start.into(),
            symbols: decision.symbols.len.into(),
            harq,
            pucch_resource,
            harq_ack: NrulBits { bits: bits.as_ptr(), count: decision.harq_ack.len() },
            csi1_bits: decision.csi1.count().0,
            csi2_bits: decision.csi2.count().0,
            retransmission: retransmission.into(),
        };
        // SAFETY: the pointers last for the call, which is the caller's own.
        unsafe { tell(self.user, &decision) };
    }

    fn notify(&self, text: impl Display) {
        if let Some(notify) = self.notice {
            // SAFETY: the text ends in a zero and lasts for the call, which is the caller's own.
            unsafe { notify(self.user, c_text(text).as_ptr().cast()) };
        }
    }
}
