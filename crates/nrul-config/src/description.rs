//! The UE description: identities, capabilities, rules and radio, beside RRC messages in JER or UPER.

use std::fmt;
use std::sync::Arc;

use nrul_core::{CellIndex, Rnti};
use nrul_rrc::{Fault, Merge, Presence, Type, from_hex};
use serde_json::{Value, json};

use crate::node::{Node, Result};
use crate::setting::{MICROSECONDS, RATE};
use crate::{Capabilities, RadioConfig, Signalled, UeConfig, rrc};

/// The first C-RNTI that common gNBs hand out.
pub(crate) const DEFAULT_RNTI: u16 = 0x4601;

const CELL_GROUP: &str = "cellGroupConfig";
const COMMON: &str = "servingCellConfigCommon";

/// The keys that hold RRC, in the order in which they take effect.
pub(crate) const RRC_KEYS: [&str; 5] = ["sib1", COMMON, CELL_GROUP, "rrcSetup", "rrcReconfiguration"];
pub(crate) const UE_KEYS: [&str; 4] = ["rnti", "capabilities", "rules", "radio"];
const CAPABILITIES: [&str; 2] = ["mux-HARQ-ACK-withoutPUCCH-onPUSCH", "pdsch-ProcessingType1-DifferentTB-PerSlot"];

/// The RRC tree that a configuration was read from, which deltas change. It plays no part in comparisons.
#[derive(Clone, Default)]
pub(crate) struct Source {
    tree: Arc<Value>,
    /// What the last delta said of each cell; empty if the configuration was loaded whole.
    pub signalled: Vec<(CellIndex, Signalled)>,
    /// The text of that delta.
    pub delta: Option<Arc<str>>,
}

impl Source {
    pub fn tree(&self) -> &Value {
        &self.tree
    }
}

impl PartialEq for Source {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// Reads a description, or lays one over `base`.
pub(crate) fn read(description: Value, base: Option<&UeConfig>) -> Result<UeConfig> {
    let root = Node::root(&description);
    root.only(&[&UE_KEYS[..], &["physCellId", "ssb"], &RRC_KEYS].concat())?;
    root.ensure(!root.has("sib1") || !root.has(COMMON), || format!("give `sib1` or `{COMMON}`, not both"))?;

    let mut tree = base.map_or_else(|| json!({}), |base| Value::clone(&base.source.tree));
    if let Some(base) = base {
        tree["rnti"] = base.rnti.0.into();
    }
    for (key, range) in [("rnti", 1..=0xfff2_u16), ("physCellId", 0..=1007)] {
        if let Some(value) = root.get(key).whole(range)? {
            tree[key] = value.into();
        }
    }
    let mut held = base.map(|_| json!({}));
    for key in RRC_KEYS {
        match description.get(key) {
            Some(Value::Array(messages)) if key == "rrcReconfiguration" => messages
                .iter()
                .enumerate()
                .try_for_each(|(at, message)| receive(&mut tree, &mut held, key, message).map_err(|f| f.at(at))),
            Some(message) => receive(&mut tree, &mut held, key, message),
            None => Ok(()),
        }
        .map_err(|fault| fault.within(key))?;
    }

    if let Some(ssb) = description.get("ssb") {
        tree["ssb"] = ssb.clone();
    }

    let rnti = Node::root(&tree).get("rnti").required("the UE needs its C-RNTI")?.number().unwrap_or_default();
    let earlier = |key| base.filter(|_| !root.has(key));
    let config = rrc::read(&tree)?;
    let signalled = match &held {
        Some(held) => config.cells.iter().map(|cell| (cell.index, rrc::signalled::read(held, cell))).collect(),
        None => Vec::new(),
    };
    Ok(UeConfig {
        rnti: Rnti(rnti),
        capabilities: earlier("capabilities")
            .map_or(capabilities(&root.get("capabilities"))?, |base| base.capabilities),
        rules: earlier("rules").map_or(rules(&root.get("rules"))?, |base| base.rules.clone()),
        radio: earlier("radio").map_or(radio(&root.get("radio"))?, |base| base.radio.clone()),
        source: Source { tree: Arc::new(tree), signalled, delta: None },
        ..config
    })
}

/// The description that reads back as `config`.
pub(crate) fn write(config: &UeConfig) -> Value {
    let mut tree = Value::clone(&config.source.tree);
    let declared = [config.capabilities.mux_harq_ack_without_pucch, config.capabilities.several_pdsch_per_slot];
    let RadioConfig { spec, rate_hz, frequency_hz, delay_samples, lead_us } = &config.radio;
    let mut radio = json!({ "spec": spec, "rate": rate_hz, "frequency": frequency_hz, "delay": delay_samples });
    radio["lead"] = json!(lead_us.map(|us| format!("{us} us")));
    tree["rnti"] = config.rnti.0.into();
    tree["capabilities"] = CAPABILITIES.into_iter().zip(declared).filter(|(_, on)| *on).map(|(name, _)| name).collect();
    tree["rules"] = config.rules.iter().cloned().collect();
    tree["radio"] =
        radio.as_object().into_iter().flatten().filter(|(_, v)| !v.is_null()).map(|(k, v)| (k, v.clone())).collect();
    tree
}

pub(crate) fn rrc_type(name: &str) -> Type {
    Type::named(name).expect("the schema holds every message that is read")
}

/// The forms that a key may hold: each a type, and the way from it to the content.
pub(crate) fn forms(key: &str) -> &'static [(&'static str, &'static str)] {
    const SETUP: [(&str, &str); 2] = [
        ("DL-CCCH-Message", "/message/c1/rrcSetup/criticalExtensions/rrcSetup/masterCellGroup"),
        ("RRCSetup", "/criticalExtensions/rrcSetup/masterCellGroup"),
    ];
    const RECONFIGURATION: [(&str, &str); 2] = [
        ("DL-DCCH-Message", "/message/c1/rrcReconfiguration/criticalExtensions/rrcReconfiguration"),
        ("RRCReconfiguration", "/criticalExtensions/rrcReconfiguration"),
    ];
    match key {
        "sib1" => &[("SIB1", ""), ("BCCH-DL-SCH-Message", "/message/c1/systemInformationBlockType1")],
        COMMON => &[("ServingCellConfigCommon", "")],
        CELL_GROUP => &[("CellGroupConfig", ""), SETUP[0], SETUP[1], RECONFIGURATION[0], RECONFIGURATION[1]],
        "rrcSetup" => &SETUP,
        _ => &RECONFIGURATION,
    }
}

