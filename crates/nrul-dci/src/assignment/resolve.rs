//! From the fields of a downlink DCI to its assignment.

use nrul_config::{MappingType, PdschTimeAllocation};
use nrul_core::{CellIndex, HarqId, SymbolRange};

use super::broadcast::resolve_broadcast;
use super::resolved::{DlAssignment, DlKind};
use crate::activation::validated_configuration;
use crate::assignment_rules::AssignmentRules;
use crate::codec::DciCodec;
use crate::context::DciContext;
use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::format::DciFormat;
use crate::layout::downlink_fields;
use crate::origin::DciOrigin;
use crate::rnti::RntiKind;
use crate::scheduled_cell::ScheduledCell;

impl DciCodec {
    /// The meaning of a downlink DCI that [`Self::unpack`] or [`Self::complete`] gave.
    #[inline(always)]
    pub fn assignment(&self, origin: &DciOrigin, dci: &Dci) -> Result<DlAssignment, DciError> {
        let context = self.context(origin, dci.or_zero(Field::Carrier))?;
        let rules = context.tables.rules.get(*context.space, dci.format());
        let rules = rules.ok_or(DciError::Unexpected("this format assigns no PDSCH"))?;
        origin.rnti.check(self.config(), dci.format())?;
        match origin.rnti {
            RntiKind::C | RntiKind::McsC | RntiKind::G if !dci.has(Field::Bwp) => {
                resolve(&context, origin, dci, rules, dynamic_kind(origin.rnti, dci, rules))
            }
            RntiKind::Si | RntiKind::Ra => resolve_broadcast(&context, origin, dci, rules),
            RntiKind::Tc => resolve_contention(&context, origin, dci),
            _ => resolve_on_indicated_bwp(&context, origin, dci, rules),
        }
    }

    /// The PDSCH time domain allocations that `format` chooses among on a BWP. `coreset_zero` asks for those of a
    /// common search space in CORESET 0, which are the common or default ones.
    pub fn pdsch_rows(
        &self,
        cell: CellIndex,
        bwp: u8,
        format: DciFormat,
        coreset_zero: bool,
    ) -> &[PdschTimeAllocation] {
        let Some(active) = self.cell_on_active_bwps(cell) else { return &[] };
        let Some(dl_bwp) = active.cell.downlink.bwp(bwp) else { return &[] };
        ScheduledCell { dl_bwp, ..active }.pdsch_rows(format, coreset_zero)
    }
}

/// With the TC-RNTI only the common time domain allocations apply (TS 38.214 Table 5.1.2.1.1-1).
fn resolve_contention(context: &DciContext, origin: &DciOrigin, dci: &Dci) -> Result<DlAssignment, DciError> {
    let rules = AssignmentRules::new(
        &context.scheduled_cell(),
        &context.tables.layouts,
        DciFormat::F1_0,
        context.space.common,
        true,
    );
    resolve(context, origin, dci, &rules, DlKind::Pdsch)
}

/// For a DCI that may switch the BWP or concern SPS, which the tables of the active BWP do not cover.
fn resolve_on_indicated_bwp(
    context: &DciContext,
    origin: &DciOrigin,
    dci: &Dci,
    active: &AssignmentRules,
) -> Result<DlAssignment, DciError> {
    let format = dci.format();
    let mut serving = context.scheduled_cell();
    if let Some(codepoint) = dci.get(Field::Bwp) {
        let indicated = serving.cell.downlink.bwps.get(serving.downlink_bwp_indicator().position(codepoint));
        serving.switch_downlink(indicated.ok_or(dci.invalid(Field::Bwp, "names no BWP"))?);
    }

    let (dci, rules) = match serving.dl_bwp.id == active.bwp {
        true => (dci, active),
        false => (
            &downlink_fields(&serving, format, 3).reinterpret(dci),
            &AssignmentRules::new(
                &serving,
                &context.tables.layouts,
                format,
                context.space.common,
                context.space.in_coreset_zero(),
            ),
        ),
    };
    let ndi = enabled_blocks(rules, dci);
    if origin.rnti != RntiKind::Cs || ndi.contains(&Some(true)) {
        return resolve(context, origin, dci, rules, dynamic_kind(origin.rnti, dci, rules));
    }

    let rv = if ndi[0].is_some() { Field::Rv } else { Field::Rv2 };
    let sps = &serving.dl_bwp.sps;
    let index = validated_configuration(dci, rv, sps.iter().map(|sps| sps.index))?;
    let release = dci.or_zero(Field::Mcs) == 31 && rules.scheme.is_release(dci.or_zero(Field::Fdra));
    let kind = if release { DlKind::SpsRelease(index) } else { DlKind::SpsActivation(index) };
    let mut assignment = resolve(context, origin, dci, rules, kind)?;

    // An SPS configuration's own aggregation factor comes first (TS 38.214 5.1.2.1).
    let own = sps.iter().find(|sps| sps.index == index).and_then(|sps| sps.aggregation_factor);
    if let Some(factor) = own.filter(|_| !release && format != DciFormat::F1_0) {
        assignment.repetitions = factor.max(1);
    }
    Ok(assignment)
}

