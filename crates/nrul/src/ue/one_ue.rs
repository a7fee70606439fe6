//! One context and its host, as the slot loop sees them.

use std::ops::Range;

use nrul_config::SsbConfig;
use nrul_core::{CellIndex, Numerology, Slot, SymbolMask};
use nrul_phy::ReceivedGrid;

use super::contexts::{CellSide, Contexts};
use crate::context::{Surroundings, UeContext};
use crate::error::Error;
use crate::flow::Flow;
use crate::host::Host;
use crate::pdsch::ResultHorizon;
use crate::receive::{CellSync, ReceiveError, SlotHeader, SyncLoss};
use crate::timing::Timing;
use crate::transmit::SlotWriter;

pub(crate) struct OneUe<'a> {
    pub context: &'a mut UeContext,
    pub host: &'a mut dyn Host,
}

impl OneUe<'_> {
    /// In place of deciding and encoding these PCell uplink slots.
    pub fn skip(&mut self, slots: Range<Slot>, cell: &mut CellSide<'_>) -> Flow {
        let around = &mut surroundings(self.host, cell);
        self.context.take_commands(slots.start, around)?;
        self.context.skip(slots, around);
        Ok(())
    }
}

impl Contexts for OneUe<'_> {
    fn handle_sync(&mut self, sync: &CellSync) -> Result<Result<(), ReceiveError>, Error> {
        self.context.handle_sync(sync)
    }

    fn cell_lost(&mut self, loss: SyncLoss) -> Flow<bool> {
        Ok(self.host.cell_lost(loss))
    }

    fn restart(&mut self, first_slot: Slot) -> Flow {
        self.context.restart(first_slot);
        Ok(())
    }

    fn ssb(&self) -> Option<&SsbConfig> {
        Some(&self.context.config()?.pcell().ssb)
    }

    fn begin_slot(&mut self, header: &SlotHeader, horizon: ResultHorizon, cell: &mut CellSide<'_>) -> Flow {
        self.context.announce_slot(header, horizon, &mut surroundings(self.host, cell));
        self.conclude_pdschs(horizon, cell)?;
        Ok(self.context.begin_slot(header, horizon, &mut surroundings(self.host, cell))?)
    }

    fn control_symbols(&self, slot: Slot, ssb_index: u8) -> SymbolMask {
        self.context.control_symbols(slot, ssb_index)
    }

    fn handle_control(
        &mut self,
        grid: &ReceivedGrid,
        ssb_index: u8,
        due: Range<Slot>,
        cell: &mut CellSide<'_>,
    ) -> Flow {
        self.context.handle_control(grid, ssb_index, due.start, &mut surroundings(self.host, cell));
        Ok(())
    }

    fn decide(&mut self, slot: Slot, is_first: bool, cell: &mut CellSide<'_>) -> Flow {
        Ok(self.context.decide(slot, is_first, &mut surroundings(self.host, cell))?)
    }

    fn encode(&mut self, writer: &mut SlotWriter<'_>, cell: &mut CellSide<'_>) {
        self.context.encode(writer, &mut surroundings(self.host, cell));
    }

    fn timing(&self, cell: CellIndex, slot: Slot, scs: Numerology) -> Timing {
        self.context.timing(cell, slot, scs)
    }

    fn has_stopped(&self) -> bool {
        self.context.has_stopped()
    }

    fn data_symbols(&self, slot: Slot) -> SymbolMask {
        self.context.data_symbols(slot)
    }

    fn handle_data(&mut self, grid: &ReceivedGrid, ssb_index: u8, cell: &mut CellSide<'_>) -> Flow {
        self.context.handle_data(grid, ssb_index, cell.outlet.decoder())
    }

    fn conclude_pdschs(&mut self, horizon: ResultHorizon, cell: &mut CellSide<'_>) -> Flow {
        while let Some(finished) = self.context.next_finished_pdsch(horizon, cell.outlet.decoder())? {
            self.context.conclude_pdsch(finished, &mut surroundings(self.host, cell));
        }
        Ok(())
    }
}

fn surroundings<'a>(host: &'a mut dyn Host, cell: &'a mut CellSide<'_>) -> Surroundings<'a> {
    Surroundings::new(host, cell.outlet, cell.status)
}
