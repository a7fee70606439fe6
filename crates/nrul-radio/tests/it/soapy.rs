//! Through the real library and the module of `tools/soapy-fixture`, whose clock here moves only as it is read.

use std::sync::atomic::{AtomicU32, Ordering};

use nrul_core::{Cf32, SampleTime};
use nrul_radio::{Burst, Counts, Fault, Halves, Received, Sent, Spec, calibrate};

use crate::{RATE_HZ, assert_says, ramp, receive, receive_both, settings};

const DRIVERS: [&str; 2] = ["behaviour=uhd", "behaviour=lime"];

/// SoapySDR shares a device among those who give the same arguments, so each gets a serial number.
fn spec(keys: &str) -> Spec {
    static SERIAL: AtomicU32 = AtomicU32::new(0);
    format!("soapy:driver=nrul_fixture,speed=0,serial={},{keys}", SERIAL.fetch_add(1, Ordering::Relaxed))
        .parse()
        .unwrap()
}

fn start(keys: &str, ports: usize) -> Halves {
    spec(keys).open(&settings(ports)).unwrap().start().unwrap()
}

fn faults(counts: Counts) -> Vec<(Fault, u64)> {
    Fault::ALL.iter().map(|&fault| (fault, counts[fault])).filter(|&(_, count)| count > 0).collect()
}

