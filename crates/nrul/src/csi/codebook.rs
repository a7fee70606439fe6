//! The Type I single-panel precoders of one or two layers on up to four ports (TS 38.214 5.2.2.2.1).

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4};

use nrul_config::{ChannelContent, CsiCodebook, PmiContent};
use nrul_core::Cf32;
use nrul_phy::csi_rs::PortGains;

use super::fields::I1;

/// The most layers that are measured.
pub(super) const MAX_LAYERS: usize = 2;
/// N_1 O_1 of four ports.
const BEAMS: u8 = 8;
/// O_1, which sets two beams orthogonal.
const OVERSAMPLING: u8 = 4;

/// The weights of each layer, of power 1 in all. A layer beyond the rank is zero.
pub(super) type Precoder = [PortGains; MAX_LAYERS];

/// The precoders that a report may choose among at one rank.
#[derive(Clone, Copy)]
pub(super) struct Codebook<'a> {
    pub content: &'a ChannelContent,
    pub rank: u8,
}

impl Codebook<'_> {
    /// Every i_1.
    pub fn wideband_indices(self) -> impl Iterator<Item = I1> {
        let widths = self.content.codebook.pmi_bits(self.rank);
        (0..1 << widths.i11).flat_map(move |i11| (0..1 << widths.i13).map(move |i13| I1 { i11, i13 }))
    }

    /// Every i_2 that the restrictions allow with `i1`.
    pub fn allowed_i2(self, i1: I1) -> impl Iterator<Item = u8> + Clone {
        (0..1 << self.content.codebook.pmi_bits(self.rank).i2).filter(move |&i2| self.allows(i1, i2))
    }

    /// The first precoder that they allow.
    pub fn first_allowed(self) -> Option<(I1, u8)> {
        self.wideband_indices().find_map(|i1| Some((i1, self.allowed_i2(i1).next()?)))
    }

    fn allows(self, i1: I1, i2: u8) -> bool {
        match self.content.codebook {
            CsiCodebook::TwoPorts { allowed } => allowed >> (4 * (self.rank - 1) + i2) & 1 == 1,
            CsiCodebook::SinglePanel { allowed_beams, allowed_i2, .. } => {
                let beams_allowed = self.beams(i1, i2).iter().all(|beam| allowed_beams >> beam & 1 == 1);
                beams_allowed && (self.content.pmi != PmiContent::I1 || allowed_i2 >> i2 & 1 == 1)
            }
            _ => true,
        }
    }

    /// The co-phases that i_2 chooses among.
    fn co_phases(self) -> u8 {
        if self.rank == 1 { 4 } else { 2 }
    }

    /// l and l' of four ports (Tables 5.2.2.2.1-3 to -8). In mode 2, i_2 also picks one of four beams.
    fn beams(self, i1: I1, i2: u8) -> [u8; 2] {
        let beam_groups =
            self.rank <= 2 && matches!(self.content.codebook, CsiCodebook::SinglePanel { mode2: true, .. });
        let first = if beam_groups { 2 * i1.i11 + i2 / self.co_phases() } else { i1.i11 };
        let offset = if self.rank > 2 { OVERSAMPLING } else { OVERSAMPLING * i1.i13 };
        [first % BEAMS, (first + offset) % BEAMS]
    }

    /// W, for a rank and ports that are measured.
    pub fn precoder(self, i1: I1, i2: u8) -> Precoder {
        let rank = usize::from(self.rank);
        let mut precoder = Precoder::default();
        for (layer, weights) in precoder[..rank].iter_mut().enumerate() {
            // The second layer has the opposite co-phase.
            let co_phase = Cf32::cis(FRAC_PI_2 * f32::from(i2 % self.co_phases() + 2 * layer as u8));
            match self.content.codebook {
                CsiCodebook::TwoPorts { .. } => weights[..2].copy_from_slice(&[Cf32::ONE, co_phase]),
                CsiCodebook::SinglePanel { .. } => {
                    let steering = Cf32::cis(FRAC_PI_4 * f32::from(self.beams(i1, i2)[layer]));
                    *weights = [Cf32::ONE, steering, co_phase, co_phase * steering];
                }
                // Without a PMI each layer has a port of its own (5.2.1.4.2).
                _ => weights[layer] = Cf32::ONE,
            }
        }

        let power: f32 = precoder.as_flattened().iter().map(Cf32::norm_sqr).sum();
        precoder.map(|weights| weights.map(|weight| weight / power.sqrt()))
    }
}
