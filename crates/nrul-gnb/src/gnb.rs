//! The gNB as a whole: its scheduler between its transmitter and its receivers.

use std::collections::VecDeque;
use std::ops::Range;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Cf32, Modulation, Slot};

use crate::cell::PrimaryCell;
use crate::error::GnbError;
use crate::feedback::FeedbackRules;
use crate::log::{SentDci, SlotLog};
use crate::receiver::{CellUplink, UplinkCell};
use crate::scheduler::{ExpectedSlot, Load, ScheduledSlot, Scheduler};
use crate::transmitter::{DownlinkTransmitter, ScheduledDci};

/// How a [`Gnb`] is run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GnbSettings {
    /// The sample rate of the downlink.
    pub rate_hz: u32,
    /// The centre of the downlink carrier.
    pub downlink_hz: u64,
    /// Its antenna ports, 1 or 2. A PDSCH has up to as many layers, so the UE needs as many antennas.
    pub downlink_ports: u8,
    /// The cells on which it listens, the PCell first. No other gets a grant.
    pub uplinks: Vec<UplinkCell>,
    /// The UE's rule switches.
    pub rules: FeedbackRules,
    /// How busy it keeps the UE.
    pub load: Load,
    /// The slots in which it sends DCIs to the UE. It listens from the first of them on.
    pub scheduling: Range<Slot>,
    /// Gives the schedule and the payloads.
    pub seed: u64,
}

impl GnbSettings {
    /// For a UE with these settings, from slot 0 on, and without an uplink yet.
    pub fn for_ue(ue: &nrul::Settings) -> Self {
        Self {
            rate_hz: ue.rate_hz,
            downlink_hz: ue.downlink_hz,
            downlink_ports: 1,
            uplinks: Vec::new(),
            rules: FeedbackRules::from_switches(ue.rules.values().map(|(switch, value)| (switch.name, value))),
            load: Load::default(),
            scheduling: Slot(0)..Slot(u64::MAX),
            seed: 1,
        }
    }
}

/// A gNB with one connected UE.
///
/// [`transmit`](Self::transmit) every slot in order. Some slots later, once its uplink has arrived,
/// [`load`](Self::load) the samples of each cell that it [`listens`](Self::listens) to, and
/// [`receive`](Self::receive) the slot.
pub struct Gnb {
    scheduler: Scheduler,
    transmitter: DownlinkTransmitter,
    uplinks: Vec<CellUplink>,
    scheduling: Range<Slot>,
    /// Slots that have been sent, and whose uplink is still on its way.
    in_flight: VecDeque<(SlotLog, ExpectedSlot)>,
}

impl Gnb {
    /// A gNB for this UE, unless the configuration has something that it cannot serve.
    pub fn new(config: &UeConfig, settings: &GnbSettings) -> Result<Self, GnbError> {
        let ports = settings.downlink_ports;
        if !(1..=2).contains(&ports) {
            return Err(GnbError::Unsupported("a downlink of other than one or two antennas"));
        }
        let pcell = PrimaryCell::new(config, settings.rate_hz, settings.downlink_hz)?;
        let layers = config.pcell().downlink.max_mimo_layers.map_or(ports, |most| most.min(ports));
        let pdsch_layers = nrul::pdsch::check(config).is_ok().then_some(layers);
        let carriers: Vec<_> = settings.uplinks.iter().map(|uplink| (uplink.cell, uplink.carrier)).collect();
        let max_cbgs = |cell| config.cell(cell)?.uplink.as_ref()?.max_cbgs;
        Ok(Self {
            scheduler: Scheduler::new(&pcell, &carriers, pdsch_layers, settings.rules, settings.load, settings.seed)?,
            transmitter: DownlinkTransmitter::on_ports(pcell, ports.into())?,
            uplinks: settings.uplinks.iter().map(|uplink| CellUplink::new(uplink, max_cbgs(uplink.cell))).collect(),
            scheduling: settings.scheduling.clone(),
            in_flight: VecDeque::new(),
        })
    }

