//! From `[[assignment]]` and `[[grant]]` to DCIs that say what they ask for.

use std::fmt::Display;

use nrul_config::{Cell, Codebook, DciFormats, SearchSpace, UeConfig};
use nrul_core::{CellIndex, HarqId, Slot, SymbolRange};
use nrul_dci::{DaiValue, Dci, DciCodec, DciFormat, DciOrigin, DlKind, Field, RntiKind, UlCommand};
use nrul_gnb::feedback::{AssignedPdsch, GrantedPusch, PdschId, PuschId, UplinkDais};
use toml::{Spanned, Value};

use super::items::{Assignment, Grant, GrantDai, Pusch};
use super::time::TimeAxis;
use crate::study::document::{AssignmentKeys, GrantKeys};
use crate::study::error::Refusal;
use crate::study::index_set::IndexSet;
use crate::study::probability::Probability;

/// Any MCS that is not reserved would do.
const MCS: u32 = 9;

pub(super) fn assignments(
    codec: &DciCodec,
    axis: TimeAxis,
    entries: &[Spanned<AssignmentKeys>],
) -> Result<Vec<Assignment>, Refusal> {
    let mut all = Vec::new();
    for entry in entries {
        if entry.get_ref().slots.is_empty() {
            return Err(Refusal::of(entry, "`slots` is empty: list the slots of its DCIs, as in [0, 1]"));
        }
        for &slot in &entry.get_ref().slots {
            if all.len() == IndexSet::CAPACITY {
                return Err(Refusal::of(entry, too_many("assignments")));
            }
            all.push(assignment(codec, axis, entry, Slot(slot.into())).map_err(|why| Refusal::of(entry, why))?);
        }
    }
    if all.is_empty() {
        return Err(Refusal::new("nothing is scheduled: add an [[assignment]] with `slots` and `feedback`"));
    }

    all.sort_by_key(|assignment| (assignment.time, assignment.origin.cell));
    for cell in &codec.config().cells {
        give_free_processes(cell, &mut all);
    }
    for place in 0..all.len() {
        all[place].pdsch.id = PdschId(place);
        check_order(&all[..place], &all[place])?;
    }
    Ok(all)
}

/// The assignments that name no HARQ process take the ones that no entry names, in turn.
fn give_free_processes(cell: &Cell, all: &mut [Assignment]) {
    let is_named = |harq: HarqId| {
        all.iter().any(|other| other.names_process && other.pdsch.cell == cell.index && other.pdsch.harq == harq)
    };
    let processes = HarqId::all().take(cell.downlink.harq_processes.into());
    let free: Vec<_> = processes.filter(|&harq| !is_named(harq)).collect();

    let unnamed = all.iter_mut().filter(|assignment| !assignment.names_process && assignment.pdsch.cell == cell.index);
    for (assignment, &harq) in unnamed.zip(free.iter().cycle()) {
        assignment.pdsch.harq = harq;
        assignment.dci.set(Field::Harq, harq.get().into());
    }
}

fn check_order(earlier: &[Assignment], assignment: &Assignment) -> Result<(), Refusal> {
    let DciOrigin { slot, cell, rnti, .. } = assignment.origin;
    let feedback_slot = assignment.pdsch.feedback_slot;
    let mut same_rnti = earlier.iter().filter(|other| other.origin.rnti == rnti);
    let message = if same_rnti.clone().any(|other| other.origin.slot == slot && other.origin.cell == cell) {
        format!("cell {cell} has two assignments in slot {slot}: move one to another slot or cell")
    } else if let Some(later) = same_rnti.find(|other| other.pdsch.feedback_slot > feedback_slot) {
        let later = later.pdsch.feedback_slot;
        format!("its feedback is in slot {feedback_slot}, before that of an earlier DCI: use slot {later} or later")
    } else {
        return Ok(());
    };
    Err(Refusal { at: Some(assignment.at), message })
}

