//! The PUCCH resources of a cell with many UEs, and each UE's place among them.
//!
//! | PRBs | Format | They hold |
//! |---|---|---|
//! | one | 1, on 14 symbols | 28 resources, by 4 cyclic shifts and 7 cover codes: 8 for HARQ-ACK, and 20 for SRs |
//! | each further pair | 2, on 2 symbols | 7 resources, one after another: 8 in all for HARQ-ACK, and the rest for CSI |
//!
//! Every UE has the same HARQ-ACK resources, and a slot gives each indicator to one. Those for SR and CSI are its own.

use nrul::encode::prach_occasions;
use nrul_config::{Cell, Periodicity, UeConfig};
use nrul_core::{PrbRange, PrbSet, Rnti, Slot, SymbolRange};
use nrul_phy::Carrier;
use nrul_phy::prach::PreamblePlacement;
use serde_json::{Value, json};

use crate::cell::PrimaryCell;
use crate::error::GnbError;
use crate::feedback::{common_pucch, ue_may_send};

const DEDICATED: &str = "/cellGroupConfig/spCellConfig/spCellConfigDedicated";
const PUCCH: &str = "/uplinkConfig/initialUplinkBWP/pucch-Config/setup";
const REPORTS: &str = "/csi-MeasConfig/setup/csi-ReportConfigToAddModList";

/// The values of the PUCCH resource indicator.
pub(crate) const INDICATORS: usize = 8;
const SHIFTS: [usize; 4] = [0, 3, 6, 9];
const SRS_IN_A_SLOT: usize = SHIFTS.len() * 7 - INDICATORS;
const FORMAT_2_PRBS: u16 = 2;
const FORMAT_2_IN_A_SLOT: usize = 7;
/// What format 2 holds on those PRBs at its code rate.
const MOST_CSI_BITS: u16 = 16;
const SR_PERIODS: [u32; 6] = [20, 40, 80, 160, 320, 640];
const CSI_PERIODS: [u32; 5] = [20, 40, 80, 160, 320];
const SR_RESOURCE: usize = 2 * INDICATORS;
const CSI_RESOURCE: usize = SR_RESOURCE + 1;
/// The TDD pattern, the SS/PBCH bursts and the PRACH all repeat within this time.
const PATTERN_MS: u64 = 160;

/// The slots of a period that are uplink in every period.
struct Occasions {
    period: u32,
    offsets: Vec<u32>,
}

impl Occasions {
    /// Those of the shortest period that has room for `places`, or else of the longest.
    fn choose(cell: &Cell, periods: &[u32], in_a_slot: usize, places: usize) -> Self {
        let pattern_slots = PATTERN_MS << cell.dl_bwp().scs.mu();
        let of_period = |period: u32| {
            let is_uplink = |&offset: &u32| {
                let mut slots = (u64::from(offset)..pattern_slots + u64::from(offset)).step_by(period as usize);
                slots.all(|slot| ue_may_send(cell, Slot(slot), SymbolRange::SLOT))
            };
            Self { period, offsets: (0..period).filter(is_uplink).collect() }
        };
        let roomy = periods.iter().map(|&period| of_period(period)).find(|it| it.offsets.len() * in_a_slot >= places);
        roomy.unwrap_or_else(|| of_period(periods[periods.len() - 1]))
    }

    /// The resources that a slot needs for so many places.
    fn resources(&self, places: usize) -> usize {
        places.div_ceil(self.offsets.len().max(1))
    }

    /// A place's occasion, and its resource in that.
    fn of(&self, place: usize) -> (Periodicity, usize) {
        let offset = self.offsets[place % self.offsets.len()];
        (Periodicity { period: self.period, offset }, place / self.offsets.len())
    }
}

pub(crate) struct PucchPool {
    /// The description of the configuration that each UE's is made from.
    description: Value,
    /// By PRBs of the carrier, and the first of them in the BWP.
    pub prbs: PrbRange,
    first_prb: u16,
    requests: Occasions,
    reports: Occasions,
    /// By place.
    owners: Vec<Option<Rnti>>,
}

