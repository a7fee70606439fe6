//! The trace of `nrul plan`. Its decisions pass the encode stage, which tells their resource elements.

use std::io;
use std::path::{Path, PathBuf};

use nrul::encode::{BlockRequest, Encoder, EncoderOptions, Transmission};
use nrul::trace::{self, Footprint};
use nrul_config::UeConfig;
use nrul_phy::Carrier;
use nrul_uci::{Decision, Event, Planner, SlotPlan};

use super::record::write_sent;
use crate::failure::Outcome;
use crate::output::{OutputFile, cannot_write, refuse_overwriting};

pub struct PlanTrace {
    file: OutputFile,
    path: PathBuf,
    config: UeConfig,
    encoder: Encoder,
}

impl PlanTrace {
    pub fn create(path: &Path, config: &UeConfig, inputs: [&PathBuf; 2]) -> Outcome<Self> {
        refuse_overwriting("--trace", path, inputs)?;
        let encoder = Encoder::new(config, &EncoderOptions::default());
        Ok(Self { file: OutputFile::create(path)?, path: path.into(), config: config.clone(), encoder })
    }

    /// Call it before `planner` takes the event. A DCI is written with its fields unpacked.
    pub fn event(&mut self, planner: &mut Planner, event: &Event) -> Outcome {
        let mut event = *event;
        match &mut event {
            Event::Dci(detected) => {
                if let Ok(fields) = planner.read(detected) {
                    detected.dci = fields;
                    self.encoder.observe(detected);
                }
            }
            // A grant that the encoder refuses gives a Msg3 without elements.
            Event::Rar { slot, grant } => drop(self.encoder.take_response(*slot, *grant, None)),
            _ => {}
        }
        trace::write_event(&mut self.file, &event).map_err(|error| cannot_write(&self.path, &error))
    }

    pub fn slot(&mut self, plan: &SlotPlan) -> Outcome {
        let written = plan.diagnostics().iter().try_for_each(|it| trace::write_diagnostic(&mut self.file, it));
        written
            .and_then(|()| plan.decisions().iter().try_for_each(|decision| self.decision(decision)))
            .map_err(|error| cannot_write(&self.path, &error))
    }

    pub fn finish(self) -> Outcome {
        self.file.commit()
    }

    fn decision(&mut self, decision: &Decision) -> io::Result<()> {
        let (carrier, mut footprint, mut retransmission) = (self.carrier(decision), None, false);
        let (alone, mut any_block) = (std::slice::from_ref(decision), |_: &BlockRequest, _: &mut [u8]| true);
        self.encoder.encode(decision.cell, decision.slot, alone, &mut any_block, &mut |sent: Transmission| {
            if sent.decision.is_some() {
                footprint = carrier.zip(sent.pdu.ok()).and_then(|(carrier, pdu)| Footprint::new(&carrier, pdu));
                retransmission = sent.retransmission;
            }
        });
        write_sent(&mut self.file, decision, footprint.as_ref(), None, retransmission)
    }

    /// None for a BWP of another spacing than its carrier's, which is planned but never sent.
    fn carrier(&self, decision: &Decision) -> Option<Carrier> {
        let grid =
            Some(self.config.cell(decision.cell)?.uplink.as_ref()?.carrier).filter(|it| it.scs == decision.scs)?;
        Carrier::new(grid.scs, grid.prbs).ok()?.with_offset_to_carrier(grid.offset_to_carrier).ok()
    }
}
