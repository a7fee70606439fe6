//! Reading a DCI on the BWPs of its time, and following what it changes of them.

use nrul_core::{BwpId, CellIndex, SYMBOLS_PER_SLOT, Slot};
use nrul_dci::{Dci, DciError, DlAssignment, DlKind, Field, GroupCommand, RarGrant, UlCommand, UlGrant};

use super::activations::CellBwp;
use super::bwps::LinkDirection;
use super::cells::{ServingCells, downlink_time};
use super::resolved::{DciMeaning, Reception, ResolvedDci};
use crate::event::DetectedDci;
use crate::time::{LAST_SLOT, Pdcch, Tick};

const NO_SUCH_CELL: DciError = DciError::Unexpected("there is no such serving cell");

impl ServingCells {
    /// Puts the codec on the BWPs of a PCell downlink slot.
    pub fn advance_to(&mut self, slot: Slot) {
        self.put_codec_at(downlink_time(self.config().pcell(), slot));
    }

    /// The fields of a DCI, unpacked or completed on the BWPs that are active at its time.
    #[inline(always)]
    pub fn read(&mut self, detected: &DetectedDci) -> Result<Dci, DciError> {
        if detected.slot > LAST_SLOT {
            return Err(DciError::Unexpected("its slot is beyond the last that can be dated"));
        }
        let scs = self.downlink_scs[detected.cell.index()].ok_or(NO_SUCH_CELL)?;
        self.put_codec_at(Tick::slot(detected.slot, scs));

        let origin = detected.origin();
        if let Some(bits) = &detected.bits {
            match self.codec.unpack(&origin, detected.dci.format(), bits) {
                Err(DciError::Size { .. }) if detected.dci.fields().next().is_some() => {}
                unpacked => return unpacked,
            }
        }
        self.codec.complete(&origin, &detected.dci)
    }

    /// The meaning of a DCI whose fields have just been read.
    pub fn resolve(&self, detected: &DetectedDci) -> Result<ResolvedDci, DciError> {
        let reception = self.reception(detected, &detected.dci)?;
        let origin = detected.origin();
        let meaning = if detected.dci.format().is_uplink() {
            DciMeaning::Uplink(self.codec.grant(&origin, &detected.dci)?)
        } else if detected.dci.format().is_group_common() {
            DciMeaning::Group(self.codec.group_command(&origin, &detected.dci, detected.bits.as_ref())?)
        } else {
            DciMeaning::Downlink(self.codec.assignment(&origin, &detected.dci)?)
        };
        Ok(ResolvedDci { detected: *detected, meaning, reception })
    }

    /// The grant of a random access response that ended in a PCell downlink slot, on the BWPs of that slot.
    pub fn resolve_rar(&mut self, slot: Slot, grant: RarGrant) -> Result<UlGrant, DciError> {
        self.advance_to(slot);
        self.codec.rar_grant(slot, grant)
    }

    /// Follows a DCI's BWP indicator or slot formats. A planner does this itself, for the DCIs that it acts on.
    pub fn follow(&mut self, dci: &ResolvedDci) {
        let (fields, pdcch) = (&dci.detected.dci, dci.reception.pdcch);
        match &dci.meaning {
            DciMeaning::Downlink(assignment) => self.follow_assignment(fields, assignment, pdcch),
            DciMeaning::Uplink(UlCommand::Grant(grant) | UlCommand::Activation(grant)) => {
                self.follow_grant(grant, pdcch)
            }
            DciMeaning::Uplink(_) => {}
            DciMeaning::Group(command) => self.follow_group_command(command, pdcch),
        }
    }

    /// Where a DCI with these fields lay, if the UE monitors the PDCCH on and for its cells.
    #[inline(always)]
    pub(crate) fn reception(&self, detected: &DetectedDci, fields: &Dci) -> Result<Reception, DciError> {
        if usize::from(detected.symbol) >= SYMBOLS_PER_SLOT {
            return Err(DciError::Unexpected("its monitoring occasion lies outside the slot"));
        }
        let scs = self.downlink_scs[detected.cell.index()].ok_or(NO_SUCH_CELL)?;
        let start = Tick::at(detected.slot, scs, detected.symbol);
        if self.has_deactivations {
            self.check_activated(detected, fields, start)?;
        }

        let (duration, cces) = self.codec.coreset_size(&detected.origin()).unwrap_or(self.coreset_zero);
        Ok(Reception { pdcch: Pdcch { start, duration, scs }, cces })
    }

    pub(crate) fn follow_group_command(&mut self, command: &GroupCommand, pdcch: Pdcch) {
        if let GroupCommand::SlotFormats(indices) = command {
            self.slot_formats.add(indices, pdcch);
        }
    }

    #[inline(always)]
    pub(crate) fn follow_assignment(&mut self, fields: &Dci, assignment: &DlAssignment, pdcch: Pdcch) {
        if !matches!(assignment.kind, DlKind::Pdsch | DlKind::SpsActivation(_)) {
            return;
        }

        if let Some(cell) = self.codec.cell(assignment.cell).filter(|cell| !cell.paired) {
            self.flexible_pdschs.add(cell, assignment, pdcch);
        }
        if fields.has(Field::Bwp) {
            let at = Tick::slot(assignment.slot, assignment.scs);
            self.indicate(assignment.cell, LinkDirection::Downlink, assignment.bwp, at, pdcch);
        }
    }

    #[inline]
    pub(crate) fn follow_grant(&mut self, grant: &UlGrant, pdcch: Pdcch) {
        if grant.dci.has(Field::Bwp) {
            self.indicate(grant.cell, LinkDirection::Uplink, grant.bwp, Tick::slot(grant.slot, grant.scs), pdcch);
        }
    }

    #[cold]
    fn check_activated(&self, detected: &DetectedDci, fields: &Dci, now: Tick) -> Result<(), DciError> {
        let scheduled = self.codec.scheduled_cell(&detected.origin(), fields)?;
        if self.is_activated(detected.cell, now) && self.is_activated(scheduled, now) {
            return Ok(());
        }
        Err(DciError::Unexpected("its cell is deactivated"))
    }

    fn indicate(&mut self, cell: CellIndex, direction: LinkDirection, bwp: u8, at: Tick, pdcch: Pdcch) {
        let Some((cell, bwp)) = self.codec.cell(cell).zip(BwpId::new(bwp)) else { return };
        if self.bwps.indicate(cell, direction, bwp, at, pdcch) {
            self.codec_holds.end = self.codec_holds.end.min(at);
        }
    }

    #[inline]
    fn put_codec_at(&mut self, now: Tick) {
        if !self.codec_holds.contains(&now) {
            self.switch_codec(now);
        }
    }

    #[cold]
    fn switch_codec(&mut self, now: Tick) {
        for place in 0..self.config().cells.len() {
            let cell = self.config().cells[place].index;
            let bwp = self.bwps.downlink(cell, now).get();
            self.codec.activate(cell, bwp, self.bwps.uplink(cell, now).get());
            self.codec.select_trigger_states(cell, self.activations.trigger_states.at(CellBwp { cell, bwp }, now));
        }
        self.revision = self.revision.wrapping_add(1);

        let changes = self.bwps.change_times(self.codec.config()).chain(self.activations.trigger_states.change_times());
        let since = changes.clone().filter(|&at| at <= now).max().unwrap_or(Tick::LONG_AGO);
        let until = changes.filter(|&at| at > now).min().unwrap_or(Tick::NEVER);
        self.codec_holds = since..until;
    }
}
