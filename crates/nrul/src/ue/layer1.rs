//! The slot loop: what the receiver reports goes to the UE's context, and what that decides to the transmitters.

use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Numerology, SampleLayout, SampleTime, Slot, SymbolMask, Tc};
use nrul_phy::Carrier;

use crate::context::{Surroundings, UeContext};
use crate::error::Error;
use crate::flow::{Flow, Halt};
use crate::host::{Host, SlotStart};
use crate::pdsch::{DecodingStage, ResultHorizon};
use crate::receive::{
    self, CellEvent, CellReceiver, CellSync, NominalClock, ReceiveError, ReceiverOptions, SampleBlock, SlotHeader,
    SyncLoss,
};
use crate::record::{Record, Recorder, Status};
use crate::settings::Settings;
use crate::transmit::{CellTransmitter, DownlinkClock, ModulationStage, StreamIndex};

/// Subframes between two [`Record::Status`].
const STATUS_PERIOD_MS: u64 = 10;

/// All that follows the slot loop, on the same thread or on others.
pub(crate) trait Outlet: Recorder + ModulationStage {
    /// None unless PDSCHs are decoded.
    fn decoder(&mut self) -> Option<&mut dyn DecodingStage>;
}

enum Downlink {
    Air(Box<CellReceiver>),
    Nominal(NominalClock),
}

impl Downlink {
    fn nominal_clock(&mut self) -> Result<&mut NominalClock, Error> {
        match self {
            Self::Nominal(clock) => Ok(clock),
            Self::Air(_) => {
                Err(Error::refused("a UE with a downlink follows its samples: set free_running to step it"))
            }
        }
    }
}

/// Everything from samples to resource grids. It all runs on one thread, so a change of state reaches every stage in
/// the slot that it names.
pub(crate) struct Layer1 {
    downlink: Downlink,
    /// Why the cell was heard and yet gave no sync.
    refusal: Option<ReceiveError>,
    slots: SlotLoop,
}

/// What happens in each slot, wherever the slots come from.
struct SlotLoop {
    context: UeContext,
    /// One for each cell with an uplink, the PCell first.
    transmitters: Vec<CellTransmitter>,
    downlink_scs: Numerology,
    rate_hz: u32,
    downlink_hz: u64,
    lead_slots: u8,
    /// Whether slots are being sent. Until then only the samples that arrive move the uplink on.
    running: bool,
    /// The last downlink slot whose PDCCH has been handled. What is still wanted of it is its data.
    control_done: Option<Slot>,
    status: Status,
}

impl Layer1 {
    /// The receiver and the transmitters for the cells of `cells`, and a UE that has no configuration yet.
    pub fn new(cells: &Arc<UeConfig>, settings: &Settings) -> Result<Self, Error> {
        let downlink_scs = cells.pcell().dl_bwp().scs;
        let half_slot = Tc(Slot(1).symbol_start(downlink_scs, 0).0 / 2);
        let spare_lead = if settings.lead_slots > 0 { half_slot } else { Tc(0) };
        let mut transmitters = Vec::new();
        for cell in cells.cells.iter().filter(|cell| cell.uplink.is_some()) {
            let stream = StreamIndex(transmitters.len());
            let carrier = settings.uplink_carrier(cells, cell)?;
            transmitters.push(CellTransmitter::new(stream, cell.index, carrier, settings.level, spare_lead));
        }

        let mut status = Status::default();
        status.timing.radio_delay = settings.radio_delay;
        status.timing.n_ta_offset = cells.pcell().timing_advance_offset;
        let downlink = match settings.free_running {
            Some(first) => Downlink::Nominal(nominal_clock(cells, settings, first, &status)?),
            None => Downlink::Air(Box::new(cell_receiver(cells, settings).map_err(Error::refused)?)),
        };
        let carrier = match &downlink {
            Downlink::Air(receiver) => Some(*receiver.carrier()),
            Downlink::Nominal(_) => None,
        };

        let slots = SlotLoop {
            context: UeContext::new(settings, Arc::clone(cells), carrier),
            transmitters,
            downlink_scs,
            rate_hz: settings.rate_hz,
            downlink_hz: settings.downlink_hz,
            lead_slots: settings.lead_slots,
            running: false,
            control_done: None,
            status,
        };
        Ok(Self { downlink, refusal: None, slots })
    }

