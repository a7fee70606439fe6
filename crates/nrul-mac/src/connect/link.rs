//! The radio: first where the user has put it, and then on the cell's carriers.

use nrul::config::UeConfig;
use nrul::radio::{self, Radio, Spec};
use nrul::scan::DEFAULT_RATE_HZ;
use nrul::{Error, Settings};

use super::loan::Lender;

/// Where a [`Connect`](crate::Connect) listens and sends.
pub struct Link {
    kind: Kind,
    centre_hz: u64,
    rate_hz: u32,
}

enum Kind {
    /// It is opened anew for each search and each cell, and has a transmitter only in a cell that admits the UE.
    Hardware(Spec),
    /// It stays where it is, and is shifted to the carrier by arithmetic.
    Stream(Lender),
}

impl Link {
    /// The radio that `spec` names. Hardware will transmit, once a cell admits the UE.
    pub fn open(spec: &Spec) -> Result<Self, Error> {
        let missing = |what: &str| Error::Refused(format!("give {what} after the radio"));
        let centre_hz =
            spec.frequency_hz().ok_or_else(|| missing("a frequency at which the cell is in view, as ,frequency=HZ"))?;
        let rate_hz = spec.rate_hz().or(spec.is_hardware().then_some(DEFAULT_RATE_HZ));
        let rate_hz = rate_hz.ok_or_else(|| missing("the gNB's sample rate as ,rate=HZ"))?;

        if spec.is_hardware() {
            return Ok(Self { kind: Kind::Hardware(spec.clone()), centre_hz: centre_hz.round() as u64, rate_hz });
        }
        Self::stream(spec.open(&radio::Settings::new(rate_hz, centre_hz, centre_hz))?, centre_hz.round() as u64)
    }

    /// A simulated link whose downlink is centred on `centre_hz`. It is started here, and only once.
    pub fn stream(radio: Box<dyn Radio>, centre_hz: u64) -> Result<Self, Error> {
        let lender = Lender::start(radio)?;
        Ok(Self { rate_hz: lender.info().rate_hz, kind: Kind::Stream(lender), centre_hz })
    }

    pub(super) const fn centre_hz(&self) -> u64 {
        self.centre_hz
    }

    pub(super) const fn is_hardware(&self) -> bool {
        matches!(self.kind, Kind::Hardware(_))
    }

    /// The radio for a search, which sends nothing.
    pub(super) fn listen(&self) -> Result<Box<dyn Radio>, Error> {
        match &self.kind {
            Kind::Stream(lender) => Ok(lender.lend(0)),
            Kind::Hardware(spec) => {
                let mut wanted = radio::Settings::new(self.rate_hz, self.centre_hz as f64, self.centre_hz as f64);
                wanted.bandwidth_hz = Some(self.rate_hz.into());
                Ok(spec.open(&wanted)?)
            }
        }
    }

    /// The rate that it must keep in a cell. Hardware that was given none takes the carrier's.
    pub(super) fn fixed_rate_hz(&self) -> Option<u32> {
        match &self.kind {
            Kind::Hardware(spec) => spec.rate_hz(),
            Kind::Stream(_) => Some(self.rate_hz),
        }
    }

    /// The radio on a cell's carriers.
    pub(super) fn tune(&self, config: &UeConfig, settings: &Settings) -> Result<Box<dyn Radio>, Error> {
        let mut wanted = settings.radio(config)?;
        wanted.transmit = true;
        let lender = match &self.kind {
            Kind::Hardware(spec) => return Ok(spec.open(&wanted)?),
            Kind::Stream(lender) => lender,
        };

        let offset_hz = settings.downlink_hz as i64 - self.centre_hz as i64;
        if 2 * offset_hz.unsigned_abs() + config.pcell().downlink.carrier.width_hz() > self.rate_hz.into() {
            let [carrier, centre] = [settings.downlink_hz, self.centre_hz].map(|hz| hz as f64 / 1e6);
            return Err(Error::Refused(format!(
                "the cell's carrier at {carrier} MHz is not whole in a stream of {} Hz at {centre} MHz: check rate= and \
                 frequency=",
                self.rate_hz
            )));
        }
        Ok(lender.lend(offset_hz))
    }

    pub(super) fn finish(self) -> Result<(), Error> {
        match self.kind {
            Kind::Hardware(_) => Ok(()),
            Kind::Stream(lender) => Ok(lender.finish()?),
        }
    }
}
