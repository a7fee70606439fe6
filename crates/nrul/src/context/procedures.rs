//! What a UE has once it is configured.

use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Slot};
use nrul_uci::{Decision, Planner, ServingCells, SlotPlan};

use crate::encode::{EncoderOptions, UplinkEncoder};
use crate::error::Error;
use crate::receive::PdcchMonitor;
use crate::settings::Settings;

/// The physical layer procedures of one UE (TS 38.213). The planner's serving-cell state is the only one: the others
/// borrow it.
pub(super) struct Procedures {
    pub planner: Planner,
    /// None for a UE without a downlink.
    pub monitor: Option<PdcchMonitor>,
    pub encoder: UplinkEncoder,
    /// The slot decided last.
    pub plan: SlotPlan,
    /// A slot that is longer than the PCell's collects the decisions of each of those that it spans.
    pub long_slot_decisions: Vec<Decision>,
    /// The first downlink slot since sync.
    pub first_slot: Slot,
    /// Whether the host has begun to give the DCIs that nrul would find itself.
    pub host_gives_dcis: bool,
    /// Whether the host's DCIs of SCells come beside those that nrul finds.
    pub scell_dcis_from_host: bool,
}

impl Procedures {
    /// The most decisions that wait for the end of their slots, over all cells.
    const LONG_SLOT_DECISIONS: usize = 16;

    pub fn new(config: Arc<UeConfig>, monitor: Option<PdcchMonitor>, settings: &Settings) -> Result<Self, Error> {
        let secondary_uplinks = config.cells.iter().skip(1).filter(|cell| cell.uplink.is_some()).count();
        Ok(Self {
            encoder: UplinkEncoder::new(&config, &EncoderOptions { power: settings.power }),
            planner: Planner::sharing(config, settings.rules).map_err(Error::refused)?,
            monitor,
            plan: SlotPlan::default(),
            long_slot_decisions: Vec::with_capacity(Self::LONG_SLOT_DECISIONS * secondary_uplinks),
            first_slot: Slot(0),
            host_gives_dcis: false,
            scell_dcis_from_host: settings.scell_dcis_from_host,
        })
    }

    #[inline]
    pub const fn serving(&self) -> &ServingCells {
        self.planner.serving()
    }

    /// Takes another configuration from a downlink slot on.
    pub fn reconfigure(
        &mut self,
        slot: Slot,
        config: Arc<UeConfig>,
        monitor: Option<PdcchMonitor>,
    ) -> Result<(), Error> {
        self.planner.reconfigure_from(slot, config).map_err(Error::refused)?;
        self.encoder.reconfigure(self.planner.serving(), slot);
        self.monitor = monitor;
        Ok(())
    }

    /// Forgets what was pending before sync, and begins with downlink slot `first_slot`.
    pub fn restart(&mut self, first_slot: Slot) {
        self.first_slot = first_slot;
        self.planner.reset();
        self.encoder.reset();
        self.long_slot_decisions.clear();
    }

    /// Whether all that has been asked for has been sent.
    pub fn is_drained(&self) -> bool {
        self.planner.last_asked().is_none() && self.long_slot_decisions.is_empty()
    }

    pub fn set_path_loss(&mut self, path_loss_db: f32) {
        self.encoder.set_path_loss(CellIndex::ZERO, path_loss_db);
    }
}
