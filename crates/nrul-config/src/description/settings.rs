//! The keys of a description that are not the network's: capabilities, rules and radio.

use serde_json::{Value, json};

use crate::json::shown;
use crate::model::{Capabilities, RadioConfig, UeConfig};
use crate::node::{Node, Result};
use crate::setting::{MICROSECONDS, RATE};

const CAPABILITIES: [&str; 2] = ["mux-HARQ-ACK-withoutPUCCH-onPUSCH", "pdsch-ProcessingType1-DifferentTB-PerSlot"];

/// A key that is left out keeps its value in `base`.
pub(super) fn read(root: &Node, base: Option<&UeConfig>, config: &mut UeConfig) -> Result<()> {
    let earlier = |key| base.filter(|_| !root.has(key));
    config.capabilities =
        earlier("capabilities").map_or(capabilities(&root.get("capabilities"))?, |base| base.capabilities);
    config.rules = earlier("rules").map_or(rules(&root.get("rules"))?, |base| base.rules.clone());
    config.radio = earlier("radio").map_or(radio(&root.get("radio"))?, |base| base.radio.clone());
    Ok(())
}

pub(super) fn write(config: &UeConfig, tree: &mut Value) {
    let declared = [config.capabilities.mux_harq_ack_without_pucch, config.capabilities.several_pdsch_per_slot];
    tree["capabilities"] = CAPABILITIES.into_iter().zip(declared).filter(|(_, on)| *on).map(|(name, _)| name).collect();
    tree["rules"] = config.rules.iter().cloned().collect();

    let RadioConfig { spec, rate_hz, frequency_hz, delay_samples, lead_us } = &config.radio;
    let radio = [
        ("spec", json!(spec)),
        ("rate", json!(rate_hz)),
        ("frequency", json!(frequency_hz)),
        ("delay", json!(delay_samples)),
        ("lead", json!(lead_us.map(|us| format!("{us} us")))),
    ];
    tree["radio"] = radio.into_iter().filter(|(_, value)| !value.is_null()).collect();
}

/// A stack may list all it has. Most capabilities only limit what a gNB asks for, so only a slip in a name is refused.
fn capabilities(node: &Node) -> Result<Capabilities> {
    let mut declared = [false; CAPABILITIES.len()];
    for entry in node.items(1024)? {
        let given = entry.read("a name of TS 38.306", |value| value.as_str().filter(|name| name.len() <= 200))?;
        let given = &*plain_name(given.unwrap_or_default());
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

/// A capability's name without its case and its release.
fn plain_name(name: &str) -> String {
    name.trim().to_ascii_lowercase().trim_end_matches("-r16").to_owned()
}

/// A warning about the capabilities that change nothing, if the description has any.
pub(super) fn unknown_capabilities(root: &Node) -> Option<String> {
    const MOST_SHOWN: usize = 5;

    let is_known = |name: &Value| CAPABILITIES.map(plain_name).contains(&plain_name(name.as_str().unwrap_or_default()));
    let unknown: Vec<_> = root.get("capabilities").value()?.as_array()?.iter().filter(|name| !is_known(name)).collect();
    if unknown.is_empty() {
        return None;
    }

    let mut names = unknown.iter().take(MOST_SHOWN).map(|name| shown(name)).collect::<Vec<_>>().join(", ");
    if unknown.len() > MOST_SHOWN {
        names += &format!(" and {} more", unknown.len() - MOST_SHOWN);
    }
    Some(format!("unknown capability {names}: ignored, since nrul acts only on {}", CAPABILITIES.join(" and ")))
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
