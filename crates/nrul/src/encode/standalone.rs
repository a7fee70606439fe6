//! The encode stage for a program that joins the stages itself.

use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Rnti, Slot};
use nrul_dci::{DciOptions, RarGrant};
use nrul_uci::{Decision, DetectedDci, Event, ServingCells};

use super::encoder::{EncoderOptions, UplinkEncoder};
use super::error::EncodeError;
use super::harq::BlockSource;
use super::prach::{PrachOccasion, Preamble};
use super::transmission::Transmission;

/// Turns a [`Planner`](nrul_uci::Planner)'s decisions into PDUs. It allocates only when it is made or reconfigured.
///
/// Standing alone, it has a serving-cell state of its own, which it keeps up from the DCIs that it is shown. Within a
/// [`Ue`](crate::Ue) the same stage reads the planner's.
#[derive(Clone, Debug)]
pub struct Encoder {
    serving: ServingCells,
    encoder: UplinkEncoder,
    /// The first PCell downlink slot whose uplink has not been encoded.
    now: Slot,
}

impl Encoder {
    /// An encoder with empty HARQ buffers, on the first active BWPs.
    pub fn new(ue: &UeConfig, options: &EncoderOptions) -> Self {
        let serving = ServingCells::new(Arc::new(ue.clone()), DciOptions::default());
        Self { serving, encoder: UplinkEncoder::new(ue, options), now: Slot(0) }
    }

    /// Changes the configuration. A cell that stays keeps its HARQ buffers, path loss and random access in progress,
    /// and the closed loops that get no new P0 or alpha.
    pub fn reconfigure(&mut self, ue: &UeConfig) {
        self.serving.reconfigure(self.now, Arc::new(ue.clone()));
        self.encoder.reconfigure(&self.serving, self.now);
    }

    /// Forgets all that is pending and empties the HARQ buffers, as after a loss of sync. Slots may then begin anywhere.
    pub fn reset(&mut self) {
        self.serving.reset();
        self.encoder.reset();
        self.now = Slot(0);
    }

    /// Takes what a DCI says besides its decision: TPC commands, SRS requests, downlink feedback and BWP switches.
    /// Give it every DCI that the planner gets, in the same order.
    #[inline]
    pub fn observe(&mut self, detected: &DetectedDci) {
        // The fields are taken as given, since only the planner knows the rules that size them.
        let _ = self.serving.read(detected);
        // A DCI that means nothing counts as missed, and the planner reports it.
        if let Ok(resolved) = self.serving.resolve(detected) {
            self.serving.follow(&resolved);
            self.encoder.handle_dci(&self.serving, &resolved);
        }
    }

    /// Takes a MAC control element or another change of state, such as the activation of a semi-persistent SRS. Give it
    /// those that the planner gets, in the same order. Any other event is passed over.
    pub fn handle_event(&mut self, event: &Event) {
        self.serving.handle(event);
        self.encoder.handle_event(&self.serving, event);
    }

    /// Gives power control a cell's path loss: `ss-PBCH-BlockPower` less the filtered RSRP.
    pub fn set_path_loss(&mut self, cell: CellIndex, path_loss_db: f32) {
        self.encoder.set_path_loss(cell, path_loss_db);
    }

    /// Sends a preamble on the primary cell, in place of any that is waiting. `attempt` is
    /// PREAMBLE_POWER_RAMPING_COUNTER, from 1. The host sends the slots of a preamble without timing advance.
    pub fn send_preamble(&mut self, occasion: PrachOccasion, preamble: u8, attempt: u8) -> Result<(), EncodeError> {
        self.encoder.send_preamble(&self.serving, Preamble { occasion, index: preamble, attempt })
    }

    /// Takes the TC-RNTI and TPC command of the response whose PDSCH ended in downlink slot `slot`, and returns the
    /// uplink slot of Msg3. Without a TC-RNTI, as in contention-free access, the C-RNTI scrambles it.
    ///
    /// Msg3 itself is a decision, so the planner must get the same grant as [`Event::Rar`].
    pub fn take_response(&mut self, slot: Slot, rar: RarGrant, tc_rnti: Option<Rnti>) -> Result<Slot, EncodeError> {
        let grant = self.serving.resolve_rar(slot, rar)?;
        let msg3_slot = self.encoder.handle_response(&self.serving, &grant, rar)?;
        self.serving.handle(&Event::TemporaryRnti { slot, rnti: tc_rnti });
        Ok(msg3_slot)
    }

    /// Gives `emit` each transmission of one uplink slot of one cell. Call it for every slot, in order.
    ///
    /// Decisions of other cells and slots are passed over, so `decisions` may be a whole slot plan. An SRS that gives
    /// way to another use of its symbols is left out.
    pub fn encode(
        &mut self,
        cell: CellIndex,
        slot: Slot,
        decisions: &[Decision],
        source: &mut dyn BlockSource,
        emit: &mut dyn FnMut(Transmission),
    ) {
        let pcell = self.serving.config().pcell();
        if let Some(uplink) = pcell.ul_bwp().filter(|_| cell == pcell.index) {
            self.now = (slot + 1).convert(uplink.scs, pcell.dl_bwp().scs);
        }

        self.encoder.encode(&self.serving, cell, slot, decisions, source, &mut |transmission| {
            if !matches!(transmission.pdu, Err(EncodeError::Overlaps(_))) {
                emit(transmission);
            }
        });
    }
}
