//! From the keys to a device of the driver.

use soapysdr::{Args, Device};

use super::options::Options;
use crate::error::{Error, Result};

impl Options {
    pub(super) fn name(&self) -> String {
        format!("soapy:driver={}", self.driver)
    }

    pub(super) fn channels(&self, count: usize) -> Vec<usize> {
        (self.channel..self.channel + count).collect()
    }

    pub(super) fn make(&self) -> Result<Device> {
        let mut args = to_args(&self.device_args);
        args.set("driver", self.driver.as_str());
        Device::new(args).map_err(|error| {
            Error::Failed(format!(
                "{}: cannot open the device: {}; check that it is attached, and that `SoapySDRUtil --info` lists the driver",
                self.name(),
                error.message
            ))
        })
    }

    pub(super) fn failed(&self, what: &'static str) -> impl Fn(soapysdr::Error) -> Error {
        move |error| Error::Failed(format!("{}: cannot {what}: {error}", self.name()))
    }
}

pub(super) fn to_args(pairs: &[(String, String)]) -> Args {
    pairs.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect()
}
