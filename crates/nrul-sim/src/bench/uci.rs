//! The clause 9 core: codebooks of several sizes, a heavy slot, and an ordinary one.

use std::hint::black_box;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Slot, UciBits};
use nrul_dci::{Dci, DciFormat, Field};
use nrul_uci::{Ack, BlockAck, DetectedDci, Event, Planner, Rules, SlotPlan};

use super::workload::{Cause, Workload};

pub(super) fn workloads() -> Vec<Workload> {
    vec![
        Workload::new("codebook-type2-8", |_| eight_slots(1, Some(2))),
        Workload::new("codebook-type2-128", |_| eight_slots(16, Some(2))),
        Workload::new("scale-8dci", |_| eight_slots(1, None)),
        Workload::new("scale-32dci", |_| eight_slots(4, None)),
        Workload::new("scale-128dci", |_| eight_slots(16, None)),
        Workload::new("decide-ca", |_| aggregated_slot()).at_most(0.05, "floor-4096"),
        Workload::new("decide-1cell", |_| ordinary_slot()),
    ]
}

/// A DCI in the UE-specific search space, whose slot is set when it is sent.
fn event(cell: u8, format: DciFormat, fields: &[(Field, u32)]) -> Event {
    let dci =
        fields.iter().fold(Dci::new(format).with(Field::Mcs, 9), |dci, &(field, codepoint)| dci.with(field, codepoint));
    let mut detected = DetectedDci::new(Slot(0), 2, dci.with(Field::Fdra, 52 * 19));
    detected.cell = CellIndex::new(cell).unwrap_or_default();
    Event::Dci(detected)
}

fn send(planner: &mut Planner, event: &mut Event, slot: u64, ack: Ack) {
    if let Event::Dci(dci) = event {
        dci.slot = Slot(slot);
        dci.ack = ack;
    }
    planner.handle(event);
}

/// From 32 assignments on 8 cells, half of them CBG-based, and 4 grants, to the slot where they meet CSI and an SR.
fn aggregated_slot() -> Result<impl FnMut(u64), Cause> {
    let mut config = UeConfig::parse(&format!("band = 3\n{}", "[[scell]]\nband = 3\n".repeat(7)))?;
    for cell in &mut config.cells[4..] {
        cell.downlink.max_cbgs = Some(4);
    }
    let (mut planner, mut plan) = (Planner::new(&config, Rules::default())?, SlotPlan::default());
    planner.handle(&Event::Csi { slot: Slot(0), report: 0, part1: UciBits::zeros(11), part2: UciBits::EMPTY });
    // Each slot has four DCIs of each sub-codebook. K1 runs from 8 down to 5, and the first in the list is 4.
    let assignment = |index: u32| {
        let (slot, cell) = (index / 8, index % 8);
        let fields =
            [(Field::CounterDai, cell % 4), (Field::TotalDai, 3), (Field::HarqTiming, 4 - slot), (Field::Harq, slot)];
        event(cell as u8, DciFormat::F1_1, &fields)
    };
    let mut assignments: Vec<_> = (0..32).map(assignment).collect();
    let mut grants: Vec<_> =
        (0..4).map(|cell| event(cell, DciFormat::F0_1, &[(Field::Dai1, 3), (Field::Dai2, 3)])).collect();
    Ok(move |call: u64| {
        // The SR and the CSI report recur every 20 slots.
        let slot = 20 * (call + 1);
        for (index, assignment) in (0..).zip(&mut assignments) {
            let outcome = BlockAck::of_groups((call >> (index % 8)) as u8, if index % 8 < 4 { 1 } else { 4 });
            send(&mut planner, assignment, slot - 8 + index / 8, Ack([outcome.unwrap_or(BlockAck::NACK); 2]));
        }
        for grant in grants.iter_mut() {
            send(&mut planner, grant, slot - 4, Ack::ALL);
        }
        planner.handle(&Event::Sr { slot: Slot(slot), id: 1 });
        planner.decide(Slot(slot), &mut plan);
        let first = &black_box(&plan).decisions()[0];
        assert_eq!(
            (plan.decisions().len(), first.harq_ack.len(), first.csi1.len(), plan.diagnostics().len()),
            (4, 80, 11, 0)
        );
    })
}

/// From an assignment on each of `cells` in each of eight slots, to the PUCCH that answers them all.
///
/// The UE does not detect the assignment that is `missed`.
fn eight_slots(cells: u32, missed: Option<u32>) -> Result<impl FnMut(u64), Cause> {
    let config = UeConfig::parse(&format!("band = 3\n{}", "[[scell]]\nband = 3\n".repeat(cells as usize - 1)))?;
    let (mut planner, mut plan) = (Planner::new(&config, Rules::default())?, SlotPlan::default());
    // K1 runs from 11 down to 4.
    let assignment = |index: u32| {
        let (slot, cell) = (index / cells, index % cells);
        let dais = [(Field::CounterDai, index % 4), (Field::TotalDai, ((slot + 1) * cells - 1) % 4)];
        event(cell as u8, DciFormat::F1_1, &[dais, [(Field::HarqTiming, 7 - slot), (Field::Harq, slot)]].concat())
    };
    let detected = (0..8 * cells).filter(|&index| Some(index) != missed);
    let mut assignments: Vec<_> = detected.map(|index| (u64::from(index / cells), assignment(index))).collect();
    Ok(move |call: u64| {
        let first = 20 * call;
        for (offset, assignment) in &mut assignments {
            let slot = first + *offset;
            send(&mut planner, assignment, slot, Ack::whole(call >> (slot % 8) & 1 == 1));
        }
        planner.decide(Slot(first + 11), &mut plan);
        let bits = black_box(&plan).decisions()[0].harq_ack.len();
        assert_eq!((bits, plan.diagnostics().len()), (8 * cells as usize, 0));
    })
}

/// One FDD cell with an assignment and a grant in every slot.
fn ordinary_slot() -> Result<impl FnMut(u64), Cause> {
    let (mut planner, mut plan) = (Planner::new(&UeConfig::parse("band = 3")?, Rules::default())?, SlotPlan::default());
    let mut assignments: Vec<_> = (0..8).map(|harq| event(0, DciFormat::F1_1, &[(Field::Harq, harq)])).collect();
    let mut grants: Vec<_> = (0..8).map(|harq| event(0, DciFormat::F0_1, &[(Field::Harq, harq)])).collect();
    let mut slot = 0;
    Ok(move |call: u64| {
        send(&mut planner, &mut assignments[slot as usize % 8], slot, Ack::whole(call & 1 == 1));
        send(&mut planner, &mut grants[slot as usize % 8], slot, Ack::ALL);
        planner.decide(Slot(slot), &mut plan);
        assert!(slot < 4 || black_box(&plan).decisions()[0].harq_ack.len() == 1);
        slot += 1;
    })
}
