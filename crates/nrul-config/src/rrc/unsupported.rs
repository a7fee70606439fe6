//! RRC fields that change the uplink in a way that nrul does not implement.
//!
//! A field that is neither read nor listed here has no bearing on what Layer 1 sends.

use std::collections::HashMap;
use std::sync::LazyLock;

use serde_json::Value;

use crate::node::{Node, Result};

/// Each feature with the fields that turn it on. A field is `name`, `parent.name`, `name=value`, or `name>n` for a
/// number above n or a list of more than n entries. A `*` stands for any part of a name.
#[rustfmt::skip]
const FEATURES: &[(&str, &[&str])] = &[
    ("the extended cyclic prefix", &["cyclicPrefix"]),
    ("a supplementary uplink", &["supplementaryUplink", "supplementaryUplinkConfig"]),
    ("a second PUCCH cell", &["pucch-Cell", "pucch-sSCell*"]),
    ("cells with unaligned frames", &["ca-SlotOffset-r16"]),
    ("half-duplex collision handling", &["directionalCollisionHandling*"]),
    ("uplink switching", &["uplinkTxSwitching*"]),
    ("a dormant BWP", &["dormantBWP-Config-r16"]),
    ("cell DRX", &["cellDTX-DRX-Config-r18"]),
    ("non-terrestrial timing", &["ntn-Config-r17", "atg-Config-r18", "dl-DataToUL-ACK-v1700", "dl-DataToUL-ACK*-r18"]),
    ("disabling HARQ feedback", &["downlinkHARQ-FeedbackDisabled-r17"]),
    ("operation in FR2-2", &[
        "channelAccessMode2-r17", "dl-DataToUL-ACK-r17", "dl-DataToUL-ACK-DCI-1-2-r17", "ul-AccessConfigList*-r17",
        "monitoringSlotPeriodicityAndOffset-v1710", "monitoringSlotsWithinSlotGroup-r17", "format-v1700", "k0-v1710",
        "extendedK2-r17", "pucch-ConfigCommon.nrofPRBs>1", "periodicityAndOffset-r17", "periodicityExt-r17",
        "timeDomainOffset-r17", "cg-nrofSlots-r17", "cg-COT-SharingList-r17", "aperiodic-v1720",
        "semiPersistentOnPUSCH-v1720", "minimumSchedulingOffsetK*-r17",
    ]),
    ("a second priority", &[
        "priorityIndicatorDCI*", "pdsch-HARQ-ACK-CodebookList-r16", "pucch-ConfigurationList*",
        "phy-PriorityIndex-r16=p1", "harq-CodebookID-r16>1", "uci-MuxWithDiffPrio*", "uci-OnPUSCH-List*>1",
        "pdsch-HARQ-ACK-CodebookListMulticast-r17>1", "pdsch-CodeBlockGroupTransmissionList-r16",
    ]),
    ("PUCCH in sub-slots", &["subslotLengthForPUCCH-r16"]),
    ("PUCCH at the same time as PUSCH", &["simultaneousPUCCH-PUSCH*"]),
    ("PUCCH repetition of Release 17", &["format0-r17", "pucch-RepetitionNrofSlots-r17"]),
    ("the enhanced Type-3 codebook", &["pdsch-HARQ-ACK-EnhType3*", "pdsch-HARQ-ACK-OneShotFeedbackDCI-1-2-r17"]),
    ("HARQ-ACK retransmission or deferral", &["pdsch-HARQ-ACK-Retx*", "sps-HARQ-Deferral-r17"]),
    ("HARQ-ACK for assignments that follow the grant", &["enableType*HARQ-ACK-MuxForDL-AssignmentAfterUL-Grant-r18"]),
    ("joint release of configurations", &["sps-ConfigDeactivationStateList-r16", "configuredGrantConfigType2Deactivation*"]),
    ("scheduling of several PDSCHs or cells by one DCI", &[
        "pdsch-TimeDomainAllocationListForMultiPDSCH-r17", "timeDomainHARQ-BundlingType1-r17",
        "nrofHARQ-BundlingGroups-r17", "mc-DCI-SetOfCellsToAddModList-r18",
    ]),
    ("a PDSCH start counted from the PDCCH", &["referenceOfSLIVDCI-1-2-r16"]),
    ("operation with two TRPs or panels", &[
        "coresetPoolIndex-r16>0", "repetitionNumber*", "repetitionSchemeConfig*", "searchSpaceLinkingId-r17",
        "secondTPCField*", "mappingPattern-r17", "p0-PUSCH-Alpha2-r17", "tag2-r18", "sTx-2Panel-r18", "multipanel*",
        "tci-InDCI-r18", "sp-CSI-MultiplexingMode-r17",
    ]),
    ("the unified TCI framework", &["dl-OrJointTCI-StateList-r17", "ul-TCI-StateList-r17", "ul-powerControl-r17"]),
    ("multicast beyond DCI 4_1 with ACK or NACK on the unicast PUCCH", &[
        "dci-Format4-2-r17", "dci-Format4-1-AndFormat4-2-r17", "harq-FeedbackOptionMulticast-r17=nack-only",
        "harq-FeedbackEnablerMulticast-r17=dci-enabler", "g-CS-RNTI*", "sps-ConfigMulticastToAddModList-r17",
        "pucch-ConfigMulticast*", "sps-PUCCH-AN-ListMulticast-r17",
    ]),
    ("channel occupancy in DCI 2_0", &["availableRB-SetsToAddModList-r16", "co-DurationsPerCellToAddModList*"]),
    ("DCI 2_3 for sets of cells", &["srs-TPC-PDCCH-Group.typeA"]),
    ("uplink cancellation by DCI 2_4", &["uplinkCancellation-r16"]),
    ("PDCCH monitoring adaptation", &[
        "pdcch-SkippingDurationList-r17", "searchSpaceGroupIdList*", "freqMonitorLocations-r16", "switchTriggerToAddModList*",
    ]),
    ("sidelink", &["sl-PDCCH-Config-r16", "sl-V2X-PDCCH-Config-r16", "sl-PUCCH-Config-r16", "dci-FormatsSL*"]),
    ("uplink full power transmission", &["ul-FullPowerTransmission-r16"]),
    ("open-loop power sets chosen by DCI", &["p0-PUSCH-SetList*"]),
    ("the low-PAPR or enhanced DM-RS", &["dmrs-Uplink-r16", "dmrs-UplinkTransformPrecoding*", "dmrs-TypeEnh-r18"]),
    ("coverage enhancement", &[
        "availableSlotCounting-r17", "dmrs-BundlingPU*", "numberOfSlotsTBoMS-r17>1", "numberOfRepetitionsExt-r17",
        "repK-v1710", "dynamicTransformPrecoderFieldPresence*",
    ]),
    ("more than four layers", &[
        "maxRank-v1810", "maxMIMO-Layers-v1810", "codebookTypeUL-r18", "nrofSRS-Ports-n8-r18",
        "precodingAndNumberOfLayers-v1850", "srs-ResourceIndicator-v1850",
    ]),
    ("a configured grant of Release 18", &["nrofSlotsInCG-Period-r18", "uto-UCI-Config-r18"]),
    ("CSI sub-configurations or time-domain reports", &[
        "csi-ReportSubConfigToAddModList-r18", "ltm-CSI-ReportConfigToAddModList-r18", "reportQuantity-r18",
    ]),
    ("SRS for positioning", &["srs-PosResource*", "srs-PosTx-Hopping-r18"]),
    ("SRS of Release 17 or later", &[
        "resourceMapping-r17", "partialFreqSounding-r17", "transmissionComb-n8-r17", "repetitionFactor-v1730",
        "availableSlotOffsetList-r17", "combOffsetHopping-r18", "cyclicShiftHopping-r18",
    ]),
];

