//! Drawn DCIs, BWP switches, reconfigurations and responses give the same samples however the UE is run.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::sync::Arc;

use fastrand::Rng;
use nrul::trace::{ScriptedHost, parse_event};
use nrul::{Burst, Settings, Sink, StandIn, Ue};
use nrul_config::UeConfig;
use nrul_core::{CellIndex, Cf32, Ci16, Rnti, SampleTime, Slot};
use nrul_dci::{Dci, DciFormat, DciOrigin, Field, RarGrant, RntiKind};
use nrul_gnb::{Gnb, GnbSettings, Policy, UplinkCell};
use nrul_radio::sigmf::{Description, Writer};
use nrul_sim::channel::Noise;
use nrul_sim::downlink::{Downlink, ScheduledDci};
use nrul_uci::{DetectedDci, Event, Planner, Rules, SlotPlan};
use serde_json::{Value, json};

use super::two_bwps::{delta, description};
use crate::workbench::{Bench, CELL, SLOT_LEN};

const SLOTS: u64 = 90;
const FIRST_DCI: u64 = 20;

/// A network that acts at random, and follows the UE's state so that its DCIs can be found.
struct Network {
    rng: Rng,
    config: UeConfig,
    planner: Planner,
    /// For each downlink BWP.
    transmitters: [Downlink; 2],
    tc_rnti: Option<Rnti>,
    events: String,
}

impl Network {
    fn new(config: &UeConfig, seed: u64) -> Self {
        let settings = Settings::new(config).unwrap();
        let transmitters = [0, 1].map(|bwp| {
            let on_bwp = config.apply(&delta(json!({"firstActiveDownlinkBWP-Id": bwp})).to_string()).unwrap();
            Downlink::new(&on_bwp, settings.rate_hz, settings.downlink_hz).unwrap()
        });
        Self {
            rng: Rng::with_seed(seed),
            config: config.clone(),
            planner: Planner::new(transmitters[0].config(), Rules::default()).unwrap(),
            transmitters,
            tc_rnti: None,
            events: String::new(),
        }
    }

    fn transmit(&mut self, slot: Slot, out: &mut [Cf32]) {
        if slot.0 >= FIRST_DCI {
            self.draw_command(slot);
        }
        self.planner.advance_to(slot);

        let bwp = usize::from(self.planner.serving().downlink_bwp(CellIndex::ZERO, slot).unwrap().id);
        let dci = (slot.0 >= FIRST_DCI).then(|| self.draw_dci(slot, bwp));
        self.transmitters[bwp].transmit(slot, dci.as_slice(), out).unwrap();
        self.planner.decide(slot, &mut SlotPlan::default());
    }

    fn draw_command(&mut self, slot: Slot) {
        let [downlink, uplink] = [self.rng.u8(..2), self.rng.u8(..2)];
        match self.rng.u8(..40) {
            0 => self.reconfigure(slot, json!({})),
            1 => self.reconfigure(slot, json!({"uplinkConfig": {"firstActiveUplinkBWP-Id": uplink}})),
            2 => self.reconfigure(slot, json!({"firstActiveDownlinkBWP-Id": downlink})),
            3 => self
                .command(slot, json!({"event": "bwp_switch", "cause": "rrc", "downlink": downlink, "uplink": uplink})),
            4 => self.command(slot, json!({"event": "bwp_switch", "cause": "timer"})),
            5 => self.command(slot, json!({"event": "timing_advance_command", "relative": 33 + uplink})),
            6 => self.command(slot, json!({"event": "timing_advance", "absolute": 7 + uplink})),
            7..10 => self.respond(slot),
            _ => {}
        }
    }

    fn write(&mut self, slot: Slot, mut line: Value) -> String {
        line["slot"] = json!(slot.0);
        self.events += &format!("{line}\n");
        line.to_string()
    }

    fn command(&mut self, slot: Slot, line: Value) {
        let line = self.write(slot, line);
        self.planner.handle(&parse_event(&line).unwrap().unwrap());
    }

    fn reconfigure(&mut self, slot: Slot, dedicated: Value) {
        let delta = delta(dedicated);
        self.config = self.config.apply(&delta.to_string()).unwrap();
        self.planner.reconfigure_from(slot, Arc::new(self.config.clone())).unwrap();
        self.write(slot, json!({"event": "reconfigure", "delta": delta}));
    }

    /// BWP 0 lacks half of the rows, and so refuses some.
    fn respond(&mut self, slot: Slot) {
        let bits = 50 << 12 | self.rng.u32(..8) << 8 | self.rng.u32(..8) << 1;
        let rnti = Rnti(self.rng.u16(0x4700..0x4800));
        self.write(slot, json!({"event": "rar", "grant": format!("{bits:027b}"), "tc_rnti": rnti.0}));
        if self.planner.take_rar(slot, RarGrant::new(bits).unwrap()).is_some() {
            self.planner.handle(&Event::TemporaryRnti { slot, rnti: Some(rnti) });
            self.tc_rnti = Some(rnti);
        }
    }

