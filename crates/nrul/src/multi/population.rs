//! All UEs, as the slot loop sees them: who is awake, and the work that they share.

use std::ops::Range;
use std::sync::Arc;

use nrul_config::{SsbConfig, UeConfig};
use nrul_core::{CellIndex, Numerology, Rnti, Slot, SymbolMask};
use nrul_phy::{Carrier, ReceivedGrid};

use super::member::Member;
use super::shard::Task;
use super::shards::{ShardWorkers, Shards};
use super::sum::UplinkSum;
use crate::csi::CsiMeasurement;
use crate::error::Error;
use crate::flow::Flow;
use crate::pdsch::ResultHorizon;
use crate::receive::{CellSync, ReceiveError, SI_RNTI, SharedPdcch, SlotHeader, SyncLoss};
use crate::record::{Record, Status};
use crate::settings::Settings;
use crate::timing::Timing;
use crate::transmit::SlotWriter;
use crate::ue::{CellSide, Contexts};
use crate::ue_id::UeId;

/// Each UE's counts are recorded with one in this many of the cell's, a few UEs at a time.
const STATUS_TURNS: usize = 10;
/// The one UE that reads system information for all.
const SYSTEM_INFORMATION_READER: UeId = UeId(0);

/// The downlink slot in which a UE's host wakes it, and the uplink slot for which it wakes by itself.
#[derive(Clone, Copy)]
struct Alarm {
    downlink: Slot,
    uplink: Slot,
}

impl Alarm {
    const NOW: Self = Self { downlink: Slot(0), uplink: Slot(0) };
}

pub(crate) struct Population {
    cell: Arc<UeConfig>,
    settings: Settings,
    downlink: Carrier,
    shards: Shards,
    pdcch: SharedPdcch,
    sum: UplinkSum,
    /// By UE, and apart from the UEs, so that a slot need not touch one that rests.
    alarms: Vec<Alarm>,
    c_rntis: Vec<Rnti>,
    /// Rising.
    awake: Vec<UeId>,
    /// The RNTIs that those look for in this slot.
    awake_rntis: Vec<Rnti>,
    /// The slot last begun.
    slot: Option<(SlotHeader, ResultHorizon)>,
    data_symbols: SymbolMask,
    /// What the UEs of an earlier cell had counted.
    earlier_counts: Status,
    status_turn: usize,
    has_stopped: bool,
}

impl Population {
    /// All in one shard.
    pub(super) fn new(members: Vec<Member>, cell: Arc<UeConfig>, carriers: [&Carrier; 2], settings: &Settings) -> Self {
        let count = members.len();
        let [downlink, uplink] = carriers;
        Self {
            cell,
            settings: settings.clone(),
            downlink: *downlink,
            shards: Shards::new(members, carriers, settings),
            pdcch: SharedPdcch::new(settings.level, downlink),
            sum: UplinkSum::new(uplink, count),
            alarms: vec![Alarm::NOW; count],
            c_rntis: vec![Rnti::NONE; count],
            awake: Vec::with_capacity(count),
            awake_rntis: Vec::with_capacity(4 * count),
            slot: None,
            data_symbols: SymbolMask::EMPTY,
            earlier_counts: Status::default(),
            status_turn: 0,
            has_stopped: false,
        }
    }

    pub(super) const fn count_from(&mut self, counts: Status) {
        self.earlier_counts = counts;
    }

    pub const fn len(&self) -> usize {
        self.alarms.len()
    }

    /// Deals the UEs among so many shards, all but the first of which `workers` have a thread for.
    pub fn spread(&mut self, shards: usize, workers: Box<dyn ShardWorkers>) {
        self.shards.spread(shards, workers, &self.downlink, &self.settings);
    }

    /// Lets the workers end.
    pub fn dismiss_workers(&mut self) -> Flow {
        self.shards.dismiss_workers()
    }

    /// Each UE's own counts; none if a worker has failed.
    pub fn statuses(&self) -> Vec<Status> {
        let ues = self.ids().filter(|_| self.shards.are_at_home());
        ues.map(|ue| *self.shards.member(ue).0.status()).collect()
    }

    fn ids(&self) -> impl Iterator<Item = UeId> + use<> {
        (0..self.len() as u16).map(UeId)
    }

