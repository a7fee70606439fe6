//! How weak a signal may be. `cargo test --release -p nrul-sim sensitivity -- --ignored --nocapture` prints the table.

use super::*;

/// The SNR per resource element at which at most 1 % of DCIs are missed, at each aggregation level.
const ONE_PERCENT_DB: [(Profile, [f64; 5]); 3] = [
    (Profile::Awgn, [3.5, 0.0, -3.0, -6.0, -8.0]),
    (Profile::Tdla30, [22.0, 18.5, 13.0, 7.0, 3.0]),
    (Profile::Tdlc300, [20.5, 14.0, 7.5, 2.0, -2.0]),
];

/// Whether the whole stage, with its own sync, misses at most `allowed` of `count` DCIs. A false DCI fails the test.
fn misses_at_most(allowed: usize, count: usize, profile: Profile, al: u8, snr_db: f64) -> bool {
    let mut config = config("band = 3\nbandwidth = \"10 MHz\"");
    for space in pdcch(&mut config).search_spaces.iter_mut().filter(|space| space.id == USS) {
        space.candidates = [4, 4, 4, 2, 1];
    }
    let mut air = Air::new(&config, Slot(9), |channel| {
        channel.profile = profile;
        channel.doppler_hz = 100.0;
        channel.carrier_offset_hz = 3000.0;
        channel.set_snr(snr_db, 1.0);
    });
    let mut receiver = air.receiver(&config);
    air.synchronise(&mut receiver);
    air.trimmed = true;
    let is_missed = |_: &usize| {
        let sent = air.dci(USS, al).unwrap();
        let found = dcis(&air.send(&mut receiver, &[sent]));
        assert!(found.iter().all(|dci| dci.bits == sent.bits));
        found.is_empty()
    };
    (0..count).filter(is_missed).nth(allowed).is_none()
}

#[test]
fn each_level_works_at_its_stated_snr_and_not_far_below() {
    for (level, snr_db) in ONE_PERCENT_DB[0].1.into_iter().enumerate() {
        assert!(misses_at_most(3, 80, Profile::Awgn, 1 << level, snr_db), "AL {}", 1 << level);
    }
    assert!(!misses_at_most(10, 20, Profile::Awgn, 2, ONE_PERCENT_DB[0].1[1] - 4.0));
}

#[test]
#[ignore = "takes minutes"]
fn table() {
    let measured = ONE_PERCENT_DB.map(|(profile, stated)| {
        let lowest = |level: usize| {
            let mut steps = (-6..20).map(|step| stated[level] + 0.5 * f64::from(step));
            steps.find(|&snr_db| misses_at_most(30, 3000, profile, 1 << level, snr_db)).unwrap_or(f64::INFINITY)
        };
        let row = [0, 1, 2, 3, 4].map(lowest);
        println!("{profile:?}: {row:?} dB");
        row.into_iter().zip(stated).all(|(measured, stated)| measured <= stated)
    });
    assert_eq!(measured, [true; 3]);
}
