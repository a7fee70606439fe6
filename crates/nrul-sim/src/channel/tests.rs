use std::f64::consts::{PI, TAU};

use nrul_core::Cf32;
use nrul_core::simd::Level;

use super::stream::phasor;
use super::*;

const RATE: u32 = 15_360_000;

fn run(channel: &mut Channel, input: &[Cf32]) -> Vec<Vec<Cf32>> {
    let mut out = vec![vec![Cf32::ZERO; input.len()]; channel.noise.len()];
    channel.process(&[input], &mut out);
    out
}

fn mean(values: impl ExactSizeIterator<Item = Cf32>) -> Cf32 {
    let count = values.len() as f32;
    values.sum::<Cf32>() / count
}

#[test]
fn noise_is_white_circular_and_gaussian() {
    let mut x = vec![Cf32::ZERO; 200_000];
    Noise::new(1).add(&mut x, 4.0);
    assert!((mean(x.iter().map(|x| x * x.conj())).re - 4.0).abs() < 0.04);
    assert!(mean(x.iter().copied()).norm() < 0.02);
    for order in [2, 4] {
        assert!(mean(x.iter().map(|x| (x / x.norm()).powi(order))).norm() < 0.01);
    }
    for lag in [1, 2, 64] {
        assert!(mean(x.iter().zip(&x[lag..]).map(|(a, b)| a * b.conj())).norm() < 0.04);
    }
    for times_mean in [0.01f32, 1.0, 4.0, 8.0] {
        let expected = x.len() as f32 * (-times_mean).exp();
        let above = x.iter().filter(|x| x.norm_sqr() > 4.0 * times_mean).count() as f32;
        assert!((above - expected).abs() < 4.0 * expected.sqrt(), "{above} against {expected}");
    }
}

#[test]
fn profiles_have_the_delay_spreads_of_their_names() {
    for (profile, spread) in [(Profile::Tdla30, 30e-9), (Profile::Tdlb100, 100e-9), (Profile::Tdlc300, 300e-9)] {
        let moment = |order| profile.paths().map(|(delay, power)| power * delay.powi(order)).sum::<f64>();
        assert!(((moment(2) - moment(1).powi(2)).sqrt() / spread - 1.0).abs() < 0.005, "{profile}");
    }
}

/// The correlation across frequency is the transform of the delay profile, and the antennas are independent.
#[test]
fn impulse_responses_follow_the_delay_profile() {
    let mut impulse = [Cf32::ZERO; 64];
    impulse[0] = Cf32::ONE;
    for &profile in &Profile::ALL[1..] {
        let config = ChannelConfig { antennas: 2, ..ChannelConfig::new(profile, RATE) };
        let mut channel = Channel::new(&config, 2).unwrap();
        let draw = |_| {
            channel.skip(RATE.into());
            run(&mut channel, &impulse)
        };
        let responses: Vec<_> = (0..2000).map(draw).collect();
        let at = |taps: &[Cf32], hz: f64| -> Cf32 {
            taps.iter().enumerate().map(|(n, tap)| tap * phasor(-hz * n as f64 / f64::from(RATE))).sum()
        };
        for apart in [0.0, 0.4e6, 1e6, 3e6, 8e6] {
            let measured = mean(responses.iter().map(|h| at(&h[0], apart - 4e6) * at(&h[0], -4e6).conj()));
            let latency = channel.latency() as f64 / f64::from(RATE);
            let expected: Cf32 =
                profile.paths().map(|(delay, power)| phasor(-apart * (delay + latency)) * power as f32).sum();
            assert!((measured - expected).norm() < 0.08, "{profile} {apart}: {measured} against {expected}");
        }
        assert!(mean(responses.iter().map(|h| at(&h[0], 0.0) * at(&h[1], 0.0).conj())).norm() < 0.08);
    }
}

/// The classical spectrum is the transform of J_0(2 pi f_D t), and the power is exponentially distributed.
#[test]
fn fading_is_rayleigh_with_the_classical_doppler_spectrum() {
    let mut channel = Channel::new(&ChannelConfig::new(Profile::Tdlb100, RATE), 3).unwrap();
    let draw = |_| {
        channel.skip(u64::from(RATE) / 4000 - 32);
        run(&mut channel, &[Cf32::ONE; 32])[0][31]
    };
    let gains: Vec<Cf32> = (0..20_000).map(draw).collect();
    for lag in 0..20 {
        let x = TAU * 400.0 * lag as f64 / 4000.0;
        let bessel = (0..100).map(|i| (x * (PI * (f64::from(i) + 0.5) / 100.0).cos()).cos()).sum::<f64>() / 100.0;
        let measured = mean(gains.iter().zip(&gains[lag..]).map(|(a, b)| a * b.conj()));
        assert!((measured - bessel as f32).norm() < 0.07, "lag {lag}: {measured} against {bessel}");
    }
    let faded = gains.iter().filter(|gain| gain.norm_sqr() < 0.1).count() as f32 / gains.len() as f32;
    assert!((faded - 0.095).abs() < 0.012, "{faded}");
}

#[test]
fn a_tone_is_delayed_and_shifted() {
    for (delay_samples, tone) in [(5.0, 0.45), (2.5, 0.39), (1500.3, -0.2)] {
        let config =
            ChannelConfig { delay_samples, carrier_offset_hz: 700.0, ..ChannelConfig::new(Profile::Awgn, RATE) };
        let mut channel = Channel::new(&config, 0).unwrap();
        let input: Vec<Cf32> = (0..3000).map(|n| phasor(tone * f64::from(n))).collect();
        let delay = delay_samples + channel.latency() as f64;
        for (n, got) in run(&mut channel, &input)[0].iter().enumerate().skip(1600) {
            let expected = phasor(tone * (n as f64 - delay) + 700.0 * n as f64 / f64::from(RATE));
            assert!((got - expected).norm() < 0.01, "{delay_samples}: {got} against {expected}");
        }
    }
}

#[test]
fn the_output_depends_on_neither_the_cuts_nor_the_vector_level() {
    let mut config = ChannelConfig::new(Profile::Tdlc300, RATE);
    config.ports = 2;
    config.antennas = 2;
    config.carrier_offset_hz = -300.0;
    config.noise_power = 0.1;
    let mut input = vec![Cf32::ZERO; 3000];
    Noise::new(9).add(&mut input[..1000], 1.0);
    let whole = run(&mut Channel::at_level(&config, 4, Level::PORTABLE).unwrap(), &input);
    for level in Level::available() {
        let mut channel = Channel::at_level(&config, 4, level).unwrap();
        let cut: Vec<Cf32> = input.chunks(37).flat_map(|piece| run(&mut channel, piece).remove(1)).collect();
        assert_eq!(cut, whole[1]);
    }
}

#[test]
fn values_out_of_range_are_refused_by_name() {
    let good = ChannelConfig::new(Profile::Awgn, RATE);
    let refusal = |config| Channel::new(&config, 0).unwrap_err().to_string();
    assert_eq!(refusal(ChannelConfig { antennas: 5, ..good }), "the channel's antennas is 5: use 1 to 4");
    assert!(refusal(ChannelConfig { delay_samples: f64::NAN, ..good }).contains("delay_samples"));
    assert!("tdlx".parse::<Profile>().unwrap_err().to_string().contains("tdlc300"));
}
