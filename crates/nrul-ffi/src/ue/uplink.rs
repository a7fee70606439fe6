//! What callbacks learn of the uplink.

use std::ffi::{c_char, c_void};
use std::io::{self, Write};
use std::{fmt, ptr};

use nrul::encode::{BlockRequest, Pdu, Signal};
use nrul::{Burst, SignalRecord, Transmitted};
use nrul_core::UciBits;
use nrul_dci::GrantSource;
use nrul_uci::{Channel, Why};

use crate::boundary::{NRUL_NONE, NrulBits, check_pointer, output};
use crate::status::{NrulStatus, guard};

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
    /// A flag: the grant is that of a random access response. A later attempt asks for Msg3 again.
    pub msg3: u32,
    /// The index of a configured grant; else NRUL_NONE.
    pub configured_grant: u32,
    /// The Type 1 power headroom of its PUSCH (TS 38.213 7.7.1). Without power control, it is what the fixed level
    /// leaves of 23 dBm for a full carrier.
    pub headroom_db: f32,
    /// P_CMAX of its PUSCH.
    pub max_power_dbm: f32,
}

impl NrulBlockRequest {
    pub(super) fn new(request: &BlockRequest) -> Self {
        Self {
            size: size_of::<Self>() as u32,
            cell: request.cell.get().into(),
            slot: request.slot.0,
            harq: request.harq.get().into(),
            may_skip: request.may_skip.into(),
            msg3: (request.source == GrantSource::RandomAccess).into(),
            configured_grant: if let GrantSource::Configured(index) = request.source {
                index.into()
            } else {
                NRUL_NONE
            },
            headroom_db: request.headroom.headroom_db(),
            max_power_dbm: request.headroom.max_power_dbm(),
        }
    }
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
    /// When the first sample is to leave, in samples of that cell. At the samples seam the clock is the downlink's. At
    /// the DCI seam sample 0 is where `first_slot` starts to leave with no N_TA, so downlink slot `first_slot` arrives
    /// N_TA,offset later.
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

impl NrulBurst {
    pub(super) fn new(burst: &Burst) -> Self {
        Self {
            size: size_of::<Self>() as u32,
            cell: burst.cell.get().into(),
            slot: burst.slot.0,
            start: burst.start.0,
            count: burst.ports.first().map_or(0, |port| port.len()),
            ports: burst.ports.len() as u32,
            clipped: burst.clipped,
            iq: std::array::from_fn(|port| burst.ports.get(port).map_or(ptr::null(), |port| port.as_ptr().cast())),
        }
    }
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
    /// A flag: it carries a positive SR, which SR_COUNTER then counts. An SR that met a PUSCH is in no decision.
    pub positive_sr: u32,
    /// Its lowest PRB in the active BWP, in the first hop.
    pub prb: u32,
    /// How many PRBs. Resource block groups and interlaces leave gaps between them.
    pub prbs: u32,
    /// The format of a PUCCH; NRUL_NONE for a PUSCH.
    pub pucch_format: u32,
    /// The redundancy version of a PUSCH; NRUL_NONE for a PUCCH.
    pub rv: u32,
    /// The bytes of its transport block; 0 without one.
    pub block_bytes: u32,
    /// A flag: it is Msg3, new or again, and so starts ra-ContentionResolutionTimer.
    pub msg3: u32,
    /// The RNTI in its PDU.
    pub rnti: u32,
    /// Its power; NaN without power control.
    pub power_dbm: f32,
    /// For nrul_decision_reasons.
    pub reasons: *const c_void,
}

impl NrulDecision {
    /// None for a signal, and for what was not sent. It points into `outcome` and `harq_ack`.
    pub(super) fn new(outcome: &Transmitted<'_>, harq_ack: &mut [u8; UciBits::CAPACITY]) -> Option<Self> {
        let decision = outcome.decision?;
        let (rnti, csi2, block) = match outcome.transmission.pdu.ok()? {
            Pdu::Pusch(pdu, block) => (pdu.rnti, &pdu.uci.csi2, block),
            Pdu::Pucch(pdu) => (pdu.rnti, &decision.csi2, &[][..]),
            Pdu::Srs(_) | Pdu::Prach(_) => return None,
        };
        for (byte, bit) in harq_ack.iter_mut().zip(decision.harq_ack.iter()) {
            *byte = bit.into();
        }

        let mut told = Self {
            size: size_of::<Self>() as u32,
            cell: decision.cell.get().into(),
            slot: decision.slot.0,
            symbol: decision.symbols.start.into(),
            symbols: decision.symbols.len.into(),
            harq: NRUL_NONE,
            pucch_resource: NRUL_NONE,
            harq_ack: NrulBits { bits: harq_ack.as_ptr(), count: decision.harq_ack.len() },
            csi1_bits: decision.csi1.count().0,
            csi2_bits: csi2.count().0,
            retransmission: outcome.transmission.retransmission.into(),
            positive_sr: 0,
            prb: 0,
            prbs: 0,
            pucch_format: NRUL_NONE,
            rv: NRUL_NONE,
            block_bytes: block.len() as u32,
            msg3: 0,
            rnti: rnti.0.into(),
            power_dbm: outcome.transmission.power_dbm.unwrap_or(f32::NAN),
            reasons: (&raw const decision.why).cast(),
        };
        match &decision.channel {
            Channel::Pusch(details) => {
                told.harq = details.pusch.harq.get().into();
                told.prb = details.pusch.first_prb.into();
                told.prbs = details.grant.prbs.len().into();
                told.rv = details.pusch.rv.get().into();
                told.msg3 = (details.grant.source == GrantSource::RandomAccess).into();
            }
            Channel::Pucch(pucch) => {
                told.pucch_resource = pucch.resource.id.into();
                told.prb = pucch.resource.starting_prb.into();
                told.prbs = pucch.resource.prbs.into();
                told.pucch_format = pucch.resource.format.number().into();
                told.positive_sr = pucch.sr.iter().any(|bit| bit).into();
            }
        }
        Some(told)
    }
}

/// Within the `decision` callback: writes why the decision is as it is, a line for each reason with its clause. Text
/// that does not fit `capacity`, with its closing zero, is cut short and ends in "...". 4096 bytes are ample.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_decision_reasons(
    decision: *const NrulDecision,
    text: *mut c_char,
    capacity: usize,
) -> NrulStatus {
    const CUT: &[u8] = b"...\0";
    guard(|| {
        check_pointer("decision", decision)?;
        // SAFETY: the caller's promise. During its callback a decision points to its reasons.
        let (why, text) = unsafe {
            let why = (*decision).reasons.cast::<Why>();
            check_pointer("reasons", why)?;
            (&*why, output("text", text.cast::<u8>(), capacity, capacity.max(CUT.len()))?)
        };

        if write_lines(text, why.lines()).is_err() {
            text[capacity - CUT.len()..].copy_from_slice(CUT);
        }
        Ok(())
    })
}

