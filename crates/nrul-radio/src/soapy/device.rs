//! Opening a device and starting its streams.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use nrul_core::SampleTime;
use soapysdr::{Device, Direction};

use super::clock::Clock;
use super::downlink::Downlink;
use super::driver::to_args;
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
    /// None if it only listens.
    tx_channels: Vec<usize>,
    timeout: Duration,
}

pub(crate) fn open(options: &Options, common: &Common, settings: &Settings) -> Result<Box<dyn Radio>> {
    let device = options.make()?;
    let tx_ports = if settings.transmit { settings.ports } else { 0 };
    for (direction, name, needed) in [(Direction::Rx, "RX", options.antennas), (Direction::Tx, "TX", tx_ports)] {
        let found = device.num_channels(direction).map_err(options.failed("count the channels"))?;
        if needed > 0 && options.channel + needed > found {
            let device = options.name();
            let first = options.channel;
            return Err(Error::Refused(format!(
                "{device} has {found} {name} channels; {needed} from channel={first} on are needed"
            )));
        }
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
    for index in options.rx_channels() {
        info.details.push(("RX gain", format!("{} dB", channel(Direction::Rx, index).tune(settings)?)));
    }
    let tx_channels: Vec<_> = (options.channel..options.channel + tx_ports).collect();
    for &index in &tx_channels {
        info.tx_gain_db = Some(channel(Direction::Tx, index).tune(settings)?);
    }
    if settings.transmit && common.delay_at(settings.rate_hz).is_none() {
        info.details.push(("delay", "not known at this rate; measure it with `nrul radio calibrate`".into()));
    }
    Ok(Box::new(Soapy { info, device, options: options.clone(), tx_channels, timeout: common.timeout }))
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
        let Self { info, device, options, tx_channels, timeout } = *self;
        let clock = Arc::new(Clock::new(info.rate_hz));
        let counters = Arc::<Counters>::default();
        let args = || to_args(&options.stream_args);
        // A Lime wants both streams set up before either is active.
        let rx =
            device.rx_stream_args(&options.rx_channels(), args()).map_err(options.failed("set up the RX stream"))?;
        let transmit: Box<dyn Transmit> = if tx_channels.is_empty() {
            Box::new(Muted)
        } else {
            let mut tx = device.tx_stream_args(&tx_channels, args()).map_err(options.failed("set up the TX stream"))?;
            tx.activate(None).map_err(options.failed("start the TX stream"))?;
            let device = device.clone();
            Box::new(Uplink::new(&info, device, tx, tx_channels.len(), clock.clone(), counters.clone(), timeout))
        };
        let mut downlink = Downlink::new(&info, device, options.clone(), rx, clock, counters.clone(), timeout);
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
