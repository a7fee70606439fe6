//! One line to one event.

use std::borrow::Cow;
use std::fmt;

use nrul_core::bits::ParseBitsError;
use nrul_core::{BitArray, CellIndex, SYMBOLS_PER_SLOT, Slot, UciBits};
use nrul_dci::{Dci, DciFormat, Field, RarGrant, RntiKind};
use nrul_uci::{Ack, DetectedDci, Event, Planner};
use serde::de::{self, Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::Value;

/// The largest UCI payload (TS 38.212 5.2.1).
const MAX_UCI_BITS: usize = 1706;

/// The keys that each event may have, beside `event` and `slot`.
const EVENTS: &[(&str, &[&str])] = &[
    ("dci", &["symbol", "cell", "search_space", "cce", "al", "rnti", "format", "fields", "bits", "ack"]),
    ("sps", &["cell", "config", "ack"]),
    ("sr", &["id"]),
    ("csi", &["report", "part1", "part2"]),
    ("rar", &["grant"]),
    ("lbt_failure", &["cell"]),
];

/// A JSON object's members in order. A repeated key is kept, so that it can be refused.
struct Object<'a>(Vec<(Key<'a>, Member<'a>)>);

#[derive(serde::Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

enum Member<'a> {
    Fields(Object<'a>),
    Other(Value),
}

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Members;
        impl<'de> Visitor<'de> for Members {
            type Value = Object<'de>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a JSON object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                let mut members: Vec<(Key<'de>, _)> = Vec::with_capacity(16);
                while let Some(key) = map.next_key::<Key<'de>>()? {
                    if members.len() == 128 {
                        return Err(de::Error::custom("the object has too many keys"));
                    } else if members.iter().any(|(known, _)| known.0 == key.0) {
                        return Err(de::Error::custom(format_args!("the key {:?} is given twice", key.0)));
                    }
                    let member = if key.0 == "fields" {
                        Member::Fields(map.next_value()?)
                    } else {
                        Member::Other(map.next_value()?)
                    };
                    members.push((key, member));
                }
                Ok(Object(members))
            }
        }
        deserializer.deserialize_map(Members)
    }
}

impl Object<'_> {
    fn member(&self, key: &str) -> Option<&Member<'_>> {
        self.0.iter().find(|(known, _)| known.0 == key).map(|(_, member)| member)
    }

    fn value(&self, key: &str) -> Option<&Value> {
        match self.member(key)? {
            Member::Other(value) => Some(value),
            Member::Fields(_) => None,
        }
    }

    fn optional_number<T: TryFrom<u64>>(&self, key: &str, max: u64) -> Result<Option<T>, String> {
        let Some(value) = self.value(key) else { return Ok(None) };
        let number = value.as_u64().filter(|&number| number <= max).and_then(|number| T::try_from(number).ok());
        number.map(Some).ok_or_else(|| format!("{key} is {}: write a whole number from 0 to {max}", shown(value)))
    }

    fn number<T: TryFrom<u64>>(&self, key: &str, max: u64) -> Result<T, String> {
        self.optional_number(key, max)?.ok_or_else(|| missing(key))
    }

    fn text(&self, key: &str) -> Result<Option<&str>, String> {
        let text = |value| Value::as_str(value).ok_or_else(|| format!("{key} is {}: write a string", shown(value)));
        self.value(key).map(text).transpose()
    }

    fn cell(&self) -> Result<CellIndex, String> {
        Ok(self.optional_number("cell", CellIndex::COUNT as u64 - 1)?.unwrap_or_default())
    }

    fn bits<const WORDS: usize>(&self, key: &str, max: usize) -> Result<Option<BitArray<WORDS>>, String> {
        let parse = |text: &str| match text.parse::<BitArray<WORDS>>() {
            Ok(bits) if bits.len() <= max => Ok(bits),
            Ok(_) | Err(ParseBitsError::TooLong(_)) => {
                Err(format!("{key} has {} bits: give at most {max}", text.len()))
            }
            Err(error) => Err(format!("{key}: {error}")),
        };
        self.text(key)?.map(parse).transpose()
    }

    fn ack(&self) -> Result<Ack, String> {
        let mut ack = Ack::ALL;
        let Some(value) = self.value("ack") else { return Ok(ack) };
        let wrong = || {
            format!(
                r#"ack is {}: write a string of 1 to 8 bits for each transport block, such as ["1"] or ["1101", "0"]"#,
                shown(value)
            )
        };
        let blocks = value.as_array().filter(|blocks| blocks.len() <= 2).ok_or_else(wrong)?;
        for (outcome, block) in ack.0.iter_mut().zip(blocks) {
            *outcome = block.as_str().and_then(|text| text.parse().ok()).ok_or_else(wrong)?;
        }
        Ok(ack)
    }
}

fn missing(key: &str) -> String {
    format!("the key {key:?} is missing")
}

/// A value as it can stand in a message.
fn shown(value: &Value) -> String {
    let text = value.to_string();
    text.char_indices().nth(40).map_or_else(|| text.clone(), |(end, _)| format!("{}...", &text[..end]))
}

fn choices<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().collect::<Vec<_>>().join(", ")
}

