//! Setting one channel, and holding the driver to what it was told.

use std::fmt::Display;

use soapysdr::{Args, Device, Direction, Range};

use super::family::Family;
use super::options::{Options, Side};
use crate::error::{Error, Result};
use crate::radio::{NR_RATES_HZ, Settings};

/// A Lime's step of 38.1 Hz, which is a ninth of the 0.1 ppm that TS 38.101-1 6.4.1 allows the uplink at 3.5 GHz.
const FREQUENCY_TOLERANCE_HZ: f64 = 40.0;
/// The most of its rate that a carrier fills.
const CARRIER_SHARE: f64 = 0.8;
/// A radio that only listens needs no more than to stay well within what the cell search allows.
pub(super) const LISTENING_TOLERANCE_HZ: f64 = 1000.0;
/// Where in its range the receive gain lies unless given. The transmit gain lies at the bottom.
const DEFAULT_RX_GAIN_SHARE: f64 = 0.3;

#[derive(Clone, Copy)]
pub(super) struct Channel<'a> {
    pub device: &'a Device,
    pub options: &'a Options,
    pub direction: Direction,
    pub index: usize,
}

impl Channel<'_> {
    /// Sets everything, and returns the gain in force.
    pub fn tune(&self, settings: &Settings) -> Result<f64> {
        let (side, frequency_hz) = match self.direction {
            Direction::Rx => (&self.options.rx, settings.downlink_hz),
            Direction::Tx => (&self.options.tx, settings.uplink_hz),
        };
        self.set_rate(settings.rate_hz)?;
        self.check_room_for_offset(settings)?;
        self.set_frequency(
            frequency_hz,
            if settings.transmit { FREQUENCY_TOLERANCE_HZ } else { LISTENING_TOLERANCE_HZ },
        )?;
        if let Some(antenna) = &side.antenna {
            let known = self.device.antennas(self.direction, self.index).map_err(self.failed("antenna"))?;
            if !known.contains(antenna) {
                return Err(self.refused("antenna", antenna, known.join(", ")));
            }
            self.device.set_antenna(self.direction, self.index, antenna.as_str()).map_err(self.failed("antenna"))?;
        }
        if let Some(bandwidth_hz) = settings.bandwidth_hz {
            self.set_bandwidth(bandwidth_hz + 2.0 * self.options.lo_offset_hz.unwrap_or(0.0).abs())?;
        }
        self.set_gain(side)
    }

    /// The NR rates that the device really takes, in Msps. Ranges promise more than dividers keep, so each is tried.
    pub fn working_rates(&self) -> String {
        // A B210 has one clock for both directions, so the other is given a rate that divides all.
        let other = if self.direction == Direction::Rx { Direction::Tx } else { Direction::Rx };
        Self { direction: other, ..*self }.takes_rate(NR_RATES_HZ[0]);

        let rates = NR_RATES_HZ.iter().filter(|&&rate_hz| self.takes_rate(rate_hz));
        let rates: Vec<_> = rates.map(|&rate_hz| (f64::from(rate_hz) / 1e6).to_string()).collect();
        if rates.is_empty() { "no NR rate".into() } else { format!("{} Msps", rates.join(", ")) }
    }

    fn takes_rate(&self, rate_hz: u32) -> bool {
        let Self { device, direction, index, .. } = *self;
        let rate_hz = f64::from(rate_hz);
        // Drivers report the rate that their synthesiser reached, which can be a fraction of a hertz off.
        device.set_sample_rate(direction, index, rate_hz).is_ok()
            && device.sample_rate(direction, index).is_ok_and(|actual| (actual - rate_hz).abs() < 1.0)
    }

    fn set_rate(&self, rate_hz: u32) -> Result<()> {
        if self.takes_rate(rate_hz) {
            return Ok(());
        }
        let remedy = format!("{}: choose one that covers the carrier with rate=", self.working_rates());
        Err(self.refused("rate", format_args!("{} Msps", f64::from(rate_hz) / 1e6), remedy))
    }

    /// A B210's converters run at its master clock, within which the carrier must stay when it is offset.
    fn check_room_for_offset(&self, settings: &Settings) -> Result<()> {
        let Some(offset_hz) = self.options.lo_offset_hz.filter(|_| Family::of(self.device) == Family::B2xx) else {
            return Ok(());
        };
        let clock_hz = self.device.get_master_clock_rate().map_err(self.failed("lo_offset"))?;
        let widest_hz = CARRIER_SHARE * f64::from(settings.rate_hz);
        let room_hz = (clock_hz - settings.bandwidth_hz.unwrap_or(widest_hz).min(widest_hz)) / 2.0;
        if offset_hz.abs() <= room_hz {
            return Ok(());
        }
        let remedy = format!("{:.1} MHz at most: raise master_clock_rate, now {} MHz", room_hz / 1e6, clock_hz / 1e6);
        Err(self.refused("lo_offset", format_args!("{} MHz", offset_hz / 1e6), remedy))
    }

    /// SoapyLMS7 takes the argument, and leaves its oscillator on the carrier.
    fn check_offset_was_taken(&self, hz: f64) -> Result<()> {
        let Some(offset_hz) = self.options.lo_offset_hz else { return Ok(()) };
        let oscillator = self.device.component_frequency(self.direction, self.index, "RF");
        let oscillator_hz = oscillator.map_err(self.failed("lo_offset"))?;
        if (oscillator_hz - hz).abs() < offset_hz.abs() / 2.0 {
            return Err(self.refused("lo_offset", format_args!("{} MHz", offset_hz / 1e6), "none: remove the key"));
        }
        Ok(())
    }

    pub fn set_frequency(&self, hz: f64, tolerance_hz: f64) -> Result<()> {
        let Self { device, direction, index, .. } = *self;
        let asked = format!("{} MHz", hz / 1e6);
        let ranges = device.frequency_range(direction, index).map_err(self.failed("frequency"))?;
        if !ranges.is_empty() && !ranges.iter().any(|range| (range.minimum..=range.maximum).contains(&hz)) {
            return Err(self.refused("frequency", asked, megahertz(&ranges)));
        }
        let args: Args = self.options.lo_offset_hz.iter().map(|offset| ("OFFSET", offset.to_string())).collect();
        device.set_frequency(direction, index, hz, args).map_err(self.failed("frequency"))?;
        let actual = device.frequency(direction, index).map_err(self.failed("frequency"))?;
        if (actual - hz).abs() > tolerance_hz {
            return Err(self.refused("frequency", asked, format_args!("{} MHz as the nearest", actual / 1e6)));
        }
        self.check_offset_was_taken(hz)
    }

    /// The narrowest filter that passes the carrier, or else the widest there is.
    fn set_bandwidth(&self, hz: f64) -> Result<()> {
        let ranges = self.device.bandwidth_range(self.direction, self.index).map_err(self.failed("bandwidth"))?;
        let passing = ranges.iter().filter(|range| range.maximum >= hz).map(|range| range.minimum.max(hz));
        let widest = ranges.iter().map(|range| range.maximum).reduce(f64::max);
        let Some(chosen) = passing.reduce(f64::min).or(widest) else { return Ok(()) };
        self.device.set_bandwidth(self.direction, self.index, chosen).map_err(self.failed("bandwidth"))
    }

    fn set_gain(&self, side: &Side) -> Result<f64> {
        let Self { device, direction, index, .. } = *self;
        let Range { minimum, maximum, .. } = device.gain_range(direction, index).map_err(self.failed("gain"))?;
        let share = if direction == Direction::Rx { DEFAULT_RX_GAIN_SHARE } else { 0.0 };
        let gain_db = side.gain_db.unwrap_or(minimum + (share * (maximum - minimum)).floor());
        if !(minimum..=maximum).contains(&gain_db) {
            return Err(self.refused("gain", format_args!("{gain_db} dB"), format_args!("{minimum} to {maximum} dB")));
        }
        if device.has_gain_mode(direction, index).unwrap_or(false) {
            device.set_gain_mode(direction, index, false).map_err(self.failed("gain"))?;
        }
        device
            .set_gain(direction, index, gain_db)
            .and_then(|()| device.gain(direction, index))
            .map_err(self.failed("gain"))
    }

    fn label(&self) -> String {
        let direction = if self.direction == Direction::Rx { "RX" } else { "TX" };
        format!("soapy:driver={}: {direction} channel {}", self.options.driver, self.index)
    }

    fn refused(&self, what: &str, value: impl Display, possible: impl Display) -> Error {
        Error::Refused(format!("{} does not take the {what} {value}; it takes {possible}", self.label()))
    }

    fn failed(&self, what: &'static str) -> impl Fn(soapysdr::Error) -> Error {
        move |error| Error::Failed(format!("{}: cannot set the {what}: {}", self.label(), error.message))
    }
}

pub(super) fn megahertz(ranges: &[Range]) -> String {
    let text = |range: &Range| match (range.minimum / 1e6, range.maximum / 1e6) {
        (low, high) if low == high => low.to_string(),
        (low, high) => format!("{low} to {high}"),
    };
    format!("{} MHz", ranges.iter().map(text).collect::<Vec<_>>().join(", "))
}
