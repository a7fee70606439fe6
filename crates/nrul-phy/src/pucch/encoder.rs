//! A PUCCH to the grid.

use nrul_core::Slot;
use nrul_core::simd::Level;
use nrul_fec::uci::UciEncoder;

use super::layout::PucchLayout;
use super::transmission::Transmission;
use super::{format01, format2, format34, payload};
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