fn assignment(
    codec: &DciCodec,
    axis: TimeAxis,
    entry: &Spanned<AssignmentKeys>,
    slot: Slot,
) -> Result<Assignment, String> {
    let keys = entry.get_ref();
    let format = format(&keys.format, &[DciFormat::F1_1, DciFormat::F1_0, DciFormat::F4_1])?;
    let (cell, origin) = origin(codec, keys.cell, slot, format)?;
    let processes = cell.downlink.harq_processes;
    let harq = HarqId::new(keys.harq.unwrap_or(0)).filter(|harq| harq.get() < processes);
    let harq = harq.ok_or_else(|| format!("there is no such HARQ process: use `harq` from 0 to {}", processes - 1))?;
    // TS 38.214 5.1.3.2: MCS 26 with RV 1 disables the second transport block.
    let fields = [(Field::Mcs, MCS), (Field::Mcs2, 26), (Field::Rv2, 1), (Field::Harq, harq.get().into())];
    let blank = complete(codec, &origin, format, fields)?;
    // New data comes with every code block group.
    let blank = choices(codec, &origin, blank, Field::Cbgti).last().unwrap_or(blank);
    if keys.one_shot && !blank.has(Field::OneShot) {
        return Err("`one_shot` needs DCI 1_1, and `harq.one_shot = true` under [ue]".into());
    }

    let meaning = |dci: &Dci| codec.assignment(&origin, dci).ok().filter(|meant| meant.kind == DlKind::Pdsch);
    let fits = |dci: Dci| {
        let meant = meaning(&dci).filter(|meant| meant.slot == slot && meant.repetitions == 1)?;
        cell.allows_downlink(meant.scs, slot, meant.symbols).then_some((dci, meant.symbols))
    };
    let rows = choices(codec, &origin, blank, Field::Tdra);
    let (dci, symbols) = rows.flat_map(with_blocks).find_map(fits).ok_or_else(|| {
        format!("no PDSCH row with K0 = 0 fits slot {slot} of cell {}: use a downlink slot", cell.index)
    })?;

    let due = Slot(keys.feedback.into());
    let scs = cell.dl_bwp().scs;
    let timings: Vec<_> = choices(codec, &origin, dci, Field::HarqTiming)
        .filter_map(|dci| Some((dci, axis.last_pucch_slot(scs, slot) + u64::from(meaning(&dci)?.k1?))))
        .collect();
    let &(dci, _) = timings.iter().find(|(_, reached)| *reached == due).ok_or_else(|| {
        let reached = list(timings.iter().map(|(_, slot)| slot));
        format!("no K1 of DCI {format} leads from slot {slot} to slot {due}: `feedback` can be {reached}")
    })?;

    let time = axis.time(scs, slot, origin.symbol);
    let (pucch_slot, offset) = axis.in_pucch_slot(time);
    let mut pdsch = AssignedPdsch::new(format, pucch_slot, cell.index, symbols, due);
    pdsch.pdcch_symbol = offset;
    pdsch.harq = harq;
    pdsch.groups = cell.downlink.max_cbgs.filter(|_| format == DciFormat::F1_1);
    Ok(Assignment {
        origin,
        time,
        dci,
        pdsch,
        chance: keys.chance.unwrap_or(Probability::ONE),
        names_process: keys.harq.is_some(),
        one_shot: keys.one_shot,
        scored: keys.scored != Some(false),
        at: entry.span().start,
    })
}

pub(super) fn grants(codec: &DciCodec, axis: TimeAxis, entries: &[Spanned<GrantKeys>]) -> Result<Vec<Grant>, Refusal> {
    if let Some(extra) = entries.get(IndexSet::CAPACITY) {
        return Err(Refusal::of(extra, too_many("grants")));
    }
    let resolve = |(place, entry)| grant(codec, axis, entry, place as u32 % 16).map_err(|why| Refusal::of(entry, why));
    entries.iter().enumerate().map(resolve).collect()
}

