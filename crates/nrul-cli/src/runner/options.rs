//! The flags of any command that runs the UE.

use std::io::Read;
use std::path::PathBuf;

use nrul::{AckSource, PayloadSource, Settings, StandIn};
use nrul_config::UeConfig;

use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::rules::RuleArgs;

/// The most bytes of `--payload FILE`.
const PAYLOAD_LIMIT: u64 = 256 << 20;

/// Those of a UE without a MAC.
#[derive(clap::Args)]
#[group(id = "runner")]
pub struct Options {
    /// HARQ-ACK: decoded, or the stand-ins all, pattern:1101, and errors:0.1 for a seeded error rate
    #[arg(long, value_name = "HOW", value_parser = acks)]
    ack: Option<Acks>,
    /// CSI reports [default: with --ack decoded, measured where they can be; else stand-in]
    #[arg(long, value_name = "HOW")]
    csi: Option<Csi>,
    /// Stand-in for transport blocks: padding, seeded, or file:PATH
    #[arg(long, value_name = "HOW")]
    payload: Option<String>,
    #[command(flatten)]
    run: RunFlags,
}

impl std::ops::Deref for Options {
    type Target = RunFlags;

    fn deref(&self) -> &RunFlags {
        &self.run
    }
}

/// Those of any UE.
#[derive(clap::Args)]
#[group(id = "run-flags")]
pub struct RunFlags {
    /// Write each DCI and each transmission, with its reasons, as JSON Lines
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Put each decoded transport block into the trace
    #[arg(long, requires = "trace")]
    pub trace_data: bool,
    /// Write the MAC PDUs of both directions, for Wireshark
    #[arg(long, value_name = "FILE")]
    pub pcap: Option<PathBuf>,
    /// Pin one worker to each of these cores, such as 2,3 or 2-5 [default: the last two]
    #[arg(long, value_name = "LIST", value_parser = cores)]
    pub cores: Option<Cores>,
    #[command(flatten)]
    rules: RuleArgs,
    /// Seed for everything that is drawn
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
    /// Keep the RMS of a full carrier this far below full scale [default: 14, and 42 for rfsim]
    #[arg(long, value_name = "DB")]
    back_off: Option<f32>,
    /// Blend neighbouring symbols over this many samples, which lowers out-of-band emission [default: a quarter prefix]
    #[arg(long, value_name = "SAMPLES")]
    window: Option<usize>,
    /// Print JSON Lines on standard output
    #[arg(long)]
    pub json: bool,
}

#[derive(Clone)]
pub struct Cores(pub Vec<usize>);

#[derive(Clone)]
enum Acks {
    Decoded,
    StandIn(AckSource),
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Csi {
    Measured,
    StandIn,
}

impl RunFlags {
    /// Refuses what is wrong whatever the cell.
    pub fn check(&self) -> Outcome {
        if let Some(db) = self.back_off.filter(|db| !(0.0..=100.0).contains(db)) {
            return Err(Failure::refused(format!("--back-off {db}: use 0 to 100")));
        }
        self.rules.given().map(drop)
    }

    /// Goes over what [`Settings::fit_to`] has chosen.
    pub fn apply(&self, config: &UeConfig, settings: &mut Settings) -> Outcome {
        settings.rules = self.rules.resolve(config)?;
        settings.back_off_db = self.back_off.unwrap_or(settings.back_off_db);
        settings.window = self.window;
        Ok(())
    }

    pub fn add_to(&self, files: Files) -> Files {
        files.writes("--trace", &self.trace).writes("--pcap", &self.pcap)
    }
}

impl Options {
    /// Whether a flag asks for anything but decoded ACKs and measured CSI.
    pub fn has_stand_ins(&self) -> bool {
        matches!(self.ack, Some(Acks::StandIn(_))) || self.csi == Some(Csi::StandIn) || self.payload.is_some()
    }