    fn draw_dci(&mut self, slot: Slot, downlink_bwp: usize) -> ScheduledDci {
        let uplink_bwp = self.planner.serving().uplink_bwp(CellIndex::ZERO, slot + 4).unwrap().id;
        let switches = u32::from(self.rng.u8(..12) == 0);
        let temporary = self.tc_rnti.take().filter(|_| downlink_bwp == 0);
        let dci = match temporary {
            Some(_) => Dci::new(DciFormat::F1_0).with(Field::HarqTiming, 5),
            None if self.rng.bool() => {
                Dci::new(DciFormat::F0_1).with(Field::Bwp, u32::from(uplink_bwp) ^ switches).with(Field::Dai1, 3)
            }
            None => {
                Dci::new(DciFormat::F1_1).with(Field::Bwp, downlink_bwp as u32 ^ switches).with(Field::Tdra, switches)
            }
        };
        let dci = dci.with(Field::Fdra, 50).with(Field::Mcs, self.rng.u32(..20)).with(Field::Harq, slot.0 as u32 % 16);
        let dci = dci.with(Field::Ndi, self.rng.u32(..2));

        let sets = self.transmitters[downlink_bwp].monitoring().sets();
        let set = sets.iter().find(|set| set.id != 0 && set.common == temporary.is_some()).unwrap();
        let place = set.candidates(slot).next().unwrap();
        let mut detected = DetectedDci::new(slot, set.id, dci);
        detected.rnti = if temporary.is_some() { RntiKind::Tc } else { RntiKind::C };
        let origin = DciOrigin::new(set.cell, slot, 0, set.id, detected.rnti);
        let bits = self.planner.codec().pack(&origin, &dci).unwrap();

        self.planner.handle(&Event::Dci(detected));
        let rnti = temporary.unwrap_or(self.config.rnti);
        ScheduledDci { search_space: set.id, symbol: 0, al: place.al, cce: place.cce, rnti, bits }
    }
}

#[derive(Default, PartialEq)]
struct Bursts(Vec<(SampleTime, Vec<Ci16>)>);

impl Sink for Bursts {
    fn burst(&mut self, burst: &Burst) {
        self.0.push((burst.start, burst.ports[0].to_vec()));
    }
}

/// A UE on the caller's thread, given blocks of the lengths that `next_len` draws.
fn in_blocks(config: &UeConfig, samples: &[Cf32], events: &str, mut next_len: impl FnMut() -> usize) -> Bursts {
    let mut settings = Settings::new(config).unwrap();
    settings.decode_pdsch = true;
    settings.measure_csi = true;
    let mut ue = Ue::new(config, &settings).unwrap();
    let mut host = ScriptedHost::new(StandIn::default());
    host.read_events("events".into(), Cursor::new(events.to_owned()), config, false).unwrap();
    host.wait_for_lines(Arc::default());

    let mut bursts = Bursts::default();
    let mut start = 0;
    while start < samples.len() {
        let end = samples.len().min(start + next_len());
        ue.process(SampleTime(start as i64), &samples[start..end], &mut host, &mut bursts).unwrap();
        start = end;
    }
    bursts
}

/// The uplink BWPs that each slot of a trace sends on.
fn bwps_by_slot(trace: &[Value]) -> BTreeMap<u64, Vec<u64>> {
    let mut slots: BTreeMap<u64, Vec<u64>> = BTreeMap::new();
    for line in trace.iter().filter(|line| line["channel"].is_string() || line["signal"] == "srs") {
        let bwps = slots.entry(line["slot"].as_u64().unwrap()).or_default();
        bwps.push(line["bwp"].as_u64().unwrap());
        bwps.dedup();
    }
    slots
}

