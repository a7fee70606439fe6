//! PUSCH.

use std::mem::offset_of;

use nrul_core::dmrs::{DmrsType, MappingType};
use nrul_core::mcs::{CodeRate, McsTable};
use nrul_core::{BitCount, MAX_PRBS, Modulation, Pci, PrbSet, Rnti, Rv, SymbolMask};
use nrul_phy::PduError;
use nrul_phy::pdu::{BaseSequence, CodeBlockGroups, Ptrs, PuschDmrs, PuschPdu, PuschUci, UciScaling, UlSch};

use super::fields::{hopping, prbs, symbols};
use crate::boundary::{
    NRUL_NONE, NRUL_UNPACKED, NrulBits, Versioned, choose, init, input, invalid, narrow, optional, read, store,
};
use crate::status::{NrulStatus, Outcome, guard};

/// One PUSCH in one slot (TS 38.211 6.3.1, TS 38.212 6.2). Repetition takes one for each repetition.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct NrulPusch {
    /// Set by nrul_pusch_init.
    pub size: u32,
    /// n_RNTI.
    pub rnti: u32,
    /// n_ID of data scrambling; cell.
    pub n_id: u32,
    /// The first PRB, counted from the carrier's.
    pub prb: u32,
    /// How many from there. It has no default.
    pub prbs: u32,
    /// Null by default. Else `prbs` bytes, of which each that is 0 leaves its PRB out: for type 0 and interlaces.
    pub prb_mask: *const u8,
    /// Turns on intra-slot hopping; NRUL_NONE by default.
    pub second_hop_prb: u32,
    /// The first symbol.
    pub symbol: u32,
    /// How many; 14 by default.
    pub symbols: u32,
    /// For an actual repetition of type B, the length of the nominal one; NRUL_NONE by default.
    pub nominal_symbols: u32,
    /// A flag.
    pub mapping_type_b: u32,
    /// A flag.
    pub transform_precoding: u32,
    /// The MCS index, which gives Qm and R unless they are given themselves.
    pub mcs: u32,
    /// 0 for qam64, 1 for qam256, 2 for qam64LowSE.
    pub mcs_table: u32,
    /// A flag: tp-pi2BPSK.
    pub pi2_bpsk: u32,
    /// 1, 2, 4, 6 or 8; by default that of `mcs`.
    pub qm: u32,
    /// R times 2048, for a retransmission the first transmission's; by default that of `mcs`.
    pub code_rate_x2048: u32,
    /// A flag, on by default. Off, there is UCI alone.
    pub ul_sch: u32,
    /// The transport block, most significant bit first.
    pub data: *const u8,
    /// Its length, which must be `tbs` / 8.
    pub data_bytes: usize,
    /// In bits; by default that of TS 38.214 6.1.4.2.
    pub tbs: u32,
    /// N_oh^PRB for that: 0, 6, 12 or 18.
    pub x_overhead: u32,
    /// The redundancy version.
    pub rv: u32,
    /// In bits; turns on limited-buffer rate matching. NRUL_NONE by default.
    pub tbs_lbrm: u32,
    /// 2, 4, 6 or 8; turns on code block groups. NRUL_NONE by default.
    pub max_cbgs: u32,
    /// Bit g, from the lowest, is set if group g is sent.
    pub cbgs_sent: u32,
    /// 1 (the default) to 4.
    pub layers: u32,
    /// 2 or 4 with a `tpmi`; by default as many as layers.
    pub antenna_ports: u32,
    /// Selects W of TS 38.211 6.3.1.5. By default, NRUL_NONE, W is the identity.
    pub tpmi: u32,
    /// HARQ-ACK.
    pub harq_ack: NrulBits,
    /// CG-UCI.
    pub cg_uci: NrulBits,
    /// CSI part 1.
    pub csi1: NrulBits,
    /// CSI part 2.
    pub csi2: NrulBits,
    /// The index in TS 38.213 Table 9.3-1; 11 by default.
    pub beta_offset_harq_ack: u32,
    /// The same.
    pub beta_offset_cg_uci: u32,
    /// The index in Table 9.3-2; 13 by default.
    pub beta_offset_csi1: u32,
    /// The same.
    pub beta_offset_csi2: u32,
    /// 50, 65, 80 or 100 (the default).
    pub alpha_percent: u32,
    /// 1 (the default) or 2.
    pub dmrs_type: u32,
    /// 1 (the default) or 2 symbols, as actually sent.
    pub dmrs_length: u32,
    /// 2 (the default) or 3.
    pub dmrs_type_a_position: u32,
    /// 0 to 3; 2 by default.
    pub dmrs_additional_position: u32,
    /// 1 to 3; 2 by default.
    pub dmrs_cdm_groups_without_data: u32,
    /// The port of each layer; 0, 1, 2, 3 by default.
    pub dmrs_ports: [u32; 4],
    /// N_ID, or with transform precoding n_ID^RS; cell.
    pub dmrs_n_id: u32,
    /// 0 or 1.
    pub dmrs_n_scid: u32,
    /// A flag, with transform precoding.
    pub dmrs_group_hopping: u32,
    /// A flag, with transform precoding.
    pub dmrs_sequence_hopping: u32,
    /// L_PT-RS: 1, 2 or 4; turns on PT-RS. NRUL_NONE by default.
    pub ptrs_time_density: u32,
    /// K_PT-RS: 2 (the default) or 4.
    pub ptrs_frequency_density: u32,
    /// 0 to 3.
    pub ptrs_re_offset: u32,
    /// The DM-RS ports that have a PT-RS port; with both NRUL_NONE, the default, the first layer's.
    pub ptrs_dmrs_ports: [u32; 2],
    /// Beta squared: 1 (the default) to 4.
    pub ptrs_power_ratio: u32,
    /// With transform precoding: 2 (the default), 4 or 8.
    pub ptrs_groups: u32,
    /// With transform precoding: 2 (the default) or 4.
    pub ptrs_samples: u32,
    /// Scales all of it, -100 to 100 dB.
    pub gain_db: f32,
    /// Never read: the padding at which the struct once ended.
    pub reserved: u32,
    /// How the bits of all its UCI are given; NRUL_UNPACKED by default.
    pub uci_packing: u32,
    /// Bit l, from the lowest, is set for each DM-RS symbol l of the slot. It then stands for `mapping_type_b`,
    /// `dmrs_type_a_position` and `dmrs_additional_position`. NRUL_NONE by default.
    pub dmrs_symbols: u32,
    /// Bit p, from the lowest, is set for each DM-RS port p. It then stands for `dmrs_ports`. NRUL_NONE by default.
    pub dmrs_port_mask: u32,
    /// With transform precoding, the sequence group u of every DM-RS symbol, 0 to 29. NRUL_NONE by default, when
    /// `dmrs_n_id` and the hopping flags give u and v.
    pub dmrs_u: u32,
    /// With `dmrs_u`, the sequence number v: 0 or 1.
    pub dmrs_v: u32,
}

