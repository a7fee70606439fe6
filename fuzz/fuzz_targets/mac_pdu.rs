//! A transport block of either direction, down to its control elements and RRC messages.
#![no_main]

use nrul_l2::mac::{Direction, DownlinkElement, Lcid, SubPdus, UplinkElement};
use nrul_l2::rrc::{Channel, Message};

libfuzzer_sys::fuzz_target!(|block: &[u8]| {
    for (direction, channels) in [
        (Direction::Downlink, [Channel::DownlinkCommon, Channel::DownlinkDedicated]),
        (Direction::Uplink, [Channel::UplinkCommon, Channel::UplinkDedicated]),
    ] {
        let mut taken = 0;
        for sub_pdu in SubPdus::new(direction, block).flatten() {
            taken += 1 + sub_pdu.content.len();
            let _ = (DownlinkElement::read(&sub_pdu), UplinkElement::read(&sub_pdu));
            if [Lcid::CCCH, Lcid::CCCH_48, Lcid::SRB1].contains(&sub_pdu.lcid) {
                let _ = Message::decode(channels[usize::from(sub_pdu.lcid == Lcid::SRB1)], sub_pdu.content);
            }
        }
        assert!(taken <= block.len());
    }
});