    pub fn apply(&self, config: &UeConfig, settings: &mut Settings) -> Outcome {
        self.run.apply(config, settings)?;

        settings.decode_pdsch = matches!(self.ack, Some(Acks::Decoded));
        settings.capture_pdsch = self.pcap.is_some() && settings.free_running.is_none();
        settings.measure_csi = self.csi.map_or(settings.decode_pdsch, |csi| csi == Csi::Measured);
        if self.trace_data && !settings.decode_pdsch {
            return Err(Failure::refused("--trace-data has no blocks to show: add --ack decoded"));
        }
        Ok(())
    }

    /// Refuses a report that was asked to be measured and cannot be, and otherwise says that it is a stand-in.
    pub fn check_csi(&self, config: &UeConfig, settings: &Settings) -> Outcome {
        match nrul::csi::check(config, settings.antennas) {
            Err(reason) if self.csi == Some(Csi::Measured) => {
                return Err(Failure::refused(format!("--csi measured: {reason}")));
            }
            Err(reason) if settings.measure_csi => {
                super::tell(format_args!("warning: a CSI stand-in is sent: {reason}"))
            }
            _ => {}
        }
        Ok(())
    }

    pub fn add_to(&self, files: Files) -> Files {
        self.run.add_to(files).reads(self.payload.as_deref().and_then(|how| how.strip_prefix("file:")))
    }

    /// The stand-ins of the flags, or else these.
    pub fn stand_in(&self, acks: AckSource, payload: PayloadSource) -> Outcome<StandIn> {
        let payload = match self.payload.as_deref() {
            None => payload,
            Some("padding") => PayloadSource::Padding,
            Some("seeded") => PayloadSource::Seeded,
            Some(other) => PayloadSource::Bytes(payload_file(other)?),
        };
        let acks = match &self.ack {
            None => acks,
            // For the PDSCHs of SCells, whose samples nrul does not have.
            Some(Acks::Decoded) => AckSource::All,
            Some(Acks::StandIn(chosen)) => chosen.clone(),
        };
        Ok(StandIn::new(acks, payload, self.seed))
    }
}

fn payload_file(how: &str) -> Outcome<Vec<u8>> {
    let refuse = |why: &dyn std::fmt::Display| Failure::refused(format!("--payload {how}: {why}"));
    let path = how.strip_prefix("file:").ok_or_else(|| refuse(&"use padding, seeded or file:PATH"))?;
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(PAYLOAD_LIMIT + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(&error))?;
    if !(1..=PAYLOAD_LIMIT).contains(&(bytes.len() as u64)) {
        return Err(refuse(&"use a file of 1 byte to 256 MiB"));
    }
    Ok(bytes)
}

pub fn probability(text: &str) -> Result<f64, String> {
    text.trim().parse().ok().filter(|p| (0.0..=1.0).contains(p)).ok_or_else(|| "use a probability from 0 to 1".into())
}

fn acks(text: &str) -> Result<Acks, String> {
    if text == "decoded" { Ok(Acks::Decoded) } else { stand_in_acks(text).map(Acks::StandIn) }
}

fn stand_in_acks(text: &str) -> Result<AckSource, String> {
    match text.split_once(':') {
        None if text == "all" => Ok(AckSource::All),
        Some(("errors", rate)) => probability(rate).map(AckSource::ErrorRate),
        Some(("pattern", bits)) if !bits.is_empty() && bits.bytes().all(|bit| matches!(bit, b'0' | b'1')) => {
            Ok(AckSource::Pattern(bits.bytes().map(|bit| bit == b'1').collect()))
        }
        _ => Err("use decoded, all, pattern:1101 or errors:0.1".into()),
    }
}

fn cores(text: &str) -> Result<Cores, String> {
    let range = |item: &str| {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        let (first, last): (u16, u16) = (first.trim().parse().ok()?, last.trim().parse().ok()?);
        (first <= last).then_some(usize::from(first)..=usize::from(last))
    };
    let ranges: Option<Vec<_>> = text.split(',').map(range).collect();
    Ok(Cores(ranges.ok_or("use core numbers, such as 0, 2,3 or 2-5")?.into_iter().flatten().collect()))
}