// SAFETY: it opens with its size, and holds only numbers and pointers.
unsafe impl Versioned for NrulPusch {
    const NAME: &str = "NrulPusch";
    const RELEASED_SIZE: usize = offset_of!(Self, reserved).next_multiple_of(align_of::<Self>());

    fn defaults() -> Self {
        Self {
            size: 0,
            rnti: 0,
            n_id: NRUL_NONE,
            prb: 0,
            prbs: 0,
            prb_mask: std::ptr::null(),
            second_hop_prb: NRUL_NONE,
            symbol: 0,
            symbols: 14,
            nominal_symbols: NRUL_NONE,
            mapping_type_b: 0,
            transform_precoding: 0,
            mcs: 0,
            mcs_table: 0,
            pi2_bpsk: 0,
            qm: NRUL_NONE,
            code_rate_x2048: NRUL_NONE,
            ul_sch: 1,
            data: std::ptr::null(),
            data_bytes: 0,
            tbs: NRUL_NONE,
            x_overhead: 0,
            rv: 0,
            tbs_lbrm: NRUL_NONE,
            max_cbgs: NRUL_NONE,
            cbgs_sent: 0,
            layers: 1,
            antenna_ports: NRUL_NONE,
            tpmi: NRUL_NONE,
            harq_ack: NrulBits::EMPTY,
            cg_uci: NrulBits::EMPTY,
            csi1: NrulBits::EMPTY,
            csi2: NrulBits::EMPTY,
            beta_offset_harq_ack: 11,
            beta_offset_cg_uci: 11,
            beta_offset_csi1: 13,
            beta_offset_csi2: 13,
            alpha_percent: 100,
            dmrs_type: 1,
            dmrs_length: 1,
            dmrs_type_a_position: 2,
            dmrs_additional_position: 2,
            dmrs_cdm_groups_without_data: 2,
            dmrs_ports: [0, 1, 2, 3],
            dmrs_n_id: NRUL_NONE,
            dmrs_n_scid: 0,
            dmrs_group_hopping: 0,
            dmrs_sequence_hopping: 0,
            ptrs_time_density: NRUL_NONE,
            ptrs_frequency_density: 2,
            ptrs_re_offset: 0,
            ptrs_dmrs_ports: [NRUL_NONE; 2],
            ptrs_power_ratio: 1,
            ptrs_groups: 2,
            ptrs_samples: 2,
            gain_db: 0.0,
            reserved: 0,
            uci_packing: NRUL_UNPACKED,
            dmrs_symbols: NRUL_NONE,
            dmrs_port_mask: NRUL_NONE,
            dmrs_u: NRUL_NONE,
            dmrs_v: 0,
        }
    }
}

