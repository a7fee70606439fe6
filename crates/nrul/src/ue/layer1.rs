//! The slot loop: what the receiver reports goes to the UEs' contexts, and what they decide to the transmitters.

use std::ops::Range;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Numerology, SampleLayout, SampleTime, Slot, SymbolMask, Tc};
use nrul_phy::Carrier;
use nrul_phy::pusch::PuschPart;
use nrul_phy::sharing::Helpers;

use super::contexts::{CellSide, Contexts, Outlet};
use super::one_ue::OneUe;
use crate::error::Error;
use crate::flow::{Flow, Halt};
use crate::pdsch::ResultHorizon;
use crate::receive::{
    self, CellEvent, CellReceiver, CellSync, NominalClock, ReceiveError, ReceiverOptions, SampleBlock, SlotHeader,
    SyncLoss,
};
use crate::record::{Record, Status};
use crate::settings::Settings;
use crate::transmit::{CellTransmitter, DownlinkClock, StreamIndex};

/// Subframes between two [`Record::Status`].
const STATUS_PERIOD_MS: u64 = 10;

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

/// A cell's receiver and transmitters, around the [`Contexts`] that each call is given. It does one step at a time, so
/// a change of state reaches every stage in the slot that it names.
pub(crate) struct Layer1 {
    downlink: Downlink,
    /// Why the cell was heard and yet gave no sync.
    refusal: Option<ReceiveError>,
    slots: SlotLoop,
}