/// Decodes or checks one message, and applies it to the stored tree.
///
/// `held` gathers the fields of the messages alone. It is none once they have replaced the whole cell group.
fn receive(tree: &mut Value, held: &mut Option<Value>, key: &str, message: &Value) -> Result<()> {
    let (form, content) = open(key, message)?;
    if let (Some(held), "sib1" | COMMON) = (&mut *held, key) {
        set_common(held, key, content.clone());
    }
    match form {
        "SIB1" | "BCCH-DL-SCH-Message" => set_common(tree, "sib1", content),
        "ServingCellConfigCommon" => set_common(tree, COMMON, content),
        "CellGroupConfig" => merge_cell_group(tree, held, &content),
        "DL-CCCH-Message" | "RRCSetup" => {
            remove(tree, CELL_GROUP);
            *held = None;
            merge_cell_group(tree, held, &content);
        }
        _ => {
            if content.get("secondaryCellGroup").is_some() {
                return Err(Fault::new("nrul does not support a secondary cell group").within("secondaryCellGroup"));
            }
            let extension = &content["nonCriticalExtension"];
            if extension.get("fullConfig").is_some() {
                remove(tree, CELL_GROUP);
                *held = None;
            }
            if let Some(group) = extension.get("masterCellGroup") {
                merge_cell_group(tree, held, group);
            }
            if let Some(sib1) = extension.get("dedicatedSIB1-Delivery").filter(|_| tree.get("sib1").is_some()) {
                set_common(tree, "sib1", sib1.clone());
            }
        }
    }
    Ok(())
}

/// The first form that a message fits, and its content. Nothing in UPER says which type it is.
fn open(key: &str, message: &Value) -> Result<(&'static str, Value)> {
    let octets = message.as_str().map(from_hex).transpose()?;
    let first_key = message.as_object().and_then(|fields| fields.keys().next());
    let mut faults = Vec::new();
    for &(form, pointer) in forms(key) {
        let mut value = message.clone();
        let read = match &octets {
            Some(octets) => rrc_type(form).decode(octets).map(|decoded| value = decoded),
            None if form.ends_with("-Message") != first_key.is_some_and(|key| key == "message") && key != COMMON => {
                continue;
            }
            None => rrc_type(form).check(&mut value, Presence::Complete),
        };
        match read.map(|()| value.pointer_mut(pointer).map(Value::take)) {
            Ok(Some(content)) if form != "SIB1" || content.get(COMMON).is_some() => return Ok((form, content)),
            Ok(_) => faults.push(Fault::new(format!("this {form} does not hold what `{key}` is for"))),
            Err(fault) => faults.push(fault),
        }
    }
    // The form that got furthest is most likely the one that was meant.
    let furthest = faults.into_iter().rev().max_by_key(|fault| if octets.is_some() { fault.path.0.len() } else { 0 });
    Err(furthest.unwrap_or_else(|| Fault::new("it is no RRC message")))
}

