//! A UE's life: without a configuration, with one, and from one to the next.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_core::{BwpId, CellIndex, Numerology, Slot, SymbolMask, Tc};
use nrul_phy::{Carrier, ReceivedGrid};
use nrul_uci::Event;

use super::company::Company;
use super::procedures::Procedures;
use super::reconfiguration;
use super::surroundings::Surroundings;
use crate::csi::CsiMeasurement;
use crate::encode::{EncodeError, Preamble};
use crate::error::Error;
use crate::flow::Flow;
use crate::host::{Command, SlotStart};
use crate::pdsch::{DecodingStage, FinishedPdsch, ResultHorizon, SsbBeam};
use crate::receive::{CellSync, PdcchMonitor, ReceiveError, SlotHeader};
use crate::record::Record;
use crate::settings::Settings;
use crate::timing::Timing;
use crate::transmit::SlotWriter;

/// One UE in a cell. Until it has a configuration it listens to nothing and sends nothing, and only follows the slots
/// and its host.
///
/// The order of calls: [`Self::handle_sync`] when the cell is found, and [`Self::restart`] with its first slot. Then,
/// for each downlink slot:
///
/// 1. [`Self::announce_slot`]; [`Self::next_finished_pdsch`] and [`Self::conclude_pdsch`] while there are any; then
///    [`Self::begin_slot`].
/// 2. [`Self::handle_control`], with the [`Self::control_symbols`] that it wants after those.
/// 3. For each PCell uplink slot that is due: [`Self::decide`], and [`Self::encode`] for the slots of each cell that
///    end with it.
/// 4. [`Self::handle_data`], with its [`Self::data_symbols`].
pub(crate) struct UeContext {
    settings: Settings,
    company: Company,
    /// The configuration that the cells' sample streams were made for.
    streams: Arc<UeConfig>,
    /// The PCell's downlink carrier, if the UE has a receiver.
    downlink: Option<Carrier>,
    /// The sync that completes each configuration.
    sync: Option<CellSync>,
    pub(super) procedures: Option<Box<Procedures>>,
    /// The configurations to come, by downlink slot.
    pending: VecDeque<(Slot, Arc<UeConfig>)>,
    /// The downlink slot last begun.
    slot: Slot,
    /// The host's correction of the radio's delay, in samples.
    delay_correction: i64,
    stopping: bool,
    is_reconfigured: bool,
}

impl UeContext {
    pub fn new(settings: &Settings, streams: Arc<UeConfig>, downlink: Option<Carrier>, company: Company) -> Self {
        Self {
            settings: settings.clone(),
            company,
            streams,
            downlink,
            sync: None,
            procedures: None,
            pending: VecDeque::new(),
            slot: Slot(0),
            delay_correction: 0,
            stopping: false,
            is_reconfigured: false,
        }
    }

    /// The configuration in force.
    pub fn config(&self) -> Option<&Arc<UeConfig>> {
        Some(self.procedures.as_ref()?.serving().config())
    }

    /// The terms of the timing advance in a cell's uplink slot of spacing `scs`.
    pub fn timing(&self, cell: CellIndex, slot: Slot, scs: Numerology) -> Timing {
        let serving = self.procedures.as_ref().map(|procedures| procedures.serving());
        Timing {
            radio_delay: self.settings.radio_delay + self.delay_correction,
            n_ta_offset: serving.map_or(Tc(0), |serving| serving.config().timing_advance_offset(cell)),
            n_ta: serving.map_or(Tc(0), |serving| serving.n_ta_of(cell, slot, scs)),
        }
    }

    /// The path loss of power control, if that is on.
    fn path_loss_db(&self) -> Option<f32> {
        self.procedures.as_ref()?.encoder.path_loss_db()
    }

    /// The PCell's active uplink BWP in one of its slots.
    fn uplink_bwp(&self, slot: Slot) -> BwpId {
        let active = self.procedures.as_ref().and_then(|it| it.serving().uplink_bwp(CellIndex::ZERO, slot));
        active.and_then(|bwp| BwpId::new(bwp.id)).unwrap_or_default()
    }

