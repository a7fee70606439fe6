use std::f64::consts::PI;

use nrul::receive::{ReceiveError, SyncLoss, ssb_candidates};
use nrul_core::Numerology::{Khz15, Khz30};

use super::*;
use crate::channel::Noise;

/// `config` as SIB1 would leave it, and without even offsetToPointA.
fn unaware(config: &UeConfig) -> UeConfig {
    let mut config = config.clone();
    let ssb = &mut config.cells[0].ssb;
    ssb.scs = None;
    ssb.frequency_hz = None;
    ssb.offset_to_point_a = None;
    config
}

fn losses(reports: &[Report]) -> Vec<SyncLoss> {
    reports.iter().filter_map(|report| if let Report::Lost(why) = report { Some(*why) } else { None }).collect()
}

fn run(air: &mut Air, receiver: &mut Receiver, count: usize) -> Vec<Report> {
    (0..count).flat_map(|_| air.send(receiver, &[])).collect()
}

#[test]
fn each_case_index_and_half_frame_is_found_anywhere_on_the_raster() {
    let mut rng = Rng::with_seed(3);
    // Cases A, B and C, at the carrier's spacing and at another.
    let cells = [
        (3, 15, Khz15),
        (66, 15, Khz30),
        (66, 30, Khz30),
        (41, 30, Khz15),
        (41, 30, Khz30),
        (50, 15, Khz30),
        (78, 30, Khz30),
        (78, 60, Khz30),
    ];
    for (band, spacing, scs) in cells.repeat(2) {
        let bandwidth = if spacing == 60 { 20 } else { 10 };
        let mut config = config(&format!(
            "band = {band}\nspacing = \"{spacing} kHz\"\nbandwidth = \"{bandwidth} MHz\"\npci = {}",
            rng.u16(..1008)
        ));
        pdcch(&mut config).coreset_zero = None;
        pdcch(&mut config).search_spaces.retain(|space| space.id == USS);
        let blind = unaware(&config);
        let carrier = *Air::new(&config, Slot(0), |_| ()).downlink.carrier();
        let places = ssb_candidates(blind.pcell(), &carrier).into_iter().filter(|place| place.pattern.scs() == scs);
        let place = rng.choice(places.collect::<Vec<_>>()).unwrap();
        let index = rng.u8(..place.pattern.candidates());
        let ssb = &mut config.cells[0].ssb;
        ssb.scs = Some(scs);
        ssb.frequency_hz = Some(place.frequency_hz);
        ssb.positions = 1 << index;
        ssb.period_ms = 5;

        let first = Slot(rng.u64(..10_000) << carrier.scs().mu());
        let offset_hz = (rng.f64() - 0.5) * 20e-6 * carrier.frequency_hz() as f64;
        let delay = rng.i64(..).rem_euclid(40);
        let mut air = Air::new(&config, first, |channel| {
            channel.set_snr(10.0, 1.0);
            channel.carrier_offset_hz = offset_hz;
            channel.delay_samples = delay as f64;
        });
        let mut blind = blind;
        blind.cells[0].ssb = config.pcell().ssb;
        let sync = air.synchronise(&mut air.receiver(&unaware(&blind)));
        assert_eq!((sync.ssb_scs, sync.ssb_hz, sync.ssb_index), (scs, place.frequency_hz, index), "n{band}");
        assert_eq!(sync.start.0, air.layout.slot_start(sync.slot) - air.layout.slot_start(first) + delay, "n{band}");
        assert!((sync.carrier_offset_hz - offset_hz).abs() < 0.1e-6 * carrier.frequency_hz() as f64, "n{band}");
    }
}

