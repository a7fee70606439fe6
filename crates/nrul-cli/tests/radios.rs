//! The whole UE on links that have habits: a peer in lock step, and a device with faults.

use nrul::{Burst, Settings, Sink, StandIn, Ue};
use nrul_config::UeConfig;
use nrul_core::{CellIndex, Cf32, SampleTime, Slot};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOrigin, Field, RntiKind};
use nrul_sim::downlink::{Downlink, ScheduledDci};

const FDD: &str = "band = 3\nbandwidth = 5";
const GRANT_EVERY: u64 = 10;

/// A cell that grants one PUSCH in every ten slots, at a tenth of full scale.
fn downlink(config: &UeConfig, settings: &Settings, slots: u64) -> Vec<Cf32> {
    let mut cell = Downlink::new(config, settings.rate_hz, settings.downlink_hz).unwrap();
    let codec = DciCodec::new(cell.config(), Default::default());
    let mut samples = Vec::new();
    let mut one = vec![Cf32::ZERO; cell.carrier().layout().max_slot_len()];
    for slot in (0..slots).map(Slot) {
        let grant = Dci::new(DciFormat::F0_1).with(Field::Fdra, 110).with(Field::Dai1, 3).with(Field::UlSch, 1);
        let bits = codec.pack(&DciOrigin::new(CellIndex::ZERO, slot, 0, 2, RntiKind::C), &grant).unwrap();
        let set = cell.monitoring().sets().iter().find(|set| set.id == 2).unwrap();
        let (al, cce) = set.candidates(slot).next().map(|candidate| (candidate.al, candidate.cce)).unwrap();
        let dci = [ScheduledDci { search_space: 2, symbol: 0, al, cce, rnti: config.rnti, bits }];
        let len = cell.transmit(slot, if slot.0 % GRANT_EVERY == 3 { &dci } else { &[] }, &mut one).unwrap();
        samples.extend(one[..len].iter().map(|sample| sample * 0.1));
    }
    samples
}

/// How far the uplink is known.
#[derive(Default)]
struct Promise(SampleTime, usize);

impl Sink for Promise {
    fn burst(&mut self, _: &Burst) {
        self.1 += 1;
    }

    fn idle_until(&mut self, _: CellIndex, time: SampleTime) {
        self.0 = self.0.max(time);
    }
}

/// srsRAN's gNB reads the uplink in whole slots, and sends one millisecond beyond what it has read.
#[test]
fn a_peer_that_waits_for_the_uplink_never_waits_for_ever() {
    for text in [FDD, "band = 78\nbandwidth = 10"] {
        let config = UeConfig::parse(text).unwrap();
        let mut settings = Settings::new(&config).unwrap();
        settings.lead_slots = 1;
        let per_ms = settings.rate_hz as usize / 1000;
        let slots_per_ms = config.pcell().dl_bwp().scs.slots_per_subframe();
        let samples = downlink(&config, &settings, 60 * u64::from(slots_per_ms));
        let slot = per_ms / slots_per_ms as usize;
        let mut ue = Ue::new(&config, &settings).unwrap();
        let mut promise = Promise::default();
        let mut sent = 0;
        while sent < samples.len() {
            let until = samples.len().min(promise.0.0 as usize / slot * slot + per_ms);
            assert!(until > sent, "{text}: both wait at sample {sent}");
            ue.process(SampleTime(sent as i64), &samples[sent..until], &mut StandIn::default(), &mut promise).unwrap();
            sent = until;
        }
        assert!(promise.1 > 0, "{text}");
    }
}

#[cfg(feature = "soapy")]
#[path = "radios/live.rs"]
mod live_fixture;

#[cfg(feature = "soapy")]
#[path = "radios/waveform.rs"]
mod waveform_fixture;

#[cfg(feature = "soapy")]
mod fixture {
    use std::fs;
    use std::process::Command;

    use serde_json::Value;

    use super::*;

