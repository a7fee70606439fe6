//! One line to one input.

use nrul_config::json::{self, Document, Integer, JsonError, Parsed};
use nrul_core::{BitCount, BwpId, CellIndex, HarqId, Rnti, Slot, Tc, UciBits};
use nrul_dci::{Dci, DciFormat, Field, RarGrant, RntiKind};
use nrul_uci::{Ack, BwpSwitch, DetectedDci, Event, PdschResult, TimingAdvance};
use serde_json::Value;

use super::input::{ConfigChange, DatedInput, Input};
use super::input_lines::*;
use crate::timing::Timing;

/// The largest UCI payload (TS 38.212 5.2.1).
const MAX_UCI_BITS: usize = 1706;
/// The largest DCI payload (TS 38.212 7.3.3).
const MAX_DCI_BITS: usize = 140;
const RAR_GRANT_BITS: usize = 27;

/// What is wrong with a line, and what to do.
struct Refusal(String);

impl From<JsonError> for Refusal {
    fn from(error: JsonError) -> Self {
        Self(error.to_string())
    }
}

fn refuse<T>(reason: impl Into<String>) -> Result<T, Refusal> {
    Err(Refusal(reason.into()))
}

/// The input that a line holds, in the strict form that programs write. What a UE put out gives none.
pub(crate) fn parse_input(line: &str) -> Result<Option<DatedInput>, String> {
    let document = Document::new(line).map_err(|error| format!("{error}: write one JSON object on each line"))?;
    let head: Head = document.read().map_err(|error| error.to_string())?;
    let Some(name) = head.event else {
        let is_output = [head.channel, head.signal, head.diagnostic, head.step].iter().any(Option::is_some);
        return if is_output { Ok(None) } else { Err("`event` is missing: add it".into()) };
    };

    let input = input(name, document).map_err(|Refusal(reason)| reason)?;
    Ok(Some(DatedInput { input, taken: head.taken.map(slot) }))
}

fn input(name: EventName, document: Document<'_>) -> Result<Input, Refusal> {
    let event = match name {
        EventName::Dci => {
            let line: DciLine = document.read()?;
            if line.missed == Some(true) {
                return Ok(Input::MissedDci(dci(&line)?));
            }
            Event::Dci(dci(&line)?)
        }
        EventName::Pdsch => Event::Pdsch(pdsch(&document.read()?)?),
        EventName::Sps => {
            let line: SpsLine = document.read()?;
            let config = line.config.unwrap_or_default().0;
            Event::Sps { slot: slot(line.slot), cell: cell(line.cell), config, ack: ack(line.ack.as_ref())? }
        }
        EventName::Sr => {
            let line: SrLine = document.read()?;
            Event::Sr { slot: slot(line.slot), id: line.id.0 }
        }
        EventName::Csi => csi(&document.read()?)?,
        EventName::Rar => return response(&document.read()?),
        EventName::LbtFailure => {
            let line: LbtFailureLine = document.read()?;
            Event::LbtFailure { slot: slot(line.slot), cell: cell(line.cell) }
        }
        EventName::CRnti => {
            let line: RntiLine = document.read()?;
            Event::CRnti { slot: slot(line.slot), rnti: Rnti(required("rnti", line.rnti)?.0) }
        }
        EventName::TcRnti => {
            let line: RntiLine = document.read()?;
            Event::TemporaryRnti { slot: slot(line.slot), rnti: line.rnti.map(|rnti| Rnti(rnti.0)) }
        }
        EventName::BwpSwitch => bwp_switch(&document.read()?)?,
        EventName::Scell => {
            let line: ScellLine = document.read()?;
            Event::ScellActivation { slot: slot(line.slot), cell: cell(Some(line.cell)), active: line.active }
        }
        EventName::MacReset => Event::MacReset { slot: slot(document.read::<SlotLine>()?.slot) },
        EventName::PucchRelease => Event::PucchRelease { slot: slot(document.read::<SlotLine>()?.slot) },
        EventName::TimeAlignmentExpiry => Event::TimeAlignmentExpiry { slot: slot(document.read::<SlotLine>()?.slot) },
        EventName::TimingAdvance | EventName::TimingAdvanceCommand => timing_event(&document.read()?)?,
        EventName::SpCsi => {
            let line: SpCsiLine = document.read()?;
            Event::SemiPersistentCsi {
                slot: slot(line.slot),
                cell: cell(line.cell),
                report: line.report.0,
                active: line.active,
            }
        }
        EventName::SpSrs => {
            let line: SpSrsLine = document.read()?;
            Event::SemiPersistentSrs {
                slot: slot(line.slot),
                cell: cell(line.cell),
                bwp: bwp(line.bwp),
                set: line.set.0,
                active: line.active,
            }
        }
        EventName::TriggerStates => {
            let line: TriggerStatesLine = document.read()?;
            Event::TriggerStateSubselection {
                slot: slot(line.slot),
                cell: cell(line.cell),
                bwp: bwp(line.bwp),
                states: line.selected.0,
            }
        }
        EventName::DelayCorrection => return delay_correction(&document.read()?),
        EventName::PathLoss => return path_loss(&document.read()?),
        EventName::Preamble => {
            let PreambleLine { slot: number, index, occasion, attempt, .. } = document.read()?;
            let occasion = occasion.unwrap_or(0);
            let attempt = attempt.unwrap_or(1);
            return Ok(Input::Preamble { slot: slot(number), index: index.0, occasion, attempt });
        }
        EventName::Reconfigure => return reconfiguration(document.read()?),
        EventName::Mark => return Ok(Input::Mark { slot: slot(document.read::<SlotLine>()?.slot) }),
    };
    Ok(Input::Event(event))
}

