//! How much a planner makes room for. What does not fit gives a `capacity-exceeded` diagnostic.

use nrul_core::CellIndex;

/// The lengths of the lists that a planner makes at the start, so that it allocates nothing later.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Capacities {
    /// The cell indices, from 0.
    pub cells: usize,
    /// The PUCCH slots that DCIs point at, and the DCIs and SPS PDSCHs that point at one.
    pub feedback_slots: usize,
    pub feedback_in_a_slot: usize,
    /// The DCIs of one PDSCH group.
    pub group: usize,
    /// The PDSCHs that one codebook reports.
    pub reported: usize,
    /// The PUSCHs that are still to start.
    pub puschs: usize,
    /// The transmissions of one slot; those that wait for a later one; and PUSCHs that have UCI before they start.
    pub decisions: usize,
    pub held: usize,
    pub early: usize,
    /// The PUCCHs that have repetitions to come.
    pub repetitions: usize,
    /// The SRs, and the LBT failures, of slots to come.
    pub events: usize,
    pub csi_events: usize,
    pub sps: usize,
    pub diagnostics: usize,
}

impl Capacities {
    /// For any aggregation of cells, and events that run some subframes ahead.
    pub const ANY_CELLS: Self = Self {
        cells: CellIndex::COUNT,
        feedback_slots: 64,
        feedback_in_a_slot: 256,
        group: 512,
        reported: 2048,
        puschs: 512,
        decisions: 128,
        held: 128,
        early: 32,
        repetitions: 16,
        events: 256,
        csi_events: 192,
        sps: 256,
        diagnostics: 256,
    };

    /// For one cell of 16 HARQ processes each way, and events that come in their slot.
    pub const ONE_CELL: Self = Self {
        cells: 1,
        feedback_slots: 16,
        feedback_in_a_slot: 16,
        group: 16,
        reported: 32,
        puschs: 32,
        decisions: 4,
        held: 0,
        early: 1,
        repetitions: 1,
        events: 8,
        csi_events: 4,
        sps: 8,
        diagnostics: 16,
    };
}
