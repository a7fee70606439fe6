//! What an uplink DCI asks for.

use super::allocation::FrequencyAllocation;
use super::grant::{UlCommand, UlGrant};
use super::resolve::GrantResolver;
use super::{configured, random_access, semi_persistent_csi};
use crate::codec::DciCodec;
use crate::context::DciContext;
use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::format::DciFormat;
use crate::frequency::FdraScheme;
use crate::layout::uplink_fields;
use crate::origin::DciOrigin;
use crate::pusch_settings::{GrantSource, PuschSettings};
use crate::rnti::RntiKind;

const NO_UPLINK: DciError = DciError::Unexpected("the scheduled cell has no uplink");

impl DciCodec {
    /// The meaning of an uplink DCI that [`Self::unpack`] or [`Self::complete`] gave.
    pub fn grant(&self, origin: &DciOrigin, dci: &Dci) -> Result<UlCommand, DciError> {
        let format = dci.format();
        if !format.is_uplink() {
            return Err(DciError::Unexpected("this format grants no PUSCH"));
        }
        origin.rnti.check(self.config(), format)?;
        if let Some(bitmap) = dci.get(Field::DfiBitmap) {
            return Ok(UlCommand::Feedback((bitmap as u16).reverse_bits()));
        }

        let context = self.context(origin, dci.or_zero(Field::Carrier))?;
        let mut serving = context.scheduled_cell();
        let mut settings = serving.pusch_settings(format).ok_or(NO_UPLINK)?;
        let switched;
        let mut dci = dci;
        if let Some(codepoint) = dci.get(Field::Bwp) {
            let indicated = settings.uplink.bwps.get(serving.uplink_bwp_indicator().position(codepoint));
            if indicated.ok_or(dci.invalid(Field::Bwp, "names no BWP"))?.id != settings.bwp.id {
                serving.ul_bwp = indicated;
                settings = serving.pusch_settings(format).ok_or(NO_UPLINK)?;
                switched = uplink_fields(&serving, &settings, !dci.has(Field::UlSch)).reinterpret(dci);
                dci = &switched;
            }
        }

        let settings = match origin.rnti {
            RntiKind::Tc => settings.of_source(GrantSource::RandomAccess),
            RntiKind::Cs => settings.of_source(configured::source(&settings, dci)?),
            RntiKind::SpCsi => settings.of_source(semi_persistent_csi::source(&settings, dci)?),
            _ => settings,
        };
        let resolver = GrantResolver {
            serving,
            settings,
            dci,
            rnti: origin.rnti,
            common: context.space.common,
            slot: origin.slot.convert(context.space.scs, settings.bwp.scs),
            rows: serving.pusch_rows(&settings, context.space.in_coreset_zero()),
            type_b: format != DciFormat::F0_0 && settings.own.repetition_type_b,
            frequency: allocation(&context, &settings),
        };
        match settings.source {
            GrantSource::Configured(index) if configured::is_release(&resolver, context.layout(origin.rnti, dci)?) => {
                Ok(UlCommand::Release(index))
            }
            GrantSource::SemiPersistentCsi(report)
                if semi_persistent_csi::is_release(&resolver, context.layout(origin.rnti, dci)?) =>
            {
                Ok(UlCommand::CsiRelease(report))
            }
            GrantSource::Configured(_) | GrantSource::SemiPersistentCsi(_) => {
                resolver.resolve().map(UlCommand::Activation)
            }
            _ if resolver.reports_nothing() => Ok(UlCommand::NoPusch),
            _ => resolver.resolve().and_then(|grant| self.check_actual_repetitions(grant)).map(UlCommand::Grant),
        }
    }

    /// Double-symbol DM-RS must fit each actual repetition of type B (TS 38.214 6.2.2).
    #[inline]
    fn check_actual_repetitions(&self, grant: UlGrant) -> Result<UlGrant, DciError> {
        let doubtful = grant.is_type_b() && grant.dmrs.iter().flatten().any(|dmrs| dmrs.positions.double_symbol);
        if doubtful && self.puschs(&grant).any(|it| it.dmrs.positions.symbols(it.symbols, false).is_none()) {
            return Err(grant.dci.invalid(Field::AntennaPorts, "has more DM-RS than an actual repetition holds"));
        }
        Ok(grant)
    }
}

/// How the frequency domain assignment of a DCI is read.
fn allocation<'a>(context: &DciContext, settings: &PuschSettings<'a>) -> FrequencyAllocation<'a> {
    if settings.source == GrantSource::RandomAccess {
        return random_access::frequency(settings);
    }

    let fallback = settings.format == DciFormat::F0_0;
    // In a common search space the RB set is the one that holds the PDCCH (TS 38.214 6.1.2.2.3).
    let rb_set = (fallback && context.space.common).then(|| {
        let coreset = context.scheduled_cell().pdcch.coreset(context.space.coreset);
        let crb = coreset.map_or(0, |it| it.first_crb + 6 * it.groups.trailing_zeros() as u16);
        settings.bwp.rb_sets.iter().position(|set| (set.start..set.end()).contains(&crb)).unwrap_or(0)
    });
    match settings.interlaces(rb_set) {
        Some(interlaces) => FrequencyAllocation::Interlaces(interlaces),
        None if fallback => {
            let scheme = FdraScheme::fallback(settings.bwp.crbs, context.fallback().ul_prbs, !context.space.common);
            FrequencyAllocation::blocks(settings, scheme)
        }
        None => FrequencyAllocation::blocks(settings, settings.scheme()),
    }
}
