//! A TDD pattern written as letters, and the K1 and K2 that suit it.

use nrul_core::Numerology;
use serde_json::{Value, json};

use super::without_nulls;
use crate::node::{Node, Result};

/// The least K1 and K2 of the defaults, in slots. It covers N1 and N2 at every spacing, and a radio's lead.
const TURNAROUND: usize = 4;
const PERIODS_MS: [f64; 10] = [0.5, 0.625, 1.0, 1.25, 2.0, 2.5, 3.0, 4.0, 5.0, 10.0];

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
        let wanted = "D slots, at most one S, then U slots, once or twice, as in \"DDDSU\"";
        let letters = key.read(wanted, Value::as_str)?.unwrap_or("DDDDDDSUUU").to_ascii_uppercase().replace(' ', "");
        let parts: Vec<&[u8]> = letters.as_bytes().chunk_by(|a, b| *a != b'U' || *b == b'U').collect();

        let part = |part: &&[u8]| {
            let [d, s, u] = [b'D', b'S', b'U'].map(|letter| part.iter().filter(|&&slot| slot == letter).count());
            if !part.is_sorted() || d == 0 || s > 1 || u == 0 || d + s + u != part.len() || parts.len() > 2 {
                return Err(key.misfit(wanted));
            }
            let ms = part.len() as f64 / f64::from(scs.slots_per_subframe());
            key.ensure(PERIODS_MS.contains(&ms), || {
                format!("{} slots last {ms} ms: use a period of {PERIODS_MS:?} ms", part.len())
            })?;
            let (name, added) = (format!("ms{ms}").replace('.', "p"), ms == 3.0 || ms == 4.0);
            Ok(without_nulls(json!({
                "dl-UL-TransmissionPeriodicity": if added { "ms5" } else { &name },
                "nrofDownlinkSlots": d,
                "nrofDownlinkSymbols": s as u8 * downlink,
                "nrofUplinkSlots": u,
                "nrofUplinkSymbols": s as u8 * uplink,
                "dl-UL-TransmissionPeriodicity-v1530": added.then_some(&name),
            })))
        };
        let patterns = parts.iter().map(part).collect::<Result<Vec<_>>>()?;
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

/// The needed offsets, and the shortest others until there are `least`, in ascending order.
fn offsets(needed: impl Iterator<Item = usize>, least: usize) -> Vec<usize> {
    let (mut set, mut others) = (needed.collect::<std::collections::BTreeSet<_>>(), TURNAROUND..);
    while set.len() < least {
        set.extend(others.next());
    }
    set.into_iter().take(2 * least).collect()
}
