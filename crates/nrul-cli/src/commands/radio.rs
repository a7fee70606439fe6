//! `nrul radio`.

use std::io::{self, Write};

use nrul_radio::{Settings, Spec};
use serde_json::{Map, json};

use crate::failure::{Failure, Outcome};
use crate::files::Files;

const CALIBRATION_RATE_HZ: u32 = 23_040_000;

/// Look at a radio: what it can do, and its delay
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul radio probe b210
  nrul radio probe rfsim:127.0.0.1:4043
  nrul radio calibrate b210,rate=23.04e6,frequency=3489.42e6,tx_gain=30 --transmit")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    /// Print one line of JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show what a device can do, or that a peer answers
    #[command(after_help = "Examples:\n  nrul radio probe soapy:driver=lime\n  nrul radio probe srsran-zmq")]
    Probe {
        #[arg(help = spec_help())]
        spec: String,
    },
    /// Measure the delay from TX to RX, joined by a cable and a 30 dB attenuator
    #[command(
        after_help = "Example:\n  nrul radio calibrate b210,rate=23.04e6,frequency=3489.42e6,tx_gain=30 --transmit"
    )]
    Calibrate {
        #[arg(help = spec_help())]
        spec: String,
        /// Let hardware transmit
        #[arg(long)]
        transmit: bool,
    },
}

fn spec_help() -> String {
    let names = Spec::builtin_names().collect::<Vec<_>>().join(", ");
    format!("zmq:rx=..,tx=.., rfsim:HOST:PORT, soapy:driver=.., a device file, or one of {names}; then any ,KEY=VALUE")
}

pub fn run(args: &Args) -> Outcome {
    let (Action::Probe { spec } | Action::Calibrate { spec, .. }) = &args.action;
    Files::default().reads_keyed([spec]).check()?;

    match &args.action {
        Action::Probe { spec } => probe(&spec.parse()?, args.json),
        Action::Calibrate { spec, transmit } => calibrate(&spec.parse()?, *transmit, args.json),
    }
}

fn probe(spec: &Spec, as_json: bool) -> Outcome {
    let facts = spec.probe()?;
    let mut out = io::stdout();
    if as_json {
        let object: Map<_, _> = facts.into_iter().map(|(label, value)| (label.into(), value.into())).collect();
        return Ok(writeln!(out, "{}", json!(object))?);
    }
    for (label, value) in facts {
        writeln!(out, "{label:<14} {value}")?;
    }
    Ok(())
}

fn calibrate(spec: &Spec, transmit: bool, as_json: bool) -> Outcome {
    if spec.is_hardware() && !(transmit && spec.frequency_hz().is_some()) {
        // A device that is not there, or a build without SoapySDR, is the first thing to know.
        spec.probe()?;
        return Err(Failure::refused(
            "calibration transmits: join TX to RX with a cable and a 30 dB attenuator, then give --transmit, and \
             ,frequency=HZ after the radio",
        ));
    }
    let rate_hz = spec.rate_hz().unwrap_or(CALIBRATION_RATE_HZ);
    let frequency_hz = spec.frequency_hz().unwrap_or(0.0);
    let mut settings = Settings::new(rate_hz, frequency_hz, frequency_hz);
    settings.transmit = transmit;
    let radio = spec.open(&settings)?;
    let msps = f64::from(rate_hz) / 1e6;
    if let Some(gain_db) = radio.info().tx_gain_db {
        writeln!(io::stderr(), "transmitting at {} MHz, {msps} MHz wide, gain {gain_db} dB", frequency_hz / 1e6)?;
    }
    let found = nrul_radio::calibrate(radio)?;
    let delay = found.delay_samples;
    let mut out = io::stdout();
    if as_json {
        let line = json!({
            "delay_samples": delay,
            "rate": rate_hz,
            "spread_samples": found.spread_samples,
            "sent": found.sent,
            "heard": found.heard,
            "level_dbfs": (f64::from(found.level_dbfs) * 10.0).round() / 10.0,
        });
        return Ok(writeln!(out, "{line}")?);
    }
    writeln!(
        out,
        "delay   {delay} samples at {msps} Msps ({:.2} us), spread {}",
        delay as f64 / msps,
        found.spread_samples
    )?;
    writeln!(out, "probes  {} of {} heard, at {:.1} dBFS", found.heard, found.sent, found.level_dbfs)?;
    Ok(writeln!(out, "Add ,delay={delay} to the radio, or \"{msps}M\" = {delay} under [delay] in its device file.")?)
}
