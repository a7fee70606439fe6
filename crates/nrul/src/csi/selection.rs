//! The rank, precoder and CQI that carry the most over a channel (TS 38.214 5.2.1.4).

use nrul_config::{ChannelContent, PmiContent};

use super::channel::{Channel, Stretch};
use super::codebook::{Codebook, MAX_LAYERS, Precoder};
use super::cqi::{CqiScale, Information, capacity};
use super::fields::{ChannelFields, I1, MAX_SUBBANDS};

/// The most values of i_2.
const MAX_I2: usize = 16;

/// What a channel would be reported as.
#[derive(Clone, Copy, Debug)]
pub(super) struct Choice {
    pub fields: ChannelFields,
    /// The bits for each element, over all layers, at its CQI.
    pub efficiency: f32,
    /// The same without limits of modulation or coding.
    pub capacity: f32,
}

/// The best rank up to `max_rank`, and of equal ones the lowest. `None` if no precoder is allowed.
pub(super) fn choose(channel: &Channel, content: &ChannelContent, scale: &CqiScale, max_rank: u8) -> Option<Choice> {
    let ranks = content.allowed_ranks().filter(|&rank| rank <= max_rank);
    let choices = ranks.filter_map(|rank| {
        let codebook = Codebook { content, rank };
        Some(rate(channel, codebook, scale, best_precoders(channel, codebook)?))
    });
    choices.reduce(|best, other| if other.efficiency > best.efficiency { other } else { best })
}

/// One i_1, with the i_2 of each subband.
#[derive(Clone, Copy)]
struct Precoding {
    i1: I1,
    i2: [u8; MAX_SUBBANDS],
    /// The capacity that it gives, summed over the blocks.
    score: f32,
}

fn best_precoders(channel: &Channel, codebook: Codebook) -> Option<Precoding> {
    let each = codebook.wideband_indices().filter_map(|i1| best_with(channel, codebook, i1));
    each.reduce(|best, other| if other.score > best.score { other } else { best })
}

fn best_with(channel: &Channel, codebook: Codebook, i1: I1) -> Option<Precoding> {
    let allowed = codebook.allowed_i2(i1);
    let mut scores = [[0.0; MAX_SUBBANDS]; MAX_I2];
    for i2 in allowed.clone() {
        let precoder = codebook.precoder(i1, i2);
        for subband in &channel.subbands {
            let total: f32 = capacities(subband, &precoder, codebook.rank).sum();
            scores[usize::from(i2)][subband.subband] = subband.weight * total;
        }
    }

    let over_band = |i2: u8| scores[usize::from(i2)].iter().sum::<f32>();
    let wideband = first_maximum(allowed.clone(), over_band)?;
    let mut best = Precoding { i1, i2: [wideband; _], score: over_band(wideband) };
    if codebook.content.pmi == PmiContent::Subband {
        best.score = 0.0;
        for subband in channel.subbands.iter().map(|it| it.subband) {
            best.i2[subband] = first_maximum(allowed.clone(), |i2| scores[usize::from(i2)][subband])?;
            best.score += scores[usize::from(best.i2[subband])][subband];
        }
    }
    Some(best)
}

fn first_maximum(values: impl Iterator<Item = u8>, score: impl Fn(u8) -> f32) -> Option<u8> {
    values.reduce(|best, other| if score(other) > score(best) { other } else { best })
}

fn capacities(stretch: &Stretch, precoder: &Precoder, rank: u8) -> impl Iterator<Item = f32> + use<> {
    stretch.sinrs(precoder, rank).into_iter().take(rank.into()).map(capacity)
}

/// The CQIs and the strongest layer under a precoding.
fn rate(channel: &Channel, codebook: Codebook, scale: &CqiScale, precoding: Precoding) -> Choice {
    let Precoding { i1, i2, .. } = precoding;
    let mut subbands = [Information::default(); MAX_SUBBANDS];
    let mut layers = [0.0; MAX_LAYERS];
    for stretches in channel.stretches.chunk_by(|a, b| a.subband == b.subband) {
        let subband = stretches[0].subband;
        // With only i_1 reported, the gNB picks any i_2 for each PRG (5.2.1.4.2).
        let used = codebook.allowed_i2(i1).filter(|&it| codebook.content.pmi == PmiContent::I1 || it == i2[subband]);
        for precoder in used.map(|i2| codebook.precoder(i1, i2)) {
            for stretch in stretches {
                for (layer, capacity) in capacities(stretch, &precoder, codebook.rank).enumerate() {
                    subbands[subband].add(capacity, stretch.weight);
                    layers[layer] += stretch.weight * capacity;
                }
            }
        }
    }

    let mut band = Information::default();
    for subband in &subbands {
        band.merge(subband);
    }
    let cqi = scale.cqi(&band).unwrap_or(0);
    let fields = ChannelFields {
        cri: 0,
        rank: codebook.rank,
        strongest_layer: u8::from(codebook.rank > 1 && layers[1] > layers[0]),
        i1,
        i2,
        cqi,
        subband_cqis: subbands.map(|subband| scale.cqi(&subband).unwrap_or(cqi)),
    };
    Choice { fields, efficiency: f32::from(codebook.rank) * scale.efficiency(cqi), capacity: precoding.score }
}
