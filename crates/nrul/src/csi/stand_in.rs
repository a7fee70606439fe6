//! Reports of a made-up channel, each in its true layout.

use nrul_config::{BeamContent, ChannelContent, CsiContent};
use nrul_core::UciBits;

use super::beams::rsrp_value;
use super::codebook::Codebook;
use super::fields::{BeamFields, ChannelFields, Fields};

const CQI: u8 = 9;
const RSRP_DBM: f32 = -80.0;
/// 20 dB, in steps of 0.5 dB from -23 dB (TS 38.133 10.1.16.1).
const SINR_VALUE: u8 = 87;

/// The first resources, the lowest rank and the first precoder that are allowed, with CQI 9 or an RSRP of -80 dBm.
pub(crate) fn stand_in_report(content: &CsiContent) -> Option<[UciBits; 2]> {
    let fields = match content {
        CsiContent::Beams(beams) => Fields::Beams(beam_fields(beams)),
        CsiContent::Channel(channel) => Fields::Channel(channel_fields(channel)),
        _ => return None,
    };
    fields.pack(content)
}

fn beam_fields(content: &BeamContent) -> BeamFields {
    // The beams of a pair come from different sets.
    let sets = if content.two_sets { 2 } else { 1 };
    let mut fields = BeamFields { indices: std::array::from_fn(|beam| beam as u8 / sets), ..BeamFields::default() };
    fields.values[0] = if content.sinr { SINR_VALUE } else { rsrp_value(RSRP_DBM) };
    fields
}

fn channel_fields(content: &ChannelContent) -> ChannelFields {
    let allowed = |rank| Some((rank, Codebook { content, rank }.first_allowed()?));
    let lowest = content.allowed_ranks().next().unwrap_or(1);
    let (rank, (i1, i2)) = content.allowed_ranks().find_map(allowed).unwrap_or((lowest, Default::default()));
    ChannelFields { rank, i1, i2: [i2; _], cqi: CQI, subband_cqis: [CQI; _], ..ChannelFields::default() }
}
