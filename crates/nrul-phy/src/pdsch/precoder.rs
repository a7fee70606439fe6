//! From a PDSCH's layers to a gNB's ports. The specification leaves this to the gNB.

use nrul_core::Cf32;

use super::layout::MAX_LAYERS;

/// The weight of each of one or two layers at each of one to four ports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PdschPrecoder {
    weights: [[Cf32; MAX_LAYERS]; Self::MAX_PORTS],
    ports: usize,
}

impl PdschPrecoder {
    const MAX_PORTS: usize = 4;

    /// One row for each port, with the weight of each layer. With one layer the second weight is not read.
    ///
    /// # Panics
    /// If there are more than four rows.
    pub fn new(rows: &[[Cf32; 2]]) -> Self {
        let mut weights = [[Cf32::ZERO; MAX_LAYERS]; Self::MAX_PORTS];
        weights[..rows.len()].copy_from_slice(rows);
        Self { weights, ports: rows.len() }
    }

    /// Each of one or two layers on a port of its own.
    pub fn identity(layers: u8) -> Self {
        let rows = [[Cf32::ONE, Cf32::ZERO], [Cf32::ZERO, Cf32::ONE]];
        Self::new(&rows[..usize::from(layers).min(MAX_LAYERS)])
    }

    /// The two-port precoder of TS 38.214 Table 5.2.2.2.1-1, if there is one: 0 to 3 for one layer, 0 or 1 for two.
    pub fn of_two_port_codebook(layers: u8, index: u8) -> Option<Self> {
        let phase = *[Cf32::ONE, Cf32::I, -Cf32::ONE, -Cf32::I].get(usize::from(index))?;
        let scale = match (layers, index) {
            (1, _) => std::f32::consts::FRAC_1_SQRT_2,
            (2, 0..2) => 0.5,
            _ => return None,
        };
        Some(Self::new(&[[scale.into(); 2], [phase * scale, -phase * scale]]))
    }

    /// Each port's weights.
    pub(super) fn rows(&self) -> &[[Cf32; MAX_LAYERS]] {
        &self.weights[..self.ports]
    }
}
