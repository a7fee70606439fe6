//! The gNB as a whole: its schedulers between its transmitter and its receivers.

use std::collections::VecDeque;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Cf32, Modulation, Rnti, Slot};

use crate::access::{Arrival, RandomAccess, with_ssb_association};
use crate::cell::PrimaryCell;
use crate::connection::{Connection, ConnectionSettings};
use crate::error::GnbError;
use crate::fault::PendingFaults;
use crate::log::{SentDci, SlotLog};
use crate::receiver::CellUplink;
use crate::scheduler::{Broadcast, ExpectedSlot, ScheduledSlot, SlotResources, UeScheduler, UplinkReservations};
use crate::settings::GnbSettings;
use crate::step::{Signalling, Step};
use crate::transmitter::DownlinkTransmitter;
use crate::ue::UeContext;

/// Every UE gets the same PUCCH resources, so a new one takes the place of the last.
const MOST_UES: usize = 1;

/// A slot that has been sent, and whose uplink is still on its way.
struct SlotInFlight {
    log: SlotLog,
    expected: Vec<(Rnti, ExpectedSlot)>,
}

/// A gNB of one cell and its SCells.
///
/// [`transmit`](Self::transmit) every slot in order. Some slots later, once its uplink has arrived,
/// [`load`](Self::load) the samples of each cell that it [`listens`](Self::listens) to, and
/// [`receive`](Self::receive) the slot.
pub struct Gnb {
    settings: GnbSettings,
    pcell: PrimaryCell,
    peak_bits_per_second: f64,
    broadcast: Broadcast,
    access: Option<RandomAccess>,
    ues: Vec<UeContext>,
    reservations: UplinkReservations,
    faults: PendingFaults,
    transmitter: DownlinkTransmitter,
    uplinks: Vec<CellUplink>,
    in_flight: VecDeque<SlotInFlight>,
}

impl Gnb {
    /// A gNB for UEs of this configuration, unless it has something that the gNB cannot serve.
    pub fn new(config: &UeConfig, settings: &GnbSettings) -> Result<Self, GnbError> {
        if !(1..=2).contains(&settings.downlink_ports) {
            return Err(GnbError::Unsupported("a downlink of other than one or two antennas"));
        }
        let config = if settings.random_access { with_ssb_association(config)? } else { config.clone() };
        let pcell = PrimaryCell::new(&config, settings.rate_hz, settings.downlink_hz)?;
        let scheduler = ue_scheduler(pcell.clone(), settings)?;
        let access = match settings.uplinks.first().filter(|_| settings.random_access) {
            Some(uplink) => Some(RandomAccess::new(&pcell, uplink, settings.load.lead_slots)?),
            None => None,
        };

        Ok(Self {
            settings: settings.clone(),
            peak_bits_per_second: scheduler.peak_bits_per_second(),
            broadcast: Broadcast::new(&pcell),
            ues: if access.is_some() { Vec::new() } else { vec![UeContext::new(scheduler, None)] },
            access,
            reservations: UplinkReservations::default(),
            faults: PendingFaults(settings.faults.clone()),
            transmitter: DownlinkTransmitter::on_ports(pcell.clone(), settings.downlink_ports.into())?,
            pcell,
            uplinks: settings.uplinks.iter().map(CellUplink::new).collect(),
            in_flight: VecDeque::new(),
        })
    }

    /// The uplink rate of a UE that had, in every slot of every cell, the largest transport block that a DCI can give it
    /// there: on all PRBs and layers, the longest row that the slot allows, the least DM-RS and the top MCS.
    pub const fn peak_bits_per_second(&self) -> f64 {
        self.peak_bits_per_second
    }

    /// Schedules a slot, makes each of `ports` its samples, and returns the DCIs of its connected UEs.
    pub fn transmit(&mut self, slot: Slot, ports: &mut [Vec<Cf32>]) -> Result<Vec<SentDci>, GnbError> {
        let mut expected = Vec::new();
        if slot >= self.settings.scheduling.start {
            for ue in &mut self.ues {
                expected.push((ue.rnti(), ue.scheduler.expect(slot)?));
            }
        }
        let scheduled = self.schedule(slot)?;
        self.send(slot, &scheduled, ports)?;

        let mut log = SlotLog::new(slot);
        log.dcis.clone_from(&scheduled.dcis);
        log.pdsch = scheduled.pdsch;
        log.sib1s = scheduled.sib1s;
        log.access_pdschs = scheduled.access_pdschs;
        log.signalling = scheduled.signalling;
        log.is_recoverable = !expected.is_empty() && expected.iter().all(|(_, expected)| expected.is_recoverable);
        log.is_in_service =
            !expected.is_empty() && !self.ues.is_empty() && self.ues.iter().all(UeContext::is_in_service);
        self.in_flight.push_back(SlotInFlight { log, expected });
        Ok(scheduled.dcis)
    }

