//! The middle stages: what was heard and what the host says, through clause 9, to grids.

use std::collections::VecDeque;

use nrul_config::{CsiReportKind, UeConfig};
use nrul_core::{CellIndex, Numerology, Slot};
use nrul_dci::Field;
use nrul_uci::{DetectedDci, DiagnosticKind, Event, Planner, SlotPlan};

use super::front::{Heard, Steering};
use super::onward::{Flow, Halt, Onward};
use super::stream::{Anchor, Encoding, Stream};
use super::{Record, Settings, Status, reconfiguration};
use crate::encode::{Encoder, EncoderOptions};
use crate::receive::{CellSync, Report, SlotReport};
use crate::{Command, Error, Host};

/// Subframes between two [`Record::Status`].
const STATUS_PERIOD_MS: u64 = 10;

pub(crate) struct Decider {
    config: UeConfig,
    settings: Settings,
    planner: Planner,
    plan: SlotPlan,
    encoder: Encoder,
    streams: Vec<Stream>,
    /// While in sync: the first downlink slot heard, and the next PCell uplink slot to decide.
    running: Option<(Slot, Slot)>,
    sync: Option<CellSync>,
    pending: VecDeque<(Slot, Box<UeConfig>)>,
    host_gives_dcis: bool,
    stopping: bool,
    pub status: Status,
}

impl Decider {
    pub fn new(config: &UeConfig, settings: &Settings) -> Result<Self, Error> {
        let cells = config.cells.iter().filter(|cell| cell.uplink.is_some()).enumerate();
        let streams =
            cells.map(|(i, cell)| Ok(Stream::new(i, cell.index, settings.uplink_carrier(config, cell)?, settings)));
        let mut status = Status::default();
        (status.timing.radio_delay, status.timing.n_ta_offset) =
            (settings.radio_delay, config.pcell().timing_advance_offset);
        let options = EncoderOptions { power: settings.power };
        Ok(Self {
            config: config.clone(),
            settings: settings.clone(),
            planner: Planner::new(config, settings.rules).map_err(Error::refused)?,
            plan: SlotPlan::default(),
            encoder: Encoder::new(config, &options),
            streams: streams.collect::<Result<_, Error>>()?,
            running: None,
            sync: None,
            pending: VecDeque::new(),
            host_gives_dcis: false,
            stopping: false,
            status,
        })
    }

    /// Checks a later configuration, and keeps it for its slot.
    pub fn reconfigure(&mut self, slot: Slot, config: Box<UeConfig>) -> Result<Steering, Error> {
        reconfiguration::check(&self.config, &config, &self.settings)?;
        self.pending.insert(self.pending.partition_point(|(other, _)| *other <= slot), (slot, config.clone()));
        Ok(Steering::Reconfigure(slot, config))
    }

    pub fn hear(&mut self, heard: &Heard, host: &mut dyn Host, out: &mut dyn Onward) -> Flow {
        match heard {
            Heard::Nothing(time) => {
                return self.streams.iter_mut().try_for_each(|stream| stream.idle_until(*time, out));
            }
            Heard::Report(Report::Slot(report)) => return self.slot(report, host, out),
            Heard::Report(Report::Synced(sync)) => {
                let told = |sync: &CellSync| (sync.ssb_hz, sync.mib.coreset_zero, sync.mib.dmrs_type_a_position());
                if self.sync.replace(*sync).as_ref().map(told) != Some(told(sync)) {
                    self.adopt(self.config.clone())?;
                }
                out.record(Record::Synced(*sync));
            }
            Heard::Report(Report::Lost(reason)) => {
                (self.running, self.status.slot) = (None, None);
                self.status.sync_losses += 1;
                out.record(Record::SyncLost(*reason));
            }
        }
        out.record(Record::Status(self.status));
        Ok(())
    }

    fn adopt(&mut self, mut config: UeConfig) -> Result<(), Error> {
        self.sync.iter().for_each(|sync| sync.complete(&mut config));
        self.planner.reconfigure(&config).map_err(Error::refused)?;
        self.encoder.reconfigure(&config);
        self.config = config;
        Ok(())
    }