    /// Gives the UE its configuration, for all slots.
    pub fn configure(&mut self, config: Arc<UeConfig>) -> Result<(), Error> {
        self.slots.context.configure(Slot(0), config)
    }

    pub fn reconfigure(&mut self, slot: Slot, config: UeConfig) -> Result<(), Error> {
        self.slots.context.reconfigure(slot, config)
    }

    /// Goes on with the counts of an earlier UE, and numbers no slot below `first_slot`.
    pub fn succeed(&mut self, counts: &Status, first_slot: Slot) {
        self.slots.status = Status { slot: None, timing: self.slots.status.timing, ..*counts };
        if let Downlink::Air(receiver) = &mut self.downlink {
            receiver.count_from(first_slot);
        }
    }

    /// Says that nobody waits for the uplink, as with files.
    pub fn allow_any_advance(&mut self) {
        for transmitter in &mut self.slots.transmitters {
            transmitter.allow_any_advance();
        }
    }

    pub const fn status(&self) -> Status {
        self.slots.status
    }

    pub fn downlink_carrier(&self) -> Option<&Carrier> {
        match &self.downlink {
            Downlink::Air(receiver) => Some(receiver.carrier()),
            Downlink::Nominal(_) => None,
        }
    }

    pub fn is_synced(&self) -> bool {
        match &self.downlink {
            Downlink::Air(receiver) => receiver.is_synced(),
            Downlink::Nominal(_) => true,
        }
    }

    /// Nothing happens before the stream reaches this time.
    pub fn next_due(&self) -> SampleTime {
        match &self.downlink {
            Downlink::Air(receiver) => receiver.next_due(),
            Downlink::Nominal(clock) => clock.next_due(),
        }
    }

    /// The downlink slot that [`Self::step`] takes next, for a UE without a downlink.
    pub fn next_step(&self) -> Option<Slot> {
        match &self.downlink {
            Downlink::Air(_) => None,
            Downlink::Nominal(clock) => Some(clock.slot()),
        }
    }

    /// What to try when the cell is not found.
    pub fn advice(&self) -> String {
        let Downlink::Air(receiver) = &self.downlink else { return String::new() };
        match (&self.refusal, receiver.other_cell()) {
            (Some(refusal), _) => refusal.to_string(),
            (None, Some(pci)) => format!("cell {pci} is there; set the configuration's PCI if that is the one"),
            (None, None) => "check the centre frequency, the sample rate, the sample format and the gain".into(),
        }
    }

    /// Does all that a block of the downlink allows. Without a downlink, the block only moves the clock.
    pub fn process(&mut self, block: SampleBlock<'_>, host: &mut dyn Host, outlet: &mut dyn Outlet) -> Flow {
        if !block.has_sane_time() {
            return Ok(());
        }
        let receiver = match &mut self.downlink {
            Downlink::Air(receiver) => receiver,
            Downlink::Nominal(_) => {
                while self.next_due() <= block.end() {
                    self.step(host, outlet)?;
                }
                return Ok(());
            }
        };

        let slots = &mut self.slots;
        if let Some(loss) = receiver.handle_block(block) {
            slots.lose_sync(loss, host, outlet)?;
        }
        while let Some(event) = receiver.poll(block, |slot, ssb_index| slots.wanted_symbols(slot, ssb_index)) {
            match event {
                CellEvent::Found(sync) => {
                    self.refusal = slots.find_sync(&sync, outlet)?.err();
                    if self.refusal.is_some() {
                        receiver.dismiss();
                    }
                }
                CellEvent::Lost(loss) => slots.lose_sync(loss, host, outlet)?,
                CellEvent::Symbols(header) => slots.handle_symbols(receiver, &header, host, outlet)?,
            }
        }

        // A peer in lock step would stall without an uplink.
        if slots.running { Ok(()) } else { slots.idle_until(block.end(), outlet) }
    }

