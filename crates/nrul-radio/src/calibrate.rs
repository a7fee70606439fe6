//! Measuring a radio's delay from transmit to receive, over a cable.

use nrul_core::{Cf32, SampleTime};

use crate::burst::Burst;
use crate::error::{Error, Result};
use crate::radio::{Halves, Radio, Received, Sent};

const PROBE_LEN: usize = 1023;
const PROBE_AMPLITUDE: f32 = 0.25;
/// The delays searched.
const EARLIEST: i64 = -1024;
const LATEST: i64 = 8192;
const WINDOW: usize = (LATEST - EARLIEST) as usize + PROBE_LEN;
const TRIALS: usize = 7;
/// The share of the received power that must be the probe's: 50 times what noise gives on average.
const MIN_MATCH: f32 = 50.0 / PROBE_LEN as f32;

/// What [`calibrate`] found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// The median delay: the value for `delay=`.
    pub delay_samples: i64,
    /// The longest delay seen less the shortest.
    pub spread_samples: i64,
    /// Probes sent.
    pub sent: usize,
    /// Probes heard.
    pub heard: usize,
    /// The median probe's level, against full scale.
    pub level_dbfs: f32,
}

/// Sends a few short noise-like bursts and finds each in what comes back. Both directions must be on one frequency.
pub fn calibrate(radio: Box<dyn Radio>) -> Result<Calibration> {
    let name = radio.info().name.clone();
    let rate_hz = radio.info().rate_hz;
    let mut halves = radio.start()?;
    let probe = probe_sequence();
    // Searching takes long enough to overflow a device, so all is captured first.
    let windows: Vec<_> = (0..TRIALS).map(|_| capture(&mut halves, &probe, rate_hz)).collect::<Result<_>>()?;
    halves.transmit.finish()?;
    let sent = windows.iter().flatten().count();
    let mut echoes: Vec<_> = windows.iter().flatten().filter_map(|window| find(&probe, window)).collect();
    echoes.sort_by_key(|&(delay, _)| delay);
    let heard = echoes.len();
    if heard <= TRIALS / 2 {
        return Err(Error::Failed(format!(
            "{name}: {sent} of {TRIALS} probes left on time, and {heard} came back; join TX to RX with a cable and a \
             30 dB attenuator, check the antennas, and raise tx_gain= or rx_gain= in steps"
        )));
    }
    let (delay_samples, level_dbfs) = echoes[heard / 2];
    Ok(Calibration { delay_samples, spread_samples: echoes[heard - 1].0 - echoes[0].0, sent, heard, level_dbfs })
}

/// The m-sequence of x^10 + x^3 + 1, whose correlation has one peak a sample wide.
fn probe_sequence() -> Vec<Cf32> {
    let states = std::iter::successors(Some(1u16), |state| Some(state >> 1 | ((state ^ state >> 3) & 1) << 9));
    states
        .take(PROBE_LEN)
        .map(|state| Cf32::from(if state & 1 == 0 { PROBE_AMPLITUDE } else { -PROBE_AMPLITUDE }))
        .collect()
}

/// Sends one probe 20 ms from now, and returns what was received around then.
fn capture(halves: &mut Halves, probe: &[Cf32], rate_hz: u32) -> Result<Option<Vec<Cf32>>> {
    let mut buffer = vec![Cf32::ZERO; 4096];
    let mut window = vec![Cf32::ZERO; WINDOW];
    let mut planned: Option<(SampleTime, Sent)> = None;
    loop {
        let (start, len) = match halves.receive.receive(&mut buffer)? {
            Received::Samples { start, len, .. } => (start, len),
            Received::Nothing => continue,
            Received::End => return Ok(None),
        };
        let end = start + len as i64;
        let (at, sent) = match planned {
            Some(planned) => planned,
            None => {
                let at = end + (i64::from(rate_hz / 50) - EARLIEST);
                *planned.insert((at, halves.transmit.send(at, Burst::Float(&[probe]))?))
            }
        };
        halves.transmit.idle_until(end.max(at + WINDOW as i64))?;
        for (index, &sample) in (start - (at + EARLIEST)..).zip(&buffer[..len]) {
            if let Some(kept) = usize::try_from(index).ok().and_then(|index| window.get_mut(index)) {
                *kept = sample;
            }
        }
        if end >= at + EARLIEST + WINDOW as i64 {
            return Ok((sent == Sent::Queued).then_some(window));
        }
    }
}

/// The probe's delay and level, if it is there.
fn find(probe: &[Cf32], window: &[Cf32]) -> Option<(i64, f32)> {
    let correlate = |samples: &[Cf32]| samples.iter().zip(probe).map(|(sample, chip)| sample * chip.re).sum::<Cf32>();
    let peaks = window.windows(PROBE_LEN).map(|samples| correlate(samples).norm_sqr()).enumerate();
    let (lag, peak) = peaks.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let energy = |samples: &[Cf32]| samples.iter().map(Cf32::norm_sqr).sum::<f32>();
    let echo_energy = peak / energy(probe);
    (echo_energy > MIN_MATCH * energy(&window[lag..][..PROBE_LEN]))
        .then(|| (lag as i64 + EARLIEST, 10.0 * (echo_energy / PROBE_LEN as f32).log10()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_probe_is_found_below_the_noise_and_noise_alone_is_not() {
        let probe = probe_sequence();
        let mut rng = fastrand::Rng::with_seed(1);
        let mut window: Vec<_> = (0..WINDOW).map(|_| Cf32::new(rng.f32() - 0.5, rng.f32() - 0.5)).collect();
        assert_eq!(find(&probe, &window), None);
        assert_eq!(find(&probe, &[Cf32::ZERO; WINDOW]), None);
        for (sample, chip) in window[1000..].iter_mut().zip(&probe) {
            *sample += chip * Cf32::new(0.0, 0.8);
        }
        let (delay, level_dbfs) = find(&probe, &window).unwrap();
        assert_eq!(delay, -24);
        assert!((level_dbfs + 14.0).abs() < 1.0, "{level_dbfs}");
    }
}
