//! A resolved PUSCH (TS 38.211 6.3.1 and 6.4.1.1 to 6.4.1.2, TS 38.212 6.2 and 6.3.2).

use nrul_core::dmrs::{DmrsPositions, DmrsType, MappingType};
use nrul_core::mcs::CodeRate;
use nrul_core::{BitCount, Modulation, PrbRange, PrbSet, Rnti, Rv, SymbolMask, SymbolRange, UciBits, tbs};
pub use nrul_fec::ldpc::CodeBlockGroups;

use super::common::{BaseSequence, SequenceHopping, check_symbols};
use crate::PduError;

/// One PUSCH in one slot. The transport block travels beside it, as bytes.
///
/// Repetition and inter-slot hopping take a PDU for each repetition.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PuschPdu {
    /// n_RNTI.
    pub rnti: Rnti,
    /// n_ID of data scrambling, 0 to 1023.
    pub n_id: u16,
    /// The carrier's PRBs, of the first hop if there are two: a range, resource block groups or interlaces.
    pub prbs: PrbSet,
    /// Turns on intra-slot hopping: the second hop has the same pattern from this PRB.
    pub second_hop_prb: Option<u16>,
    /// The symbols sent.
    pub symbols: SymbolRange,
    /// For an actual repetition of type B, the length of the nominal one. It sizes the transport block and the UCI.
    pub nominal_symbols: Option<u8>,
    /// Transform precoding (DFT-s-OFDM).
    pub transform_precoding: bool,
    /// The modulation.
    pub modulation: Modulation,
    /// The target code rate R; for a retransmission, that of the first transmission, since it selects the base graph.
    pub code_rate: CodeRate,
    /// The transport block, or `None` for UCI alone.
    pub ul_sch: Option<UlSch>,
    /// Layers, 1 to 4.
    pub layers: u8,
    /// Antenna ports: 2 or 4 with a `tpmi`, else as many as layers.
    pub antenna_ports: u8,
    /// Selects W in TS 38.211 6.3.1.5; without it W is the identity.
    pub tpmi: Option<u8>,
    /// The control information.
    pub uci: PuschUci,
    /// The demodulation reference signal.
    pub dmrs: PuschDmrs,
    /// The phase-tracking reference signal, if the thresholds of TS 38.214 6.2.3 call for one.
    pub ptrs: Option<Ptrs>,
    /// Scales all of it, -100 to 100 dB.
    pub gain_db: f32,
}

/// One PRB for the whole slot, at MCS 0.
impl Default for PuschPdu {
    fn default() -> Self {
        Self {
            rnti: Rnti(0),
            n_id: 0,
            prbs: PrbRange::new(0, 1).into(),
            second_hop_prb: None,
            symbols: SymbolRange::SLOT,
            nominal_symbols: None,
            transform_precoding: false,
            modulation: Modulation::Qpsk,
            code_rate: const { CodeRate::from_x2048(240).unwrap() },
            ul_sch: Some(UlSch::new(BitCount(24))),
            layers: 1,
            antenna_ports: 1,
            tpmi: None,
            uci: PuschUci::default(),
            dmrs: PuschDmrs::default(),
            ptrs: None,
            gain_db: 0.0,
        }
    }
}

impl PuschPdu {
    /// The transport block size that TS 38.214 6.1.4.2 gives this allocation, modulation and rate.
    ///
    /// `x_overhead` is N_oh^PRB: 0, 6, 12 or 18.
    #[inline]
    pub fn transport_block_size(&self, x_overhead: u8) -> Result<BitCount, PduError> {
        if !matches!(x_overhead, 0 | 6 | 12 | 18) {
            return Err(PduError::of("x_overhead", x_overhead, "is not 0, 6, 12 or 18"));
        }
        PduError::check_range("layers", self.layers, 1..=4)?;
        PduError::check(!self.prbs.is_empty(), "prbs", "is empty; allocate at least one")?;
        let symbols = self.nominal_symbols.map_or(self.symbols, |len| SymbolRange::new(0, len));
        let dmrs = self.dmrs_symbols(symbols)?.count_ones() * self.dmrs.subcarriers_without_data();
        let elements = tbs::resource_elements(self.prbs.len(), symbols.len, dmrs, x_overhead.into());
        PduError::check(elements > 0, "symbols", "leave no room beside the DM-RS and x_overhead; use more")?;
        Ok(tbs::transport_block_size(elements, self.code_rate, self.modulation, self.layers))
    }

