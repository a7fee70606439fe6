//! The master information block (TS 38.331 6.2.2) with the bits that the PBCH adds (TS 38.212 7.1.1).

use nrul_core::Numerology;

/// What a PBCH in frequency range 1 tells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mib {
    /// The whole system frame number, 0 to 1023.
    pub sfn: u16,
    /// Whether the block lies in the second half of its frame.
    pub second_half_frame: bool,
    /// `subCarrierSpacingCommon`: 15 or 30 kHz.
    pub common_scs: Numerology,
    /// k_SSB, 0 to 31. From 24 up the cell has no CORESET 0.
    pub k_ssb: u8,
    /// `dmrs-TypeA-Position` is `pos3`.
    pub dmrs_type_a_pos3: bool,
    /// `controlResourceSetZero`.
    pub coreset_zero: u8,
    /// `searchSpaceZero`.
    pub search_space_zero: u8,
    /// `cellBarred` is `barred`.
    pub cell_barred: bool,
    /// `intraFreqReselection` is `allowed`.
    pub intra_freq_reselection: bool,
    /// The message's choice bit, the spare bit and the two reserved bits, at their places in the payload.
    unassigned: u32,
}

impl Mib {
    const UNASSIGNED: u32 = 1 << 31 | 1 << 8 | 0b11;

    /// `dmrs-TypeA-Position` as a symbol number.
    pub const fn dmrs_type_a_position(&self) -> u8 {
        2 + self.dmrs_type_a_pos3 as u8
    }

    /// Whether it gives a CORESET 0 (TS 38.213 4.1).
    pub const fn has_coreset_zero(&self) -> bool {
        self.k_ssb < 24
    }

    /// The MIB of the half frame with this number, counted from SFN 0.
    #[must_use]
    pub const fn in_half_frame(self, half_frame: u64) -> Self {
        Self { sfn: (half_frame / 2 % 1024) as u16, second_half_frame: half_frame % 2 == 1, ..self }
    }

    /// The 32 payload bits before interleaving, the first in the highest place.
    pub(super) fn to_payload(self) -> u32 {
        let field = |value: u32, width: u32, end: u32| (value & ((1 << width) - 1)) << (32 - end);
        self.unassigned
            | field(u32::from(self.sfn) >> 4, 6, 7)
            | field((self.common_scs == Numerology::Khz30).into(), 1, 8)
            | field(self.k_ssb.into(), 4, 12)
            | field(self.dmrs_type_a_pos3.into(), 1, 13)
            | field(self.coreset_zero.into(), 4, 17)
            | field(self.search_space_zero.into(), 4, 21)
            | field((!self.cell_barred).into(), 1, 22)
            | field((!self.intra_freq_reselection).into(), 1, 23)
            | field(self.sfn.into(), 4, 28)
            | field(self.second_half_frame.into(), 1, 29)
            | field(u32::from(self.k_ssb) >> 4, 1, 30)
    }

    /// The inverse of [`Self::to_payload`].
    pub(super) fn from_payload(payload: u32) -> Self {
        let field = |width: u32, end: u32| (payload >> (32 - end) & ((1 << width) - 1)) as u8;
        Self {
            sfn: u16::from(field(6, 7)) << 4 | u16::from(field(4, 28)),
            second_half_frame: field(1, 29) == 1,
            common_scs: if field(1, 8) == 1 { Numerology::Khz30 } else { Numerology::Khz15 },
            k_ssb: field(1, 30) << 4 | field(4, 12),
            dmrs_type_a_pos3: field(1, 13) == 1,
            coreset_zero: field(4, 17),
            search_space_zero: field(4, 21),
            cell_barred: field(1, 22) == 0,
            intra_freq_reselection: field(1, 23) == 0,
            unassigned: payload & Self::UNASSIGNED,
        }
    }
}
