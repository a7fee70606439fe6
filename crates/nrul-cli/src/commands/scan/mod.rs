//! `nrul scan`.

mod print;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use nrul::pcap::PcapWriter;
use nrul::scan::{self, Band, DEFAULT_RATE_HZ, Options, Progress, Scan, ScannedCell};
use nrul_radio::sigmf::{Datatype, Overrides, Recording};
use nrul_radio::{Settings, Spec};

use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::output::{OutputFile, Stdout, cannot_write};
use crate::progress;

/// Find every cell in a recording, a radio's view or a band, and read its SIB1. Nothing is transmitted
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("source").required(true),
    after_help = "Examples:
  nrul scan --rx dl.sigmf-meta
  nrul scan --radio b210 --band n78 --save ue.json
  nrul scan --radio srsran-zmq,rate=23.04e6,frequency=3750e6 --pcap sib1.pcap"
)]
pub struct Args {
    /// A recording: either file of a SigMF pair, a .sigmf archive, a raw file, or - for raw samples
    #[arg(long, value_name = "FILE", group = "source")]
    rx: Option<PathBuf>,
    /// Sample format of a raw recording, such as cf32, ci16_be or cu8
    #[arg(long, value_name = "FORMAT", conflicts_with = "radio")]
    rx_format: Option<Datatype>,
    /// Sample rate of a raw recording, such as 23.04M
    #[arg(long, value_name = "HZ", conflicts_with = "radio", value_parser = nrul_radio::parse_hz)]
    rx_rate: Option<f64>,
    /// Centre frequency of a raw recording, such as 3489.42MHz
    #[arg(long, value_name = "HZ", conflicts_with = "radio", value_parser = nrul_radio::parse_hz)]
    rx_frequency: Option<f64>,
    /// A live radio, with its rate= and frequency=: zmq:rx=..,tx=.., rfsim:HOST:PORT, soapy:driver=.., or a device
    #[arg(long, value_name = "SPEC", group = "source")]
    radio: Option<String>,
    /// A band such as n78. Hardware is retuned across it; of anything else, only the part in it is searched
    #[arg(long)]
    band: Option<Band>,
    /// The longest period of SS/PBCH blocks to allow for [default: 160, and 20 when retuning]
    #[arg(long, value_name = "MS", value_parser = clap::value_parser!(u64).range(5..=160))]
    ssb_period: Option<u64>,
    /// How much to read, at most, while there is no cell or a cell lacks its SIB1
    #[arg(long, value_name = "MS", default_value_t = 1000, value_parser = clap::value_parser!(u64).range(1..=3_600_000))]
    listen: u64,
    /// Write the strongest cell that has a SIB1 as a UE description, for `run` and `check`
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Save this cell instead
    #[arg(long, value_name = "N", requires = "save", value_parser = clap::value_parser!(u16).range(0..1008))]
    pci: Option<u16>,
    /// Write each SIB1 to a capture file for Wireshark
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Print one line of JSON for each cell
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Outcome {
    let files = Files::default().reads_recording(args.rx.as_deref()).reads_keyed(&args.radio);
    files.writes("--save", &args.save).writes("--pcap", &args.pcap).check()?;

    let recording = args.open_recording()?;
    // A folder that cannot be written is better known before a sweep than after it.
    let description = args.save.as_deref().map(OutputFile::create).transpose()?;
    let capture = args.pcap.as_deref().map(OutputFile::create).transpose()?;

    let scan = args.scan(recording);
    progress::clear();
    let scan = scan?;

    let mut out = Stdout::new(description.is_some() || capture.is_some());
    if args.json {
        print::json(&scan, &mut out)?;
    } else {
        print::table(&scan, &mut out)?;
    }
    if scan.observation.is_clipping() && !scan.cells.is_empty() {
        // A warning that cannot be shown is no reason to stop.
        let _ = writeln!(io::stderr(), "warning: {}", scan.observation);
    }

    if let Some((file, path)) = capture.zip(args.pcap.as_deref()) {
        write_pcap(&scan, file).map_err(|error| cannot_write(path, &error))?.commit()?;
    }
    if let Some((file, path)) = description.zip(args.save.as_deref()) {
        save(&scan, args.pci, file, path)?;
    }
    Ok(())
}

impl Args {
    fn open_recording(&self) -> Outcome<Option<Recording>> {
        let mut overrides = Overrides::default();
        overrides.datatype = self.rx_format;
        overrides.rate_hz = self.rx_rate;
        overrides.frequency_hz = self.rx_frequency;
        Ok(self.rx.as_deref().map(|path| Recording::open(path, &overrides)).transpose()?)
    }

