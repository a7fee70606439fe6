//! One cell's short keys, and its `ServingCellConfigCommon`.

use serde_json::{Value, json};

use super::carrier::CarrierPlan;
use super::pattern::Pattern;
use super::sequence::without_nulls;
use crate::band::{self, Duplex};
use crate::node::{Node, Result};
use crate::setting::MICROSECONDS;

#[rustfmt::skip]
pub(super) const KEYS: [&str; 14] = [
    "band", "arfcn", "frequency", "ul_arfcn", "ul_frequency", "bandwidth", "spacing", "pci", "uplink",
    "tdd", "ssb", "pdcch", "pdsch", "pusch",
];
#[rustfmt::skip]
const PUSCH_KEYS: [&str; 9] = [
    "layers", "mcs_table", "transform_precoding", "dmrs_additional_position", "k2",
    "rows", "repetitions", "repetition_type", "cbg",
];

pub(super) struct CellPlan<'a> {
    pub node: Node<'a>,
    pub primary: bool,
    pub pci: u16,
    pub carrier: CarrierPlan,
    pub pattern: Pattern,
}

impl<'a> CellPlan<'a> {
    pub fn read(node: &Node<'a>, index: u16) -> Result<Self> {
        node.get("ssb").only(&["arfcn", "frequency", "period", "coreset0"])?;
        node.get("pdcch").only(&["fallback", "candidates"])?;
        node.get("pdsch").only(&["cbg", "repetitions"])?;
        node.get("pusch").only(&PUSCH_KEYS)?;
        let carrier = CarrierPlan::read(node)?;
        let unpaired = carrier.band.duplex == Duplex::Tdd;
        node.get("tdd").ensure(unpaired || !node.has("tdd"), || {
            format!("n{} is not a TDD band: remove it", carrier.band.number)
        })?;
        Ok(Self {
            node: node.clone(),
            primary: index == 0,
            pci: node.get("pci").whole(0..=1007)?.unwrap_or(index + 1),
            pattern: if unpaired { Pattern::read(&node.get("tdd"), carrier.scs)? } else { Pattern::paired() },
            carrier,
        })
    }

    pub fn common(&self) -> Result<Value> {
        let CarrierPlan { band, scs, prbs, point_a, uplink_point_a, ssb } = self.carrier;
        let spacing = format!("kHz{}", scs.khz());
        let carriers = json!([{ "offsetToCarrier": 0, "subcarrierSpacing": spacing, "carrierBandwidth": prbs }]);
        let generic = json!({ "locationAndBandwidth": start_and_length(0, prbs, 275), "subcarrierSpacing": spacing });
        let period = self.node.get("ssb.period");
        let period_us = period.quantity(MICROSECONDS, 5e3..=160e3, "10 ms")?.unwrap_or(10_000);
        period.ensure((0..6).any(|n| 5000 << n == period_us), || "use 5, 10, 20, 40, 80 or 160 ms".into())?;
        // L_max of TS 38.213 4.1.
        let four_blocks =
            band.low_hz < if ssb.khz == 30 && band.duplex == Duplex::Tdd { 1_880_000_000 } else { 3_000_000_000 };
        let positions = match () {
            () if band::is_fr2(band.number) => json!({ "longBitmap": "8000000000000000" }),
            () if four_blocks => json!({ "shortBitmap": "80" }),
            () => json!({ "mediumBitmap": "80" }),
        };

        let k2 = self
            .node
            .get("pusch.k2")
            .items(16)?
            .iter()
            .map(|k2| k2.whole(0..=32usize))
            .collect::<Result<Option<Vec<_>>>>()?;
        let row = |k2| json!({ "k2": k2, "mappingType": "typeA", "startSymbolAndLength": start_and_length(0, 14, 14) });
        let rows: Value =
            k2.filter(|k2| !k2.is_empty()).unwrap_or_else(|| self.pattern.k2()).into_iter().map(row).collect();
        let rach = self.primary.then(|| self.rach()).transpose()?;
        let uplink = uplink_point_a.map(|point_a| {
            let pucch = json!({ "setup": { "pucch-ResourceCommon": 11, "pucch-GroupHopping": "neither", "p0-nominal": -90 } });
            json!({
                "frequencyInfoUL": {
                    "frequencyBandList": [band.number], "absoluteFrequencyPointA": point_a, "scs-SpecificCarrierList": carriers,
                },
                "initialUplinkBWP": without_nulls(json!({
                    "genericParameters": generic,
                    "rach-ConfigCommon": rach,
                    "pusch-ConfigCommon": { "setup": { "pusch-TimeDomainAllocationList": rows, "p0-NominalWithGrant": -76 } },
                    "pucch-ConfigCommon": self.primary.then_some(pucch),
                })),
                "dummy": "infinity",
            })
        });

        // PDSCH follows a CORESET of two symbols, to the end of the slot or of its downlink part.
        let ends = [14].into_iter().chain(self.pattern.special_downlink.filter(|&end| end >= 5));
        let row = |end: u8| json!({ "mappingType": "typeA", "startSymbolAndLength": start_and_length(2, u16::from(end) - 2, 14) });
        Ok(without_nulls(json!({
            "physCellId": self.pci,
            "downlinkConfigCommon": {
                "frequencyInfoDL": {
                    "absoluteFrequencySSB": ssb.arfcn,
                    "frequencyBandList": [band.number],
                    "absoluteFrequencyPointA": point_a,
                    "scs-SpecificCarrierList": carriers,
                },
                "initialDownlinkBWP": without_nulls(json!({
                    "genericParameters": generic,
                    "pdcch-ConfigCommon": self.pdcch_common()?,
                    "pdsch-ConfigCommon": { "setup": { "pdsch-TimeDomainAllocationList": ends.map(row).collect::<Value>() } },
                })),
            },
            "uplinkConfigCommon": uplink,
            "ssb-PositionsInBurst": positions,
            "ssb-periodicityServingCell": format!("ms{}", period_us / 1000),
            "dmrs-TypeA-Position": "pos2",
            "ssbSubcarrierSpacing": format!("kHz{}", ssb.khz),
            "tdd-UL-DL-ConfigurationCommon": self.pattern.rrc,
            "ss-PBCH-BlockPower": -16,
        })))
    }