impl PucchPool {
    pub fn new(config: &UeConfig, pcell: &PrimaryCell, uplink: &Carrier, places: usize) -> Result<Self, GnbError> {
        check(config)?;
        let cell = pcell.config.pcell();
        let requests = Occasions::choose(cell, &SR_PERIODS, SRS_IN_A_SLOT, places);
        let reports = Occasions::choose(cell, &CSI_PERIODS, 2 * FORMAT_2_IN_A_SLOT - INDICATORS, places);
        let pairs = (INDICATORS + reports.resources(places)).div_ceil(FORMAT_2_IN_A_SLOT) as u16;
        let len = 1 + FORMAT_2_PRBS * pairs;

        let has_slots = !requests.offsets.is_empty() && requests.resources(places) <= SRS_IN_A_SLOT;
        let run = free_prbs(pcell, uplink)?.runs().filter(|run| has_slots && run.len >= len).last();
        let prbs = PrbRange::new(run.ok_or(GnbError::NoRoomForPucch)?.end() - len, len);
        Ok(Self {
            description: serde_json::from_str(&config.to_json()).map_err(GnbError::rrc)?,
            prbs,
            first_prb: prbs.start - pcell.uplink_bwp_prbs().start,
            requests,
            reports,
            owners: vec![None; places],
        })
    }

    pub fn free_places(&self) -> usize {
        self.owners.iter().filter(|owner| owner.is_none()).count()
    }

    /// Frees the places of the UEs that are gone.
    pub fn keep(&mut self, is_there: impl Fn(Rnti) -> bool) {
        for owner in &mut self.owners {
            owner.take_if(|rnti| !is_there(*rnti));
        }
    }

    /// Gives a UE a place, and the configuration that goes with it; none if the cell is full.
    pub fn admit(&mut self, rnti: Rnti) -> Result<Option<UeConfig>, GnbError> {
        let Some(place) = self.owners.iter().position(Option::is_none) else { return Ok(None) };
        self.owners[place] = Some(rnti);

        let mut description = self.description.clone();
        description["rnti"] = rnti.0.into();
        let dedicated = description.pointer_mut(DEDICATED).ok_or(GnbError::Lacks("a pucch-Config"))?;
        self.set_resources(dedicated.pointer_mut(PUCCH).ok_or(GnbError::Lacks("a pucch-Config"))?, place);
        for report in dedicated.pointer_mut(REPORTS).and_then(Value::as_array_mut).into_iter().flatten() {
            self.set_report(report, place);
        }

        // One timing advance command to each UE in 100 ms would fill the downlink.
        let tag = json!({ "tag-Id": 0, "timeAlignmentTimer": "ms10240" });
        let mac = &mut description["cellGroupConfig"]["mac-CellGroupConfig"];
        mac["tag-Config"] = json!({ "tag-ToAddModList": [tag] });
        mac["skipUplinkTxDynamic"] = mac["skipUplinkTxDynamic"].as_bool().unwrap_or(false).into();
        UeConfig::parse(&description.to_string()).map(Some).map_err(GnbError::rrc)
    }

    fn set_resources(&self, pucch: &mut Value, place: usize) {
        let (periodicity, request) = self.requests.of(place);
        let (_, report) = self.reports.of(place);
        let mut resources: Vec<_> = (0..INDICATORS).map(|id| self.format_1(id, id)).collect();
        resources.extend((0..INDICATORS).map(|position| self.format_2(INDICATORS + position, position)));
        resources.push(self.format_1(SR_RESOURCE, INDICATORS + request));
        resources.push(self.format_2(CSI_RESOURCE, INDICATORS + report));

        let set = |id: usize| {
            let list: Vec<_> = (id * INDICATORS..(id + 1) * INDICATORS).collect();
            json!({ "pucch-ResourceSetId": id, "resourceList": list })
        };
        pucch["resourceToAddModList"] = resources.into();
        pucch["resourceSetToAddModList"] = json!([set(0), set(1)]);
        pucch["format2"] = json!({ "setup": { "maxCodeRate": "zeroDot35", "simultaneousHARQ-ACK-CSI": "true" } });
        if let Some(requests) = pucch.get_mut("schedulingRequestResourceToAddModList").and_then(Value::as_array_mut) {
            requests.truncate(1);
            for request in requests {
                request["periodicityAndOffset"] = json!({ format!("sl{}", periodicity.period): periodicity.offset });
                request["resource"] = SR_RESOURCE.into();
            }
        }
    }