/// What happens in each slot, wherever the slots come from.
struct SlotLoop {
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
    /// The receiver and the transmitters for the cells of `cells`.
    pub fn new(cells: &UeConfig, settings: &Settings) -> Result<Self, Error> {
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

        let slots = SlotLoop {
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

    /// The cells are encoded one after another, so they can have the same helpers.
    pub fn share_puschs_with(&mut self, helpers: impl Fn() -> Box<dyn Helpers<Box<PuschPart>>>) {
        for transmitter in &mut self.slots.transmitters {
            transmitter.share_with(helpers());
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
    pub fn process(&mut self, block: SampleBlock<'_>, ues: &mut dyn Contexts, outlet: &mut dyn Outlet) -> Flow {
        if !block.has_sane_time() {
            return Ok(());
        }
        let receiver = match &mut self.downlink {
            Downlink::Air(receiver) => receiver,
            Downlink::Nominal(_) => {
                while self.next_due() <= block.end() {
                    self.step(ues, outlet)?;
                }
                return Ok(());
            }
        };

        let slots = &mut self.slots;
        if let Some(loss) = receiver.handle_block(block) {
            slots.lose_sync(loss, ues, outlet)?;
        }
        while let Some(event) = receiver.poll(block, |slot, ssb_index| slots.wanted_symbols(slot, ssb_index, ues)) {
            match event {
                CellEvent::Found(sync) => {
                    self.refusal = slots.find_sync(&sync, ues, outlet)?.err();
                    if self.refusal.is_some() {
                        receiver.dismiss();
                    }
                }
                CellEvent::Lost(loss) => slots.lose_sync(loss, ues, outlet)?,
                CellEvent::Symbols(header) => slots.handle_symbols(receiver, &header, ues, outlet)?,
            }
        }

        // A peer in lock step would stall without an uplink.
        if slots.running { Ok(()) } else { slots.idle_until(block.end(), outlet) }
    }

    /// One slot of a UE without a downlink.
    pub fn step(&mut self, ues: &mut dyn Contexts, outlet: &mut dyn Outlet) -> Flow {
        let header = self.downlink.nominal_clock()?.next_slot();
        self.slots.begin_slot(&header, ues, outlet)?;
        self.slots.send_due_slots(&header, ues, outlet)
    }

    /// Passes over the steps before downlink slot `slot`.
    pub fn skip_to(&mut self, slot: Slot, ue: &mut OneUe<'_>, outlet: &mut dyn Outlet) -> Flow {
        let clock = self.downlink.nominal_clock()?;
        if slot <= clock.slot() {
            return Ok(());
        }

        if !self.slots.running {
            self.slots.restart(&clock.next_slot(), ue)?;
        }
        clock.skip_to(slot);
        self.slots.skip_through(Slot(slot.0 - 1), ue, outlet)
    }

    /// Concludes the last PDSCHs. Ends every stream with the silence that was held back, and not before `time` on the
    /// PCell's clock.
    pub fn finish(&mut self, time: SampleTime, ues: &mut dyn Contexts, outlet: &mut dyn Outlet) -> Flow {
        self.slots.conclude_all_pdschs(ues, outlet)?;
        self.slots.idle_until(time, outlet)
    }
}

impl SlotLoop {
    fn find_sync(
        &mut self,
        sync: &CellSync,
        ues: &mut dyn Contexts,
        outlet: &mut dyn Outlet,
    ) -> Flow<Result<(), ReceiveError>> {
        let accepted = ues.handle_sync(sync)?;
        if accepted.is_ok() {
            outlet.record(Record::Synced(*sync));
            outlet.record(Record::Status(self.status));
        }
        Ok(accepted)
    }

    fn lose_sync(&mut self, loss: SyncLoss, ues: &mut dyn Contexts, outlet: &mut dyn Outlet) -> Flow {
        self.conclude_all_pdschs(ues, outlet)?;
        self.running = false;
        self.status.slot = None;
        self.status.sync_losses += 1;
        outlet.record(Record::SyncLost(loss));
        outlet.record(Record::Status(self.status));
        if ues.cell_lost(loss)? { Ok(()) } else { Err(Halt::Done) }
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
        ues: &mut dyn Contexts,
        outlet: &mut dyn Outlet,
    ) -> Flow {
        if !self.running {
            // Blocks of some sizes have promised this much already, and the first slot must not depend on that.
            self.idle_until(header.ready, outlet)?;
        }
        if self.status.slot != Some(header.slot) {
            self.begin_slot(header, ues, outlet)?;
        }
        if let Some(ssb) = ues.ssb() {
            receiver.set_ssb(ssb);
        }

        // A command may just have changed what is monitored in this very slot, and a DCI asks for more of it. Then the
        // receiver has more to do first.
        let ssb_index = header.link.ssb_index;
        let is_complete = |slots: &Self, ues: &dyn Contexts| {
            header.requested.covers(slots.wanted_symbols(header.slot, ssb_index, ues))
        };
        if self.control_done != Some(header.slot) && is_complete(self, ues) {
            self.handle_control(receiver, header, ues, outlet)?;
        }
        if is_complete(self, ues) {
            ues.handle_data(receiver.grid(), ssb_index, &mut self.side(outlet))?;
            receiver.finish_slot();
        }
        Ok(())
    }

    fn wanted_symbols(&self, slot: Slot, ssb_index: u8, ues: &dyn Contexts) -> SymbolMask {
        if self.control_done == Some(slot) { ues.data_symbols(slot) } else { ues.control_symbols(slot, ssb_index) }
    }

    /// The bursts leave as soon as the PDCCH is read, before the slot's data has arrived.
    fn handle_control(
        &mut self,
        receiver: &CellReceiver,
        header: &SlotHeader,
        ues: &mut dyn Contexts,
        outlet: &mut dyn Outlet,
    ) -> Flow {
        let due = self.due_slots(header.slot);
        ues.handle_control(receiver.grid(), header.link.ssb_index, due, &mut self.side(outlet))?;
        self.control_done = Some(header.slot);

        self.send_due_slots(header, ues, outlet)?;
        if let Some(decoder) = outlet.decoder() {
            decoder.use_spare_time();
        }
        Ok(())
    }

    fn conclude_all_pdschs(&mut self, ues: &mut dyn Contexts, outlet: &mut dyn Outlet) -> Flow {
        let Some(downlink_slot) = self.status.slot else { return Ok(()) };
        let undecided = self.next_uplink_slot();
        if outlet.wants_detail() {
            outlet.record(Record::UplinkSlot(undecided));
        }

        let horizon = ResultHorizon { downlink_slot, undecided, feedback_until: undecided, needs_all: true };
        ues.conclude_pdschs(horizon, &mut self.side(outlet))?;
        ues.update_counts(&mut self.side(outlet))
    }

    fn begin_slot(&mut self, header: &SlotHeader, ues: &mut dyn Contexts, outlet: &mut dyn Outlet) -> Flow {
        self.status.slot = Some(header.slot);
        self.status.carrier_offset_hz = header.link.offset_hz;
        self.status.snr_db = header.link.snr_db;
        if header.slot.0.is_multiple_of(STATUS_PERIOD_MS << self.downlink_scs.mu()) {
            ues.update_counts(&mut self.side(outlet))?;
            outlet.record(Record::Status(self.status));
        }
        if !self.running {
            self.restart(header, ues)?;
        }

        let horizon = ResultHorizon {
            downlink_slot: header.slot,
            undecided: self.next_uplink_slot(),
            feedback_until: self.last_due_slot(header.slot),
            needs_all: false,
        };
        ues.begin_slot(header, horizon, &mut self.side(outlet))
    }

    fn restart(&mut self, header: &SlotHeader, ues: &mut dyn Contexts) -> Flow {
        self.running = true;
        ues.restart(header.slot)?;

        let clock = self.clock(header);
        let mut from = (header.slot, self.downlink_scs);
        for transmitter in &mut self.transmitters {
            let slot = from.0.convert(from.1, transmitter.scs());
            transmitter.restart(slot, &clock, &ues.timing(transmitter.cell, slot, transmitter.scs()));
            if transmitter.stream == StreamIndex::PCELL {
                from = (transmitter.next_slot(), transmitter.scs());
            }
        }
        Ok(())
    }

    /// Decides and sends every uplink slot that begins within the lead.
    fn send_due_slots(&mut self, header: &SlotHeader, ues: &mut dyn Contexts, outlet: &mut dyn Outlet) -> Flow {
        let due = self.due_slots(header.slot);
        for slot in (due.start.0..due.end.0).map(Slot) {
            ues.decide(slot, slot == due.start, &mut self.side(outlet))?;
            self.transmit(slot, &self.clock(header), ues, outlet)?;
            if ues.has_stopped() {
                self.idle_until(SampleTime(0), outlet)?;
                return Err(Halt::Done);
            }
        }
        Ok(())
    }

    /// Sends none of the uplink slots that downlink slots up to `last` would have decided.
    fn skip_through(&mut self, last: Slot, ue: &mut OneUe<'_>, outlet: &mut dyn Outlet) -> Flow {
        let skipped = self.due_slots(last);
        if skipped.is_empty() {
            return Ok(());
        }
        ue.skip(skipped.clone(), &mut self.side(outlet))?;

        let pucch_scs = self.transmitters[0].scs();
        for transmitter in &mut self.transmitters {
            transmitter.skip_to(skipped.end, pucch_scs);
        }
        Ok(())
    }

    /// Sends the slots of every cell that end with PCell uplink slot `slot`.
    fn transmit(&mut self, slot: Slot, clock: &DownlinkClock, ues: &mut dyn Contexts, outlet: &mut dyn Outlet) -> Flow {
        let pucch_scs = self.transmitters[0].scs();
        let end = (slot + 1).symbol_start(pucch_scs, 0);
        self.status.timing = ues.timing(CellIndex::ZERO, slot, pucch_scs);

        for transmitter in &mut self.transmitters {
            while transmitter.next_slot_ends_by(end) {
                let mut job = outlet.take_grid(transmitter.stream)?;
                let mut cell = CellSide { outlet, status: &mut self.status };
                transmitter.encode(&mut job, |writer| ues.encode(writer, &mut cell));

                let timing = [job.slot, job.slot + 1].map(|slot| ues.timing(transmitter.cell, slot, transmitter.scs()));
                transmitter.date(&mut job, clock, &timing);
                outlet.send(job)?;
            }
        }
        Ok(())
    }

    fn side<'a>(&'a mut self, outlet: &'a mut dyn Outlet) -> CellSide<'a> {
        CellSide { outlet, status: &mut self.status }
    }

    /// The PCell uplink slots that begin within the lead of a downlink slot, and are not decided yet.
    fn due_slots(&self, downlink_slot: Slot) -> Range<Slot> {
        self.next_uplink_slot()..self.last_due_slot(downlink_slot) + 1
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
