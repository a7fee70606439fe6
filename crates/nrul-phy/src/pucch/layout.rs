//! Where everything in a PUCCH lies: hops, DM-RS, spreading, and the coded bits of each UCI part.

use nrul_core::{BitCount, Cf32, Modulation, PrbSet, SUBCARRIERS_PER_PRB, SymbolRange};
use nrul_fec::uci;

use super::resource::Resource;
use crate::pdu::{self, PucchFormat, PucchPdu};
use crate::{Carrier, PduError};

/// The subcarriers of a PRB that hold data in format 2.
pub(super) const FORMAT2_DATA_PER_PRB: usize = 8;

/// The layout of a valid PUCCH. It depends on the sizes of the payloads, not on their bits, so a receiver can make it.
///
/// Symbols count from the start of the slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PucchLayout {
    format: PucchFormat,
    hops: [SymbolRange; 2],
    resource: Resource,
    dmrs: u16,
    modulation: Modulation,
    /// N_SF and the cover's index, for formats 2 to 4.
    spreading: (u8, u8),
    payload: [BitCount; 2],
    coded: [BitCount; 2],
    c_init: u32,
}

impl PucchLayout {
    /// Validates `pdu`.
    pub fn new(carrier: &Carrier, pdu: &PucchPdu) -> Result<Self, PduError> {
        use PucchFormat::{F0, F1, F2, F3, F4};
        let (format, symbols) = (pdu.format, pdu.symbols);
        pdu::check_symbols(symbols)?;
        PduError::check_range("symbols", symbols.len, if matches!(format, F0 | F2) { 1..=2 } else { 4..=14 })?;
        let hopping = pdu.second_hop_prb.is_some();
        PduError::check(!hopping || symbols.len > 1, "second_hop_prb", "needs 2 symbols or more")?;
        let first_len = if hopping { symbols.len / 2 } else { symbols.len };
        if format != F2 {
            PduError::check_range("hopping_id", pdu.hopping_id, 0..=1023)?;
        }
        let dmrs = match format {
            F0 => 0,
            F1 => 0x1555,
            F2 => 0b11,
            F3 | F4 => dmrs_of_long_formats(symbols.len, hopping, pdu.additional_dmrs),
        };
        let mut layout = Self {
            format,
            hops: [
                SymbolRange::new(symbols.start, first_len),
                SymbolRange::new(symbols.start + first_len, symbols.len - first_len),
            ],
            resource: Resource::new(carrier, pdu)?,
            dmrs: dmrs << symbols.start & symbols.mask(),
            modulation: if pdu.pi2_bpsk && matches!(format, F3 | F4) { Modulation::Pi2Bpsk } else { Modulation::Qpsk },
            spreading: (1, 0),
            payload: [BitCount(0); 2],
            coded: [BitCount(0); 2],
            c_init: (u32::from(pdu.rnti.0) << 15) + u32::from(pdu.n_id),
        };
        if matches!(format, F0 | F1) {
            layout.check_sequence_format(pdu)?;
        } else {
            PduError::check_range("n_id", pdu.n_id, 0..=1023)?;
            layout.spreading = spreading(pdu)?;
            layout.size_payload(pdu)?;
        }
        Ok(layout)
    }

    fn check_sequence_format(&self, pdu: &PucchPdu) -> Result<(), PduError> {
        PduError::check(
            pdu.harq_ack.len() <= 2,
            "harq_ack",
            "has more than the 2 bits of this format; use format 2, 3 or 4",
        )?;
        PduError::check(pdu.sr.len() <= 1, "sr", "has more than the 1 bit of this format")?;
        PduError::check_range("initial_cyclic_shift", pdu.initial_cyclic_shift, 0..=11)?;
        if self.format == PucchFormat::F1 {
            // The first hop's data symbols are the fewest (TS 38.211 Tables 6.3.2.4.1-1 and 6.4.1.3.1.1-1).
            PduError::check_range("occ_index", pdu.occ_index, 0..=self.hops[0].len / 2 - 1)?;
        }
        Ok(())
    }

