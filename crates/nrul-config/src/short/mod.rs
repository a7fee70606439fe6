//! TOML: a few short keys expand to the RRC of a working UE, and `[rrc]` is laid over that.

mod carrier;
mod cell;
mod dedicated;
mod locate;
mod multicast;
mod pattern;
mod pucch;
mod pusch_rows;
mod sequence;

use nrul_rrc::{Merge, Presence};
use serde_json::{Value, json};

use self::cell::CellPlan;
use self::sequence::without_nulls;
use crate::description::{self, DEFAULT_RNTI, Message, RRC_KEYS, UE_KEYS};
use crate::node::{Node, Result};
use crate::{ConfigError, UeConfig};

const GROUP_KEYS: [&str; 6] = ["harq", "pucch", "multicast", "prach", "scell", "rrc"];

pub(crate) fn parse(text: &str) -> std::result::Result<Value, ConfigError> {
    toml::from_str(text).map_err(|error| locate::syntax_error(text, &error))
}

/// `document` is what [`parse`] made of `text`.
pub(crate) fn read(text: &str, document: &Value) -> std::result::Result<UeConfig, ConfigError> {
    let description = expand(&Node::root(document));
    description.and_then(|description| description::read(description, None)).map_err(|fault| locate::blame(text, fault))
}

/// The UE description that a document stands for.
fn expand(root: &Node) -> Result<Value> {
    root.only(&[&cell::KEYS[..], &UE_KEYS, &GROUP_KEYS].concat())?;
    let rrc = root.get("rrc");
    rrc.only(&RRC_KEYS)?;
    let whole_cell = !root.has("band") && (rrc.has("sib1") || rrc.has("servingCellConfigCommon"));
    let mut description = if whole_cell { given(root)? } else { defaults(root)? };
    for key in UE_KEYS {
        if let Some(value) = root.get(key).value() {
            description[key] = value.clone();
        }
    }
    for (key, part) in rrc.fields() {
        let mut part = part.value().cloned().unwrap_or_default();
        match description.get_mut(key) {
            Some(stored) if part.is_object() => {
                let kind = Message::main_type(key);
                kind.check(&mut part, Presence::Partial).map_err(|fault| fault.within(key).within("rrc"))?;
                kind.merge(stored, &part, Merge::Overlay);
            }
            _ => description[key] = part,
        }
    }
    rrc.get("sib1")
        .ensure(whole_cell || !rrc.has("sib1"), || "it describes the cell, and so does `band`: remove one".into())?;
    Ok(description)
}

/// Where `[rrc]` holds the whole cell, nothing has a default.
fn given(root: &Node) -> Result<Value> {
    if let Some((_, field)) =
        root.fields().find(|(key, _)| !UE_KEYS.contains(key) && !["pci", "ssb", "rrc"].contains(key))
    {
        return Err(
            field.fault("`rrc` describes the whole cell: remove this key, or add `band` to start from defaults")
        );
    }
    let pci: Option<u16> = root.get("pci").whole(0..=1007)?;
    Ok(without_nulls(json!({ "physCellId": pci, "ssb": root.get("ssb").value() })))
}

fn defaults(root: &Node) -> Result<Value> {
    let harq = root.get("harq");
    harq.only(&["codebook", "one_shot", "processes", "k1"])?;
    let processes = harq.get("processes").among(&[2, 4, 6, 8, 10, 12, 16])?.unwrap_or(16);

    let pcell = CellPlan::read(root, 0)?;
    root.get("band").ensure(pcell.carrier.uplink_point_a.is_some(), || "the primary cell needs an uplink".into())?;
    let mut dedicated = dedicated::serving_cell(&pcell, processes)?;
    pucch::add(&mut dedicated, &pcell, &root.get("pucch"), &harq.get("k1"))?;
    let mut group = json!({
        "cellGroupId": 0,
        "physicalCellGroupConfig": physical(&harq)?,
        "spCellConfig": { "spCellConfigDedicated": dedicated },
    });
    multicast::add(&mut group, &root.get("multicast"))?;

    let scell = |(node, index): (&Node, u16)| {
        node.only(&cell::KEYS)?;
        let cell = CellPlan::read(node, index)?;
        let dedicated = dedicated::serving_cell(&cell, processes)?;
        Ok(json!({ "sCellIndex": index, "sCellConfigCommon": cell.common()?, "sCellConfigDedicated": dedicated }))
    };
    let scells = root.get("scell").items(31)?.iter().zip(1..).map(scell).collect::<Result<Vec<_>>>()?;
    if !scells.is_empty() {
        group["sCellToAddModList"] = scells.into();
    }
    Ok(json!({ "rnti": DEFAULT_RNTI, "servingCellConfigCommon": pcell.common()?, "cellGroupConfig": group }))
}

fn physical(harq: &Node) -> Result<Value> {
    let codebook = harq.get("codebook").name(&["type1", "type2", "enhanced-type2"])?;
    Ok(without_nulls(json!({
        "pdsch-HARQ-ACK-Codebook": if codebook == Some("type1") { "semiStatic" } else { "dynamic" },
        "pdsch-HARQ-ACK-Codebook-r16": (codebook == Some("enhanced-type2")).then_some("enhancedDynamic"),
        "pdsch-HARQ-ACK-OneShotFeedback-r16": (harq.get("one_shot").flag()? == Some(true)).then_some("true"),
    })))
}
