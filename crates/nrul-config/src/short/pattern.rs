//! A TDD pattern written as letters, and the K1 and K2 that suit it.

use std::collections::BTreeSet;

use nrul_core::Numerology;
use serde_json::{Value, json};

use super::sequence::without_nulls;
use crate::node::{Node, Result};

/// The least K1 and K2 of the defaults, in slots. It covers N1 and N2 at every spacing, and a radio's lead.
const TURNAROUND: usize = 4;
const PERIODS_MS: [f64; 10] = [0.5, 0.625, 1.0, 1.25, 2.0, 2.5, 3.0, 4.0, 5.0, 10.0];
const WANTED: &str = "D slots, at most one S, then U slots, once or twice, as in \"DDDSU\" or \"DDDSUUDDDD\"";

/// The slots of one period.
pub(super) struct Pattern {
    /// `D`, `S` or `U` for each; `B`, for both, in paired spectrum.
    slots: Vec<u8>,
    /// The downlink symbols of an `S` slot.
    pub special_downlink: Option<u8>,
    /// `tdd-UL-DL-ConfigurationCommon`.
    pub rrc: Option<Value>,
}

impl Pattern {
    pub fn paired() -> Self {
        Self { slots: vec![b'B'], special_downlink: None, rrc: None }
    }

    pub fn read(node: &Node, scs: Numerology) -> Result<Self> {
        node.only(&["pattern", "downlink_symbols", "uplink_symbols"])?;
        let downlink = node.get("downlink_symbols").whole(0..=13u8)?.unwrap_or(8);
        let uplink = node.get("uplink_symbols").whole(0..=(14 - downlink).min(13))?.unwrap_or(0);
        let key = node.get("pattern");
        let letters = key.read(WANTED, Value::as_str)?.unwrap_or("DDDDDDSUUU").to_ascii_uppercase().replace(' ', "");

        let patterns: Vec<Value> = parts(&key, letters.as_bytes(), scs)?
            .into_iter()
            .map(|part| {
                let [d, s, u] = [b'D', b'S', b'U'].map(|letter| part.iter().filter(|&&slot| slot == letter).count());
                let ms = duration_ms(part, scs);
                let name = format!("ms{ms}").replace('.', "p");
                let added = ms == 3.0 || ms == 4.0;
                without_nulls(json!({
                    "dl-UL-TransmissionPeriodicity": if added { "ms5" } else { &name },
                    "nrofDownlinkSlots": d,
                    "nrofDownlinkSymbols": s as u8 * downlink,
                    "nrofUplinkSlots": u,
                    "nrofUplinkSymbols": s as u8 * uplink,
                    "dl-UL-TransmissionPeriodicity-v1530": added.then_some(&name),
                }))
            })
            .collect();
        key.ensure((20usize << scs.mu()).is_multiple_of(letters.len()), || {
            format!("{} slots do not divide 20 ms", letters.len())
        })?;
        let reference = format!("kHz{}", scs.khz());
        let rrc =
            json!({ "referenceSubcarrierSpacing": reference, "pattern1": patterns[0], "pattern2": patterns.get(1) });
        let special_downlink = letters.contains('S').then_some(downlink);
        Ok(Self { slots: letters.into_bytes(), special_downlink, rrc: Some(without_nulls(rrc)) })
    }

    pub fn period(&self) -> usize {
        self.slots.len()
    }

    fn is(&self, slot: usize, letters: &[u8]) -> bool {
        letters.contains(&self.slots[slot % self.period()])
    }

    /// The slots of a period that are uplink throughout.
    pub fn uplink_slots(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.period()).filter(|&slot| self.is(slot, b"UB"))
    }

    /// A `prach-ConfigurationIndex` of format B4 whose slot is uplink (TS 38.211 Table 6.3.3.2-3).
    pub fn prach_index(&self, scs: Numerology) -> u16 {
        /// Each with its subframe, whose last slot it takes.
        const ROWS: [(u16, usize); 5] = [(159, 9), (158, 7), (157, 4), (156, 2), (155, 1)];
        let slots = scs.slots_per_subframe() as usize;
        let is_uplink = |subframe: usize| self.is((subframe + 1) * slots - 1, b"U");
        let row = ROWS.iter().find(|(_, subframe)| self.slots.ends_with(b"U") || is_uplink(*subframe));
        row.unwrap_or(&ROWS[0]).0
    }

    /// Eight values, with which each downlink slot reaches an uplink slot as far as eight can do it.
    pub fn k1(&self) -> Vec<usize> {
        let downlink = (0..self.period()).filter(|&slot| self.is(slot, b"DSB"));
        offsets(downlink.filter_map(|slot| (TURNAROUND..=15).find(|k| self.is(slot + k, b"UB"))), 8)
    }

    /// Four values or more, with which each uplink slot is reached from a downlink slot.
    pub fn k2(&self) -> Vec<usize> {
        let later = 32 * self.period();
        offsets(self.uplink_slots().filter_map(|slot| (TURNAROUND..=32).find(|k| self.is(slot + later - k, b"DB"))), 4)
    }
}

fn duration_ms(slots: &[u8], scs: Numerology) -> f64 {
    slots.len() as f64 / f64::from(scs.slots_per_subframe())
}

/// The letters as `pattern1` and any `pattern2` (TS 38.213 11.1). Either may lack a direction, but not both.
fn parts<'a>(key: &Node, letters: &'a [u8], scs: Numerology) -> Result<Vec<&'a [u8]>> {
    let is_known = letters.len() <= 160 && letters.iter().all(|letter| b"DSU".contains(letter));
    if !is_known || !letters.starts_with(b"D") || !letters.contains(&b'U') {
        return Err(key.misfit(WANTED));
    }

    let is_shaped = |part: &&[u8]| part.is_sorted() && !part.windows(2).any(|pair| pair == b"SS");
    let is_period = |part: &&[u8]| PERIODS_MS.contains(&duration_ms(part, scs));
    let halves = (1..letters.len()).rev().map(|at| vec![&letters[..at], &letters[at..]]);
    let splits: Vec<_> =
        [vec![letters]].into_iter().chain(halves).filter(|parts| parts.iter().all(is_shaped)).collect();
    if let Some(parts) = splits.iter().find(|parts| parts.iter().all(is_period)) {
        return Ok(parts.clone());
    }

    let Some(part) = splits.iter().flatten().find(|part| !is_period(part)) else { return Err(key.misfit(WANTED)) };
    let ms = duration_ms(part, scs);
    Err(key.fault(format!("{} slots last {ms} ms: use {WANTED}, each lasting one of {PERIODS_MS:?} ms", part.len())))
}

/// The needed offsets, and the shortest others until there are `least`, in ascending order.
fn offsets(needed: impl Iterator<Item = usize>, least: usize) -> Vec<usize> {
    let mut set: BTreeSet<_> = needed.collect();
    let mut others = TURNAROUND..;
    while set.len() < least {
        set.extend(others.next());
    }
    set.into_iter().take(2 * least).collect()
}
