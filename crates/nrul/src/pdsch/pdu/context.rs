//! What a PDSCH depends on besides its DCI and the configuration.

use nrul_core::mcs::CodeRate;
use nrul_core::{BitCount, Rnti};
use nrul_dci::Pdsch;
use nrul_dci::monitoring::Candidate;
use nrul_phy::downlink::Mib;
use nrul_phy::pdu::PdschPdu;

/// The SS/PBCH block that the UE follows. It tells when the bursts come, which RRC does not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SsbBeam {
    /// Its index in the burst.
    pub index: u8,
    /// Any half frame that held a burst, counted from SFN 0.
    pub half_frame: u64,
}

impl SsbBeam {
    /// The block `index` that carried `mib`.
    pub const fn of(mib: &Mib, index: u8) -> Self {
        Self { index, half_frame: 2 * mib.sfn as u64 + mib.second_half_frame as u64 }
    }
}

/// What the retransmissions of a transport block take from its first transmission.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FirstTransmission {
    pub(super) tbs: BitCount,
    pub(super) code_rate: CodeRate,
    pub(super) mcs_index: u8,
}

impl FirstTransmission {
    /// To be kept with the HARQ process, from the PDSCH that brought new data and its PDU.
    pub const fn new(pdsch: &Pdsch, pdu: &PdschPdu) -> Self {
        Self { tbs: pdu.tbs, code_rate: pdu.code_rate, mcs_index: pdsch.mcs_index }
    }

    /// The size of the transport block. A PDU of another size cannot be combined with it.
    pub const fn tbs(&self) -> BitCount {
        self.tbs
    }
}

/// What the UE knows of one PDSCH besides its DCI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PdschContext {
    /// The RNTI that scrambled the DCI.
    pub rnti: Rnti,
    /// The UE's SS/PBCH block.
    pub beam: SsbBeam,
    /// The CCEs that held the DCI. Without them the PDSCH is taken not to meet its PDCCH.
    pub candidate: Option<Candidate>,
    /// The block's first transmission, if this is a retransmission.
    pub first: Option<FirstTransmission>,
}

impl PdschContext {
    /// For new data.
    pub const fn new(rnti: Rnti, beam: SsbBeam, candidate: Option<Candidate>) -> Self {
        Self { rnti, beam, candidate, first: None }
    }

    /// The same for a retransmission, if `first` is one.
    #[must_use]
    pub const fn after(self, first: Option<FirstTransmission>) -> Self {
        Self { first, ..self }
    }
}