    fn slot(&mut self, report: &SlotReport, host: &mut dyn Host, out: &mut dyn Onward) -> Flow {
        while let Some((_, config)) = self.pending.pop_front_if(|(slot, _)| *slot <= report.slot) {
            self.adopt(*config)?;
        }
        let (downlink, uplink) = (self.config.pcell().dl_bwp().scs, self.streams[0].carrier.scs());
        self.measure(report, downlink, out);
        let (first_heard, mut next) = match self.running {
            Some(running) => running,
            None => (report.slot, self.restart(report, downlink)),
        };
        // Every uplink slot that begins within the lead.
        let horizon = (report.slot + u64::from(self.settings.lead_slots) + 1).symbol_start(downlink, 0);
        let is_due = |slot: Slot| slot.symbol_start(uplink, 0) < horizon;
        if is_due(next) {
            self.obey(next, first_heard, host, out)?;
        }
        if !self.host_gives_dcis {
            report.dcis().iter().for_each(|found| self.take_dci(report.slot, found, next, host, out));
        }
        while is_due(next) {
            self.ask_for_uci(next, host, out);
            self.decide(next, self.anchor(report, downlink), host, out)?;
            next += 1;
            if self.stopping && self.planner.last_asked().is_none() && self.streams.iter().all(Stream::is_drained) {
                return Err(Halt::Done);
            }
            if is_due(next) {
                self.obey(next, first_heard, host, out)?;
            }
        }
        self.running = Some((first_heard, next));
        Ok(())
    }

    fn measure(&mut self, report: &SlotReport, scs: Numerology, out: &mut dyn Onward) {
        let status = &mut self.status;
        (status.slot, status.carrier_offset_hz, status.snr_db) =
            (Some(report.slot), report.carrier_offset_hz, report.snr_db);
        if let Some(full_scale_dbm) = self.settings.full_scale_dbm.filter(|_| self.sync.is_some()) {
            let sent_dbm = f32::from(self.config.pcell().ssb.power_dbm);
            self.encoder.set_path_loss(CellIndex::ZERO, sent_dbm - (report.rsrp_dbfs + full_scale_dbm));
        }
        if report.slot.0.is_multiple_of(STATUS_PERIOD_MS << scs.mu()) {
            out.record(Record::Status(self.status));
        }
    }

    fn anchor(&self, report: &SlotReport, scs: Numerology) -> Anchor {
        Anchor {
            time: report.slot.symbol_start(scs, 0),
            sample: report.start,
            drift_ppm: report.clock_drift_ppm,
            relative_offset: report.carrier_offset_hz / self.settings.downlink_hz.max(1) as f64,
            timing: self.status.timing,
        }
    }

    fn restart(&mut self, report: &SlotReport, downlink: Numerology) -> Slot {
        let anchor = self.anchor(report, downlink);
        let uplink = self.streams[0].carrier.scs();
        let first = self.streams[0].restart(&anchor, report.slot.convert(downlink, uplink));
        for stream in &mut self.streams[1..] {
            stream.restart(&anchor, first.convert(uplink, stream.carrier.scs()));
        }
        self.planner.reset();
        self.encoder.reset();
        first
    }

    fn obey(&mut self, slot: Slot, first_heard: Slot, host: &mut dyn Host, out: &mut dyn Onward) -> Flow {
        let scs = self.streams[0].carrier.scs();
        while let Some(command) = host.command(slot) {
            let mut outcome = Ok(());
            match command {
                Command::Event(Event::Dci(dci)) if self.is_before(&dci, first_heard) => self.host_gives_dcis = true,
                Command::Event(Event::Rar { slot, grant }) => {
                    outcome = self.encoder.take_response(slot, grant, None).map(drop);
                    self.handle(Event::Rar { slot, grant }, out);
                }
                Command::Event(event) => {
                    self.host_gives_dcis |= matches!(event, Event::Dci(_));
                    self.handle(event, out);
                }
                Command::TimingAdvance(command) => self.status.timing.apply(command, scs),
                Command::PathLoss(path_loss_db) => self.encoder.set_path_loss(CellIndex::ZERO, path_loss_db),
                Command::Preamble { occasion, index, attempt } => {
                    outcome = self.encoder.send_preamble(occasion, index, attempt)
                }
                Command::RandomAccessResponse { slot, grant, tc_rnti } => {
                    outcome = self.encoder.take_response(slot, grant, tc_rnti).map(drop);
                    self.handle(Event::Rar { slot, grant }, out);
                    out.steer(Steering::TemporaryRnti(tc_rnti));
                }
                Command::Reconfigure(slot, config) => out.steer(self.reconfigure(slot, config)?),
                Command::Stop => self.stopping = true,
                Command::Refuse(reason) => return Err(Error::Refused(reason).into()),
            }
            if let Err(reason) = outcome {
                out.record(Record::NotSent { slot, cell: CellIndex::ZERO, reason });
            }
        }
        Ok(())
    }