    /// TS 38.212 Tables 6.3.1.4-1 and 6.3.1.4.1-1.
    fn size_payload(&mut self, pdu: &PucchPdu) -> Result<(), PduError> {
        PduError::check(pdu.sr.len() <= 4, "sr", "has more than 4 bits")?;
        let qm = self.modulation.qm();
        let total = self.data_symbols().count_ones() as usize * self.elements_per_symbol() * qm;
        let first = pdu.harq_ack.len() + pdu.sr.len() + pdu.csi1.len();
        let key = if pdu.csi1.len() > pdu.harq_ack.len() { "csi1" } else { "harq_ack" };
        let reason = "this format needs 3 to 1706 bits in harq_ack, sr and csi1 together";
        PduError::check((3..=uci::MAX_BITS).contains(&first), key, reason)?;
        let (mut second, mut first_coded) = (0, total);
        if self.format != PucchFormat::F2 && !pdu.csi2.is_empty() {
            PduError::check(!pdu.csi1.is_empty(), "csi2", "needs csi1")?;
            let rate = pdu.max_code_rate.filter(|rate| matches!(rate, 8 | 15 | 25 | 35 | 45 | 60 | 80));
            let reason = "must be 0.08, 0.15, 0.25, 0.35, 0.45, 0.6 or 0.8 when there is csi2";
            let rate = usize::from(rate.ok_or(PduError::new("max_code_rate", reason))?);
            first_coded = total.min((100 * (first + uci::crc_bits(first))).div_ceil(rate * qm) * qm);
            second = pdu.csi2.len().max(3);
        }
        uci::check(first, first_coded).map_err(|error| PduError::new(key, error.reason()))?;
        if second > 0 {
            uci::check(second, total - first_coded).map_err(|error| PduError::new("csi2", error.reason()))?;
        }
        self.payload = [first, second].map(|bits| BitCount(bits as u32));
        self.coded = [first_coded, total - first_coded].map(|bits| BitCount(bits as u32));
        Ok(())
    }

    /// The symbols and PRBs of its one or two hops.
    #[inline]
    pub fn hops(&self) -> impl Iterator<Item = (SymbolRange, &PrbSet)> + Clone {
        self.hops.into_iter().zip(&self.resource.prbs).filter(|(symbols, _)| symbols.len > 0)
    }

    /// The PRBs in each symbol.
    #[inline]
    pub const fn prb_count(&self) -> usize {
        self.resource.count as usize
    }

    /// Bit l is set if symbol l has DM-RS. In format 2 each has, on every third subcarrier from 1.
    #[inline]
    pub const fn dmrs_symbols(&self) -> u16 {
        self.dmrs
    }

    /// Bit l is set if symbol l carries UCI.
    #[inline]
    pub fn data_symbols(&self) -> u16 {
        let all = self.hops[0].mask() | self.hops[1].mask();
        if self.format == PucchFormat::F2 { all } else { all & !self.dmrs }
    }

    /// The modulation of formats 2 to 4. The parity of pi/2-BPSK counts modulation symbols from the PUCCH's first.
    #[inline]
    pub const fn modulation(&self) -> Modulation {
        self.modulation
    }

    /// N_SF of formats 2 to 4; 1 if they are not spread.
    #[inline]
    pub const fn spreading_factor(&self) -> usize {
        self.spreading.0 as usize
    }

    /// The modulation symbols in each data symbol of formats 2 to 4, before spreading.
    #[inline]
    pub fn elements_per_symbol(&self) -> usize {
        let per_prb = if self.format == PucchFormat::F2 { FORMAT2_DATA_PER_PRB } else { SUBCARRIERS_PER_PRB };
        (self.prb_count() * per_prb) >> self.spreading.0.ilog2()
    }

    /// w_n(`i`) of format 2 on `prb`, for the i-th copy of a modulation symbol (TS 38.211 6.3.2.5.2A).
    #[inline]
    pub fn format2_cover(&self, prb: u16, i: usize) -> f32 {
        let n = self.cover_index() + self.interlaced_number(prb);
        if (n & i & (self.spreading_factor() - 1)).count_ones() % 2 == 1 { -1.0 } else { 1.0 }
    }