/// The event that a line holds, or what is wrong with it. A decision or a diagnostic, as a trace has them, gives none.
pub fn parse_event(line: &str) -> Result<Option<Event>, String> {
    let object: Object<'_> = serde_json::from_str(line).map_err(|error| {
        let text = error.to_string();
        let cause = text.rsplit_once(" at line ").map_or(&text[..], |(cause, _)| cause);
        format!("{cause} at column {}: write one JSON object on each line", error.column())
    })?;
    let Some(kind) = object.text("event")? else {
        return if object.value("channel").or(object.value("diagnostic")).is_some() {
            Ok(None)
        } else {
            Err(missing("event"))
        };
    };
    let Some((_, keys)) = EVENTS.iter().find(|(known, _)| *known == kind) else {
        return Err(format!(
            "there is no event {}: use one of {}",
            shown(&kind.into()),
            choices(EVENTS.iter().map(|(name, _)| *name))
        ));
    };
    let is_known = |key: &str| matches!(key, "event" | "slot") || keys.contains(&key);
    if let Some((Key(key), _)) = object.0.iter().find(|(key, _)| !is_known(&key.0)) {
        return Err(format!("event {kind} has no key {}: use slot, {}", shown(&key[..].into()), keys.join(", ")));
    }
    let slot = Slot(object.number("slot", Planner::LAST_SLOT.0)?);
    Ok(Some(match kind {
        "dci" => Event::Dci(dci(slot, &object)?),
        "sps" => Event::Sps {
            slot,
            cell: object.cell()?,
            config: object.optional_number("config", 7)?.unwrap_or(0),
            ack: object.ack()?,
        },
        "sr" => Event::Sr { slot, id: object.number("id", 8)? },
        "csi" => {
            let part1 = object.bits("part1", MAX_UCI_BITS)?.ok_or_else(|| missing("part1"))?;
            let part2 = object.bits("part2", MAX_UCI_BITS)?.unwrap_or(UciBits::EMPTY);
            if part1.is_empty() && !part2.is_empty() {
                return Err("part1 is empty, and part2 cannot be sent without it".into());
            }
            Event::Csi { slot, report: object.number("report", 47)?, part1, part2 }
        }
        "rar" => {
            let bits = object.bits::<1>("grant", 27)?.ok_or_else(|| missing("grant"))?;
            let grant = RarGrant::new(bits.field(0, 27) as u32).filter(|_| bits.len() == 27);
            Event::Rar { slot, grant: grant.ok_or_else(|| format!("grant has {} bits: give all 27", bits.len()))? }
        }
        _ => Event::LbtFailure { slot, cell: object.cell()? },
    }))
}

fn dci(slot: Slot, object: &Object<'_>) -> Result<DetectedDci, String> {
    let name = object.text("format")?.ok_or_else(|| missing("format"))?;
    let format = DciFormat::from_name(name).ok_or_else(|| {
        format!("format is {}: use one of {}", shown(&name.into()), choices(DciFormat::ALL.iter().map(|it| it.name())))
    })?;
    let mut dci = DetectedDci::new(slot, object.number("search_space", 39)?, Dci::new(format));
    dci.bits = object.bits("bits", 140)?;
    match object.member("fields") {
        Some(Member::Fields(fields)) => {
            fields.0.iter().try_for_each(|(Key(name), _)| set_field(&mut dci.dci, fields, name))?
        }
        _ if dci.bits.is_some() => {}
        _ => return Err(r#"a DCI needs "fields" or "bits""#.into()),
    }
    dci.symbol = object.optional_number("symbol", SYMBOLS_PER_SLOT as u64 - 1)?.unwrap_or(0);
    dci.cell = object.cell()?;
    dci.cce = object.optional_number("cce", 134)?.unwrap_or(0);
    dci.aggregation_level = object.optional_number("al", u8::MAX.into())?.unwrap_or(dci.aggregation_level);
    if !matches!(dci.aggregation_level, 1 | 2 | 4 | 8 | 16) {
        return Err(format!("al is {}: use 1, 2, 4, 8 or 16", dci.aggregation_level));
    }
    if let Some(name) = object.text("rnti")? {
        dci.rnti = RntiKind::from_name(name).ok_or_else(|| {
            format!("rnti is {}: use one of {}", shown(&name.into()), choices(RntiKind::ALL.iter().map(|it| it.name())))
        })?;
    }
    dci.ack = object.ack()?;
    Ok(dci)
}

fn set_field(dci: &mut Dci, fields: &Object<'_>, name: &str) -> Result<(), String> {
    let format = dci.format();
    let Some(field) = Field::from_name(name).filter(|&field| suits(field, format)) else {
        let known = Field::ALL.iter().filter(|&&field| suits(field, format)).map(|field| field.name());
        return Err(format!("format {format} has no field {}: use {}", shown(&name.into()), choices(known)));
    };
    dci.set(field, fields.number(name, (1 << field.max_bits()) - 1)?);
    Ok(())
}

/// False for a field that only the other direction's formats have.
fn suits(field: Field, format: DciFormat) -> bool {
    use Field::*;
    match field {
        Hopping | Dai1 | Dai2 | Dai3 | CsiRequest | BetaOffset | UlSch | Sri | Precoding | PtrsDmrs | Dfi
        | DfiBitmap => format.is_uplink(),
        Mcs2 | Ndi2 | Rv2 | CounterDai | TotalDai | OtherGroupTotalDai | OtherGroupTotalDai2 | Pri | HarqTiming
        | OneShot | PdschGroup | Nfi | OtherGroupNfi | RequestedGroups | Tci | Cbgfi => !format.is_uplink(),
        _ => true,
    }
}
