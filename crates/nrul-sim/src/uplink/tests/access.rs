//! What random access and timing advance rest on: preambles, SR, SRS, and the delay of each.

use nrul_core::simd::Level;
use nrul_core::{BitArray, Cf32, Modulation, Numerology, PrbRange, Slot, SymbolRange, Tc};
use nrul_phy::ofdm::Tuning;
use nrul_phy::pdu::{PrachFormat, PrachPdu, PucchFormat, PucchPdu, RestrictedSet, SrsPdu};
use nrul_phy::prach::{DetectedPreamble, PrachDetector, PreamblePlacement};
use nrul_phy::{Carrier, SlotPdus, Transmitter};

use super::{carrier, link, pusch, send_pusch};
use crate::channel::{Channel, ChannelConfig, Profile};
use crate::uplink::SoftBuffer;

fn microseconds(time: Tc) -> f64 {
    time.samples(1_000_000)
}

fn narrow_carrier() -> Carrier {
    Carrier::new(Numerology::Khz15, 25).unwrap()
}

fn prach(format: PrachFormat, zone: u8) -> PrachPdu {
    let mut pdu = PrachPdu::new(format);
    pdu.zero_correlation_zone = zone;
    pdu.root_sequence_index = 22;
    pdu
}

/// One UE's preamble, with its round trip in microseconds and its gain.
struct Arrival {
    index: u8,
    delay_us: f64,
    gain_db: f32,
}

/// An occasion at two antennas. `snr_db` is that of one of the preamble's subcarriers in one period, at a gain of 0 dB.
fn occasion(pdu: &PrachPdu, arrivals: &[Arrival], profile: Profile, snr_db: f64, seed: u64) -> Vec<Vec<Cf32>> {
    let carrier = narrow_carrier();
    let layout = carrier.layout();
    let len = PreamblePlacement::new(&carrier, Slot(0), pdu).unwrap().samples().end;
    let mut sent = vec![Cf32::ZERO; len + 2 * layout.max_slot_len()];
    for arrival in arrivals {
        let mut own = [*pdu];
        own[0].preamble = arrival.index;
        own[0].gain_db = arrival.gain_db;
        let mut transmitter = Transmitter::new(&carrier, 1, Level::selected());
        let delay = (arrival.delay_us * 1e-6 * f64::from(layout.rate_hz())).round() as usize;
        for slot in (0..).map(Slot).take_while(|&slot| layout.slot_start(slot) < len as i64) {
            let mut pdus = SlotPdus::default();
            pdus.prach = if slot == Slot(0) { &own } else { &[] };
            let mut samples = vec![Cf32::ZERO; layout.slot_len(slot)];
            transmitter.encode(slot, &pdus).unwrap();
            transmitter.modulate(0, &Tuning::NONE, &mut samples);
            for (sum, sample) in sent[layout.slot_start(slot) as usize + delay..].iter_mut().zip(samples) {
                *sum += sample;
            }
        }
    }

    let mut config = ChannelConfig::new(profile, layout.rate_hz());
    config.antennas = 2;
    config.set_snr(snr_db, 1.0);
    let mut channel = Channel::new(&config, seed).unwrap();
    let mut antennas = vec![vec![Cf32::ZERO; sent.len()]; 2];
    channel.process(&[sent], &mut antennas);
    antennas.iter().map(|samples| samples[channel.latency()..].to_vec()).collect()
}

fn detect(pdu: &PrachPdu, antennas: &[Vec<Cf32>]) -> Vec<DetectedPreamble> {
    let mut detector = PrachDetector::new(&narrow_carrier(), pdu, 2).unwrap();
    detector.detect(Slot(0), pdu, antennas).unwrap().to_vec()
}

#[test]
fn every_format_gives_its_preamble_and_delay() {
    for (seed, format) in (0..).zip(PrachFormat::ALL) {
        // One preamble to a root, and several.
        for (zone, index, delay_us) in [(0, 63, 30.0), (12, 37, 6.25), (12, 0, 0.0)] {
            for snr_db in [-5.0, 60.0] {
                let pdu = prach(format, zone);
                let sent = [Arrival { index, delay_us, gain_db: 0.0 }];
                let found = detect(&pdu, &occasion(&pdu, &sent, Profile::Awgn, snr_db, seed));
                let case = format!("{format:?}, zone {zone}, {snr_db} dB: {found:?}");
                assert!(found.len() == 1 && found[0].index == index, "{case}");
                // Half a step of the timing advance.
                assert!((microseconds(found[0].delay) - delay_us).abs() < 0.26, "{case}");
            }
        }
    }
}

#[test]
fn a_shifted_carrier_gives_its_preamble_and_delay() {
    let carrier = narrow_carrier().with_shift_7p5khz(true);
    for format in [PrachFormat::Long0, PrachFormat::B4] {
        let mut sent = [prach(format, 12)];
        sent[0].preamble = 37;
        let mut pdus = SlotPdus::default();
        pdus.prach = &sent;
        let mut samples = vec![Cf32::ZERO; carrier.layout().slot_len(Slot(1))];
        let mut transmitter = Transmitter::new(&carrier, 1, Level::selected());
        transmitter.encode(Slot(1), &pdus).unwrap();
        transmitter.modulate(0, &Tuning::NONE, &mut samples);

        let mut detector = PrachDetector::new(&carrier, &sent[0], 1).unwrap();
        let found = detector.detect(Slot(1), &sent[0], &[samples]).unwrap();
        assert!(found.len() == 1 && found[0].index == 37, "{format:?}: {found:?}");
        assert!(microseconds(found[0].delay).abs() < 0.26, "{format:?}: {found:?}");
    }
}

