//! `ServingCellConfigCommon`, its SIB1 form, and `ServingCellConfig`.

use nrul_core::{CellIndex, Pci, Tc};

use super::bwp::{self, Carriers};
use super::bwp_source::BwpSource;
use super::{rate_match, slot_formats, tdd};
use crate::band::{self, Band, Duplex};
use crate::node::{Node, Result};
use crate::{Cell, CsiConfig, DetectedSsb, Downlink, Scheduling, SsbConfig, Uplink, UplinkBwp};

/// `detected` supplies what SIB1 leaves to the SS/PBCH block.
pub(super) fn read(
    index: CellIndex,
    pci: Pci,
    detected: Option<DetectedSsb>,
    common: &Node,
    dedicated: &Node,
) -> Result<Cell> {
    let dl_info = common.get("downlinkConfigCommon.frequencyInfoDL").required("it places the carrier")?;
    let ul_info = common.get("uplinkConfigCommon.frequencyInfoUL");
    let band = first_band(&dl_info);
    let tdd = tdd::read(common, dedicated)?;
    let paired = tdd.is_none() && band.and_then(Band::find).is_none_or(|band| band.duplex != Duplex::Tdd);
    let fr2 = band.is_some_and(band::is_fr2);
    let shared_spectrum = common.has("channelAccessMode-r16") || band.is_some_and(band::is_shared);

    // Unpaired spectrum has one point A, which either direction may give.
    let [dl_point_a, ul_point_a] =
        [&dl_info, &ul_info].map(|info| info.opt("absoluteFrequencyPointA").map(band::arfcn_hz));
    let dl_point_a = match detected {
        Some(ssb) => Some(point_a_hz(&ssb, common, band)?),
        None => dl_point_a,
    };
    let dl_carriers = Carriers { info: dl_info.clone(), point_a_hz: dl_point_a.or(ul_point_a.filter(|_| !paired)) };
    let ul_carriers = Carriers { info: ul_info, point_a_hz: ul_point_a.or(dl_point_a.filter(|_| !paired)) };

    let tag_id = dedicated.int("tag-Id");
    dedicated.get("tag-Id").ensure(index != CellIndex::ZERO || tag_id == 0, || {
        "the primary cell's timing advance group is 0: use that".into()
    })?;
    let indicator = dedicated.get("pdcch-ServingCellConfig.slotFormatIndicator").present();

    let mut cell = Cell {
        index,
        pci,
        band,
        paired,
        fr2,
        shared_spectrum,
        tdd,
        ssb: ssb(common, &dl_info, detected)?,
        dmrs_type_a_position: common.opt("dmrs-TypeA-Position").or(detected.and_then(|ssb| ssb.dmrs_type_a_position)),
        // The defaults are those of TS 38.133 Table 7.1.2-2.
        timing_advance_offset: Tc(common.opt("n-TimingAdvanceOffset").unwrap_or(if fr2 { 13_792 } else { 25_600 })),
        tag_id,
        scell_activated: false,
        scell_deactivation_timer_ms: dedicated.opt("sCellDeactivationTimer"),
        downlink: Downlink::default(),
        uplink: None,
        scheduling: scheduling(index, dedicated)?,
        csi: CsiConfig::default(),
        slot_format_indicator: indicator.as_ref().map(slot_formats::read).transpose()?,
    };
    cell.downlink = downlink(&cell, &dl_carriers, common, dedicated)?;
    if let Some(ssb) = detected {
        for bwp in &mut cell.downlink.bwps {
            bwp.pdcch.coreset_zero = bwp.pdcch.coreset_zero.or(ssb.coreset_zero);
            bwp.pdcch.search_space_zero = bwp.pdcch.search_space_zero.or(ssb.search_space_zero);
        }
    }
    if common.has("uplinkConfigCommon") {
        cell.uplink = Some(uplink(&cell, &ul_carriers, common, dedicated)?);
    }
    Ok(cell)
}

/// The first band of a `FrequencyInfoDL`, in either of its forms.
pub(crate) fn first_band(info: &Node) -> Option<u16> {
    info.list("frequencyBandList").first().and_then(|band| band.number().or(band.opt("freqBandIndicatorNR")))
}

