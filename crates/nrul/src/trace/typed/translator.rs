//! The DCIs of a stream, held against the configuration and the BWPs of their time.

use std::collections::BTreeMap;
use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Slot};
use nrul_dci::{DciFormat, DciLayout, DciOptions, DlKind, Field, RntiKind, UlCommand};
use nrul_uci::{DciMeaning, DetectedDci, Event, ServingCells};

use super::codepoints::{DciDraft, search_space_for};
use super::values::{DAI_KEYS, DciValues};
use crate::trace::error::ReadWarning;
use crate::trace::input::Input;

const UPLINK_PROCESSES: u8 = 16;

/// Turns values into codepoints, and warns of fields that the configuration lacks.
///
/// [`take`](Self::take) every input in the stream's order, and [`reconfigure`](Self::reconfigure) where it says so.
pub(in crate::trace) struct DciTranslator {
    /// Its own, since a reader runs ahead of the UE and on another thread.
    serving: ServingCells,
    /// The HARQ process after the last one that was scheduled.
    next_process: BTreeMap<HarqEntity, u8>,
    /// Each warning is given once, which also bounds them.
    warned: Vec<(DciFormat, Field)>,
    has_explained_codepoints: bool,
    warnings: Vec<ReadWarning>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum HarqEntity {
    Downlink(CellIndex),
    Uplink(CellIndex),
}

impl DciTranslator {
    pub fn new(config: &UeConfig) -> Self {
        // One stream may be planned under every rule, so a field that any rule has is known.
        let mut options = DciOptions::default();
        options.other_group_dai_per_sub_codebook = true;
        Self {
            serving: ServingCells::new(Arc::new(config.clone()), options),
            next_process: BTreeMap::new(),
            warned: Vec::new(),
            has_explained_codepoints: false,
            warnings: Vec::new(),
        }
    }

    pub fn reconfigure(&mut self, slot: Slot, config: &UeConfig) {
        self.serving.reconfigure(slot, Arc::new(config.clone()));
    }

    pub fn take_warnings(&mut self) -> Vec<ReadWarning> {
        std::mem::take(&mut self.warnings)
    }

    pub fn take(&mut self, input: &mut Input, values: &DciValues, line: u64) -> Result<(), String> {
        match input {
            Input::Event(Event::Dci(detected)) => {
                self.translate(detected, values, line)?;
                self.follow(detected, true);
            }
            Input::MissedDci(detected) => {
                self.translate(detected, values, line)?;
                self.follow(detected, false);
            }
            Input::Event(event) => {
                // The UE diagnoses an event that names nothing.
                self.serving.handle(event);
            }
            _ => {}
        }
        Ok(())
    }

    fn translate(&mut self, detected: &mut DetectedDci, values: &DciValues, line: u64) -> Result<(), String> {
        // This puts the codec on the BWPs of the DCI's time. The UE diagnoses a DCI that it cannot read.
        let _ = self.serving.read(detected);
        if values.lacks_search_space {
            detected.search_space = search_space_for(&self.serving, detected.cell, detected.slot, &detected.dci)?;
        }
        let layout = match self.serving.codec().layout(&detected.origin(), &detected.dci) {
            Ok(layout) if detected.bits.is_none() => layout.clone(),
            Err(fault) if values.fills_gaps => return Err(format!("this DCI has no meaning: {fault}")),
            _ => return Ok(()),
        };

        self.explain_codepoints(detected, &layout, line);
        if values.fills_gaps {
            self.give_process(detected, &layout);
            DciDraft { serving: &mut self.serving, layout: &layout, detected }.fill(values)?;
        }
        self.warn_of_absent_fields(detected, &layout, values, line);
        Ok(())
    }

    fn give_process(&self, detected: &mut DetectedDci, layout: &DciLayout) {
        // With the CS-RNTI this field names a configuration.
        if detected.dci.has(Field::Harq) || detected.rnti == RntiKind::Cs || layout.width(Field::Harq) == 0 {
            return;
        }
        let codec = self.serving.codec();
        let scheduled = codec.scheduled_cell(&detected.origin(), &detected.dci).ok();
        let Some(cell) = scheduled.and_then(|cell| codec.cell(cell)) else { return };

        let (entity, processes) = match detected.dci.format().is_uplink() {
            true => (HarqEntity::Uplink(cell.index), UPLINK_PROCESSES),
            false => (HarqEntity::Downlink(cell.index), cell.downlink.harq_processes),
        };
        let next = self.next_process.get(&entity).copied().unwrap_or(0);
        let processes = u32::from(processes).clamp(1, 1 << layout.width(Field::Harq));
        detected.dci.set(Field::Harq, u32::from(next) % processes);
    }

    /// Notes the HARQ processes that a DCI takes, and the BWP switch that it orders if the UE detects it.
    fn follow(&mut self, detected: &DetectedDci, is_detected: bool) {
        let mut whole = *detected;
        let Ok(fields) = self.serving.read(detected) else { return };
        whole.dci = fields;
        let Ok(resolved) = self.serving.resolve(&whole) else { return };

        match resolved.meaning {
            DciMeaning::Downlink(assignment) if assignment.kind == DlKind::Pdsch => {
                self.next_process.insert(HarqEntity::Downlink(assignment.cell), assignment.harq.get() + 1);
            }
            DciMeaning::Uplink(UlCommand::Grant(grant)) => {
                self.next_process.insert(HarqEntity::Uplink(grant.cell), grant.harq.get() + grant.blocks());
            }
            _ => {}
        }
        if is_detected {
            self.serving.follow(&resolved);
        }
    }

    fn explain_codepoints(&mut self, detected: &DetectedDci, layout: &DciLayout, line: u64) {
        if self.has_explained_codepoints {
            return;
        }
        let given = |(key, field)| Some((key, field, detected.dci.get(field).filter(|_| layout.width(field) == 2)?));
        let Some((key, field, codepoint)) = DAI_KEYS.into_iter().find_map(given) else { return };

        let reason = match codepoint + 1 {
            value @ 1..=4 => format!("fields.{field} {codepoint} is a codepoint, and means DAI {value}"),
            _ => format!("fields.{field} is a codepoint from 0 to 3, and {codepoint} is none"),
        };
        let reason = format!("{reason}; to give the value, write `{key}` beside `fields`");
        self.warnings.push(ReadWarning { line, reason, is_hint: true });
        self.has_explained_codepoints = true;
    }

    fn warn_of_absent_fields(&mut self, detected: &DetectedDci, layout: &DciLayout, values: &DciValues, line: u64) {
        let format = detected.dci.format();
        for (field, _) in detected.dci.fields() {
            if layout.width(field) > 0 || self.warned.contains(&(format, field)) {
                continue;
            }
            let key = values.dais.iter().find(|dai| dai.field == field).map_or(field.name(), |dai| dai.key);
            let reason = format!(
                "`{key}` is ignored, here and below: DCI {format} has no such field in this configuration; \
                 nrul check lists the fields"
            );
            self.warnings.push(ReadWarning { line, reason, is_hint: false });
            self.warned.push((format, field));
        }
    }
}
