//! `nrul waveform`.

mod list;
mod play;

use std::io::Write;
use std::path::{Path, PathBuf};

use nrul_core::{Cf32, Numerology};
use nrul_radio::sigmf::{Description, Writer};
use nrul_radio::{Burst, Spec};
use nrul_sim::waveform::{Options, Quality, ReferenceChannel, Waveform};
use serde_json::json;

use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::output::SampleFormat;
use crate::report::{self, ReportArgs};

/// Write or play a PUSCH reference channel of TS 38.104 or TS 38.101-1, for a signal generator or an analyser
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul waveform --list
  nrul waveform G-FR1-A3-11 --out a3-11.sigmf-meta --format ci16 --report a3-11.html
  nrul waveform RMC-DFT-QPSK-50 --scs 15 --radio b210,frequency=1747.5e6 --transmit")]
pub struct Args {
    /// The channel, such as G-FR1-A3-11 or RMC-CP-64QAM-51; with --list, a part of the names to show
    #[arg(required_unless_present = "list")]
    name: Option<String>,
    /// List the channels, and make nothing
    #[arg(long, conflicts_with_all = ["out", "radio", "report"])]
    list: bool,
    /// The SigMF recording to write. It loops without a seam
    #[arg(long, value_name = "FILE.sigmf-meta")]
    out: Option<PathBuf>,
    /// Its sample format
    #[arg(long, default_value = "cf32")]
    format: SampleFormat,
    /// Play it on this radio, with its frequency=
    #[arg(long, value_name = "SPEC", conflicts_with_all = ["out", "rate", "frequency"])]
    radio: Option<String>,
    /// Let hardware radiate. Use a cable, or hold a licence
    #[arg(long, requires = "radio")]
    transmit: bool,
    /// Its length [default: a frame; on a radio, until Ctrl-C]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    slots: Option<u64>,
    /// The subcarrier spacing of an RMC, in kHz [default: 30]
    #[arg(long, value_name = "KHZ", value_parser = spacing)]
    scs: Option<Numerology>,
    /// The channel bandwidth [default: the narrowest that holds the allocation]
    #[arg(long, value_name = "MHZ")]
    bandwidth: Option<u32>,
    /// The sample rate, such as 30.72M [default: the carrier's usual one]
    #[arg(long, value_name = "HZ", value_parser = nrul_radio::parse_hz)]
    rate: Option<f64>,
    /// The carrier's centre, for the phase term of TS 38.211 5.4 [default: 0, and so no such term]
    #[arg(long, value_name = "HZ", value_parser = nrul_radio::parse_hz)]
    frequency: Option<f64>,
    /// Keep the RMS of a full carrier this far below full scale
    #[arg(long, value_name = "DB", default_value_t = nrul_phy::ofdm::DEFAULT_BACK_OFF_DB, value_parser = back_off)]
    back_off: f32,
    /// Print JSON Lines on standard output
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: ReportArgs,
}

fn spacing(text: &str) -> Result<Numerology, &'static str> {
    text.parse().ok().filter(|&khz| khz <= 60).and_then(Numerology::from_khz).ok_or("use 15, 30 or 60")
}

fn back_off(text: &str) -> Result<f32, &'static str> {
    text.parse().ok().filter(|db| (0.0..=100.0).contains(db)).ok_or("use 0 to 100")
}

pub fn run(args: &Args) -> Outcome {
    let name = args.name.as_deref().unwrap_or_default();
    if args.list {
        return list::write(name, args.json);
    }
    let channel = ReferenceChannel::named(name).map_err(Failure::refused)?;
    args.check_outputs()?;

    let spec: Option<Spec> = args.radio.as_deref().map(str::parse).transpose()?;
    let options = args.options(spec.as_ref());
    let make = || Waveform::new(&channel, &options).map_err(Failure::refused);
    let mut waveform = make()?;
    let quality = Quality::of(&mut make()?, |sample| args.as_stored(sample)).map_err(Failure::refused)?;

    let slots = match (&args.out, &spec) {
        (Some(path), _) => args.write(&channel, &mut waveform, path)?,
        (None, Some(spec)) => play::play(&mut waveform, channel.layers().into(), spec, args.transmit, args.slots)?,
        (None, None) => waveform.slots(),
    };
    let carrier = *waveform.carrier();
    args.report.write(&channel.name, |page| report::waveform(page, &channel, &carrier, &quality))?;

    let rate_hz = carrier.layout().rate_hz();
    let mut out = args.report.stdout();
    if args.json {
        let mut line = list::channel_json(&channel);
        line["scs_khz"] = carrier.scs().khz().into();
        line["carrier_prbs"] = carrier.prbs().into();
        line["sample_rate"] = rate_hz.into();
        line["slots"] = slots.into();
        line["evm_percent"] = json!(quality.evm_percent);
        writeln!(out, "{line}")?;
    } else {
        writeln!(out, "{}: {channel}; {} bits on {} PRBs", channel.name, channel.tbs.0, channel.prbs)?;
        writeln!(
            out,
            "{slots} slots of {} PRBs at {}, {} Msps",
            carrier.prbs(),
            carrier.scs(),
            f64::from(rate_hz) / 1e6
        )?;
    }
    Ok(())
}

impl Args {
    fn check_outputs(&self) -> Outcome {
        if self.out.is_none() && self.radio.is_none() && !self.report.is_wanted() {
            return Err(Failure::refused("the waveform has nowhere to go: give --out, --radio or --report"));
        }

        let files = Files::default().reads_keyed(&self.radio);
        let files = self.out.iter().fold(files, |files, path| files.writes_recording("--out", path));
        self.report.add_to(files).check()?;
        self.report.check()
    }

    fn options(&self, spec: Option<&Spec>) -> Options {
        let mut options = Options::default();
        options.scs = self.scs;
        options.bandwidth_mhz = self.bandwidth;
        options.rate_hz = spec.map_or(self.rate.map(|hz| hz.round() as u32), Spec::rate_hz);
        options.frequency_hz = spec.map_or(self.frequency, Spec::frequency_hz).unwrap_or(0.0).round() as u64;
        options.slots = self.slots.filter(|_| spec.is_none());
        options.back_off_db = self.back_off;
        options
    }

    fn as_stored(&self, sample: Cf32) -> Cf32 {
        let full_scale = -f32::from(i16::MIN);
        let fixed = |value: f32| f32::from((value * full_scale).round() as i16) / full_scale;
        let is_fixed = self.format == SampleFormat::Ci16 || self.radio.is_some();
        if is_fixed { Cf32::new(fixed(sample.re), fixed(sample.im)) } else { sample }
    }

    /// Gives the slots written.
    fn write(&self, channel: &ReferenceChannel, waveform: &mut Waveform, path: &Path) -> Outcome<u64> {
        let carrier = waveform.carrier();
        let mut description = Description::new(carrier.layout().rate_hz(), carrier.frequency_hz() as f64);
        description.datatype = self.format.into();
        description.ports = channel.layers().into();
        description.text = format!("{} of {}: {channel}", channel.name, channel.table);

        let mut writer = Writer::create(path, description)?;
        for _ in 0..waveform.slots() {
            let ports: Vec<_> = waveform.next_slot().map_err(Failure::refused)?.iter().map(Vec::as_slice).collect();
            writer.write(Burst::Float(&ports))?;
        }
        writer.finish()?;
        Ok(waveform.slots())
    }
}