    /// Schedules a slot, makes each of `ports` its samples, and returns its DCIs for the UE.
    pub fn transmit(&mut self, slot: Slot, ports: &mut [Vec<Cf32>]) -> Result<Vec<SentDci>, GnbError> {
        let listens = slot >= self.scheduling.start;
        let expected = if listens { self.scheduler.expect(slot)? } else { ExpectedSlot::default() };
        let scheduled = self.scheduler.schedule(slot, self.scheduling.contains(&slot));

        self.fill_grid(slot, &scheduled)?;
        let len = self.transmitter.carrier().layout().slot_len(slot);
        for (port, samples) in ports.iter_mut().enumerate() {
            samples.resize(len, Cf32::ZERO);
            self.transmitter.modulate(slot, port, samples);
        }

        let log = SlotLog {
            slot,
            dcis: scheduled.dcis.clone(),
            pdsch: scheduled.pdsch,
            sib1s: scheduled.sib1s.into_iter().map(|(_, pdsch)| pdsch).collect(),
            receptions: Vec::new(),
            is_recoverable: expected.is_recoverable,
        };
        self.in_flight.push_back((log, expected));
        Ok(scheduled.dcis)
    }

    fn fill_grid(&mut self, slot: Slot, scheduled: &ScheduledSlot) -> Result<(), GnbError> {
        let codec = self.scheduler.codec();
        let mut on_air = Vec::new();
        for sent in scheduled.dcis.iter().filter(|sent| !sent.dropped && sent.origin.cell == CellIndex::ZERO) {
            on_air.push(ScheduledDci {
                search_space: sent.origin.search_space,
                symbol: sent.origin.symbol,
                al: sent.candidate.al,
                cce: sent.candidate.cce,
                rnti: codec.config().rnti,
                bits: codec.pack(&sent.origin, &sent.dci)?,
            });
        }
        self.transmitter.start_slot(slot, &on_air)?;

        for pdu in &scheduled.csi_rs {
            self.transmitter.add_csi_rs(slot, pdu)?;
        }
        for (pdcch, pdsch) in &scheduled.sib1s {
            self.transmitter.add_pdcch(slot, pdcch)?;
            self.transmitter.add_pdsch(slot, pdsch)?;
        }
        if let Some(pdsch) = &scheduled.pdsch {
            self.transmitter.add_pdsch(slot, pdsch)?;
        }
        Ok(())
    }

    /// Whether anything is expected on `cell` in `slot`, which is the next to be received.
    pub fn listens(&self, slot: Slot, cell: CellIndex) -> bool {
        let next = self.in_flight.front().filter(|(log, _)| log.slot == slot);
        next.is_some_and(|(_, expected)| expected.transmissions.iter().any(|(it, _)| it.cell == cell))
    }

    /// Takes each antenna's samples of `slot` on `cell`.
    pub fn load(&mut self, slot: Slot, cell: CellIndex, antennas: &[Vec<Cf32>]) {
        if let Some(uplink) = self.uplinks.iter_mut().find(|uplink| uplink.cell == cell) {
            uplink.load(slot, antennas);
        }
    }

    /// Decodes the loaded slot, and tells the scheduler. There is no log unless `slot` is the next to be received.
    pub fn receive(&mut self, slot: Slot) -> Result<Option<SlotLog>, GnbError> {
        let Some((mut log, expected)) = self.in_flight.pop_front_if(|(log, _)| log.slot == slot) else {
            return Ok(None);
        };
        for (transmission, pdu) in expected.transmissions {
            if let Some(uplink) = self.uplinks.iter_mut().find(|uplink| uplink.cell == transmission.cell) {
                log.receptions.push(uplink.receive(self.scheduler.codec(), transmission, &pdu)?);
            }
        }
        self.scheduler.take_results(slot, &log.receptions);
        Ok(Some(log))
    }

    /// The equalised symbols of the PCell's latest transmission, if it was a PUSCH.
    pub fn constellation(&self) -> Option<(Modulation, impl Iterator<Item = Cf32>)> {
        self.uplinks.first()?.constellation()
    }
}
