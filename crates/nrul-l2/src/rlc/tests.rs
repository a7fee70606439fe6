use std::time::Duration;

use super::*;

#[test]
fn pdus_have_the_layouts_of_the_figures() {
    let whole = DataPdu { sn: 0x123, poll: true, offset: 0, is_last: true, bytes: &[9] };
    let middle = DataPdu { poll: false, offset: 0x405, is_last: false, ..whole };
    assert_eq!(whole.encode(), [0xc1, 0x23, 9]);
    assert_eq!(middle.encode(), [0xb1, 0x23, 4, 5, 9]);
    assert_eq!(RlcPdu::read(&middle.encode()), Ok(RlcPdu::Data(middle)));

    let nacks = vec![Nack { count: 2, ..Nack::whole(3) }, Nack { first_byte: 1, last_byte: 2, ..Nack::whole(7) }];
    let status = StatusPdu { ack_sn: 9, nacks };
    assert_eq!(status.encode(), [0, 9, 0x80, 0, 0x3a, 2, 0, 0x74, 0, 1, 0, 2]);
    assert_eq!(status.encoded_len(), 12);
    assert_eq!(RlcPdu::read(&status.encode()), Ok(RlcPdu::Status(status)));
}

#[test]
fn sdus_cross_a_lossy_link_in_order_past_the_wrap() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut ends = [AmEntity::default(), AmEntity::default()];
    let sent: Vec<Vec<u8>> = (0..4200_u16).map(|n| n.to_be_bytes().repeat(rng.usize(1..20))).collect();
    let mut queue = sent.iter();
    let mut received = Vec::new();

    for ms in 0..12_000 {
        if ms % 2 == 0
            && let Some(sdu) = queue.next()
        {
            ends[0].send(sdu.clone());
        }
        for from in 0..2 {
            ends[from].advance(Duration::from_millis(ms));
            if let Some(pdu) = ends[from].next_pdu(rng.usize(0..80)).filter(|_| rng.f32() > 0.1) {
                ends[1 - from].handle_pdu(&pdu).unwrap();
            }
        }
        received.extend(std::iter::from_fn(|| ends[1].next_sdu()));
    }
    assert!(received == sent, "{} of {}", received.len(), sent.len());
    assert!(ends[0].is_acknowledged());
}

#[test]
fn a_silent_peer_is_polled_until_the_threshold() {
    let mut entity = AmEntity::default();
    entity.send(vec![1; 10]);
    let mut sent_at = Vec::new();
    for ms in 0..1000 {
        entity.advance(Duration::from_millis(ms));
        if entity.has_given_up() {
            break;
        }
        sent_at.extend(entity.next_pdu(100).map(|_| ms));
    }
    assert_eq!(sent_at, [0, 45, 90, 135, 180, 225, 270, 315, 360]);
}

#[test]
fn a_report_that_is_cut_short_acknowledges_nothing_that_is_missing() {
    for (room, ack_sn) in [(7, 2), (1000, 16)] {
        let mut entity = AmEntity::default();
        entity.handle_pdu(&DataPdu { sn: 2000, poll: true, offset: 0, is_last: true, bytes: &[1] }.encode()).unwrap();
        assert_eq!(entity.next_pdu(room), None);

        entity.advance(Duration::from_millis(35));
        let nacks = (0..ack_sn).map(Nack::whole).collect();
        assert_eq!(entity.next_pdu(room), Some(StatusPdu { ack_sn, nacks }.encode()));
    }
}
