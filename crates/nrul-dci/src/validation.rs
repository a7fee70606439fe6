//! Which RNTI may scramble which format, and validation of activation and release (TS 38.213 10.1 and 10.2).

use nrul_config::UeConfig;

use crate::{Dci, DciError, DciFormat, Field, RntiKind};

impl RntiKind {
    /// Whether `format` can have its CRC scrambled by it.
    #[inline]
    pub const fn scrambles(self, format: DciFormat) -> bool {
        match self {
            Self::G => matches!(format, DciFormat::F4_1),
            Self::Tc => format.is_fallback(),
            Self::Si | Self::Ra => matches!(format, DciFormat::F1_0),
            _ => !matches!(format, DciFormat::F4_1),
        }
    }

    /// Passes if the UE has this identifier and monitors `format` with it.
    #[inline]
    pub(crate) fn check(self, ue: &UeConfig, format: DciFormat) -> Result<(), DciError> {
        let configured = match self {
            Self::C | Self::Tc | Self::Si | Self::Ra => true,
            Self::Cs => ue.cs_rnti.is_some(),
            Self::McsC => ue.mcs_c_rnti.is_some(),
            Self::G => ue.multicast.is_some(),
        };
        match (configured, self.scrambles(format)) {
            (false, _) => Err(DciError::Unexpected("the UE has no such RNTI")),
            (_, false) => Err(DciError::Unexpected("this format is not sent with this RNTI")),
            _ => Ok(()),
        }
    }
}

impl Dci {
    /// The error for a field that has no meaning.
    #[inline]
    pub(crate) const fn invalid(&self, field: Field, reason: &'static str) -> DciError {
        DciError::Field { field, codepoint: self.or_zero(field), reason }
    }

    /// Which of the configurations `indices` it activates or releases, by Tables 10.2-1 to 10.2-4.
    pub(crate) fn validated_configuration(
        &self,
        rv: Field,
        mut indices: impl Iterator<Item = u8> + Clone,
    ) -> Result<u8, DciError> {
        if self.flag(rv) {
            return Err(self.invalid(rv, "is not 0, as activation and release need"));
        }
        let (single, harq) = (indices.clone().count() == 1, self.or_zero(Field::Harq));
        let found = indices.find(|&index| harq == if single { 0 } else { index.into() });
        found.ok_or(self.invalid(Field::Harq, "names no configuration to activate or release"))
    }
}