    /// One slot of a UE without a downlink.
    pub fn step(&mut self, host: &mut dyn Host, outlet: &mut dyn Outlet) -> Flow {
        let header = self.downlink.nominal_clock()?.next_slot();
        self.slots.begin_slot(&header, host, outlet)?;
        self.slots.send_due_slots(&header, host, outlet)
    }

    /// Passes over the steps before downlink slot `slot`.
    pub fn skip_to(&mut self, slot: Slot, host: &mut dyn Host, outlet: &mut dyn Outlet) -> Flow {
        let clock = self.downlink.nominal_clock()?;
        if slot <= clock.slot() {
            return Ok(());
        }

        if !self.slots.running {
            self.slots.restart(&clock.next_slot());
        }
        clock.skip_to(slot);
        self.slots.skip_through(Slot(slot.0 - 1), host, outlet)
    }

    /// Concludes the last PDSCHs. Ends every stream with the silence that was held back, and not before `time` on the
    /// PCell's clock.
    pub fn finish(&mut self, time: SampleTime, host: &mut dyn Host, outlet: &mut dyn Outlet) -> Flow {
        self.slots.conclude_all_pdschs(host, outlet)?;
        self.slots.idle_until(time, outlet)
    }
}

impl SlotLoop {
    fn find_sync(&mut self, sync: &CellSync, outlet: &mut dyn Outlet) -> Flow<Result<(), ReceiveError>> {
        let accepted = self.context.handle_sync(sync)?;
        if accepted.is_ok() {
            outlet.record(Record::Synced(*sync));
            outlet.record(Record::Status(self.status));
        }
        Ok(accepted)
    }

    fn lose_sync(&mut self, loss: SyncLoss, host: &mut dyn Host, outlet: &mut dyn Outlet) -> Flow {
        self.conclude_all_pdschs(host, outlet)?;
        self.running = false;
        self.status.slot = None;
        self.status.sync_losses += 1;
        outlet.record(Record::SyncLost(loss));
        outlet.record(Record::Status(self.status));
        if host.cell_lost(loss) { Ok(()) } else { Err(Halt::Done) }
    }

    fn idle_until(&mut self, time: SampleTime, outlet: &mut dyn Outlet) -> Flow {
        for transmitter in &mut self.transmitters {
            let settled = transmitter.idle_until(time, self.rate_hz);
            outlet.idle_until(transmitter.stream, settled)?;
        }
        Ok(())
    }

    fn handle_symbols(
        &mut self,
        receiver: &mut CellReceiver,
        header: &SlotHeader,
        host: &mut dyn Host,
        outlet: &mut dyn Outlet,
    ) -> Flow {
        if !self.running {
            // Blocks of some sizes have promised this much already, and the first slot must not depend on that.
            self.idle_until(header.ready, outlet)?;
        }
        if self.status.slot != Some(header.slot) {
            self.begin_slot(header, host, outlet)?;
        }
        if let Some(config) = self.context.config() {
            receiver.set_ssb(&config.pcell().ssb);
        }

        // A command may just have changed what is monitored in this very slot, and a DCI asks for more of it. Then the
        // receiver has more to do first.
        let ssb_index = header.link.ssb_index;
        let is_complete = |slots: &Self| header.requested.covers(slots.wanted_symbols(header.slot, ssb_index));
        if self.control_done != Some(header.slot) && is_complete(self) {
            self.handle_control(receiver, header, host, outlet)?;
        }
        if is_complete(self) {
            self.context.handle_data(receiver.grid(), ssb_index, outlet.decoder())?;
            receiver.finish_slot();
        }
        Ok(())
    }

    fn wanted_symbols(&self, slot: Slot, ssb_index: u8) -> SymbolMask {
        if self.control_done == Some(slot) {
            self.context.data_symbols(slot)
        } else {
            self.context.control_symbols(slot, ssb_index)
        }
    }