    /// Sets the alarms of the UEs that were awake, and finds those whose alarms are due.
    fn wake(&mut self, horizon: ResultHorizon) {
        for &ue in &self.awake {
            let member = self.shards.member_mut(ue);
            let uplink = member.context.next_busy(horizon.undecided);
            let downlink = if uplink <= horizon.undecided { Slot(0) } else { member.host().next_wake() };
            self.alarms[ue.index()] = Alarm { downlink, uplink };
        }

        let is_due = |alarm: &Alarm| alarm.downlink <= horizon.downlink_slot || alarm.uplink <= horizon.feedback_until;
        self.awake.clear();
        self.awake.extend(self.ids().zip(&self.alarms).filter(|(_, alarm)| is_due(alarm)).map(|(ue, _)| ue));
    }

    /// Takes what a UE monitors and measures in a slot that it has begun.
    fn follow(&mut self, ue: UeId, header: &SlotHeader) -> Result<(), Error> {
        let slot = header.slot;
        let (member, shared) = self.shards.member_and_shared(ue);
        self.c_rntis[ue.index()] = member.context.c_rnti(slot).unwrap_or(Rnti::NONE);
        self.awake_rntis.extend(member.context.rntis(slot));
        if let Some(monitor) = member.context.changed_monitor(slot) {
            self.pdcch.register(ue, monitor.c_rnti(), monitor.coresets()).map_err(Error::refused)?;
        }

        let is_reconfigured = member.context.take_reconfigured();
        let Some((config, bwp)) = member.context.config().zip(member.context.downlink_bwp(slot)) else { return Ok(()) };
        if self.settings.measure_csi && (is_reconfigured || member.subscription.is_none_or(|it| it.bwp != bwp)) {
            let mut own = CsiMeasurement::for_settings(config, &self.downlink, &self.settings);
            own.handle_link(slot, &header.link);
            if let Some(earlier) = member.subscription.replace(shared.measurements.subscribe(own, bwp, slot)) {
                shared.measurements.cancel(earlier);
            }
        }
        Ok(())
    }

    /// Wakes the UEs that the slot's DCIs are for.
    fn wake_addressees(&mut self) {
        for (_, detection) in &self.shards.shared().pdcchs {
            let owners = (0..).map(UeId).zip(&self.c_rntis).filter(|(_, rnti)| **rnti == detection.rnti);
            let reader = (detection.rnti == SI_RNTI).then_some(SYSTEM_INFORMATION_READER);
            for ue in owners.map(|(ue, _)| ue).chain(reader) {
                if let Err(place) = self.awake.binary_search(&ue) {
                    self.awake.insert(place, ue);
                }
            }
        }
    }

    fn run(&mut self, task: Task, cell: &mut CellSide<'_>) -> Flow {
        self.shards.run(task, &self.awake, cell.outlet)?;
        self.has_stopped = self.awake.iter().any(|&ue| self.shards.member(ue).0.context.has_stopped());
        Ok(())
    }
}

impl Contexts for Population {
    fn handle_sync(&mut self, sync: &CellSync) -> Result<Result<(), ReceiveError>, Error> {
        for ue in self.ids() {
            if let Err(refusal) = self.shards.member_mut(ue).context.handle_sync(sync)? {
                return Ok(Err(refusal));
            }
        }
        Ok(Ok(()))
    }

    fn cell_lost(&mut self, loss: SyncLoss) -> Flow<bool> {
        self.shards.gather()?;
        let mut all_stay = true;
        for ue in self.ids() {
            all_stay &= self.shards.member_mut(ue).host().cell_lost(loss);
        }
        Ok(all_stay)
    }

    fn restart(&mut self, first_slot: Slot) -> Flow {
        self.shards.gather()?;
        for ue in self.ids() {
            self.shards.member_mut(ue).restart(first_slot);
        }
        self.alarms.fill(Alarm::NOW);
        self.awake.clear();
        Ok(())
    }

    fn ssb(&self) -> Option<&SsbConfig> {
        Some(&self.cell.pcell().ssb)
    }

