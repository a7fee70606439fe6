//! The kinds of RNTI, and the formats that each may scramble (TS 38.213 10.1).

use nrul_config::UeConfig;

use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::format::DciFormat;

/// Which of the UE's identifiers scrambles a DCI's CRC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RntiKind {
    /// The C-RNTI.
    #[default]
    C,
    /// The CS-RNTI, for SPS and configured grants.
    Cs,
    /// The MCS-C-RNTI, which selects the low spectral efficiency table.
    McsC,
    /// The TC-RNTI, during random access.
    Tc,
    /// The first G-RNTI, for multicast.
    G,
    /// The SI-RNTI, for system information.
    Si,
    /// The RA-RNTI, for a random access response.
    Ra,
    /// The SP-CSI-RNTI, for semi-persistent CSI on PUSCH.
    SpCsi,
    /// The SFI-RNTI, of format 2_0.
    Sfi,
    /// The TPC-PUSCH-RNTI, of format 2_2.
    TpcPusch,
    /// The TPC-PUCCH-RNTI, of format 2_2.
    TpcPucch,
    /// The TPC-SRS-RNTI, of format 2_3.
    TpcSrs,
}

impl RntiKind {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::C,
        Self::Cs,
        Self::McsC,
        Self::Tc,
        Self::G,
        Self::Si,
        Self::Ra,
        Self::SpCsi,
        Self::Sfi,
        Self::TpcPusch,
        Self::TpcPucch,
        Self::TpcSrs,
    ];

    /// Its name in events and traces.
    pub const fn name(self) -> &'static str {
        ["c", "cs", "mcs-c", "tc", "g", "si", "ra", "sp-csi", "sfi", "tpc-pusch", "tpc-pucch", "tpc-srs"][self as usize]
    }

    /// Whether it is the SI-RNTI or an RA-RNTI, whose PDSCHs are for any UE and are not acknowledged.
    #[inline]
    pub const fn is_broadcast(self) -> bool {
        matches!(self, Self::Si | Self::Ra)
    }

    /// Whether it is the C-, CS- or MCS-C-RNTI, to which the dedicated configuration applies.
    #[inline]
    pub const fn is_dedicated(self) -> bool {
        matches!(self, Self::C | Self::Cs | Self::McsC)
    }

    /// Whether a DCI with this kind of RNTI schedules SIB1, and so is one of the Type0-PDCCH search space.
    #[inline]
    pub const fn schedules_sib1(self, dci: &Dci) -> bool {
        matches!(self, Self::Si) && !dci.flag(Field::SiIndicator)
    }

    /// The kind of that name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.name() == name)
    }

    /// Whether `format` can have its CRC scrambled by it.
    #[inline]
    pub const fn scrambles(self, format: DciFormat) -> bool {
        match self {
            Self::G => matches!(format, DciFormat::F4_1),
            Self::Tc => format.is_fallback(),
            Self::Si | Self::Ra => matches!(format, DciFormat::F1_0),
            Self::SpCsi => matches!(format, DciFormat::F0_1 | DciFormat::F0_2),
            Self::Sfi => matches!(format, DciFormat::F2_0),
            Self::TpcPusch | Self::TpcPucch => matches!(format, DciFormat::F2_2),
            Self::TpcSrs => matches!(format, DciFormat::F2_3),
            Self::C | Self::Cs | Self::McsC => !matches!(format, DciFormat::F4_1) && !format.is_group_common(),
        }
    }

    /// The group-common format that it belongs to, if any.
    pub(crate) fn group_format(self) -> Option<DciFormat> {
        DciFormat::ALL.iter().copied().find(|&format| format.is_group_common() && self.scrambles(format))
    }

    /// Passes if the UE has this identifier and monitors `format` with it.
    #[inline(always)]
    pub(crate) fn check(self, ue: &UeConfig, format: DciFormat) -> Result<(), DciError> {
        let configured = match self {
            Self::C | Self::Tc | Self::Si | Self::Ra => true,
            Self::Cs => ue.cs_rnti.is_some(),
            Self::McsC => ue.mcs_c_rnti.is_some(),
            Self::G => ue.multicast.is_some(),
            Self::SpCsi => ue.sp_csi_rnti.is_some(),
            Self::Sfi => ue.cells.iter().any(|cell| cell.slot_format_indicator.is_some()),
            Self::TpcPusch => ue.tpc_rntis.pusch.is_some(),
            Self::TpcPucch => ue.tpc_rntis.pucch.is_some(),
            Self::TpcSrs => ue.tpc_rntis.srs.is_some(),
        };
        match (configured, self.scrambles(format)) {
            (false, _) => Err(DciError::Unexpected("the UE has no such RNTI")),
            (_, false) => Err(DciError::Unexpected("this format is not sent with this RNTI")),
            _ => Ok(()),
        }
    }
}
