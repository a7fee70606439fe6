//! The MAC's part of the `CellGroupConfig` in RRCSetup, over the defaults of TS 38.331 9.2.

use std::time::Duration;

use nrul::l2::rlc::AmSettings;
use serde_json::Value;

use super::values::{duration, entries, number};

const SRB1_LCID: u64 = 1;
/// `sr-TransMax` for a configuration that names a resource and no procedure.
const MOST_REQUESTS: u32 = 64;

#[derive(Clone, Debug, Default)]
pub(crate) struct DedicatedParameters {
    /// That of timing advance group 0, if it is given.
    pub time_alignment: Option<Duration>,
    pub bsr: BsrParameters,
    pub phr: Option<PhrParameters>,
    /// SRB1's.
    pub sr: Option<SrParameters>,
    pub rlc: AmSettings,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct BsrParameters {
    pub periodic: Duration,
    pub retransmission: Duration,
    /// `logicalChannelSR-DelayTimer`, if SRB1 applies it.
    pub request_delay: Duration,
    /// SRB1's logical channel group.
    pub group: u8,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PhrParameters {
    pub periodic: Duration,
    pub prohibit: Duration,
    pub path_loss_change_db: f32,
}

#[derive(Clone, Debug)]
pub(crate) struct SrParameters {
    /// Each `schedulingRequestResourceId`, of any BWP.
    pub resources: Vec<u8>,
    pub prohibit: Duration,
    pub max_transmissions: u32,
}

impl Default for BsrParameters {
    fn default() -> Self {
        Self {
            periodic: Duration::from_millis(10),
            retransmission: Duration::from_millis(80),
            request_delay: Duration::ZERO,
            group: 0,
        }
    }
}

impl Default for PhrParameters {
    fn default() -> Self {
        Self { periodic: Duration::from_millis(10), prohibit: Duration::from_millis(10), path_loss_change_db: 1.0 }
    }
}

impl DedicatedParameters {
    /// The error names a field that this MAC cannot follow.
    pub fn read(cell_group: &Value) -> Result<Self, &'static str> {
        let mac = &cell_group["mac-CellGroupConfig"];
        let cell = &cell_group["spCellConfig"]["spCellConfigDedicated"];
        let srb1 = entries(&cell_group["rlc-BearerToAddModList"]).find(|it| it["logicalChannelIdentity"] == SRB1_LCID);
        let rlc = srb1.map_or(&Value::Null, |bearer| &bearer["rlc-Config"]["am"]);
        let channel = srb1.and_then(|bearer| bearer["mac-LogicalChannelConfig"].get("ul-SpecificParameters"));
        check_support(mac, cell, rlc)?;

        let group_zero = entries(&mac["tag-Config"]["tag-ToAddModList"]).find(|tag| tag["tag-Id"] == 0);
        Ok(Self {
            time_alignment: group_zero.and_then(|tag| duration(&tag["timeAlignmentTimer"])),
            bsr: bsr(&mac["bsr-Config"], channel.unwrap_or(&Value::Null)),
            phr: phr(&mac["phr-Config"]),
            sr: sr(&mac["schedulingRequestConfig"], cell, channel),
            rlc: am_settings(rlc),
        })
    }
}

fn check_support(mac: &Value, cell: &Value, rlc: &Value) -> Result<(), &'static str> {
    let unsupported = [
        ("drx-Config", mac["drx-Config"].get("setup").is_some()),
        ("multiplePHR", mac["phr-Config"]["setup"]["multiplePHR"] == true),
        ("dataInactivityTimer", mac["dataInactivityTimer"].get("setup").is_some()),
        ("bwp-InactivityTimer", cell.get("bwp-InactivityTimer").is_some()),
        (
            "sn-FieldLength size18",
            ["ul-AM-RLC", "dl-AM-RLC"].iter().any(|side| rlc[side]["sn-FieldLength"] == "size18"),
        ),
    ];
    unsupported.into_iter().find(|&(_, is_there)| is_there).map_or(Ok(()), |(field, _)| Err(field))
}

fn bsr(fields: &Value, channel: &Value) -> BsrParameters {
    let default = BsrParameters::default();
    let is_delayed = channel["logicalChannelSR-DelayTimerApplied"] == true;
    BsrParameters {
        periodic: duration(&fields["periodicBSR-Timer"]).unwrap_or(default.periodic),
        retransmission: duration(&fields["retxBSR-Timer"]).unwrap_or(default.retransmission),
        request_delay: duration(&fields["logicalChannelSR-DelayTimer"]).filter(|_| is_delayed).unwrap_or_default(),
        group: number(&channel["logicalChannelGroup"]).map_or(default.group, |group| group as u8),
    }
}

fn phr(choice: &Value) -> Option<PhrParameters> {
    let default = PhrParameters::default();
    let Some(fields) = choice.get("setup") else { return choice.get("release").is_none().then_some(default) };
    Some(PhrParameters {
        periodic: duration(&fields["phr-PeriodicTimer"]).unwrap_or(default.periodic),
        prohibit: duration(&fields["phr-ProhibitTimer"]).unwrap_or(default.prohibit),
        path_loss_change_db: number(&fields["phr-Tx-PowerFactorChange"]).map_or(f32::INFINITY, |db| db as f32),
    })
}

/// An SRB1 without a logical channel configuration of its own takes that of the first resource.
fn sr(fields: &Value, cell: &Value, channel: Option<&Value>) -> Option<SrParameters> {
    let uplink = &cell["uplinkConfig"];
    let further_bwps = entries(&uplink["uplinkBWP-ToAddModList"]).map(|bwp| &bwp["bwp-Dedicated"]);
    let bwps = std::iter::once(&uplink["initialUplinkBWP"]).chain(further_bwps);
    let resources: Vec<_> =
        bwps.flat_map(|bwp| entries(&bwp["pucch-Config"]["setup"]["schedulingRequestResourceToAddModList"])).collect();

    let id = channel.or(resources.first().copied())?.get("schedulingRequestID")?;
    let own = resources.iter().filter(|resource| resource["schedulingRequestID"] == *id);
    let resources: Vec<_> = own.filter_map(|it| Some(number(&it["schedulingRequestResourceId"])? as u8)).collect();
    let procedure = entries(&fields["schedulingRequestToAddModList"]).find(|it| it["schedulingRequestId"] == *id);

    (!resources.is_empty()).then(|| SrParameters {
        resources,
        prohibit: procedure.and_then(|it| duration(&it["sr-ProhibitTimer"])).unwrap_or_default(),
        max_transmissions: procedure.and_then(|it| number(&it["sr-TransMax"])).unwrap_or(MOST_REQUESTS),
    })
}

fn am_settings(fields: &Value) -> AmSettings {
    let uplink = &fields["ul-AM-RLC"];
    let downlink = &fields["dl-AM-RLC"];
    let mut settings = AmSettings::default();
    settings.poll_retransmit = duration(&uplink["t-PollRetransmit"]).unwrap_or(settings.poll_retransmit);
    settings.max_retransmissions = number(&uplink["maxRetxThreshold"]).unwrap_or(settings.max_retransmissions);
    settings.reassembly = duration(&downlink["t-Reassembly"]).unwrap_or(settings.reassembly);
    settings.status_prohibit = duration(&downlink["t-StatusProhibit"]).unwrap_or(settings.status_prohibit);
    settings
}