    /// Bit l is set for each DM-RS symbol l that it would have on `symbols`.
    #[inline]
    pub(crate) fn dmrs_symbols(&self, symbols: SymbolRange) -> Result<u16, PduError> {
        let (positions, hopping) = (self.dmrs.positions, self.second_hop_prb.is_some());
        check_symbols(symbols)?;
        if let Some(given) = self.dmrs.symbols {
            self.check_given_dmrs_symbols(given)?;
            return Ok(given.bits());
        }

        PduError::check_range("dmrs.type_a_position", positions.type_a_position, 2..=3)?;
        let most = if positions.double_symbol { 1 } else { 3 };
        PduError::check_range("dmrs.additional_position", positions.additional, 0..=most)?;
        PduError::check(!(hopping && positions.double_symbol), "dmrs.length", "must be 1 with second_hop_prb")?;
        if positions.mapping == MappingType::A {
            PduError::check(symbols.start == 0, "symbol", "must be 0 with mapping_type A")?;
            let allowed = positions.additional < 3 || positions.type_a_position == 2 || hopping;
            PduError::check(allowed, "dmrs.additional_position", "can be 3 only with type_a_position 2")?;
        }
        let reason = "are too few for this mapping_type, dmrs length and type_a_position, in each hop";
        positions.symbols(symbols, hopping).ok_or(PduError::of("symbols", symbols.len, reason))
    }

    /// Passes if the DM-RS can be sent on `given`, whether or not a table has those symbols.
    fn check_given_dmrs_symbols(&self, given: SymbolMask) -> Result<(), PduError> {
        let check = |holds, reason| PduError::check(holds, "dmrs.symbols", reason);
        check(self.nominal_symbols.is_none(), "does not place the DM-RS of nominal_symbols; give the positions")?;
        check((1..=4).contains(&given.len()), "must name 1 to 4 symbols")?;
        check(SymbolMask::from(self.symbols).covers(given), "names a symbol outside the allocation")?;

        if self.second_hop_prb.is_some() {
            PduError::check(!self.dmrs.positions.double_symbol, "dmrs.length", "must be 1 with second_hop_prb")?;
            let first_hop = SymbolMask::from(SymbolRange::new(self.symbols.start, self.symbols.len / 2));
            check(given.overlaps(first_hop) && !first_hop.covers(given), "must name a symbol in each hop")?;
        }

        if self.dmrs.positions.double_symbol {
            let run_starts = given.bits() & !(given.bits() << 1);
            let pairs = run_starts | run_starts << 1;
            check(given.bits() == pairs, "must name pairs of symbols, with a gap between them, at dmrs length 2")?;
        }
        Ok(())
    }
}

/// How a transport block is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UlSch {
    /// Its size: whole bytes that segment evenly, as [`PuschPdu::transport_block_size`] gives.
    pub tbs: BitCount,
    /// The redundancy version.
    pub rv: Rv,
    /// TBS_LBRM, which turns on limited-buffer rate matching.
    pub tbs_lbrm: Option<BitCount>,
    /// The code block groups to send; without it, the whole block.
    pub groups: Option<CodeBlockGroups>,
}

impl UlSch {
    /// The whole block, at redundancy version 0, from a full buffer.
    #[inline]
    pub const fn new(tbs: BitCount) -> Self {
        Self { tbs, rv: Rv::ZERO, tbs_lbrm: None, groups: None }
    }
}

/// `scaling` of TS 38.331: alpha, the share of the resource elements that UCI may take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum UciScaling {
    /// 0.5.
    F0p5 = 50,
    /// 0.65.
    F0p65 = 65,
    /// 0.8.
    F0p8 = 80,
    /// 1.
    #[default]
    F1 = 100,
}

impl UciScaling {
    /// The scaling whose alpha is `percent` / 100.
    pub fn from_percent(percent: u32) -> Option<Self> {
        [Self::F0p5, Self::F0p65, Self::F0p8, Self::F1].into_iter().find(|alpha| alpha.percent() == percent)
    }

    /// 100 alpha.
    #[inline]
    pub const fn percent(self) -> u32 {
        self as u32
    }
}

