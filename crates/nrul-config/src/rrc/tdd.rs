//! `TDD-UL-DL-ConfigCommon` and `TDD-UL-DL-ConfigDedicated` (TS 38.213 11.1).

use nrul_core::Numerology;

use crate::node::{Node, Result};
use crate::{SlotFormat, TddConfig};

pub(crate) fn read(common: &Node, dedicated: &Node) -> Result<Option<TddConfig>> {
    let Some(config) = common.get("tdd-UL-DL-ConfigurationCommon").present() else { return Ok(None) };
    let reference_scs = config.scs("referenceSubcarrierSpacing")?.unwrap_or_default();
    let mut slots = Vec::new();
    for node in ["pattern1", "pattern2"].into_iter().filter_map(|key| config.get(key).present()) {
        slots.extend(pattern(&node, reference_scs)?);
    }
    let period = slots.len();
    config.ensure((20usize << reference_scs.mu()).is_multiple_of(period), || {
        format!("a period of {period} slots does not divide 20 ms: change it, or add a pattern2 that completes it")
    })?;

    for entry in dedicated.list("tdd-UL-DL-ConfigurationDedicated.slotSpecificConfigurationsToAddModList") {
        let outside =
            || entry.get("slotIndex").fault(format!("the period has {period} slots: use an index below that"));
        let slot = slots.get_mut(entry.int::<usize>("slotIndex")).ok_or_else(outside)?;
        let own = match entry.choice("symbols") {
            ("allDownlink", _) => edges(14, 0),
            ("allUplink", _) => edges(0, 14),
            (_, counts) => edges(counts.int("nrofDownlinkSymbols"), counts.int("nrofUplinkSymbols")),
        };
        *slot = SlotFormat { downlink: slot.downlink | own.downlink, uplink: slot.uplink | own.uplink };
        entry.ensure(slot.downlink & slot.uplink == 0, || {
            "it gives a symbol both directions: set only flexible ones".into()
        })?;
    }
    Ok(Some(TddConfig { reference_scs, slots }))
}

/// A slot that starts and ends with so many downlink and uplink symbols.
fn edges(downlink: usize, uplink: usize) -> SlotFormat {
    let first = |count: usize| (1u16 << count.min(14)) - 1;
    SlotFormat { downlink: first(downlink), uplink: first(14) & !first(14usize.saturating_sub(uplink)) }
}

fn pattern(node: &Node, scs: Numerology) -> Result<Vec<SlotFormat>> {
    let key =
        ["dl-UL-TransmissionPeriodicity-v1530", "dl-UL-TransmissionPeriodicity"].into_iter().find(|key| node.has(key));
    let name = node.word(key.unwrap_or_default());
    let slots =
        name.trim_start_matches("ms").replace('p', ".").parse().unwrap_or(0.0) * f64::from(scs.slots_per_subframe());
    node.ensure(slots >= 1.0 && slots.fract() == 0.0, || {
        format!("{name} is not whole slots at {scs}: use a longer period")
    })?;
    let slots = slots as usize;
    let downlink = 14 * node.int::<usize>("nrofDownlinkSlots") + node.int::<usize>("nrofDownlinkSymbols");
    let uplink = 14 * node.int::<usize>("nrofUplinkSlots") + node.int::<usize>("nrofUplinkSymbols");
    node.ensure(downlink + uplink <= 14 * slots, || {
        format!("{downlink} downlink and {uplink} uplink symbols do not fit in {slots} slots: use fewer")
    })?;
    let slot = |n: usize| edges(downlink.saturating_sub(14 * n), uplink.saturating_sub(14 * (slots - 1 - n)));
    Ok((0..slots).map(slot).collect())
}