    /// Whether the host has asked to stop, and all that was asked for before has been sent.
    pub fn has_stopped(&self) -> bool {
        self.stopping && self.procedures.as_ref().is_none_or(|procedures| procedures.is_drained())
    }

    /// The downlink slot last begun.
    pub(super) const fn slot(&self) -> Slot {
        self.slot
    }

    /// Whether a configuration or a request to stop waits for a later slot.
    pub(super) fn has_pending_work(&self) -> bool {
        self.stopping || !self.pending.is_empty()
    }

    /// True once after each configuration.
    pub fn take_reconfigured(&mut self) -> bool {
        std::mem::take(&mut self.is_reconfigured)
    }

    /// Passes if it can take this configuration on its sample streams.
    fn check(&self, config: &UeConfig) -> Result<(), Error> {
        if self.company != Company::Alone && config.cells.len() > 1 {
            return Err(Error::refused("a UE among many cannot have SCells: configure one cell"));
        }
        reconfiguration::check(&self.streams, config, &self.settings)?;
        reconfiguration::check_downlink(config, &self.settings)
    }

    /// Takes a configuration at once, as that of downlink slot `slot`.
    pub fn configure(&mut self, slot: Slot, mut config: Arc<UeConfig>) -> Result<(), Error> {
        reconfiguration::check_downlink(&config, &self.settings)?;
        if let Some(sync) = &self.sync {
            sync.complete(Arc::make_mut(&mut config));
        }
        let monitor = self.monitor_for(&config).map_err(Error::refused)?;
        self.install(slot, config, monitor)
    }

    /// Checks a later configuration, and keeps it for its downlink slot.
    pub fn reconfigure(&mut self, slot: Slot, config: UeConfig) -> Result<(), Error> {
        self.check(&config)?;
        let place = self.pending.partition_point(|(other, _)| *other <= slot);
        self.pending.insert(place, (slot, Arc::new(config)));
        Ok(())
    }

    /// Completes the configuration with the MIB. The inner error says why the UE cannot use this cell.
    pub fn handle_sync(&mut self, sync: &CellSync) -> Result<Result<(), ReceiveError>, Error> {
        let is_known = self.sync.is_some_and(|known| known.completes_like(sync));
        if let Some(config) = self.config().filter(|_| !is_known) {
            let mut config = UeConfig::clone(config);
            sync.complete(&mut config);
            match self.monitor_for(&config) {
                Ok(monitor) => self.install(sync.slot, Arc::new(config), monitor)?,
                Err(refusal) => return Ok(Err(refusal)),
            }
        }

        self.sync = Some(*sync);
        Ok(Ok(()))
    }

    /// Forgets what was pending before sync.
    pub fn restart(&mut self, first_slot: Slot) {
        if let Some(procedures) = &mut self.procedures {
            procedures.restart(first_slot);
        }
    }

    /// Tells the host and the records that a slot begins.
    pub fn announce_slot(&self, header: &SlotHeader, horizon: ResultHorizon, around: &mut Surroundings<'_>) {
        around.record_detail(|| Record::UplinkSlot(horizon.asked()));
        around.host.begin_slot(&SlotStart {
            ssb_index: header.link.ssb_index,
            path_loss_db: self.path_loss_db(),
            uplink_bwp: self.uplink_bwp(horizon.undecided),
            ..SlotStart::new(header.slot, self.streams.pcell().dl_bwp().scs, horizon.undecided)
        });
    }

    /// Takes the configurations that hold from the slot, its measurements, and the host's commands.
    pub fn begin_slot(
        &mut self,
        header: &SlotHeader,
        horizon: ResultHorizon,
        around: &mut Surroundings<'_>,
    ) -> Result<(), Error> {
        self.slot = header.slot;
        self.adopt_until(header.slot, around)?;
        self.take_measurements(header);
        self.take_commands(horizon.asked(), around)
    }

