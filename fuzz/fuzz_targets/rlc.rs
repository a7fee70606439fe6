//! PDUs from a peer, each behind a length, a delay and the room of a grant. What the entity sends must fit, and be sound.
#![no_main]

use std::time::Duration;

use nrul_l2::pdcp;
use nrul_l2::rlc::{AmEntity, RlcPdu};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut entity = AmEntity::default();
    for len in [1, 40, 300] {
        entity.send(vec![0; len]);
    }

    let mut rest = input;
    let mut now = Duration::ZERO;
    while let [len, delay_ms, room, after @ ..] = rest {
        let (pdu, after) = after.split_at(after.len().min(usize::from(*len)));
        rest = after;
        now += Duration::from_millis((*delay_ms).into());

        entity.advance(now);
        let _ = entity.handle_pdu(pdu);
        while let Some(sdu) = entity.next_sdu() {
            let _ = pdcp::message(&sdu);
        }
        if let Some(sent) = entity.next_pdu((*room).into()) {
            assert!(sent.len() <= usize::from(*room) && RlcPdu::read(&sent).is_ok());
        }
    }
});
