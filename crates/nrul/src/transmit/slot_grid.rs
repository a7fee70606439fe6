//! What passes from a cell's transmitter to its modulator.

use std::sync::Arc;

use nrul_core::{SampleTime, Slot};
use nrul_phy::Grid;
use nrul_phy::pdu::PrachPdu;

use crate::flow::Flow;

/// A cell's place among those that have an uplink, each of which has a stream of samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StreamIndex(pub usize);

impl StreamIndex {
    pub const PCELL: Self = Self(0);
}

/// A preamble of one of many UEs. It goes without N_TA, and so begins after its place in the others' slot.
#[derive(Clone, Copy)]
pub(crate) struct LatePreamble {
    pub pdu: PrachPdu,
    pub late_samples: usize,
}

/// One slot of one cell. These are made at start-up and travel in a circle.
pub(crate) struct SlotGrid {
    pub stream: StreamIndex,
    pub slot: Slot,
    /// Shared only while other cores modulate some of its ports.
    pub grid: Arc<Grid>,
    pub preamble: Option<PrachPdu>,
    pub late_preambles: Vec<LatePreamble>,
    /// When the slot begins.
    pub start: SampleTime,
    /// The samples of its advance that are N_TA, which a preamble goes without (TS 38.211 4.3.1).
    pub n_ta: i64,
    pub offset_hz: f64,
    /// No later slot begins before this.
    pub idle_until: SampleTime,
}

/// The modulators, as the transmitters see them.
pub(crate) trait ModulationStage {
    /// A grid of a stream, to be filled and sent.
    fn take_grid(&mut self, stream: StreamIndex) -> Flow<Box<SlotGrid>>;

    fn send(&mut self, grid: Box<SlotGrid>) -> Flow;

    /// Nothing more will be sent on a stream before `time`.
    fn idle_until(&mut self, stream: StreamIndex, time: SampleTime) -> Flow;
}