fn point_a_hz(ssb: &DetectedSsb, common: &Node, band: Option<u16>) -> Result<u64> {
    let offset = common.get("downlinkConfigCommon.frequencyInfoDL.offsetToPointA");
    let common_scs = common.scs("downlinkConfigCommon.initialDownlinkBWP.genericParameters.subcarrierSpacing")?;
    let point_a_hz = ssb.point_a_hz(offset.number().unwrap_or_default(), common_scs.unwrap_or_default(), band);
    point_a_hz.ok_or_else(|| offset.fault("it puts point A below 0 Hz: correct `ssb.frequency`"))
}

fn ssb(common: &Node, info: &Node, detected: Option<DetectedSsb>) -> Result<SsbConfig> {
    let burst = common.get("ssb-PositionsInBurst");
    let positions = if burst.has("inOneGroup") {
        let groups = burst.get("groupPresence").present().map_or(1, |groups| groups.bits());
        (0..8).filter(|group| groups >> group & 1 == 1).map(|group| burst.get("inOneGroup").bits() << (8 * group)).sum()
    } else {
        common.choice("ssb-PositionsInBurst").1.bits()
    };
    Ok(SsbConfig {
        scs: common.scs("ssbSubcarrierSpacing")?.or(detected.map(|ssb| ssb.scs)),
        frequency_hz: info.opt("absoluteFrequencySSB").map(band::arfcn_hz).or(detected.map(|ssb| ssb.frequency_hz)),
        offset_to_point_a: info.opt("offsetToPointA"),
        positions,
        period_ms: common.opt("ssb-periodicityServingCell").or(common.opt("ssb-PeriodicityServingCell")).unwrap_or(5),
        power_dbm: common.int("ss-PBCH-BlockPower"),
    })
}

fn scheduling(index: CellIndex, dedicated: &Node) -> Result<Scheduling> {
    match dedicated.choice("crossCarrierSchedulingConfig.schedulingCellInfo") {
        ("other", other) => {
            other.ensure(index != CellIndex::ZERO, || "nrul needs the primary cell to schedule itself".into())?;
            let cell = CellIndex::new(other.int("schedulingCellId")).unwrap_or_default();
            Ok(Scheduling::Other { cell, cif: other.int("cif-InSchedulingCell") })
        }
        (_, own) => Ok(Scheduling::Own { cif_present: own.has("cif-Presence") }),
    }
}

/// The initial BWP, then those of the list.
fn sources<'a>(common: Node<'a>, dedicated: &Node<'a>, initial: &str, list: &str) -> Result<Vec<BwpSource<'a>>> {
    let mut sources = vec![BwpSource { id: 0, common: common.get(initial), dedicated: dedicated.get(initial) }];
    for entry in dedicated.by_id(list, "bwp-Id")? {
        let id = entry.int("bwp-Id");
        entry.get("bwp-Id").ensure(id != 0, || "0 is the initial BWP: use 1 to 4".into())?;
        sources.push(BwpSource { id, common: entry.get("bwp-Common"), dedicated: entry.get("bwp-Dedicated") });
    }
    Ok(sources)
}

/// The position of the first active BWP.
fn first_active(id: Node, sources: &[BwpSource]) -> Result<usize> {
    let id = id.present().map_or(Ok(0), |id| id.reference("BWP", sources.iter().map(|source| source.id)))?;
    Ok(sources.iter().position(|source| source.id == id).unwrap_or_default())
}

fn max_cbgs(serving: &Node) -> Option<u8> {
    serving.opt("codeBlockGroupTransmission.maxCodeBlockGroupsPerTransportBlock")
}