#[test]
fn offset_timing_power_and_snr_are_measured() {
    let config = config("band = 28\nbandwidth = \"5 MHz\"");
    let mut air = Air::new(&config, Slot(3), |channel| {
        channel.set_snr(5.0, 1.0);
        channel.carrier_offset_hz = 4300.0;
        channel.delay_samples = 0.3;
    });
    let mut receiver = air.receiver(&config);
    let reports = run(&mut air, &mut receiver, 150);
    let tone_db = -10.0 * (air.layout.fft_size() as f32).log10();
    assert!(slots(&reports).count() > 135);
    for slot in slots(&reports).filter(|slot| slot.slot.0 > 33) {
        assert_eq!(slot.start.0, air.layout.slot_start(Slot(slot.slot.0 - 3)) + air.channel.latency() as i64);
        assert!((slot.carrier_offset_hz - 4300.0).abs() < 75.0, "0.1 ppm: {slot:?}");
        assert!((slot.snr_db - 5.0).abs() < 1.0 && (slot.rsrp_dbfs - tone_db).abs() < 0.6, "{slot:?}");
    }
}

#[test]
fn timing_keeps_to_the_first_path_under_a_stronger_echo() {
    let config = small();
    let mut air = Air::new(&config, Slot(9), |channel| channel.set_snr(20.0, 1.0));
    let mut receiver = air.receiver(&config);
    let mut stream: Vec<Cf32> = (0..25).flat_map(|_| air.next(&[]).1).collect();
    for n in (12..stream.len()).rev() {
        stream[n] = stream[n] + stream[n - 12] * Cf32::new(0.0, 1.4);
    }
    let reports = feed(&mut receiver, SampleTime(0), &stream);
    assert!(slots(&reports).count() > 20);
    assert!(slots(&reports).all(|slot| slot.start.0 == air.layout.slot_start(Slot(slot.slot.0 - 9))));
}

#[test]
fn reports_do_not_depend_on_the_blocks() {
    let config = config("band = 41\nbandwidth = \"10 MHz\"");
    let mut air = Air::new(&config, Slot(13), |channel| {
        channel.set_snr(6.0, 1.0);
        channel.carrier_offset_hz = 2000.0;
    });
    let mut stream = Vec::new();
    for _ in 0..50 {
        let dci = Vec::from_iter(air.dci(USS, 4));
        stream.extend(air.next(&dci).1);
    }
    let config = unaware(&config);
    let whole = feed(&mut air.receiver(&config), SampleTime(-5000), &stream);
    assert!(dcis(&whole).len() > 20);
    for longest in [3, 700, 40_000] {
        let mut receiver = air.receiver(&config);
        let mut reports = Vec::new();
        let mut done = 0;
        while done < stream.len() {
            let len = air.rng.usize(..=longest.min(stream.len() - done));
            receiver.process(SampleTime(done as i64 - 5000), &stream[done..][..len], |report| reports.push(*report));
            done += len;
        }
        assert!(reports == whole, "blocks of up to {longest}");
    }
}

#[test]
fn slots_count_on_over_the_sfn_wrap() {
    let config = small();
    let mut air = Air::new(&config, Slot(10_229), |_| ());
    let mut receiver = air.receiver(&config);
    let first = air.synchronise(&mut receiver);
    assert_eq!(first.mib.sfn, 1023);
    for _ in 0..30 {
        let slot = air.slot;
        let sent = [air.dci(USS, 2).unwrap()];
        let reports = air.send(&mut receiver, &sent);
        assert_eq!((reports.len(), slots(&reports).next().unwrap().slot, dcis(&reports)), (1, slot, sent.to_vec()));
    }
}