fn remove(tree: &mut Value, key: &str) -> Option<Value> {
    tree.as_object_mut()?.shift_remove(key)
}

fn set_common(tree: &mut Value, key: &str, content: Value) {
    remove(tree, if key == COMMON { "sib1" } else { COMMON });
    if key == COMMON {
        remove(tree, "ssb");
    }
    tree[key] = content;
}

fn merge_cell_group(tree: &mut Value, held: &mut Option<Value>, delta: &Value) {
    if let Some(held) = held {
        rrc_type("CellGroupConfig").merge(&mut held[CELL_GROUP], delta, Merge::Overlay);
    }
    // A first configuration is kept as given, so that errors count list entries as the user does.
    match tree.get_mut(CELL_GROUP) {
        Some(stored) => rrc_type("CellGroupConfig").merge(stored, delta, Merge::NeedCodes),
        None => tree[CELL_GROUP] = delta.clone(),
    }
    let cell = tree[CELL_GROUP].get_mut("spCellConfig");
    if let Some(sync) = cell.and_then(|cell| remove(cell, "reconfigurationWithSync")) {
        tree["rnti"] = sync["newUE-Identity"].clone();
        if let Some(common) = sync.get("spCellConfigCommon") {
            let mut stored = remove(tree, COMMON).unwrap_or_default();
            rrc_type("ServingCellConfigCommon").merge(&mut stored, common, Merge::NeedCodes);
            if stored.get("physCellId").is_some() {
                remove(tree, "physCellId");
            }
            set_common(tree, COMMON, stored);
        }
    }
}

/// A stack may list all it has. Most capabilities only limit what a gNB asks for, so only a slip in a name is refused.
fn capabilities(node: &Node) -> Result<Capabilities> {
    let mut declared = [false; CAPABILITIES.len()];
    for entry in node.items(1024)? {
        let given = entry.read("a name of TS 38.306", |value| value.as_str().filter(|name| name.len() <= 200))?;
        let given = given.unwrap_or_default().trim().to_ascii_lowercase();
        let given = given.trim_end_matches("-r16");
        for (name, declared) in CAPABILITIES.iter().zip(&mut declared) {
            let known = name.to_ascii_lowercase();
            *declared |= given == known;
            let slip = (1..=3).contains(&strsim::damerau_levenshtein(given, &known))
                || given.len() < known.len() && known.starts_with(given);
            // The capabilities for PUSCH and for processing type 2 differ from these by a letter.
            let sibling = given.replace("pusch-processing", "pdsch-processing").replace("type2", "type1") == known;
            entry.ensure(!slip || sibling, || format!("unknown capability: did you mean `{name}`?"))?;
        }
    }
    let [mux_harq_ack_without_pucch, several_pdsch_per_slot] = declared;
    Ok(Capabilities { mux_harq_ack_without_pucch, several_pdsch_per_slot })
}

fn rules(node: &Node) -> Result<Vec<(String, String)>> {
    node.read("a table from rule to value", Value::as_object)?;
    let rule = |(name, value): (&str, Node)| {
        let switch = |value: &Value| value.as_bool().map(|on| if on { "on" } else { "off" });
        let value = value.read("the value's name in quotes", |value| value.as_str().or(switch(value)))?;
        Ok((name.to_owned(), value.unwrap_or_default().trim().to_owned()))
    };
    node.fields().map(rule).collect()
}

fn radio(node: &Node) -> Result<RadioConfig> {
    node.only(&["spec", "rate", "frequency", "delay", "lead"])?;
    let lead = node.get("lead");
    lead.read("a time with its unit, such as \"2 ms\"", |value| {
        value.as_str().filter(|text| text.trim().ends_with(['s', 'S']))
    })?;
    Ok(RadioConfig {
        spec: node.get("spec").read("a radio such as \"soapy:driver=uhd\"", Value::as_str)?.map(str::to_owned),
        rate_hz: node.get("rate").quantity(RATE, 1e6..=999e6, "23.04 Msps")?.map(|hz| hz as u32),
        frequency_hz: node.get("frequency").frequency()?,
        delay_samples: node.get("delay").whole(-1_000_000..=1_000_000)?,
        lead_us: lead.quantity(MICROSECONDS, 0.0..=1e6, "2 ms")?.map(|us| us as u32),
    })
}
