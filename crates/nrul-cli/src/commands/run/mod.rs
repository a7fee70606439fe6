//! `nrul run`.

mod events;
mod link;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use nrul::encode::PowerSettings;
use nrul::pipeline::Pipeline;
use nrul::{AckSource, Command, PayloadSource, Settings, TimingAdvance, Ue};
use nrul_config::{Scheduling, UeConfig};
use nrul_core::Slot;
use nrul_radio::{Info, Pacing};

use self::events::{EventHost, Script};
use self::link::Source;
use crate::failure::{Failure, Outcome};
use crate::runner::{self, Console, Options, tell};

/// Run the UE on a recording or a radio
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul run --config ue.json --rx dl.sigmf-meta --tx ul.sigmf-meta --trace trace.jsonl
  nrul run --config ue.toml --radio zmq:rx=tcp://127.0.0.1:2000,tx=tcp://127.0.0.1:2001
  nrul run --config n78-two-cells --events events.jsonl --tx ul.sigmf-meta")]
pub struct Args {
    /// The UE: a TOML or JSON file, or a built-in name
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    #[command(flatten)]
    link: link::Args,
    /// DCIs, PDSCH results, SR, CSI and commands from a host, as JSON Lines; - for standard input
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// Stop after this many slots
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    slots: Option<u64>,
    /// Apply an RRC delta, as JSON or UPER hex, from a downlink slot on
    #[arg(long, value_name = "SLOT:FILE", value_parser = reconfiguration)]
    reconfigure: Vec<(Slot, PathBuf)>,
    /// Decide an uplink slot this many slots ahead [default: 0 on files, 1 in lock step, else the least K1 or K2]
    #[arg(long, value_name = "SLOTS", value_parser = clap::value_parser!(u8).range(..=32))]
    lead: Option<u8>,
    /// The radio's delay from transmit to receive, as `nrul radio calibrate` finds it
    #[arg(long, value_name = "SAMPLES", allow_negative_numbers = true, value_parser = clap::value_parser!(i64).range(-100_000..=100_000))]
    radio_delay: Option<i64>,
    /// N_TA to start with, as T_A of a random access response
    #[arg(long, value_name = "T_A", value_parser = clap::value_parser!(u16).range(..=3846))]
    timing_advance: Option<u16>,
    /// Power control by TS 38.213 clause 7 [default: on for hardware, and with a path loss or level]
    #[arg(long, value_name = "on|off", value_parser = clap::builder::BoolishValueParser::new())]
    power_control: Option<bool>,
    /// The path loss for power control [default: 100]
    #[arg(long, value_name = "DB", value_parser = decibels)]
    path_loss: Option<f32>,
    /// The level of a full-scale downlink sample, so that the path loss follows the measured RSRP
    #[arg(long, value_name = "DBM", allow_negative_numbers = true, conflicts_with = "path_loss", value_parser = decibels)]
    rx_full_scale: Option<f32>,
    #[command(flatten)]
    options: Options,
}

fn reconfiguration(text: &str) -> Result<(Slot, PathBuf), &'static str> {
    let parsed = text.split_once(':').and_then(|(slot, path)| Some((Slot(slot.parse().ok()?), path.into())));
    parsed.ok_or("use a slot and a file, such as 2000:delta.json")
}

fn decibels(text: &str) -> Result<f32, &'static str> {
    text.trim().parse().ok().filter(|db| (-200.0..=200.0).contains(db)).ok_or("use -200 to 200")
}

pub fn run(args: &Args) -> Outcome {
    let config = crate::config::load(&args.config)?;
    let later = later_configurations(&config, &args.reconfigure)?;
    let source = args.link.source(&config, args.events.is_some())?;
    let mut settings = source.settings(&config)?;
    args.options.apply(&config, &mut settings)?;
    later.iter().for_each(|(_, config)| settings.allow_for(config));
    let free_running = matches!(source, Source::Clock);
    let open = |path: &PathBuf| Script::open(path, &config, free_running && args.slots.is_none());
    let mut script = args.events.as_ref().map(open).transpose()?;
    settings.free_running =
        script.as_mut().filter(|_| free_running).map(|script| first_of_frame(script.first_slot(), &config));
    // Everything that can be refused is, before a radio is touched.
    args.ue(&config, &settings, &later)?;
    let stand_in = args.options.stand_in(AckSource::All, PayloadSource::Padding)?;
    let mut console = Console::new(args.options.trace.as_deref())?;

    let radio = args.link.open(source, &config, &settings)?;
    args.fit_to(radio.info(), &config, &mut settings);
    let ue = args.ue(&config, &settings, &later)?;
    console.introduce(&config, &settings);
    describe(radio.info(), &ue, &settings);
    tell(format_args!(
        "stand-ins{}: {stand_in}",
        if args.events.is_some() { ", where the events are silent" } else { "" }
    ));

    let unheard = config.cells[1..].iter().filter(|cell| matches!(cell.scheduling, Scheduling::Own { .. }));
    for cell in unheard.filter(|_| script.is_none()) {
        tell(format_args!(
            "warning: cell {} stays idle: nrul receives only the PCell, so give its DCIs by --events",
            cell.index
        ));
    }

    let stop = runner::stop_on_signal()?;
    let mut host = EventHost {
        stand_in,
        first: args.timing_advance.map(|t_a| Command::TimingAdvance(TimingAdvance::Absolute(t_a))),
        script,
        wait_until: (radio.info().pacing != Pacing::RealTime).then(|| stop.clone()),
        scripted_csi: if free_running { u64::MAX } else { 0 },
    };
    let secondary = args.link.secondary(&ue)?;
    let mut pipeline = secondary.into_iter().fold(Pipeline::new(ue, radio), Pipeline::with_secondary).with_stop(stop);
    if let Some(cores) = &args.options.cores {
        pipeline = pipeline.with_cores(&cores.0);
    }
    if let Some(slots) = args.slots {
        pipeline = pipeline.with_slots(slots);
    }
    let summary = pipeline.run(&mut host, &mut console)?;
    console.finish()?;
    if args.options.json {
        writeln!(io::stdout(), "{}", serde_json::Value::Object(runner::totals_json(&summary)))?;
    } else {
        runner::write_totals(&mut io::stdout().lock(), &summary)?;
    }
    Ok(())
}

