//! The text that names a radio: `KIND:KEY=VALUE,...`, or a device file with keys to change.

mod device_file;

use std::str::FromStr;

use crate::common::Common;
use crate::error::{Error, Result};
use crate::keys::Keys;
use crate::radio::{Radio, Settings};
use crate::{rfsim, soapy, zmq};

/// A live radio as `--radio` names it.
///
/// ```
/// let spec: nrul_radio::Spec = "rfsim:127.0.0.1:4043,rate=30.72MHz".parse()?;
/// assert_eq!(spec.rate_hz(), Some(30_720_000));
/// # Ok::<(), nrul_radio::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Spec {
    backend: Backend,
    common: Common,
}

#[derive(Clone, Debug)]
enum Backend {
    Zmq(zmq::Options),
    Rfsim(rfsim::Options),
    Soapy(Box<soapy::Options>),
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
        matches!(self.backend, Backend::Soapy(_))
    }

    /// Opens and tunes the radio. A peer need not be there yet.
    pub fn open(&self, settings: &Settings) -> Result<Box<dyn Radio>> {
        settings.check()?;
        match &self.backend {
            Backend::Zmq(options) => zmq::open(options, &self.common, settings),
            Backend::Rfsim(options) => Ok(rfsim::open(options, &self.common, settings)),
            Backend::Soapy(options) => soapy::open(options, &self.common, settings),
        }
    }

    /// What the device can do, or that the peer answers, as labels and values. Nothing is transmitted.
    pub fn probe(&self) -> Result<Vec<(&'static str, String)>> {
        match &self.backend {
            Backend::Zmq(options) => zmq::probe(options, &self.common),
            Backend::Rfsim(options) => rfsim::probe(options, &self.common),
            Backend::Soapy(options) => soapy::probe(options),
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
        let backend = match kind.as_str() {
            "zmq" => Backend::Zmq(zmq::Options::take(&mut keys)?),
            "rfsim" => Backend::Rfsim(rfsim::Options::take(&mut keys)?),
            "soapy" => Backend::Soapy(Box::new(soapy::Options::take(&mut keys)?)),
            _ => return Err(keys.refuse(format_args!("kind is `{kind}`; it must be zmq, rfsim or soapy"))),
        };
        keys.finish()?;
        Ok(Self { backend, common })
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
