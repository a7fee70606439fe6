//! One of many UEs: its context, its host, and the little that it keeps beside them.

use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Cf32, Slot};
use nrul_phy::{Carrier, Grid, ReceivedGrid, SlotEncoder};

use super::measurements::{Measurements, Subscription};
use super::outbox::{Outbox, UeRecorder};
use super::setup::{Impairments, UeSetup};
use super::sum::{Path, Uplink};
use crate::context::{Company, SharedControl, Surroundings, UeContext};
use crate::encode::BlockPool;
use crate::error::Error;
use crate::flow::Flow;
use crate::host::Host;
use crate::loss::Loss;
use crate::pdsch::{BorrowedDecoder, DownlinkProcesses, ResultHorizon, SharedDecoder};
use crate::receive::SlotHeader;
use crate::record::Status;
use crate::settings::Settings;
use crate::transmit::SlotWriter;
use crate::ue_id::UeId;

/// What the UEs of a shard use in turn.
pub(super) struct Workbench {
    pub uplink: Carrier,
    pub encoder: SlotEncoder,
    /// One UE's slot, and the elements of all that have sent in it.
    pub grid: Grid,
    pub elements: Vec<Cf32>,
    pub blocks: BlockPool,
    pub decoder: SharedDecoder,
    pub outbox: Outbox,
}

/// A UE's dealings with its host.
struct Counterparts {
    host: Box<dyn Host + Send>,
    status: Status,
    untold_slot: Option<Slot>,
}

pub(super) struct Member {
    pub id: UeId,
    pub context: UeContext,
    counterparts: Counterparts,
    impairments: Impairments,
    dci_loss: Loss,
    processes: DownlinkProcesses,
    pub subscription: Option<Subscription>,
    /// The downlink slot last begun, and the first uplink slot that it has not decided.
    begun: Option<Slot>,
    undecided: Option<Slot>,
    /// What it sends in the slot last decided.
    pub uplink: Option<Uplink>,
}

impl Member {
    pub fn new(
        id: UeId,
        setup: UeSetup,
        host: Box<dyn Host + Send>,
        (cell, downlink): (&Arc<UeConfig>, &Carrier),
        shared_settings: &Settings,
    ) -> Result<Self, Error> {
        let UeSetup { config, rules, impairments, seed } = setup;
        impairments.check()?;
        let mut settings = shared_settings.clone();
        settings.rules = rules.unwrap_or(settings.rules);
        if let Some(power) = &mut settings.power {
            power.path_loss_db += impairments.path_loss_db;
        }
        if let Some(full_scale_dbm) = &mut settings.full_scale_dbm {
            *full_scale_dbm -= impairments.path_loss_db;
        }

        let company = Company::Many { reads_system_information: id == UeId(0) };
        let mut context = UeContext::new(&settings, Arc::clone(cell), Some(*downlink), company);
        if let Some(config) = config {
            // It is taken in the first slot, and so the records have it.
            context.reconfigure(Slot(0), config)?;
        }

        let mut rng = fastrand::Rng::with_seed(seed);
        Ok(Self {
            id,
            context,
            counterparts: Counterparts { host, status: Status::default(), untold_slot: None },
            impairments,
            dci_loss: Loss::new(impairments.lost_dcis, rng.fork()),
            processes: DownlinkProcesses::new(id, Loss::new(impairments.lost_pdschs, rng)),
            subscription: None,
            begun: None,
            undecided: None,
            uplink: None,
        })
    }

    pub fn host(&mut self) -> &mut dyn Host {
        self.counterparts.host.as_mut()
    }

    pub const fn status(&self) -> &Status {
        &self.counterparts.status
    }

    pub const fn status_mut(&mut self) -> &mut Status {
        &mut self.counterparts.status
    }

    pub fn restart(&mut self, first_slot: Slot) {
        self.context.restart(first_slot);
        self.begun = None;
        self.undecided = None;
    }

    /// Begins a downlink slot unless it has, after any rest.
    pub fn begin_slot(&mut self, header: &SlotHeader, horizon: ResultHorizon, bench: &mut Workbench) -> Flow {
        if self.begun.replace(header.slot) == Some(header.slot) {
            return Ok(());
        }

        let rested_from = self.undecided.replace(horizon.undecided).filter(|&from| from < horizon.undecided);
        self.counterparts.with(self.id, &mut bench.outbox, |around| {
            if let Some(from) = rested_from {
                self.context.skip(from..horizon.undecided, around);
            }
            self.context.announce_slot(header, horizon, around);
        });
        self.conclude_pdschs(horizon, bench)?;
        self.counterparts
            .with(self.id, &mut bench.outbox, |around| Ok(self.context.begin_slot(header, horizon, around)?))
    }

    pub fn conclude_pdschs(&mut self, horizon: ResultHorizon, bench: &mut Workbench) -> Flow {
        let mut decoder = BorrowedDecoder { shared: &mut bench.decoder, own: &mut self.processes };
        while let Some(finished) = self.context.next_finished_pdsch(horizon, Some(&mut decoder))? {
            self.counterparts.with(self.id, &mut bench.outbox, |around| self.context.conclude_pdsch(finished, around));
        }
        self.context.return_jobs(&mut bench.decoder);
        Ok(())
    }

    pub fn handle_control(&mut self, control: &SharedControl<'_>, csi: &Measurements, bench: &mut Workbench) {
        self.counterparts.with(self.id, &mut bench.outbox, |around| {
            let csi = self.subscription.map(|subscription| csi.of(subscription));
            self.context.handle_shared_control(control, &mut self.dci_loss, &mut around.with_csi(csi));
        });
    }

    /// Decides an uplink slot, and puts its elements into the bench's store.
    pub fn send(&mut self, slot: Slot, is_first: bool, csi: &Measurements, bench: &mut Workbench) -> Flow {
        let Workbench { uplink, encoder, grid, elements, blocks, outbox, .. } = bench;
        let mut preamble = None;
        self.undecided = Some(slot + 1);
        self.counterparts.with(self.id, outbox, |around| -> Flow {
            let around = &mut around.with_csi(self.subscription.map(|subscription| csi.of(subscription)));
            self.context.decide(slot, is_first, around)?;
            grid.refill(|grid| {
                let mut writer = SlotWriter::for_one_ue(uplink, slot, encoder, grid, &mut preamble);
                self.context.with_blocks(blocks, |context| context.encode(&mut writer, around));
            });
            Ok(())
        })?;

        let timing = self.context.timing(CellIndex::ZERO, slot, uplink.scs());
        let Impairments { path_loss_db, .. } = self.impairments;
        let path = Path { n_ta: timing.n_ta, round_trip: self.impairments.round_trip(), path_loss_db };
        self.counterparts.status.timing = timing;
        self.uplink = Uplink::take(grid, preamble, path, elements);
        Ok(())
    }

    pub fn handle_data(&mut self, grid: &ReceivedGrid, ssb_index: u8, bench: &mut Workbench) -> Flow {
        let mut decoder = BorrowedDecoder { shared: &mut bench.decoder, own: &mut self.processes };
        self.context.handle_data(grid, ssb_index, Some(&mut decoder))
    }
}

impl Counterparts {
    fn with<T>(&mut self, ue: UeId, outbox: &mut Outbox, work: impl FnOnce(&mut Surroundings<'_>) -> T) -> T {
        let mut recorder = UeRecorder { ue, outbox, untold_slot: &mut self.untold_slot };
        work(&mut Surroundings::new(self.host.as_mut(), &mut recorder, &mut self.status))
    }
}