fn grant(codec: &DciCodec, axis: TimeAxis, entry: &Spanned<GrantKeys>, harq: u32) -> Result<Grant, String> {
    let keys = entry.get_ref();
    let format = format(&keys.format, &[DciFormat::F0_1, DciFormat::F0_0])?;
    let (cell, origin) = origin(codec, keys.cell, Slot(keys.slot.into()), format)?;
    cell.ul_bwp().ok_or_else(|| format!("cell {} has no uplink: use another `cell`", cell.index))?;
    let blank = complete(codec, &origin, format, [(Field::Mcs, MCS), (Field::Harq, harq)])?;
    let meaning = |dci: Dci| match codec.grant(&origin, &dci) {
        Ok(UlCommand::Grant(grant)) => Some(grant),
        _ => None,
    };
    let rows: Vec<_> =
        choices(codec, &origin, blank, Field::Tdra).filter_map(|dci| with_blocks(dci).find_map(meaning)).collect();
    let row = |dci: &Dci| dci.or_zero(Field::Tdra);
    let wanted = Slot(keys.pusch.into());
    let found = rows.iter().find(|grant| grant.slot == wanted && keys.row.is_none_or(|only| only == row(&grant.dci)));
    let grant = found.ok_or_else(|| {
        let rows = list(rows.iter().map(|grant| format!("{} (row {})", grant.slot, row(&grant.dci))));
        let named = keys.row.map_or("no row leads".into(), |row| format!("row {row} does not lead"));
        format!("{named} from slot {} to slot {wanted}: `pusch` can be {rows}", origin.slot)
    })?;
    // A repetition that meets a downlink symbol is left out (TS 38.213 11.1).
    let allowed = codec.puschs(grant).filter(|pusch| cell.allows_uplink(grant.scs, pusch.slot, pusch.symbols));
    let transmissions: Vec<_> = allowed.map(|pusch| (pusch.slot, pusch.symbols)).collect();
    if transmissions.is_empty() {
        return Err(format!("its PUSCH meets a downlink symbol of slot {wanted}: use an uplink slot"));
    }
    Ok(Grant {
        origin,
        time: axis.time(cell.dl_bwp().scs, origin.slot, origin.symbol),
        dci: grant.dci,
        dai: grant_dai(codec.config(), keys, &grant.dci)?,
        chance: keys.chance.unwrap_or(Probability::ONE),
        scs: grant.scs,
        transmissions,
        multi_pusch: grant.blocks() > 1,
        at: entry.span().start,
    })
}

fn grant_dai(config: &UeConfig, keys: &GrantKeys, dci: &Dci) -> Result<GrantDai, String> {
    match (&keys.dai, keys.feedback) {
        (None, None) => Ok(GrantDai::ByPolicy),
        _ if !dci.has(Field::Dai1) => Err(format!("DCI {} has no DAI: remove `dai` and `feedback`", dci.format())),
        (None, Some(slot)) => Ok(GrantDai::Counting(Slot(slot.into()))),
        (Some(value), None) if value.as_str() == Some("none") => Ok(GrantDai::Fixed(UplinkDais::NONE)),
        (Some(value), None) => fixed_dais(config, value, dci).map(GrantDai::Fixed),
        (Some(_), Some(_)) => Err("`dai` fixes the DAI, and `feedback` makes it a count: remove one".into()),
    }
}

/// A value for each of the DCI's DAI fields in turn. Those that are left out say none.
fn fixed_dais(config: &UeConfig, given: &Value, dci: &Dci) -> Result<UplinkDais, String> {
    let is_type1 = config.harq_ack.codebook == Codebook::SemiStatic;
    let fields: Vec<_> = [Field::Dai1, Field::Dai2, Field::Dai3].into_iter().filter(|&field| dci.has(field)).collect();
    let values = given.as_array().map_or(std::slice::from_ref(given), Vec::as_slice);
    if values.len() > fields.len() {
        return Err(format!("`dai` has {} values, and this grant's DCI has room for {}", values.len(), fields.len()));
    }

    let mut dais = UplinkDais::NONE;
    for (&field, value) in fields.iter().zip(values) {
        let is_one_bit = is_type1 && field == Field::Dai1;
        dais = match value.as_integer() {
            Some(bit @ (0 | 1)) if is_one_bit => dais.with_type1(bit == 1),
            Some(value @ 1..=4) if !is_one_bit => dais.with_value(field, DaiValue::of_count(value as u32)),
            _ => {
                let wanted = if is_one_bit { "0 or 1" } else { "a value from 1 to 4" };
                return Err(format!("`dai` has {value}: use {wanted}, or \"none\""));
            }
        };
    }
    Ok(dais)
}

pub(super) fn puschs(axis: TimeAxis, grants: &[Grant]) -> Result<Vec<Pusch>, Refusal> {
    let mut all = Vec::new();
    for (place, grant) in grants.iter().enumerate() {
        for &(slot, symbols) in &grant.transmissions {
            let mut granted = GrantedPusch::new(PuschId::default(), slot, grant.origin.cell, symbols);
            granted.is_single = grant.transmissions.len() == 1;
            all.push(Pusch { granted, parts: Vec::new(), grant: place });
        }
        if all.len() > IndexSet::CAPACITY {
            return Err(Refusal { at: Some(grant.at), message: too_many("PUSCHs") });
        }
    }

    all.sort_by_key(|pusch| (pusch.granted.slot, pusch.granted.cell, pusch.granted.symbols.start));
    for place in 0..all.len() {
        let grant = all[place].grant;
        let last = all.iter().rposition(|other| other.grant == grant).filter(|_| grants[grant].multi_pusch);
        all[place].granted.id = PuschId(place);
        all[place].granted.last_of_multi_pusch = last.map(PuschId);
        all[place].parts = parts(axis, &grants[grant], all[place].granted)?;
    }
    Ok(all)
}

