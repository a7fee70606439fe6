//! From DCIs and periodic configurations to what is owed: HARQ-ACK, and PUSCHs.

mod assignment;
mod configured_grant;
mod grant;
mod sps;

use nrul_config::Cell;
use nrul_core::Slot;
use nrul_dci::{Dci, DciCodec, DciError, RarGrant};

pub(crate) use configured_grant::ConfiguredGrants;
pub(crate) use sps::SpsConfigurations;

use crate::bwp::{Bwps, Change, Link};
use crate::codebook::Ledger;
use crate::diagnostic::Diagnostics;
use crate::pusch::{BlockSizes, Queue};
use crate::setup::Setup;
use crate::time::{Pdcch, Tick};
use crate::{DetectedDci, Rules};

/// The state that events change.
#[derive(Debug)]
pub(crate) struct Intake {
    pub codec: DciCodec,
    pub bwps: Bwps,
    pub ledger: Ledger,
    pub queue: Queue,
    pub sizes: BlockSizes,
    pub sps: SpsConfigurations,
    pub configured: ConfiguredGrants,
    pub diagnostics: Diagnostics,
}

/// A DCI that has been read.
struct Received<'a> {
    detected: &'a DetectedDci,
    dci: &'a Dci,
    pdcch: Pdcch,
    /// N_CCE of its CORESET.
    cces: u16,
}

impl Intake {
    /// The fields of a DCI, on the BWPs active at its time.
    #[inline(always)]
    pub fn read(&mut self, setup: &Setup, detected: &DetectedDci) -> Result<Dci, DciError> {
        let cell = setup.cell(detected.cell).ok_or(DciError::Unexpected("there is no such serving cell"))?;
        self.bwps.tell(&mut self.codec, Tick::slot(detected.slot, cell.downlink.bwps[0].scs));
        let origin = detected.origin();
        if let Some(bits) = &detected.bits {
            match self.codec.unpack(&origin, detected.dci.format(), bits) {
                Err(DciError::Size { .. }) if detected.dci.fields().next().is_some() => {}
                unpacked => return unpacked,
            }
        }
        self.codec.complete(&origin, &detected.dci)
    }

    #[inline]
    pub fn take_dci(&mut self, setup: &Setup, rules: &Rules, detected: &DetectedDci) {
        if let Err(fault) = self.try_dci(setup, rules, detected) {
            self.diagnostics.invalid(fault, detected.slot, detected.cell);
        }
    }

    #[inline]
    fn try_dci(&mut self, setup: &Setup, rules: &Rules, detected: &DetectedDci) -> Result<(), DciError> {
        // Results are borrowed where they lie: moving them costs more than making them.
        let read = self.read(setup, detected);
        let dci = read.as_ref().map_err(|&fault| fault)?;
        let cell = setup.cell(detected.cell).ok_or(DciError::Unexpected("there is no such serving cell"))?;
        let scs = cell.downlink.bwps[0].scs;
        let start = Tick::at(detected.slot, scs, detected.symbol);
        let (duration, cces) = self.codec.coreset_size(&detected.origin()).unwrap_or(setup.coreset_zero);
        if detected.symbol >= 14 {
            return Err(DciError::Unexpected("its monitoring occasion lies outside the slot"));
        }
        let received = Received { detected, dci, pdcch: Pdcch { start, duration, scs }, cces };
        match dci.format().is_uplink() {
            true => self.take_grant(setup, &received),
            false => self.take_assignment(setup, rules, &received),
        }
    }

    pub fn take_rar(&mut self, setup: &Setup, slot: Slot, grant: RarGrant) {
        let pcell = setup.config.pcell();
        self.bwps.tell(&mut self.codec, Tick::slot(slot, pcell.dl_bwp().scs));
        match self.codec.rar_grant(slot, grant) {
            Ok(grant) => self.schedule(setup, &grant, None),
            Err(fault) => self.diagnostics.invalid(fault, slot, pcell.index),
        }
    }

    /// Follows a DCI's BWP indicator. A BWP that is left loses its SPS and its Type 2 grants (TS 38.321 5.15).
    #[inline]
    fn indicate_bwp(&mut self, cell: &Cell, link: Link, change: Change) {
        let [downlink, uplink] = self.bwps.indicate(cell, link, change);
        if downlink {
            self.sps.end_cell(cell.index, change.at);
        }
        if uplink {
            self.configured.end_cell(cell.index, change.at);
        }
    }
}
