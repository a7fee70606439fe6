//! A transport block from the air. A cell that is accepted must make a planner.
#![no_main]

use nrul::config::{DetectedSsb, Sib1};
use nrul::core::{Numerology, Pci};
use nrul::uci::{Planner, Rules};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [k_ssb, block @ ..] = bytes else { return };
    let Ok(sib1) = Sib1::decode(block) else { return };
    let ssb = DetectedSsb::new(Pci::default(), 1_842_050_000, Numerology::Khz15, *k_ssb);
    let _ = sib1.carrier(&ssb).map(|carrier| carrier.centre_hz());
    if let Ok(config) = sib1.config(&ssb) {
        let _ = Planner::new(&config, Rules::default());
    }
});
