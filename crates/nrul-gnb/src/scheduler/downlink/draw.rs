//! The fields of one assignment: drawn for new data, or those of a block that is sent again.

use std::sync::Arc;

use nrul::pdsch::{FirstTransmission, PdschContext, SsbBeam};
use nrul_config::{Cell, PdschTimeAllocation};
use nrul_core::{CellIndex, Slot};
use nrul_dci::monitoring::Candidate;
use nrul_dci::{Dci, DciLayout, DlKind, Field};

use super::harq::{DownlinkHarq, HeldBlock, Payload};
use super::mac_pdu;
use crate::feedback::{AssignedPdsch, codewords};
use crate::scheduler::context::{SlotContext, cbgti};
use crate::scheduler::frequency::FrequencyField;
use crate::scheduler::load::Policy;
use crate::scheduler::pdcch::{MonitoringOccasion, is_downlink};
use crate::scheduler::pdsch::{self, PlacedPdsch};
use crate::scheduler::timeline;

/// Fields whose every meaningful codepoint is drawn for a PDSCH on the air.
const FREE_FIELDS: [Field; 6] =
    [Field::VrbToPrb, Field::PrbBundling, Field::RateMatching, Field::ZpCsiRs, Field::AntennaPorts, Field::DmrsInit];
/// Every table has a code rate for these.
const MCS_RANGE: std::ops::RangeInclusive<u32> = 0..=27;
/// The MCS of a block with signalling.
const SIGNALLING_MCS: u32 = 2;
/// The MCS and RV that disable one of two transport blocks (TS 38.214 5.1.3.2).
const DISABLED_BLOCK: (u32, u32) = (26, 1);
/// The draws for one assignment.
const DRAWS: usize = 64;

/// Where one assignment is sent, and where it points.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub cell: &'a Cell,
    pub occasion: MonitoringOccasion,
    pub candidate: Candidate,
    pub feedback_slot: Slot,
    /// The codepoint of its K1.
    pub harq_timing: u32,
}

/// An assignment that can be sent.
pub(super) struct DrawnAssignment {
    pub block: HeldBlock,
    /// None if its PDSCH is not on the air.
    pub placed: Option<PlacedPdsch>,
}

/// The DCI of a block again, with its next redundancy version and the groups that are missing.
pub(super) fn retransmission(context: &SlotContext, target: &Target, held: &HeldBlock) -> Option<DrawnAssignment> {
    if held.dci.format() != target.occasion.downlink_format() {
        return None;
    }
    let layout = context.setup.codec.layout(&target.occasion.origin, &held.dci).ok()?;
    let would_disable = held.dci.has(Field::Mcs2) && (held.dci.or_zero(Field::Mcs), held.next_rv()) == DISABLED_BLOCK;
    let rv = if would_disable { 0 } else { held.next_rv() };
    let mut dci = held.dci.with(Field::HarqTiming, target.harq_timing).with(Field::Rv, rv);
    if held.pdsch.blocks == 2 {
        dci.set(Field::Rv2, rv);
    } else {
        dci.set(Field::Cbgti, cbgti(held.missing_groups(), layout.width(Field::Cbgti)));
    }

    let (dci, mut pdsch) = resolve(context, target, &dci)?;
    pdsch.groups = held.pdsch.groups;
    let mut placed = None;
    if let Some(Payload { first, .. }) = held.payload {
        placed = Some(place(context, target, &dci, Some(first)).filter(|placed| placed.pdu.tbs == first.tbs())?);
    }
    Some(DrawnAssignment { block: HeldBlock { dci, pdsch, ..held.clone() }, placed })
}

