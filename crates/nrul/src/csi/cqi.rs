//! From the SINRs of a band to its CQI (TS 38.214 5.2.2.1).
//!
//! A CQI fits if the band carries as much information with its modulation as a flat channel does at the SNR where
//! nrul's PDSCH receiver loses one block in ten.

use nrul_config::CqiTable;
use nrul_core::Modulation::{self, Qam16, Qam64, Qam256, Qpsk};

/// One row of a CQI table.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scheme {
    pub modulation: Modulation,
    /// The code rate x 1024.
    pub rate: u16,
    /// The SNR of a flat channel at which one block in ten is lost.
    pub threshold_db: f32,
}

impl Scheme {
    /// Its bits for each element and layer.
    pub fn efficiency(&self) -> f32 {
        self.modulation.qm() as f32 * f32::from(self.rate) / 1024.0
    }
}

const fn scheme(modulation: Modulation, rate: u16, threshold_db: f32) -> Scheme {
    Scheme { modulation, rate, threshold_db }
}

/// Every row of Tables 5.2.2.1-2 to -4.
pub(super) const SCHEMES: [Scheme; 21] = [
    scheme(Qpsk, 30, -10.6),
    scheme(Qpsk, 50, -8.9),
    scheme(Qpsk, 78, -7.4),
    scheme(Qpsk, 120, -5.7),
    scheme(Qpsk, 193, -3.8),
    scheme(Qpsk, 308, -1.6),
    scheme(Qpsk, 449, 0.4),
    scheme(Qpsk, 602, 2.1),
    scheme(Qam16, 378, 4.0),
    scheme(Qam16, 490, 6.2),
    scheme(Qam16, 616, 8.0),
    scheme(Qam64, 466, 9.8),
    scheme(Qam64, 567, 11.6),
    scheme(Qam64, 666, 13.5),
    scheme(Qam64, 772, 15.7),
    scheme(Qam64, 873, 17.5),
    scheme(Qam64, 948, 19.7),
    scheme(Qam256, 711, 19.1),
    scheme(Qam256, 797, 21.1),
    scheme(Qam256, 885, 23.3),
    scheme(Qam256, 948, 25.6),
];

/// What every index asks beyond its threshold. One occasion gives the SNR only roughly, and at a low SNR the mean
/// over a stretch of blocks hides some of the fading.
pub(super) const ESTIMATE_MARGIN_DB: f32 = 0.5;
/// What table 3 asks beyond that, for one loss in 100,000 blocks.
const RELIABILITY_MARGIN_DB: f32 = 2.0;
const MODULATIONS: [Modulation; 4] = [Qpsk, Qam16, Qam64, Qam256];

/// The rows of the indices 1 to 15.
pub(super) fn schemes(table: CqiTable) -> [&'static Scheme; 15] {
    let places = match table {
        CqiTable::Table2 => [2, 4, 6, 8, 9, 10, 11, 12, 13, 14, 15, 17, 18, 19, 20],
        CqiTable::Table3 => std::array::from_fn(|row| row),
        _ => std::array::from_fn(|row| row + 2),
    };
    places.map(|place| &SCHEMES[place])
}

/// Shannon's capacity in bits. An estimated SINR may be below zero, and then counts as a loss, so that a mean of
/// many has no bias.
pub(super) fn capacity(sinr: f32) -> f32 {
    std::f32::consts::LOG2_E * if sinr > 0.0 { sinr.ln_1p() } else { sinr }
}

/// What is left of a capacity to a modulation: a smooth minimum of the two, close to its mutual information.
fn limited(capacity: f32, modulation: Modulation) -> f32 {
    let excess = (capacity.max(0.0) / modulation.qm() as f32).powi(8);
    capacity / (1.0 + excess).sqrt().sqrt().sqrt()
}

/// The information that each modulation carries, summed over the layers and blocks of a band.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Information {
    sums: [f32; MODULATIONS.len()],
    weight: f32,
}

impl Information {
    /// Adds one layer of `weight` blocks.
    pub fn add(&mut self, capacity: f32, weight: f32) {
        for (sum, modulation) in self.sums.iter_mut().zip(MODULATIONS) {
            *sum += weight * limited(capacity, modulation);
        }
        self.weight += weight;
    }

    pub fn merge(&mut self, other: &Self) {
        for (sum, more) in self.sums.iter_mut().zip(other.sums) {
            *sum += more;
        }
        self.weight += other.weight;
    }
}

/// One table, with the information that each of its rows needs.
#[derive(Clone, Debug)]
pub(super) struct CqiScale {
    schemes: [&'static Scheme; 15],
    needed: [f32; 15],
}

impl CqiScale {
    pub fn new(table: CqiTable) -> Self {
        let margin_db = ESTIMATE_MARGIN_DB + if table == CqiTable::Table3 { RELIABILITY_MARGIN_DB } else { 0.0 };
        let needed = |scheme: &Scheme| {
            let snr = 10f32.powf((scheme.threshold_db + margin_db) / 10.0);
            limited(capacity(snr), scheme.modulation)
        };
        let schemes = schemes(table);
        Self { schemes, needed: schemes.map(needed) }
    }

    /// The highest index that fits, or 0. `None` for a band with no block.
    pub fn cqi(&self, band: &Information) -> Option<u8> {
        let fits = |row: usize| band.sums[self.schemes[row].modulation.qm() / 2 - 1] >= band.weight * self.needed[row];
        (band.weight > 0.0).then(|| (0..self.schemes.len()).rev().find(|&row| fits(row)).map_or(0, |row| row as u8 + 1))
    }

    /// The bits for each element and layer of an index.
    pub fn efficiency(&self, cqi: u8) -> f32 {
        usize::from(cqi).checked_sub(1).map_or(0.0, |row| self.schemes[row].efficiency())
    }
}
