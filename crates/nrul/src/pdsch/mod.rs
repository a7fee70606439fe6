//! The PDSCH: from a DCI and the configuration to the PDU that the physical layer receives or sends.
//!
//! [`check`] a configuration once. Then, for each DCI, [`DciCodec::pdsch`](nrul_dci::DciCodec::pdsch) gives a
//! [`Pdsch`](nrul_dci::Pdsch), and [`pdsch_pdu`] the PDU of each of its repetitions. Before there is a configuration,
//! [`Sib1Schedule`] does the same from the MIB.

mod decoder;
mod harq;
mod outcome;
mod pdu;
mod queue;
mod shared_decoder;

pub(crate) use decoder::{DECODING_JOBS, DecodingJob, DecodingStage, InlineDecoder, PdschDecoder, Urgency};
pub(crate) use outcome::{FinishedPdsch, ScheduledPdsch};
pub use pdu::{FirstTransmission, PdschContext, PdschError, Sib1Schedule, SsbBeam, Undecodable, check, pdsch_pdu};
pub(crate) use queue::{PdschQueue, ResultHorizon};
pub(crate) use shared_decoder::{BorrowedDecoder, DownlinkProcesses, SharedDecoder};
