//! Configured grants of Type 1 and Type 2 (TS 38.214 6.1.2.3, TS 38.213 10.2).

use nrul_core::bits::low_mask;
use nrul_core::{CellIndex, PrbRange, Slot};

use super::allocation::{BlockAllocation, FrequencyAllocation};
use super::grant::UlGrant;
use super::resolve::GrantResolver;
use crate::activation::validated_configuration;
use crate::codec::DciCodec;
use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::format::DciFormat;
use crate::layout::DciLayout;
use crate::pusch_settings::{GrantSource, PuschSettings};
use crate::rnti::RntiKind;

/// Which configured grant a DCI with the CS-RNTI speaks of, and how.
pub(super) fn source(settings: &PuschSettings, dci: &Dci) -> Result<GrantSource, DciError> {
    let grants = &settings.bwp.configured_grants;
    if !dci.flag(Field::Ndi) {
        let indices = grants.iter().filter(|grant| grant.type1.is_none()).map(|grant| grant.index);
        return validated_configuration(dci, Field::Rv, indices).map(GrantSource::Configured);
    }
    let harq = dci.or_zero(Field::Harq) as u8;
    let owner = grants.iter().find(|grant| harq.wrapping_sub(grant.harq_offset) < grant.harq_processes);
    let owner = owner.ok_or(dci.invalid(Field::Harq, "is no process of a configured grant"))?;
    Ok(GrantSource::ConfiguredRetransmission(owner.index))
}

/// Tables 10.2-2 and 10.2-4.
pub(super) fn is_release(resolver: &GrantResolver, layout: &DciLayout) -> bool {
    if resolver.dci.or_zero(Field::Mcs) != 31 {
        return false;
    }
    let fdra = resolver.dci.or_zero(Field::Fdra);
    match resolver.frequency {
        FrequencyAllocation::Interlaces(interlaces) => interlaces.is_release(fdra),
        // The field may be padded to the width that the C-RNTI gives it, or truncated.
        FrequencyAllocation::Blocks(blocks) => {
            blocks.scheme.is_all_ones(fdra) || u64::from(fdra) == low_mask(layout.width(Field::Fdra).into())
        }
    }
}

impl DciCodec {
    /// The Type 1 configured grant with this index on a cell's BWP, in slot `timeDomainOffset`.
    /// [`UlGrant::at_occasion`] moves it to each occasion.
    pub fn configured_grant(&self, cell: CellIndex, bwp: u8, index: u8) -> Result<UlGrant, DciError> {
        let missing = DciError::Unexpected("there is no such Type 1 configured grant");
        let mut serving = self.cell_on_active_bwps(cell).ok_or(missing)?;
        serving.ul_bwp = serving.cell.uplink.as_ref().and_then(|uplink| uplink.bwp(bwp));
        let settings_of = |format| serving.pusch_settings(format).ok_or(missing);
        let settings = settings_of(DciFormat::F0_1)?.of_source(GrantSource::Configured(index));
        let configured = settings.configured.ok_or(missing)?;
        let rrc = configured.type1.ok_or(missing)?;

        let table = match (rrc.repetition_type_b, settings.own.repetition_type_b) {
            (false, _) => DciFormat::F0_0,
            (true, true) => DciFormat::F0_1,
            (true, false) => DciFormat::F0_2,
        };
        let dci = Dci::new(DciFormat::F0_1)
            .with(Field::Fdra, rrc.frequency_allocation)
            .with(Field::Tdra, rrc.time_allocation.into())
            .with(Field::Hopping, (rrc.hopping_offset.is_some() && configured.hopping.is_some()).into())
            .with(Field::Mcs, rrc.mcs.into())
            .with(Field::Sri, rrc.sri.unwrap_or(0).into())
            .with(Field::Precoding, rrc.precoding_and_layers.into())
            .with(Field::AntennaPorts, rrc.antenna_port.into())
            .with(Field::DmrsInit, rrc.dmrs_sequence_init.into());
        let blocks = FrequencyAllocation::Blocks(BlockAllocation {
            scheme: settings.scheme(),
            region: PrbRange::new(0, settings.bwp.crbs.len),
            hopping: configured.hopping,
            hop_bits: 0,
            offsets: [rrc.hopping_offset; 4],
        });

        let resolver = GrantResolver {
            serving,
            settings,
            dci: &dci,
            rnti: RntiKind::Cs,
            common: false,
            slot: Slot(0),
            rows: serving.pusch_rows(&settings_of(table)?, false),
            type_b: rrc.repetition_type_b,
            frequency: settings.interlaces(None).map_or(blocks, FrequencyAllocation::Interlaces),
        };
        Ok(UlGrant { slot: Slot(rrc.time_offset.into()), ..resolver.resolve()? })
    }
}