    fn scan(&self, recording: Option<Recording>) -> Outcome<Scan> {
        let mut options = Options::default();
        options.ssb_period = self.ssb_period.map(Duration::from_millis);
        options.listen = Duration::from_millis(self.listen);
        options.band = self.band.clone();
        if let Some(recording) = recording {
            return Ok(scan::scan_recording(recording, &options, &mut show_progress)?);
        }

        let spec: Spec = self.radio.as_deref().unwrap_or_default().parse()?;
        let rate_hz = spec.rate_hz().or(spec.is_hardware().then_some(DEFAULT_RATE_HZ));
        let rate_hz =
            rate_hz.ok_or_else(|| Failure::refused("give the gNB's sample rate as ,rate=HZ after the radio"))?;
        if let Some(band) = self.band.as_ref().filter(|_| spec.is_hardware()) {
            return Ok(scan::sweep_band(&spec, rate_hz, band, &options, &mut show_progress)?);
        }

        let Some(centre_hz) = spec.frequency_hz() else {
            let or_band = if spec.is_hardware() { ", or a --band to sweep" } else { "" };
            return Err(Failure::refused(format!(
                "give the stream's centre as ,frequency=HZ after the radio{or_band}"
            )));
        };
        let mut settings = Settings::new(rate_hz, centre_hz, centre_hz);
        settings.bandwidth_hz = Some(rate_hz.into());
        Ok(scan::scan_radio(spec.open(&settings)?, centre_hz.round() as u64, &options, &mut show_progress)?)
    }
}

fn show_progress(at: Progress) {
    let label = format!("{:.1} MHz, {} found", at.centre_hz as f64 / 1e6, at.cells);
    progress::show(&label, (1000.0 * at.done) as u64, 1000);
}

fn write_pcap(scan: &Scan, file: OutputFile) -> io::Result<OutputFile> {
    let mut writer = PcapWriter::new(file)?;
    for sib1 in scan.cells.iter().filter_map(|cell| cell.sib1.as_ref().ok()) {
        writer.write(&sib1.mac_pdu())?;
    }
    Ok(writer.into_inner())
}

fn save(scan: &Scan, pci: Option<u16>, mut file: OutputFile, path: &Path) -> Outcome {
    let not_written = |reason: String| Failure::failed(format!("{} was not written: {reason}", path.display()));
    let is_wanted = |cell: &&ScannedCell| pci.is_none_or(|pci| pci == cell.pci.get());
    let readable = scan.cells.iter().filter(is_wanted).filter_map(|cell| Some((cell, cell.message()?)));
    let Some((cell, sib1)) = readable.max_by(|a, b| a.0.rsrp_dbfs.total_cmp(&b.0.rsrp_dbfs)) else {
        let which = pci.map_or(String::new(), |pci| format!(" with PCI {pci}"));
        return Err(not_written(format!("no cell{which} gave its SIB1")));
    };
    sib1.config(&cell.ssb()).map_err(|error| not_written(format!("nrul refuses PCI {}: {error}", cell.pci.get())))?;

    file.write_all(sib1.description(&cell.ssb()).as_bytes()).map_err(|error| cannot_write(path, &error))?;
    file.commit()?;
    let _ = writeln!(io::stderr(), "saved PCI {} in {}", cell.pci.get(), path.display());
    Ok(())
}
