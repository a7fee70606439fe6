//! No thread of a running pipeline allocates. This is a test binary of its own because it counts for the whole process.

#[path = "allocation/random_access.rs"]
mod random_access;

use std::alloc::System;

use nrul::config::{CsiReport, UeConfig};
use nrul::core::{CellIndex, Cf32, SampleTime, Slot, UciBits};
use nrul::dci::{Dci, DciCodec, DciFormat, DciOrigin, Field, RntiKind};
use nrul::encode::{BlockRequest, PowerSettings};
use nrul::pipeline::{Observer, Pipeline, Summary};
use nrul::radio::{Burst, Halves, Info, Pacing, Radio, Receive, Received, Result, Sent, Transmit};
use nrul::receive::{Receiver, Report};
use nrul::uci::{Ack, DetectedDci};
use nrul::{Command, Host, Settings, StandIn, Ue};
use nrul_gnb::{Gnb, GnbSettings, Policy, UplinkCell};
use nrul_sim::channel::Noise;
use nrul_sim::downlink::{Downlink, ScheduledDci};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const FIRST_DCI: u64 = 30;
const SLOTS: u64 = 160;

/// By all threads, so far.
fn allocations() -> usize {
    ALLOCATOR.stats().allocations + ALLOCATOR.stats().reallocations
}

/// An assignment in most slots and a grant in half of them, each of another shape.
fn downlink(config: &UeConfig, settings: &Settings) -> Vec<Cf32> {
    let mut gnb = Downlink::new(config, settings.rate_hz, settings.downlink_hz).unwrap();
    let codec = DciCodec::new(gnb.config(), Default::default());
    let mut rng = fastrand::Rng::with_seed(1);
    let mut samples = vec![Cf32::ZERO; SLOTS as usize * gnb.carrier().layout().max_slot_len()];
    for (slot, out) in (0..).map(Slot).zip(samples.chunks_mut(gnb.carrier().layout().max_slot_len())) {
        let set = gnb.monitoring().sets().iter().find(|set| !set.common).unwrap();
        let formats = [(DciFormat::F1_1, 0.9), (DciFormat::F0_1, 0.5)];
        let mut dcis = Vec::new();
        for ((format, share), place) in formats.into_iter().zip(set.candidates(slot)) {
            let fields = [
                (Field::Fdra, rng.u32(200..300)),
                (Field::Mcs, rng.u32(5..27)),
                (Field::Harq, slot.0 as u32 % 16),
                (Field::Ndi, slot.0 as u32 / 16 % 2),
                (Field::CounterDai, rng.u32(..4)),
                (Field::Dai1, rng.u32(..4)),
                (Field::SrsRequest, rng.u32(..2)),
            ];
            let dci = fields.into_iter().fold(Dci::new(format), |dci, (field, value)| dci.with(field, value));
            let bits = codec.pack(&DciOrigin::new(set.cell, slot, 0, set.id, RntiKind::C), &dci).unwrap();
            let dci =
                ScheduledDci { search_space: set.id, symbol: 0, al: place.al, cce: place.cce, rnti: config.rnti, bits };
            dcis.extend((slot.0 >= FIRST_DCI && rng.f64() < share).then_some(dci));
        }
        gnb.transmit(slot, &dcis, out).unwrap();
    }
    samples
}

/// What the built-in gNB sends on each of its ports. It hears nothing, so it sends each block four times.
fn downlink_with_pdschs(config: &UeConfig, settings: &Settings, is_large: bool) -> Vec<Vec<Cf32>> {
    let carrier = settings.uplink_carrier(config, config.pcell()).unwrap();
    let mut gnb_settings = GnbSettings::for_ue(settings);
    gnb_settings.downlink_ports = settings.antennas as u8;
    gnb_settings.uplinks.push(UplinkCell { cell: CellIndex::ZERO, carrier, antennas: settings.ports });
    if is_large {
        gnb_settings.load.policy = Policy::Adaptive;
        gnb_settings.load.downlink_mcs = Some(27);
    }
    gnb_settings.scheduling.start = Slot(FIRST_DCI);
    let mut gnb = Gnb::new(config, &gnb_settings).unwrap();

    let mut noise = Noise::new(1);
    let mut ports = vec![Vec::new(); settings.antennas];
    let mut antennas = ports.clone();
    for slot in (0..SLOTS).map(Slot) {
        gnb.transmit(slot, &mut ports).unwrap();
        gnb.load(slot, CellIndex::ZERO, &[]);
        gnb.receive(slot).unwrap();
        for (antenna, port) in antennas.iter_mut().zip(&mut ports) {
            // At 12 dB the higher MCSs need their retransmissions.
            noise.add(port, 0.06);
            antenna.extend_from_slice(port);
        }
    }
    antennas
}

/// A radio that plays each antenna's samples once.
struct Memory {
    info: Info,
    antennas: Vec<Vec<Cf32>>,
    read: usize,
}

impl Memory {
    fn new(rate_hz: u32, antennas: Vec<Vec<Cf32>>) -> Box<Self> {
        let mut info = Info::new("memory", Pacing::File, rate_hz);
        info.antennas = antennas.len();
        Box::new(Self { info, antennas, read: 0 })
    }
}

struct Nowhere;

impl Radio for Memory {
    fn info(&self) -> &Info {
        &self.info
    }

    fn start(self: Box<Self>) -> Result<Halves> {
        Ok(Halves { receive: self, transmit: Box::new(Nowhere), counters: Default::default() })
    }
}