    const SLOTS: u64 = 1000;
    const DELAY: i64 = 97;

    struct Run {
        folder: tempfile::TempDir,
        /// The last line.
        totals: Value,
        /// For each PUSCH on the air, its slot and timing error.
        bursts: Vec<(u64, f64)>,
    }

    impl Run {
        /// The lines of the trace.
        fn trace(&self) -> Vec<Value> {
            let text = fs::read_to_string(self.folder.path().join("trace")).unwrap();
            text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
        }

        /// What another command prints in the run's folder.
        fn then(&self, arguments: &str) -> String {
            let mut command = Command::new(env!("CARGO_BIN_EXE_nrul"));
            let output = command.current_dir(&self.folder).args(arguments.split(' ')).output().unwrap();
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
            String::from_utf8(output.stdout).unwrap()
        }
    }

    /// Runs `nrul run` on the fixture.
    fn run(keys: &str, slots: u64, drift_ppm: f64, transmit: bool) -> Run {
        let folder = tempfile::tempdir().unwrap();
        let config = UeConfig::parse(FDD).unwrap();
        let settings = Settings::new(&config).unwrap();
        let samples = downlink(&config, &settings, slots.min(SLOTS) + 10);
        let values = samples.iter().flat_map(|sample| [sample.re, sample.im]);
        let bytes: Vec<u8> = values.flat_map(|value| ((value * 32768.0) as i16).to_le_bytes()).collect();
        fs::write(folder.path().join("downlink"), bytes).unwrap();
        fs::write(folder.path().join("ue.toml"), FDD).unwrap();
        let radio = format!(
            "soapy:driver=nrul_fixture,speed=0,loop_gain=0,downlink=downlink,bursts=bursts,\
             loop_delay={DELAY},delay={DELAY},drift_ppm={drift_ppm},{keys}"
        );
        // One worker, since the fixture's clock runs as fast as it is read.
        let output = Command::new(env!("CARGO_BIN_EXE_nrul"))
            .current_dir(&folder)
            .args([
                "run",
                "--config",
                "ue.toml",
                "--json",
                "--trace",
                "trace",
                "--cores",
                "0",
                "--radio",
                &radio,
                "--slots",
                &slots.to_string(),
            ])
            .args(transmit.then_some("--transmit"))
            .output()
            .unwrap();
        let stdout = String::from_utf8(output.stdout).unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success() && stderr.contains("TRANSMITTING") == transmit, "{stderr}");

