//! The text that names a radio.

use std::str::FromStr;

use crate::{Error, Radio, Result, Settings};

/// A live radio as `--radio` names it.
#[derive(Clone, Debug)]
pub struct Spec {
    text: String,
}

impl Spec {
    /// The sample rate, if `rate=` gave one.
    pub fn rate_hz(&self) -> Option<u32> {
        None
    }

    /// The centre of the downlink carrier, if `frequency=` gave one.
    pub fn frequency_hz(&self) -> Option<f64> {
        None
    }

    /// Opens and tunes the radio.
    pub fn open(&self, _settings: &Settings) -> Result<Box<dyn Radio>> {
        Err(Error::Refused(format!("{}: this build has no live radio", self.text)))
    }
}

impl FromStr for Spec {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        Ok(Self { text: text.into() })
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