#[test]
fn a_drifting_clock_is_followed() {
    for (ppm, period_ms, count) in [(2.0, 20, 400), (-2.0, 160, 500), (-20.0, 10, 100)] {
        let mut config = small();
        config.cells[0].ssb.period_ms = period_ms;
        let mut air = Air::new(&config, Slot(159), |_| ());
        let mut receiver = air.receiver(&config);
        let mut noise = Noise::new(1);
        let mut sent = Vec::new();
        let mut reports = Vec::new();
        let mut clean = vec![Cf32::ZERO; 16];
        let mut next = 0;
        for _ in 0..count {
            let dci = Vec::from_iter(air.dci(USS, 2).filter(|_| air.slot.0 > 161 && air.slot.0.is_multiple_of(4)));
            let (at, samples) = air.next(&dci);
            sent.extend(dci);
            clean.drain(..clean.len() - 16);
            clean.extend(samples);
            // Resampled by a windowed sinc. The carrier's phase stays, as if a separate synthesiser made it.
            let position = |n: i64| n as f64 / (1.0 + ppm * 1e-6) - (at.0 - 16) as f64;
            let first = next;
            let mut block = Vec::with_capacity(clean.len());
            let mut taps = [0.0; 12];
            let mut taps_for = 2.0;
            while position(next) < (clean.len() - 7) as f64 {
                let whole = position(next) as usize;
                let part = position(next).fract();
                if (part - taps_for).abs() > 0.005 {
                    let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) * (PI * x / 13.0).cos() };
                    taps = std::array::from_fn(|i| sinc(i as f64 - 5.0 - part) as f32);
                    taps_for = part;
                }
                let near = &clean[whole - 5..whole + 7];
                let silent = near[0] == Cf32::ZERO && near[11] == Cf32::ZERO;
                block.push(if silent { Cf32::ZERO } else { near.iter().zip(taps).map(|(x, tap)| x * tap).sum() });
                next += 1;
            }
            noise.add(&mut block, 0.05);
            reports.extend(feed(&mut receiver, SampleTime(first), &block));
        }
        assert_eq!((dcis(&reports), losses(&reports)), (sent, vec![]));
        let settled = slots(&reports).skip(2 * usize::from(period_ms));
        for slot in settled {
            let due = air.layout.slot_start(Slot(slot.slot.0 - 159)) as f64 * (1.0 + ppm * 1e-6);
            assert!((slot.start.0 as f64 - due).abs() < 0.8, "{due} {slot:?}");
        }
        assert!((f64::from(slots(&reports).last().unwrap().clock_drift_ppm) - ppm).abs() < 0.2);
    }
}

#[test]
fn a_short_gap_is_bridged_and_a_long_one_is_not() {
    let config = small();
    let mut air = Air::new(&config, Slot(9), |channel| channel.set_snr(10.0, 1.0));
    let mut receiver = air.receiver(&config);
    air.synchronise(&mut receiver);
    let first = air.slot;
    for _ in 0..75 {
        drop(air.next(&[]));
    }
    let sent = [air.dci(USS, 2).unwrap()];
    let reports = air.send(&mut receiver, &sent);
    let seen: Vec<_> = slots(&reports).map(|slot| (slot.slot, slot.complete)).collect();
    assert_eq!(seen, (0..=75).map(|n| (first + n, n == 75)).collect::<Vec<_>>());
    assert_eq!(dcis(&reports), sent);

    // Thirty seconds on, the slot count has passed two SFN wraps.
    air.slot += 30_000;
    air.time += air.layout.slot_start(Slot(30_000));
    assert_eq!(losses(&air.send(&mut receiver, &[])), [SyncLoss::StreamJump]);
    let sync = air.synchronise(&mut receiver);
    assert!((1..4).contains(&(air.slot - sync.slot)), "{sync:?}");

    for absurd in [i64::MIN, i64::MAX] {
        assert_eq!(feed(&mut receiver, SampleTime(absurd), &[Cf32::ONE; 9]), []);
    }
    air.time = SampleTime(-77);
    assert_eq!(losses(&air.send(&mut receiver, &[])), [SyncLoss::StreamJump]);
    assert!(air.synchronise(&mut receiver).slot > sync.slot);
}

