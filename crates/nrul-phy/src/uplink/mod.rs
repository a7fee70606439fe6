//! A gNB's receivers of PUSCH, PUCCH and SRS. That of the PRACH is [`PrachDetector`](crate::prach::PrachDetector).
//!
//! They are given a slot's samples and the PDU that the gNB expects, and nothing about the channel or the noise.
//! The UCI payloads of such a PDU give only their sizes, and its gain is not read.

mod control;
mod pucch;
mod pusch;
mod receiver;
mod srs;

pub use nrul_fec::ldpc::SoftBuffer;
pub use pucch::PucchReport;
pub use pusch::PuschReport;
pub use receiver::UplinkReceiver;
pub use srs::SrsReport;