        let slot = f64::from(settings.rate_hz) / 1000.0 * (1.0 + 1e-6 * drift_ppm);
        let offset = config.pcell().timing_advance_offset.samples(settings.rate_hz);
        // A B210 is sent 20 us of zeros first.
        let lead = if keys.contains("behaviour=uhd") { settings.rate_hz / 50_000 } else { 0 };
        let place = |line: &str| {
            let time = line.parse::<f64>().unwrap() + f64::from(lead) + offset;
            ((time / slot).round() as u64, time - (time / slot).round() * slot)
        };
        let bursts = fs::read_to_string(folder.path().join("bursts")).unwrap();
        assert_eq!(bursts.is_empty(), !transmit);
        // K2 is 4. The other bursts are CSI reports, one for every two grants.
        let bursts = bursts.lines().map(place).filter(|(slot, _)| slot % GRANT_EVERY == 7).collect();
        Run { folder, totals: serde_json::from_str(stdout.lines().last().unwrap()).unwrap(), bursts }
    }

    /// The fixture counts bursts from 1, and has one for each transmission of the trace until its overflow.
    #[test]
    #[ignore = "needs the SoapySDR fixture"]
    fn each_fault_is_in_the_trace_with_its_slot_and_lead() {
        for driver in ["uhd", "lime"] {
            let run =
                run(&format!("behaviour={driver},overflow_at=0.2955,late_every=11,underflow_every=8"), 300, 0.0, true);
            let trace = run.trace();
            let slot_of = |line: &Value| line["slot"].as_u64().unwrap();
            let lines_of = |name: &'static str| trace.iter().filter(move |line| line["diagnostic"] == name);
            let sent: Vec<_> = trace.iter().filter(|line| line["channel"].is_string()).map(slot_of).collect();

            for (name, key, every) in [("late-burst", "late", 11), ("underflow", "underflows", 8)] {
                let struck: Vec<_> = sent.iter().copied().skip(every - 1).step_by(every).collect();
                assert!(struck.len() >= 3 && run.totals[key] == struck.len(), "{driver}: {}", run.totals);
                assert_eq!(lines_of(name).map(slot_of).collect::<Vec<_>>(), struck, "{driver}: {name}");
            }
            let [overflow] = lines_of("overflow").collect::<Vec<_>>()[..] else { panic!("{driver}: {}", run.totals) };
            assert!((294..=296).contains(&slot_of(overflow)), "{driver}: {overflow}");
            assert!(overflow["lost_samples"].as_u64().unwrap() >= 5760, "{driver}: {overflow}");

            // The lead is 4 slots, less the PDCCH. A PUCCH may begin late in its slot.
            for line in ["late-burst", "underflow", "overflow"].into_iter().flat_map(lines_of) {
                assert!((50..5000).contains(&line["lead_us"].as_i64().unwrap()), "{driver}: {line}");
            }
            let words = run.then(&format!("explain trace --slot {}", sent[10]));
            assert!(words.contains("late-burst") && words.contains("us ahead"), "{words}");
            run.then("plan --config ue.toml trace");
        }
    }

    #[test]
    #[ignore = "needs the SoapySDR fixture"]
    fn a_run_counts_each_fault_and_is_on_time_again_after_it() {
        for driver in ["uhd", "lime"] {
            let faults = "overflow_at=0.2,stall_at=0.3,late_every=31,underflow_every=25,write_limit=3000";
            // A Lime's counter starts again after a stall, which then counts for as many slots as it took on the host.
            let Run { totals, bursts, .. } = run(&format!("behaviour={driver},{faults}"), 3 * SLOTS, 0.0, true);
            let count = |key: &str| totals[key].as_u64().unwrap_or_else(|| panic!("{key}: {totals}"));
            assert_eq!([count("overflows"), count("restarts")], [1, 1], "{driver}: {totals}");
            assert!((4..=5).contains(&count("late")) && (5..=6).contains(&count("underflows")), "{driver}: {totals}");
            assert!(count("short_writes") >= count("pusch"), "{driver}: {totals}");
            // A burst that the device found late has lost its first packet.
            let on_time: Vec<_> =
                bursts.iter().filter(|(_, error)| error.abs() <= 1.0).map(|&(slot, _)| slot).collect();
            assert!((bursts.len() - on_time.len()) as u64 <= count("late"), "{driver}: {bursts:?}");
            assert!(on_time.iter().filter(|&&slot| slot > 400).count() >= 57, "{driver}: {bursts:?}");
        }
    }

    #[test]
    #[ignore = "needs the SoapySDR fixture"]
    fn the_uplink_follows_a_clock_that_drifts_by_2_ppm() {
        for drift_ppm in [2.0, -2.0] {
            let Run { totals, bursts, .. } = run("behaviour=uhd", SLOTS, drift_ppm, true);
            // Left alone, the last would be 11 samples off.
            assert!(bursts.len() >= 96 && bursts.iter().all(|(_, error)| error.abs() < 1.5), "{totals} {bursts:?}");
        }
    }

    #[test]
    #[ignore = "needs the SoapySDR fixture"]
    fn without_transmit_nothing_reaches_the_air() {
        let Run { totals, bursts, .. } = run("behaviour=uhd", SLOTS, 0.0, false);
        assert!(totals["dcis"].as_u64().unwrap() >= 96 && bursts.is_empty(), "{totals}");
    }
}
