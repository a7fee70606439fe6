//! The keys of `soapy:`.

use crate::antennas;
use crate::error::Result;
use crate::keys::Keys;

/// What is set for each direction.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "soapy"), expect(dead_code))]
pub(super) struct Side {
    pub(super) gain_db: Option<f64>,
    pub(super) antenna: Option<String>,
}

#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "soapy"), expect(dead_code))]
pub(crate) struct Options {
    pub(super) driver: String,
    pub(super) rx: Side,
    pub(super) tx: Side,
    /// The first channel that receives, and the first that transmits.
    pub(super) channel: usize,
    /// How many channels receive.
    pub(super) antennas: usize,
    pub(super) clock_source: Option<String>,
    pub(super) time_source: Option<String>,
    /// How far from the carrier's centre the local oscillator and its leakage lie.
    pub(super) lo_offset_hz: Option<f64>,
    pub(super) stream_args: Vec<(String, String)>,
    pub(super) device_args: Vec<(String, String)>,
}

impl Options {
    pub fn take(keys: &mut Keys) -> Result<Self> {
        let mut side = |gain, antenna| -> Result<Side> {
            let decibels =
                |text: &str| text.trim_end_matches("dB").trim().parse().ok().filter(|db: &f64| db.is_finite());
            Ok(Side { gain_db: keys.take(gain, "a number of dB", decibels)?, antenna: keys.take_text(antenna) })
        };
        let rx = side("rx_gain", "rx_antenna")?;
        let tx = side("tx_gain", "tx_antenna")?;
        // Without a driver SoapySDR would ask every module to search, and some search the network.
        let Some(driver) = keys.take_text("driver").filter(|driver| !driver.is_empty()) else {
            return Err(keys.refuse("name the driver, as in soapy:driver=uhd; `SoapySDRUtil --info` lists them"));
        };
        let offset = |text: &str| match text.strip_prefix('-') {
            Some(text) => crate::parse_hz(text).ok().map(|hz| -hz),
            None => crate::parse_hz(text).ok().or((text == "0").then_some(0.0)),
        };
        Ok(Self {
            driver,
            rx,
            tx,
            channel: keys.take("channel", "0 to 255", |text| text.parse::<u8>().ok())?.unwrap_or(0).into(),
            antennas: antennas::take_count(keys)?,
            clock_source: keys.take_text("clock_source"),
            time_source: keys.take_text("time_source"),
            lo_offset_hz: keys.take("lo_offset", "in Hz, such as 2e6", offset)?,
            stream_args: keys.take_group("stream."),
            device_args: keys.take_group(""),
        })
    }
}
