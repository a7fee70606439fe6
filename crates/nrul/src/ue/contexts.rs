//! What the slot loop asks of the UEs of its cell, be they one or many.

use std::ops::Range;

use nrul_config::SsbConfig;
use nrul_core::{CellIndex, Numerology, Slot, SymbolMask};
use nrul_phy::ReceivedGrid;

use crate::error::Error;
use crate::flow::Flow;
use crate::pdsch::{DecodingStage, ResultHorizon};
use crate::receive::{CellSync, ReceiveError, SlotHeader, SyncLoss};
use crate::record::{Recorder, Status};
use crate::timing::Timing;
use crate::transmit::{ModulationStage, SlotWriter};

/// All that follows the slot loop, on the same thread or on others.
pub(crate) trait Outlet: Recorder + ModulationStage {
    /// None unless PDSCHs are decoded.
    fn decoder(&mut self) -> Option<&mut dyn DecodingStage>;
}

/// Where the contexts' records and counts go.
pub(crate) struct CellSide<'a> {
    pub outlet: &'a mut dyn Outlet,
    pub status: &'a mut Status,
}

/// The order of calls: [`Self::handle_sync`] when the cell is found, and [`Self::restart`] with its first slot. Then,
/// for each downlink slot:
///
/// 1. [`Self::begin_slot`].
/// 2. [`Self::handle_control`], with the [`Self::control_symbols`] that are wanted after that.
/// 3. For each PCell uplink slot that is due: [`Self::decide`], and then [`Self::encode`] and [`Self::timing`] for the
///    slots of each cell that end with it.
/// 4. [`Self::handle_data`], with the [`Self::data_symbols`].
pub(crate) trait Contexts {
    /// The inner error says why the cell cannot be used.
    fn handle_sync(&mut self, sync: &CellSync) -> Result<Result<(), ReceiveError>, Error>;

    /// True to search for the cell again.
    fn cell_lost(&mut self, loss: SyncLoss) -> Flow<bool>;

    fn restart(&mut self, first_slot: Slot) -> Flow;

    /// The SS/PBCH bursts of the configuration in force.
    fn ssb(&self) -> Option<&SsbConfig>;

    /// Takes the results and the commands that are due by `horizon`.
    fn begin_slot(&mut self, header: &SlotHeader, horizon: ResultHorizon, cell: &mut CellSide<'_>) -> Flow;

    fn control_symbols(&self, slot: Slot, ssb_index: u8) -> SymbolMask;

    /// `due` are the PCell uplink slots that are decided next.
    fn handle_control(&mut self, grid: &ReceivedGrid, ssb_index: u8, due: Range<Slot>, cell: &mut CellSide<'_>)
    -> Flow;

    /// `is_first` of those that are due in this downlink slot.
    fn decide(&mut self, slot: Slot, is_first: bool, cell: &mut CellSide<'_>) -> Flow;

    fn encode(&mut self, writer: &mut SlotWriter<'_>, cell: &mut CellSide<'_>);

    /// The terms of the timing advance in a cell's uplink slot of spacing `scs`.
    fn timing(&self, cell: CellIndex, slot: Slot, scs: Numerology) -> Timing;

    /// Whether the run is to end with the slot just sent.
    fn has_stopped(&self) -> bool;

    fn data_symbols(&self, slot: Slot) -> SymbolMask;

    fn handle_data(&mut self, grid: &ReceivedGrid, ssb_index: u8, cell: &mut CellSide<'_>) -> Flow;

    /// Takes the results that are due by `horizon`, where no slot follows.
    fn conclude_pdschs(&mut self, horizon: ResultHorizon, cell: &mut CellSide<'_>) -> Flow;

    /// The counts are about to be recorded.
    fn update_counts(&mut self, _cell: &mut CellSide<'_>) -> Flow {
        Ok(())
    }
}