#[inline(always)]
fn resolve(
    context: &DciContext,
    origin: &DciOrigin,
    dci: &Dci,
    rules: &AssignmentRules,
    kind: DlKind,
) -> Result<DlAssignment, DciError> {
    let k1 = rules.k1.get(dci.or_zero(Field::HarqTiming) as usize);
    let k1 = u8::try_from(*k1.ok_or(dci.invalid(Field::HarqTiming, "is past the K1 set"))?).ok();
    let mut assignment = DlAssignment {
        kind,
        cell: rules.cell,
        bwp: rules.bwp,
        scs: context.space.scs,
        slot: origin.slot,
        symbols: SymbolRange::default(),
        mapping: MappingType::A,
        repetitions: 1,
        harq: HarqId::ZERO,
        ndi: [None; 2],
        k1,
    };
    match kind {
        DlKind::Pdsch => {
            let process = Some(dci.or_zero(Field::Harq) as u8).filter(|&id| id < rules.harq_processes);
            assignment.harq = process.and_then(HarqId::new).ok_or(dci.invalid(Field::Harq, "names no process"))?;
        }
        DlKind::SpsActivation(_) if k1.is_none() => {
            return Err(dci.invalid(Field::HarqTiming, "is inapplicable, which an SPS activation cannot be"));
        }
        DlKind::SpsActivation(_) => {}
        _ => return Ok(assignment),
    }

    if !rules.assigns_blocks(dci.or_zero(Field::Fdra)) {
        return Err(dci.invalid(Field::Fdra, "assigns no blocks of the BWP"));
    }
    let ndi = enabled_blocks(rules, dci);
    if ndi[0].is_none() && ndi[1].is_none() {
        return Err(dci.invalid(Field::Mcs2, "disables the second transport block, and the first is disabled too"));
    }

    let row = rules.rows.get(dci.or_zero(Field::Tdra) as usize).ok_or(dci.invalid(Field::Tdra, "is past the table"))?;
    Ok(DlAssignment {
        scs: rules.scs,
        slot: origin.slot.convert(context.space.scs, rules.scs) + u64::from(row.k0),
        symbols: row.symbols,
        mapping: row.mapping,
        repetitions: rules.repetitions,
        ndi,
        ..assignment
    })
}

/// With two codewords, I_MCS 26 and rv_id 1 disable a transport block (TS 38.214 5.1.3.2).
#[inline(always)]
fn enabled_blocks(rules: &AssignmentRules, dci: &Dci) -> [Option<bool>; 2] {
    if !rules.two_codewords || !dci.has(Field::Mcs2) {
        return [Some(dci.flag(Field::Ndi)), None];
    }
    let block = |mcs, ndi, rv| ((dci.or_zero(mcs), dci.or_zero(rv)) != (26, 1)).then_some(dci.flag(ndi));
    [block(Field::Mcs, Field::Ndi, Field::Rv), block(Field::Mcs2, Field::Ndi2, Field::Rv2)]
}

/// What a DCI asks for, unless it activates or releases SPS.
#[inline(always)]
fn dynamic_kind(rnti: RntiKind, dci: &Dci, rules: &AssignmentRules) -> DlKind {
    match rnti {
        RntiKind::C if dci.has(Field::Preamble) => DlKind::PdcchOrder,
        RntiKind::C | RntiKind::McsC
            if dci.flag(Field::OneShot) && rules.scheme.is_reserved(dci.or_zero(Field::Fdra)) =>
        {
            DlKind::OneShotRequest
        }
        _ => DlKind::Pdsch,
    }
}
