//! PUCCH.

use std::mem::offset_of;

use nrul_core::{Pci, Rnti};
use nrul_phy::PduError;
use nrul_phy::pdu::{PucchFormat, PucchInterlace, PucchPdu};

use super::fields::{hopping, prbs, symbols};
use crate::boundary::{NRUL_NONE, NRUL_UNPACKED, NrulBits, Versioned, choose, init, narrow, optional};
use crate::status::{NrulStatus, Outcome};

/// One slot's PUCCH (TS 38.211 6.3.2). A field that does not apply to the format is ignored.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct NrulPucch {
    /// Set by nrul_pucch_init.
    pub size: u32,
    /// 0 to 4.
    pub format: u32,
    /// The first symbol.
    pub symbol: u32,
    /// 1 or 2 for formats 0 and 2, else 4 to 14. It has no default.
    pub symbols: u32,
    /// The first PRB, counted from the carrier's.
    pub prb: u32,
    /// The PRBs actually used; 1 by default. With interlaces, those of the whole RB set.
    pub prbs: u32,
    /// Turns on intra-slot hopping; NRUL_NONE by default.
    pub second_hop_prb: u32,
    /// Turns on interlaced mapping; NRUL_NONE by default.
    pub interlace0: u32,
    /// The second interlace of formats 2 and 3; NRUL_NONE by default.
    pub interlace1: u32,
    /// With interlaces, the carrier's PRB at which the bandwidth part begins.
    pub bwp_start: u32,
    /// HARQ-ACK.
    pub harq_ack: NrulBits,
    /// Formats 0 and 1: one bit, 1 for a positive SR. Otherwise up to 4 bits.
    pub sr: NrulBits,
    /// CSI part 1 (formats 2 to 4).
    pub csi1: NrulBits,
    /// CSI part 2 (formats 3 and 4).
    pub csi2: NrulBits,
    /// In hundredths: 8, 15, 25, 35, 45, 60 or 80. Only CSI part 2 needs it.
    pub max_code_rate: u32,
    /// n_ID of the sequences (all formats but 2); cell.
    pub hopping_id: u32,
    /// A flag: pucch-GroupHopping is enable.
    pub group_hopping: u32,
    /// A flag: pucch-GroupHopping is disable.
    pub sequence_hopping: u32,
    /// m_0 (formats 0 and 1).
    pub initial_cyclic_shift: u32,
    /// The cover code.
    pub occ_index: u32,
    /// N_SF; by default 2 for format 4, else 1.
    pub occ_length: u32,
    /// Scrambles formats 2 to 4.
    pub rnti: u32,
    /// n_ID of data scrambling (formats 2 to 4); cell.
    pub n_id: u32,
    /// N_ID^0 of the DM-RS of format 2; cell.
    pub dmrs_n_id: u32,
    /// A flag (formats 3 and 4).
    pub additional_dmrs: u32,
    /// A flag (formats 3 and 4).
    pub pi2_bpsk: u32,
    /// Scales all of it, -100 to 100 dB.
    pub gain_db: f32,
    /// Never read: the padding at which the struct once ended.
    pub reserved: u32,
    /// How the bits of all its UCI are given; NRUL_UNPACKED by default.
    pub uci_packing: u32,
    /// Format 0: m_cs, 0 to 11, for a host that has turned its UCI into that shift. `harq_ack` and `sr` are then not
    /// read. NRUL_NONE by default.
    pub m_cs: u32,
}

// SAFETY: it opens with its size, and holds only numbers and pointers.
unsafe impl Versioned for NrulPucch {
    const NAME: &str = "NrulPucch";
    const RELEASED_SIZE: usize = offset_of!(Self, reserved).next_multiple_of(align_of::<Self>());

