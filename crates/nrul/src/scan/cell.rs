//! What a scan learns of one cell.

use nrul_config::{ConfigError, DetectedSsb, Sib1};
use nrul_core::{Numerology, Pci, Slot};
use nrul_dci::RntiKind;
use nrul_phy::downlink::{Mib, SsbPattern};

use crate::pcap::{Direction, MacPdu};
use crate::pdsch::Sib1Schedule;

/// Two sightings of a PCI that lie nearer than this are one cell, on neighbouring points of the raster.
const SAME_CELL_HZ: u64 = 500_000;

/// A cell whose PBCH was decoded.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScannedCell {
    /// Its identity.
    pub pci: Pci,
    /// SS_REF, the nominal centre of its blocks.
    pub ssb_hz: u64,
    /// Their spacing and case. Without SIB1, cases B and C may be mistaken for each other.
    pub pattern: SsbPattern,
    /// Bit i is set if block i was decoded.
    pub beams: u8,
    /// The strongest of them.
    pub ssb_index: u8,
    /// The MIB of its first block.
    pub mib: Mib,
    /// The power of that beam's resource elements, in dB over a tone at full scale.
    pub rsrp_dbfs: f32,
    /// That over the noise and interference.
    pub snr_db: f32,
    /// How far above its nominal frequency the cell is seen.
    pub offset_hz: f64,
    /// Its SIB1, or why there is none.
    pub sib1: Result<ReceivedSib1, NoSib1>,
}

/// A transport block of SIB1 whose CRC passed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReceivedSib1 {
    /// The whole block.
    pub bytes: Vec<u8>,
    /// Its slot, from the last SFN 0.
    pub slot: Slot,
    /// The slot's spacing.
    pub scs: Numerology,
    /// What it says, or why it cannot be read.
    pub message: Result<Sib1, ConfigError>,
}

/// Why a cell has given no SIB1.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NoSib1 {
    /// The MIB gives no CORESET 0.
    #[error("the MIB gives no CORESET 0: the cell is not standalone, or SIB1 goes with another of its blocks")]
    NoCoresetZero,
    /// CORESET 0 is not wholly in the stream.
    #[error("CORESET 0 is out of view: receive at least {} MHz around {} MHz", *.width_hz as f64 / 1e6, *.centre_hz as f64 / 1e6)]
    OutOfView {
        /// Its centre.
        centre_hz: u64,
        /// Its width.
        width_hz: u64,
    },
    /// No DCI for it was decoded.
    #[error("no DCI for it was found: it may be 160 ms apart, so listen for longer, or with a better signal")]
    NoDci,
    /// Each PDSCH failed.
    #[error("its PDSCH failed the CRC each time: the signal is too weak, or another cell sends there")]
    FailedCrc,
    /// The MIB or the DCI asks for what is reserved or not supported.
    #[error("{0}")]
    Unsupported(String),
}

impl ScannedCell {
    /// What SIB1 says.
    pub fn message(&self) -> Option<&Sib1> {
        self.sib1.as_ref().ok()?.message.as_ref().ok()
    }

    /// The nominal centre of the downlink carrier, by SIB1.
    pub fn carrier_hz(&self) -> Option<u64> {
        self.message()?.carrier(&self.ssb())?.centre_hz()
    }

    /// The carrier offset in parts per million.
    pub fn offset_ppm(&self) -> f64 {
        1e6 * self.offset_hz / self.ssb_hz as f64
    }

    /// The block, for [`Sib1::description`] and [`Sib1::config`].
    pub fn ssb(&self) -> DetectedSsb {
        let mut ssb = DetectedSsb::new(self.pci, self.ssb_hz, self.pattern.scs(), self.mib.k_ssb);
        ssb.dmrs_type_a_position = Some(self.mib.dmrs_type_a_position());
        if self.mib.has_coreset_zero() {
            ssb.coreset_zero = Some(self.mib.coreset_zero);
            ssb.search_space_zero = Some(self.mib.search_space_zero);
        }
        ssb
    }

    /// Whether a block of `pci` at `ssb_hz` is this cell's.
    pub(super) fn owns(&self, pci: Pci, ssb_hz: u64) -> bool {
        self.pci == pci && is_near(self.ssb_hz, ssb_hz)
    }
}

pub(super) fn is_near(a_hz: u64, b_hz: u64) -> bool {
    a_hz.abs_diff(b_hz) < SAME_CELL_HZ
}

impl ReceivedSib1 {
    /// The block as a packet of a capture file.
    pub fn mac_pdu(&self) -> MacPdu<'_> {
        MacPdu::new(Direction::Downlink, Sib1Schedule::RNTI, RntiKind::Si, self.slot, self.scs, &self.bytes)
    }
}
