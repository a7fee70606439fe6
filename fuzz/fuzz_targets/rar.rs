//! A transport block for an RA-RNTI. Its responses must survive being written again.
#![no_main]

use nrul_l2::mac::RarPdu;

libfuzzer_sys::fuzz_target!(|block: &[u8]| {
    let Ok(pdu) = RarPdu::read(block) else { return };
    let _ = pdu.backoff();
    let responses: Vec<_> = pdu.responses().collect();

    let mut again = vec![0; block.len() + 1];
    assert!(RarPdu::write(&mut again, Some(0), &responses));
    assert!(RarPdu::read(&again).unwrap().responses().eq(responses));
});
