use std::time::Duration;

use nrul_core::Rnti;

use super::*;
use crate::Malformed;

fn uplink(len: usize, write: impl FnOnce(&mut PduWriter<'_>) -> bool) -> Vec<u8> {
    let mut block = vec![0xaa; len];
    let mut writer = PduWriter::new(Direction::Uplink, &mut block);
    assert!(write(&mut writer));
    writer.pad();
    block
}

#[test]
fn uplink_elements_have_the_layouts_of_the_figures() {
    assert_eq!(uplink(5, |pdu| UplinkElement::CRnti(Rnti(0x4601)).write(pdu)), [58, 0x46, 1, 63, 0]);
    assert_eq!(uplink(2, |pdu| BufferStatus::of_group(2, 143).write(pdu)), [61, 2 << 5 | 10]);
    assert_eq!(uplink(2, |pdu| BufferStatus::of_group(0, 150_001).write(pdu)), [61, 31]);
    assert_eq!(uplink(5, |pdu| BufferStatus([10, 0, 0, 561, 0, 0, 0, 0]).write(pdu)), [62, 3, 0b1001, 1, 65]);
    assert_eq!(uplink(3, |pdu| BufferStatus::default().write_long(pdu)), [62, 1, 0]);
    assert_eq!(uplink(3, |pdu| UplinkElement::Headroom(HeadroomReport::new(0.5, 23.0)).write(pdu)), [57, 33, 53]);
    assert_eq!(uplink(7, |pdu| pdu.push(Lcid::CCCH_48, &[1, 2, 3, 4, 5, 6])), [52, 1, 2, 3, 4, 5, 6]);
}

#[test]
fn a_headroom_level_is_one_decibel_wide_and_two_from_22() {
    let levels = [-40.0, -32.0, -0.1, 21.9, 22.0, 23.9, 24.0, 37.9, 38.0, 90.0];
    assert_eq!(levels.map(|db| HeadroomReport::new(db, 0.0).content()[0]), [0, 1, 32, 54, 55, 55, 56, 62, 63, 63]);
    assert_eq!(HeadroomReport::new(25.0, 22.5).headroom_db(), 24.0);
    assert_eq!(HeadroomReport::new(25.0, 22.5).max_power_dbm(), 22.0);
}

#[test]
fn the_longest_sdu_fits_and_one_more_byte_does_not() {
    for len in 3..600 {
        let mut block = vec![0; len];
        let mut writer = PduWriter::new(Direction::Uplink, &mut block);
        let room = writer.sdu_room(0);
        assert!(!writer.push(Lcid::SRB1, &vec![7; room + 1]));
        assert!(writer.push(Lcid::SRB1, &vec![7; room]));
        writer.pad();

        let read: Vec<_> = SubPdus::new(Direction::Uplink, &block).map(Result::unwrap).collect();
        assert_eq!(read[0].content, vec![7; room]);
        assert!(read[1..].iter().all(|rest| rest.lcid == Lcid::PADDING));
    }
}

#[test]
fn an_error_ends_the_sub_pdus() {
    let read = |pdu: &[u8]| SubPdus::new(Direction::Downlink, pdu).map(Result::err).collect::<Vec<_>>();
    assert_eq!(read(&[61, 31, 40, 61, 31]), [None, Some(Malformed::UnknownLcid(40))]);
    assert_eq!(read(&[0x41, 1, 0, 9]), [Some(Malformed::CutShort)]);
}

#[test]
fn responses_follow_a_backoff_indicator() {
    let first = Rar { preamble: 5, timing_advance: 0x81, grant: 0x400_0001, tc_rnti: Rnti(0x4601) };
    let second = Rar { preamble: 63, ..first };
    let mut block = [0xff; 20];
    assert!(RarPdu::write(&mut block, Some(2), &[first, second]));
    assert_eq!(block[..10], [0x82, 0xc5, 0x04, 0x0c, 0, 0, 1, 0x46, 1, 0x7f]);

    let pdu = RarPdu::read(&block).unwrap();
    assert_eq!(pdu.backoff(), Duration::from_millis(20));
    assert_eq!(pdu.responses().collect::<Vec<_>>(), [first, second]);
    assert_eq!(RarPdu::read(&block[..16]).err(), Some(Malformed::CutShort));
    assert_eq!(RarPdu::read(&[0x0f, 0, 0]).unwrap().backoff(), Duration::from_millis(1920));
}
