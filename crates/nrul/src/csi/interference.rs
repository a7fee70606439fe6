//! The noise and interference that a CQI allows for (TS 38.214 5.2.2.4).

use nrul_config::CsiElements;
use nrul_core::{PrbRange, PrbSet, SUBCARRIERS_PER_PRB};
use nrul_phy::csi_rs::{CsiRsEstimate, MAX_ANTENNAS};
use nrul_phy::{Carrier, ReceivedGrid};

/// The power of one element on each antenna.
pub(super) type NoisePower = [f32; MAX_ANTENNAS];

/// The latest power on one CSI-IM.
#[derive(Clone, Debug)]
pub(super) struct ImEstimate {
    /// By the carrier's PRB.
    powers: Box<[NoisePower]>,
    prbs: PrbSet,
    mean: NoisePower,
}

impl ImEstimate {
    pub fn new(carrier: &Carrier, prbs: PrbSet) -> Self {
        Self { powers: vec![NoisePower::default(); carrier.prbs().into()].into(), prbs, mean: NoisePower::default() }
    }

    /// Takes the power in `grid`, which holds the symbols of `elements`.
    pub fn update(&mut self, elements: &CsiElements, grid: &ReceivedGrid) {
        let subcarriers = (0..SUBCARRIERS_PER_PRB).filter(|k| elements.subcarriers >> k & 1 == 1);
        let count = (subcarriers.clone().count() * elements.symbols.len()) as f32;
        for prb in self.prbs.iter() {
            for (antenna, power) in self.powers[usize::from(prb)].iter_mut().enumerate().take(grid.antennas()) {
                let energy = |symbol| {
                    let block = &grid.symbol(antenna, symbol)[PrbRange::new(prb, 1).subcarriers()];
                    subcarriers.clone().map(|k| block[k].norm_sqr()).sum::<f32>()
                };
                *power = elements.symbols.iter().map(energy).sum::<f32>() / count;
            }
        }
        self.mean = self.mean_over(self.prbs.iter()).unwrap_or_default();
    }

    /// The power in a subband. Its few elements are believed only where they are 3 dB from the whole band's mean.
    fn power_in(&self, subband: PrbRange) -> NoisePower {
        let prbs = (subband.start..subband.end()).filter(|&prb| self.prbs.contains(prb));
        let local = self.mean_over(prbs).unwrap_or(self.mean);
        let ratio = local.iter().sum::<f32>() / self.mean.iter().sum::<f32>();
        if (0.5..2.0).contains(&ratio) { self.mean } else { local }
    }

    fn mean_over(&self, prbs: impl Iterator<Item = u16> + Clone) -> Option<NoisePower> {
        let count = prbs.clone().count();
        let mean =
            |antenna: usize| prbs.clone().map(|prb| self.powers[usize::from(prb)][antenna]).sum::<f32>() / count as f32;
        (count > 0).then(|| std::array::from_fn(mean))
    }
}

/// Where a report takes its noise from.
#[derive(Clone, Copy)]
pub(super) enum Interference<'a> {
    Measured(&'a ImEstimate),
    /// The same in every subband.
    Even(NoisePower),
}

impl Interference<'_> {
    pub fn power_in(&self, subband: PrbRange) -> NoisePower {
        match self {
            Self::Measured(estimate) => estimate.power_in(subband),
            Self::Even(power) => *power,
        }
    }
}

/// The noise without a CSI-IM: the residue of the CSI-RS, unless echoes have lifted that 3 dB over the noise of the
/// SS/PBCH block.
pub(super) fn even_noise(estimate: &CsiRsEstimate, ssb_noise: Option<f32>) -> NoisePower {
    std::array::from_fn(|antenna| match (estimate.residual_noise(antenna), ssb_noise) {
        (Some(own), Some(ssb)) if own > 2.0 * ssb => ssb,
        (own, ssb) => own.or(ssb).unwrap_or(0.0),
    })
}
