//! The fields of `CSI-ReportConfig` that say what a report holds.

use super::csi_rs::bit_string_value;
use crate::model::index_bits;
use crate::model::{BeamContent, ChannelContent, CqiContent, CqiTable, CsiCodebook, CsiContent, Panel, PmiContent};
use crate::node::{Node, digits};

/// The set of resources on which a report measures the channel.
#[derive(Clone, Copy)]
pub(super) struct MeasuredSet {
    pub resources: u8,
    pub ports: u8,
    /// `repetition` is `on`.
    pub one_beam: bool,
}

impl MeasuredSet {
    /// The width of a CRI or SSBRI.
    fn index_bits(self) -> u8 {
        if self.one_beam { 0 } else { index_bits(self.resources) }
    }
}

/// The alternative of `reportQuantity`, or of a later form of it, which then replaces it.
pub(super) fn quantity<'a>(report: &Node<'a>) -> &'a str {
    let forms = ["reportQuantity-r17", "reportQuantity-r16", "reportQuantity"];
    forms.into_iter().map(|key| report.choice(key).0).find(|name| !name.is_empty()).unwrap_or_default()
}

pub(super) fn read(report: &Node, set: MeasuredSet) -> CsiContent {
    match quantity(report) {
        "none" => CsiContent::None,
        name if name.contains("RSRP") || name.contains("SINR") => CsiContent::Beams(beams(report, name, set)),
        name => CsiContent::Channel(channel(report, name, set)),
    }
}

fn beams(report: &Node, quantity: &str, set: MeasuredSet) -> BeamContent {
    let groups = report.opt::<u8>("groupBasedBeamReporting-v1710.nrofReportedGroups-r17");
    let beams = match (groups, report.choice("groupBasedBeamReporting")) {
        (Some(groups), _) => 2 * groups,
        (None, ("enabled", _)) => 2,
        (None, (_, disabled)) => disabled.opt("nrofReportedRS").unwrap_or(1),
    };
    BeamContent {
        ssb: quantity.starts_with("ssb"),
        sinr: quantity.contains("SINR"),
        beams,
        index_bits: set.index_bits(),
        capability_index: quantity.ends_with("-Index-r17"),
        two_sets: groups.is_some(),
    }
}

fn channel(report: &Node, quantity: &str, set: MeasuredSet) -> ChannelContent {
    let frequency = report.get("reportFreqConfiguration");
    let pmi = match quantity {
        "cri-RI-CQI" => PmiContent::None,
        "cri-RI-i1" | "cri-RI-i1-CQI" => PmiContent::I1,
        _ if frequency.word("pmi-FormatIndicator") == "subbandPMI" => PmiContent::Subband,
        _ => PmiContent::Wideband,
    };
    let cqi = match frequency.word("cqi-FormatIndicator") {
        _ if !quantity.ends_with("CQI") => CqiContent::None,
        "subbandCQI" if report.has("cqi-BitsPerSubband-r17") => CqiContent::Subband,
        "subbandCQI" => CqiContent::Differential,
        _ => CqiContent::Wideband,
    };
    let (codebook, restriction) = match pmi {
        PmiContent::None => (CsiCodebook::None, indicated_ranks(report)),
        _ => codebook(report, set.ports),
    };
    let possible = u8::MAX >> (8 - set.ports.clamp(1, 8));
    let (band, subbands) = frequency.choice("csi-ReportingBand");
    let has_subbands = pmi == PmiContent::Subband || cqi.subband_bits() > 0;

    ChannelContent {
        cri_bits: set.index_bits(),
        ports: set.ports,
        ranks: if restriction & possible == 0 { possible } else { restriction & possible },
        layer_indicator: quantity.contains("LI"),
        pmi,
        cqi,
        cqi_table: match report.word("cqi-Table") {
            "table2" => CqiTable::Table2,
            "table3" => CqiTable::Table3,
            "table4-r17" => CqiTable::Table4,
            _ => CqiTable::Table1,
        },
        codebook,
        subbands: bit_string_value(&subbands, digits(band).unwrap_or(0) as u32) as u32,
        large_subbands: report.word("subbandSize") == "value2",
        two_parts: has_subbands
            || report.has("reportConfigType.aperiodic")
            || report.has("reportConfigType.semiPersistentOnPUSCH"),
    }
}

