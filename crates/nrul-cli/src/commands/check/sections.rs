//! What follows from a configuration, as named tables.

use nrul::encode::{next_prach_occasions, prach_occasions};
use nrul_config::{CarrierConfig, Cell, Codebook, CsiReportKind, PucchConfig, SlotFormat, UeConfig};
use nrul_core::{BwpId, PrbRange, SampleLayout, Slot, SymbolRange};
use nrul_dci::DciCodec;
use nrul_dci::monitoring::coreset_zero_size;
use nrul_phy::Carrier;
use nrul_radio::NR_RATES_HZ;
use serde_json::{Value, json};

/// A name, and rows that have the same keys.
pub type Section = (&'static str, Vec<Value>);

pub fn all(ue: &UeConfig, codec: &DciCodec) -> Vec<Section> {
    let each_cell = |rows: &dyn Fn(&Cell) -> Vec<Value>| ue.cells.iter().flat_map(rows).collect();
    let pucch = ue.pcell().ul_bwp().and_then(|bwp| bwp.pucch.as_ref());
    vec![
        ("ue", vec![identity(ue)]),
        ("cell", ue.cells.iter().map(cell).collect()),
        ("carrier", each_cell(&carriers)),
        ("tdd", each_cell(&tdd)),
        ("search_space", each_cell(&search_spaces)),
        ("dci", each_cell(&|cell| dcis(codec, cell))),
        ("pusch_time", each_cell(&pusch_rows)),
        ("pucch_set", pucch.map(pucch_sets).unwrap_or_default()),
        ("pucch_resource", pucch.map(pucch_resources).unwrap_or_default()),
        ("periodic", periodic(ue, pucch)),
        ("periodic_srs", each_cell(&periodic_srs)),
        ("prach", prach(ue.pcell())),
        ("sample_rate", sample_rates(ue.pcell())),
    ]
}

fn identity(ue: &UeConfig) -> Value {
    let codebook = match ue.harq_ack.codebook {
        Codebook::SemiStatic => "type1",
        Codebook::Dynamic => "type2",
        Codebook::EnhancedDynamic => "enhanced-type2",
    };
    let k1 = ue.pcell().ul_bwp().and_then(|bwp| bwp.pucch.as_ref()).map(|pucch| &pucch.k1);
    json!({ "rnti": ue.rnti.to_string(), "codebook": codebook, "one_shot": ue.harq_ack.one_shot, "k1": k1 })
}

fn mega(hz: u64) -> f64 {
    hz as f64 / 1e6
}

fn blocks(range: PrbRange) -> String {
    format!("{}-{}", range.start, range.end() - 1)
}

fn symbols(range: SymbolRange) -> String {
    format!("{}-{}", range.start, range.end() - 1)
}

fn cell(cell: &Cell) -> Value {
    json!({
        "cell": cell.index.get(),
        "pci": cell.pci.get(),
        "band": cell.band.map(|band| format!("n{band}")),
        "duplex": if cell.paired { "FDD" } else { "TDD" },
        "ssb_mhz": cell.ssb.frequency_hz.map(mega),
        "ssb_period_ms": cell.ssb.period_ms,
        "coreset0_prbs": coreset_zero_size(cell),
        "n_ta_offset_tc": cell.timing_advance_offset.0,
    })
}

fn carriers(cell: &Cell) -> Vec<Value> {
    let row = |link: &str, config: &CarrierConfig, bwp: PrbRange| {
        let layout = Carrier::new(config.scs, config.prbs).ok().map(|carrier| carrier.layout());
        json!({
            "cell": cell.index.get(),
            "link": link,
            "centre_mhz": config.centre_hz().map(mega),
            "spacing_khz": config.scs.khz(),
            "prbs": config.prbs,
            "active_bwp_crbs": blocks(bwp),
            "fft_size": layout.map(|layout| layout.fft_size()),
            "rate_msps": layout.map(|layout| mega(layout.rate_hz().into())),
        })
    };
    let uplink = cell.uplink.as_ref().zip(cell.ul_bwp()).map(|(uplink, bwp)| row("uplink", &uplink.carrier, bwp.crbs));
    [row("downlink", &cell.downlink.carrier, cell.dl_bwp().crbs)].into_iter().chain(uplink).collect()
}

fn tdd(cell: &Cell) -> Vec<Value> {
    let spelled = |slot: &SlotFormat| -> String {
        let symbol =
            |l: u8| ['F', 'D', 'U'][usize::from(slot.downlink >> l & 1) + 2 * usize::from(slot.uplink >> l & 1)];
        (0..14).map(symbol).collect()
    };
    let row = |tdd: &nrul_config::TddConfig| {
        json!({
            "cell": cell.index.get(),
            "spacing_khz": tdd.reference_scs.khz(),
            "slots": tdd.letters(),
            "symbols_of_s": tdd.slots.iter().filter(|slot| slot.letter() == 'S').map(spelled).collect::<Value>(),
        })
    };
    cell.tdd.iter().map(row).collect()
}

fn search_spaces(cell: &Cell) -> Vec<Value> {
    let pdcch = &cell.dl_bwp().pdcch;
    let row = |space: &nrul_config::SearchSpace| {
        json!({
            "cell": cell.index.get(),
            "id": space.id,
            "type": if space.common { "common" } else { "ue" },
            "coreset": space.coreset,
            "cces": pdcch.coreset(space.coreset).map(|coreset| coreset.cces()),
            "period": space.periodicity.period,
            "offset": space.periodicity.offset,
            "symbols": (0..14).filter(|l| space.symbols >> l & 1 == 1).collect::<Value>(),
            "candidates_al_1_to_16": space.candidates,
        })
    };
    pdcch.search_spaces.iter().map(row).collect()
}

fn dcis(codec: &DciCodec, cell: &Cell) -> Vec<Value> {
    let mut rows = Vec::new();
    for space in &cell.dl_bwp().pdcch.search_spaces {
        let scheduling = codec.layouts(cell.index, space.id).map(|(scheduled, layout)| (Some(scheduled), None, layout));
        let of_groups = codec.group_layouts(cell.index, space.id).map(|(rnti, layout)| (None, Some(rnti), layout));
        for (scheduled, rnti, layout) in scheduling.chain(of_groups) {
            let fields = layout.fields().map(|(field, bits)| (field.name(), bits));
            // A layout names only the fields that carry a choice.
            let leading = layout.leading_bits().0;
            let padding = layout.size().0 - leading - layout.fields().map(|(_, bits)| u32::from(bits)).sum::<u32>();
            let leading_name = if rnti.is_some() { "before" } else { "identifier" };
            let fields = [(leading_name, leading as u8)].into_iter().chain(fields).chain([("unused", padding as u8)]);
            rows.push(json!({
                "cell": cell.index.get(),
                "search_space": space.id,
                "schedules": scheduled.map(|cell| cell.get()),
                "format": layout.format().name(),
                "bits": layout.size().0,
                "group_rnti": rnti.map(|rnti| rnti.name()),
                "fields": fields.filter(|&(_, bits)| bits > 0).collect::<Value>(),
            }));
        }
    }
    rows
}

/// The configured rows that DCI 0_1 chooses among.
fn pusch_rows(cell: &Cell) -> Vec<Value> {
    let Some(bwp) = cell.ul_bwp() else { return Vec::new() };
    let dedicated = bwp.pusch.as_ref().map(|pusch| &pusch.dci_0_1.time_allocations).filter(|rows| !rows.is_empty());
    let rows = dedicated.unwrap_or(&bwp.pusch_common.time_allocations).iter().enumerate();
    rows.map(|(index, row)| {
        json!({
            "cell": cell.index.get(),
            "row": index,
            "k2": row.k2,
            "mapping": row.puschs.iter().map(|pusch| format!("{:?}", pusch.mapping)).collect::<Value>(),
            "symbols": row.puschs.iter().map(|pusch| symbols(pusch.symbols)).collect::<Value>(),
        })
    })
    .collect()
}

fn pucch_sets(pucch: &PucchConfig) -> Vec<Value> {
    pucch
        .resource_sets
        .iter()
        .map(|set| json!({ "id": set.id, "max_bits": set.max_payload, "resources": set.resources }))
        .collect()
}

fn pucch_resources(pucch: &PucchConfig) -> Vec<Value> {
    let row = |resource: &nrul_config::PucchResource| {
        let rate = pucch.formats[usize::from(resource.format.number())].max_code_rate_percent;
        json!({
            "id": resource.id,
            "format": resource.format.number(),
            "symbols": symbols(resource.symbols),
            "prb": resource.starting_prb,
            "prbs": resource.prbs,
            "second_hop": resource.second_hop_prb,
            "max_code_rate": rate.map(|percent| f64::from(percent) / 100.0),
        })
    };
    pucch.resources.iter().map(row).collect()
}

/// Scheduling requests and CSI reports, with whether the TDD pattern lets them be sent.
fn periodic(ue: &UeConfig, pucch: Option<&PucchConfig>) -> Vec<Value> {
    let (Some(pucch), Some(bwp)) = (pucch, ue.pcell().ul_bwp()) else { return Vec::new() };
    let requests =
        pucch.scheduling_requests.iter().map(|request| ("sr", request.id, request.periodicity, request.resource));
    let reports = ue.cells.iter().flat_map(|cell| &cell.csi.reports).filter_map(|report| {
        let (periodicity, resources) = report.kind.on_pucch()?;
        let kind = if matches!(report.kind, CsiReportKind::Periodic { .. }) { "csi" } else { "sp-csi" };
        Some((kind, report.id, periodicity, resources.iter().find(|entry| entry.bwp == bwp.id)?.resource))
    });
    let pattern = ue.pcell().tdd.as_ref().map_or(1, |tdd| tdd.period(bwp.scs));
    let rows = requests.chain(reports).map(|(kind, id, when, resource)| {
        let symbols = pucch.resource(resource).map(|resource| resource.symbols).unwrap_or_default();
        let slots = (0..pattern).map(|n| Slot((when.offset + n * when.period).into()));
        let sent = match slots.filter(|&slot| ue.pcell().allows_uplink(bwp.scs, slot, symbols)).count() as u32 {
            0 => "never",
            count if count == pattern => "always",
            _ => "sometimes",
        };
        json!({ "kind": kind, "id": id, "period": when.period, "offset": when.offset, "resource": resource, "in_uplink": sent })
    });
    rows.collect()
}

/// Semi-persistent resources too, which are sent once they are activated.
fn periodic_srs(cell: &Cell) -> Vec<Value> {
    let resources = cell.ul_bwp().into_iter().flat_map(|bwp| &bwp.srs.resources);
    let rows = resources.filter_map(|resource| {
        let when = resource.periodicity?;
        Some(json!({
            "cell": cell.index.get(),
            "resource": resource.id,
            "ports": resource.ports,
            "period": when.period,
            "offset": when.offset,
            "symbols": symbols(resource.symbols),
        }))
    });
    rows.collect()
}

/// The valid occasions of the first configuration period, by slot.
fn prach(cell: &Cell) -> Vec<Value> {
    let Some(bwp) = cell.ul_bwp() else { return Vec::new() };
    let active = BwpId::new(bwp.id).unwrap_or_default();
    let Some(first) = next_prach_occasions(cell, active, Slot(0)).next() else { return Vec::new() };
    let period = u64::from(first.period_frames()) * u64::from(bwp.scs.slots_per_frame());
    let rows = (0..period).filter_map(|slot| {
        let rntis: Vec<_> = prach_occasions(cell, bwp, Slot(slot)).map(|at| at.ra_rnti().to_string()).collect();
        let first = rntis.first()?;
        Some(json!({ "period": period, "slot": slot, "occasions": rntis.len(), "first_ra_rnti": first }))
    });
    rows.collect()
}

/// The five lowest rates that hold both carriers with a transform of 2^a or 3 x 2^a points.
fn sample_rates(cell: &Cell) -> Vec<Value> {
    let carriers = || cell.uplink.iter().map(|uplink| &uplink.carrier).chain([&cell.downlink.carrier]);
    let holds = |rate_hz: u32, carrier: &CarrierConfig| {
        u64::from(rate_hz) > carrier.width_hz() && SampleLayout::at_rate(carrier.scs, rate_hz).is_some()
    };
    let usable = NR_RATES_HZ.iter().copied().filter(|&rate_hz| carriers().all(|carrier| holds(rate_hz, carrier)));
    vec![json!({ "usable_msps": usable.take(5).map(|rate_hz| mega(rate_hz.into())).collect::<Value>() })]
}

#[cfg(test)]
mod tests {
    use nrul_dci::monitoring::Monitoring;

    use super::*;

    fn rows(toml: &str, name: &str) -> Vec<Value> {
        let ue = UeConfig::parse(toml).unwrap();
        let sections = all(&ue, &DciCodec::new(&ue, Default::default()));
        sections.into_iter().find(|section| section.0 == name).unwrap().1
    }

    #[test]
    fn the_rates_hold_the_carrier_and_the_preambles_lie_in_uplink_slots() {
        let rates = rows("band = 78\nbandwidth = 20", "sample_rate");
        assert_eq!(rates[0]["usable_msps"], json!([23.04, 30.72, 46.08, 61.44, 92.16]));
        let occasions = rows("band = 78", "prach");
        assert!(!occasions.is_empty() && occasions.iter().all(|row| row["slot"].as_u64().unwrap() % 10 > 6));
    }

    #[test]
    fn the_fallback_formats_share_a_size_set_by_coreset_zero() {
        // TS 38.212 7.3.1.2.1: 28 bits, and 11 to assign among 48 blocks.
        let dcis = rows("band = 78", "dci");
        assert_eq!([&dcis[0]["bits"], &dcis[1]["bits"], &dcis[0]["fields"]["unused"]], [39, 39, 8]);
    }

    #[test]
    fn the_default_coreset_zero_is_one_that_the_receiver_places() {
        for keys in
            ["band = 3", "band = 3\nspacing = 30", "band = 7\nbandwidth = 5", "band = 78\nspacing = 15", "band = 79"]
        {
            let cell = UeConfig::parse(keys).unwrap();
            let sets = Monitoring::new(&cell).unwrap();
            assert!(sets.sets().iter().any(|set| set.id == 1), "{keys}");
        }
    }

    #[test]
    fn a_request_in_a_downlink_slot_is_shown() {
        let toml = "band = 78
            [rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated.uplinkConfig.initialUplinkBWP.pucch-Config.setup]
            schedulingRequestResourceToAddModList = [{ schedulingRequestResourceId = 1, periodicityAndOffset.sl20 = 2 }]";
        let periodic = rows(toml, "periodic");
        assert_eq!([&periodic[0]["in_uplink"], &periodic[1]["in_uplink"]], ["never", "always"]);
    }
}
