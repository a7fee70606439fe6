//! The codepoints that give a DCI the meaning that was typed.
//!
//! Each is found by asking the codec what every codepoint of the field means, so no table is repeated here.

use std::fmt::Display;

use nrul_core::{CellIndex, Slot};
use nrul_dci::{DaiValue, Dci, DciError, DciLayout, DlKind, Field, RntiKind, UlCommand};
use nrul_uci::{DciMeaning, DetectedDci, ServingCells};

use super::values::{DciValues, K1, Row, TypedDai};

/// I_MCS of an SPS release (TS 38.213 Table 10.2-2).
const RELEASE_MCS: u32 = 31;

/// A DCI whose fields are being chosen.
pub(super) struct DciDraft<'a> {
    pub serving: &'a mut ServingCells,
    pub layout: &'a DciLayout,
    pub detected: &'a mut DetectedDci,
}

impl DciDraft<'_> {
    /// A value for a field that the layout lacks leaves that field in the DCI, where the UE ignores it.
    pub fn fill(&mut self, values: &DciValues) -> Result<(), String> {
        self.check_direction(values)?;
        for dai in &values.dais {
            self.refuse_twice(dai.key, dai.field)?;
            let codepoint = dai_codepoint(dai, self.layout.width(dai.field))?;
            self.detected.dci.set(dai.field, codepoint);
        }
        self.fill_other_dais();

        if values.has_no_pdsch {
            self.schedule_nothing()?;
        } else if !self.detected.dci.has(Field::Fdra) && self.layout.width(Field::Fdra) > 0 {
            // One of these is the smallest allocation, whatever its type.
            let fdra = [0, 1].into_iter().find(|&fdra| self.meaning_with(Field::Fdra, fdra).is_ok());
            self.detected.dci.set(Field::Fdra, fdra.unwrap_or(0));
        }

        if let Some(k1) = values.k1 {
            self.choose_k1(k1)?;
        }
        if values.row != Row::default() {
            self.choose_row(values.row)?;
        }
        Ok(())
    }

    fn check_direction(&self, values: &DciValues) -> Result<(), String> {
        let format = self.detected.dci.format();
        if format.is_group_common() {
            return Err(format!("DCI {format} schedules nothing: give its `fields`"));
        }

        let is_uplink_dai = |dai: &TypedDai| matches!(dai.field, Field::Dai1 | Field::Dai2 | Field::Dai3);
        let foreign_dai = values.dais.iter().find(|dai| is_uplink_dai(dai) != format.is_uplink()).map(|dai| dai.key);
        let (others, own): (&[_], _) = if format.is_uplink() {
            let k0 = values.row.k0.is_some();
            (&[("k0", k0), ("k1", values.k1.is_some()), ("pdsch", values.has_no_pdsch)], "k2 and ul_dai")
        } else {
            (&[("k2", values.row.k2.is_some()), ("puschs", values.row.puschs.is_some())], "k0, k1, c_dai and t_dai")
        };
        match foreign_dai.or(others.iter().find(|(_, is_given)| *is_given).map(|(key, _)| *key)) {
            Some(key) => Err(format!("DCI {format} has no `{key}`: it takes {own}")),
            None => Ok(()),
        }
    }

    /// A total DAI that is left out equals the counter, and an uplink DAI says that no HARQ-ACK is due.
    fn fill_other_dais(&mut self) {
        let dci = &mut self.detected.dci;
        for field in [Field::TotalDai, Field::Dai1, Field::Dai2, Field::Dai3] {
            match self.layout.width(field) {
                0 => {}
                _ if dci.has(field) => {}
                _ if field == Field::TotalDai => dci.set(field, dci.or_zero(Field::CounterDai)),
                1 => dci.set(field, 0),
                width => dci.set(field, all_ones(width)),
            }
        }
    }

    /// TS 38.213 9.1.4 and 10.2: the frequency allocation is all ones or all zeros, by its type.
    fn schedule_nothing(&mut self) -> Result<(), String> {
        self.refuse_twice("pdsch", Field::Fdra)?;
        match self.detected.rnti {
            RntiKind::Cs => self.detected.dci.set(Field::Mcs, RELEASE_MCS),
            _ => self.detected.dci.set(Field::OneShot, 1),
        }

        let has_no_pdsch = |meaning| match meaning {
            DciMeaning::Downlink(assignment) => {
                matches!(assignment.kind, DlKind::SpsRelease(_) | DlKind::OneShotRequest)
            }
            _ => false,
        };
        let reserved = [all_ones(self.layout.width(Field::Fdra)), 0];
        let fdra = reserved.into_iter().find(|&fdra| self.meaning_with(Field::Fdra, fdra).is_ok_and(has_no_pdsch));
        let remedy =
            "pdsch: a DCI without one releases SPS (rnti \"cs\") or asks for Type-3 (format 1_1): configure that";
        self.detected.dci.set(Field::Fdra, fdra.ok_or(remedy)?);
        Ok(())
    }

    fn choose_k1(&mut self, wanted: K1) -> Result<(), String> {
        self.refuse_twice("k1", Field::HarqTiming)?;
        let choices = self.choices(Field::HarqTiming, |meaning| match meaning {
            DciMeaning::Downlink(assignment) => Some(assignment.k1.map_or(K1::Inapplicable, K1::Slots)),
            _ => None,
        })?;

        let format = self.detected.dci.format();
        let &(codepoint, _) = choices.iter().find(|(_, k1)| *k1 == wanted).ok_or_else(|| {
            let known = distinct(choices.iter().map(|(_, k1)| k1)).join(", ");
            format!("k1: DCI {format} cannot signal {wanted} here: use one of {known}, or change harq.k1")
        })?;
        self.set_if_present(Field::HarqTiming, codepoint);
        Ok(())
    }

    fn choose_row(&mut self, wanted: Row) -> Result<(), String> {
        self.refuse_twice(&wanted.to_string(), Field::Tdra)?;
        let DetectedDci { slot, cell, .. } = *self.detected;
        let pdcch_scs = self.serving.config().cell(cell).map(|cell| cell.dl_bwp().scs);
        let offset = |scheduled: Slot, scs| u8::try_from(scheduled - slot.convert(pdcch_scs?, scs)).ok();

        let choices = self.choices(Field::Tdra, |meaning| match meaning {
            DciMeaning::Downlink(assignment) => Some(Row {
                k0: offset(assignment.slot, assignment.scs),
                start: Some(assignment.symbols.start),
                length: Some(assignment.symbols.len),
                repetitions: Some(assignment.repetitions),
                ..Row::default()
            }),
            DciMeaning::Uplink(UlCommand::Grant(grant) | UlCommand::Activation(grant)) => Some(Row {
                k0: None,
                k2: offset(grant.slot, grant.scs),
                start: Some(grant.symbol),
                length: Some(grant.nominal_symbols()),
                repetitions: Some(grant.repetitions()),
                puschs: Some(grant.blocks()),
            }),
            _ => None,
        })?;

        let format = self.detected.dci.format();
        let &(codepoint, _) = choices.iter().find(|(_, row)| wanted.admits(*row)).ok_or_else(|| {
            let known = distinct(choices.iter().map(|(_, row)| row.in_terms_of(wanted))).join("; ");
            format!("no time domain row of DCI {format} has {wanted}: configure one, or use one of {known}")
        })?;
        self.set_if_present(Field::Tdra, codepoint);
        Ok(())
    }

    /// The codepoints of a field that mean something, each with what `read` makes of its meaning.
    fn choices<T>(&mut self, field: Field, read: impl Fn(DciMeaning) -> Option<T>) -> Result<Vec<(u32, T)>, String> {
        let mut choices = Vec::new();
        let mut first_fault = None;
        for codepoint in 0..=all_ones(self.layout.width(field)) {
            match self.meaning_with(field, codepoint) {
                Ok(meaning) => choices.extend(read(meaning).map(|value| (codepoint, value))),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }

        if choices.is_empty() {
            let fault = first_fault.unwrap_or(DciError::Unexpected("it schedules nothing"));
            return Err(format!("no {field} gives this DCI a meaning: {fault}"));
        }
        Ok(choices)
    }

    fn meaning_with(&mut self, field: Field, codepoint: u32) -> Result<DciMeaning, DciError> {
        let mut candidate = *self.detected;
        candidate.dci.set(field, codepoint);
        candidate.dci = self.serving.read(&candidate)?;
        Ok(self.serving.resolve(&candidate)?.meaning)
    }

    /// A field with a single choice has no bits.
    fn set_if_present(&mut self, field: Field, codepoint: u32) {
        if self.layout.width(field) > 0 {
            self.detected.dci.set(field, codepoint);
        }
    }

    fn refuse_twice(&self, key: &str, field: Field) -> Result<(), String> {
        if self.detected.dci.has(field) {
            return Err(format!("`{key}` and `fields.{field}` set the same field: remove one"));
        }
        Ok(())
    }
}

