//! What a UE has once it is configured.

use std::ops::RangeInclusive;
use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Rnti, Slot};
use nrul_phy::Carrier;
use nrul_uci::{Decision, Planner, ServingCells, SlotPlan};

use super::company::Company;
use crate::csi::{CsiMeasurement, GivenReports};
use crate::encode::{EncoderOptions, UplinkEncoder};
use crate::error::Error;
use crate::pdsch::{PdschQueue, ScheduledPdsch};
use crate::receive::PdcchMonitor;
use crate::settings::Settings;

/// `maxNrofSPS-Config`.
pub(super) const SPS_CONFIGURATIONS: usize = 8;

/// Where a random access response may come (TS 38.213 8.2).
pub(super) struct ResponseWindow {
    pub ra_rnti: Rnti,
    /// Downlink slots.
    pub slots: RangeInclusive<Slot>,
}

/// The physical layer procedures of one UE (TS 38.213). The planner's serving-cell state is the only one: the others
/// borrow it.
pub(super) struct Procedures {
    pub company: Company,
    pub planner: Planner,
    /// None for a UE without a downlink.
    pub monitor: Option<PdcchMonitor>,
    /// None unless PDSCHs are decoded.
    pub pdschs: Option<PdschQueue>,
    /// Whether their results are the HARQ-ACK.
    pub decodes_acks: bool,
    /// The first PDSCH of each SPS configuration that a DCI has activated.
    pub sps_activations: [Option<ScheduledPdsch>; SPS_CONFIGURATIONS],
    pub response_window: Option<ResponseWindow>,
    /// None unless CSI is measured.
    pub csi: Option<CsiMeasurement>,
    pub given_reports: GivenReports,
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

    pub fn new(
        config: Arc<UeConfig>,
        downlink: Option<&Carrier>,
        settings: &Settings,
        company: Company,
    ) -> Result<Self, Error> {
        let secondary_uplinks = config.cells.iter().skip(1).filter(|cell| cell.uplink.is_some()).count();
        let options = EncoderOptions { power: settings.power };
        let decoded = downlink.filter(|_| settings.runs_decoder());
        let (encoder, planner, plan, pdschs) = match company {
            Company::Alone => (
                UplinkEncoder::new(&config, &options),
                Planner::sharing(config, settings.rules),
                SlotPlan::default(),
                decoded.map(|carrier| PdschQueue::new(carrier, settings.antennas)),
            ),
            Company::Many { .. } => (
                UplinkEncoder::without_buffers(&config, &options),
                Planner::compact(config, settings.rules),
                SlotPlan::compact(),
                decoded.map(PdschQueue::without_jobs),
            ),
        };
        Ok(Self {
            company,
            encoder,
            planner: planner.map_err(Error::refused)?,
            monitor: None,
            pdschs,
            decodes_acks: settings.decode_pdsch,
            sps_activations: [None; SPS_CONFIGURATIONS],
            response_window: None,
            csi: None,
            given_reports: GivenReports::default(),
            plan,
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
    pub fn reconfigure(&mut self, slot: Slot, config: Arc<UeConfig>) -> Result<(), Error> {
        self.planner.reconfigure_from(slot, config).map_err(Error::refused)?;
        self.encoder.reconfigure(self.planner.serving(), slot);
        Ok(())
    }

    /// Forgets the PDSCHs that are awaited, the soft bits and the response window (TS 38.321 5.12).
    pub fn reset_downlink(&mut self) {
        if let Some(queue) = &mut self.pdschs {
            queue.flush();
        }
        self.sps_activations.fill(None);
        self.response_window = None;
    }

    /// Forgets what was pending before sync, and begins with downlink slot `first_slot`.
    pub fn restart(&mut self, first_slot: Slot) {
        self.first_slot = first_slot;
        self.planner.reset();
        self.encoder.reset();
        self.reset_downlink();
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
