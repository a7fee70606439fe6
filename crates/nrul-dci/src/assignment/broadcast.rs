//! The assignments of system information and of random access responses.

use nrul_config::PdschTimeAllocation;
use nrul_core::HarqId;

use super::resolved::{DlAssignment, DlKind};
use crate::assignment_rules::AssignmentRules;
use crate::context::DciContext;
use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::monitoring::type0;
use crate::origin::DciOrigin;
use crate::rnti::RntiKind;
use crate::scheduled_cell::ScheduledCell;
use crate::tables::default_tdra;

/// For the SI-RNTI and the RA-RNTI.
pub(super) fn resolve_broadcast(
    context: &DciContext,
    origin: &DciOrigin,
    dci: &Dci,
    rules: &AssignmentRules,
) -> Result<DlAssignment, DciError> {
    if !context.space.common {
        return Err(DciError::Unexpected("this RNTI is used only in a common search space"));
    }
    if !rules.assigns_blocks(dci.or_zero(Field::Fdra)) {
        return Err(dci.invalid(Field::Fdra, "assigns no blocks of the BWP"));
    }
    if dci.or_zero(Field::TbScaling) == 3 {
        return Err(dci.invalid(Field::TbScaling, "is reserved"));
    }
    let row = broadcast_row(&context.scheduled_cell(), origin.rnti, dci)
        .ok_or(dci.invalid(Field::Tdra, "is past the table"))?;
    Ok(DlAssignment {
        kind: DlKind::Broadcast,
        cell: rules.cell,
        bwp: rules.bwp,
        scs: rules.scs,
        slot: origin.slot + u64::from(row.k0),
        symbols: row.symbols,
        mapping: row.mapping,
        repetitions: 1,
        harq: HarqId::ZERO,
        ndi: [Some(false), None],
        k1: None,
    })
}

/// TS 38.214 Table 5.1.2.1.1-1.
fn broadcast_row(serving: &ScheduledCell, rnti: RntiKind, dci: &Dci) -> Option<PdschTimeAllocation> {
    let row = dci.or_zero(Field::Tdra) as usize;
    let common = &serving.dl_bwp.pdsch_common.time_allocations;
    if !common.is_empty() && !rnti.schedules_sib1(dci) {
        return common.get(row).copied();
    }
    match (rnti, type0::multiplexing_pattern(serving.cell)) {
        (RntiKind::Si, 2) => default_tdra::pdsch_b(row, serving.defaults.type_a_position),
        (RntiKind::Si, 3) => default_tdra::pdsch_c(row, serving.defaults.type_a_position),
        _ => serving.defaults.pdsch_rows.get(row).copied(),
    }
}
