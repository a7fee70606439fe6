//! The downlink of the primary cell, to samples.

use nrul::receive::{Mib, ReceiveError, place};
use nrul_config::UeConfig;
use nrul_core::simd::Level;
use nrul_core::{Cf32, DciBits, Rnti, Slot};
use nrul_dci::monitoring::Monitoring;
use nrul_phy::downlink::SsbTransmitter;
use nrul_phy::ofdm::{Modulator, Tuning};
use nrul_phy::pdsch::{PdschEncoder, PdschPrecoder};
use nrul_phy::pdu::{CsiRsPdu, PdcchPdu, SearchSpaceKind};
use nrul_phy::{Carrier, Grid, PduError, csi_rs, pdcch};

use crate::cell::PrimaryCell;
use crate::log::SentPdsch;

/// One DCI to send.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ScheduledDci {
    /// `searchSpaceId`, which gives the CORESET and the scrambling.
    pub search_space: u8,
    /// The first symbol of the monitoring occasion.
    pub symbol: u8,
    /// The aggregation level.
    pub al: u8,
    /// The first CCE. It need not be one of the UE's candidates.
    pub cce: u16,
    /// The RNTI. One that the UE does not have stands for another UE's C-RNTI.
    pub rnti: Rnti,
    /// The payload.
    pub bits: DciBits,
}

/// Sends the primary cell of a configuration. Each resource element has power 1 after a unitary DFT.
pub struct DownlinkTransmitter {
    cell: PrimaryCell,
    ssb: SsbTransmitter,
    pdsch: PdschEncoder,
    grid: Grid,
    modulator: Modulator,
}

impl DownlinkTransmitter {
    /// The cell at `rate_hz` around `centre_hz`. What `config` leaves to the gNB is chosen; see [`Self::config`].
    pub fn new(config: &UeConfig, rate_hz: u32, centre_hz: u64) -> Result<Self, ReceiveError> {
        Self::on_ports(PrimaryCell::new(config, rate_hz, centre_hz)?, 1)
    }

    pub(crate) fn on_ports(cell: PrimaryCell, ports: usize) -> Result<Self, ReceiveError> {
        Ok(Self {
            ssb: SsbTransmitter::new(&cell.carrier, cell.ssb)?,
            pdsch: PdschEncoder::new(&cell.carrier, Level::selected()),
            grid: Grid::new(&cell.carrier, ports),
            modulator: Modulator::new(&cell.carrier, ports, Level::selected()),
            cell,
        })
    }

    /// The configuration as the UE will have completed it after sync.
    pub fn config(&self) -> &UeConfig {
        &self.cell.config
    }

    /// The downlink carrier.
    pub fn carrier(&self) -> &Carrier {
        &self.cell.carrier
    }

    /// The UE's search space sets, to pick candidates from.
    pub fn monitoring(&self) -> &Monitoring {
        &self.cell.monitoring
    }

    /// The MIB of SFN 0.
    pub fn mib(&self) -> Mib {
        self.cell.mib
    }

    /// Writes a slot's SS/PBCH blocks and PDCCHs to the front of `out`, and returns the number of samples.
    ///
    /// # Panics
    /// If `out` is shorter than the slot.
    pub fn transmit(&mut self, slot: Slot, dcis: &[ScheduledDci], out: &mut [Cf32]) -> Result<usize, PduError> {
        self.start_slot(slot, dcis)?;
        Ok(self.modulate(slot, 0, out))
    }

    /// Empties the grid, and puts these DCIs on it.
    pub(crate) fn start_slot(&mut self, slot: Slot, dcis: &[ScheduledDci]) -> Result<(), PduError> {
        self.grid.clear();
        for dci in dcis {
            self.add_pdcch(slot, &pdcch_pdu(&self.cell, dci)?)?;
        }
        Ok(())
    }

    pub(crate) fn add_pdcch(&mut self, slot: Slot, pdu: &PdcchPdu) -> Result<(), PduError> {
        pdcch::encode(&self.cell.carrier, slot, pdu, &mut self.grid)
    }

    /// Its port p goes on the gNB's port p modulo the ports that there are.
    pub(crate) fn add_csi_rs(&mut self, slot: Slot, pdu: &CsiRsPdu) -> Result<(), PduError> {
        csi_rs::map(&self.cell.carrier, slot, pdu, &mut self.grid)
    }

    /// On two ports, the precoder changes from slot to slot through the codebook of TS 38.214 Table 5.2.2.2.1-1.
    pub(crate) fn add_pdsch(&mut self, slot: Slot, pdsch: &SentPdsch) -> Result<(), PduError> {
        let layers = pdsch.pdu.layers;
        let precoders = if layers == 1 { 4 } else { 2 };
        let from_codebook = PdschPrecoder::of_two_port_codebook(layers, (slot.0 % precoders) as u8);
        let precoder = from_codebook.filter(|_| self.grid.ports() == 2).unwrap_or(PdschPrecoder::identity(layers));
        self.pdsch.encode(slot, &pdsch.pdu, &pdsch.block, &precoder, &mut self.grid)
    }

    /// Writes one port's samples to the front of `out`, and returns their number. The SS/PBCH blocks are on port 0.
    pub(crate) fn modulate(&mut self, slot: Slot, port: usize, out: &mut [Cf32]) -> usize {
        let len = self.modulator.modulate(slot, &self.grid, port, &Tuning::NONE, out).len;
        if port == 0 {
            let amplitude = (self.cell.carrier.fft_size() as f32).sqrt().recip();
            self.ssb.add(slot, self.cell.mib, amplitude, &mut out[..len]);
        }
        len
    }
}

fn pdcch_pdu(cell: &PrimaryCell, dci: &ScheduledDci) -> Result<PdcchPdu, PduError> {
    let config = &cell.config;
    let set = cell.monitoring.sets().iter().find(|set| set.id == dci.search_space);
    let set = set.ok_or(PduError::of("search_space", dci.search_space, "is not monitored on this BWP"))?;

    let mut pdu = PdcchPdu::new(place(&set.coreset, &cell.carrier)?, dci.rnti, dci.bits, dci.al, dci.cce);
    pdu.symbol = dci.symbol;
    pdu.search_space = if set.common { SearchSpaceKind::Common } else { SearchSpaceKind::UeSpecific };
    pdu.c_rnti = [config.cs_rnti, config.mcs_c_rnti].contains(&Some(dci.rnti)).then_some(config.rnti);
    Ok(pdu)
}
