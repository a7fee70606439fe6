//! A slot's PDUs to its grid, and on to its samples.

use nrul_core::Slot;
use nrul_core::simd::Level;

use crate::ofdm::{Modulated, Modulator, Sample, Tuning};
use crate::pdu::{PdcchPdu, PrachPdu, PucchPdu, PuschPdu, SrsPdu};
use crate::pucch::PucchEncoder;
use crate::pusch::{PuschEncoder, PuschPart, PuschSharing};
use crate::sharing::Helpers;
use crate::{Carrier, Grid, PduError, pdcch, prach, srs};

/// Everything that one slot sends. PDUs that overlap add.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SlotPdus<'a> {
    /// Each PUSCH with its transport block.
    pub pusch: &'a [(&'a PuschPdu, &'a [u8])],
    /// PUCCHs.
    pub pucch: &'a [PucchPdu],
    /// SRSs.
    pub srs: &'a [SrsPdu],
    /// Preambles. They are not in the grid, but go to the [`Modulator`].
    pub prach: &'a [PrachPdu],
    /// PDCCHs, on a downlink carrier.
    pub pdcch: &'a [PdcchPdu],
}

/// Adds any PDU to a carrier's grids. It allocates only when it is made.
#[derive(Debug)]
pub struct SlotEncoder {
    carrier: Carrier,
    pusch: PuschEncoder,
    pucch: PucchEncoder,
    level: Level,
    sharing: Option<PuschSharing>,
}

impl SlotEncoder {
    /// An encoder for the grids of one carrier.
    pub fn new(carrier: &Carrier, level: Level) -> Self {
        Self {
            carrier: *carrier,
            pusch: PuschEncoder::new(carrier, level),
            pucch: PucchEncoder::new(carrier, level),
            level,
            sharing: None,
        }
    }

    /// From now on, shares with `helpers` each PUSCH that is large enough to gain by it. This call allocates.
    pub fn share_with(&mut self, helpers: Box<dyn Helpers<Box<PuschPart>>>) {
        self.sharing = Some(PuschSharing::new(&self.carrier, self.level, helpers));
    }

    /// Replaces the content of `grid` with `pdus`, all but their preambles. After an error the grid is empty.
    pub fn encode(&mut self, slot: Slot, pdus: &SlotPdus, grid: &mut Grid) -> Result<(), PduError> {
        let outcome = grid.refill(|grid| {
            each("pusch", pdus.pusch, |(pdu, block)| self.pusch(slot, pdu, block, grid))?;
            each("pucch", pdus.pucch, |pdu| self.pucch(slot, pdu, grid))?;
            each("srs", pdus.srs, |pdu| self.srs(slot, pdu, grid))?;
            each("pdcch", pdus.pdcch, |pdu| self.pdcch(slot, pdu, grid))
        });
        outcome.inspect_err(|_| grid.clear())
    }

    /// Adds a PUSCH.
    pub fn pusch(
        &mut self,
        slot: Slot,
        pdu: &PuschPdu,
        transport_block: &[u8],
        grid: &mut Grid,
    ) -> Result<(), PduError> {
        match &mut self.sharing {
            Some(sharing) => sharing.encode(&mut self.pusch, slot, pdu, transport_block, grid),
            None => self.pusch.encode(slot, pdu, transport_block, grid),
        }
    }

    /// Adds a PUCCH.
    pub fn pucch(&mut self, slot: Slot, pdu: &PucchPdu, grid: &mut Grid) -> Result<(), PduError> {
        self.pucch.encode(slot, pdu, grid)
    }

    /// Adds an SRS.
    pub fn srs(&mut self, slot: Slot, pdu: &SrsPdu, grid: &mut Grid) -> Result<(), PduError> {
        srs::encode(&self.carrier, slot, pdu, grid)
    }

    /// Adds a PDCCH.
    pub fn pdcch(&mut self, slot: Slot, pdu: &PdcchPdu, grid: &mut Grid) -> Result<(), PduError> {
        pdcch::encode(&self.carrier, slot, pdu, grid)
    }
}