#[test]
fn neighbouring_preambles_are_told_apart_in_fading() {
    let mut restricted = prach(PrachFormat::Long0, 5);
    restricted.restricted_set = RestrictedSet::TypeA;
    let sent = [(4, 9.0, 0.0), (5, 0.0, -3.0), (40, 4.0, 0.0)];
    let sent = sent.map(|(index, delay_us, gain_db)| Arrival { index, delay_us, gain_db });
    for pdu in [prach(PrachFormat::Long0, 5), restricted, prach(PrachFormat::B4, 13)] {
        let found = detect(&pdu, &occasion(&pdu, &sent, Profile::Tdla30, 10.0, 2));
        assert_eq!(found.iter().map(|preamble| preamble.index).collect::<Vec<_>>(), [4, 5, 40], "{pdu:?}");
        for (found, sent) in found.iter().zip(&sent) {
            assert!((microseconds(found.delay) - sent.delay_us).abs() < 0.5, "{found:?}");
        }
    }
}

#[test]
fn noise_and_silence_seldom_give_a_preamble() {
    let pdu = prach(PrachFormat::A1, 11);
    let mut detector = PrachDetector::new(&narrow_carrier(), &pdu, 1).unwrap();
    let mut config = ChannelConfig::new(Profile::Awgn, narrow_carrier().layout().rate_hz());
    config.noise_power = 1.0;
    let mut channel = Channel::new(&config, 1).unwrap();
    let mut antennas = [vec![Cf32::ZERO; 1200]];
    assert_eq!(detector.detect(Slot(0), &pdu, &antennas), Ok(&[][..]));

    let mut false_alarms = 0;
    for _ in 0..4000 {
        channel.process(&[] as &[Vec<Cf32>], &mut antennas);
        false_alarms += detector.detect(Slot(0), &pdu, &antennas).unwrap().len();
    }
    assert!(false_alarms <= 4, "{false_alarms}");
}

#[test]
fn a_positive_sr_is_heard_and_a_negative_one_is_not() {
    for (format, symbols) in [(PucchFormat::F0, SymbolRange::new(12, 2)), (PucchFormat::F1, SymbolRange::SLOT)] {
        let mut link = link(5.0, |config| config.delay_samples = 6.0);
        let mut heard = [0; 2];
        for slot in (0..2000).map(Slot) {
            let mut pdu = [PucchPdu::new(format, symbols, PrbRange::new(3, 1))];
            let is_positive = slot.0.is_multiple_of(10);
            pdu[0].sr = BitArray::from_words(&[is_positive.into()], 1);
            let mut pdus = SlotPdus::default();
            pdus.pucch = &pdu;
            link.send(slot, &pdus).unwrap();
            heard[usize::from(is_positive)] += usize::from(link.receiver.pucch(&pdu[0]).unwrap().detected);
        }
        // TS 38.104 8.3.1 allows 1 % of false alarms.
        assert!(heard[0] <= 18 && heard[1] == 200, "{format:?}: {heard:?}");
    }
}

#[test]
fn an_srs_gives_its_delay_and_noise_does_not_pass_for_it() {
    let per_sample_us = 1e6 / f64::from(carrier().layout().rate_hz());
    for (ports, comb, cyclic_shift, delay_samples) in [(1, 2, 0, 0.0), (2, 4, 3, 7.0), (4, 2, 5, 14.0), (4, 4, 1, 3.0)]
    {
        let mut pdu = [SrsPdu::default()];
        pdu[0].c_srs = 6;
        pdu[0].antenna_ports = ports;
        pdu[0].comb = comb;
        pdu[0].cyclic_shift = cyclic_shift;
        let mut link = link(8.0, |config| {
            config.ports = ports.into();
            config.antennas = 4;
            config.delay_samples = delay_samples;
        });
        let mut pdus = SlotPdus::default();
        pdus.srs = &pdu;
        link.send(Slot(0), &pdus).unwrap();
        let report = link.receiver.srs(&pdu[0]).unwrap();
        let error_us = microseconds(report.delay) - delay_samples * per_sample_us;
        assert!(report.detected && error_us.abs() < 0.07, "{pdu:?}: {report:?}");

        for slot in (1..40).map(Slot) {
            link.send(slot, &SlotPdus::default()).unwrap();
            assert!(!link.receiver.srs(&pdu[0]).unwrap().detected, "{pdu:?}");
        }
    }
}

#[test]
fn a_pusch_gives_its_delay_and_sinr() {
    let per_sample_us = 1e6 / f64::from(carrier().layout().rate_hz());
    let pdu = pusch(Modulation::Qpsk, |_| ());
    for (snr_db, delay_samples) in [(5.0, 0.0), (15.0, 5.0), (25.0, 16.0)] {
        let mut link = link(snr_db, |config| config.delay_samples = delay_samples);
        send_pusch(&mut link, Slot(0), &pdu, &mut fastrand::Rng::with_seed(1));
        let report = link.receiver.pusch(&pdu, &mut SoftBuffer::default()).unwrap();
        assert!((microseconds(report.delay) - delay_samples * per_sample_us).abs() < 0.07, "{report:?}");
        assert!((f64::from(report.sinr_db) - snr_db).abs() < 1.5, "{report:?}");
    }
}