/// Sets the defaults. `size` is the struct's sizeof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_pusch_init(pusch: *mut NrulPusch, size: usize) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { init(pusch, size) }
}

/// The transport block size of a PUSCH, in bits; 0 for UCI alone. `data` is not read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_pusch_tbs(pusch: *const NrulPusch, tbs: *mut u32) -> NrulStatus {
    // SAFETY: the caller's promise.
    guard(|| unsafe { store("tbs", tbs, read(pusch)?.resolve(Pci::ZERO)?.ul_sch.map_or(0, |ul_sch| ul_sch.tbs.0)) })
}

impl NrulPusch {
    pub(crate) unsafe fn resolve(&self, cell: Pci) -> Outcome<PuschPdu> {
        let mut pdu = PuschPdu::default();
        // SAFETY: the caller's promise.
        (pdu.prbs, pdu.uci) = unsafe { (self.prb_set()?, self.uci()?) };
        pdu.rnti = Rnti(narrow("rnti", self.rnti)?);
        pdu.n_id = optional("n_id", self.n_id)?.unwrap_or(cell.get());
        pdu.second_hop_prb = optional("second_hop_prb", self.second_hop_prb)?;
        pdu.symbols = symbols(self.symbol, self.symbols)?;
        pdu.nominal_symbols = optional("nominal_symbols", self.nominal_symbols)?;
        pdu.transform_precoding = self.transform_precoding != 0;
        (pdu.modulation, pdu.code_rate) = self.modulation_and_rate()?;
        pdu.layers = narrow("layers", self.layers)?;
        pdu.antenna_ports = optional("antenna_ports", self.antenna_ports)?.unwrap_or(pdu.layers);
        pdu.tpmi = optional("tpmi", self.tpmi)?;
        pdu.dmrs = self.dmrs(cell)?;
        pdu.ptrs = self.ptrs()?;
        pdu.gain_db = self.gain_db;
        pdu.ul_sch = (self.ul_sch != 0).then(|| self.ul_sch(&pdu)).transpose()?;
        Ok(pdu)
    }

