//! Opening a device and starting its streams.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use nrul_core::SampleTime;
use soapysdr::{Device, Direction};

use super::clock::Clock;
use super::downlink::Downlink;
use super::driver::to_args;
use super::family::{B2XX_TWO_CHANNEL_RATE_HZ, Family};
use super::options::Options;
use super::tuning::Channel;
use super::uplink::Uplink;
use crate::burst::Burst;
use crate::common::Common;
use crate::counters::Counters;
use crate::error::{Error, Result};
use crate::radio::{Halves, Info, Pacing, Radio, Sent, Settings, Transmit};
use crate::timeout::{TICK, Timeout};

struct Soapy {
    info: Info,
    device: Device,
    options: Options,
    /// One more than the antennas if the device needs it.
    rx_channels: Vec<usize>,
    /// None if it only listens.
    tx_channels: Vec<usize>,
    timeout: Duration,
}

pub(crate) fn open(options: &Options, common: &Common, settings: &Settings) -> Result<Box<dyn Radio>> {
    let device = options.make()?;
    let family = Family::of(&device);
    let (rx_count, tx_count) = family.channels(options.antennas, if settings.transmit { settings.ports } else { 0 });
    for (direction, name, needed) in [(Direction::Rx, "RX", rx_count), (Direction::Tx, "TX", tx_count)] {
        let found = device.num_channels(direction).map_err(options.failed("count the channels"))?;
        if needed > 0 && options.channel + needed > found {
            let device = options.name();
            let first = options.channel;
            return Err(Error::Refused(format!(
                "{device} has {found} {name} channels; {needed} from channel={first} on are needed"
            )));
        }
    }
    if family == Family::B2xx && rx_count > 1 && settings.rate_hz > B2XX_TWO_CHANNEL_RATE_HZ {
        return Err(Error::Refused(format!(
            "{}: a B210 runs two channels at 30.72 Msps at most, not at {}; use one antenna and one port, or a lower rate",
            options.name(),
            f64::from(settings.rate_hz) / 1e6
        )));
    }
    if !device.has_hardware_time(None).unwrap_or(false) {
        return Err(Error::Refused(format!(
            "{} has no timestamps, without which no burst can be timed",
            options.name()
        )));
    }
    set_sources(&device, options, common.timeout)?;

    let channel = |direction, index| Channel { device: &device, options, direction, index };
    let mut info = common.info(options.name(), Pacing::RealTime, settings.rate_hz);
    info.details.push(("hardware", device.hardware_key().unwrap_or_default()));
    info.antennas = options.antennas;
    let rx_channels = options.channels(rx_count);
    for &index in &rx_channels {
        info.details.push(("RX gain", format!("{} dB", channel(Direction::Rx, index).tune(settings)?)));
    }
    let tx_channels = options.channels(tx_count);
    for &index in &tx_channels {
        info.tx_gain_db = Some(channel(Direction::Tx, index).tune(settings)?);
    }
    if settings.transmit && common.delay_at(settings.rate_hz).is_none() {
        info.details.push(("delay", "not known at this rate; measure it with `nrul radio calibrate`".into()));
    }
    Ok(Box::new(Soapy { info, device, options: options.clone(), rx_channels, tx_channels, timeout: common.timeout }))
}

fn set_sources(device: &Device, options: &Options, timeout: Duration) -> Result<()> {
    let check = |key, source: &String, known: Vec<String>| match known.contains(source) {
        true => Ok(()),
        false => Err(Error::Refused(format!(
            "{}: {key} is `{source}`; the device has [{}]",
            options.name(),
            known.join(", ")
        ))),
    };
    if let Some(source) = &options.time_source {
        check("time_source", source, device.list_time_sources().unwrap_or_default())?;
        device.set_time_source(source.as_str()).map_err(options.failed("set time_source"))?;
    }
    let Some(source) = &options.clock_source else { return Ok(()) };
    check("clock_source", source, device.list_clock_sources().unwrap_or_default())?;
    device.set_clock_source(source.as_str()).map_err(options.failed("set clock_source"))?;
    let has_sensor = device.list_sensors().is_ok_and(|sensors| sensors.iter().any(|sensor| sensor == "ref_locked"));
    let mut silence = Timeout::new(timeout);
    while source != "internal" && has_sensor && !device.read_sensor("ref_locked").is_ok_and(|locked| locked == "true") {
        if silence.has_expired() {
            let name = options.name();
            return Err(Error::Failed(format!("{name}: no lock to the {source} clock for {silence}; check its cable")));
        }
        thread::sleep(TICK);
    }
    Ok(())
}

impl Radio for Soapy {
    fn info(&self) -> &Info {
        &self.info
    }

    fn start(self: Box<Self>) -> Result<Halves> {
        let Self { info, device, options, rx_channels, tx_channels, timeout } = *self;
        let clock = Arc::new(Clock::new(info.rate_hz));
        let counters = Arc::<Counters>::default();
        let args = || to_args(&options.stream_args);
        // A Lime wants both streams set up before either is active.
        let rx = device.rx_stream_args(&rx_channels, args()).map_err(options.failed("set up the RX stream"))?;
        let transmit: Box<dyn Transmit> = if tx_channels.is_empty() {
            Box::new(Muted)
        } else {
            let mut tx = device.tx_stream_args(&tx_channels, args()).map_err(options.failed("set up the TX stream"))?;
            tx.activate(None).map_err(options.failed("start the TX stream"))?;
            let device = device.clone();
            Box::new(Uplink::new(&info, device, tx, tx_channels.len(), clock.clone(), counters.clone(), timeout))
        };
        let mut downlink =
            Downlink::new(&info, device, options.clone(), (rx, rx_channels.len()), clock, counters.clone(), timeout);
        downlink.activate().map_err(options.failed("start the RX stream"))?;
        Ok(Halves { receive: Box::new(downlink), transmit, counters })
    }
}

/// The transmitter of a device that only listens. It has no stream, so nothing can radiate.
struct Muted;

impl Transmit for Muted {
    fn send(&mut self, _: SampleTime, _: Burst<'_>) -> Result<Sent> {
        Ok(Sent::Muted)
    }

    fn idle_until(&mut self, _: SampleTime) -> Result<()> {
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