    fn take_measurements(&mut self, header: &SlotHeader) {
        let Some(procedures) = self.procedures.as_mut().filter(|_| self.sync.is_some()) else { return };
        if let Some(csi) = &mut procedures.csi {
            csi.handle_link(header.slot, &header.link);
        }
        if let Some(full_scale_dbm) = self.settings.full_scale_dbm {
            // TS 38.213 7.1.1.
            let sent_dbm = f32::from(procedures.serving().config().pcell().ssb.power_dbm);
            procedures.set_path_loss(sent_dbm - (header.link.rsrp_db + full_scale_dbm));
        }
    }

    /// Acts on all that the host has for the time up to the end of PCell uplink slot `slot`.
    pub fn take_commands(&mut self, slot: Slot, around: &mut Surroundings<'_>) -> Result<(), Error> {
        while let Some(command) = around.host.command(slot) {
            match command {
                Command::Reconfigure(from, config) => {
                    self.reconfigure(from, *config)?;
                    self.adopt_until(self.slot, around)?;
                }
                Command::Mark => around.record_detail(|| Record::Mark(slot)),
                Command::Notify => around.recorder.record(Record::Notified),
                Command::DelayCorrection(earlier) => {
                    let earlier = earlier.clamp(Tc(0) - Timing::MAX_CORRECTION, Timing::MAX_CORRECTION);
                    self.delay_correction = earlier.samples(self.settings.rate_hz).round() as i64;
                    around.record_detail(|| Record::DelayCorrection { slot, earlier });
                }
                Command::Stop => self.stopping = true,
                Command::Refuse(reason) => return Err(Error::Refused(reason)),
                command => self.pass_on(&command, slot, around)?,
            }
        }
        Ok(())
    }

    /// The symbols of a slot that hold the CORESETs that the UE monitors.
    pub fn control_symbols(&self, slot: Slot, ssb_index: u8) -> SymbolMask {
        self.procedures.as_ref().map_or(SymbolMask::EMPTY, |procedures| procedures.control_symbols(slot, ssb_index))
    }

    /// Decodes a slot's PDCCH and acts on its DCIs. `undecided` is the first uplink slot that they can still reach.
    pub fn handle_control(
        &mut self,
        grid: &ReceivedGrid,
        ssb_index: u8,
        undecided: Slot,
        around: &mut Surroundings<'_>,
    ) {
        if let Some(procedures) = &mut self.procedures {
            procedures.handle_control(grid, ssb_index, undecided, around);
        }
    }

    /// The symbols of a slot that hold a PDSCH or a CSI-RS. They are known once its PDCCH has been handled.
    pub fn data_symbols(&self, slot: Slot) -> SymbolMask {
        self.procedures.as_ref().map_or(SymbolMask::EMPTY, |procedures| procedures.data_symbols(slot))
    }

    /// Hands a slot's PDSCHs to the decoder, and measures its CSI-RS.
    pub fn handle_data(&mut self, grid: &ReceivedGrid, ssb_index: u8, decoder: Option<&mut dyn DecodingStage>) -> Flow {
        let (Some(procedures), Some(sync)) = (&mut self.procedures, &self.sync) else { return Ok(()) };
        procedures.handle_data(grid, SsbBeam::of(&sync.mib, ssb_index), decoder)
    }

    /// The next PDSCH whose outcome is due.
    pub fn next_finished_pdsch(
        &mut self,
        horizon: ResultHorizon,
        decoder: Option<&mut dyn DecodingStage>,
    ) -> Flow<Option<FinishedPdsch>> {
        let (Some(procedures), Some(decoder)) = (&mut self.procedures, decoder) else { return Ok(None) };
        procedures.next_finished_pdsch(horizon, decoder)
    }

    /// Gives the host a PDSCH's block, and the planner its result.
    pub fn conclude_pdsch(&mut self, finished: FinishedPdsch, around: &mut Surroundings<'_>) {
        if let Some(procedures) = &mut self.procedures {
            procedures.conclude_pdsch(finished, around);
        }
    }

    /// The commands for the first uplink slot of a downlink slot have been taken with that.
    pub fn decide(&mut self, slot: Slot, is_first: bool, around: &mut Surroundings<'_>) -> Result<(), Error> {
        if !is_first {
            around.record_detail(|| Record::UplinkSlot(slot));
            self.take_commands(slot, around)?;
        }
        if let Some(procedures) = &mut self.procedures {
            procedures.decide(slot, around);
        }
        Ok(())
    }

