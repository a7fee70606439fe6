//! Opening what the UE runs on: recordings, a live radio, or nothing but a clock.

use std::path::{Path, PathBuf};

use nrul::{Output, Settings, Ue};
use nrul_config::{Cell, UeConfig};
use nrul_core::{CellIndex, Cf32, SampleLayout, SampleTime};
use nrul_radio::sigmf::{self, Datatype, Description, FileRadio, Overrides, Recording};
use nrul_radio::{Halves, Info, Pacing, Radio, Receive, Received, Spec, Transmit};

use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::output::SampleFormat;
use crate::runner::tell;

#[derive(clap::Args)]
#[group(id = "link")]
pub struct Args {
    /// The downlink: either file of a SigMF pair, a .sigmf archive, a raw file, or - for raw samples
    #[arg(long, value_name = "FILE", conflicts_with = "radio")]
    rx: Option<PathBuf>,
    /// Where the uplink goes, as SigMF; each SCell's goes beside it as NAME.cellN
    #[arg(long, value_name = "FILE")]
    tx: Option<PathBuf>,
    /// Sample format of the uplink
    #[arg(long, value_name = "FORMAT", default_value = "cf32", requires = "tx")]
    tx_format: SampleFormat,
    /// Sample format of a raw downlink, such as cf32, ci16_be or cu8
    #[arg(long, value_name = "FORMAT", requires = "rx")]
    rx_format: Option<Datatype>,
    /// Sample rate of a raw downlink, such as 23.04M
    #[arg(long, value_name = "HZ", requires = "rx", value_parser = nrul_radio::parse_hz)]
    rx_rate: Option<f64>,
    /// Centre frequency of a raw downlink, such as 3489.42MHz
    #[arg(long, value_name = "HZ", requires = "rx", value_parser = nrul_radio::parse_hz)]
    rx_frequency: Option<f64>,
    /// A live radio: zmq:rx=..,tx=.., rfsim:HOST:PORT, soapy:driver=.., or a device file or name
    #[arg(long, value_name = "SPEC")]
    radio: Option<String>,
    /// Let hardware radiate; without it nrul only listens. Use a cable, or hold a licence
    #[arg(long)]
    transmit: bool,
}

/// A source that has been looked at, and gives the UE its rate and frequency.
pub enum Source {
    Recording(Recording),
    Live(Spec),
    /// No downlink: the host gives every DCI.
    Clock,
}

impl Args {
    pub fn source(&self, config: &UeConfig, has_events: bool) -> Outcome<Source> {
        let mut overrides = Overrides::default();
        overrides.datatype = self.rx_format;
        overrides.rate_hz = self.rx_rate;
        overrides.frequency_hz = self.rx_frequency;
        match (&self.rx, &self.radio, &config.radio.spec) {
            (Some(path), ..) => Ok(Source::Recording(Recording::open(path, &overrides)?)),
            (None, None, _) if has_events && self.tx.is_some() => Ok(Source::Clock),
            (None, Some(spec), _) | (None, None, Some(spec)) => Ok(Source::Live(spec.parse()?)),
            (None, None, None) => {
                Err(Failure::refused("nothing to run on: give --rx and --tx, --radio, or --events and --tx"))
            }
        }
    }

    pub fn add_to(&self, files: Files) -> Files {
        let files = files.reads_recording(self.rx.as_deref()).reads_keyed(&self.radio);
        let Some(path) = &self.tx else { return files };

        // Which SCells there are is not known yet.
        let secondary = (1..=u8::MAX).map_while(CellIndex::new).map(|cell| secondary_path(path, cell));
        secondary.fold(files.writes_recording("--tx", path), |files, path| files.writes_recording("--tx", &path))
    }

    /// The PCell's radio.
    pub fn open(&self, source: Source, config: &UeConfig, settings: &Settings) -> Outcome<Box<dyn Radio>> {
        let mut wanted = settings.radio(config)?;
        wanted.transmit = self.transmit;
        let several = config.cells.iter().filter(|cell| cell.uplink.is_some()).count() > 1;
        match (source, &self.tx) {
            (_, None) if several => Err(Failure::refused("the SCells' uplinks go to files: give --tx")),
            (Source::Live(_), Some(_)) if !several => {
                Err(Failure::refused("--radio takes the uplink itself: leave --tx out"))
            }
            (Source::Live(spec), _) => Ok(spec.open(&wanted)?),
            (Source::Recording(recording), tx) => {
                if let Some(delay) = config.radio.delay_samples.filter(|&delay| delay != 0) {
                    tell(format_args!("warning: radio.delay is not for a recording; --radio-delay {delay} applies it"));
                }
                Ok(Box::new(FileRadio::writing(self.tx_format.into(), recording, tx.as_deref(), &wanted)?))
            }
            (Source::Clock, tx) => {
                let transmit = self.file(
                    tx.as_deref().unwrap_or(Path::new("")),
                    settings.rate_hz,
                    wanted.uplink_hz,
                    wanted.ports,
                )?;
                Ok(Box::new(Clock(Info::new("the host's events", Pacing::File, settings.rate_hz), transmit)))
            }
        }
    }

