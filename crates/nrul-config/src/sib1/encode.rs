//! The SIB1 of a configuration's primary cell.

use nrul_rrc::Fault;
use serde_json::{Value, json};

use crate::description::rrc_type;
use crate::error::ConfigError;
use crate::model::{Cell, UeConfig};

/// The fields that `ServingCellConfigCommon` and its SIB1 form share.
const SHARED_FIELDS: [&str; 3] = ["n-TimingAdvanceOffset", "tdd-UL-DL-ConfigurationCommon", "ss-PBCH-BlockPower"];

impl UeConfig {
    /// The SIB1 of the primary cell for the test network 001/01, as a `BCCH-DL-SCH-Message` in UPER.
    ///
    /// It is made from the RRC fields that the configuration was read from. Zeros may pad it to a transport block.
    pub fn sib1(&self) -> Result<Vec<u8>, ConfigError> {
        let tree = self.source.tree();
        let common = match tree.pointer("/sib1/servingCellConfigCommon") {
            Some(common) => common.clone(),
            None => broadcast_form(&tree["servingCellConfigCommon"], self.pcell())?,
        };
        let network = json!({
            "plmn-IdentityList": [{ "mcc": [0, 0, 1], "mnc": [0, 1] }],
            "trackingAreaCode": "000001",
            "cellIdentity": format!("{:09x}0", self.pcell().pci.get()),
            "cellReservedForOperatorUse": "notReserved",
        });
        let sib1 = json!({
            "cellSelectionInfo": { "q-RxLevMin": -70 },
            "cellAccessRelatedInfo": { "plmn-IdentityInfoList": [network] },
            "servingCellConfigCommon": common,
            "ue-TimersAndConstants": {
                "t300": "ms1000", "t301": "ms1000", "t310": "ms1000", "n310": "n1",
                "t311": "ms3000", "n311": "n1", "t319": "ms1000",
            },
        });
        let message = json!({ "message": { "c1": { "systemInformationBlockType1": sib1 } } });
        Ok(rrc_type("BCCH-DL-SCH-Message").encode(&message)?)
    }
}

/// `ServingCellConfigCommonSIB` from `ServingCellConfigCommon`. The check before encoding drops nulls.
fn broadcast_form(common: &Value, cell: &Cell) -> Result<Value, Fault> {
    let downlink = &common["downlinkConfigCommon"];
    let mut initial_bwp = downlink["initialDownlinkBWP"].clone();
    if let Some(pdcch) = initial_bwp.pointer_mut("/pdcch-ConfigCommon/setup") {
        // The MIB has the first two.
        pdcch["controlResourceSetZero"] = Value::Null;
        pdcch["searchSpaceZero"] = Value::Null;
        if pdcch["searchSpaceSIB1"].is_null() {
            pdcch["searchSpaceSIB1"] = 0.into();
        }
    }

    let uplink = &common["uplinkConfigCommon"];
    let info = &uplink["frequencyInfoUL"];
    let mut uplink_info = json!({ "scs-SpecificCarrierList": info["scs-SpecificCarrierList"], "p-Max": info["p-Max"] });
    uplink_info["frequencyShift7p5khz"] = info["frequencyShift7p5khz"].clone();
    if cell.paired {
        uplink_info["frequencyBandList"] = bands(info);
        uplink_info["absoluteFrequencyPointA"] = info["absoluteFrequencyPointA"].clone();
    }

    let mut broadcast = json!({
        "downlinkConfigCommon": {
            "frequencyInfoDL": {
                "frequencyBandList": bands(&downlink["frequencyInfoDL"]),
                "offsetToPointA": offset_to_point_a(cell)?,
                "scs-SpecificCarrierList": downlink["frequencyInfoDL"]["scs-SpecificCarrierList"],
            },
            "initialDownlinkBWP": initial_bwp,
            "bcch-Config": { "modificationPeriodCoeff": "n4" },
            "pcch-Config": { "defaultPagingCycle": "rf128", "nAndPagingFrameOffset": { "oneT": null }, "ns": "one" },
        },
        "uplinkConfigCommon": {
            "frequencyInfoUL": uplink_info,
            "initialUplinkBWP": uplink["initialUplinkBWP"],
            "timeAlignmentTimerCommon": "infinity",
        },
        "ssb-PositionsInBurst": ssb_positions(cell),
        "ssb-PeriodicityServingCell": format!("ms{}", cell.ssb.period_ms),
    });
    for field in SHARED_FIELDS {
        broadcast[field] = common[field].clone();
    }
    Ok(broadcast)
}

fn bands(info: &Value) -> Value {
    let entry = |band: &Value| json!({ "freqBandIndicatorNR": band });
    info["frequencyBandList"].as_array().map(|bands| bands.iter().map(entry).collect::<Value>()).into()
}

/// TS 38.211 4.4.4.2: up to the lowest block of the initial BWP's spacing that the SS/PBCH block overlaps.
fn offset_to_point_a(cell: &Cell) -> Result<u64, Fault> {
    let (Some(ssb_hz), Some(ssb_scs), Some(point_a_hz)) =
        (cell.ssb.frequency_hz, cell.ssb.scs, cell.downlink.carrier.point_a_hz)
    else {
        return Err(Fault::new("SIB1 needs `absoluteFrequencySSB` and `ssbSubcarrierSpacing`: add them"));
    };
    let above_hz = ssb_hz.checked_sub(point_a_hz + 120 * u64::from(ssb_scs.hz()));
    let above_hz = above_hz.ok_or_else(|| Fault::new("the SS/PBCH block begins below point A: move it"))?;

    let common_block_hz = 12 * u64::from(cell.downlink.bwps[0].scs.hz());
    let unit_hz = if cell.fr2 { 12 * 60_000 } else { 12 * 15_000 };
    Ok(above_hz / common_block_hz * common_block_hz / unit_hz)
}

fn ssb_positions(cell: &Cell) -> Value {
    let groups = cell.ssb.positions.to_le_bytes();
    let in_one_group = groups.iter().fold(0, |all, group| all | group);
    let presence = (0..8).fold(0u8, |bits, group| bits | u8::from(groups[group] != 0) << group);
    let hex = |bits: u8| format!("{:02x}", bits.reverse_bits());
    json!({ "inOneGroup": hex(in_one_group), "groupPresence": cell.fr2.then(|| hex(presence)) })
}