    fn set_report(&self, report: &mut Value, place: usize) {
        let (periodicity, _) = self.reports.of(place);
        if let Some(periodic) = report.pointer_mut("/reportConfigType/periodic") {
            periodic["reportSlotConfig"] = json!({ format!("slots{}", periodicity.period): periodicity.offset });
            periodic["pucch-CSI-ResourceList"] =
                json!([{ "uplinkBandwidthPartId": 0, "pucch-Resource": CSI_RESOURCE }]);
        }
    }

    fn format_1(&self, id: usize, position: usize) -> Value {
        let format = json!({
            "initialCyclicShift": SHIFTS[position % SHIFTS.len()], "timeDomainOCC": position / SHIFTS.len(),
            "nrofSymbols": 14, "startingSymbolIndex": 0,
        });
        json!({ "pucch-ResourceId": id, "startingPRB": self.first_prb, "format": { "format1": format } })
    }

    fn format_2(&self, id: usize, position: usize) -> Value {
        let prb = self.first_prb + 1 + FORMAT_2_PRBS * (position / FORMAT_2_IN_A_SLOT) as u16;
        let symbol = 2 * (position % FORMAT_2_IN_A_SLOT);
        let format = json!({ "nrofPRBs": FORMAT_2_PRBS, "nrofSymbols": 2, "startingSymbolIndex": symbol });
        json!({ "pucch-ResourceId": id, "startingPRB": prb, "format": { "format2": format } })
    }
}

/// The carrier's PRBs in the BWP that neither the PRACH nor a common PUCCH resource ever has.
fn free_prbs(pcell: &PrimaryCell, uplink: &Carrier) -> Result<PrbSet, GnbError> {
    let cell = pcell.config.pcell();
    let bwp = cell.ul_bwp().ok_or(GnbError::Lacks("an uplink"))?;
    let within = pcell.uplink_bwp_prbs();

    let row = bwp.pucch_common.and_then(|pucch| pucch.resource_common);
    let common = (0..16).filter_map(|resource| common_pucch(row?, resource, within.len));
    let mut taken: Vec<u16> = common.map(|resource| within.start + resource.starting_prb).collect();
    for slot in (0..PATTERN_MS << bwp.scs.mu()).map(Slot) {
        for occasion in prach_occasions(cell, bwp, slot) {
            taken.extend(PrbSet::from(PreamblePlacement::new(uplink, slot, &occasion.pdu(0))?.prbs()).iter());
        }
    }
    Ok(PrbSet::from(within).iter().filter(|prb| !taken.contains(prb)).collect())
}

fn check(config: &UeConfig) -> Result<(), GnbError> {
    let cell = config.pcell();
    let bwp = cell.ul_bwp().ok_or(GnbError::Lacks("an uplink"))?;
    let mut on_pucch = cell.csi.reports.iter().filter(|report| report.kind.on_pucch().is_some());
    let refusals = [
        (config.cells.len() > 1, "SCells"),
        (bwp.id != 0 || cell.dl_bwp().id != 0, "a first active BWP other than the initial one"),
        (bwp.interlaced, "interlaces"),
        (bwp.srs.resources.iter().any(|resource| resource.periodicity.is_some()), "periodic SRS"),
        (on_pucch.any(|report| report.typical_bits > MOST_CSI_BITS), "a periodic CSI report of over 16 bits"),
    ];
    match refusals.iter().find(|(present, _)| *present) {
        Some((_, what)) => Err(GnbError::NotForManyUes(what)),
        None => Ok(()),
    }
}