    /// Whether a host's DCI is from before the UE had sync.
    fn is_before(&self, dci: &DetectedDci, first_heard: Slot) -> bool {
        let scs = |cell: &nrul_config::Cell| cell.dl_bwp().scs;
        self.config
            .cell(dci.cell)
            .is_some_and(|cell| dci.slot.convert(scs(cell), scs(self.config.pcell())) < first_heard)
    }

    fn take_dci(
        &mut self,
        slot: Slot,
        found: &crate::receive::DetectedDci,
        next: Slot,
        host: &mut dyn Host,
        out: &mut dyn Onward,
    ) {
        let mut dci = DetectedDci::new(slot, found.search_space, found.dci);
        (dci.symbol, dci.cce, dci.aggregation_level, dci.rnti) = (found.symbol, found.cce, found.al, found.rnti_kind);
        dci.bits = Some(found.bits);
        if !dci.dci.format().is_uplink() {
            dci.ack = host.harq_ack(&dci);
        }
        if dci.dci.flag(Field::CsiRequest) {
            self.ask_for_csi(next, host, out, |kind| matches!(kind, CsiReportKind::Aperiodic { .. }));
        }
        self.handle(Event::Dci(dci), out);
    }

    fn ask_for_uci(&mut self, slot: Slot, host: &mut dyn Host, out: &mut dyn Onward) {
        self.ask_for_csi(
            slot,
            host,
            out,
            |kind| matches!(kind, CsiReportKind::Periodic { periodicity, .. } if periodicity.contains(slot)),
        );
        let pucch = self.config.pcell().ul_bwp().and_then(|bwp| bwp.pucch.as_ref());
        for request in pucch.iter().flat_map(|pucch| &pucch.scheduling_requests) {
            if request.periodicity.contains(slot) && host.scheduling_request(slot, request.id) {
                give(&mut self.planner, Event::Sr { slot, id: request.id }, out);
            }
        }
    }

    fn ask_for_csi(
        &mut self,
        slot: Slot,
        host: &mut dyn Host,
        out: &mut dyn Onward,
        due: impl Fn(&CsiReportKind) -> bool,
    ) {
        for report in self.config.cells.iter().flat_map(|cell| &cell.csi.reports).filter(|report| due(&report.kind)) {
            if let Some([part1, part2]) = host.csi(slot, report) {
                give(&mut self.planner, Event::Csi { slot, report: report.id, part1, part2 }, out);
            }
        }
    }

    fn handle(&mut self, event: Event, out: &mut dyn Onward) {
        if let Event::Dci(dci) = &event {
            self.status.dcis += 1;
            if let Ok(fields) = self.planner.read(dci) {
                let mut dci = *dci;
                dci.dci = fields;
                self.encoder.observe(&dci);
            }
        }
        give(&mut self.planner, event, out);
    }

    fn decide(&mut self, slot: Slot, anchor: Anchor, host: &mut dyn Host, out: &mut dyn Onward) -> Flow {
        self.planner.decide(slot, &mut self.plan);
        for diagnostic in self.plan.diagnostics() {
            self.status.diagnostics += 1;
            self.status.late_dcis += u64::from(diagnostic.kind == DiagnosticKind::SlotAlreadyDecided);
            out.record(Record::Diagnostic(*diagnostic));
        }
        let until = (slot + 1).symbol_start(self.streams[0].carrier.scs(), 0);
        let mut with = Encoding { anchor, encoder: &mut self.encoder, host, status: &mut self.status };
        self.streams.iter_mut().try_for_each(|stream| stream.encode(until, self.plan.decisions(), &mut with, out))
    }
}

fn give(planner: &mut Planner, event: Event, out: &mut dyn Onward) {
    planner.handle(&event);
    if out.wants_detail() {
        out.record(Record::Event(event));
    }
}
