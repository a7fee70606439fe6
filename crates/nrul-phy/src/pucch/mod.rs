//! The PUCCH (TS 38.211 6.3.2 and 6.4.1.3, TS 38.212 6.3.1).
//!
//! [`PucchLayout`] validates a PDU and says where everything lies; [`PucchEncoder`] fills that in.

mod format01;
mod format2;
mod format34;
mod hopping;
mod layout;
mod payload;
mod resource;
#[cfg(test)]
mod tests;

use nrul_core::Slot;
use nrul_core::simd::Level;
use nrul_fec::uci::UciEncoder;

pub use self::layout::PucchLayout;
use crate::pdu::{self, PucchFormat, PucchPdu};
use crate::{Carrier, Grid, PduError};

/// Adds PUCCHs to a carrier's grids. It allocates only when it is made.
#[derive(Debug)]
pub struct PucchEncoder {
    carrier: Carrier,
    uci: UciEncoder,
    covers: format01::Covers,
    precoder: format34::Precoder,
}

/// What every format needs to know of one transmission.
struct Transmission<'a> {
    pdu: &'a PucchPdu,
    layout: &'a PucchLayout,
    /// n_s,f.
    slot: usize,
    amplitude: f32,
}

impl PucchEncoder {
    /// An encoder for one carrier.
    pub fn new(carrier: &Carrier, level: Level) -> Self {
        Self {
            carrier: *carrier,
            uci: UciEncoder::new(level),
            covers: format01::Covers::new(),
            precoder: format34::Precoder::new(),
        }
    }

    /// Adds `pdu` to port 0 of `grid`, which must be this carrier's. After an error the grid is unchanged.
    pub fn encode(&mut self, slot: Slot, pdu: &PucchPdu, grid: &mut Grid) -> Result<(), PduError> {
        let layout = &PucchLayout::new(&self.carrier, pdu)?;
        let slot = slot.in_frame(self.carrier.scs()) as usize;
        let sent = Transmission { pdu, layout, slot, amplitude: pdu::amplitude(pdu.gain_db)? };
        match pdu.format {
            PucchFormat::F0 => format01::format0(&sent, grid),
            PucchFormat::F1 => format01::format1(&sent, &self.covers, grid),
            PucchFormat::F2 => {
                let bits = payload::scrambled(&mut self.uci, pdu, layout)?;
                format2::map(&sent, self.carrier.offset_to_carrier(), &bits, grid);
            }
            PucchFormat::F3 | PucchFormat::F4 => {
                let bits = payload::scrambled(&mut self.uci, pdu, layout)?;
                self.precoder.map(&sent, &bits, grid);
            }
        }
        Ok(())
    }
}