    /// w_n(`block`) of formats 3 and 4, for the blocks of a symbol before its DFT (TS 38.211 6.3.2.6.3).
    #[inline]
    pub fn block_cover(&self, block: usize) -> Cf32 {
        [Cf32::ONE, -Cf32::I, -Cf32::ONE, Cf32::I][self.cover_index() * block * (4 / self.spreading_factor()) % 4]
    }

    /// The payload bits of formats 2 to 4: HARQ-ACK, SR and CSI part 1 together, then CSI part 2 with its padding.
    #[inline]
    pub const fn payload_bits(&self) -> [BitCount; 2] {
        self.payload
    }

    /// E_UCI of those two parts.
    #[inline]
    pub const fn coded_bits(&self) -> [BitCount; 2] {
        self.coded
    }

    /// How many of each symbol's modulation symbols, from its first, belong to part 1 (TS 38.212 6.3.1.6).
    ///
    /// Part 1 fills the symbols next to a DM-RS, then those two away, then the rest: the sets of Table 6.3.1.6-1.
    pub fn part1_elements(&self) -> [u8; 14] {
        let (mut counts, mut left) = ([0; 14], self.coded[0].get() / self.modulation.qm());
        let (mut near, mut unfilled) = (self.dmrs, self.data_symbols());
        while left > 0 && unfilled != 0 {
            near |= near << 1 | near >> 1;
            let set = near & unfilled;
            let size = set.count_ones() as usize;
            let taken = left.min(size * self.elements_per_symbol());
            for (rank, symbol) in (0..14).filter(|symbol| set >> symbol & 1 == 1).enumerate() {
                counts[symbol] = (taken / size + usize::from(rank < taken % size)) as u8;
            }
            left -= taken;
            unfilled &= !set;
        }
        counts
    }

    /// c_init of the scrambling of formats 2 to 4.
    #[inline]
    pub const fn c_init(&self) -> u32 {
        self.c_init
    }

    #[inline]
    pub(super) fn cover_index(&self) -> usize {
        self.spreading.1.into()
    }

    #[inline]
    pub(super) fn interlaced_number(&self, prb: u16) -> usize {
        self.resource.interlaced_number(prb)
    }
}

/// N_SF and n: format 4 is always spread, and formats 2 and 3 may be on a single interlace.
fn spreading(pdu: &PucchPdu) -> Result<(u8, u8), PduError> {
    let single_interlace = pdu.interlace.is_some_and(|interlace| interlace.second.is_none());
    match (pdu.format, pdu.occ_length) {
        (PucchFormat::F4, 2 | 4) => {}
        (PucchFormat::F4, other) => return Err(PduError::of("occ_length", other, "is not 2 or 4")),
        _ if !single_interlace => return Ok((1, 0)),
        (_, 1 | 2 | 4) => {}
        (_, other) => return Err(PduError::of("occ_length", other, "is not 1, 2 or 4")),
    }
    PduError::check_range("occ_index", pdu.occ_index, 0..=pdu.occ_length - 1)?;
    Ok((pdu.occ_length, pdu.occ_index))
}

/// TS 38.211 Table 6.4.1.3.3.2-1, as a mask from the PUCCH's first symbol.
fn dmrs_of_long_formats(len: u8, hopping: bool, additional: bool) -> u16 {
    let positions: &[u8] = match (len, additional) {
        (4, _) if hopping => &[0, 2],
        (4, _) => &[1],
        (5, _) => &[0, 3],
        (6 | 7, _) => &[1, 4],
        (8, _) => &[1, 5],
        (9, _) => &[1, 6],
        (10 | 11, false) => &[2, 7],
        (12, false) => &[2, 8],
        (13, false) => &[2, 9],
        (_, false) => &[3, 10],
        (10, true) => &[1, 3, 6, 8],
        (11, true) => &[1, 3, 6, 9],
        (12, true) => &[1, 4, 7, 10],
        (13, true) => &[1, 4, 7, 11],
        (_, true) => &[1, 5, 8, 12],
    };
    positions.iter().map(|position| 1 << position).sum()
}
