//! `BWP-Downlink` and `BWP-Uplink`, on their carriers.

use nrul_core::{Numerology, PrbRange};

use super::bwp_source::BwpSource;
use super::{pdcch, pdsch, pucch, pusch, srs};
use crate::node::{Node, Result, digits};
use crate::{CarrierConfig, Cell, DownlinkBwp, MulticastCfr, RachConfig, RestrictedSetConfig, UplinkBwp};

/// `FrequencyInfoDL` or `FrequencyInfoUL`.
pub(crate) struct Carriers<'a> {
    pub info: Node<'a>,
    pub point_a_hz: Option<u64>,
}

impl Carriers<'_> {
    pub fn at(&self, scs: Numerology) -> Result<CarrierConfig> {
        let missing =
            || self.info.get("scs-SpecificCarrierList").fault(format!("a BWP uses {scs}: add a carrier for it"));
        let node = self
            .info
            .find("scs-SpecificCarrierList", "subcarrierSpacing", Some(scs.khz().into()))
            .ok_or_else(missing)?;
        let offset_to_carrier = node.int("offsetToCarrier");
        let prbs = node.int("carrierBandwidth");
        Ok(CarrierConfig { scs, offset_to_carrier, prbs, point_a_hz: self.point_a_hz })
    }
}

/// A BWP's carrier and common resource blocks.
fn place(cell: &Cell, carriers: &Carriers, source: &BwpSource) -> Result<(CarrierConfig, PrbRange)> {
    let generic = source.common.clone().required("it places the BWP")?.get("genericParameters");
    let scs = generic.scs("subcarrierSpacing")?.unwrap_or_default();
    generic.ensure(cell.tdd.as_ref().is_none_or(|tdd| tdd.reference_scs <= scs), || {
        format!("{scs} is below the TDD pattern's referenceSubcarrierSpacing: lower that")
    })?;
    let carrier = carriers.at(scs)?;
    Ok((carrier, blocks(&generic, "locationAndBandwidth", &carrier)?))
}

fn blocks(node: &Node, key: &str, carrier: &CarrierConfig) -> Result<PrbRange> {
    let crbs = node.riv(key, carrier.offset_to_carrier);
    let end = crbs.end() - carrier.offset_to_carrier;
    let prbs = carrier.prbs;
    node.get(key).ensure(end <= prbs, || format!("it ends at block {end} of a carrier of {prbs}: make it narrower"))?;
    Ok(crbs)
}

pub(super) fn downlink(
    cell: &Cell,
    carriers: &Carriers,
    source: &BwpSource,
    initial: Option<&DownlinkBwp>,
) -> Result<DownlinkBwp> {
    let (carrier, crbs) = place(cell, carriers, source)?;
    let multicast = |cfr: Node| -> Result<_> {
        let key = "locationAndBandwidthMulticast-r17";
        let crbs = if cfr.has(key) { blocks(&cfr, key, &carrier)? } else { crbs };
        Ok(MulticastCfr { crbs, pdsch: pdsch::dedicated(cfr.get("pdsch-ConfigMulticast-r17"))? })
    };
    Ok(DownlinkBwp {
        id: source.id,
        scs: carrier.scs,
        crbs,
        pdcch: pdcch::read(cell, crbs, source, initial.map(|bwp| &bwp.pdcch))?,
        pdsch_common: pdsch::common(&source.common.get("pdsch-ConfigCommon"))?,
        pdsch: pdsch::dedicated(source.dedicated.get("pdsch-Config"))?,
        sps: pdsch::sps(&source.dedicated, carrier.scs)?,
        multicast: source.dedicated.get("cfr-ConfigMulticast-r17").present().map(multicast).transpose()?,
    })
}

