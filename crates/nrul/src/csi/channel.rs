//! A channel as its precoders see it: H^H H over the noise, for stretches of blocks and for whole subbands.

use arrayvec::ArrayVec;
use nrul_config::ChannelContent;
use nrul_core::{Cf32, PrbRange};
use nrul_phy::Carrier;
use nrul_phy::csi_rs::{CsiRsEstimate, MAX_PORTS, PortGains};

use super::codebook::{MAX_LAYERS, Precoder};
use super::fields::MAX_SUBBANDS;
use super::interference::{Interference, NoisePower};

/// The highest SNR that is believed, 50 dB, so that a stream without noise has one too.
const MAX_SNR: f32 = 1e5;

/// Some blocks of one subband.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stretch {
    pub subband: usize,
    /// How many blocks were measured.
    pub weight: f32,
    /// Their sum of H^H H.
    gram: [PortGains; MAX_PORTS],
}

impl Stretch {
    /// The SINR of each layer behind an MMSE equaliser.
    pub fn sinrs(&self, precoder: &Precoder, rank: u8) -> [f32; MAX_LAYERS] {
        let product = |left: &PortGains, right: &PortGains| {
            let row = |row: &PortGains| row.iter().zip(right).map(|(entry, weight)| entry * weight).sum::<Cf32>();
            left.iter().zip(&self.gram).map(|(weight, entries)| weight.conj() * row(entries)).sum::<Cf32>()
                / self.weight
        };
        let first = product(&precoder[0], &precoder[0]).re;
        if rank == 1 {
            return [first, 0.0];
        }
        let second = product(&precoder[1], &precoder[1]).re;
        let coupling = product(&precoder[0], &precoder[1]).norm_sqr();
        [first - coupling / (1.0 + second.max(0.0)), second - coupling / (1.0 + first.max(0.0))]
    }

    /// Adds a block, less what the noise of its estimate adds on average.
    fn add(&mut self, estimate: &CsiRsEstimate, prb: u16, noise: &NoisePower, scales: &NoisePower) {
        let ports = estimate.ports();
        for antenna in 0..estimate.antennas() {
            let gains = estimate.gains(prb, antenna);
            for (p, row) in self.gram[..ports].iter_mut().enumerate() {
                let scaled = scales[antenna] * gains[p].conj();
                for (entry, gain) in row[..ports].iter_mut().zip(gains) {
                    *entry += scaled * gain;
                }
                row[p] -= scales[antenna] * noise[antenna] * estimate.noise_gain();
            }
        }
        self.weight += 1.0;
    }

    fn merge(&mut self, other: &Self) {
        for (entry, more) in self.gram.as_flattened_mut().iter_mut().zip(other.gram.as_flattened()) {
            *entry += more;
        }
        self.weight += other.weight;
    }
}

/// The subbands of a report, each with its number in the BWP and the carrier's PRBs (TS 38.214 5.2.1.4).
#[derive(Clone, Debug, PartialEq)]
pub(super) struct ReportingBand(ArrayVec<(usize, PrbRange), MAX_SUBBANDS>);

impl ReportingBand {
    /// A report without `csi-ReportingBand` covers the whole BWP.
    pub fn new(content: &ChannelContent, bwp: PrbRange, carrier: &Carrier) -> Self {
        let smaller = match bwp.len {
            ..=72 => 4,
            73..=144 => 8,
            _ => 16,
        };
        let size = if content.large_subbands { 2 * smaller } else { smaller };
        let edge = |subband: usize| {
            let crb = ((bwp.start / size + subband as u16) * size).clamp(bwp.start, bwp.end());
            crb.saturating_sub(carrier.offset_to_carrier())
        };
        let reported =
            (0..MAX_SUBBANDS).filter(|subband| content.subbands == 0 || content.subbands >> subband & 1 == 1);
        Self(
            reported
                .map(|subband| (subband, PrbRange::new(edge(subband), edge(subband + 1) - edge(subband))))
                .collect(),
        )
    }
}

/// The channel of one CSI-RS over one reporting band.
#[derive(Clone, Debug)]
pub(super) struct Channel {
    /// As short as the noise allows, for the CQI.
    pub stretches: Vec<Stretch>,
    /// For the choice of a precoder.
    pub subbands: ArrayVec<Stretch, MAX_SUBBANDS>,
}

impl Channel {
    pub fn new(carrier: &Carrier) -> Self {
        Self { stretches: Vec::with_capacity(carrier.prbs().into()), subbands: ArrayVec::new() }
    }

    /// Takes an estimate. `pdsch_power` is `powerControlOffset` as a ratio.
    pub fn update(
        &mut self,
        estimate: &CsiRsEstimate,
        interference: Interference,
        band: &ReportingBand,
        pdsch_power: f32,
    ) {
        self.stretches.clear();
        self.subbands.clear();
        let received: NoisePower = std::array::from_fn(|antenna| mean_power(estimate, antenna, estimate.ports()));
        let lowest_noise = (received.iter().sum::<f32>() / MAX_SNR).max(1e-30);

        for &(subband, prbs) in &band.0 {
            let noise = interference.power_in(prbs);
            let scales = noise.map(|noise| pdsch_power / noise.max(lowest_noise));
            let snr = received
                .iter()
                .zip(noise)
                .map(|(power, noise)| power / noise.max(lowest_noise) - 1.0)
                .fold(0.0, f32::max);
            let len = stretch_len(snr);

            let mut whole = Stretch { subband, ..Stretch::default() };
            for start in (prbs.start..prbs.end()).step_by(len.into()) {
                let mut stretch = Stretch { subband, ..Stretch::default() };
                for prb in (start..prbs.end().min(start + len)).filter(|&prb| estimate.prbs().contains(prb)) {
                    stretch.add(estimate, prb, &noise, &scales);
                }
                if stretch.weight > 0.0 {
                    whole.merge(&stretch);
                    self.stretches.push(stretch);
                }
            }
            if whole.weight > 0.0 {
                self.subbands.push(whole);
            }
        }
    }
}

/// The mean power, with its noise, of the gains from the first `ports` ports to an antenna.
pub(super) fn mean_power(estimate: &CsiRsEstimate, antenna: usize, ports: usize) -> f32 {
    let energy = |prb| estimate.gains(prb, antenna)[..ports].iter().map(Cf32::norm_sqr).sum::<f32>();
    estimate.prbs().iter().map(energy).sum::<f32>() / (f32::from(estimate.prbs().len()) * ports as f32).max(1.0)
}

/// A lone block's estimate is too noisy at a low SNR, where capacity is nearly linear and a mean loses little.
fn stretch_len(snr: f32) -> u16 {
    match snr {
        ..2.0 => 16,
        ..5.0 => 4,
        ..16.0 => 2,
        _ => 1,
    }
}