    fn defaults() -> Self {
        Self {
            size: 0,
            format: 0,
            symbol: 0,
            symbols: 0,
            prb: 0,
            prbs: 1,
            second_hop_prb: NRUL_NONE,
            interlace0: NRUL_NONE,
            interlace1: NRUL_NONE,
            bwp_start: 0,
            harq_ack: NrulBits::EMPTY,
            sr: NrulBits::EMPTY,
            csi1: NrulBits::EMPTY,
            csi2: NrulBits::EMPTY,
            max_code_rate: NRUL_NONE,
            hopping_id: NRUL_NONE,
            group_hopping: 0,
            sequence_hopping: 0,
            initial_cyclic_shift: 0,
            occ_index: 0,
            occ_length: NRUL_NONE,
            rnti: 0,
            n_id: NRUL_NONE,
            dmrs_n_id: NRUL_NONE,
            additional_dmrs: 0,
            pi2_bpsk: 0,
            gain_db: 0.0,
            reserved: 0,
            uci_packing: NRUL_UNPACKED,
            m_cs: NRUL_NONE,
        }
    }
}

/// Sets the defaults. `size` is the struct's sizeof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_pucch_init(pucch: *mut NrulPucch, size: usize) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { init(pucch, size) }
}

impl NrulPucch {
    pub(crate) unsafe fn resolve(&self, cell: Pci) -> Outcome<PucchPdu> {
        let format = choose("format", self.format, &PucchFormat::ALL)?;
        let mut pdu = PucchPdu::new(format, symbols(self.symbol, self.symbols)?, prbs(self.prb, self.prbs)?);
        if let Some(first) = optional("interlace0", self.interlace0)? {
            let second = optional("interlace1", self.interlace1)?;
            let bwp_start = narrow("bwp_start", self.bwp_start)?;
            pdu.interlace = Some(PucchInterlace { first, second, bwp_start });
        }
        pdu.second_hop_prb = optional("second_hop_prb", self.second_hop_prb)?;
        pdu.max_code_rate = optional("max_code_rate", self.max_code_rate)?;
        pdu.hopping = hopping(self.group_hopping, self.sequence_hopping)?;
        pdu.hopping_id = optional("hopping_id", self.hopping_id)?.unwrap_or(cell.get());
        pdu.n_id = optional("n_id", self.n_id)?.unwrap_or(cell.get());
        pdu.dmrs_n_id = optional("dmrs_n_id", self.dmrs_n_id)?.unwrap_or(cell.get());
        pdu.initial_cyclic_shift = narrow("initial_cyclic_shift", self.initial_cyclic_shift)?;
        pdu.occ_index = narrow("occ_index", self.occ_index)?;
        pdu.occ_length = optional("occ_length", self.occ_length)?.unwrap_or(pdu.occ_length);
        pdu.rnti = Rnti(narrow("rnti", self.rnti)?);
        pdu.additional_dmrs = self.additional_dmrs != 0;
        pdu.pi2_bpsk = self.pi2_bpsk != 0;
        pdu.gain_db = self.gain_db;

        if format == PucchFormat::F0 && self.m_cs != NRUL_NONE {
            self.shift_by_m_cs(&mut pdu)?;
        } else {
            // SAFETY: the caller's promise.
            unsafe {
                pdu.harq_ack = self.harq_ack.unpack("harq_ack", self.uci_packing)?;
                pdu.sr = self.sr.unpack("sr", self.uci_packing)?;
                pdu.csi1 = self.csi1.unpack("csi1", self.uci_packing)?;
                pdu.csi2 = self.csi2.unpack("csi2", self.uci_packing)?;
            }
        }
        Ok(pdu)
    }

    /// m_cs adds to m_0 (TS 38.211 6.3.2.2.2), and a positive SR alone adds nothing to them.
    fn shift_by_m_cs(&self, pdu: &mut PucchPdu) -> Outcome {
        PduError::check_range("m_cs", self.m_cs, 0..=11)?;
        PduError::check_range("initial_cyclic_shift", self.initial_cyclic_shift, 0..=11)?;
        pdu.initial_cyclic_shift = ((self.initial_cyclic_shift + self.m_cs) % 12) as u8;
        pdu.sr.push(true);
        Ok(())
    }
}
