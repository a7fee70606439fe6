//! How weak a signal may be. `cargo test --release -p nrul-sim sensitivity -- --ignored --nocapture` prints the table.

use super::*;

/// The SNR per resource element at which at most 1 % of DCIs are missed, at each aggregation level.
const ONE_PERCENT_DB: [(Profile, [f64; 5]); 3] = [
    (Profile::Awgn, [5.0, 1.0, -2.0, -4.0, -6.0]),
    (Profile::Tdla30, [20.0, 17.0, 13.0, 10.0, 7.0]),
    (Profile::Tdlc300, [17.0, 12.0, 7.0, 3.0, 0.0]),
];

/// The share of DCIs missed, by the whole stage with its own sync. A DCI that was not sent fails the test.
fn missed(profile: Profile, al: u8, snr_db: f64, count: usize) -> f64 {
    let mut config = config("band = 3\nbandwidth = \"10 MHz\"");
    pdcch(&mut config)
        .search_spaces
        .iter_mut()
        .filter(|space| space.id == USS)
        .for_each(|space| space.candidates = [4, 4, 4, 2, 1]);
    let mut air = Air::new(&config, Slot(9), |channel| {
        channel.profile = profile;
        (channel.doppler_hz, channel.carrier_offset_hz) = (100.0, 3000.0);
        channel.set_snr(snr_db, 1.0);
    });
    let mut receiver = air.receiver(&config);
    air.synchronise(&mut receiver);
    let is_missed = |_: &usize| {
        let sent = air.dci(USS, al).unwrap();
        let found = dcis(&air.send(&mut receiver, &[sent]));
        assert!(found.iter().all(|dci| dci.bits == sent.bits));
        found.is_empty()
    };
    (0..count).filter(is_missed).count() as f64 / count as f64
}

#[test]
fn each_level_works_at_its_stated_snr_and_not_far_below() {
    for (level, snr_db) in ONE_PERCENT_DB[0].1.into_iter().enumerate() {
        assert!(missed(Profile::Awgn, 1 << level, snr_db, 100) <= 0.04, "AL {}", 1 << level);
    }
    assert!(missed(Profile::Awgn, 2, ONE_PERCENT_DB[0].1[1] - 4.0, 20) > 0.5);
}

#[test]
#[ignore = "takes minutes"]
fn table() {
    for (profile, limits) in ONE_PERCENT_DB {
        for (level, snr_db) in limits.into_iter().enumerate() {
            let rates = [-1.0, 0.0].map(|step| missed(profile, 1 << level, snr_db + step, 4000));
            println!(
                "{profile:?} AL {:2}: {:.2} % at {snr_db} dB, {:.2} % 1 dB lower",
                1 << level,
                100.0 * rates[1],
                100.0 * rates[0]
            );
            assert!(rates[1] <= 0.01);
        }
    }
}