    /// The bursts leave as soon as the PDCCH is read, before the slot's data has arrived.
    fn handle_control(
        &mut self,
        receiver: &CellReceiver,
        header: &SlotHeader,
        host: &mut dyn Host,
        outlet: &mut dyn Outlet,
    ) -> Flow {
        let undecided = self.next_uplink_slot();
        let mut around = Surroundings { host, recorder: outlet, status: &mut self.status };
        self.context.handle_control(receiver.grid(), header.link.ssb_index, undecided, &mut around);
        self.control_done = Some(header.slot);

        self.send_due_slots(header, host, outlet)?;
        if let Some(decoder) = outlet.decoder() {
            decoder.use_spare_time();
        }
        Ok(())
    }

    fn conclude_pdschs(&mut self, horizon: ResultHorizon, host: &mut dyn Host, outlet: &mut dyn Outlet) -> Flow {
        while let Some(finished) = self.context.next_finished_pdsch(horizon, outlet.decoder())? {
            let mut around = Surroundings { host, recorder: outlet, status: &mut self.status };
            self.context.conclude_pdsch(finished, &mut around);
        }
        Ok(())
    }

    fn conclude_all_pdschs(&mut self, host: &mut dyn Host, outlet: &mut dyn Outlet) -> Flow {
        let Some(downlink_slot) = self.status.slot else { return Ok(()) };
        let undecided = self.next_uplink_slot();
        if outlet.wants_detail() {
            outlet.record(Record::UplinkSlot(undecided));
        }
        self.conclude_pdschs(
            ResultHorizon { downlink_slot, undecided, feedback_until: undecided, needs_all: true },
            host,
            outlet,
        )
    }

    fn begin_slot(&mut self, header: &SlotHeader, host: &mut dyn Host, outlet: &mut dyn Outlet) -> Flow {
        self.status.slot = Some(header.slot);
        self.status.carrier_offset_hz = header.link.offset_hz;
        self.status.snr_db = header.link.snr_db;
        if header.slot.0.is_multiple_of(STATUS_PERIOD_MS << self.downlink_scs.mu()) {
            outlet.record(Record::Status(self.status));
        }
        if !self.running {
            self.restart(header);
        }

        let undecided = self.next_uplink_slot();
        let last_due = self.last_due_slot(header.slot);
        let asked = undecided.min(last_due);
        if outlet.wants_detail() {
            outlet.record(Record::UplinkSlot(asked));
        }
        host.begin_slot(&SlotStart {
            ssb_index: header.link.ssb_index,
            path_loss_db: self.context.path_loss_db(),
            uplink_bwp: self.context.uplink_bwp(undecided),
            ..SlotStart::new(header.slot, self.downlink_scs, undecided)
        });

        let horizon =
            ResultHorizon { downlink_slot: header.slot, undecided, feedback_until: last_due, needs_all: false };
        self.conclude_pdschs(horizon, host, outlet)?;

        let mut around = Surroundings { host, recorder: outlet, status: &mut self.status };
        self.context.begin_slot(header, &mut around)?;
        Ok(self.context.take_commands(asked, &mut around)?)
    }

    fn restart(&mut self, header: &SlotHeader) {
        self.running = true;
        self.context.restart(header.slot);

        let clock = self.clock(header);
        let mut from = (header.slot, self.downlink_scs);
        for transmitter in &mut self.transmitters {
            let slot = from.0.convert(from.1, transmitter.scs());
            transmitter.restart(slot, &clock, &self.context.timing(transmitter.cell, slot, transmitter.scs()));
            if transmitter.stream == StreamIndex::PCELL {
                from = (transmitter.next_slot(), transmitter.scs());
            }
        }
    }

    /// Decides and sends every uplink slot that begins within the lead.
    fn send_due_slots(&mut self, header: &SlotHeader, host: &mut dyn Host, outlet: &mut dyn Outlet) -> Flow {
        let first = self.next_uplink_slot();
        for slot in (first.0..=self.last_due_slot(header.slot).0).map(Slot) {
            let mut around = Surroundings { host, recorder: outlet, status: &mut self.status };
            if slot > first {
                around.record_detail(|| Record::UplinkSlot(slot));
                self.context.take_commands(slot, &mut around)?;
            }
            self.context.decide(slot, &mut around);

            self.transmit(slot, &self.clock(header), host, outlet)?;
            if self.context.has_stopped() {
                self.idle_until(SampleTime(0), outlet)?;
                return Err(Halt::Done);
            }
        }
        Ok(())
    }

