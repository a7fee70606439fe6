//! The text that names a radio: `KIND:KEY=VALUE,...`, or a device file with keys to change.

mod device_file;
mod keys;

use std::str::FromStr;
use std::time::Duration;

pub(crate) use keys::Keys;

use crate::{Error, Info, Pacing, Radio, Result, Settings, rfsim, soapy, zmq};

/// How long a peer or device may stay silent, unless `timeout=` says otherwise.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(25);

/// A live radio as `--radio` names it.
///
/// ```
/// let spec: nrul_radio::Spec = "rfsim:127.0.0.1:4043,rate=30.72MHz".parse()?;
/// assert_eq!(spec.rate_hz(), Some(30_720_000));
/// # Ok::<(), nrul_radio::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Spec {
    link: Link,
    common: Common,
}

#[derive(Clone, Debug)]
enum Link {
    Zmq(zmq::Options),
    Rfsim(rfsim::Options),
    Soapy(Box<soapy::Options>),
}

/// The keys that every kind of radio takes.
#[derive(Clone, Debug)]
pub(crate) struct Common {
    rate_hz: Option<u32>,
    frequency_hz: Option<f64>,
    delay: Option<i64>,
    /// The delay at each of some rates.
    delays: Vec<(u32, i64)>,
    pub timeout: Duration,
}

impl Spec {
    /// The names of the device files that are built in.
    pub fn builtin_names() -> impl Iterator<Item = &'static str> {
        device_file::BUILTIN.iter().map(|&(name, _)| name)
    }

    /// The sample rate, if `rate=` gave one.
    pub fn rate_hz(&self) -> Option<u32> {
        self.common.rate_hz
    }

    /// The centre of the downlink carrier, if `frequency=` gave one.
    pub fn frequency_hz(&self) -> Option<f64> {
        self.common.frequency_hz
    }

    /// Whether the radio can radiate, and so heeds [`Settings::transmit`].
    pub fn is_hardware(&self) -> bool {
        matches!(self.link, Link::Soapy(_))
    }

    /// Opens and tunes the radio. A peer need not be there yet.
    pub fn open(&self, settings: &Settings) -> Result<Box<dyn Radio>> {
        settings.check()?;
        match &self.link {
            Link::Zmq(options) => zmq::open(options, &self.common, settings),
            Link::Rfsim(options) => Ok(rfsim::open(options, &self.common, settings)),
            Link::Soapy(options) => soapy::open(options, &self.common, settings),
        }
    }

    /// What the device can do, or that the peer answers, as labels and values. Nothing is transmitted.
    pub fn probe(&self) -> Result<Vec<(&'static str, String)>> {
        match &self.link {
            Link::Zmq(options) => zmq::probe(options, &self.common),
            Link::Rfsim(options) => rfsim::probe(options, &self.common),
            Link::Soapy(options) => soapy::probe(options),
        }
    }
}

impl FromStr for Spec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let (kind, mut keys) = match text.split_once(':') {
            Some((kind @ ("zmq" | "rfsim" | "soapy"), rest)) => (kind.into(), Keys::new(text).with_list(rest)?),
            _ => {
                let (name, changes) = text.split_once(',').unwrap_or((text, ""));
                let (kind, keys) = device_file::load(name)?;
                (kind, keys.with_list(changes)?)
            }
        };
        let common = Common::take(&mut keys)?;
        let link = match kind.as_str() {
            "zmq" => Link::Zmq(zmq::Options::take(&mut keys)?),
            "rfsim" => Link::Rfsim(rfsim::Options::take(&mut keys)?),
            "soapy" => Link::Soapy(Box::new(soapy::Options::take(&mut keys)?)),
            _ => return Err(keys.refuse(format_args!("kind is `{kind}`; it must be zmq, rfsim or soapy"))),
        };
        keys.finish()?;
        Ok(Self { link, common })
    }
}

impl Common {
    fn take(keys: &mut Keys) -> Result<Self> {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_device_file_is_built_in_and_reads() {
        let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/devices")).unwrap();
        let files: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
        let files: Vec<_> = files.iter().filter(|path| path.extension().is_some_and(|found| found == "toml")).collect();
        assert_eq!(files.len(), Spec::builtin_names().count());
        for path in files {
            let by_path: Spec = path.to_str().unwrap().parse().unwrap();
            let by_name: Spec = path.file_stem().unwrap().to_str().unwrap().parse().unwrap();
            assert_eq!(format!("{by_path:?}"), format!("{by_name:?}"));
        }
    }

    #[test]
    fn keys_after_a_device_change_it() {
        let delay = |text: &str| text.parse::<Spec>().unwrap().common.delay_at(23_040_000);
        assert_eq!([delay("b210"), delay("b210,delay=7"), delay("b210,delay.23.04M=9")], [160, 7, 9].map(Some));
        let spec: Spec = "n310, rate=61.44 Msps, frequency=3489.42MHz".parse().unwrap();
        assert_eq!((spec.rate_hz(), spec.frequency_hz()), (Some(61_440_000), Some(3_489_420_000.0)));
    }

    #[test]
    fn mistakes_are_named() {
        for (text, wanted) in [
            ("uhd:", "b210"),
            ("", "zmq:"),
            ("zmq:rx=tcp://127.0.0.1:1", "tx="),
            ("zmq:rx=127.0.0.1:1,tx=tcp://127.0.0.1:2", "tcp://"),
            ("zmq:rx=tcp://127.0.0.1:1,tx=tcp://127.0.0.1:1", "same"),
            ("srsran-zmq,rate=23.04", "23.04e6"),
            ("srsran-zmq,rate=nan", "`nan`"),
            ("srsran-zmq,frequncy=1e9", "frequency"),
            ("srsran-zmq,rate=1M,rate=2M", "twice"),
            ("rfsim:127.0.0.1:99999", "HOST:PORT"),
            ("rfsim:127.0.0.1:4043,header=new", "beam-map"),
            ("soapy:", "driver="),
            ("soapy:driver=x,tx_gain=inf", "dB"),
            ("soapy:driver=x\0", "control character"),
        ] {
            let error = text.parse::<Spec>().unwrap_err();
            assert!(error.is_refusal() && error.to_string().contains(wanted), "{text}: {error}");
        }
    }
}