/// The ranks that the first entry of `non-PMI-PortIndication` has ports for; none without it.
fn indicated_ranks(report: &Node) -> u8 {
    let entries = report.list("non-PMI-PortIndication");
    let Some((name, ranks)) = entries.first().and_then(|entry| entry.fields().next()) else { return 0 };
    if name == "portIndex1" {
        return 1;
    }
    ranks.fields().filter_map(|(key, _)| digits(key)).fold(0, |all, rank| all | 1 << (rank - 1))
}

/// The codebook, and its restriction of ranks.
fn codebook(report: &Node, ports: u8) -> (CsiCodebook, u8) {
    let later_forms = ["codebookConfig-r16", "codebookConfig-r17.codebookType.type2", "codebookConfig-r18"];
    if report.has("codebookConfig.codebookType.type2") || later_forms.iter().any(|key| report.has(key)) {
        let subtype = report.choice("codebookConfig.codebookType.type2.subType").1;
        let restriction = subtype.get("typeII-RI-Restriction").or(subtype.get("typeII-PortSelectionRI-Restriction"));
        return (CsiCodebook::TypeII, restriction.present().map_or(0b1111, |ranks| bit_string_value(&ranks, 2) as u8));
    }

    let type1 = report.get("codebookConfig.codebookType.type1");
    let mode2 = type1.int::<u8>("codebookMode") == 2;
    if let Some(multi) = type1.get("subType.typeI-MultiPanel").present() {
        let [panels, columns, rows] = counts(multi.choice("ng-n1-n2").0);
        let codebook = CsiCodebook::MultiPanel { panels, panel: Panel { columns, rows }, mode2 };
        return (codebook, bit_string_value(&multi.get("ri-Restriction"), 4) as u8);
    }
    let single = type1.get("subType.typeI-SinglePanel");
    let ranks = bit_string_value(&single.get("typeI-SinglePanel-ri-Restriction"), 8) as u8;
    (single_panel(&single.get("nrOfAntennaPorts"), ports, mode2), ranks)
}

/// The CSI-RS decides the number of ports. Where the codebook is for another number, they are taken as one row.
fn single_panel(antennas: &Node, ports: u8, mode2: bool) -> CsiCodebook {
    let restriction = |node: Node, len| node.present().map_or(u64::MAX, |bits| bit_string_value(&bits, len));
    let (name, beams) = antennas.choice("moreThanTwo.n1-n2");
    let [columns, rows] = counts(name);
    match ports {
        ..=1 => CsiCodebook::None,
        2 => {
            CsiCodebook::TwoPorts { allowed: restriction(antennas.get("two.twoTX-CodebookSubsetRestriction"), 6) as u8 }
        }
        _ => CsiCodebook::SinglePanel {
            panel: if 2 * columns * rows == ports {
                Panel { columns, rows }
            } else {
                Panel { columns: ports / 2, rows: 1 }
            },
            mode2,
            allowed_beams: if name.starts_with("two-one") { restriction(beams, 8) as u8 } else { u8::MAX },
            allowed_i2: restriction(antennas.get("moreThanTwo.typeI-SinglePanel-codebookSubsetRestriction-i2"), 16)
                as u16,
        },
    }
}

/// The numbers that a name such as `four-two-TypeI-SinglePanel-Restriction` begins with.
fn counts<const N: usize>(name: &str) -> [u8; N] {
    let mut words = name.split('-');
    std::array::from_fn(|_| match words.next() {
        Some("two") => 2,
        Some("three") => 3,
        Some("four") => 4,
        Some("six") => 6,
        Some("eight") => 8,
        Some("twelve") => 12,
        Some("sixteen") => 16,
        _ => 1,
    })
}
