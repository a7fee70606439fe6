//! The UE description: identities, capabilities, rules and radio, beside RRC messages in JER or UPER.

mod message;
mod settings;
mod stored;

use std::sync::Arc;

use nrul_core::Rnti;
use serde_json::Value;

pub(crate) use self::message::{CELL_GROUP, COMMON, Message, RRC_KEYS, rrc_type};
pub(crate) use self::stored::Stored;
use crate::model::{Source, UeConfig};
use crate::node::{Node, Result};
use crate::rrc;

/// The first C-RNTI that common gNBs hand out.
pub(crate) const DEFAULT_RNTI: u16 = 0x4601;
pub(crate) const UE_KEYS: [&str; 4] = ["rnti", "capabilities", "rules", "radio"];

/// Reads a description, or lays one over `base`.
pub(crate) fn read(description: Value, base: Option<&UeConfig>) -> Result<UeConfig> {
    let root = Node::root(&description);
    root.only(&[&UE_KEYS[..], &["physCellId", "ssb"], &RRC_KEYS].concat())?;
    root.ensure(!root.has("sib1") || !root.has(COMMON), || format!("give `sib1` or `{COMMON}`, not both"))?;

    let mut stored = base.map_or_else(Stored::new, Stored::of);
    for (key, range) in [("rnti", 1..=0xfff2_u16), ("physCellId", 0..=1007)] {
        if let Some(value) = root.get(key).whole(range)? {
            stored.tree[key] = value.into();
        }
    }
    for key in RRC_KEYS {
        if let Some(messages) = description.get(key) {
            receive(&mut stored, key, messages).map_err(|fault| fault.within(key))?;
        }
    }
    if let Some(ssb) = description.get("ssb") {
        stored.tree["ssb"] = ssb.clone();
    }

    let rnti = Node::root(&stored.tree).get("rnti").required("the UE needs its C-RNTI")?.number().unwrap_or_default();
    let mut config = UeConfig { rnti: Rnti(rnti), ..rrc::read(&stored.tree)? };
    settings::read(&root, base, &mut config)?;
    let signalled = match &stored.held {
        Some(held) => config.cells.iter().map(|cell| (cell.index, rrc::signalled::read(held, cell))).collect(),
        None => Vec::new(),
    };
    let warnings = Vec::from_iter(settings::unknown_capabilities(&root));
    config.source = Source { fields: Arc::from(stored.tree.to_string()), signalled, warnings, ..Source::default() };
    Ok(config)
}

/// Applies the message of a key, or its list of reconfigurations.
fn receive(stored: &mut Stored, key: &str, messages: &Value) -> Result<()> {
    let mut apply = |message| stored.receive(Message::open(key, message)?);
    match messages {
        Value::Array(messages) if key == "rrcReconfiguration" => {
            for (index, message) in messages.iter().enumerate() {
                apply(message).map_err(|fault| fault.at(index))?;
            }
            Ok(())
        }
        message => apply(message),
    }
}

/// The description that reads back as `config`.
pub(crate) fn write(config: &UeConfig) -> Value {
    let mut tree = Stored::of(config).tree;
    settings::write(config, &mut tree);
    tree
}