    /// Sends none of the uplink slots that downlink slots up to `last` would have decided.
    fn skip_through(&mut self, last: Slot, host: &mut dyn Host, outlet: &mut dyn Outlet) -> Flow {
        let skipped = self.next_uplink_slot()..self.last_due_slot(last) + 1;
        if skipped.is_empty() {
            return Ok(());
        }

        let mut around = Surroundings { host, recorder: outlet, status: &mut self.status };
        self.context.take_commands(skipped.start, &mut around)?;
        self.context.skip(skipped.clone(), &mut around);

        let pucch_scs = self.transmitters[0].scs();
        for transmitter in &mut self.transmitters {
            transmitter.skip_to(skipped.end, pucch_scs);
        }
        Ok(())
    }

    /// Sends the slots of every cell that end with PCell uplink slot `slot`.
    fn transmit(&mut self, slot: Slot, clock: &DownlinkClock, host: &mut dyn Host, outlet: &mut dyn Outlet) -> Flow {
        let pucch_scs = self.transmitters[0].scs();
        let end = (slot + 1).symbol_start(pucch_scs, 0);
        self.status.timing = self.context.timing(CellIndex::ZERO, slot, pucch_scs);

        for transmitter in &mut self.transmitters {
            while transmitter.next_slot_ends_by(end) {
                let mut job = outlet.take_grid(transmitter.stream)?;
                let mut around = Surroundings { host, recorder: outlet, status: &mut self.status };
                transmitter.encode(&mut job, |writer| self.context.encode(writer, &mut around));

                let timing =
                    [job.slot, job.slot + 1].map(|slot| self.context.timing(transmitter.cell, slot, transmitter.scs()));
                transmitter.date(&mut job, clock, &timing);
                outlet.send(job)?;
            }
        }
        Ok(())
    }

    fn next_uplink_slot(&self) -> Slot {
        self.transmitters[0].next_slot()
    }

    /// The last PCell uplink slot that begins within the lead of a downlink slot.
    fn last_due_slot(&self, downlink_slot: Slot) -> Slot {
        let horizon = downlink_slot.0 + u64::from(self.lead_slots) + 1;
        Slot(((horizon << self.transmitters[0].scs().mu()) - 1) >> self.downlink_scs.mu())
    }

    fn clock(&self, header: &SlotHeader) -> DownlinkClock {
        DownlinkClock {
            rate_hz: self.rate_hz,
            time: header.slot.symbol_start(self.downlink_scs, 0),
            sample: header.start,
            drift_ppm: (1e6 * header.link.drift) as f32,
            relative_offset: header.link.offset_hz / self.downlink_hz.max(1) as f64,
        }
    }
}

fn cell_receiver(cells: &UeConfig, settings: &Settings) -> Result<CellReceiver, ReceiveError> {
    let carrier = receive::carrier(cells.pcell(), settings.rate_hz, settings.downlink_hz)?;
    let Settings { level, antennas, exhaustive_search, .. } = *settings;
    CellReceiver::new(cells.pcell(), &carrier, ReceiverOptions { level, antennas, exhaustive_search })
}

/// Sample 0 begins uplink slot `first`, so its downlink slot arrives the advance later.
fn nominal_clock(cells: &UeConfig, settings: &Settings, first: Slot, status: &Status) -> Result<NominalClock, Error> {
    let pcell = cells.pcell();
    let rate_hz = settings.rate_hz;
    let scs = pcell.dl_bwp().scs;
    let layout = SampleLayout::at_rate(scs, rate_hz)
        .ok_or_else(|| Error::Refused(format!("{rate_hz} Hz does not fit {scs}")))?;

    let uplink_scs = pcell.ul_bwp().map_or(scs, |bwp| bwp.scs);
    let advance = status.timing.advance(rate_hz).ceil().max(0.0) as i64;
    Ok(NominalClock::new(layout, first.convert(uplink_scs, scs), SampleTime(advance)))
}
