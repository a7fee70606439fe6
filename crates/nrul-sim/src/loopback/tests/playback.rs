//! A recording, played against the clock.

use std::sync::Arc;
use std::time::{Duration, Instant};

use nrul::{Settings, StandIn};
use nrul_config::UeConfig;
use nrul_core::{Cf32, SampleTime};
use nrul_radio::{Burst, Fault, Halves, Info, Pacing, Radio, Received, Sent};

use crate::loopback::Loopback;
use crate::loopback::player::{Player, Playing};
use crate::loopback::recording::Recording;

/// At this rate a burst for sample `FAR` is minutes ahead.
const RATE_HZ: u32 = 1000;
const FAR: SampleTime = SampleTime(500_000);

fn start(recording: Arc<Recording>) -> (Halves, Arc<Playing>) {
    let playing = Playing::new(recording, RATE_HZ);
    let player = Player::new(Info::new("player", Pacing::RealTime, RATE_HZ), &playing);
    (Box::new(player).start().unwrap(), playing)
}

#[test]
fn the_player_gives_no_sample_early_and_waits_for_nobody() {
    let ramp = (0..100_000).map(|n| Cf32::new(n as f32, 0.0)).collect();
    let (mut halves, _) = start(Recording::of(vec![ramp], Vec::new()));
    let mut buffer = [Cf32::ZERO; 20];
    let began = Instant::now();
    assert_eq!(
        halves.receive.receive(&mut buffer).unwrap(),
        Received::Samples { start: SampleTime(0), len: 20, gap: 0 }
    );
    assert!(began.elapsed() >= Duration::from_millis(20));

    std::thread::sleep(Duration::from_millis(110));
    assert!(halves.receive.backlog() >= Duration::from_millis(110));
    let Received::Samples { start, gap, .. } = halves.receive.receive(&mut buffer).unwrap() else { panic!("it ended") };
    assert!(gap >= 109 && start.0 == 20 + gap as i64 && buffer[0].re == start.0 as f32);
    assert_eq!(halves.counters.read()[Fault::Overflow], 1);

    assert_eq!(halves.transmit.send(start, Burst::Float(&[&buffer])).unwrap(), Sent::Late);
    assert!(halves.transmit.latest_lead().unwrap() < 0 && halves.counters.read()[Fault::Late] == 1);
}

#[test]
fn only_the_same_samples_at_the_same_time_are_as_recorded() {
    let samples = [Cf32::ONE, Cf32::I, Cf32::ZERO];
    let swapped = [Cf32::I, Cf32::ONE, Cf32::ZERO];
    let digest = crate::loopback::recording::BurstDigest::new(FAR, Burst::Float(&[&samples]));
    let (mut halves, playing) = start(Recording::of(Vec::new(), vec![digest]));
    for (start, burst, count) in [(FAR + 1, samples, 0), (FAR, swapped, 0), (FAR, samples, 1)] {
        assert_eq!(halves.transmit.send(start, Burst::Float(&[&burst])).unwrap(), Sent::Queued);
        assert_eq!(playing.bursts_as_recorded(), count);
    }
}

#[test]
fn a_recording_with_decoded_acks_loses_nothing_at_the_lead_of_real_time() {
    let config = UeConfig::parse("band = 78\nbandwidth = 10").unwrap();
    let mut settings = Settings::new(&config).unwrap();
    settings.decode_pdsch = true;
    let link = Loopback { slots: 120, real_time: true, ..Loopback::default() };
    let recorded = link.record(&config, &settings, &mut StandIn::default(), &mut ()).unwrap();

    let outcome = recorded.play(&mut StandIn::default(), &mut ()).unwrap();
    assert!(outcome.score.downlink_blocks_delivered > 10 && outcome.score.losses() == 0, "{:?}", outcome.score);
    assert!(outcome.details.playback.unwrap().bursts > 10 && outcome.summary.totals.slots == 120);
}