fn parts(axis: TimeAxis, grant: &Grant, whole: GrantedPusch) -> Result<Vec<GrantedPusch>, Refusal> {
    let mut parts = Vec::new();
    for (slot, symbols) in axis.on_pucch_slots(grant.scs, whole.slot, whole.symbols) {
        // The gNB's model tells by this length whether a PUSCH can take UCI.
        if (symbols.len == 1) != (whole.symbols.len == 1) {
            let message = "with mixed numerologies a PUSCH needs two symbols of each: use a longer row".into();
            return Err(Refusal { at: Some(grant.at), message });
        }
        let mut part = whole;
        part.slot = slot;
        part.symbols = symbols;
        parts.push(part);
    }
    Ok(parts)
}

fn too_many(what: &str) -> String {
    format!("a trial has at most {} {what}: shorten it, and use more trials", IndexSet::CAPACITY)
}

fn list(items: impl Iterator<Item = impl Display>) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// The first of `known` is the default.
fn format(name: &Option<String>, known: &[DciFormat]) -> Result<DciFormat, String> {
    let Some(name) = name else { return Ok(known[0]) };
    let found = known.iter().copied().find(|format| format.name() == name);
    found.ok_or_else(|| format!("`format` is {name:?}: use one of {}", list(known.iter())))
}

/// The first monitoring occasion of a slot for a format, in a UE-specific search space if there is one.
fn origin(codec: &DciCodec, cell: u8, slot: Slot, format: DciFormat) -> Result<(&Cell, DciOrigin), String> {
    let cells = &codec.config().cells;
    let cell = CellIndex::new(cell).and_then(|index| codec.config().cell(index)).ok_or_else(|| {
        format!("there is no cell {cell}: use one of {}, or add a [[ue.scell]]", list(cells.iter().map(|it| it.index)))
    })?;
    let has_format = |formats: DciFormats| match format {
        DciFormat::F4_1 => formats.f4_1,
        _ if format.is_fallback() => formats.f0_0_and_1_0,
        _ => formats.f0_1_and_1_1,
    };
    let first_symbol = |space: &SearchSpace| space.symbols.trailing_zeros() as u8;
    let usable = |space: &&SearchSpace| {
        has_format(space.formats)
            && space.is_monitored(slot)
            && cell.allows_downlink(cell.dl_bwp().scs, slot, SymbolRange::new(first_symbol(space), 1))
    };
    let space = cell.dl_bwp().pdcch.search_spaces.iter().filter(usable).min_by_key(|space| space.common);
    let space = space.ok_or_else(|| {
        format!("cell {} does not monitor DCI {format} in slot {slot}: use another slot or `format`", cell.index)
    })?;
    let rnti = if format == DciFormat::F4_1 { RntiKind::G } else { RntiKind::C };
    Ok((cell, DciOrigin::new(cell.index, slot, first_symbol(space), space.id, rnti)))
}

/// A DCI with all its fields, which stays on the active BWP.
fn complete(
    codec: &DciCodec,
    origin: &DciOrigin,
    format: DciFormat,
    fields: impl IntoIterator<Item = (Field, u32)>,
) -> Result<Dci, String> {
    let given = fields.into_iter().fold(Dci::new(format), |dci, (field, codepoint)| dci.with(field, codepoint));
    let dci = codec.complete(origin, &given).map_err(|error| error.to_string())?;
    match dci.has(Field::Bwp) {
        true => Err("the study's gNB does not cover DCIs with a BWP indicator: give the cell one BWP".into()),
        false => Ok(dci),
    }
}

/// The DCI with each codepoint of a field.
fn choices(codec: &DciCodec, origin: &DciOrigin, dci: Dci, field: Field) -> impl Iterator<Item = Dci> + use<> {
    let width = codec.layout(origin, &dci).map_or(0, |layout| layout.width(field));
    (0..1 << width).map(move |codepoint| if width == 0 { dci } else { dci.with(field, codepoint) })
}

/// One of these assigns blocks, whatever the allocation type. Which blocks has no bearing on HARQ-ACK.
fn with_blocks(dci: Dci) -> impl Iterator<Item = Dci> {
    [0, 1].into_iter().map(move |fdra| dci.with(Field::Fdra, fdra))
}
