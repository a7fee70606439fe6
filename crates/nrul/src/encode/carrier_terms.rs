//! RRC's terms in those of the physical layer.

use nrul_config::{Uplink, UplinkBwp};
use nrul_phy::pdu::SequenceHopping;

/// The carrier's PRB at which a BWP begins.
pub(super) fn first_prb(uplink: &Uplink, bwp: &UplinkBwp) -> u16 {
    bwp.crbs.start.saturating_sub(uplink.carrier.offset_to_carrier)
}

pub(super) fn sequence_hopping(configured: nrul_config::SequenceHopping) -> SequenceHopping {
    match configured {
        nrul_config::SequenceHopping::Neither => SequenceHopping::Neither,
        nrul_config::SequenceHopping::Group => SequenceHopping::Group,
        nrul_config::SequenceHopping::Sequence => SequenceHopping::Sequence,
    }
}
