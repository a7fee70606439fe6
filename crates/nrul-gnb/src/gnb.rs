//! The gNB as a whole: its schedulers between its transmitter and its receivers.

use std::collections::{BTreeMap, VecDeque};

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Cf32, Modulation, Rnti, Slot};

use crate::access::{Admission, Arrival, FIRST_RNTI, LAST_RNTI, RandomAccess, with_ssb_association};
use crate::cell::PrimaryCell;
use crate::connection::Connection;
use crate::error::GnbError;
use crate::fault::PendingFaults;
use crate::log::{SentDci, SlotLog, UeLog};
use crate::pucch_pool::PucchPool;
use crate::receiver::CellUplink;
use crate::scheduler::{
    Broadcast, ExpectedSlot, ScheduledSlot, Shares, SlotResources, UeScheduler, UplinkReservations, turns,
};
use crate::settings::GnbSettings;
use crate::step::{Signalling, Step};
use crate::transmitter::DownlinkTransmitter;
use crate::ue::UeContext;

/// With fewer places free than a slot has Msg3s, the pool is told who has gone.
const FEW_PLACES: usize = 16;

/// A slot that has been sent, and whose uplink is still on its way.
struct SlotInFlight {
    log: SlotLog,
    /// One for each UE of the log.
    expected: Vec<ExpectedSlot>,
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
    ues: BTreeMap<Rnti, UeContext>,
    /// None for one UE that keeps the PUCCH resources of its configuration.
    pool: Option<PucchPool>,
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

        let mut reservations = UplinkReservations::default();
        let mut pool = None;
        if let Some((ues, uplink)) = settings.ues.zip(settings.uplinks.first()) {
            // A UE that has gone keeps its place until the gNB notices.
            let places = if access.is_some() { ues + ues / 2 + FEW_PLACES } else { ues };
            reservations
                .take_always(pool.insert(PucchPool::new(&config, &pcell, &uplink.carrier, places)?).prbs.into());
        }

