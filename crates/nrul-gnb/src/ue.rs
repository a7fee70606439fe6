//! All that the gNB keeps for one UE.

use nrul_core::{Rnti, Slot};

use crate::connection::Connection;
use crate::error::GnbError;
use crate::fault::PendingFaults;
use crate::log::{BlockResult, SlotLog};
use crate::receiver::{CellUplink, SoftBuffers};
use crate::scheduler::{Backlog, ExpectedSlot, ScheduledSlot, SlotResources, UeScheduler};

pub(crate) struct UeContext {
    pub scheduler: UeScheduler,
    /// None for a UE that is there from the start: its blocks mean nothing to the gNB.
    pub connection: Option<Connection>,
    backlog: Backlog,
    soft_buffers: SoftBuffers,
}

impl UeContext {
    pub fn new(scheduler: UeScheduler, connection: Option<Connection>) -> Self {
        let backlog = if connection.is_some() { Backlog::default() } else { Backlog::ENDLESS };
        Self { scheduler, connection, backlog, soft_buffers: SoftBuffers::default() }
    }

    pub fn rnti(&self) -> Rnti {
        self.scheduler.codec().config().rnti
    }

    /// Whether it is to answer every DCI: it has taken its configuration, and has not been sent away.
    pub fn is_in_service(&self) -> bool {
        self.connection.as_ref().is_none_or(Connection::is_in_service)
    }

    /// Adds its DCIs and its PDSCH to a slot.
    pub fn schedule(
        &mut self,
        resources: &mut SlotResources,
        faults: &mut PendingFaults,
        out: &mut ScheduledSlot,
    ) -> Result<(), GnbError> {
        if let Some(connection) = &mut self.connection {
            connection.advance(resources.slot, &mut self.backlog, faults, &mut out.signalling)?;
            if !connection.is_reachable() {
                return Ok(());
            }
        }
        self.scheduler.schedule(resources, &mut self.backlog, out)
    }

    /// Receives what it was expected to send in the loaded slot.
    pub fn receive(
        &mut self,
        expected: ExpectedSlot,
        uplinks: &mut [CellUplink],
        log: &mut SlotLog,
    ) -> Result<(), GnbError> {
        let rnti = self.rnti();
        let mut receptions = Vec::new();
        for (transmission, pdu) in expected.transmissions {
            if let Some(uplink) = uplinks.iter_mut().find(|uplink| uplink.cell == transmission.cell) {
                receptions.push(uplink.receive(self.scheduler.codec(), transmission, &pdu, &mut self.soft_buffers)?);
            }
        }
        self.scheduler.take_results(log.slot, &receptions);

        let mut has_requested = receptions.iter().any(|reception| reception.scheduling_request);
        let mut delays: Vec<_> = receptions.iter().filter_map(|reception| reception.delay).collect();
        if let Some(pcell) = uplinks.first_mut() {
            for request in &expected.lone_requests {
                has_requested |= pcell.receiver.pucch(request)?.detected;
            }
            for sounding in &expected.soundings {
                let report = pcell.receiver.srs(sounding)?;
                delays.extend(report.detected.then_some(report.delay));
                log.soundings.push((rnti, report));
            }
        }

        if let Some(connection) = &mut self.connection {
            connection.take_measurements(log.slot, &receptions, &delays);
            if has_requested {
                connection.take_request(log.slot, &mut self.backlog, &mut log.signalling);
            }
            for block in receptions.iter().filter_map(|reception| reception.block.as_ref()) {
                if let BlockResult::Decoded(pdu) = &block.result {
                    connection.take_pdu(log.slot, pdu, &mut self.backlog, &mut log.signalling);
                }
            }
        }
        log.scheduling_requests.extend(has_requested.then_some(rnti));
        log.receptions.append(&mut receptions);
        Ok(())
    }

    /// It has done random access, and `msg3` has its C-RNTI.
    pub fn take_return(&mut self, slot: Slot, msg3: &[u8], log: &mut SlotLog) {
        let Some(connection) = &mut self.connection else { return };
        self.scheduler.abandon_retransmissions();
        if connection.has_lost_resources(slot) {
            self.scheduler.release_periodic();
        }
        connection.take_return(slot, msg3, &mut self.backlog, &mut log.signalling);
    }
}
