//! Hardware through SoapySDR. Without the cargo feature `soapy` only its keys are known.

#[cfg(any(test, feature = "soapy"))]
#[cfg_attr(not(feature = "soapy"), expect(dead_code))]
mod clock;
#[cfg(feature = "soapy")]
mod device;
#[cfg(feature = "soapy")]
mod downlink;
#[cfg(feature = "soapy")]
mod driver;
#[cfg(feature = "soapy")]
mod family;
mod options;
#[cfg(feature = "soapy")]
mod probe;
#[cfg(feature = "soapy")]
mod tuning;
#[cfg(feature = "soapy")]
mod uplink;

#[cfg(not(feature = "soapy"))]
pub(crate) use self::absent::{open, probe};
pub(crate) use self::options::Options;
#[cfg(feature = "soapy")]
pub(crate) use self::{device::open, probe::probe};

#[cfg(not(feature = "soapy"))]
mod absent {
    use super::options::Options;
    use crate::common::Common;
    use crate::{Error, Radio, Result, Settings};

    pub(crate) fn open(_: &Options, _: &Common, _: &Settings) -> Result<Box<dyn Radio>> {
        Err(how_to_get_it())
    }

    pub(crate) fn probe(_: &Options) -> Result<Vec<(&'static str, String)>> {
        Err(how_to_get_it())
    }

    fn how_to_get_it() -> Error {
        Error::Refused(
            "soapy: this nrul was built without SoapySDR; install libsoapysdr-dev, pkg-config and your radio's module, \
             then build with `cargo build --release --features soapy`"
                .into(),
        )
    }
}