/// Sends a burst a little ahead of `now`, and checks that exactly it comes back.
fn assert_echo(halves: &mut Halves, now: SampleTime) {
    assert_eq!(halves.transmit.send(now + 1000, Burst::Float(&[&ramp(1, 1020)])), Ok(Sent::Queued));
    halves.transmit.idle_until(now + 5000).unwrap();
    let wanted = [vec![Cf32::ZERO; 1000], ramp(1, 1020), vec![Cf32::ZERO; 2980]].concat();
    assert!(receive(halves, 5000) == Ok((now, 0, wanted)));
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn bursts_that_abut_overlap_and_pause_come_back_exactly_despite_short_writes() {
    for keys in DRIVERS.iter().flat_map(|driver| [0, 333].map(|limit| format!("{driver},write_limit={limit}"))) {
        let mut halves = start(&format!("{keys},loop_gain=1,loop_delay=17"), 2);
        receive(&mut halves, 10).unwrap();
        let mut wanted = vec![Cf32::ZERO; 30_000];
        for (at, len) in [(1000, 9000), (10_000, 500), (10_498, 500), (11_100, 940), (20_000, 1020)] {
            let burst = ramp(1, len);
            let other = ramp(9, len);
            assert_eq!(halves.transmit.send(SampleTime(at as i64), Burst::Float(&[&burst, &other])), Ok(Sent::Queued));
            let places = wanted[at + 17 - 10..].iter_mut().zip(burst);
            for (place, sample) in places.filter(|(place, _)| **place == Cf32::ZERO) {
                *place = sample;
            }
        }
        halves.transmit.idle_until(SampleTime(30_000)).unwrap();
        assert!(receive(&mut halves, 30_000).unwrap().2 == wanted, "{keys}");
        halves.transmit.finish().unwrap();
        let kinds: Vec<_> = faults(halves.counters.read()).into_iter().map(|(fault, _)| fault).collect();
        assert_eq!(kinds, if keys.ends_with("333") { &[Fault::ShortWrite][..] } else { &[] }, "{keys}");
    }
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn a_burst_whose_time_has_passed_is_never_sent() {
    for driver in DRIVERS {
        let mut halves = start(&format!("{driver},loop_gain=1"), 1);
        receive(&mut halves, 5000).unwrap();
        assert_eq!(halves.transmit.send(SampleTime(4990), Burst::Float(&[&ramp(1, 4000)])), Ok(Sent::Late));
        assert_echo(&mut halves, SampleTime(5000));
        assert_eq!(faults(halves.counters.read()), [(Fault::Late, 1)]);
    }
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn what_the_device_reports_is_counted() {
    for driver in DRIVERS {
        let mut halves = start(&format!("{driver},late_every=5,underflow_every=3"), 1);
        receive(&mut halves, 10).unwrap();
        for burst in 1..=10 {
            halves.transmit.send(SampleTime(burst * 10_000), Burst::Float(&[&ramp(1, 5000)])).unwrap();
        }
        halves.transmit.finish().unwrap();
        assert_eq!(faults(halves.counters.read()), [(Fault::Late, 2), (Fault::Underflow, 3)], "{driver}");
    }
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn after_an_overflow_or_a_stall_both_directions_share_a_clock_again() {
    for driver in DRIVERS {
        for (key, fault) in [("overflow_at", Fault::Overflow), ("stall_at", Fault::Restart)] {
            let mut halves = start(&format!("{driver},loop_gain=1,{key}=0.005"), 1);
            receive(&mut halves, 9600).unwrap();
            let (start, gap, _) = receive(&mut halves, 100).unwrap();
            assert!(gap >= u64::from(RATE_HZ / 1000) && start.0 == 9600 + gap as i64, "{driver} {key}");
            assert_echo(&mut halves, start + 100);
            assert_eq!(faults(halves.counters.read()), [(fault, 1)], "{driver} {key}");
        }
    }
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn a_dead_device_and_a_false_rate_end_the_run() {
    assert_says(&receive(&mut start("dead_at=0,timeout=0.3", 1), 1).unwrap_err(), false, &["nrul_fixture", "0.3 s"]);
    for (factor, wanted) in [(0.5, "0.96 Msps"), (1.25, "2.40 Msps")] {
        let mut halves = start(&format!("rate_factor={factor}"), 1);
        let error = (0..100).find_map(|_| halves.receive.receive(&mut [Cf32::ZERO; 1000]).err()).unwrap();
        assert_says(&error, false, &["1.92 Msps", wanted]);
    }
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn what_the_device_cannot_do_is_refused_with_what_it_can() {
    let mut settings = settings(1);
    settings.rate_hz = 23_040_000;
    for (keys, refusal, wanted) in [
        ("master_clock_rate=122.88e6", true, "1.92, 3.84, 7.68, 15.36, 30.72, 61.44 Msps"),
        ("tx_gain=71", true, "0 to 70 dB"),
        ("rx_antenna=LNAW", true, "TX/RX, RX2"),
        ("channel=2", true, "2 RX channels"),
        ("time_source=pps", true, "internal, gpsdo"),
        ("clock_source=external,timeout=0.1", false, "no lock"),
        ("colour=red", false, "colour=red"),
    ] {
        assert_says(&spec(keys).open(&settings).err().unwrap(), refusal, &[wanted]);
    }
    settings.uplink_hz = 7e9;
    assert_says(&spec("").open(&settings).err().unwrap(), true, &["TX", "70 to 6000 MHz"]);
    assert!(
        spec("master_clock_rate=23.04e6")
            .probe()
            .unwrap()
            .contains(&("tx_rates", "1.92, 3.84, 5.76, 7.68, 11.52, 23.04 Msps".into()))
    );
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn hardware_only_listens_unless_told_and_starts_at_its_lowest_gain() {
    let mut settings = settings(1);
    assert_eq!(spec("clock_source=gpsdo").open(&settings).unwrap().info().tx_gain_db, Some(0.0));
    settings.transmit = false;
    let radio = spec("tx_gain=60").open(&settings).unwrap();
    assert_eq!(radio.info().tx_gain_db, None);
    let mut halves = radio.start().unwrap();
    assert!(matches!(halves.receive.receive(&mut [Cf32::ZERO]), Ok(Received::Samples { .. })));
    assert_eq!(halves.transmit.send(SampleTime(1000), Burst::Float(&[&ramp(1, 3000)])), Ok(Sent::Muted));
    assert_eq!(receive(&mut halves, 5000).unwrap().2, [Cf32::ZERO; 5000]);
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn calibration_finds_the_delay_to_the_sample() {
    for (driver, delay) in DRIVERS.into_iter().flat_map(|driver| [(driver, 0), (driver, 161), (driver, -40)]) {
        let found = calibrate(spec(&format!("{driver},loop_delay={delay}")).open(&settings(1)).unwrap()).unwrap();
        assert_eq!((found.delay_samples, found.spread_samples, found.heard), (delay, 0, 7));
    }
    assert_says(&calibrate(spec("loop_gain=0").open(&settings(1)).unwrap()).unwrap_err(), false, &["cable"]);
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn two_channels_are_received_together_also_after_retuning() {
    for driver in DRIVERS {
        let mut halves = start(&format!("{driver},antennas=2,loop_gain=1"), 2);
        for frequency_hz in [2.1e9, 3.5e9] {
            // A caller may read the first antenna alone.
            let now = receive(&mut halves, 10).unwrap().0 + 10;
            let sent = [ramp(1, 1020), ramp(2000, 1020)];
            halves.transmit.send(now + 1000, Burst::Float(&[&sent[0], &sent[1]])).unwrap();
            halves.transmit.idle_until(now + 5000).unwrap();
            assert!(receive_both(&mut halves, 2020).map(|heard| heard[1000..].to_vec()) == sent, "{driver}");
            halves.receive.retune(frequency_hz).unwrap();
        }
        assert_says(&halves.receive.retune(7e9).unwrap_err(), true, &["7000 MHz"]);
        assert_eq!(faults(halves.counters.read()), []);
    }
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn a_b210_streams_as_many_channels_each_way_and_two_only_up_to_its_rate() {
    for (antennas, ports) in [(1, 2), (2, 1)] {
        let mut halves = start(&format!("behaviour=uhd,antennas={antennas},loop_gain=1"), ports);
        assert_eq!(halves.receive.antennas(), antennas);
        let now = receive(&mut halves, 10).unwrap().0 + 10;
        assert_echo(&mut halves, now);
    }
    let mut settings = settings(2);
    settings.rate_hz = 46_080_000;
    assert_says(&spec("behaviour=uhd").open(&settings).err().unwrap(), true, &["30.72 Msps", "46.08"]);
    assert!(spec("behaviour=lime").open(&settings).is_ok());
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn an_offset_that_does_not_fit_or_is_ignored_is_refused() {
    let mut settings = settings(1);
    settings.rate_hz = 23_040_000;
    let open = |keys| spec(keys).open(&settings).map(drop);
    assert_eq!([open("lo_offset=2.3e6"), open("lo_offset=-12e6,master_clock_rate=46.08e6")], [Ok(()), Ok(())]);
    assert_says(&open("lo_offset=-12e6").unwrap_err(), true, &["2.3 MHz at most", "master_clock_rate"]);
    assert_says(&open("behaviour=lime,lo_offset=2e6").unwrap_err(), true, &["lo_offset", "remove"]);
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn every_frequency_is_within_a_step_of_a_lime() {
    let mut settings = settings(1);
    for channel in 0..100 {
        settings.uplink_hz = 3300e6 + 15e3 * f64::from(channel);
        assert!(spec("behaviour=lime,frequency_step=38.147").open(&settings).is_ok(), "{}", settings.uplink_hz);
    }
    assert_says(&spec("frequency_step=7e5").open(&settings).err().unwrap(), true, &["nearest"]);
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn a_lime_at_rest_has_no_underflow() {
    let mut halves = start("behaviour=lime,loop_gain=1", 1);
    receive(&mut halves, 10).unwrap();
    assert_echo(&mut halves, SampleTime(10));
    for _ in 0..30 {
        let (now, ..) = receive(&mut halves, RATE_HZ as usize / 100).unwrap();
        halves.transmit.idle_until(now).unwrap();
    }
    assert_eq!(faults(halves.counters.read()), []);
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn a_probe_finds_the_same_rates_both_ways_on_one_clock() {
    let facts = spec("behaviour=uhd").probe().unwrap();
    let rates = "1.92, 3.84, 5.76, 7.68, 11.52, 15.36, 23.04, 30.72, 46.08, 61.44 Msps";
    assert!(["rx_rates", "tx_rates"].iter().all(|&key| facts.contains(&(key, rates.into()))), "{facts:?}");
}
