//! The control elements that random access, timing and scheduling need (TS 38.321 6.1.3).

use nrul_core::Rnti;

use super::buffer_status::{self, BufferStatus};
use super::headroom::HeadroomReport;
use super::lcid::Lcid;
use super::reader::SubPdu;
use super::writer::PduWriter;

const TIMING_ADVANCE: Lcid = Lcid::of(61);
const CONTENTION_RESOLUTION: Lcid = Lcid::of(62);
const SINGLE_ENTRY_PHR: Lcid = Lcid::of(57);
const C_RNTI: Lcid = Lcid::of(58);

/// The first 48 bits of the CCCH SDU in Msg3 (6.1.3.3).
pub type ContentionIdentity = [u8; 6];

/// A control element of the DL-SCH.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DownlinkElement {
    /// 6.1.3.3.
    ContentionResolution(ContentionIdentity),
    /// 6.1.3.4.
    TimingAdvance {
        /// The timing advance group, 0 to 3.
        tag: u8,
        /// T_A, 0 to 63; 31 changes nothing.
        command: u8,
    },
}

impl DownlinkElement {
    /// None for an SDU, padding, or another element.
    pub fn read(sub_pdu: &SubPdu<'_>) -> Option<Self> {
        match (sub_pdu.lcid, sub_pdu.content) {
            (CONTENTION_RESOLUTION, identity) => identity.try_into().ok().map(Self::ContentionResolution),
            (TIMING_ADVANCE, &[octet]) => Some(Self::TimingAdvance { tag: octet >> 6, command: octet & 0x3f }),
            _ => None,
        }
    }

    /// False if it does not fit.
    #[must_use]
    pub fn write(&self, writer: &mut PduWriter<'_>) -> bool {
        match *self {
            Self::ContentionResolution(identity) => writer.push(CONTENTION_RESOLUTION, &identity),
            Self::TimingAdvance { tag, command } => writer.push(TIMING_ADVANCE, &[tag << 6 | command & 0x3f]),
        }
    }
}

/// A control element of the UL-SCH.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UplinkElement {
    /// 6.1.3.2.
    CRnti(Rnti),
    /// 6.1.3.1: short or long, truncated or not.
    BufferStatus(BufferStatus),
    /// 6.1.3.8.
    Headroom(HeadroomReport),
}

impl UplinkElement {
    /// The bytes of a C-RNTI with its subheader.
    pub const C_RNTI_LEN: usize = 3;

    /// None for an SDU, padding, or another element.
    pub fn read(sub_pdu: &SubPdu<'_>) -> Option<Self> {
        Some(match (sub_pdu.lcid, sub_pdu.content) {
            (C_RNTI, &[high, low]) => Self::CRnti(Rnti(u16::from_be_bytes([high, low]))),
            (SINGLE_ENTRY_PHR, &[headroom, max_power]) => Self::Headroom(HeadroomReport::read([headroom, max_power])),
            (buffer_status::SHORT | buffer_status::SHORT_TRUNCATED, &[octet]) => {
                Self::BufferStatus(BufferStatus::read_short(octet))
            }
            (buffer_status::LONG | buffer_status::LONG_TRUNCATED, [groups, sizes @ ..]) => {
                Self::BufferStatus(BufferStatus::read_long(*groups, sizes))
            }
            _ => return None,
        })
    }

    /// False if it does not fit.
    #[must_use]
    pub fn write(&self, writer: &mut PduWriter<'_>) -> bool {
        match self {
            Self::CRnti(rnti) => writer.push(C_RNTI, &rnti.0.to_be_bytes()),
            Self::BufferStatus(status) => status.write(writer),
            Self::Headroom(report) => writer.push(SINGLE_ENTRY_PHR, &report.content()),
        }
    }
}