pub(super) fn uplink(
    cell: &Cell,
    carriers: &Carriers,
    source: &BwpSource,
    initial: &BwpSource,
    serving: &Node,
) -> Result<UplinkBwp> {
    let (carrier, crbs) = place(cell, carriers, source)?;
    let BwpSource { id, common, dedicated } = source;
    let msg3_precoding =
        common.get("rach-ConfigCommon").or(initial.common.get("rach-ConfigCommon")).has("msg3-transformPrecoder");
    let mut bwp = UplinkBwp {
        id: *id,
        scs: carrier.scs,
        crbs,
        interlaced: common.has("useInterlacePUCCH-PUSCH-r16") || dedicated.has("useInterlacePUCCH-PUSCH-r16"),
        rb_sets: rb_sets(cell, &carrier, crbs, serving)?,
        rach: common.get("rach-ConfigCommon").present().map(|node| rach(&node)).transpose()?,
        pucch_common: common.get("pucch-ConfigCommon").present().map(|node| pucch::common(&node)),
        pusch_common: pusch::common(&common.get("pusch-ConfigCommon"), carrier.scs, msg3_precoding)?,
        srs: srs::read(&dedicated.get("srs-Config"))?,
        ..UplinkBwp::default()
    };
    common.ensure(!bwp.interlaced || bwp.scs <= Numerology::Khz30, || "interlaces need 15 or 30 kHz".into())?;
    bwp.pucch = dedicated.get("pucch-Config").present().map(|node| pucch::dedicated(&node, &bwp)).transpose()?;
    bwp.pusch = dedicated.get("pusch-Config").present().map(|node| pusch::dedicated(&node, &bwp)).transpose()?;
    bwp.configured_grants = pusch::configured_grants(dedicated, &bwp, serving)?;
    Ok(bwp)
}

/// TS 38.214 clause 7, with the nominal guard bands of TS 38.101-1 Table 5.3.3-2.
fn rb_sets(cell: &Cell, carrier: &CarrierConfig, bwp: PrbRange, serving: &Node) -> Result<Vec<PrbRange>> {
    let list = "intraCellGuardBandsUL-List-r16";
    let guards: Vec<(u16, u16)> = match serving.find(list, "guardBandSCS-r16", Some(carrier.scs.khz().into())) {
        Some(entry) => entry
            .list("intraCellGuardBands-r16")
            .iter()
            .map(|g| (g.int("startCRB-r16"), g.int("nrofCRBs-r16")))
            .collect(),
        None if !cell.shared_spectrum => vec![],
        None => match (carrier.scs.khz(), carrier.prbs) {
            (15, 216) => vec![(105, 6)],
            (30, 106) => vec![(50, 6)],
            (30, 162) => vec![(50, 6), (106, 6)],
            (30, 217) => vec![(50, 6), (106, 5), (161, 6)],
            (30, 273) => vec![(50, 6), (106, 6), (161, 6), (217, 6)],
            (60, prbs @ (51 | 79 | 107 | 135)) => (23..prbs).step_by(28).map(|start| (start, 5)).collect(),
            _ => vec![],
        },
    };
    let mut sets = Vec::new();
    let mut start = 0;
    for (end, guard) in guards.into_iter().chain([(carrier.prbs, 0)]) {
        serving
            .get(list)
            .ensure(start < end, || "guard bands must ascend, with blocks between them and the edges".into())?;
        let [low, high] = [start, end].map(|prb| (carrier.offset_to_carrier + prb).clamp(bwp.start, bwp.end()));
        sets.extend((low < high).then(|| PrbRange::new(low, high - low)));
        start = end + guard;
    }
    serving.get(list).ensure(!sets.is_empty(), || "a BWP lies wholly in a guard band: move it".into())?;
    Ok(sets)
}

fn rach(node: &Node) -> Result<RachConfig> {
    let generic = node.get("rach-ConfigGeneric");
    let root =
        if node.has("prach-RootSequenceIndex-r16") { "prach-RootSequenceIndex-r16" } else { "prach-RootSequenceIndex" };
    let (length, root) = node.choice(root);
    Ok(RachConfig {
        configuration_index: generic
            .opt("prach-ConfigurationIndex-v1610")
            .unwrap_or(generic.int("prach-ConfigurationIndex")),
        fdm: match generic.word("msg1-FDM") {
            "two" => 2,
            "four" => 4,
            "eight" => 8,
            _ => 1,
        },
        frequency_start: generic.int("msg1-FrequencyStart"),
        zero_correlation_zone: generic.int("zeroCorrelationZoneConfig"),
        target_power_dbm: generic.int("preambleReceivedTargetPower"),
        ramping_step_db: generic.int("powerRampingStep"),
        max_transmissions: generic.int("preambleTransMax"),
        response_window_slots: generic.opt("ra-ResponseWindow-v1610").unwrap_or(generic.int("ra-ResponseWindow")),
        preambles: node.opt("totalNumberOfRA-Preambles").unwrap_or(64),
        sequence_length: digits(length).unwrap_or_default() as u16,
        root_sequence: root.number().unwrap_or_default(),
        scs: node.scs("msg1-SubcarrierSpacing")?,
        restricted_set: match node.word("restrictedSetConfig") {
            "restrictedSetTypeA" => RestrictedSetConfig::TypeA,
            "restrictedSetTypeB" => RestrictedSetConfig::TypeB,
            _ => RestrictedSetConfig::Unrestricted,
        },
    })
}