    fn begin_slot(&mut self, header: &SlotHeader, horizon: ResultHorizon, cell: &mut CellSide<'_>) -> Flow {
        self.shards.gather()?;
        self.slot = Some((*header, horizon));
        self.shards.shared_mut().measurements.handle_link(header.slot, &header.link);
        self.wake(horizon);
        self.run(Task::Begin(*header, horizon), cell)?;

        self.awake_rntis.clear();
        for place in 0..self.awake.len() {
            self.follow(self.awake[place], header)?;
        }
        Ok(())
    }

    fn control_symbols(&self, slot: Slot, ssb_index: u8) -> SymbolMask {
        self.pdcch.symbols(slot, ssb_index)
    }

    fn handle_control(
        &mut self,
        grid: &ReceivedGrid,
        ssb_index: u8,
        due: Range<Slot>,
        cell: &mut CellSide<'_>,
    ) -> Flow {
        let Some((header, horizon)) = self.slot else { return Ok(()) };
        let is_wanted = |rnti| {
            rnti != Rnti::NONE && (rnti == SI_RNTI || self.awake_rntis.contains(&rnti) || self.c_rntis.contains(&rnti))
        };
        self.pdcch.decode(grid, ssb_index, &is_wanted, &mut self.shards.shared_mut().pdcchs);
        self.wake_addressees();
        self.run(Task::Control(header, horizon, (!due.is_empty()).then_some(due.start)), cell)?;

        let pdschs = self.awake.iter().map(|&ue| self.shards.member(ue).0.context.data_symbols(header.slot));
        self.data_symbols = pdschs.fold(self.shards.shared().measurements.symbols(header.slot), |all, own| all | own);
        Ok(())
    }

    fn decide(&mut self, slot: Slot, is_first: bool, cell: &mut CellSide<'_>) -> Flow {
        // The first has been sent together with the DCIs, which saves the shards a journey.
        if is_first { Ok(()) } else { self.run(Task::Send(slot), cell) }
    }

    fn encode(&mut self, writer: &mut SlotWriter<'_>, _: &mut CellSide<'_>) {
        self.sum.follow(self.awake.iter().filter_map(|&ue| self.shards.member(ue).0.uplink.as_ref()));
        for &ue in &self.awake {
            let (member, bench) = self.shards.member(ue);
            if member.uplink.as_ref().is_some_and(|uplink| !self.sum.add(uplink, &bench.elements, writer)) {
                self.shards.member_mut(ue).status_mut().beyond_prefix += 1;
            }
        }
    }

    fn timing(&self, cell: CellIndex, _: Slot, _: Numerology) -> Timing {
        let n_ta_offset = self.cell.timing_advance_offset(cell);
        Timing { radio_delay: self.settings.radio_delay, n_ta_offset, n_ta: self.sum.reference() }
    }

    fn has_stopped(&self) -> bool {
        self.has_stopped
    }

    fn data_symbols(&self, _: Slot) -> SymbolMask {
        self.data_symbols
    }

    fn handle_data(&mut self, grid: &ReceivedGrid, ssb_index: u8, _: &mut CellSide<'_>) -> Flow {
        self.shards.shared_mut().measurements.handle_grid(grid);
        self.shards.start(Task::Data(ssb_index), Some(grid))
    }

    fn conclude_pdschs(&mut self, horizon: ResultHorizon, cell: &mut CellSide<'_>) -> Flow {
        self.shards.gather()?;
        self.run(Task::Conclude(horizon), cell)
    }

    fn update_counts(&mut self, cell: &mut CellSide<'_>) -> Flow {
        self.shards.gather()?;
        self.status_turn = (self.status_turn + 1) % STATUS_TURNS;
        let mut total = self.earlier_counts;
        for ue in self.ids() {
            let status = self.shards.member(ue).0.status();
            total.add_counts(status);
            if ue.index() % STATUS_TURNS == self.status_turn {
                cell.outlet.ue_record(ue, Record::Status(Status { slot: cell.status.slot, ..*status }));
            }
        }

        let Status { slot, carrier_offset_hz, snr_db, timing, sync_losses, .. } = *cell.status;
        *cell.status = Status { slot, carrier_offset_hz, snr_db, timing, sync_losses, ..total };
        Ok(())
    }
}
