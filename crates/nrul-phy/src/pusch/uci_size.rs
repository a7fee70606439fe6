//! How many resource elements each part of the UCI gets (TS 38.212 6.3.2.4), in exact arithmetic.

use nrul_core::BitCount;
use nrul_fec::uci;

use crate::PduError;
use crate::pdu::PuschPdu;

/// 8 x beta_offset of TS 38.213 Table 9.3-1.
const BETA_HARQ_ACK: [u16; 16] = [8, 16, 20, 25, 32, 40, 50, 64, 80, 101, 127, 160, 248, 400, 640, 1008];
/// 8 x beta_offset of Table 9.3-2.
const BETA_CSI: [u16; 19] = [9, 10, 11, 13, 14, 16, 18, 20, 23, 25, 28, 32, 40, 50, 64, 80, 101, 127, 160];

/// A part of the UCI that is coded by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum UciPart {
    /// HARQ-ACK, after any CG-UCI.
    HarqAck,
    /// CSI part 1.
    Csi1,
    /// CSI part 2.
    Csi2,
}

impl UciPart {
    /// The parts in the order in which they claim resource elements.
    pub const ALL: [Self; 3] = [Self::HarqAck, Self::Csi1, Self::Csi2];

    pub(super) const fn key(self) -> &'static str {
        match self {
            Self::HarqAck => "harq_ack",
            Self::Csi1 => "csi1",
            Self::Csi2 => "csi2",
        }
    }
}

/// The size of one part; zero if it is absent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UciSize {
    /// The payload, with the padding of 6.3.2.1.1.
    pub bits: BitCount,
    /// Q': its resource elements, each of layers x Q_m coded bits.
    pub elements: usize,
}