#[test]
fn sync_is_lost_to_any_rubbish_and_regained() {
    let config = small();
    let mut air = Air::new(&config, Slot(9), |channel| channel.set_snr(10.0, 1.0));
    let mut receiver = air.receiver(&config);
    let mut rng = Rng::with_seed(4);
    let mut any_bits = || f32::from_bits(rng.u32(..));
    let mut noise = Rng::with_seed(5);
    let kinds: [&mut dyn FnMut() -> f32; 6] =
        [&mut || 0.0, &mut || f32::NAN, &mut || f32::INFINITY, &mut || 1.0, &mut any_bits, &mut || {
            2.0 * noise.f32() - 1.0
        }];
    for kind in kinds {
        let first = air.synchronise(&mut receiver).slot;
        assert!((1..4).contains(&(air.slot - first)));
        let rubbish: Vec<Cf32> = (0..air.layout.slot_start(Slot(75))).map(|_| Cf32::new(kind(), kind())).collect();
        let reports = feed(&mut receiver, air.time, &rubbish);
        assert_eq!((losses(&reports), dcis(&reports), syncs(&reports).count()), (vec![SyncLoss::NoSsb], vec![], 0));
        assert!(slots(&reports).all(|slot| slot.carrier_offset_hz.abs() < 200.0 && slot.snr_db.is_finite()));
        assert_eq!(receiver.other_cell(), None);
        air.slot += 75;
        air.time += rubbish.len() as i64;
    }
}

#[test]
fn a_gnb_that_restarts_in_step_is_noticed() {
    let config = small();
    let mut air = Air::new(&config, Slot(5009), |channel| channel.set_snr(10.0, 1.0));
    let mut receiver = air.receiver(&config);
    air.synchronise(&mut receiver);
    air.slot = Slot(air.slot.0 - 5000);
    let reports = run(&mut air, &mut receiver, 25);
    assert_eq!(losses(&reports), [SyncLoss::CellChanged]);
    assert_eq!(slots(&reports).last().unwrap().slot, air.slot + (10_240 - 1));
}

#[test]
fn the_strongest_beam_serves() {
    let mut config = small();
    config.cells[0].ssb.positions = 0b0101;
    let mut air = Air::new(&config, Slot(9), |channel| channel.set_snr(15.0, 1.0));
    let mut receiver = air.receiver(&config);
    for (weak_slot, serving) in [(0, 2), (1, 0)] {
        let mut last = None;
        for _ in 0..60 {
            let gain = if air.slot.0 % 10 == weak_slot { 0.3 } else { 1.0 };
            let (at, samples) = air.next(&[]);
            let reports = feed(&mut receiver, at, &samples.iter().map(|x| x * gain).collect::<Vec<_>>());
            last = slots(&reports).last().map(|slot| slot.ssb_index);
        }
        assert_eq!(last, Some(serving));
    }
}

#[test]
fn another_cell_is_named_and_not_joined() {
    for pci in [4, 500] {
        let mut air = Air::new(&config(&format!("band = 3\nbandwidth = \"5 MHz\"\npci = {pci}")), Slot(9), |channel| {
            channel.set_snr(10.0, 1.0)
        });
        let mut receiver = air.receiver(&small());
        assert_eq!(run(&mut air, &mut receiver, 25), []);
        assert_eq!(receiver.other_cell().map(nrul_core::Pci::get), Some(pci));
    }
}

#[test]
fn streams_that_cannot_hold_the_cell_are_refused() {
    let config = small();
    let error = |rate_hz, centre_hz| Receiver::new(&unaware(&config), rate_hz, centre_hz).err().unwrap();
    for rate_hz in [0, 3_840_000, 10_000_000, u32::MAX] {
        assert!(matches!(error(rate_hz, 1_842_500_000), ReceiveError::Rate { lowest_hz: 5_760_000, .. }));
    }
    assert!(matches!(error(7_680_000, 0), ReceiveError::NoSsbPlace { .. }));
    assert!(matches!(error(7_680_000, u64::MAX), ReceiveError::Invalid(_)));
}
