//! `RateMatchPattern` and `RateMatchPatternLTE-CRS`.

use nrul_core::{Numerology, PrbSet, SYMBOLS_PER_SLOT, SymbolMask};
use serde_json::Value;

use crate::model::{LteCrs, MbsfnSubframes, RateMatchBitmaps, RateMatchId, RateMatchPattern, RateMatchResources};
use crate::node::{Node, digits};

/// The `rateMatchPatternToAddModList` of a BWP or a cell.
pub(super) fn patterns(config: &Node) -> Vec<RateMatchPattern> {
    config.list("rateMatchPatternToAddModList").iter().map(pattern).collect()
}

/// A cell's patterns. A dedicated one replaces a common one of the same identity.
pub(super) fn cell_patterns(common: &Node, dedicated: &Node) -> Vec<RateMatchPattern> {
    let own = patterns(dedicated);
    let mut all = patterns(common);
    all.retain(|pattern| own.iter().all(|other| other.id != pattern.id));
    all.extend(own);
    all
}

fn pattern(node: &Node) -> RateMatchPattern {
    let resources = match node.choice("patternType") {
        ("bitmaps", config) => RateMatchResources::Bitmaps(bitmaps(&config)),
        (_, id) => RateMatchResources::Coreset(node.get("controlResourceSet-r16").or(id).number().unwrap_or(0)),
    };
    let scs = node.opt("subcarrierSpacing").and_then(Numerology::from_khz);
    RateMatchPattern { id: node.int("rateMatchPatternId"), scs, resources }
}

fn bitmaps(node: &Node) -> RateMatchBitmaps {
    let (unit, symbols) = node.choice("symbolsInResourceBlock");
    let (period, units) = node.choice("periodicityAndPattern");
    RateMatchBitmaps {
        blocks: blocks(&node.get("resourceBlocks")),
        symbols: [0, SYMBOLS_PER_SLOT].map(|first| SymbolMask::from_bits((symbols.bits() >> first) as u16)),
        unit_slots: if unit == "twoSlots" { 2 } else { 1 },
        units: if period.is_empty() { 1 } else { units.bits() },
        period_units: digits(period).unwrap_or(1) as u8,
    }
}

/// A bit string whose first bit stands for block 0.
fn blocks(node: &Node) -> PrbSet {
    let octets = nrul_rrc::from_hex(node.value().and_then(Value::as_str).unwrap_or_default()).unwrap_or_default();
    let bits = octets.iter().flat_map(|octet| (0..8).rev().map(move |bit| octet >> bit & 1 == 1));
    (0..).zip(bits).filter_map(|(block, set)| set.then_some(block)).collect()
}

/// A `RateMatchPatternGroup`.
pub(super) fn group(node: &Node) -> Vec<RateMatchId> {
    let member = |entry: &Node| match entry.opt("cellLevel") {
        Some(id) => RateMatchId::Cell(id),
        None => RateMatchId::Bwp(entry.int("bwpLevel")),
    };
    node.entries().iter().map(member).collect()
}

/// The LTE carriers of a cell. Lists 2 and 4 are for a second TRP, but 4 applies without one too (TS 38.214 5.1.4.2).
pub(super) fn lte_crs(common: &Node, dedicated: &Node, paired: bool) -> Vec<LteCrs> {
    let single = dedicated.get("lte-CRS-ToMatchAround").or(common.get("lte-CRS-ToMatchAround")).present();
    let lists = ["lte-CRS-PatternList1-r16", "lte-CRS-PatternList3-r18", "lte-CRS-PatternList4-r18"];
    let listed = lists.into_iter().flat_map(|list| dedicated.list(list));
    let carrier = |node: Node| LteCrs {
        centre_subcarrier: node.int("carrierFreqDL"),
        prbs: node.int("carrierBandwidthDL"),
        ports: node.int("nrofCRS-Ports"),
        shift: node.int("v-Shift"),
        mbsfn: node.list("mbsfn-SubframeConfigList").iter().map(|config| mbsfn(config, paired)).collect(),
    };
    single.into_iter().chain(listed).map(carrier).collect()
}

/// The bitmaps count only those subframes that can be MBSFN subframes (TS 36.331 `MBSFN-SubframeConfig`).
fn mbsfn(node: &Node, paired: bool) -> MbsfnSubframes {
    let first: &[u32] = if paired { &[1, 2, 3, 6, 7, 8] } else { &[3, 4, 7, 8, 9] };
    let second: &[u32] = if paired { &[4, 9] } else { &[] };

    let mut subframes = 0;
    for (key, candidates) in [("subframeAllocation1", first), ("subframeAllocation2", second)] {
        let (name, bitmap) = node.choice(key);
        let frames = if name == "fourFrames" { 4 } else { 1 };
        let numbers = (0..frames).flat_map(|frame| candidates.iter().map(move |subframe| 10 * frame + subframe));
        for (bit, number) in numbers.enumerate() {
            subframes |= (bitmap.bits() >> bit & 1) << number;
        }
    }
    MbsfnSubframes {
        period_frames: node.int("radioframeAllocationPeriod"),
        offset_frames: node.int("radioframeAllocationOffset"),
        subframes,
    }
}