/// A block with the signalling of the backlog if it has any, and else with seeded data.
pub(super) fn new_data(context: &mut SlotContext, target: &Target, harq: &DownlinkHarq) -> Option<DrawnAssignment> {
    let setup = context.setup;
    let is_on_air = target.cell.index == CellIndex::ZERO && setup.pdsch_layers.is_some();
    let rows = usable_rows(context, target);
    let mut dci = new_data_dci(context, target, harq, is_on_air)?;
    let layout = setup.codec.layout(&target.occasion.origin, &dci).ok()?;
    let max_cbgs = target.cell.downlink.max_cbgs.filter(|_| !target.occasion.is_fallback);
    let signalling_len = context.backlog.signalling.len();
    let fixed_mcs = if signalling_len > 0 { Some(SIGNALLING_MCS) } else { setup.load.downlink_mcs.map(u32::from) };

    for _ in 0..DRAWS {
        dci.set(Field::Tdra, *context.rng.choice(&rows)?);
        dci.set(Field::Mcs, fixed_mcs.unwrap_or_else(|| context.rng.u32(MCS_RANGE)));
        context.draw_fields(&mut dci, layout, &[Field::Fdra]);
        if is_on_air {
            context.draw_fields(&mut dci, layout, &FREE_FIELDS);
        }
        if context.shares.is_some() && !target.occasion.is_fallback {
            dci = on_share(context, target, layout, &rows, dci)?;
        }
        let Some((dci, mut pdsch)) = resolve(context, target, &dci) else { continue };

        if !is_on_air {
            pdsch.groups = max_cbgs.map(|most| context.rng.u8(1..=most));
            return Some(DrawnAssignment { block: HeldBlock::new(dci, pdsch, None), placed: None });
        }
        if let Some(placed) = place(context, target, &dci, None).filter(|it| it.pdu.tbs.bytes() >= signalling_len) {
            pdsch.groups = max_cbgs.map(|most| placed.code_blocks.min(most.into()) as u8);
            let bytes = Arc::from(match signalling_len {
                0 => mac_pdu::seeded(placed.pdu.tbs.bytes(), context.rng),
                _ => mac_pdu::padded(&context.backlog.signalling, placed.pdu.tbs.bytes()),
            });
            let block = HeldBlock::new(dci, pdsch, Some(Payload { bytes, first: placed.first }));
            return Some(DrawnAssignment { block, placed: Some(placed) });
        }
    }
    None
}

/// `dci` on one of the slot's free parts. Unless all is to be drawn, it takes the longest row.
fn on_share(context: &mut SlotContext, target: &Target, layout: &DciLayout, rows: &[u32], dci: Dci) -> Option<Dci> {
    let codec = &context.setup.codec;
    let origin = &target.occasion.origin;
    let part = *context.rng.choice(&context.shares?.downlink)?;
    let pdsch = |dci: Dci| codec.pdsch(origin, &codec.complete(origin, &dci).ok()?).ok()?;

    let field = FrequencyField {
        width: layout.width(Field::Fdra),
        bwp_size: target.cell.dl_bwp().crbs.len,
        has_groups: true,
        assigned: |field| {
            let plain = target.occasion.blank_assignment(target.cell).with(Field::Tdra, rows[0]);
            Some(
                pdsch(
                    plain
                        .with(Field::Fdra, field)
                        .with(Field::Mcs2, DISABLED_BLOCK.0)
                        .with(Field::Rv2, DISABLED_BLOCK.1),
                )?
                .vrbs,
            )
        },
    };
    let fdra = field.most_of(part)?;
    let row = match context.setup.load.policy {
        Policy::Random => dci.or_zero(Field::Tdra),
        Policy::Adaptive => *rows.iter().max_by_key(|&&row| table(context, target)[row as usize].symbols.len)?,
    };
    Some(dci.with(Field::Tdra, row).with(Field::Fdra, fdra).with(Field::VrbToPrb, 0))
}