/// Refuses the first such field in a tree.
pub(super) fn refuse(node: &Node) -> Result<()> {
    walk(node, "")
}

fn walk(node: &Node, parent: &str) -> Result<()> {
    for entry in node.entries() {
        walk(&entry, parent)?;
    }
    for (name, field) in node.fields() {
        let Some(value) = field.value().filter(|&value| value != false) else { continue };
        let rules = name.get(..KEY_LEN).and_then(|key| RULES.get(key)).map_or(&[][..], Vec::as_slice);
        if let Some(rule) = rules.iter().find(|rule| rule.applies(parent, name, &field, value)) {
            return Err(field.fault(format!("nrul does not support {}: configure the cell without it", rule.feature)));
        }
        // nrul is no reduced-capability UE, so their BWPs are not its own.
        if !name.contains("RedCap") {
            walk(&field, name)?;
        }
    }
    Ok(())
}

/// Rules are filed under this many first letters of their name.
const KEY_LEN: usize = 4;

static RULES: LazyLock<HashMap<&str, Vec<Rule>>> = LazyLock::new(|| {
    let mut rules: HashMap<_, Vec<_>> = HashMap::new();
    for rule in FEATURES.iter().flat_map(|(feature, rules)| rules.iter().map(|text| Rule::new(feature, text))) {
        rules.entry(&rule.pattern[..KEY_LEN]).or_default().push(rule);
    }
    rules
});

struct Rule {
    feature: &'static str,
    parent: Option<&'static str>,
    pattern: &'static str,
    condition: &'static str,
}

impl Rule {
    fn new(feature: &'static str, text: &'static str) -> Self {
        let (path, condition) = text.split_at(text.find(['=', '>']).unwrap_or(text.len()));
        let (parent, pattern) = path.split_once('.').map_or((None, path), |(parent, name)| (Some(parent), name));
        Self { feature, parent, pattern, condition }
    }

    fn names(&self, name: &str) -> bool {
        self.pattern.split_once('*').map_or(self.pattern == name, |(start, end)| {
            name.starts_with(start) && name.ends_with(end) && !name.contains("ToRelease")
        })
    }

    fn applies(&self, parent: &str, name: &str, field: &Node, value: &Value) -> bool {
        self.parent.is_none_or(|wanted| wanted == parent)
            && self.names(name)
            && match self.condition.split_at_checked(1) {
                Some(("=", word)) => value == word,
                Some((_, limit)) => value.as_array().map(Vec::len).or(field.number()) > limit.parse().ok(),
                None => true,
            }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rule_names_a_field_that_uper_decodes() {
        let names = nrul_rrc::Type::named("DL-DCCH-Message").unwrap().field_names();
        for rule in RULES.values().flatten() {
            assert!(
                names.iter().any(|name| name.starts_with(&rule.pattern[..KEY_LEN]) && rule.names(name)),
                "{}",
                rule.pattern
            );
        }
    }
}
