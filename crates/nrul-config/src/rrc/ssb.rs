//! The `ssb` key of a UE description, which places a cell that is given by its SIB1.

use nrul_core::{Numerology, Pci};
use serde_json::{Value, json};

use crate::model::DetectedSsb;
use crate::node::{Node, Result};
use crate::setting::HERTZ;

pub(crate) fn read(node: &Node, pci: Pci) -> Result<Option<DetectedSsb>> {
    if node.value().is_none() {
        return Ok(None);
    }
    node.only(&["frequency", "spacing", "k_ssb", "dmrs_type_a_position", "coreset0", "search_space0"])?;
    let required = |key| node.get(key).required("it places point A");

    let spacing = required("spacing")?;
    let spacing_hz = spacing.quantity(HERTZ, 15e3..=120e3, "30 kHz")?.unwrap_or_default();
    let scs = Numerology::from_khz(spacing_hz as u32 / 1000).filter(|scs| u64::from(scs.hz()) == spacing_hz);
    Ok(Some(DetectedSsb {
        pci,
        frequency_hz: required("frequency")?.frequency()?.unwrap_or_default(),
        scs: scs.ok_or_else(|| spacing.misfit("15, 30 or 120 kHz"))?,
        k_ssb: required("k_ssb")?.whole(0..=23)?.unwrap_or_default(),
        dmrs_type_a_position: node.get("dmrs_type_a_position").whole(2..=3)?,
        coreset_zero: node.get("coreset0").whole(0..=15)?,
        search_space_zero: node.get("search_space0").whole(0..=15)?,
    }))
}

pub(crate) fn write(ssb: &DetectedSsb) -> Value {
    let mut keys = json!({
        "frequency": format!("{} MHz", ssb.frequency_hz as f64 / 1e6),
        "spacing": format!("{} kHz", ssb.scs.khz()),
        "k_ssb": ssb.k_ssb,
    });
    let optional = [
        ("dmrs_type_a_position", ssb.dmrs_type_a_position),
        ("coreset0", ssb.coreset_zero),
        ("search_space0", ssb.search_space_zero),
    ];
    for (key, value) in optional {
        if let Some(value) = value {
            keys[key] = value.into();
        }
    }
    keys
}
