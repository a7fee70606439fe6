//! All that the gNB keeps for one UE.

use nrul_core::{Rnti, Slot};

use crate::connection::Connection;
use crate::error::GnbError;
use crate::fault::PendingFaults;
use crate::log::{BlockResult, UeLog};
use crate::receiver::{CellUplink, SoftBuffers, ideal};
use crate::scheduler::{Backlog, ExpectedSlot, ScheduledUe, SlotResources, UeScheduler, Wish};
use crate::step::Signalling;

pub(crate) struct UeContext {
    pub scheduler: UeScheduler,
    /// None for a UE that is there from the start: its blocks mean nothing to the gNB.
    pub connection: Option<Connection>,
    backlog: Backlog,
    soft_buffers: SoftBuffers,
    /// When it last got a grant, and an assignment.
    granted: Slot,
    assigned: Slot,
}

impl UeContext {
    pub fn new(scheduler: UeScheduler, connection: Option<Connection>) -> Self {
        let backlog = if connection.is_some() { Backlog::default() } else { Backlog::ENDLESS };
        Self {
            scheduler,
            connection,
            backlog,
            soft_buffers: SoftBuffers::default(),
            granted: Slot(0),
            assigned: Slot(0),
        }
    }

    pub fn rnti(&self) -> Rnti {
        self.scheduler.codec().config().rnti
    }

    /// Whether it is to answer every DCI: it has taken its configuration, and has not been sent away.
    pub fn is_in_service(&self) -> bool {
        self.connection.as_ref().is_none_or(Connection::is_in_service)
    }

    /// Runs the timers of its connection.
    pub fn advance(
        &mut self,
        slot: Slot,
        faults: &mut PendingFaults,
        log: &mut Vec<Signalling>,
    ) -> Result<(), GnbError> {
        let Some(connection) = &mut self.connection else { return Ok(()) };
        connection.advance(slot, &mut self.backlog, faults, log)
    }

    /// None if it is not worth a DCI.
    pub fn wish(&self) -> Option<Wish> {
        let Backlog { signalling, has_downlink_data, uplink_bytes } = &self.backlog;
        let awaits_first_grant = !self.is_in_service() && *uplink_bytes > 0;
        self.connection.as_ref().is_none_or(Connection::is_reachable).then(|| Wish {
            rnti: self.rnti(),
            is_urgent: !signalling.is_empty() || awaits_first_grant || self.scheduler.has_retransmission(),
            uplink_since: (*uplink_bytes > 0).then_some(self.granted),
            downlink_since: (*has_downlink_data || !signalling.is_empty()).then_some(self.assigned),
        })
    }

    /// Its DCIs and its PDSCH, in what is left of a slot.
    pub fn schedule(&mut self, resources: &mut SlotResources) -> Result<ScheduledUe, GnbError> {
        let scheduled = self.scheduler.schedule(resources, &mut self.backlog)?;
        for sent in &scheduled.dcis {
            let since = if sent.pdsch.is_some() { &mut self.assigned } else { &mut self.granted };
            *since = resources.slot;
        }
        Ok(scheduled)
    }

    /// Takes all that it was expected to send as decoded and acknowledged.
    pub fn assume_received(&mut self, slot: Slot, expected: ExpectedSlot) {
        let rnti = self.rnti();
        let receptions: Vec<_> = expected.transmissions.into_iter().map(|(it, pdu)| ideal(rnti, it, &pdu)).collect();
        self.scheduler.take_results(slot, &receptions);
    }

    /// Receives what it was expected to send in the loaded slot.
    pub fn receive(
        &mut self,
        slot: Slot,
        expected: ExpectedSlot,
        uplinks: &mut [CellUplink],
        (log, signalling): (&mut UeLog, &mut Vec<Signalling>),
    ) -> Result<(), GnbError> {
        let mut receptions = Vec::new();
        for (transmission, pdu) in expected.transmissions {
            if let Some(uplink) = uplinks.iter_mut().find(|uplink| uplink.cell == transmission.cell) {
                receptions.push(uplink.receive(self.scheduler.codec(), transmission, &pdu, &mut self.soft_buffers)?);
            }
        }
        self.scheduler.take_results(slot, &receptions);

        let mut has_requested = receptions.iter().any(|reception| reception.scheduling_request);
        let mut delays: Vec<_> = receptions.iter().filter_map(|reception| reception.delay).collect();
        if let Some(pcell) = uplinks.first_mut() {
            for request in &expected.lone_requests {
                has_requested |= pcell.receiver.pucch(request)?.detected;
            }
            for sounding in &expected.soundings {
                let report = pcell.receiver.srs(sounding)?;
                delays.extend(report.detected.then_some(report.delay));
                log.soundings.push(report);
            }
        }

        if let Some(connection) = &mut self.connection {
            connection.take_measurements(slot, &receptions, &delays);
            if has_requested {
                connection.take_request(slot, &mut self.backlog, signalling);
            }
            for block in receptions.iter().filter_map(|reception| reception.block.as_ref()) {
                if let BlockResult::Decoded(pdu) = &block.result {
                    connection.take_pdu(slot, pdu, &mut self.backlog, signalling);
                }
            }
        }
        log.has_requested = has_requested;
        log.receptions = receptions;
        Ok(())
    }

    /// It has done random access, and `msg3` has its C-RNTI.
    pub fn take_return(&mut self, slot: Slot, msg3: &[u8], signalling: &mut Vec<Signalling>) {
        let Some(connection) = &mut self.connection else { return };
        self.scheduler.abandon_retransmissions();
        if connection.has_lost_resources(slot) {
            self.scheduler.release_periodic();
        }
        connection.take_return(slot, msg3, &mut self.backlog, signalling);
    }
}