/// Control information on a PUSCH. Each payload has up to 1706 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PuschUci {
    /// HARQ-ACK.
    pub harq_ack: UciBits,
    /// CG-UCI (TS 38.212 6.3.2.1.3): 7 bits or more. It is coded with the HARQ-ACK, ahead of it.
    pub cg_uci: UciBits,
    /// CSI part 1.
    pub csi1: UciBits,
    /// CSI part 2, which needs part 1.
    pub csi2: UciBits,
    /// The index in TS 38.213 Table 9.3-1, 0 to 15. It also sizes the reservation for up to two bits.
    pub beta_offset_harq_ack: u8,
    /// The index in the same table for CG-UCI without HARQ-ACK.
    pub beta_offset_cg_uci: u8,
    /// The index in Table 9.3-2, 0 to 18.
    pub beta_offset_csi1: u8,
    /// The index in Table 9.3-2, 0 to 18.
    pub beta_offset_csi2: u8,
    /// Alpha.
    pub alpha: UciScaling,
}

/// No UCI, and the default offsets of TS 38.331.
impl Default for PuschUci {
    fn default() -> Self {
        Self {
            harq_ack: UciBits::EMPTY,
            cg_uci: UciBits::EMPTY,
            csi1: UciBits::EMPTY,
            csi2: UciBits::EMPTY,
            beta_offset_harq_ack: 11,
            beta_offset_cg_uci: 11,
            beta_offset_csi1: 13,
            beta_offset_csi2: 13,
            alpha: UciScaling::F1,
        }
    }
}

/// The DM-RS of a PUSCH.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PuschDmrs {
    /// The configuration type.
    pub config_type: DmrsType,
    /// What places it in time, with the PUSCH's mapping type.
    pub positions: DmrsPositions,
    /// Its symbols, for a host that has looked them up. Of `positions` only `double_symbol` is then read.
    pub symbols: Option<SymbolMask>,
    /// CDM groups without data: 1 or 2, or up to 3 for type 2.
    pub cdm_groups_without_data: u8,
    /// The port of each layer. Entries past the last layer are not read.
    pub ports: [u8; 4],
    /// N_ID; with transform precoding, n_ID^RS.
    pub n_id: u16,
    /// n_SCID.
    pub n_scid: bool,
    /// Group or sequence hopping, with transform precoding.
    pub hopping: SequenceHopping,
    /// With transform precoding, the sequence of every DM-RS symbol, in place of what `n_id` and `hopping` give.
    pub base_sequence: Option<BaseSequence>,
}

/// Type 1 on symbols 2, 7 and 11, without data.
impl Default for PuschDmrs {
    fn default() -> Self {
        Self {
            config_type: DmrsType::Type1,
            positions: DmrsPositions {
                mapping: MappingType::A,
                type_a_position: 2,
                additional: 2,
                double_symbol: false,
            },
            symbols: None,
            cdm_groups_without_data: 2,
            ports: [0, 1, 2, 3],
            n_id: 0,
            n_scid: false,
            hopping: SequenceHopping::Neither,
            base_sequence: None,
        }
    }
}

impl PuschDmrs {
    /// The subcarriers of a PRB that hold no data in a DM-RS symbol.
    #[inline]
    pub(crate) fn subcarriers_without_data(&self) -> u32 {
        u32::from(self.cdm_groups_without_data) * self.config_type.subcarriers_per_group()
    }
}

/// The PT-RS of a PUSCH. Each waveform reads its own fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ptrs {
    /// L_PT-RS: 1, 2 or, without transform precoding, 4.
    pub time_density: u8,
    /// K_PT-RS: 2 or 4. CP-OFDM only.
    pub frequency_density: u8,
    /// `resourceElementOffset`, 0 to 3. CP-OFDM only.
    pub re_offset: u8,
    /// The DM-RS ports that have a PT-RS port; with neither, the first layer's. CP-OFDM only.
    pub dmrs_ports: [Option<u8>; 2],
    /// Beta squared, 1 to 4, for the 0 to 6 dB of TS 38.214 Table 6.2.3.1-3. CP-OFDM only.
    pub power_ratio: u8,
    /// N_group^PT-RS: 2, 4 or 8. Transform precoding only.
    pub groups: u8,
    /// N_samp^group: 2 or 4. Transform precoding only.
    pub samples: u8,
}

impl Default for Ptrs {
    fn default() -> Self {
        Self {
            time_density: 1,
            frequency_density: 2,
            re_offset: 0,
            dmrs_ports: [None; 2],
            power_ratio: 1,
            groups: 2,
            samples: 2,
        }
    }
}
