//! What many UEs hold and allocate. This is a test binary of its own because it counts for the whole process.

use std::alloc::System;

use nrul::config::UeConfig;
use nrul::core::{CellIndex, Cf32, SampleTime, Slot};
use nrul::multi::{MultiUe, UeSetup};
use nrul::pipeline::Observer;
use nrul::{Burst, Host, Record, Settings, Sink, StandIn};
use nrul_gnb::{Gnb, GnbSettings, Policy, UplinkCell};
use nrul_mac::{ConnectObserver, Mac, MacOptions, Presence, Scenario};
use nrul_sim::channel::Noise;
use nrul_sim::loopback::{Attach, Loopback};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn bytes_held() -> usize {
    let stats = ALLOCATOR.stats();
    stats.bytes_allocated - stats.bytes_deallocated
}

fn allocations() -> usize {
    ALLOCATOR.stats().allocations + ALLOCATOR.stats().reallocations
}

struct Nowhere;

impl Sink for Nowhere {
    fn burst(&mut self, _: &Burst) {}
}

struct Recording {
    cell: UeConfig,
    settings: Settings,
    configs: Vec<UeConfig>,
    slots: Vec<Vec<Cf32>>,
}

impl Recording {
    /// At 12 dB, where the higher MCSs fail.
    fn new(keys: &str, ues: usize, slots: u64) -> Self {
        let cell = UeConfig::parse(keys).unwrap();
        let mut settings = Settings::new(&cell).unwrap();
        settings.measure_csi = true;
        settings.exhaustive_search = true;
        let mut gnb_settings = GnbSettings::for_ue(&settings);
        let carrier = settings.uplink_carrier(&cell, cell.pcell()).unwrap();
        gnb_settings.uplinks.push(UplinkCell { cell: CellIndex::ZERO, carrier, antennas: 1 });
        gnb_settings.ues = Some(ues);
        gnb_settings.load.policy = Policy::Adaptive;
        gnb_settings.scheduling.start = Slot(8);
        let mut gnb = Gnb::new(&cell, &gnb_settings).unwrap();

        let mut noise = Noise::new(1);
        let slots = (0..slots).map(Slot).map(|slot| {
            let mut port = [Vec::new()];
            gnb.transmit(slot, &mut port).unwrap();
            gnb.assume_received(slot);
            let [mut samples] = port;
            noise.add(&mut samples, 0.06);
            samples
        });
        Self { slots: slots.collect(), configs: gnb.ue_configs().cloned().collect(), cell, settings }
    }

    fn ues(&self, count: usize) -> MultiUe {
        let ues = self.configs.iter().cycle().take(count).map(|config| {
            let mut setup = UeSetup::default();
            setup.config = Some(config.clone());
            (setup, Box::new(StandIn::default()) as Box<dyn Host + Send>)
        });
        MultiUe::new(&self.cell, &self.settings, ues).unwrap()
    }

    fn play(&self, ues: &mut MultiUe, slots: std::ops::Range<usize>) {
        for slot in slots {
            let samples = &self.slots[slot];
            ues.process(SampleTime((slot * samples.len()) as i64), &[samples], &mut Nowhere).unwrap();
        }
    }
}

fn their_slots_allocate_nothing() {
    let recording = Recording::new("band = 3\nbandwidth = 5", 12, 60);
    let mut ues = recording.ues(12);
    recording.play(&mut ues, 0..8);
    let before = allocations();
    recording.play(&mut ues, 8..60);
    assert_eq!(allocations(), before);

    let status = ues.status();
    assert!(
        status.pusch > 50 && status.pucch > 50 && status.pdsch_errors > 0 && status.downlink_bits > 0,
        "{status:?}"
    );
}

/// The pools grow with the first 128 UEs, so those are the yardstick.
fn an_idle_ue_holds_under_256_kb() {
    let recording = Recording::new("band = 78\nprach.ssbs_per_occasion = 1", 1, 6);
    let held_by = |count: usize| {
        let before = bytes_held();
        let mut ues = recording.ues(count);
        recording.play(&mut ues, 0..6);
        assert!(ues.statuses().iter().all(|ue| ue.commands == 1), "each has taken its configuration");
        bytes_held() - before
    };
    let layer1 = (held_by(256) - held_by(128)) / 128;

    let mut options = MacOptions::default();
    options.presence = Some(Presence::default());
    let before = bytes_held();
    let _mac = Box::new(Mac::new(&recording.cell, &options).unwrap());
    let mac = bytes_held() - before;
    // Its configuration has its own fields and the RRCSetup that gave them, as text.
    let text = 2 * recording.configs[0].to_json().split_whitespace().map(str::len).sum::<usize>();
    assert!(layer1 + mac + text < 256_000, "Layer 1 {layer1}, MAC {mac}, text {text}");
}

#[test]
fn an_idle_ue_is_small_and_a_slot_allocates_nothing() {
    their_slots_allocate_nothing();
    an_idle_ue_holds_under_256_kb();
}

/// The bytes that the process holds, the gNB's too, at each second of air time.
struct Gauge(Vec<usize>);

impl Observer for Gauge {
    fn record(&mut self, record: &Record) -> Result<(), String> {
        if matches!(record, Record::Status(status) if status.slot.is_some_and(|slot| slot.0.is_multiple_of(2000))) {
            self.0.push(bytes_held());
        }
        Ok(())
    }
}

impl ConnectObserver for Gauge {}

#[test]
#[ignore = "takes minutes: run it alone, in a release build"]
fn memory_is_flat_while_ues_come_and_go() {
    let config = UeConfig::builtin("n78-20mhz").unwrap();
    let scenario = "[[group]]\nues = 32\ntraffic = 0.1\n[[group]]\nues = 32\nspread_s = 2\nstay_s = 1\naway_s = 1";
    let mut attach = Attach::default();
    attach.scenario = Some(Scenario::parse(scenario).unwrap());
    let mut link = Loopback::default();
    link.policy = Policy::Adaptive;
    link.slots = 100_100;

    let mut gauge = Gauge(Vec::with_capacity(64));
    let outcome = link.connect(&attach, &config, &Settings::new(&config).unwrap(), &mut gauge).unwrap();
    println!(
        "{} connections; {:?}; bytes each second: {:?}",
        outcome.connection.connections, outcome.link.score, gauge.0
    );
    assert!(outcome.connection.connections > 700 && outcome.link.score.payload_errors() == 0);

    let [early, late] = [&gauge.0[10..30], &gauge.0[30..]].map(|seconds| seconds.iter().sum::<usize>() / seconds.len());
    assert!(late < early + early / 50, "{early} bytes, and then {late}");
}
