//! `nrul loopback`.

mod many;
mod recorded;
mod score;

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use nrul::{AckSource, PayloadSource, Settings};
use nrul_config::UeConfig;
use nrul_mac::Traffic;
use nrul_sim::channel::Profile;
use nrul_sim::loopback::{Attach, AttachOutcome, Fault, Loopback, Policy, Score};

use self::many::Many;
use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::load::LoadFlags;
use crate::report::{self, Recorder, ReportArgs};
use crate::runner::{self, ConnectionConsole, Console, MacFlags, Options, RunFlags, WithBar, tell};

/// Run the UE against the built-in gNB, with samples both ways
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul loopback
  nrul loopback --connect --delay 8 --fault lost-msg3,release --report attach.html
  nrul loopback --ues 16 --slots 400 --csv ues.csv
  nrul loopback --scheduler random --config n78-type1 --drop-dci 0.05 --trace trace.jsonl
  nrul loopback --channel tdlc300 --snr 15 --mcs 10
  nrul loopback --ack decoded --antennas 2 --pcap link.pcap
  nrul loopback --drop-dci 0.05 --report link.html")]
pub struct Args {
    /// The UE: a TOML or JSON file, or a built-in name
    #[arg(long, value_name = "FILE", default_value = UeConfig::DEFAULT_NAME)]
    config: PathBuf,
    /// Slots to run [default: 2000, after the last UE has arrived]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    slots: Option<u64>,
    /// SNR of a resource element, both ways
    #[arg(long, value_name = "DB", default_value_t = Loopback::default().snr_db, allow_negative_numbers = true, value_parser = snr)]
    snr: f64,
    /// Propagation, both ways: awgn, tdla30, tdlb100 or tdlc300
    #[arg(long, value_name = "NAME", default_value_t = Profile::Awgn)]
    channel: Profile,
    /// Error of the UE's oscillator at the downlink's frequency
    #[arg(long, value_name = "HZ", default_value_t = 0.0, allow_negative_numbers = true)]
    carrier_offset: f64,
    /// Keep each DCI off the air with this probability
    #[arg(long, value_name = "P", default_value_t = 0.0, allow_negative_numbers = true, value_parser = runner::probability)]
    drop_dci: f64,
    /// How the gNB chooses its grants
    #[arg(long, value_name = "HOW", default_value = "adaptive")]
    scheduler: Scheduler,
    /// Uplink MCS [default: the scheduler chooses]
    #[arg(long, value_name = "INDEX", value_parser = clap::value_parser!(u8).range(..=27))]
    mcs: Option<u8>,
    /// Downlink MCS [default: each assignment draws one]
    #[arg(long, value_name = "INDEX", value_parser = clap::value_parser!(u8).range(..=27))]
    downlink_mcs: Option<u8>,
    /// Receive antennas of the UE; with 2 the gNB has two ports, and a PDSCH one layer or two
    #[arg(long, value_name = "N", default_value_t = Loopback::default().antennas, value_parser = clap::value_parser!(u8).range(1..=2))]
    antennas: u8,
    /// Keep to the wall clock, so that bursts can be late
    #[arg(long)]
    realtime: bool,
    /// With --realtime, record the gNB's downlink first and play it at true speed, so that the UE alone meets the clock
    #[arg(long, requires = "realtime", conflicts_with_all = ["connect", "ues", "scenario"])]
    recorded: bool,
    /// Start with nothing: find the cell, do random access and take RRCSetup, as nrul connect does. Traffic is then full by default
    #[arg(long, conflicts_with_all = ["ack", "csi", "payload"])]
    connect: bool,
    /// With --connect, the propagation delay each way, in microseconds
    #[arg(long, value_name = "US", requires = "connect", allow_negative_numbers = true, value_parser = delay)]
    delay: Option<Duration>,
    /// With --connect, what the gNB does once each: lost-rar, lost-msg3, lost-msg4, other-ue, reject, wrong-advance, no-advance, ignore-sr, order, release
    #[arg(long, value_name = "LIST", requires = "connect", value_delimiter = ',')]
    fault: Vec<Fault>,
    #[command(flatten)]
    mac: MacFlags,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    load: LoadFlags,
    #[command(flatten)]
    report: ReportArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Scheduler {
    /// As large as the link bears
    Adaptive,
    /// Drawn from all that the configuration lets a DCI say
    Random,
}

fn snr(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|db| (-100.0..=300.0).contains(db)).ok_or("use -100 to 300 dB")
}

fn delay(text: &str) -> Result<Duration, String> {
    let most = Attach::LONGEST_DELAY.as_micros() as f64;
    let us = text.trim().parse().ok().filter(|us| (0.0..=most).contains(us));
    us.map(|us: f64| Duration::from_nanos((1e3 * us) as u64)).ok_or_else(|| format!("use 0 to {most} microseconds"))
}

pub fn run(args: &Args) -> Outcome {
    args.report.add_to(args.load.add_to(args.options.add_to(Files::default()))).reads_keyed([&args.config]).check()?;
    let config = crate::config::load(&args.config)?;
    let mut settings = Settings::without_radio(&config)?;
    settings.antennas = args.antennas.into();
    let link = link(args)?;
    args.report.check()?;
    if args.load.ues.is_some() || args.load.scenario.is_some() {
        return many(args, link, &config, settings);
    }
    if args.load.csv.is_some() {
        return Err(Failure::refused("--csv has the results of many UEs: add --ues or --scenario"));
    }
    if args.connect { attach(args, &link, &config, settings) } else { start_connected(args, &link, &config, settings) }
}