    /// One common search space, on CORESET 0 if the cell has one.
    fn pdcch_common(&self) -> Result<Option<Value>> {
        let index =
            self.node.get("ssb.coreset0").whole(0..=15u8)?.or(self.carrier.ssb.coreset_zero.map(|(index, _)| index));
        let space = json!({ "common": { "dci-Format0-0-AndFormat1-0": {} } });
        let setup = without_nulls(json!({
            "controlResourceSetZero": index,
            "commonControlResourceSet": index.is_none().then(|| coreset(2, (self.carrier.prbs / 6).min(8))),
            "searchSpaceZero": index.map(|_| 0),
            "commonSearchSpaceList": [search_space(1, if index.is_some() { 0 } else { 2 }, [0, 0, 1, 0, 0], space)],
            "ra-SearchSpace": 1,
        }));
        Ok(self.primary.then(|| json!({ "setup": setup })))
    }

    /// Format 0 in paired spectrum; otherwise a short format in an uplink slot.
    fn rach(&self) -> Result<Value> {
        let short = self.carrier.band.duplex == Duplex::Tdd;
        let spacing = self.carrier.scs.khz().min(if band::is_fr2(self.carrier.band.number) { 120 } else { 30 });
        Ok(json!({ "setup": without_nulls(json!({
            "rach-ConfigGeneric": {
                "prach-ConfigurationIndex": if short { self.pattern.prach_index(self.carrier.scs) } else { 16 },
                "msg1-FDM": "one",
                "msg1-FrequencyStart": 2,
                "zeroCorrelationZoneConfig": 0,
                "preambleReceivedTargetPower": -100,
                "preambleTransMax": "n7",
                "powerRampingStep": "dB4",
                "ra-ResponseWindow": "sl10",
            },
            "ssb-perRACH-OccasionAndCB-PreamblesPerSSB": ssb_association(&self.node.get("prach"))?,
            "ra-ContentionResolutionTimer": "sf64",
            "prach-RootSequenceIndex": if short { json!({ "l139": 1 }) } else { json!({ "l839": 1 }) },
            "msg1-SubcarrierSpacing": short.then(|| format!("kHz{spacing}")),
            "restrictedSetConfig": "unrestrictedSet",
        }))}))
    }
}

/// `ssb-perRACH-OccasionAndCB-PreamblesPerSSB`, if either of its keys is given.
fn ssb_association(prach: &Node) -> Result<Option<Value>> {
    const PREAMBLES: i64 = 64;
    const CHOICES: [(f64, &str); 8] = [
        (0.125, "oneEighth"),
        (0.25, "oneFourth"),
        (0.5, "oneHalf"),
        (1.0, "one"),
        (2.0, "two"),
        (4.0, "four"),
        (8.0, "eight"),
        (16.0, "sixteen"),
    ];

    prach.only(&["ssbs_per_occasion", "preambles_per_ssb"])?;
    if prach.fields().next().is_none() {
        return Ok(None);
    }
    let choice = |value: &Value| CHOICES.into_iter().find(|&(ssbs, _)| value.as_f64() == Some(ssbs));
    let chosen = prach.get("ssbs_per_occasion").read("0.125, 0.25, 0.5, 1, 2, 4, 8 or 16", choice)?;
    let (ssbs, name) = chosen.unwrap_or((1.0, "one"));

    // Up to two blocks an occasion, the count is an enumeration in steps of four. Beyond that it is an integer.
    let most = PREAMBLES / (ssbs as i64).max(1);
    let key = prach.get("preambles_per_ssb");
    let preambles: Value = if ssbs <= 2.0 {
        format!("n{}", key.among(&Vec::from_iter((4..=most).step_by(4)))?.unwrap_or(most)).into()
    } else {
        key.whole(1..=most)?.unwrap_or(most).into()
    };
    Ok(Some(json!({ name: preambles })))
}

/// A CORESET of two symbols on the lowest groups of six blocks.
pub(super) fn coreset(id: u8, groups: u16) -> Value {
    json!({
        "controlResourceSetId": id,
        "frequencyDomainResources": format!("{:012x}", ((1u64 << groups) - 1) << (48 - groups)),
        "duration": 2,
        "cce-REG-MappingType": { "nonInterleaved": null },
        "precoderGranularity": "sameAsREG-bundle",
    })
}

/// A search space at the start of every slot.
pub(super) fn search_space(id: u8, coreset: u8, candidates: [i64; 5], kind: Value) -> Value {
    let levels =
        candidates.iter().zip(0..).map(|(count, n)| (format!("aggregationLevel{}", 1 << n), format!("n{count}")));
    json!({
        "searchSpaceId": id,
        "controlResourceSetId": coreset,
        "monitoringSlotPeriodicityAndOffset": { "sl1": null },
        "monitoringSymbolsWithinSlot": "8000",
        "nrofCandidates": levels.collect::<Value>(),
        "searchSpaceType": kind,
    })
}

/// The SLIV or RIV of TS 38.214 5.1.2.
pub(super) fn start_and_length(start: u16, len: u16, size: u16) -> u16 {
    if len - 1 <= size / 2 { size * (len - 1) + start } else { size * (size - len + 1) + size - 1 - start }
}
