//! `CSI-RS-ResourceMapping`, and the resources and resource settings of `CSI-MeasConfig`.
//!
//! These bear only on decoding and measuring, so a fault in them is not refused here: those who need them check them.

use nrul_core::{BwpId, PrbRange, SUBCARRIERS_PER_PRB, SYMBOLS_PER_SLOT, SymbolMask};

use crate::model::{CsiElements, CsiIm, CsiResourceSetting, CsiResourceType, CsiRsDensity, CsiRsMapping};
use crate::model::{NzpCsiRs, NzpCsiRsSet, ZpCsiRs};
use crate::node::Node;

/// A bit string of `len` bits as a number, its last bit lowest.
pub(super) fn bit_string_value(node: &Node, len: u32) -> u64 {
    node.bits().reverse_bits().unbounded_shr(64 - len)
}

/// One row of TS 38.211 Table 7.4.1.5.3-1.
struct Row {
    /// The alternative of `frequencyDomainAllocation`, and how many of its bits are set.
    allocation: (&'static str, u32),
    ports: u8,
    cdm: &'static str,
    /// The subcarriers from each k_i.
    subcarriers: u16,
    /// The symbols from l_0, and from l_1.
    symbols: [u16; 2],
}

const fn row(
    allocation: (&'static str, u32),
    ports: u8,
    cdm: &'static str,
    subcarriers: u16,
    symbols: [u16; 2],
) -> Row {
    Row { allocation, ports, cdm, subcarriers, symbols }
}

const ROWS: [Row; 18] = [
    row(("row1", 1), 1, "noCDM", 0x111, [0b1, 0]),
    row(("row2", 1), 1, "noCDM", 0b1, [0b1, 0]),
    row(("other", 1), 2, "fd-CDM2", 0b11, [0b1, 0]),
    row(("row4", 1), 4, "fd-CDM2", 0b1111, [0b1, 0]),
    row(("other", 1), 4, "fd-CDM2", 0b11, [0b11, 0]),
    row(("other", 4), 8, "fd-CDM2", 0b11, [0b1, 0]),
    row(("other", 2), 8, "fd-CDM2", 0b11, [0b11, 0]),
    row(("other", 2), 8, "cdm4-FD2-TD2", 0b11, [0b11, 0]),
    row(("other", 6), 12, "fd-CDM2", 0b11, [0b1, 0]),
    row(("other", 3), 12, "cdm4-FD2-TD2", 0b11, [0b11, 0]),
    row(("other", 4), 16, "fd-CDM2", 0b11, [0b11, 0]),
    row(("other", 4), 16, "cdm4-FD2-TD2", 0b11, [0b11, 0]),
    row(("other", 3), 24, "fd-CDM2", 0b11, [0b11, 0b11]),
    row(("other", 3), 24, "cdm4-FD2-TD2", 0b11, [0b11, 0b11]),
    row(("other", 3), 24, "cdm8-FD2-TD4", 0b11, [0b1111, 0]),
    row(("other", 4), 32, "fd-CDM2", 0b11, [0b11, 0b11]),
    row(("other", 4), 32, "cdm4-FD2-TD2", 0b11, [0b11, 0b11]),
    row(("other", 4), 32, "cdm8-FD2-TD4", 0b11, [0b1111, 0]),
];

fn mapping(node: &Node) -> CsiRsMapping {
    let ports = node.int("nrofPorts");
    match located(node, ports) {
        Some((row, elements)) => CsiRsMapping { row: Some(row), ports, elements },
        None => CsiRsMapping { ports, ..CsiRsMapping::default() },
    }
}

/// The row that a mapping's fields select, and its elements.
fn located(node: &Node, ports: u8) -> Option<(u8, CsiElements)> {
    let (name, bitmap) = node.choice("frequencyDomainAllocation");
    let (len, step) = match name {
        "row1" => (4, 1),
        "row2" => (12, 1),
        "row4" => (3, 4),
        _ => (6, 2),
    };
    let bitmap = bit_string_value(&bitmap, len);
    let fits = |row: &Row| {
        row.allocation == (name, bitmap.count_ones()) && row.ports == ports && row.cdm == node.word("cdm-Type")
    };
    let (number, row) = (1..).zip(&ROWS).find(|(_, row)| fits(row))?;

    let density = match node.choice("density") {
        ("three", _) => CsiRsDensity::Three,
        ("one", _) => CsiRsDensity::One,
        ("dot5", parity) if parity.value()? == "evenPRBs" => CsiRsDensity::EvenPrbs,
        ("dot5", _) => CsiRsDensity::OddPrbs,
        _ => return None,
    };
    let density_fits = match density {
        CsiRsDensity::Three => number == 1,
        CsiRsDensity::One => number != 1,
        CsiRsDensity::EvenPrbs | CsiRsDensity::OddPrbs => matches!(number, 2 | 3 | 11..),
    };

    let starts = (0..len).filter(|bit| bitmap >> bit & 1 == 1).map(|bit| bit * step);
    let subcarriers = starts.fold(0, |all, start| all | row.subcarriers << start);
    let mut symbols = u32::from(row.symbols[0]) << node.int::<u8>("firstOFDMSymbolInTimeDomain");
    if row.symbols[1] != 0 {
        symbols |= u32::from(row.symbols[1]) << node.opt::<u8>("firstOFDMSymbolInTimeDomain2")?;
    }
    if !density_fits || symbols >> SYMBOLS_PER_SLOT != 0 || subcarriers >> SUBCARRIERS_PER_PRB != 0 {
        return None;
    }
    let symbols = SymbolMask::from_bits(symbols as u16);
    Some((number, CsiElements { subcarriers, symbols, density, crbs: band(node) }))
}

fn band(node: &Node) -> PrbRange {
    PrbRange::new(node.int("freqBand.startingRB"), node.int("freqBand.nrofRBs"))
}

/// What each of the identities `ids` names in a list of `config`.
fn named<'a, T>(config: &Node<'a>, list: &str, key: &str, ids: Vec<i64>, read: impl Fn(&Node<'a>) -> T) -> Vec<T> {
    ids.into_iter().filter_map(|id| config.find(list, key, Some(id))).map(|node| read(&node)).collect()
}

/// The resources of a `ZP-CSI-RS-ResourceSet` of `PDSCH-Config`.
pub(super) fn zero_power_set(pdsch: &Node, set: &Node) -> Vec<ZpCsiRs> {
    let ids = set.ints("zp-CSI-RS-ResourceIdList");
    named(pdsch, "zp-CSI-RS-ResourceToAddModList", "zp-CSI-RS-ResourceId", ids, |node| ZpCsiRs {
        id: node.int("zp-CSI-RS-ResourceId"),
        mapping: mapping(&node.get("resourceMapping")),
        periodicity: node.periodicity("periodicityAndOffset"),
    })
}

fn nzp_resource(node: &Node) -> NzpCsiRs {
    NzpCsiRs {
        id: node.int("nzp-CSI-RS-ResourceId"),
        mapping: mapping(&node.get("resourceMapping")),
        pdsch_offset_db: node.int("powerControlOffset"),
        ss_offset_db: node.word("powerControlOffsetSS").trim_start_matches("db").parse().unwrap_or(0),
        scrambling_id: node.int("scramblingID"),
        periodicity: node.periodicity("periodicityAndOffset"),
    }
}

fn nzp_set(config: &Node, set: &Node) -> NzpCsiRsSet {
    let ids = set.ints("nzp-CSI-RS-Resources");
    NzpCsiRsSet {
        resources: named(config, "nzp-CSI-RS-ResourceToAddModList", "nzp-CSI-RS-ResourceId", ids, nzp_resource),
        repetition: set.word("repetition") == "on",
    }
}

/// TS 38.214 5.2.2.4.
fn im_resource(node: &Node) -> CsiIm {
    let (subcarriers, symbols) = match node.choice("csi-IM-ResourceElementPattern") {
        ("pattern0", at) => (0b11 << at.int::<u8>("subcarrierLocation-p0"), 0b11 << at.int::<u8>("symbolLocation-p0")),
        ("pattern1", at) => (0b1111 << at.int::<u8>("subcarrierLocation-p1"), 1 << at.int::<u8>("symbolLocation-p1")),
        _ => (0, 0),
    };
    let symbols = SymbolMask::from_bits(symbols);
    CsiIm {
        id: node.int("csi-IM-ResourceId"),
        elements: CsiElements { subcarriers, symbols, density: CsiRsDensity::One, crbs: band(node) },
        periodicity: node.periodicity("periodicityAndOffset"),
    }
}

fn im_set(config: &Node, set: &Node) -> Vec<CsiIm> {
    named(config, "csi-IM-ResourceToAddModList", "csi-IM-ResourceId", set.ints("csi-IM-Resources"), im_resource)
}

/// The resource settings of a `CSI-MeasConfig`.
pub(super) fn settings(config: &Node) -> Vec<CsiResourceSetting> {
    config.list("csi-ResourceConfigToAddModList").iter().map(|node| setting(config, node)).collect()
}

fn setting(config: &Node, node: &Node) -> CsiResourceSetting {
    let lists = node.get("csi-RS-ResourceSetList");
    let nzp_ids = lists.ints("nzp-CSI-RS-SSB.nzp-CSI-RS-ResourceSetList");
    let ssb_ids = lists.ints("nzp-CSI-RS-SSB.csi-SSB-ResourceSetList");
    let im_ids = lists.ints("csi-IM-ResourceSetList");
    CsiResourceSetting {
        id: node.int("csi-ResourceConfigId"),
        bwp: BwpId::new(node.int("bwp-Id")).unwrap_or_default(),
        resource_type: match node.word("resourceType") {
            "aperiodic" => CsiResourceType::Aperiodic,
            "semiPersistent" => CsiResourceType::SemiPersistent,
            _ => CsiResourceType::Periodic,
        },
        nzp_sets: named(config, "nzp-CSI-RS-ResourceSetToAddModList", "nzp-CSI-ResourceSetId", nzp_ids, |set| {
            nzp_set(config, set)
        }),
        ssb_sets: named(config, "csi-SSB-ResourceSetToAddModList", "csi-SSB-ResourceSetId", ssb_ids, |set| {
            set.ints("csi-SSB-ResourceList")
        }),
        im_sets: named(config, "csi-IM-ResourceSetToAddModList", "csi-IM-ResourceSetId", im_ids, |set| {
            im_set(config, set)
        }),
    }
}