/// Sums of M_sc^UCI(l), and the size of the UL-SCH.
#[derive(Clone, Copy, Debug)]
pub(super) struct Room {
    /// Over all symbols.
    pub all: usize,
    /// From l_0, the first symbol after the first DM-RS.
    pub after_dmrs: usize,
    /// Over the nominal repetition, for repetition type B.
    pub nominal: Option<usize>,
    /// The sum of K_r, if there is UL-SCH.
    pub ul_sch_bits: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct UciSizes {
    pub parts: [UciSize; 3],
    /// The elements reserved for up to two HARQ-ACK bits.
    pub reserved: usize,
    /// Whether CSI part 2 is too long for the room that is left (TS 38.214 5.2.3).
    pub csi2_overflows: bool,
}

impl UciSizes {
    #[inline]
    pub(super) fn new(pdu: &PuschPdu, room: Room) -> Result<Self, PduError> {
        let uci = &pdu.uci;
        let beta_ack = beta("beta_offset_harq_ack", &BETA_HARQ_ACK, uci.beta_offset_harq_ack)?;
        let beta_cg = beta("beta_offset_cg_uci", &BETA_HARQ_ACK, uci.beta_offset_cg_uci)?;
        let beta_csi1 = beta("beta_offset_csi1", &BETA_CSI, uci.beta_offset_csi1)?;
        let beta_csi2 = beta("beta_offset_csi2", &BETA_CSI, uci.beta_offset_csi2)?;
        let bits @ [ack, csi1, csi2] = payload_bits(pdu)?;
        if bits == [0; 3] {
            return Ok(Self::default());
        }

        let (layers, qm) = (usize::from(pdu.layers), pdu.modulation.qm());
        let scaled = |elements: usize| (elements * uci.alpha.percent() as usize).div_ceil(100);
        // Elements for each payload bit at an offset of 1, then the limits of HARQ-ACK and of all UCI.
        let ((numerator, denominator), ack_limit, limit) = match (room.ul_sch_bits, room.nominal) {
            (Some(k), None) => ((room.all, k), scaled(room.after_dmrs), scaled(room.all)),
            (Some(k), Some(nominal)) => ((nominal, k), scaled(nominal).min(room.all), scaled(nominal).min(room.all)),
            (None, _) => ((2048, pdu.code_rate.x2048() as usize * qm), scaled(room.after_dmrs), room.all),
        };
        let wanted = |bits: usize, beta: u64| match (bits + uci::crc_bits(bits)) as u64 {
            0 => 0,
            bits => (bits * beta * numerator as u64).div_ceil(8 * denominator as u64) as usize,
        };

        let q_ack = wanted(ack, if uci.harq_ack.is_empty() && ack > 2 { beta_cg } else { beta_ack }).min(ack_limit);
        let (reserved, rate_matched) = if ack > 2 { (0, q_ack) } else { (wanted(2, beta_ack).min(ack_limit), 0) };
        // Without UL-SCH, the last part takes all that is left.
        let (rest1, alone) = (limit - rate_matched - reserved, room.ul_sch_bits.is_none());
        let q_csi1 = if alone && csi2 == 0 { rest1 } else { wanted(csi1, beta_csi1).min(rest1) };
        let rest2 = limit - rate_matched - q_csi1;
        let q_csi2 = if alone && csi2 > 0 { rest2 } else { wanted(csi2, beta_csi2).min(rest2) };

        let csi2_overflows = match room.ul_sch_bits {
            Some(_) => wanted(csi2, beta_csi2) > rest2,
            // Its code rate must be below R / beta_offset.
            None => {
                let scaled_bits = (csi2 + uci::crc_bits(csi2)) as u64 * beta_csi2 * 2048;
                csi2 > 0 && scaled_bits >= 8 * u64::from(pdu.code_rate.x2048()) * (rest2 * layers * qm) as u64
            }
        };

        let mut sizes = Self { reserved, csi2_overflows, ..Self::default() };
        for (part, elements) in UciPart::ALL.into_iter().zip([q_ack, q_csi1, q_csi2]) {
            let bits = bits[part as usize];
            if bits > 0 {
                uci::check(bits, elements * layers * qm).map_err(|error| PduError::new(part.key(), error.reason()))?;
            }
            sizes.parts[part as usize] = UciSize { bits: BitCount(bits as u32), elements };
        }
        Ok(sizes)
    }

    /// Whether the HARQ-ACK punctures reserved elements, rather than having its own.
    #[inline]
    pub(super) fn ack_punctures(&self) -> bool {
        self.parts[UciPart::HarqAck as usize].bits.0 <= 2
    }
}

#[inline]
fn beta(key: &'static str, table: &[u16], index: u8) -> Result<u64, PduError> {
    PduError::check_range(key, usize::from(index), 0..=table.len() - 1)?;
    Ok(table[usize::from(index)].into())
}

/// A of each part (6.3.2.1).
#[inline]
fn payload_bits(pdu: &PuschPdu) -> Result<[usize; 3], PduError> {
    let uci = &pdu.uci;
    let [ack, csi1, csi2] = [uci.cg_uci.len() + uci.harq_ack.len(), uci.csi1.len(), uci.csi2.len()];
    for (part, bits) in UciPart::ALL.into_iter().zip([ack, csi1, csi2]) {
        PduError::check(bits <= uci::MAX_BITS, part.key(), "has more than 1706 bits; send fewer")?;
    }
    PduError::check(!matches!(uci.cg_uci.len(), 1 | 2), "cg_uci", "needs 3 bits or more")?;
    PduError::check(csi2 == 0 || csi1 > 0, "csi2", "needs csi1")?;
    if pdu.ul_sch.is_some() {
        return Ok([ack, csi1, csi2]);
    }
    PduError::check(csi1 > 0, "csi1", "is needed when there is no ul_sch")?;
    PduError::check(uci.cg_uci.is_empty(), "cg_uci", "needs ul_sch")?;
    Ok([if csi2 == 0 { ack.max(2) } else { ack }, csi1, csi2])
}
