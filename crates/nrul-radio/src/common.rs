//! The keys that every kind of live radio takes.

use std::time::Duration;

use crate::error::{Error, Result};
use crate::keys::Keys;
use crate::radio::{Info, Pacing};

/// How long a peer or device may stay silent, unless `timeout=` says otherwise.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(25);

/// The keys that every kind of radio takes.
#[derive(Clone, Debug)]
pub(crate) struct Common {
    pub rate_hz: Option<u32>,
    pub frequency_hz: Option<f64>,
    delay: Option<i64>,
    /// The delay at each of some rates.
    delays: Vec<(u32, i64)>,
    pub timeout: Duration,
}

impl Common {
    pub fn take(keys: &mut Keys) -> Result<Self> {
        const RATE: &str = "a whole number of samples in a second, such as 23.04e6";
        const DELAY: &str = "a number of samples, -100000 to 100000";
        let rate = |text: &str| {
            parse_hz(text).ok().filter(|hz| (1e5..=4e9).contains(hz) && hz.fract() == 0.0).map(|hz| hz as u32)
        };
        let delay = |text: &str| text.parse().ok().filter(|samples| (-100_000..=100_000).contains(samples));
        let delay_at = |(at, samples): (String, String)| {
            rate(&at).zip(delay(&samples)).ok_or_else(|| format!("delay.{at}={samples} must be {RATE}, then {DELAY}"))
        };
        let delays: std::result::Result<_, _> = keys.take_group("delay.").into_iter().map(delay_at).collect();
        let seconds = |text: &str| text.parse().ok().filter(|seconds| (0.1..=86_400.0).contains(seconds));
        let frequency = |text: &str| parse_hz(text).ok().filter(|&hz| hz >= 1e6);
        Ok(Self {
            delays: delays.map_err(|reason| keys.refuse(reason))?,
            rate_hz: keys.take("rate", RATE, rate)?,
            frequency_hz: keys.take("frequency", "in Hz, such as 3489.42e6", frequency)?,
            delay: keys.take("delay", DELAY, delay)?,
            timeout: keys
                .take("timeout", "0.1 to 86400 seconds", seconds)?
                .map_or(DEFAULT_TIMEOUT, Duration::from_secs_f64),
        })
    }

    /// The delay that was given for a rate.
    pub fn delay_at(&self, rate_hz: u32) -> Option<i64> {
        self.delay.or(self.delays.iter().rfind(|&&(at, _)| at == rate_hz).map(|&(_, samples)| samples))
    }

    pub fn info(&self, name: String, pacing: Pacing, rate_hz: u32) -> Info {
        Info { delay_samples: self.delay_at(rate_hz).unwrap_or(0), ..Info::new(name, pacing, rate_hz) }
    }
}

/// Reads a positive frequency or rate: `23040000`, `23.04e6`, `23.04M`, `23.04 MHz` or `23.04Msps`.
pub fn parse_hz(text: &str) -> Result<f64> {
    let lower = text.trim().to_ascii_lowercase();
    let number = lower.trim_end_matches("hz").trim_end_matches("sps");
    let (number, scale) = [("k", 1e3), ("m", 1e6), ("g", 1e9)]
        .into_iter()
        .find_map(|(prefix, scale)| Some((number.strip_suffix(prefix)?, scale)))
        .unwrap_or((number, 1.0));
    match number.trim().parse::<f64>() {
        // To the millihertz, so that 3489.42 MHz is a whole number again.
        Ok(value) if (1.0..1e12).contains(&(value * scale)) => Ok((value * scale * 1e3).round() / 1e3),
        _ => Err(Error::Refused(format!("`{text}` is not a frequency; write it as 23.04e6 or 23.04MHz"))),
    }
}