    /// In place of deciding and encoding these PCell uplink slots.
    pub fn skip(&mut self, slots: Range<Slot>, around: &mut Surroundings<'_>) {
        if let Some(procedures) = &mut self.procedures {
            procedures.skip(slots, around);
        }
    }

    /// Gives `writer` the PDUs of its slot.
    pub fn encode(&mut self, writer: &mut SlotWriter<'_>, around: &mut Surroundings<'_>) {
        if let Some(procedures) = &mut self.procedures {
            procedures.encode(writer, around);
        }
    }

    /// A command that needs a configuration.
    fn pass_on(&mut self, command: &Command, slot: Slot, around: &mut Surroundings<'_>) -> Result<(), Error> {
        // A host's DCIs may run ahead of the downlink, and each is read by the configuration of its own slot.
        if let Command::Event(Event::Dci(dci)) = command
            && dci.cell == CellIndex::ZERO
        {
            self.adopt_until(dci.slot, around)?;
        }
        let Some(procedures) = &mut self.procedures else {
            let reason = EncodeError::Request("the UE has no configuration yet");
            around.recorder.record(Record::NotSent { slot, cell: CellIndex::ZERO, reason });
            return Ok(());
        };

        match *command {
            Command::Event(ref event) => {
                procedures.given_reports.note(event);
                procedures.handle_event(event, around);
            }
            Command::TimingAdvance(command) => procedures.handle_event(&Event::TimingAdvance { slot, command }, around),
            Command::PathLoss(path_loss_db) => {
                procedures.set_path_loss(path_loss_db);
                around.status.commands += 1;
                around.record_detail(|| Record::PathLoss { slot, path_loss_db });
            }
            Command::Preamble { occasion, index, attempt } => {
                procedures.handle_preamble(Preamble { occasion, index, attempt }, around);
            }
            Command::RandomAccessResponse { slot, grant, tc_rnti } => {
                procedures.handle_response(slot, grant, tc_rnti, around);
            }
            Command::Reconfigure(..)
            | Command::DelayCorrection(_)
            | Command::Mark
            | Command::Notify
            | Command::Stop
            | Command::Refuse(_) => {}
        }
        Ok(())
    }

    fn adopt_until(&mut self, last: Slot, around: &mut Surroundings<'_>) -> Result<(), Error> {
        while let Some((slot, config)) = self.pending.pop_front_if(|(slot, _)| *slot <= last) {
            around.status.commands += 1;
            around.record_detail(|| Record::Reconfigured { slot, config: Arc::clone(&config) });
            self.configure(slot, config)?;
        }
        Ok(())
    }

    fn monitor_for(&self, config: &UeConfig) -> Result<Option<PdcchMonitor>, ReceiveError> {
        let monitor = |carrier| match self.company {
            Company::Alone => PdcchMonitor::new(self.settings.level, config, &carrier),
            Company::Many { .. } => PdcchMonitor::without_receiver(config, &carrier),
        };
        self.downlink.map(monitor).transpose()
    }

    fn install(&mut self, slot: Slot, config: Arc<UeConfig>, monitor: Option<PdcchMonitor>) -> Result<(), Error> {
        let procedures = match &mut self.procedures {
            Some(procedures) => {
                procedures.reconfigure(slot, config)?;
                procedures
            }
            None => {
                let first = Procedures::new(config, self.downlink.as_ref(), &self.settings, self.company)?;
                let procedures = self.procedures.insert(Box::new(first));
                procedures.restart(slot);
                procedures
            }
        };

        procedures.monitor = monitor;
        if let Some(downlink) =
            self.downlink.as_ref().filter(|_| self.settings.measure_csi && self.company == Company::Alone)
        {
            procedures.csi = Some(CsiMeasurement::for_settings(procedures.planner.config(), downlink, &self.settings));
        }
        self.is_reconfigured = true;
        Ok(())
    }
}