/// Gives the number of times that the uplink changed its BWP.
fn check(seed: u64) -> usize {
    let ue = description(CELL).to_string();
    let config = UeConfig::parse(&ue).unwrap();
    let mut network = Network::new(&config, seed);
    let bench = Bench::new();
    bench.write("ue.json", ue);
    bench.record(SLOTS, |samples| {
        for (slot, out) in (0..).map(Slot).zip(samples.chunks_mut(SLOT_LEN)) {
            out.fill(Cf32::ZERO);
            network.transmit(slot, out);
        }
        for sample in samples {
            *sample *= 0.1;
        }
    });
    bench.write("events.jsonl", &network.events);

    let run = |flags: &str| {
        bench.succeed(&format!("run --config ue.json --rx dl.sigmf-meta --tx ul.sigmf-meta {flags}"));
        bench.read("ul.sigmf-data")
    };
    let core = nrul::pipeline::allowed_cores()[0];
    let expected = run(&format!("--ack decoded --events events.jsonl --cores {core} --trace trace.jsonl"));
    for cores in [2, 3].map(|count| vec![core.to_string(); count].join(",")) {
        assert!(
            run(&format!("--ack decoded --events events.jsonl --cores {cores}")) == expected,
            "seed {seed}, cores {cores}"
        );
    }
    assert!(run("--events trace.jsonl") == expected, "seed {seed}: the trace replays to other samples");

    let trace = bench.lines("trace.jsonl");
    assert_eq!(trace.iter().filter(|line| line["event"] == "dci").count() as u64, SLOTS - FIRST_DCI, "seed {seed}");
    let bwps = bwps_by_slot(&trace);
    assert!(bwps.values().all(|bwps| bwps.len() == 1), "seed {seed}: {bwps:?}");
    let switches = bwps.values().zip(bwps.values().skip(1)).filter(|(before, after)| before != after).count();

    let samples = bench.samples("dl.sigmf-data");
    let whole = in_blocks(&config, &samples, &network.events, || samples.len());
    assert!(whole.0.len() > 20, "seed {seed}");
    for longest in [100, 3 * SLOT_LEN] {
        let cut = in_blocks(&config, &samples, &network.events, || network.rng.usize(1..longest));
        assert!(cut == whole, "seed {seed}, blocks of up to {longest}");
    }
    switches
}

#[test]
fn the_samples_depend_neither_on_blocks_nor_on_cores_and_use_one_bwp_at_a_time() {
    let seeds = std::env::var("NRUL_SEEDS").map_or(4, |count| count.parse().unwrap());
    let switches: usize = (0..seeds).map(check).sum();
    assert!(switches as u64 > 2 * seeds, "only {switches} switches were drawn");
}

/// Writes `dl.sigmf-*` of a gNB that grants the whole carrier. It hears nothing, so it sends each block four times.
fn record_large_blocks(bench: &Bench, config: &UeConfig) {
    let settings = Settings::new(config).unwrap();
    let mut gnb = GnbSettings::for_ue(&settings);
    let carrier = settings.uplink_carrier(config, config.pcell()).unwrap();
    gnb.uplinks.push(UplinkCell { cell: CellIndex::ZERO, carrier, antennas: settings.ports });
    gnb.scheduling.start = Slot(FIRST_DCI);
    gnb.load.policy = Policy::Adaptive;
    gnb.load.downlink_mcs = Some(27);
    let mut gnb = Gnb::new(config, &gnb).unwrap();

    let description = Description::new(settings.rate_hz, settings.downlink_hz as f64);
    let mut writer = Writer::create(&bench.path("dl"), description).unwrap();
    let mut noise = Noise::new(1);
    let mut ports = [Vec::new()];
    for slot in (0..FIRST_DCI + 22).map(Slot) {
        gnb.transmit(slot, &mut ports).unwrap();
        gnb.load(slot, CellIndex::ZERO, &[]);
        gnb.receive(slot).unwrap();

        // At 17 dB a first transmission fails, and at 23 dB it passes.
        noise.add(&mut ports[0], if slot.0 % 3 == 0 { 0.02 } else { 0.005 });
        writer.write(nrul_radio::Burst::Float(&[&ports[0]])).unwrap();
    }
    writer.finish().unwrap();
}

#[test]
fn helpers_change_neither_a_sample_nor_a_decoded_block() {
    let ue = "band = 3\nbandwidth = 30\npusch.layers = 4";
    let bench = Bench::new();
    bench.write("ue.toml", ue);
    record_large_blocks(&bench, &UeConfig::parse(ue).unwrap());

    let allowed = nrul::pipeline::allowed_cores();
    let run = |count: usize| {
        let cores: Vec<_> = allowed.iter().cycle().take(count).map(usize::to_string).collect();
        let flags = "--tx-format ci16 --ack decoded --payload seeded --trace trace --trace-data --json";
        let ran = bench.succeed(&format!("run --config ue.toml --rx dl --tx ul {flags} --cores {}", cores.join(",")));
        (ran.summary(), [bench.read("ul.sigmf-data"), bench.read("trace")])
    };
    let (alone, expected) = run(1);
    assert!(alone["pdsch_errors"] != 0 && alone["downlink_bits"] != 0, "{alone}");

    // Three stages and three helpers for the ports come before the PDSCH's helpers.
    for count in [3, 4, 7, 12] {
        let (summary, files) = run(count);
        assert!(files == expected, "{count} cores");
        assert_eq!([summary["pusch_parts"] != 0, summary["pdsch_parts"] != 0], [count > 3, count > 6], "{summary}");
    }
}