fn start_connected(args: &Args, link: &Loopback, config: &UeConfig, mut settings: Settings) -> Outcome {
    args.mac.refuse_without_mac()?;
    args.options.apply(config, &mut settings)?;
    args.options.check_csi(config, &settings)?;
    let mut host = args.options.stand_in(AckSource::ErrorRate(0.1), PayloadSource::Seeded)?;

    let mut console = Console::new(&args.options, config)?;
    console.introduce(config, &settings);
    tell(format_args!("link: {} at {} dB; stand-ins: {}", args.channel, args.snr, host.describe(&settings)));
    if config.cells.len() > 1 {
        tell("the SCells have no downlink samples: their DCIs come as events, and their ACKs are stand-ins");
    }

    let mut with_bar = WithBar::new(&mut console, link.slots);
    let mut recorder = Recorder::new(&mut with_bar, args.report.is_wanted());
    let outcome = match args.recorded {
        true => recorded::run(link, config, &settings, &mut host, &mut recorder)?,
        false => link.run(config, &settings, &mut host, &mut recorder)?,
    };
    let records = recorder.finish();
    drop(with_bar);
    console.finish()?;

    args.report.write("Loopback", |page| report::loopback(page, link, &outcome, &records))?;
    if args.options.json {
        score::write_json(runner::totals_json(&outcome.summary), &outcome)?;
    } else {
        runner::write_totals(&mut io::stdout(), &outcome.summary)?;
        score::write_table(&outcome)?;
    }
    check(&outcome.score, link.is_clean())
}

fn attach(args: &Args, link: &Loopback, config: &UeConfig, mut settings: Settings) -> Outcome {
    RunFlags::apply(&args.options, config, &mut settings)?;
    let attach = attach_of(args);

    let mut console = ConnectionConsole::new(&args.options)?;
    let delay_us = 1e6 * attach.delay.as_secs_f64();
    tell(format_args!("link: {} at {} dB, {delay_us:.2} us each way", args.channel, args.snr));
    let mut recorder = Recorder::new(&mut console, args.report.is_wanted());
    let AttachOutcome { link: outcome, connection, .. } = link.connect(&attach, config, &settings, &mut recorder)?;
    let records = recorder.finish();
    console.finish()?;

    args.report.write("Loopback", |page| report::loopback(page, link, &outcome, &records))?;
    if args.options.json {
        score::write_json(runner::connection_json(&connection), &outcome)?;
    } else {
        runner::write_connection(&mut io::stdout(), &connection)?;
        score::write_table(&outcome)?;
    }
    check(&outcome.score, link.is_clean() && attach.faults.is_empty())?;
    runner::check_connection(connection)
}

/// A scenario's UEs come by random access.
fn many(args: &Args, link: Loopback, config: &UeConfig, mut settings: Settings) -> Outcome {
    if args.options.has_stand_ins() {
        return Err(Failure::refused(
            "many UEs decode their PDSCHs and measure their CSI: leave out --ack, --csi and --payload",
        ));
    }
    let attach = (args.connect || args.load.scenario.is_some()).then(|| attach_of(args));
    if attach.is_none() {
        args.mac.refuse_without_mac()?;
    }

    RunFlags::apply(&args.options, config, &mut settings)?;
    let many = Many { config, settings: &settings, flags: &args.options, load: &args.load, report: &args.report };
    many.run(link, args.slots.is_some(), attach)
}

fn attach_of(args: &Args) -> Attach {
    let mut attach = Attach::default();
    attach.delay = args.delay.unwrap_or_default();
    attach.faults.clone_from(&args.fault);
    attach.mac = args.mac.options(args.options.seed);
    attach.mac.traffic = args.mac.traffic.unwrap_or(Traffic::Full);
    attach
}

fn link(args: &Args) -> Outcome<Loopback> {
    let mut link = Loopback::default();
    link.slots = args.slots.unwrap_or(link.slots);
    link.snr_db = args.snr;
    link.profile = args.channel;
    link.carrier_offset_hz = args.carrier_offset;
    link.drop_dci = args.drop_dci;
    link.policy = match args.scheduler {
        Scheduler::Adaptive => Policy::Adaptive,
        Scheduler::Random => Policy::Random,
    };
    link.mcs = args.mcs;
    link.downlink_mcs = args.downlink_mcs;
    link.antennas = args.antennas;
    link.seed = args.options.seed;
    link.real_time = args.realtime;
    link.cores = args.options.cores.clone().map(|cores| cores.0);
    link.stop = runner::stop_on_signal()?;
    Ok(link)
}

fn check(score: &Score, is_clean: bool) -> Outcome {
    match unexplained(score, is_clean) {
        Some(what) => Err(Failure::failed(format!("{what}: run again with --trace, and report it"))),
        None => Ok(()),
    }
}

/// What went wrong that the channel does not explain.
fn unexplained(score: &Score, is_clean: bool) -> Option<String> {
    if score.avoidable_mismatches > 0 {
        Some(format!("UE and gNB differed on {} codebooks that the DAI made clear", score.avoidable_mismatches))
    } else if score.payload_errors() > 0 {
        Some(format!("{} transport blocks passed their CRC with other bytes than were sent", score.payload_errors()))
    } else if is_clean && score.losses() > 0 {
        Some(format!("{} DCIs, transport blocks or UCI bits were lost on a clean channel", score.losses()))
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loss_is_a_fault_only_on_a_clean_channel() {
        let clean = Loopback::default();
        let mut noisy = Loopback::default();
        noisy.snr_db = 10.0;
        let mut score = Score::default();
        assert_eq!(unexplained(&score, clean.is_clean()), None);

        score.dcis_missed = 1;
        assert!(unexplained(&score, clean.is_clean()).is_some() && unexplained(&score, noisy.is_clean()).is_none());

        score.uplink_payload_errors = 1;
        assert!(unexplained(&score, noisy.is_clean()).is_some());
    }
}