        let mut gnb = Self {
            settings: settings.clone(),
            peak_bits_per_second: scheduler.peak_bits_per_second(),
            broadcast: Broadcast::new(&pcell),
            ues: BTreeMap::new(),
            pool,
            access,
            reservations,
            faults: PendingFaults(settings.faults.clone()),
            transmitter: DownlinkTransmitter::on_ports(pcell.clone(), settings.downlink_ports.into())?,
            pcell,
            uplinks: settings.uplinks.iter().map(CellUplink::new).collect(),
            in_flight: VecDeque::new(),
        };
        if gnb.access.is_none() {
            gnb.connect_all(scheduler)?;
        }
        Ok(gnb)
    }

    /// Takes in the UEs that are there from the start. `only` is the scheduler of one that is alone.
    fn connect_all(&mut self, only: UeScheduler) -> Result<(), GnbError> {
        let first = self.pcell.config.rnti;
        let Some(pool) = &mut self.pool else {
            self.ues.insert(first, UeContext::new(only, None));
            return Ok(());
        };

        for rnti in (first.0..=LAST_RNTI.0).chain(FIRST_RNTI.0..first.0).map(Rnti) {
            let Some(config) = pool.admit(rnti)? else { break };
            let scheduler = ue_scheduler(self.pcell.with_config(&config)?, &self.settings)?;
            self.ues.insert(rnti, UeContext::new(scheduler, None));
        }
        Ok(())
    }

    /// The configuration of each UE that is connected, by rising RNTI.
    pub fn ue_configs(&self) -> impl Iterator<Item = &UeConfig> {
        self.ues.values().map(|ue| ue.scheduler.codec().config())
    }

    /// The uplink rate of a UE that had, in every slot of every cell, the largest transport block that a DCI can give it
    /// there: on all PRBs and layers, the longest row that the slot allows, the least DM-RS and the top MCS.
    pub const fn peak_bits_per_second(&self) -> f64 {
        self.peak_bits_per_second
    }

    /// Schedules a slot, makes each of `ports` its samples, and returns the DCIs of its connected UEs.
    pub fn transmit(&mut self, slot: Slot, ports: &mut [Vec<Cf32>]) -> Result<Vec<SentDci>, GnbError> {
        let mut expected = Vec::new();
        let mut ues = Vec::new();
        for (&rnti, ue) in self.ues.iter_mut().filter(|_| slot >= self.settings.scheduling.start) {
            let is_recoverable = expected.push_mut(ue.scheduler.expect(slot)?).is_recoverable;
            ues.push(UeLog { rnti, is_recoverable, ..UeLog::default() });
        }
        let mut scheduled = self.schedule(slot)?;
        self.send(slot, &scheduled, ports)?;

        for log in &mut ues {
            log.is_in_service = self.ues.get(&log.rnti).is_some_and(UeContext::is_in_service);
            if let Some((_, own)) = scheduled.ues.iter_mut().find(|(rnti, _)| *rnti == log.rnti) {
                log.dcis.clone_from(&own.dcis);
                log.pdsch = own.pdsch.take().map(Box::new);
            }
        }
        let ScheduledSlot { sib1s, access_pdschs, signalling, ues: served, .. } = scheduled;
        let log = SlotLog { slot, sib1s, access_pdschs, msg3s: Vec::new(), signalling, ues };
        self.in_flight.push_back(SlotInFlight { log, expected });
        Ok(served.into_iter().flat_map(|(_, own)| own.dcis).collect())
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
            for connection in self.ues.values_mut().filter_map(|ue| ue.connection.as_mut()) {
                if connection.needs_order(slot) && access.order(connection.rnti(), &mut resources, &mut scheduled) {
                    connection.take_order(slot);
                }
            }
        }

        for ue in self.ues.values_mut() {
            ue.advance(slot, &mut self.faults, &mut scheduled.signalling)?;
        }
        self.ues.retain(|_, ue| !ue.connection.as_ref().is_some_and(Connection::has_ended));

        let wishes: Vec<_> = self.ues.values().filter_map(UeContext::wish).collect();
        let mut order = wishes.iter().map(|wish| wish.rnti).collect();
        if self.pool.is_some() {
            let downlink_ues = wishes.iter().filter(|wish| wish.downlink_since.is_some()).count();
            let uplink_ues = wishes.iter().filter(|wish| wish.uplink_since.is_some()).count();
            resources.shares = Some(Shares::new(self.pcell.downlink_bwp_prbs(), downlink_ues, uplink_ues));
            order = turns::order(&wishes);
        }
        for rnti in order {
            if let Some(ue) = self.ues.get_mut(&rnti) {
                scheduled.ues.push((rnti, ue.schedule(&mut resources)?));
            }
        }
        Ok(scheduled)
    }

    fn send(&mut self, slot: Slot, scheduled: &ScheduledSlot, ports: &mut [Vec<Cf32>]) -> Result<(), GnbError> {
        let served = || scheduled.ues.iter().map(|(_, own)| own);
        self.transmitter.start_slot(slot, &served().flat_map(|own| own.pdcchs.iter().copied()).collect::<Vec<_>>())?;
        for pdu in &scheduled.csi_rs {
            self.transmitter.add_csi_rs(slot, pdu)?;
        }
        for pdcch in &scheduled.common_pdcchs {
            self.transmitter.add_pdcch(slot, pdcch)?;
        }
        for pdsch in
            scheduled.sib1s.iter().chain(&scheduled.access_pdschs).chain(served().filter_map(|own| own.pdsch.as_ref()))
        {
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
        is_for_access || next.expected.iter().any(|expected| expected.has_any_on(cell))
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

        let arrivals = self.receive_access(&mut log)?;
        for (own, expected) in log.ues.iter_mut().zip(expected) {
            match self.ues.get_mut(&own.rnti) {
                Some(ue) => ue.receive(slot, expected, &mut self.uplinks, (own, &mut log.signalling))?,
                None => own.is_in_service = false,
            }
        }

        for arrival in arrivals {
            match arrival {
                Arrival::New(rnti, admission) => self.admit(rnti, *admission, &mut log)?,
                Arrival::Known { rnti, msg3 } => {
                    if let Some(ue) = self.ues.get_mut(&rnti) {
                        ue.take_return(slot, &msg3, &mut log.signalling);
                    }
                }
            }
        }
        Ok(Some(log))
    }

    /// In place of [`load`](Self::load) and [`receive`](Self::receive): every block of `slot` is taken as decoded, and
    /// every PDSCH as acknowledged. So a downlink can be made without its UEs.
    pub fn assume_received(&mut self, slot: Slot) {
        let Some(SlotInFlight { log, expected }) = self.in_flight.pop_front_if(|next| next.log.slot == slot) else {
            return;
        };
        for (own, expected) in log.ues.iter().zip(expected) {
            if let Some(ue) = self.ues.get_mut(&own.rnti) {
                ue.assume_received(slot, expected);
            }
        }
    }

    fn receive_access(&mut self, log: &mut SlotLog) -> Result<Vec<Arrival>, GnbError> {
        let (Some(access), Some(pcell)) = (&mut self.access, self.uplinks.first_mut()) else { return Ok(Vec::new()) };
        if let Some(pool) =
            self.pool.as_mut().filter(|pool| access.listens(log.slot) && pool.free_places() < FEW_PLACES)
        {
            pool.keep(|rnti| self.ues.contains_key(&rnti) || access.has_contender(rnti));
        }
        access.receive(&mut pcell.receiver, self.pool.as_mut(), &mut self.faults, log)
    }

    fn admit(&mut self, rnti: Rnti, admission: Admission, log: &mut SlotLog) -> Result<(), GnbError> {
        let pcell = match &admission.config {
            Some(config) => self.pcell.with_config(config)?,
            None => self.pcell.with_c_rnti(rnti)?,
        };
        if self.pool.is_none()
            && let Some((last, _)) = self.ues.pop_first()
        {
            log.signalling.push(Signalling::new(log.slot, last, Step::Forgotten("a new UE took its place")));
        }

        let connection = Connection::new(rnti, log.slot, admission.connection, &mut self.faults);
        self.ues.insert(rnti, UeContext::new(ue_scheduler(pcell, &self.settings)?, Some(connection)));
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
    let seed = settings.seed ^ settings.ues.map_or(0, |_| u64::from(pcell.config.rnti.0) << 32);
    UeScheduler::new(pcell, &carriers, pdsch_layers, settings.rules, settings.load, seed)
}
