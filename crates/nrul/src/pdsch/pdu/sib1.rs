//! Where SIB1 is sent, from the MIB and the place of its block alone (TS 38.213 clause 13).

use nrul_config::{Cell, DownlinkBwp, UeConfig};
use nrul_core::{BitCount, CellIndex, DciBits, Numerology, Pci, PrbRange, Rnti, SUBCARRIERS_PER_PRB, Slot};
use nrul_dci::monitoring::{self, Candidate, Monitoring, SearchSpaceSet};
use nrul_dci::{DciCodec, DciFormat, DciOptions, DciOrigin, RntiKind};
use nrul_phy::Carrier;
use nrul_phy::downlink::Mib;
use nrul_phy::pdu::{Coreset, PdschPdu};

use super::assemble::pdsch_pdu;
use super::context::{PdschContext, SsbBeam};
use super::error::PdschError;

/// CORESET 0, search space 0 and the DCI that schedules SIB1.
///
/// Demodulate [`Self::carrier`], decode each candidate of [`Self::search_space`] on [`Self::coreset`] with
/// [`Self::dci_size`] and [`Self::RNTI`], and give what passes to [`Self::pdu`].
#[derive(Clone, Debug)]
pub struct Sib1Schedule {
    /// Of a UE that knows only the MIB.
    codec: DciCodec,
    carrier: Carrier,
    coreset: Coreset,
    search_space: SearchSpaceSet,
    dci_size: BitCount,
}

impl Sib1Schedule {
    /// The SI-RNTI (TS 38.321 Table 7.1-1).
    pub const RNTI: Rnti = Rnti(0xffff);

    /// For the block at the nominal frequency `ssb_hz` that carried `mib`.
    pub fn new(mib: &Mib, pci: Pci, ssb_scs: Numerology, ssb_hz: u64) -> Result<Self, PdschError> {
        let no_coreset = PdschError::Missing("the MIB gives no CORESET 0, so the cell sends no SIB1");
        if !mib.has_coreset_zero() {
            return Err(no_coreset);
        }
        let mut cell = cell_of(mib, pci, ssb_scs, ssb_hz);
        let coreset = monitoring::coreset_zero(&cell)?.ok_or(no_coreset)?;

        // Point A moves up to CORESET 0, which then is the whole carrier and the initial BWP.
        let prbs = 6 * coreset.groups.count_ones() as u16;
        let block_hz = block_hz(mib.common_scs);
        let point_a_hz = cell.downlink.carrier.point_a_hz.unwrap_or(0) + u64::from(coreset.first_crb) * block_hz;
        cell.downlink.carrier.point_a_hz = Some(point_a_hz);
        cell.downlink.carrier.prbs = prbs;
        cell.downlink.bwps[0].crbs = PrbRange::new(0, prbs);
        let centre_hz = point_a_hz + u64::from(prbs) * block_hz / 2;
        let carrier = Carrier::new(mib.common_scs, prbs)?.with_frequency_hz(centre_hz)?.with_cell_id(pci);

        let mut config = UeConfig::default();
        config.cells.push(cell);
        let search_space = Monitoring::new(&config)?.sets().first().cloned().ok_or(no_coreset)?;
        let coreset = crate::receive::place(&search_space.coreset, &carrier)?;
        let codec = DciCodec::new(&config, DciOptions::default());
        let fallback = codec.sizes(CellIndex::ZERO, 0).find(|&(format, _)| format == DciFormat::F1_0);
        let (_, dci_size) = fallback.ok_or(no_coreset)?;
        Ok(Self { codec, carrier, coreset, search_space, dci_size })
    }

    /// A carrier of just the blocks of CORESET 0, with their spacing, their centre and the cell's identity.
    pub const fn carrier(&self) -> &Carrier {
        &self.carrier
    }

    /// CORESET 0 in that carrier.
    pub const fn coreset(&self) -> &Coreset {
        &self.coreset
    }

    /// Search space 0: its occasions for each SS/PBCH block, and its candidates.
    pub const fn search_space(&self) -> &SearchSpaceSet {
        &self.search_space
    }

    /// The size of format 1_0.
    pub const fn dci_size(&self) -> BitCount {
        self.dci_size
    }

    /// The PDSCH, in `slot` of [`Self::carrier`], of a DCI found in the occasion that begins at `symbol`.
    ///
    /// `None` if the DCI is for another SI message than SIB1.
    pub fn pdu(
        &self,
        slot: Slot,
        symbol: u8,
        candidate: Candidate,
        ssb_index: u8,
        bits: &DciBits,
    ) -> Result<Option<PdschPdu>, PdschError> {
        let origin = DciOrigin::new(CellIndex::ZERO, slot, symbol, 0, RntiKind::Si);
        let dci = self.codec.decode(&origin, bits)?;
        if !origin.rnti.schedules_sib1(&dci) {
            return Ok(None);
        }
        let context = PdschContext::new(Self::RNTI, SsbBeam { index: ssb_index, half_frame: 0 }, Some(candidate));
        let pdsch = self.codec.pdsch(&origin, &dci)?;
        pdsch.map(|pdsch| pdsch_pdu(self.codec.config(), &self.carrier, &pdsch, &context)).transpose()
    }
}

fn block_hz(scs: Numerology) -> u64 {
    SUBCARRIERS_PER_PRB as u64 * u64::from(scs.hz())
}

/// A cell with what the MIB says, and a point A on its grid of blocks that lies below any CORESET 0.
fn cell_of(mib: &Mib, pci: Pci, ssb_scs: Numerology, ssb_hz: u64) -> Cell {
    const BLOCKS_BELOW: u64 = 64;
    // TS 38.211 7.4.3.1: the block begins k_SSB subcarriers of 15 kHz above a common resource block.
    let below_hz = 120 * u64::from(ssb_scs.hz()) + 15_000 * u64::from(mib.k_ssb);

    let mut bwp = DownlinkBwp::default();
    bwp.scs = mib.common_scs;
    bwp.pdcch.coreset_zero = Some(mib.coreset_zero);
    bwp.pdcch.search_space_zero = Some(mib.search_space_zero);

    let mut cell = Cell::default();
    cell.pci = pci;
    // These two bands have tables of their own, and share their frequencies with no other licensed band.
    cell.band = match ssb_hz / 1_000_000 {
        4400..5000 => Some(79),
        6425..7125 => Some(104),
        _ => None,
    };
    cell.ssb.scs = Some(ssb_scs);
    cell.ssb.frequency_hz = Some(ssb_hz);
    cell.dmrs_type_a_position = Some(mib.dmrs_type_a_position());
    cell.downlink.carrier.scs = mib.common_scs;
    cell.downlink.carrier.point_a_hz = ssb_hz.checked_sub(below_hz + BLOCKS_BELOW * block_hz(mib.common_scs));
    cell.downlink.bwps.push(bwp);
    cell
}