fn downlink(cell: &Cell, carriers: &Carriers, common: &Node, dedicated: &Node) -> Result<Downlink> {
    let sources =
        sources(common.get("downlinkConfigCommon"), dedicated, "initialDownlinkBWP", "downlinkBWP-ToAddModList")?;
    let active = first_active(dedicated.get("firstActiveDownlinkBWP-Id"), &sources)?;
    let mut bwps = Vec::new();
    for source in &sources {
        bwps.push(bwp::downlink(cell, carriers, source, bwps.first())?);
    }
    let serving = dedicated.get("pdsch-ServingCellConfig");
    let processes = serving.get("nrofHARQ-ProcessesForPDSCH-v1700").or(serving.get("nrofHARQ-ProcessesForPDSCH"));
    Ok(Downlink {
        carrier: carriers.at(bwps[active].scs)?,
        first_active_bwp: bwps[active].id,
        // An identity that names no BWP is taken as absent.
        default_bwp: dedicated
            .opt("defaultDownlinkBWP-Id")
            .filter(|id| bwps.iter().any(|bwp| bwp.id == *id))
            .unwrap_or(0),
        bwp_inactivity_timer_ms: dedicated.opt("bwp-InactivityTimer"),
        bwps,
        harq_processes: processes.number().unwrap_or(8),
        max_cbgs: max_cbgs(&serving),
        cbg_flush_indicator: serving.has("codeBlockGroupTransmission.codeBlockGroupFlushIndicator"),
        processing_type2: serving.has("processingType2Enabled"),
        fdmed_multicast: dedicated.has("fdmed-ReceptionMulticast-r17"),
        cif_bits_1_2: dedicated
            .int("crossCarrierSchedulingConfig.carrierIndicatorSize-r16.carrierIndicatorSizeDCI-1-2-r16"),
        x_overhead: serving.int("xOverhead"),
        max_mimo_layers: serving.opt("maxMIMO-Layers"),
        rate_match_patterns: rate_match::cell_patterns(common, dedicated),
        lte_crs: rate_match::lte_crs(common, dedicated, cell.paired),
    })
}

fn uplink(cell: &Cell, carriers: &Carriers, common: &Node, dedicated: &Node) -> Result<Uplink> {
    let config = dedicated.get("uplinkConfig");
    let sources = sources(common.get("uplinkConfigCommon"), &config, "initialUplinkBWP", "uplinkBWP-ToAddModList")?;
    let active = first_active(config.get("firstActiveUplinkBWP-Id"), &sources)?;
    let read = |source| bwp::uplink(cell, carriers, source, &sources[0], dedicated);
    let bwps = sources.iter().map(read).collect::<Result<Vec<_>>>()?;
    check_carrier_switching(&config.get("carrierSwitching"), cell.index, &bwps)?;

    let serving = config.get("pusch-ServingCellConfig");
    Ok(Uplink {
        carrier: carriers.at(bwps[active].scs)?,
        first_active_bwp: bwps[active].id,
        bwps,
        p_max_dbm: carriers.info.opt("p-Max"),
        harq_processes: serving.opt("nrofHARQ-ProcessesForPUSCH-r17").unwrap_or(16),
        max_cbgs: max_cbgs(&serving),
        limited_buffer: serving.has("rateMatching"),
        x_overhead: serving.int("xOverhead"),
        max_mimo_layers: serving.opt("maxMIMO-Layers"),
        max_mimo_layers_0_2: serving.opt("maxMIMO-LayersDCI-0-2-r16"),
        processing_type2: serving.has("processingType2Enabled"),
        cif_bits_0_2: dedicated
            .int("crossCarrierSchedulingConfig.carrierIndicatorSize-r16.carrierIndicatorSizeDCI-0-2-r16"),
        shift_7p5khz: carriers.info.has("frequencyShift7p5khz"),
    })
}

/// On a cell that has a PUSCH nothing is switched: the field only sets up DCI 2_3 (TS 38.213 11.4).
fn check_carrier_switching(node: &Node, cell: CellIndex, bwps: &[UplinkBwp]) -> Result<()> {
    node.ensure(node.value().is_none() || bwps.iter().any(|bwp| bwp.pusch.is_some()), || {
        "nrul does not support SRS on a carrier without PUSCH: configure the cell without it".into()
    })?;
    let monitoring: Vec<u8> = node.ints("monitoringCells");
    node.get("monitoringCells").ensure(monitoring.iter().all(|&index| index == cell.get()), || {
        "nrul does not support DCI 2_3 on another cell's PDCCH: name only the cell itself".into()
    })
}
