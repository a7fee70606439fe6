//! Validation of a DCI that activates or releases semi-persistent CSI on PUSCH (TS 38.214 5.2.1.5.2).

use nrul_config::ResourceAllocation;
use nrul_core::bits::low_mask;

use super::allocation::FrequencyAllocation;
use super::resolve::GrantResolver;
use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::layout::DciLayout;
use crate::pusch_settings::{GrantSource, PuschSettings};

/// Which report a DCI with the SP-CSI-RNTI speaks of. Here codepoint 0 of the CSI request is the first state.
pub(super) fn source(settings: &PuschSettings, dci: &Dci) -> Result<GrantSource, DciError> {
    if let Some(field) = [Field::Harq, Field::Rv].into_iter().find(|&field| dci.flag(field)) {
        return Err(dci.invalid(field, "is not 0, as activation and release need"));
    }
    let report = settings.cell.csi.semi_persistent_states.get(dci.or_zero(Field::CsiRequest) as usize);
    let report = report.ok_or(dci.invalid(Field::CsiRequest, "names no semi-persistent trigger state"))?;
    Ok(GrantSource::SemiPersistentCsi(*report))
}

/// Table 5.2.1.5.2-2.
pub(super) fn is_release(resolver: &GrantResolver, layout: &DciLayout) -> bool {
    let fdra = resolver.dci.or_zero(Field::Fdra);
    let is_all_ones = u64::from(fdra) == low_mask(layout.width(Field::Fdra).into());
    let assigns_nothing = match (&resolver.frequency, resolver.settings.own.resource_allocation) {
        (FrequencyAllocation::Interlaces(interlaces), _) => interlaces.is_release(fdra),
        (_, ResourceAllocation::Type0) => fdra == 0,
        (_, ResourceAllocation::Type1) => is_all_ones,
        (_, ResourceAllocation::DynamicSwitch) => fdra == 0 || is_all_ones,
    };
    assigns_nothing && resolver.dci.or_zero(Field::Mcs) == 31
}