impl Receive for Memory {
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received> {
        self.receive_antennas(&mut [buffer])
    }

    fn antennas(&self) -> usize {
        self.antennas.len()
    }

    fn receive_antennas(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<Received> {
        let start = SampleTime(self.read as i64);
        let len = buffers[0].len().min(self.antennas[0].len() - self.read);
        for (buffer, antenna) in buffers.iter_mut().zip(&self.antennas) {
            buffer[..len].copy_from_slice(&antenna[self.read..][..len]);
        }
        self.read += len;
        Ok(if len == 0 { Received::End } else { Received::Samples { start, len, gap: 0 } })
    }
}

impl Transmit for Nowhere {
    fn send(&mut self, _: SampleTime, _: Burst<'_>) -> Result<Sent> {
        Ok(Sent::Queued)
    }

    fn idle_until(&mut self, _: SampleTime) -> Result<()> {
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

impl Observer for Nowhere {
    fn wants_detail(&self) -> bool {
        true
    }
}

/// Notes the allocations so far before the first DCI, and near the end.
#[derive(Default)]
struct Meter(StandIn, [usize; 2]);

impl Host for Meter {
    fn harq_ack(&mut self, dci: &DetectedDci) -> Ack {
        self.0.harq_ack(dci)
    }

    fn transport_block(&mut self, request: &BlockRequest, block: &mut [u8]) -> bool {
        self.0.transport_block(request, block)
    }

    fn scheduling_request(&mut self, _: Slot, _: u8) -> bool {
        true
    }

    fn csi(&mut self, slot: Slot, report: &CsiReport) -> Option<[UciBits; 2]> {
        self.0.csi(slot, report)
    }

    fn command(&mut self, slot: Slot) -> Option<Command> {
        if let Some(reading) = [FIRST_DCI - 10, SLOTS - 12].iter().position(|&at| at == slot.0) {
            self.1[reading] = allocations();
        }
        None
    }
}

/// Losing the cell, searching and finding it again.
fn a_second_sync_allocates_nothing() {
    let config = UeConfig::parse("band = 3").unwrap();
    let settings = Settings::new(&config).unwrap();
    let samples = downlink(&config, &settings);
    let mut receiver = Receiver::new(&config, settings.rate_hz, settings.downlink_hz).unwrap();
    let mut syncs = 0;
    let counts = [(); 2].map(|()| {
        receiver.process(SampleTime(0), &samples, |report| syncs += u32::from(matches!(report, Report::Synced(_))));
        allocations()
    });
    assert_eq!((syncs, counts[1]), (2, counts[0]));
}

/// Runs the UE on a downlink, and holds the count of allocations still from before the first DCI to near the end.
fn run_without_allocating(config: &UeConfig, settings: &Settings, antennas: Vec<Vec<Cf32>>, cores: usize) -> Summary {
    let pipeline = Pipeline::new(Ue::new(config, settings).unwrap(), Memory::new(settings.rate_hz, antennas));
    let mut host = Meter::default();
    let summary = pipeline.with_cores(&vec![0; cores]).run(&mut host, &mut Nowhere).unwrap();
    assert!(host.1[0] > 0 && host.1[0] == host.1[1], "{cores} cores: {:?} after {:?}", host.1, summary.totals);
    summary
}

fn sending_allocates_nothing() {
    for (text, cores) in
        [("", 1), ("pusch.layers = 2", 4), ("pusch.transform_precoding = true\npucch.formats = [0, 4]", 2)]
    {
        let config = UeConfig::parse(&format!("band = 3\n{text}")).unwrap();
        let mut settings = Settings::new(&config).unwrap();
        settings.power = Some(PowerSettings::new(90.0));
        let status =
            run_without_allocating(&config, &settings, vec![downlink(&config, &settings)], cores).totals.status;
        assert!(status.pusch > 10 && status.pucch > 10, "{text}: {status:?}");
    }
}

/// With soft combining, and measured CSI.
fn decoding_allocates_nothing() {
    let config = UeConfig::parse("band = 3").unwrap();
    for (antennas, cores) in [(1, 1), (2, 4)] {
        let mut settings = Settings::new(&config).unwrap();
        settings.antennas = antennas;
        settings.decode_pdsch = true;
        settings.measure_csi = true;
        let antennas = downlink_with_pdschs(&config, &settings, false);
        let status = run_without_allocating(&config, &settings, antennas, cores).totals.status;
        assert!(status.pdsch > 50 && status.pdsch_errors > 0 && status.downlink_bits > 0, "{status:?}");
    }
}

/// The PUSCH, its ports and the PDSCH all go to helpers.
fn sharing_by_code_block_allocates_nothing() {
    let config = UeConfig::parse("band = 3\nbandwidth = 20\npusch.layers = 4").unwrap();
    let mut settings = Settings::new(&config).unwrap();
    settings.decode_pdsch = true;
    let antennas = downlink_with_pdschs(&config, &settings, true);
    let summary = run_without_allocating(&config, &settings, antennas, 8);
    assert!(summary.pusch_parts > 20 && summary.pdsch_parts > 10, "{} {}", summary.pusch_parts, summary.pdsch_parts);
    assert!(summary.totals.status.pdsch_errors > 0 && summary.totals.status.downlink_bits > 0);
}

#[test]
fn the_slot_path_allocates_nothing() {
    a_second_sync_allocates_nothing();
    sending_allocates_nothing();
    decoding_allocates_nothing();
    sharing_by_code_block_allocates_nothing();
    random_access::allocates_nothing();
}