    /// A file for each uplink cell after the PCell.
    pub fn secondary(&self, ue: &Ue) -> Outcome<Vec<Box<dyn Transmit>>> {
        let beside = |path: &Path, Output { cell, carrier, ports, .. }| {
            self.file(&secondary_path(path, cell), carrier.layout().rate_hz(), carrier.frequency_hz() as f64, ports)
        };
        self.tx.iter().flat_map(|path| ue.outputs().skip(1).map(|output| beside(path, output))).collect()
    }

    fn file(&self, path: &Path, rate_hz: u32, frequency_hz: f64, ports: usize) -> Outcome<Box<dyn Transmit>> {
        let mut description = Description::new(rate_hz, frequency_hz);
        description.datatype = self.tx_format.into();
        description.ports = ports;
        description.text = "NR uplink written by nrul".into();
        Ok(sigmf::transmitter(path, description)?)
    }
}

impl Source {
    pub fn settings(&self, config: &UeConfig) -> Outcome<Settings> {
        let (rate, frequency, remedy) = match self {
            Self::Recording(recording) => (Some(recording.rate_hz()), recording.frequency_hz(), "--rx-frequency"),
            Self::Live(spec) => (spec.rate_hz(), spec.frequency_hz(), "frequency=HZ in --radio"),
            Self::Clock => return Ok(Settings::without_downlink(config)?),
        };
        let mut settings = match frequency {
            Some(hz) => Settings::tuned_to(config, hz.round() as u64)?,
            None => Settings::new(config).map_err(|error| Failure::refused(format!("{error} as {remedy}")))?,
        };
        if let Some(warning) = frequency.and_then(|_| out_of_band(config.pcell(), settings.downlink_hz)) {
            tell(format_args!("warning: {warning}"));
        }

        let scs = config.pcell().dl_bwp().scs;
        let occupied = config.pcell().downlink.carrier.width_hz();
        match (self, rate) {
            (Self::Recording(recording), Some(rate)) if u64::from(rate) < occupied => {
                let name = recording.name();
                return Err(Failure::refused(format!(
                    "{name}: a sample rate of {rate} Hz does not hold a carrier of {occupied} Hz: record at {} Hz",
                    settings.rate_hz
                )));
            }
            // Such a recording is resampled.
            (Self::Recording(_), Some(rate)) if SampleLayout::at_rate(scs, rate).is_none() => {}
            (_, rate) => settings.rate_hz = rate.unwrap_or(settings.rate_hz),
        }
        Ok(settings)
    }
}

/// A downlink may have been converted to any frequency on its way, so this is no refusal.
fn out_of_band(cell: &Cell, downlink_hz: u64) -> Option<String> {
    let edges = cell.band_edges_hz().filter(|edges| !edges.contains(&downlink_hz))?;
    let [given, low, high] = [downlink_hz, *edges.start(), *edges.end()].map(|hz| hz as f64 / 1e6);
    Some(format!(
        "the downlink is at {given} MHz, and band n{} has its downlink from {low} to {high} MHz: the configuration is \
         probably another cell's, and the uplink follows it. `nrul scan` gives the cell's own",
        cell.band?
    ))
}

fn secondary_path(primary: &Path, cell: CellIndex) -> PathBuf {
    let name = primary.file_name().unwrap_or_default().to_string_lossy();
    let stem = name.strip_suffix(".sigmf-meta").or(name.strip_suffix(".sigmf-data")).unwrap_or(&name);
    primary.with_file_name(format!("{stem}.cell{cell}.sigmf-meta"))
}

/// A radio whose downlink is only the passing of time.
struct Clock(Info, Box<dyn Transmit>);

impl Radio for Clock {
    fn info(&self) -> &Info {
        &self.0
    }

    fn start(self: Box<Self>) -> nrul_radio::Result<Halves> {
        Ok(Halves { receive: Box::new(Ticks(SampleTime(0))), transmit: self.1, counters: Default::default() })
    }
}

struct Ticks(SampleTime);

impl Receive for Ticks {
    fn receive(&mut self, buffer: &mut [Cf32]) -> nrul_radio::Result<Received> {
        let start = self.0;
        self.0 += buffer.len() as i64;
        Ok(Received::Samples { start, len: buffer.len(), gap: 0 })
    }
}