/// A [`SlotEncoder`], a [`Grid`] and a [`Modulator`] in one, for a host that runs them on one thread.
///
/// ```
/// use nrul_core::{Cf32, Numerology, PrbRange, Slot, SymbolRange, simd::Level};
/// use nrul_phy::pdu::{PucchFormat, PucchPdu};
/// use nrul_phy::{Carrier, SlotPdus, Transmitter, ofdm::Tuning};
///
/// let carrier = Carrier::new(Numerology::Khz30, 51)?;
/// let mut transmitter = Transmitter::new(&carrier, 1, Level::selected());
/// let mut samples = vec![Cf32::ZERO; carrier.layout().max_slot_len()];
///
/// let mut ack = PucchPdu::new(PucchFormat::F0, SymbolRange::new(13, 1), PrbRange::new(0, 1));
/// ack.harq_ack.push(true);
/// let mut pdus = SlotPdus::default();
/// pdus.pucch = std::slice::from_ref(&ack);
/// transmitter.encode(Slot(7), &pdus)?;
/// let sent = transmitter.modulate(0, &Tuning::NONE, &mut samples);
/// assert_eq!(sent.active, 14264..15360);
/// # Ok::<(), nrul_phy::PduError>(())
/// ```
#[derive(Debug)]
pub struct Transmitter {
    encoder: SlotEncoder,
    grid: Grid,
    modulator: Modulator,
    slot: Slot,
}

impl Transmitter {
    /// A transmitter with up to `ports` antenna ports.
    pub fn new(carrier: &Carrier, ports: usize, level: Level) -> Self {
        let (encoder, modulator) = (SlotEncoder::new(carrier, level), Modulator::new(carrier, ports, level));
        Self { encoder, grid: Grid::new(carrier, ports), modulator, slot: Slot(0) }
    }

    /// See [`Modulator::set_window`].
    pub fn set_window(&mut self, samples: usize) -> Result<(), PduError> {
        self.modulator.set_window(samples)
    }

    /// Makes `slot` the current one and encodes its PDUs. After an error it holds none of them.
    pub fn encode(&mut self, slot: Slot, pdus: &SlotPdus) -> Result<(), PduError> {
        self.slot = slot;
        let checked =
            each("prach", pdus.prach, |pdu| prach::Transmission::new(&self.encoder.carrier, slot, pdu).map(drop));
        checked.inspect_err(|_| self.grid.clear())?;
        self.encoder.encode(slot, pdus, &mut self.grid)?;
        each("prach", pdus.prach, |pdu| self.modulator.add_prach(slot, pdu))
    }

    /// The current slot's grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Writes one port's samples of the current slot; see [`Modulator::modulate`].
    pub fn modulate<S: Sample>(&mut self, port: usize, tuning: &Tuning, out: &mut [S]) -> Modulated {
        self.modulator.modulate(self.slot, &self.grid, port, tuning, out)
    }

    /// See [`Modulator::spills_into`].
    pub fn spills_into(&self, slot: Slot) -> bool {
        self.modulator.spills_into(slot)
    }
}

#[inline]
fn each<T>(list: &'static str, pdus: &[T], mut add: impl FnMut(&T) -> Result<(), PduError>) -> Result<(), PduError> {
    for (index, pdu) in pdus.iter().enumerate() {
        add(pdu).map_err(|error| error.in_list(list, index))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use nrul_core::{Cf32, Numerology, PrbRange, SymbolRange};

    use super::*;
    use crate::pdu::{PrachFormat, PucchFormat};

    #[test]
    fn one_bad_pdu_is_named_and_nothing_of_its_slot_is_sent() {
        let carrier = Carrier::new(Numerology::Khz15, 25).unwrap();
        let mut transmitter = Transmitter::new(&carrier, 1, Level::selected());
        let mut samples = vec![Cf32::ZERO; carrier.layout().max_slot_len()];
        let sr = PucchPdu {
            sr: "1".parse().unwrap(),
            ..PucchPdu::new(PucchFormat::F1, SymbolRange::SLOT, PrbRange::new(0, 1))
        };
        let (preamble, sounding) = (PrachPdu::new(PrachFormat::A1), SrsPdu::default());
        let good = SlotPdus { pucch: &[sr], prach: &[preamble], srs: &[sounding], ..SlotPdus::default() };
        let bad_srs = SlotPdus { srs: &[sounding, SrsPdu { antenna_ports: 2, ..sounding }], ..good };
        let bad_prach = SlotPdus { prach: &[preamble, PrachPdu { preamble: 64, ..preamble }], ..good };
        let cases = [
            (bad_srs, "srs[1].antenna_ports: 2 is out of range; use 1"),
            (bad_prach, "prach[1].preamble: 64 is out of range; use 0 to 63"),
        ];
        for (bad, message) in cases {
            transmitter.encode(Slot(0), &good).unwrap();
            assert_eq!(transmitter.modulate(0, &Tuning::NONE, &mut samples).active, 0..7680);
            assert_eq!(transmitter.encode(Slot(1), &bad).unwrap_err().to_string(), message);
            assert!(transmitter.modulate(0, &Tuning::NONE, &mut samples).active.is_empty());
            assert!(samples.iter().all(|&sample| sample == Cf32::ZERO));
        }
    }
}