    /// What every UE needs comes first, and then random access.
    fn schedule(&mut self, slot: Slot) -> Result<ScheduledSlot, GnbError> {
        let mut scheduled = ScheduledSlot::default();
        let mut resources = SlotResources::new(slot, &mut self.reservations);
        self.broadcast.schedule(&self.pcell, &mut resources, &mut scheduled);
        if !self.settings.scheduling.contains(&slot) {
            return Ok(scheduled);
        }

        if let Some(access) = &mut self.access {
            access.schedule(&mut resources, &mut self.faults, &mut scheduled)?;
            for connection in self.ues.iter_mut().filter_map(|ue| ue.connection.as_mut()) {
                if connection.needs_order(slot) && access.order(connection.rnti(), &mut resources, &mut scheduled) {
                    connection.take_order(slot);
                }
            }
        }

        for ue in &mut self.ues {
            ue.schedule(&mut resources, &mut self.faults, &mut scheduled)?;
        }
        self.ues.retain(|ue| !ue.connection.as_ref().is_some_and(Connection::has_ended));
        Ok(scheduled)
    }

    fn send(&mut self, slot: Slot, scheduled: &ScheduledSlot, ports: &mut [Vec<Cf32>]) -> Result<(), GnbError> {
        self.transmitter.start_slot(slot, &scheduled.dedicated_pdcchs)?;
        for pdu in &scheduled.csi_rs {
            self.transmitter.add_csi_rs(slot, pdu)?;
        }
        for pdcch in &scheduled.common_pdcchs {
            self.transmitter.add_pdcch(slot, pdcch)?;
        }
        for pdsch in scheduled.sib1s.iter().chain(&scheduled.access_pdschs).chain(&scheduled.pdsch) {
            self.transmitter.add_pdsch(slot, pdsch)?;
        }

        let len = self.transmitter.carrier().layout().slot_len(slot);
        for (port, samples) in ports.iter_mut().enumerate() {
            samples.resize(len, Cf32::ZERO);
            self.transmitter.modulate(slot, port, samples);
        }
        Ok(())
    }

    /// Whether anything is expected on `cell` in `slot`, which is the next to be received.
    pub fn listens(&self, slot: Slot, cell: CellIndex) -> bool {
        let Some(next) = self.in_flight.front().filter(|next| next.log.slot == slot) else { return false };
        let is_for_access = cell == CellIndex::ZERO && self.access.as_ref().is_some_and(|access| access.listens(slot));
        is_for_access || next.expected.iter().any(|(_, expected)| expected.has_any_on(cell))
    }

    /// Takes each antenna's samples of `slot` on `cell`.
    pub fn load(&mut self, slot: Slot, cell: CellIndex, antennas: &[Vec<Cf32>]) {
        if let Some(uplink) = self.uplinks.iter_mut().find(|uplink| uplink.cell == cell) {
            uplink.load(slot, antennas);
        }
        if let Some(access) = self.access.as_mut().filter(|_| cell == CellIndex::ZERO) {
            access.load(slot, antennas);
        }
    }

    /// Decodes the loaded slot, and acts on it. There is no log unless `slot` is the next to be received.
    pub fn receive(&mut self, slot: Slot) -> Result<Option<SlotLog>, GnbError> {
        let Some(SlotInFlight { mut log, expected }) = self.in_flight.pop_front_if(|next| next.log.slot == slot) else {
            return Ok(None);
        };

        let arrivals = match (&mut self.access, self.uplinks.first_mut()) {
            (Some(access), Some(pcell)) => access.receive(&mut pcell.receiver, &mut self.faults, &mut log)?,
            _ => Vec::new(),
        };
        for (rnti, expected) in expected {
            match self.ues.iter_mut().find(|ue| ue.rnti() == rnti) {
                Some(ue) => ue.receive(expected, &mut self.uplinks, &mut log)?,
                None => log.is_in_service = false,
            }
        }

        for arrival in arrivals {
            match arrival {
                Arrival::New(rnti, settings) => self.admit(rnti, settings, &mut log)?,
                Arrival::Known { rnti, msg3 } => {
                    if let Some(ue) = self.ues.iter_mut().find(|ue| ue.rnti() == rnti) {
                        ue.take_return(slot, &msg3, &mut log);
                    }
                }
            }
        }
        Ok(Some(log))
    }

    fn admit(&mut self, rnti: Rnti, settings: ConnectionSettings, log: &mut SlotLog) -> Result<(), GnbError> {
        if self.ues.len() >= MOST_UES {
            let oldest = self.ues.remove(0);
            log.signalling.push(Signalling::new(log.slot, oldest.rnti(), Step::Forgotten("a new UE took its place")));
        }

        let scheduler = ue_scheduler(self.pcell.with_c_rnti(rnti)?, &self.settings)?;
        let connection = Connection::new(rnti, log.slot, settings, &mut self.faults);
        self.ues.push(UeContext::new(scheduler, Some(connection)));
        Ok(())
    }

    /// The equalised symbols of the PCell's latest transmission, if it was a PUSCH.
    pub fn constellation(&self) -> Option<(Modulation, impl Iterator<Item = Cf32>)> {
        self.uplinks.first()?.constellation()
    }
}

fn ue_scheduler(pcell: PrimaryCell, settings: &GnbSettings) -> Result<UeScheduler, GnbError> {
    let ports = settings.downlink_ports;
    let layers = pcell.config.pcell().downlink.max_mimo_layers.map_or(ports, |most| most.min(ports));
    let pdsch_layers = nrul::pdsch::check(&pcell.config).is_ok().then_some(layers);
    let carriers: Vec<_> = settings.uplinks.iter().map(|uplink| (uplink.cell, uplink.carrier)).collect();
    UeScheduler::new(pcell, &carriers, pdsch_layers, settings.rules, settings.load, settings.seed)
}
