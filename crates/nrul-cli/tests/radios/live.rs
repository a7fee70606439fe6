//! `nrul connect` on the SoapySDR fixture, whose clock runs, with the built-in gNB at its antenna.
//!
//! The clock is slowed so that a debug build on a busy machine keeps up. `NRUL_FIXTURE_SPEED=1` is the true speed.

use std::io::{self, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

use nrul::Settings;
use nrul_config::UeConfig;
use nrul_core::{CellIndex, Cf32, Slot};
use nrul_gnb::{BlockResult, Gnb, GnbSettings, Policy, Signalling, Step, UplinkCell};
use nrul_sim::channel::{Channel, ChannelConfig, Profile};
use serde_json::Value;

const CELL: &str = "band = 3\nbandwidth = 5";
/// The radio's own delay, which the UE is told, and the round trip to the gNB, which it is not: 31 steps of T_A.
const RADIO_DELAY: i64 = 97;
const ROUND_TRIP: usize = 124;
/// The gNB sends a slot when the uplink of this many before it is in.
const TURNAROUND: u64 = 5;
/// The downlink's amplitude, and the noise at the gNB: far below any level that the UE's power control chooses.
const DOWNLINK_GAIN: f32 = 0.1;
const NOISE_POWER: f32 = 1e-12;

fn speed() -> f64 {
    std::env::var("NRUL_FIXTURE_SPEED").map_or(0.02, |speed| speed.parse().unwrap())
}

/// What the gNB saw, over all the times that the UE opened the radio.
#[derive(Debug, Default)]
struct GnbView {
    signalling: Vec<Signalling>,
    blocks_decoded: u64,
    crc_errors: u64,
    /// Grants of a connected UE without a PUSCH.
    silences: u64,
}

impl GnbView {
    fn steps(&self) -> impl Iterator<Item = &Step> {
        self.signalling.iter().map(|it| &it.step)
    }
}

/// Runs a gNB on the fixture's socket until that closes.
fn serve(config: &UeConfig, ue: &Settings, mut socket: UnixStream, view: &mut GnbView) -> io::Result<()> {
    let carrier = ue.uplink_carrier(config, config.pcell()).unwrap();
    let mut settings = GnbSettings::for_ue(ue);
    settings.uplinks.push(UplinkCell { cell: CellIndex::ZERO, carrier, antennas: 1 });
    settings.random_access = true;
    settings.load.policy = Policy::Adaptive;
    settings.load.downlink = 0.2;
    settings.load.lead_slots = 4;
    let mut gnb = Gnb::new(config, &settings).unwrap();
    let mut noise = ChannelConfig::new(Profile::Awgn, ue.rate_hz);
    noise.noise_power = NOISE_POWER;
    let mut noise = Channel::new(&noise, 1).unwrap();

    // An uplink slot arrives N_TA,offset early. The whole round trip is put on the uplink.
    let mut unread = ROUND_TRIP + config.pcell().timing_advance_offset.samples(ue.rate_hz).round() as usize;
    let mut downlink = [Vec::new()];
    for slot in (0..).map(Slot) {
        if let Some(uplink_slot) = slot.0.checked_sub(TURNAROUND).map(Slot) {
            let mut sent = vec![Cf32::ZERO; carrier.layout().slot_len(uplink_slot)];
            socket.read_exact(bytemuck::cast_slice_mut(&mut sent[std::mem::take(&mut unread)..]))?;
            if gnb.listens(uplink_slot, CellIndex::ZERO) {
                let mut antennas = [sent.clone()];
                noise.process(&[sent], &mut antennas);
                gnb.load(uplink_slot, CellIndex::ZERO, &antennas);
            }

            let mut log = gnb.receive(uplink_slot).unwrap().unwrap();
            view.signalling.append(&mut log.signalling);
            for block in log.receptions().filter_map(|reception| reception.block.as_ref()) {
                match block.result {
                    BlockResult::Decoded(_) => view.blocks_decoded += 1,
                    BlockResult::CrcError { .. } => view.crc_errors += 1,
                    BlockResult::Dtx => view.silences += 1,
                }
            }
        }

        gnb.transmit(slot, &mut downlink).unwrap();
        for sample in &mut downlink[0] {
            *sample *= DOWNLINK_GAIN;
        }
        socket.write_all(bytemuck::cast_slice(&downlink[0]))?;
    }
    Ok(())
}

/// Runs `nrul connect` with these further keys of the fixture. It gives the last line, and the gNB's view.
fn connect(keys: &str, slots: u64, flags: &[&str]) -> (Value, GnbView) {
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("air");
    let listener = UnixListener::bind(&socket).unwrap();
    let config = UeConfig::parse(CELL).unwrap();
    let ue = Settings::new(&config).unwrap();
    let uplink_hz = ue.uplink_carrier(&config, config.pcell()).unwrap().frequency_hz();
    let radio = format!(
        "soapy:driver=nrul_fixture,peer=air,speed={},loop_gain=0,loop_delay={RADIO_DELAY},delay={RADIO_DELAY},\
         uplink_frequency={uplink_hz},downlink_frequency={downlink_hz},frequency={downlink_hz},rate={},{keys}",
        speed(),
        ue.rate_hz,
        downlink_hz = ue.downlink_hz,
    );

    let has_ended = AtomicBool::new(false);
    let mut view = GnbView::default();
    let output = std::thread::scope(|scope| {
        scope.spawn(|| {
            for socket in listener.incoming().take_while(|_| !has_ended.load(Ordering::Relaxed)) {
                // It ends when the UE closes the radio.
                let _ = serve(&config, &ue, socket.unwrap(), &mut view);
            }
        });
        let mut command = Command::new(env!("CARGO_BIN_EXE_nrul"));
        command.current_dir(&folder).args(["connect", "--transmit", "--json", "--traffic", "full", "--radio", &radio]);
        let output = command.args(["--slots", &slots.to_string()]).args(flags).output();
        has_ended.store(true, Ordering::Relaxed);
        drop(UnixStream::connect(&socket));
        output.unwrap()
    });

    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    println!("{keys}\n{stderr}{stdout}{view:?}");
    let totals: Value = serde_json::from_str(stdout.lines().last().expect("a summary")).unwrap();
    assert_eq!(output.status.success(), totals["connected"] == 1);
    (totals, view)
}

/// The run has room for several attempts, and more at a higher speed, where a hiccup of the host costs more slots.
fn assert_connects(driver: &str) {
    let (totals, gnb) = connect(&format!("behaviour={driver}"), 360 + (3000.0 * speed()) as u64, &[]);
    assert_eq!(totals["connected"], 1);
    assert!(gnb.steps().any(|step| matches!(step, Step::SetupComplete(_))));
    assert!(gnb.steps().any(|step| *step == Step::Response { timing_advance: 31 }));
    assert!(gnb.steps().all(|step| !matches!(step, Step::TimingAdvance(..=29 | 33..))));
    assert!(gnb.blocks_decoded >= 10);
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn connect_completes_with_the_habits_of_uhd() {
    assert_connects("uhd");
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn connect_completes_with_the_habits_of_limesuite() {
    assert_connects("lime");
}

/// With no lead, a slot is decided only after it has begun.
#[test]
#[ignore = "needs the SoapySDR fixture"]
fn bursts_that_are_late_never_reach_the_gnb() {
    let (totals, gnb) = connect("behaviour=uhd", 230, &["--lead", "0"]);
    assert!(totals["connected"] == 0 && totals["late"].as_u64().unwrap() > 0);
    assert!(!gnb.steps().any(|step| matches!(step, Step::SetupRequest)));
}