    pub(crate) unsafe fn transport_block(&self, pdu: &PuschPdu) -> Outcome<&[u8]> {
        let Some(bytes) = pdu.ul_sch.map(|ul_sch| ul_sch.tbs.bytes()) else { return Ok(&[]) };
        PduError::check_range("data_bytes", self.data_bytes, bytes..=bytes)?;
        // SAFETY: the caller's promise.
        unsafe { input("data", self.data, bytes) }
    }

    unsafe fn prb_set(&self) -> Outcome<PrbSet> {
        let range = prbs(self.prb, self.prbs)?;
        if self.prb_mask.is_null() {
            return Ok(range.into());
        }
        // SAFETY: the caller's promise.
        let mask = unsafe { input("prb_mask", self.prb_mask, range.len.into()) }?;
        Ok((range.start..MAX_PRBS as u16).zip(mask).filter(|&(_, &used)| used != 0).map(|(prb, _)| prb).collect())
    }

    fn modulation_and_rate(&self) -> Outcome<(Modulation, CodeRate)> {
        let table = choose("mcs_table", self.mcs_table, &[McsTable::Qam64, McsTable::Qam256, McsTable::Qam64LowSe])?;
        let row = table.row(narrow("mcs", self.mcs)?, self.transform_precoding != 0, self.pi2_bpsk != 0);
        let row = row.ok_or_else(|| invalid("mcs", self.mcs, "is out of range; use 0 to 31"))?;
        let modulation = match optional("qm", self.qm)? {
            Some(qm) => Modulation::from_qm(qm).ok_or_else(|| invalid("qm", self.qm, "is not 1, 2, 4, 6 or 8"))?,
            None => row.modulation,
        };
        let rate = match optional("code_rate_x2048", self.code_rate_x2048)? {
            Some(steps) => CodeRate::from_x2048(steps)
                .ok_or_else(|| invalid("code_rate_x2048", self.code_rate_x2048, "is not a rate between 0 and 1"))?,
            None => {
                row.rate.ok_or_else(|| invalid("mcs", self.mcs, "is reserved; give code_rate_x2048 and tbs too"))?
            }
        };
        Ok((modulation, rate))
    }

    fn ul_sch(&self, pdu: &PuschPdu) -> Outcome<UlSch> {
        let tbs = match optional("tbs", self.tbs)? {
            Some(bits) => BitCount(bits),
            None => pdu.transport_block_size(narrow("x_overhead", self.x_overhead)?)?,
        };
        let mut ul_sch = UlSch::new(tbs);
        ul_sch.rv =
            Rv::new(narrow("rv", self.rv)?).ok_or_else(|| invalid("rv", self.rv, "is out of range; use 0 to 3"))?;
        ul_sch.tbs_lbrm = optional("tbs_lbrm", self.tbs_lbrm)?.map(BitCount);
        if let Some(max) = optional("max_cbgs", self.max_cbgs)? {
            ul_sch.groups = Some(CodeBlockGroups { max, sent: narrow("cbgs_sent", self.cbgs_sent)? });
        }
        Ok(ul_sch)
    }

    unsafe fn uci(&self) -> Outcome<PuschUci> {
        let mut uci = PuschUci::default();
        // SAFETY: the caller's promise.
        unsafe {
            uci.harq_ack = self.harq_ack.unpack("harq_ack", self.uci_packing)?;
            uci.cg_uci = self.cg_uci.unpack("cg_uci", self.uci_packing)?;
            uci.csi1 = self.csi1.unpack("csi1", self.uci_packing)?;
            uci.csi2 = self.csi2.unpack("csi2", self.uci_packing)?;
        }
        uci.beta_offset_harq_ack = narrow("beta_offset_harq_ack", self.beta_offset_harq_ack)?;
        uci.beta_offset_cg_uci = narrow("beta_offset_cg_uci", self.beta_offset_cg_uci)?;
        uci.beta_offset_csi1 = narrow("beta_offset_csi1", self.beta_offset_csi1)?;
        uci.beta_offset_csi2 = narrow("beta_offset_csi2", self.beta_offset_csi2)?;
        uci.alpha = UciScaling::from_percent(self.alpha_percent)
            .ok_or_else(|| invalid("alpha_percent", self.alpha_percent, "is not 50, 65, 80 or 100"))?;
        Ok(uci)
    }

