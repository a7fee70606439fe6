//! The stage between decisions and the PHY: [`Decision`](nrul_uci::Decision)s in, resolved PDUs out.
//!
//! The [`Encoder`] keeps the uplink HARQ buffers and the power control loops, and adds what no decision describes:
//! SRS and preambles. The free functions keep no state, so a receiver can use them to say what it expects.

mod cell;
mod encoder;
mod error;
mod harq;
mod power;
mod prach;
mod ptrs;
mod pucch;
mod pusch;
mod srs;
#[cfg(test)]
mod tests;
mod transmission;

pub use encoder::{Encoder, EncoderOptions};
pub use error::EncodeError;
pub use harq::{BlockRequest, BlockSource};
pub use power::PowerSettings;
pub use prach::{PrachOccasion, prach_occasions};
pub use pucch::pucch_pdu;
pub use pusch::{BlockFormat, PuschPayload, pusch_pdu};
pub use srs::srs_pdus;
pub use transmission::{Pdu, Transmission};

use nrul_config::{Uplink, UplinkBwp};
use nrul_phy::pdu::SequenceHopping;

/// The carrier's PRB at which a BWP begins.
fn first_prb(uplink: &Uplink, bwp: &UplinkBwp) -> u16 {
    bwp.crbs.start.saturating_sub(uplink.carrier.offset_to_carrier)
}

fn sequence_hopping(configured: nrul_config::SequenceHopping) -> SequenceHopping {
    match configured {
        nrul_config::SequenceHopping::Neither => SequenceHopping::Neither,
        nrul_config::SequenceHopping::Group => SequenceHopping::Group,
        nrul_config::SequenceHopping::Sequence => SequenceHopping::Sequence,
    }
}