fn write_lines(mut out: &mut [u8], lines: impl Iterator<Item = impl fmt::Display>) -> io::Result<()> {
    for line in lines {
        writeln!(out, "{line}")?;
    }
    out.write_all(&[0])
}

/// A preamble or an SRS that was due.
#[repr(C)]
pub struct NrulSignal {
    /// Its sizeof in this library.
    pub size: u32,
    /// The ServCellIndex.
    pub cell: u32,
    /// The uplink slot.
    pub slot: u64,
    /// A flag: it was encoded. For a preamble that was not, a notice says why.
    pub sent: u32,
    /// The index of a preamble; NRUL_NONE for an SRS.
    pub preamble: u32,
    /// The RA-RNTI of a preamble's response; NRUL_NONE for an SRS.
    pub ra_rnti: u32,
    /// The srs-ResourceId of an SRS; NRUL_NONE for a preamble.
    pub srs_resource: u32,
    /// Its power; NaN without power control.
    pub power_dbm: f32,
}

impl NrulSignal {
    pub(super) fn new(record: &SignalRecord) -> Option<Self> {
        let (preamble, ra_rnti, srs_resource) = match record.signal {
            Signal::Preamble { occasion, index, .. } => (index.into(), occasion.ra_rnti().0.into(), NRUL_NONE),
            Signal::Srs { resource, .. } => (NRUL_NONE, NRUL_NONE, resource.into()),
            _ => return None,
        };
        Some(Self {
            size: size_of::<Self>() as u32,
            cell: record.cell.get().into(),
            slot: record.slot.0,
            sent: record.dropped.is_none().into(),
            preamble,
            ra_rnti,
            srs_resource,
            power_dbm: record.power_dbm.unwrap_or(f32::NAN),
        })
    }
}