/// The HARQ fields for new data. Two transport blocks need five layers, so a PDSCH on the air has one.
fn new_data_dci(context: &mut SlotContext, target: &Target, harq: &DownlinkHarq, is_on_air: bool) -> Option<Dci> {
    let (process, last_ndi) = harq.for_new_data(context.rng)?;
    let may_have_two_blocks = !is_on_air && !target.occasion.is_fallback && codewords(target.cell) == 2;
    let two_blocks = may_have_two_blocks && context.rng.bool();

    let mut dci = target.occasion.blank_assignment(target.cell);
    let layout = context.setup.codec.layout(&target.occasion.origin, &dci).ok()?;
    dci.set(Field::Harq, process.get().into());
    dci.set(Field::HarqTiming, target.harq_timing);
    dci.set(Field::Ndi, (!last_ndi[0]).into());
    dci.set(Field::Ndi2, (last_ndi[1] != two_blocks).into());
    dci.set(Field::Cbgti, cbgti(u8::MAX, layout.width(Field::Cbgti)));
    dci.set(Field::Cbgfi, 1);
    let (mcs2, rv2) = if two_blocks { (9, 0) } else { DISABLED_BLOCK };
    dci.set(Field::Mcs2, mcs2);
    dci.set(Field::Rv2, rv2);
    Some(dci)
}

fn table<'a>(context: &SlotContext<'a>, target: &Target) -> &'a [PdschTimeAllocation] {
    let Target { cell, occasion, .. } = *target;
    context.setup.codec.pdsch_rows(
        cell.index,
        cell.dl_bwp().id,
        occasion.downlink_format(),
        occasion.uses_common_tables,
    )
}

/// The time domain rows that lie on downlink symbols of the DCI's slot, and leave the UE its time.
fn usable_rows(context: &SlotContext, target: &Target) -> Vec<u32> {
    let Target { cell, feedback_slot, .. } = *target;
    let bwp = cell.dl_bwp();
    let usable = (0..).zip(table(context, target)).filter(|(_, row)| {
        let is_in_time = timeline::allows_feedback(bwp.scs, context.slot, row.symbols, feedback_slot);
        row.k0 == 0 && is_downlink(cell, context.slot, row.symbols) && is_in_time
    });
    usable.map(|(index, _)| index).collect()
}

/// The whole DCI and its PDSCH, if its row can be used in this slot.
fn resolve(context: &SlotContext, target: &Target, dci: &Dci) -> Option<(Dci, AssignedPdsch)> {
    let codec = &context.setup.codec;
    let origin = &target.occasion.origin;
    let dci = codec.complete(origin, dci).ok()?;
    let assignment = codec.assignment(origin, &dci).ok()?;
    if assignment.kind != DlKind::Pdsch || !usable_rows(context, target).contains(&dci.or_zero(Field::Tdra)) {
        return None;
    }

    let mut pdsch =
        AssignedPdsch::new(dci.format(), context.slot, target.cell.index, assignment.symbols, target.feedback_slot);
    pdsch.pdcch_symbol = origin.symbol;
    pdsch.first_cce = target.candidate.cce;
    pdsch.coreset_cces = target.occasion.coreset_cces;
    pdsch.harq = assignment.harq;
    pdsch.blocks = assignment.ndi.iter().flatten().count() as u8;
    pdsch.ndi = [dci.flag(Field::Ndi), dci.flag(Field::Ndi2)];
    Some((dci, pdsch))
}

fn place(context: &SlotContext, target: &Target, dci: &Dci, first: Option<FirstTransmission>) -> Option<PlacedPdsch> {
    let setup = context.setup;
    let beam = SsbBeam { index: setup.pcell.ssb_indices().next().unwrap_or(0), half_frame: 0 };
    let known = PdschContext::new(setup.codec.config().rnti, beam, Some(target.candidate)).after(first);
    let origin = &target.occasion.origin;
    let placed = pdsch::place(&setup.codec, &setup.pcell.carrier, context.occupancy, (origin, dci), &known)?;
    (Some(placed.pdu.layers) <= setup.pdsch_layers).then_some(placed)
}