impl Args {
    fn ue(&self, config: &UeConfig, settings: &Settings, later: &[(Slot, UeConfig)]) -> Outcome<Ue> {
        let mut ue = Ue::new(config, settings)
            .map_err(|error| Failure::refused(format!("{}: {error}", self.config.display())))?;
        for (slot, config) in later {
            ue.reconfigure(*slot, config.clone())
                .map_err(|error| Failure::refused(format!("--reconfigure {slot}: {error}")))?;
        }
        Ok(ue)
    }

    fn fit_to(&self, radio: &Info, config: &UeConfig, settings: &mut Settings) {
        let slots_per_ms = config.pcell().dl_bwp().scs.slots_per_subframe();
        let configured =
            config.radio.lead_us.map(|us| (u64::from(us) * u64::from(slots_per_ms)).div_ceil(1000).min(32) as u8);
        settings.lead_slots = self.lead.unwrap_or_else(|| match radio.pacing {
            Pacing::File => 0,
            Pacing::LockStep => configured.unwrap_or(1),
            _ => configured.unwrap_or_else(|| Settings::longest_lead(config)),
        });
        // A recording's sample i is the instant of the uplink's sample i, whatever radio the configuration names.
        let configured = config.radio.delay_samples.filter(|_| radio.pacing != Pacing::File).map(i64::from);
        settings.radio_delay = self.radio_delay.or(configured).unwrap_or(radio.delay_samples);
        let wanted = radio.pacing == Pacing::RealTime || self.path_loss.is_some() || self.rx_full_scale.is_some();
        settings.power =
            self.power_control.unwrap_or(wanted).then(|| PowerSettings::new(self.path_loss.unwrap_or(100.0)));
        settings.full_scale_dbm = self.rx_full_scale;
    }
}

fn first_of_frame(slot: Slot, config: &UeConfig) -> Slot {
    let scs = config.pcell().ul_bwp().map(|bwp| bwp.scs).unwrap_or_default();
    Slot(slot.0 - u64::from(slot.in_frame(scs)))
}

/// Each delta applies to the configuration that the one before it left.
fn later_configurations(first: &UeConfig, deltas: &[(Slot, PathBuf)]) -> Outcome<Vec<(Slot, UeConfig)>> {
    let mut deltas = deltas.to_vec();
    deltas.sort_by_key(|(slot, _)| *slot);
    let mut later: Vec<(Slot, UeConfig)> = Vec::new();
    for (slot, path) in deltas {
        let refuse =
            |path: &Path, error: &dyn std::fmt::Display| Failure::refused(format!("{}: {error}", path.display()));
        let text = nrul_config::text::read(&path).map_err(|error| refuse(&path, &error))?;
        let config =
            later.last().map_or(first, |(_, config)| config).apply(&text).map_err(|error| refuse(&path, &error))?;
        later.push((slot, config));
    }
    Ok(later)
}

fn describe(radio: &Info, ue: &Ue, settings: &Settings) {
    let details: String = radio.details.iter().map(|(label, value)| format!("; {label} {value}")).collect();
    tell(format_args!("radio: {}{details}", radio.name));
    tell(format_args!("timing: {}; lead {} slots", ue.status().timing, settings.lead_slots));
    settings.free_running.iter().for_each(|slot| tell(format_args!("no downlink: sample 0 begins uplink slot {slot}")));
    match (settings.power, settings.full_scale_dbm) {
        (None, _) => tell("power control: off"),
        (Some(_), Some(dbm)) => tell(format_args!("power control: on, full scale received is {dbm} dBm")),
        (Some(power), None) => tell(format_args!("power control: on, path loss {} dB", power.path_loss_db)),
    }
    match (radio.tx_gain_db, ue.outputs().next()) {
        (Some(gain), Some(output)) => {
            let carrier = output.carrier;
            let bandwidth = carrier.subcarriers() as f64 * f64::from(carrier.scs().hz());
            let (frequency, bandwidth) = (carrier.frequency_hz() as f64 / 1e6, bandwidth / 1e6);
            tell(format_args!("TRANSMITTING at {frequency} MHz, {bandwidth} MHz wide, gain {gain} dB"));
        }
        _ if radio.pacing == Pacing::RealTime => tell("listening only: --transmit lets the radio send"),
        _ => {}
    }
}