/// The search space of a cell's active BWP that has a DCI's format, a UE-specific one if there is any.
pub(super) fn search_space_for(serving: &ServingCells, cell: CellIndex, slot: Slot, dci: &Dci) -> Result<u8, String> {
    let format = dci.format();
    let bwp = serving.downlink_bwp(cell, slot).ok_or_else(|| format!("cell: there is no active cell {cell}"))?;
    let has_format = |id| {
        let codec = serving.codec();
        codec.sizes(cell, id).any(|(known, _)| known == format)
            || codec.group_layouts(cell, id).any(|(_, layout)| layout.format() == format)
    };

    let spaces = bwp.pdcch.search_spaces.iter().filter(|space| has_format(space.id));
    let space = spaces.min_by_key(|space| space.common);
    space.map(|space| space.id).ok_or_else(|| format!("no search space of cell {cell} has DCI {format}: configure one"))
}

/// TS 38.213 Tables 9.1.3-1, 9.1.3-1A and 9.1.3-2, and 9.1.2.2 for the single bit of Type-1.
fn dai_codepoint(dai: &TypedDai, width: u8) -> Result<u32, String> {
    let two_bits = |value: u8| DaiValue::of_count(value.into()).codepoint().bits();
    let is_counter = dai.field == Field::CounterDai;
    let wanted = match (width, &dai.values[..]) {
        (0, _) => return Ok(0),
        (1, &[value @ (1 | 2)]) if is_counter => return Ok(two_bits(value)),
        (1, _) if is_counter => "1 or 2",
        (1, &[value @ (0 | 1)]) => return Ok(value.into()),
        (1, _) => "0 or 1, since the codebook is Type-1",
        (2, &[value @ 1..=4]) => return Ok(two_bits(value)),
        (2, _) => "a value from 1 to 4, of which 4 also stands for none",
        (_, &[first @ 1..=4, second @ 1..=4]) => return Ok(two_bits(first) << 2 | two_bits(second)),
        _ => "a value from 1 to 4 for each PDSCH group, such as [2, 4]",
    };
    match dai.values[..] {
        [value] => Err(format!("{}: {value} does not fit: use {wanted}", dai.key)),
        _ => Err(format!("{}: {:?} does not fit: use {wanted}", dai.key, dai.values)),
    }
}

const fn all_ones(width: u8) -> u32 {
    (1 << width) - 1
}

fn distinct(items: impl Iterator<Item = impl Display>) -> Vec<String> {
    let mut texts = Vec::new();
    for text in items.map(|item| item.to_string()) {
        if !texts.contains(&text) {
            texts.push(text);
        }
    }
    texts
}
