//! The transmitter against the receiver, through samples.

mod access;
mod random;
mod sweep;

use nrul_core::dmrs::MappingType;
use nrul_core::mcs::CodeRate;
use nrul_core::{Cf32, Modulation, Numerology, PrbRange, Slot, SymbolRange, UciBits};
use nrul_phy::pdu::{Ptrs, PucchFormat, PucchPdu, PuschPdu, UlSch};
use nrul_phy::{Carrier, SlotPdus};

use super::*;
use crate::channel::{ChannelConfig, Profile};

fn carrier() -> Carrier {
    Carrier::new(Numerology::Khz30, 24).unwrap()
}

fn link(snr_db: f64, change: impl FnOnce(&mut ChannelConfig)) -> SimulatedUplink {
    let mut config = ChannelConfig::new(Profile::Awgn, carrier().layout().rate_hz());
    config.set_snr(snr_db, 1.0);
    change(&mut config);
    SimulatedUplink::new(&carrier(), &config, 1)
}

fn pusch(modulation: Modulation, change: impl FnOnce(&mut PuschPdu)) -> PuschPdu {
    let mut pdu = PuschPdu::default();
    pdu.prbs = PrbRange::new(2, 20).into();
    pdu.modulation = modulation;
    pdu.code_rate = CodeRate::from_x2048(1024).unwrap();
    change(&mut pdu);
    pdu.ul_sch = Some(UlSch::new(pdu.transport_block_size(0).unwrap()));
    pdu
}

/// Sends a random block, and returns it.
fn send_pusch(link: &mut SimulatedUplink, slot: Slot, pdu: &PuschPdu, rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut block = vec![0; pdu.ul_sch.map_or(0, |ul_sch| ul_sch.tbs.bytes())];
    rng.fill(&mut block);
    resend_pusch(link, slot, pdu, &block);
    block
}

fn resend_pusch(link: &mut SimulatedUplink, slot: Slot, pdu: &PuschPdu, block: &[u8]) {
    let mut pdus = SlotPdus::default();
    let list = [(pdu, block)];
    pdus.pusch = &list;
    link.send(slot, &pdus).unwrap();
}

fn receive(link: &mut SimulatedUplink, sent: &PuschPdu, expected: &PuschPdu) -> PuschReport {
    send_pusch(link, Slot(3), sent, &mut fastrand::Rng::with_seed(1));
    link.receiver.pusch(expected, &mut SoftBuffer::default()).unwrap()
}

#[test]
fn the_snr_is_measured_at_any_level() {
    for (snr_db, gain_db) in [(-3.0, 0.0), (10.0, -80.0), (30.0, 60.0)] {
        let pdu = pusch(Modulation::Qpsk, |pdu| pdu.gain_db = gain_db);
        let report = receive(&mut link(snr_db - f64::from(gain_db), |config| config.antennas = 4), &pdu, &pdu);
        assert!(report.crc_ok && (f64::from(report.snr_db) - snr_db).abs() < 0.7, "{report:?}");
    }
}

/// 16QAM at rate 1/2 has its capacity at 5.3 dB with bit-wise demapping.
#[test]
fn a_block_decodes_within_2_db_of_capacity_despite_delay_and_offset() {
    let pdu = pusch(Modulation::Qam16, |_| ());
    let impair = |config: &mut ChannelConfig| (config.delay_samples, config.carrier_offset_hz) = (15.4, 1200.0);
    assert!(receive(&mut link(7.3, impair), &pdu, &pdu).crc_ok);
    let report = receive(&mut link(4.5, impair), &pdu, &pdu);
    assert!(report.detected && !report.crc_ok);
}

#[test]
fn ptrs_follows_an_offset_that_one_dmrs_cannot_show() {
    for (transform_precoding, ptrs) in [(false, None), (false, Some(Ptrs::default())), (true, Some(Ptrs::default()))] {
        let pdu = pusch(Modulation::Qam64, |pdu| {
            pdu.transform_precoding = transform_precoding;
            pdu.ptrs = ptrs;
            pdu.dmrs.positions.mapping = MappingType::B;
            pdu.dmrs.positions.additional = 0;
        });
        assert_eq!(
            receive(&mut link(30.0, |config| config.carrier_offset_hz = 600.0), &pdu, &pdu).crc_ok,
            ptrs.is_some()
        );
    }
}

#[test]
fn harq_ack_that_the_ue_left_out_is_not_reported() {
    let sent = pusch(Modulation::Qam16, |_| ());
    let expected = pusch(Modulation::Qam16, |pdu| pdu.uci.harq_ack = UciBits::zeros(2));
    let report = receive(&mut link(15.0, |_| ()), &sent, &expected);
    assert!(report.crc_ok && report.harq_ack.is_none());
}

#[test]
fn noise_silence_and_nan_are_dtx() {
    let mut link = link(0.0, |_| ());
    let pusch = pusch(Modulation::Qam64, |pdu| pdu.uci.csi1 = UciBits::zeros(5));
    for filling in [None, Some(0.0), Some(f32::NAN), Some(f32::INFINITY), Some(f32::MAX)] {
        link.send(Slot(0), &SlotPdus::default()).unwrap();
        let receiver = &mut link.receiver;
        if let Some(value) = filling {
            receiver.load(Slot(0), &[vec![Cf32::new(value, value); 7000]]);
        }
        let report = receiver.pusch(&pusch, &mut SoftBuffer::default()).unwrap();
        assert!(
            !report.detected && !report.crc_ok && report.csi1.is_none() && report.snr_db.is_finite(),
            "{filling:?}"
        );
        for (format, symbols, bits) in [(0, 2, 2), (1, 14, 1), (2, 2, 5), (3, 14, 14), (4, 10, 20)] {
            let mut pdu = PucchPdu::new(PucchFormat::ALL[format], SymbolRange::new(0, symbols), PrbRange::new(0, 1));
            pdu.harq_ack = UciBits::zeros(bits);
            let report = receiver.pucch(&pdu).unwrap();
            assert!(!report.detected && report.harq_ack.is_none() && report.snr_db.is_finite(), "{filling:?} {format}");
        }
    }
}

#[test]
fn a_pucch_is_heard_on_its_own_cyclic_shift_alone() {
    for (format, symbols, delay) in [(PucchFormat::F0, 2, 0.0), (PucchFormat::F1, 14, 0.0), (PucchFormat::F1, 14, 14.0)]
    {
        let mut pdu = PucchPdu::new(format, SymbolRange::new(0, symbols), PrbRange::new(0, 1));
        pdu.sr.push(true);
        let mut link = link(30.0, |config| config.delay_samples = delay);
        let mut pdus = SlotPdus::default();
        pdus.pucch = std::slice::from_ref(&pdu);
        link.send(Slot(0), &pdus).unwrap();
        for shift in 0..12 {
            pdu.initial_cyclic_shift = shift;
            assert_eq!(link.receiver.pucch(&pdu).unwrap().detected, shift == 0, "{format:?} {delay} {shift}");
        }
    }
}