    fn dmrs(&self, cell: Pci) -> Outcome<PuschDmrs> {
        PduError::check_range("dmrs_type", self.dmrs_type, 1..=2)?;
        PduError::check_range("dmrs_length", self.dmrs_length, 1..=2)?;
        let mut dmrs = PuschDmrs::default();
        dmrs.config_type = if self.dmrs_type == 1 { DmrsType::Type1 } else { DmrsType::Type2 };
        dmrs.positions.mapping = if self.mapping_type_b != 0 { MappingType::B } else { MappingType::A };
        dmrs.positions.type_a_position = narrow("dmrs_type_a_position", self.dmrs_type_a_position)?;
        dmrs.positions.additional = narrow("dmrs_additional_position", self.dmrs_additional_position)?;
        dmrs.positions.double_symbol = self.dmrs_length == 2;
        dmrs.cdm_groups_without_data = narrow("dmrs_cdm_groups_without_data", self.dmrs_cdm_groups_without_data)?;
        dmrs.ports = self.dmrs_ports()?;
        dmrs.n_id = optional("dmrs_n_id", self.dmrs_n_id)?.unwrap_or(cell.get());
        dmrs.n_scid = choose("dmrs_n_scid", self.dmrs_n_scid, &[false, true])?;
        dmrs.hopping = hopping(self.dmrs_group_hopping, self.dmrs_sequence_hopping)?;
        if let Some(bits) = optional("dmrs_symbols", self.dmrs_symbols)? {
            PduError::check_range("dmrs_symbols", bits, 1..=SymbolMask::SLOT.bits())?;
            dmrs.symbols = Some(SymbolMask::from_bits(bits));
        }
        if let Some(group) = optional("dmrs_u", self.dmrs_u)? {
            let number = choose("dmrs_v", self.dmrs_v, &[false, true])?;
            dmrs.base_sequence = Some(BaseSequence { group, number });
        }
        Ok(dmrs)
    }

    /// The DM-RS port of each layer.
    fn dmrs_ports(&self) -> Outcome<[u8; 4]> {
        let mut ports = PuschDmrs::default().ports;
        let Some(mask) = optional::<u16>("dmrs_port_mask", self.dmrs_port_mask)? else {
            for (port, given) in ports.iter_mut().zip(self.dmrs_ports).take(self.layers as usize) {
                *port = narrow("dmrs_ports", given)?;
            }
            return Ok(ports);
        };

        if mask.count_ones() != self.layers {
            return Err(invalid("dmrs_port_mask", self.dmrs_port_mask, "must have one bit set for each of layers"));
        }
        let named = (0..16).filter(|port| mask >> port & 1 == 1);
        for (port, given) in ports.iter_mut().zip(named) {
            *port = given;
        }
        Ok(ports)
    }

    fn ptrs(&self) -> Outcome<Option<Ptrs>> {
        let Some(time_density) = optional("ptrs_time_density", self.ptrs_time_density)? else { return Ok(None) };
        let [first, second] = self.ptrs_dmrs_ports;
        let mut ptrs = Ptrs::default();
        ptrs.time_density = time_density;
        ptrs.dmrs_ports = [optional("ptrs_dmrs_ports", first)?, optional("ptrs_dmrs_ports", second)?];
        ptrs.frequency_density = narrow("ptrs_frequency_density", self.ptrs_frequency_density)?;
        ptrs.re_offset = narrow("ptrs_re_offset", self.ptrs_re_offset)?;
        ptrs.power_ratio = narrow("ptrs_power_ratio", self.ptrs_power_ratio)?;
        ptrs.groups = narrow("ptrs_groups", self.ptrs_groups)?;
        ptrs.samples = narrow("ptrs_samples", self.ptrs_samples)?;
        Ok(Some(ptrs))
    }
}
