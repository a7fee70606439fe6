//! Grants that follow the link.

use super::{Outcome, PUSCH, run};
use crate::channel::Profile;
use crate::loopback::Policy;

/// The gNB grants in so many of a run's 220 slots.
const GRANTING_SHARE: f64 = (220.0 - 40.0 - 18.0) / 220.0;

fn adaptive(text: &str, profile: Profile, snr_db: f64) -> Outcome {
    run(text, |link| {
        link.policy = Policy::Adaptive;
        link.profile = profile;
        link.snr_db = snr_db;
    })
}

#[test]
fn a_clean_link_runs_at_its_peak() {
    // 24 PRBs of 14 symbols less three half symbols of DM-RS, at 64QAM and rate 948/1024, in 600 slots a second.
    let plain = adaptive("band = 78", Profile::Awgn, 35.0);
    assert_eq!(plain.peak_mbps, 19_968.0 * 600.0 / 1e6);

    let others = [
        "band = 78\npusch.layers = 2\npusch.mcs_table = \"qam256\"".into(),
        "band = 78\npusch.transform_precoding = true\npdcch.fallback = true".into(),
        format!("band = 78\n{PUSCH}.resourceAllocation = \"resourceAllocationType0\""),
    ];
    for outcome in others.iter().map(|text| adaptive(text, Profile::Awgn, 35.0)).chain([plain]) {
        let share = outcome.share_of_peak() / GRANTING_SHARE;
        assert!((0.88..1.0).contains(&share) && outcome.score.losses() == 0, "{share}: {:?}", outcome.score);
    }
}

#[test]
fn the_mcs_follows_noise_and_fading() {
    let mut last_share = 0.0;
    for (profile, snr_db) in [(Profile::Awgn, 2.0), (Profile::Tdlc300, 8.0), (Profile::Awgn, 16.0)] {
        let outcome = adaptive("band = 78", profile, snr_db);
        let (share, score) = (outcome.share_of_peak(), outcome.score);
        assert!(share > last_share + 0.06 && 3 * score.pusch_crc_errors < score.blocks_decoded, "{share}: {score:?}");
        last_share = share;
    }
}
