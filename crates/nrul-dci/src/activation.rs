//! Validation of a DCI that activates or releases SPS or a configured grant (TS 38.213 10.2).

use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;

/// Which of the configurations `indices` a DCI activates or releases, by Tables 10.2-1 to 10.2-4.
///
/// `rv` is the redundancy version of its enabled transport block.
pub(crate) fn validated_configuration(
    dci: &Dci,
    rv: Field,
    mut indices: impl Iterator<Item = u8> + Clone,
) -> Result<u8, DciError> {
    if dci.flag(rv) {
        return Err(dci.invalid(rv, "is not 0, as activation and release need"));
    }
    // The HARQ process number names one of several configurations, and is 0 for the only one.
    let is_only = indices.clone().count() == 1;
    let found = indices.find(|&index| dci.or_zero(Field::Harq) == if is_only { 0 } else { index.into() });
    found.ok_or(dci.invalid(Field::Harq, "names no configuration to activate or release"))
}
