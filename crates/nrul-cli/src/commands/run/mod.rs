//! `nrul run`.

mod link;

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use nrul::pipeline::Pipeline;
use nrul::trace::ScriptedHost;
use nrul::{AckSource, Command, PayloadSource, Settings, StandIn, Status, TimingAdvance, Ue};
use nrul_config::{Scheduling, UeConfig};
use nrul_core::Slot;
use nrul_radio::Pacing;

use self::link::Source;
use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::runner::{self, Console, LinkFlags, Options, tell};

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
    /// On events alone and without --slots, refuse a line that lies more than this after all before it
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds, requires = "events")]
    max_gap: Duration,
    /// Apply an RRC delta, as JSON or UPER, from a downlink slot on
    #[arg(long, value_name = "SLOT:FILE", value_parser = reconfiguration)]
    reconfigure: Vec<(Slot, PathBuf)>,
    /// N_TA to start with, as T_A of a random access response
    #[arg(long, value_name = "T_A", value_parser = clap::value_parser!(u16).range(..=3846))]
    timing_advance: Option<u16>,
    #[command(flatten)]
    link_flags: LinkFlags,
    #[command(flatten)]
    options: Options,
}

fn reconfiguration(text: &str) -> Result<(Slot, PathBuf), &'static str> {
    let parsed = text.split_once(':').and_then(|(slot, path)| Some((Slot(slot.parse().ok()?), path.into())));
    parsed.ok_or("use a slot and a file, such as 2000:delta.json")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.trim().parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("use a number of seconds, such as 600")
}

pub fn run(args: &Args) -> Outcome {
    args.files().check()?;
    let config = crate::config::load(&args.config)?;
    args.files().reads_keyed(&config.radio.spec).check()?;
    let later = later_configurations(&config, &args.reconfigure)?;
    let mut source = args.link.source(&config, args.events.is_some())?;
    let mut settings = source.settings(&config)?;
    for (_, config) in &later {
        settings.allow_for(config);
    }

    let is_free_running = matches!(source, Source::Clock);
    let stand_in = args.options.stand_in(AckSource::All, PayloadSource::Padding)?;
    let mut host = args.host(stand_in.clone(), &config, is_free_running)?;
    if is_free_running {
        settings.free_running = Some(first_of_frame(host.first_slot(), &config));
    }

    args.options.apply(&config, &mut settings)?;

    // Everything that can be refused is, before a radio is touched.
    args.ue(&config, &settings, &later)?;
    let mut console = Console::new(&args.options, &config)?;
    let stop = Arc::new(AtomicBool::new(false));
    if let Source::Recording(recording) = &mut source {
        recording.end_on(Arc::clone(&stop));
    }
    let radio = args.link.open(source, &config, &settings)?;
    settings.fit_to(radio.info(), &config);
    args.link_flags.apply(&mut settings);
    args.options.apply(&config, &mut settings)?;
    args.options.check_csi(&config, &settings)?;
    let ue = args.ue(&config, &settings, &later)?;

    console.introduce(&config, &settings);
    runner::describe_link(radio.info(), &config, &settings);
    let scope = if args.events.is_some() { ", where the events are silent" } else { "" };
    tell(format_args!("stand-ins{scope}: {}", stand_in.describe(&settings)));
    if args.events.is_none() {
        warn_of_idle_cells(&config);
    }

    runner::set_on_signal(&stop)?;
    if radio.info().pacing != Pacing::RealTime {
        host.wait_for_lines(stop.clone());
    }
    let is_live = radio.info().pacing != Pacing::File;
    let secondary = args.link.secondary(&ue)?;
    let mut pipeline = secondary.into_iter().fold(Pipeline::new(ue, radio), Pipeline::with_secondary).with_stop(stop);
    if let Some(cores) = &args.options.cores {
        pipeline = pipeline.with_cores(&cores.0);
    }
    if let Some(slots) = args.slots {
        pipeline = pipeline.with_slots(slots);
    }
    let (summary, ending) = pipeline.run_to_any_end(&mut host, &mut console)?;
    // When a peer or a device goes away, the trace is wanted most.
    let ending = match ending {
        Err(nrul::Error::Radio(error)) if is_live && summary.totals.slots > 0 => Err(error),
        ending => Ok(ending?),
    };
    console.finish()?;
    if !is_free_running {
        warn_if_unaddressed(&summary.totals.status, &config);
    }
    if args.options.json {
        writeln!(io::stdout(), "{}", serde_json::Value::Object(runner::totals_json(&summary)))?;
    } else {
        runner::write_totals(&mut io::stdout().lock(), &summary)?;
    }
    Ok(ending?)
}

impl Args {
    fn files(&self) -> Files {
        let deltas = self.reconfigure.iter().map(|(_, path)| path);
        let inputs = Files::default().reads_keyed([&self.config]).reads(&self.events).reads(deltas);
        self.options.add_to(self.link.add_to(inputs))
    }

    fn host(&self, stand_in: StandIn, config: &UeConfig, is_free_running: bool) -> Outcome<ScriptedHost> {
        let mut host = ScriptedHost::new(stand_in);
        if let Some(t_a) = self.timing_advance {
            host.begin_with(Command::TimingAdvance(TimingAdvance::Absolute(t_a)));
        }
        if is_free_running {
            host.use_no_csi_stand_in();
        }

        // Nothing else bounds the silence that is written.
        let ends_with_events = is_free_running && self.slots.is_none();
        if ends_with_events {
            host.limit_gaps(self.max_gap);
        }

        if let Some(path) = &self.events {
            let name = path.display().to_string();
            let events = nrul_config::text::open(path)
                .map_err(|error| Failure::refused(format!("cannot read {name}: {error}")))?;
            host.warn_by(|name, warning| crate::config::warn(&name, Some(warning).filter(|it| !it.is_hint)));
            host.read_events(name, events, config, ends_with_events)
                .map_err(|error| Failure::failed(format!("cannot start a thread: {error}")))?;
        }
        Ok(host)
    }

    fn ue(&self, config: &UeConfig, settings: &Settings, later: &[(Slot, UeConfig)]) -> Outcome<Ue> {
        let mut ue = Ue::new(config, settings)
            .map_err(|error| Failure::refused(format!("{}: {error}", self.config.display())))?;
        for (slot, config) in later {
            ue.reconfigure(*slot, config.clone())
                .map_err(|error| Failure::refused(format!("--reconfigure {slot}: {error}")))?;
        }
        Ok(ue)
    }
}

fn warn_of_idle_cells(config: &UeConfig) {
    for cell in config.cells[1..].iter().filter(|cell| matches!(cell.scheduling, Scheduling::Own { .. })) {
        tell(format_args!(
            "warning: cell {} stays idle: nrul receives only the PCell, so give its DCIs by --events",
            cell.index
        ));
    }
}

/// A UE with a wrong identity or search space follows its cell and hears nothing, just as an idle one does.
fn warn_if_unaddressed(status: &Status, config: &UeConfig) {
    if status.dcis == 0 {
        tell(format_args!(
            "warning: the cell was found, but no DCI for RNTI {}: `rnti` is probably not the one that the gNB gave. If \
             it is, compare the search spaces and DCI sizes of `nrul check` with the gNB's",
            config.rnti
        ));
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
        let before = later.last().map_or(first, |(_, config)| config);
        let config = before.apply_file(path).map_err(Failure::refused)?;
        later.push((slot, config));
    }
    Ok(later)
}
