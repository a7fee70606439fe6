//! The channel from each port of a CSI-RS to each antenna, in each of its blocks.

use nrul_core::{Cf32, PrbSet, SUBCARRIERS_PER_PRB};

use super::pattern::{Pattern, cover};
use crate::carrier::Carrier;
use crate::error::PduError;
use crate::pdu::CsiRsPdu;
use crate::received_grid::ReceivedGrid;

/// The most ports that are measured.
pub const MAX_PORTS: usize = 4;
/// The most antennas that measure them.
pub const MAX_ANTENNAS: usize = 2;

/// The gain from each port to one antenna, for a signal as strong as a whole element of the CSI-RS.
pub type PortGains = [Cf32; MAX_PORTS];

/// The latest estimate of one CSI-RS. It is not smoothed, and each block has a phase of its own.
#[derive(Clone, Debug)]
pub struct CsiRsEstimate {
    /// By the carrier's PRB, then by antenna.
    gains: Box<[[PortGains; MAX_ANTENNAS]]>,
    prbs: PrbSet,
    ports: usize,
    antennas: usize,
    noise_gain: f32,
    /// The distance between neighbouring blocks.
    step: u16,
}

impl CsiRsEstimate {
    /// An estimate with no block yet.
    pub fn new(carrier: &Carrier) -> Self {
        let gains = vec![Default::default(); carrier.prbs().into()].into();
        Self { gains, prbs: PrbSet::EMPTY, ports: 0, antennas: 0, noise_gain: 1.0, step: 1 }
    }

    /// Replaces it with the channel in `grid`, which must hold the symbols of the CSI-RS.
    pub fn update(&mut self, pdu: &CsiRsPdu, grid: &ReceivedGrid) -> Result<(), PduError> {
        let pattern = Pattern::new(grid.carrier(), grid.slot(), pdu)?;
        PduError::check(grid.loaded().covers(pdu.symbols()), "csi_rs", "lies in symbols that were not received")?;
        PduError::check(usize::from(pdu.prbs.end()) <= self.gains.len(), "csi_rs.prbs", "are of a wider carrier")?;
        self.prbs = pdu.prbs;
        self.ports = pdu.row.ports();
        self.antennas = grid.antennas().min(MAX_ANTENNAS);
        self.noise_gain = self.ports as f32 / (pattern.groups.len() * pattern.group_size) as f32;
        self.step = if pdu.half_density { 2 } else { 1 };

        // A delay turns the phase from one subcarrier to the next, and so leaks each port of a group into the other.
        self.despread(&pattern, grid, 0.0);
        self.despread(&pattern, grid, self.phase_slope());
        Ok(())
    }

    /// The blocks that it has gains for.
    pub const fn prbs(&self) -> &PrbSet {
        &self.prbs
    }

    /// The ports.
    pub const fn ports(&self) -> usize {
        self.ports
    }

    /// The antennas.
    pub const fn antennas(&self) -> usize {
        self.antennas
    }

    /// The gains of one of its blocks.
    #[inline]
    pub fn gains(&self, prb: u16, antenna: usize) -> &PortGains {
        &self.gains[usize::from(prb)][antenna]
    }

    /// The variance of each gain, over the noise of one received element.
    pub const fn noise_gain(&self) -> f32 {
        self.noise_gain
    }

    /// The noise of one element, judged by how unevenly the gains run from block to block.
    ///
    /// Echoes make them uneven too, so it is an upper bound. `None` with fewer than three neighbouring blocks.
    pub fn residual_noise(&self, antenna: usize) -> Option<f32> {
        let mut energy = 0.0;
        let mut count = 0;
        for prb in self.blocks_with_neighbours(2) {
            let [below, middle, above] = [0, 1, 2].map(|n| self.gains(prb + n * self.step, antenna));
            energy += (0..self.ports).map(|p| (below[p] + above[p] - 2.0 * middle[p]).norm_sqr()).sum::<f32>();
            count += self.ports;
        }
        // A second difference has six times the variance of its terms.
        (count > 0).then(|| energy / (6.0 * count as f32 * self.noise_gain))
    }

    /// The blocks above which it has `count` more in a row.
    fn blocks_with_neighbours(&self, count: u16) -> impl Iterator<Item = u16> {
        self.prbs.iter().filter(move |prb| (1..=count).all(|n| self.prbs.contains(prb + n * self.step)))
    }

    /// The mean turn of the gains from one subcarrier to the next, in radians.
    fn phase_slope(&self) -> f32 {
        let mut turn = Cf32::ZERO;
        for prb in self.blocks_with_neighbours(1) {
            for antenna in 0..self.antennas {
                let pairs = self.gains(prb, antenna).iter().zip(self.gains(prb + self.step, antenna));
                turn += pairs.map(|(lower, upper)| upper * lower.conj()).sum::<Cf32>();
            }
        }
        turn.arg() / (SUBCARRIERS_PER_PRB as f32 * f32::from(self.step))
    }

    /// Least squares in each block, after taking out `slope`.
    fn despread(&mut self, pattern: &Pattern, grid: &ReceivedGrid, slope: f32) {
        let within_block: [Cf32; SUBCARRIERS_PER_PRB] = std::array::from_fn(|k| Cf32::cis(-slope * k as f32));
        let scale = self.noise_gain / (pattern.group_size as f32).sqrt();

        for prb in self.prbs.iter() {
            let block = Cf32::from_polar(scale, -slope * SUBCARRIERS_PER_PRB as f32 * f32::from(prb));
            let gains = &mut self.gains[usize::from(prb)];
            *gains = Default::default();
            for &group in pattern.groups {
                for k in 0..pattern.group_size {
                    let subcarrier = pattern.subcarrier(group, prb) + k;
                    let weight =
                        block * within_block[subcarrier % SUBCARRIERS_PER_PRB] * pattern.value(group, prb, k).conj();
                    for (antenna, gains) in gains[..self.antennas].iter_mut().enumerate() {
                        let element = weight * grid.symbol(antenna, pattern.symbol(group))[subcarrier];
                        for s in 0..pattern.group_size {
                            gains[group.port + s] += cover(s, k) * element;
                        }
                    }
                }
            }
        }
    }
}