fn dci(line: &DciLine) -> Result<DetectedDci, Refusal> {
    let format = named("format", required("format", line.format.as_ref())?, DciFormat::ALL, DciFormat::name)?;
    let search_space = required("search_space", line.search_space)?.0;
    let mut dci = DetectedDci::new(slot(line.slot), search_space, Dci::new(format));

    dci.bits = line.bits.map(|Parsed(bits)| bits);
    check_length("bits", dci.bits.map_or(0, |bits| bits.len()), MAX_DCI_BITS)?;
    if line.bits.is_none() && line.fields.is_none() {
        return refuse(r#"a DCI needs "fields", "bits", or a value such as "k1" or "k2""#);
    }
    for (name, value) in line.fields.iter().flatten() {
        set_field(&mut dci.dci, name, value)?;
    }

    dci.symbol = line.symbol.unwrap_or_default().0;
    dci.cell = cell(line.cell);
    dci.cce = line.cce.unwrap_or_default().0;
    dci.aggregation_level = line.al.unwrap_or(dci.aggregation_level);
    if !matches!(dci.aggregation_level, 1 | 2 | 4 | 8 | 16) {
        return refuse(format!("al: {} does not fit: use 1, 2, 4, 8 or 16", dci.aggregation_level));
    }
    dci.rnti = rnti_kind(line.rnti.as_deref())?;
    dci.ack = ack(line.ack.as_ref())?;
    Ok(dci)
}

fn set_field(dci: &mut Dci, name: &str, value: &Value) -> Result<(), Refusal> {
    let format = dci.format();
    let Some(field) = Field::from_name(name).filter(|&field| suits(field, format)) else {
        let known: Vec<_> =
            Field::ALL.iter().filter(|&&field| suits(field, format)).map(|field| field.name()).collect();
        return refuse(format!("format {format} has no field {}: use {}", json::shown(&name.into()), known.join(", ")));
    };

    let largest = (1 << field.max_bits()) - 1;
    let Some(codepoint) = value.as_u64().filter(|&codepoint| codepoint <= largest) else {
        let is_dai = matches!(field, Field::CounterDai | Field::TotalDai);
        let hint =
            if is_dai { "; this is the codepoint, and c_dai or t_dai beside `fields` takes the value" } else { "" };
        return refuse(format!(
            "fields.{name}: {} does not fit: use a whole number from 0 to {largest}{hint}",
            json::shown(value)
        ));
    };
    dci.set(field, codepoint as u32);
    Ok(())
}

/// False for a field that only the formats of another direction, or those of a group, have.
fn suits(field: Field, format: DciFormat) -> bool {
    use Field::*;
    match field {
        SlotFormat => format == DciFormat::F2_0,
        ClosedLoop => format == DciFormat::F2_2,
        Tpc => format != DciFormat::F2_0,
        SrsRequest => !matches!(format, DciFormat::F2_0 | DciFormat::F2_2),
        _ if format.is_group_common() => false,
        Hopping | Dai1 | Dai2 | Dai3 | CsiRequest | BetaOffset | UlSch | Sri | Precoding | PtrsDmrs | Dfi
        | DfiBitmap => format.is_uplink(),
        Mcs2 | Ndi2 | Rv2 | CounterDai | TotalDai | OtherGroupTotalDai | OtherGroupTotalDai2 | Pri | HarqTiming
        | OneShot | PdschGroup | Nfi | OtherGroupNfi | RequestedGroups | Tci | Cbgfi => !format.is_uplink(),
        _ => true,
    }
}

fn pdsch(line: &PdschLine) -> Result<PdschResult, Refusal> {
    let harq = HarqId::new(line.harq.unwrap_or_default().0).unwrap_or_default();
    let mut result = PdschResult::new(slot(line.slot), harq, ack(line.ack.as_ref())?);
    result.cell = cell(line.cell);
    result.rnti = rnti_kind(line.rnti.as_deref())?;
    result.tbs = line.tbs.map(BitCount);
    result.late = line.late.unwrap_or(false);
    Ok(result)
}

fn csi(line: &CsiLine) -> Result<Event, Refusal> {
    let part1 = line.part1.0;
    let part2 = line.part2.map_or(UciBits::EMPTY, |Parsed(bits)| bits);
    check_length("part1", part1.len(), MAX_UCI_BITS)?;
    check_length("part2", part2.len(), MAX_UCI_BITS)?;
    if part1.is_empty() && !part2.is_empty() {
        return refuse("part1 is empty, and part2 cannot be sent without it");
    }
    let slot = slot(line.slot);
    let report = line.report.0;
    Ok(match line.cell {
        None => Event::Csi { slot, report, part1, part2 },
        Some(_) => Event::CellCsi { slot, cell: cell(line.cell), report, part1, part2 },
    })
}

fn response(line: &RarLine) -> Result<Input, Refusal> {
    let slot = slot(line.slot);
    let bits = line.grant.0;
    let grant = RarGrant::new(bits.field(0, RAR_GRANT_BITS) as u32).filter(|_| bits.len() == RAR_GRANT_BITS);
    match (grant, line.tc_rnti) {
        (None, _) => refuse(format!("grant has {} bits: give all {RAR_GRANT_BITS}", bits.len())),
        (Some(grant), None) => Ok(Input::Event(Event::Rar { slot, grant })),
        (Some(grant), Some(Integer(rnti))) => Ok(Input::Response { slot, grant, tc_rnti: Rnti(rnti) }),
    }
}

fn bwp_switch(line: &BwpSwitchLine) -> Result<Event, Refusal> {
    let [downlink, uplink] = [line.downlink, line.uplink].map(|id| id.and_then(|Integer(id)| BwpId::new(id)));
    let switch = match (line.cause, downlink.or(uplink)) {
        (BwpSwitchCause::Rrc, Some(_)) => BwpSwitch::Rrc { downlink, uplink },
        (BwpSwitchCause::Rrc, None) => return refuse("a switch by rrc names its BWPs: give downlink, uplink or both"),
        (_, Some(_)) => {
            return refuse("the configuration gives the BWPs for this cause: leave downlink and uplink out");
        }
        (BwpSwitchCause::Timer, None) => BwpSwitch::InactivityTimer,
        (BwpSwitchCause::RandomAccess, None) => BwpSwitch::RandomAccess,
    };
    Ok(Event::BwpSwitch { slot: slot(line.slot), cell: cell(line.cell), switch })
}

fn timing_event(line: &TimingAdvanceLine) -> Result<Event, Refusal> {
    let slot = slot(line.slot);
    let command = timing_advance(line)?;
    let is_received = matches!(line.event, EventName::TimingAdvanceCommand);
    Ok(match (is_received, line.tag.unwrap_or_default().0) {
        (false, 0) => Event::TimingAdvance { slot, command },
        (true, 0) => Event::TimingAdvanceCommand { slot, command },
        (false, tag) => Event::TagTimingAdvance { slot, tag, command },
        (true, tag) => Event::TagTimingAdvanceCommand { slot, tag, command },
    })
}

fn timing_advance(line: &TimingAdvanceLine) -> Result<TimingAdvance, Refusal> {
    match (line.absolute, line.relative, line.n_ta) {
        (Some(Integer(t_a)), None, None) => Ok(TimingAdvance::Absolute(t_a)),
        (None, Some(Integer(t_a)), None) => Ok(TimingAdvance::Relative(t_a)),
        (None, None, Some(n_ta)) if (0..=TimingAdvance::MAX_N_TA.0).contains(&n_ta) => Ok(TimingAdvance::Set(Tc(n_ta))),
        _ => refuse(format!(
            "give one of absolute, 0 to 3846; relative, 0 to 63; and n_ta, 0 to {}",
            TimingAdvance::MAX_N_TA.0
        )),
    }
}

fn delay_correction(line: &DelayCorrectionLine) -> Result<Input, Refusal> {
    let Tc(most) = Timing::MAX_CORRECTION;
    if !(-most..=most).contains(&line.tc) {
        return refuse(format!("tc is {}: use -{most} to {most}", line.tc));
    }
    Ok(Input::DelayCorrection { slot: slot(line.slot), earlier: Tc(line.tc) })
}

fn path_loss(line: &PathLossLine) -> Result<Input, Refusal> {
    if !(0.0..=250.0).contains(&line.db) {
        return refuse(format!("db: {} does not fit: use 0 to 250", line.db));
    }
    Ok(Input::PathLoss { slot: slot(line.slot), db: line.db })
}

fn reconfiguration(line: ReconfigureLine) -> Result<Input, Refusal> {
    let text = |value: Value| if let Value::String(text) = value { text } else { value.to_string() };
    let change = match (line.delta, line.description) {
        (Some(delta), None) => ConfigChange::Delta(text(delta)),
        (None, Some(description)) => ConfigChange::Whole(text(description)),
        _ => return refuse("give either delta, as a JSON object or UPER hex, or a whole description"),
    };
    Ok(Input::Reconfigure { slot: slot(line.slot), change })
}

fn slot(number: SlotNumber) -> Slot {
    Slot(number.0)
}

fn cell(number: Option<CellNumber>) -> CellIndex {
    number.and_then(|Integer(index)| CellIndex::new(index)).unwrap_or_default()
}

fn bwp(number: Option<BwpNumber>) -> BwpId {
    number.and_then(|Integer(id)| BwpId::new(id)).unwrap_or_default()
}

/// Left out, everything is ACK.
fn ack(blocks: Option<&Acks>) -> Result<Ack, Refusal> {
    let mut ack = Ack::ALL;
    let blocks = blocks.map_or(&[][..], Vec::as_slice);
    if blocks.len() > ack.0.len() {
        return refuse(r#"ack: give a string for each of one or two transport blocks, such as ["1"] or ["1101", "0"]"#);
    }
    for (outcome, Parsed(block)) in ack.0.iter_mut().zip(blocks) {
        *outcome = *block;
    }
    Ok(ack)
}

fn rnti_kind(name: Option<&str>) -> Result<RntiKind, Refusal> {
    name.map_or(Ok(RntiKind::C), |name| named("rnti", name, RntiKind::ALL, RntiKind::name))
}

fn named<T: Copy>(key: &str, name: &str, all: &[T], name_of: fn(T) -> &'static str) -> Result<T, Refusal> {
    all.iter().copied().find(|&value| name_of(value) == name).ok_or_else(|| {
        let names: Vec<_> = all.iter().copied().map(name_of).collect();
        Refusal(format!("{key}: {} is unknown: use one of {}", json::shown(&name.into()), names.join(", ")))
    })
}

fn required<T>(key: &str, value: Option<T>) -> Result<T, Refusal> {
    value.ok_or_else(|| Refusal(format!("`{key}` is missing: add it")))
}

fn check_length(key: &str, bits: usize, most: usize) -> Result<(), Refusal> {
    if bits > most { refuse(format!("{key} has {bits} bits: give at most {most}")) } else { Ok(()) }
}
