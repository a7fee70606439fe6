//! `nrul loopback`.

use std::io::{self, Write};
use std::path::PathBuf;

use nrul::{AckSource, PayloadSource, Settings};
use nrul_config::UeConfig;
use nrul_sim::channel::Profile;
use nrul_sim::loopback::{self, Loopback};

use crate::failure::{Failure, Outcome};
use crate::report::{self, Recorder, ReportArgs};
use crate::runner::{self, Console, Options, WithBar, tell};

/// Run the UE against the built-in gNB, with samples both ways
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul loopback
  nrul loopback --config n78-type1 --drop-dci 0.05 --trace trace.jsonl
  nrul loopback --channel tdlc300 --snr 15 --mcs 10
  nrul loopback --drop-dci 0.05 --report link.html")]
pub struct Args {
    /// The UE: a TOML or JSON file, or a built-in name
    #[arg(long, value_name = "FILE", default_value = UeConfig::DEFAULT_NAME)]
    config: PathBuf,
    /// Slots to run
    #[arg(long, value_name = "N", default_value_t = Loopback::default().slots, value_parser = clap::value_parser!(u64).range(1..))]
    slots: u64,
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
    /// Uplink MCS [default: each grant draws one]
    #[arg(long, value_name = "INDEX", value_parser = clap::value_parser!(u8).range(..=27))]
    mcs: Option<u8>,
    /// Keep to the wall clock, so that bursts can be late
    #[arg(long)]
    realtime: bool,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    report: ReportArgs,
}

fn snr(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|db| (-100.0..=300.0).contains(db)).ok_or("use -100 to 300 dB")
}

pub fn run(args: &Args) -> Outcome {
    let config = crate::config::load(&args.config)?;
    let mut settings = Settings::tuned_to(&config, downlink_hz(&config))?;
    args.options.apply(&config, &mut settings)?;
    let mut host = args.options.stand_in(AckSource::ErrorRate(0.1), PayloadSource::Seeded)?;
    let mut link = Loopback::default();
    (link.slots, link.snr_db, link.profile, link.carrier_offset_hz) =
        (args.slots, args.snr, args.channel, args.carrier_offset);
    (link.drop_dci, link.mcs, link.seed, link.real_time) = (args.drop_dci, args.mcs, args.options.seed, args.realtime);
    link.cores = args.options.cores.clone().map(|cores| cores.0);
    link.stop = runner::stop_on_signal()?;

    args.options.check_outputs(vec![args.config.clone()])?;
    args.report.check(args.options.trace.iter().chain(&args.options.pcap).chain([&args.config]))?;
    let mut console = Console::new(&args.options, &config)?;
    console.introduce(&config, &settings);
    tell(format_args!("link: {} at {} dB; stand-ins: {}", args.channel, args.snr, host.describe(&settings)));
    if config.cells.len() > 1 {
        tell("the gNB schedules the PCell alone: the SCells stay idle");
    }
    let mut with_bar = WithBar::new(&mut console, args.slots);
    let mut recorder = Recorder::new(&mut with_bar, args.report.is_wanted());
    let (outcome, records) = (link.run(&config, &settings, &mut host, &mut recorder)?, recorder.finish());
    drop(with_bar);
    console.finish()?;
    args.report.write("Loopback", |page| report::loopback(page, &link, &outcome, &records))?;
    if args.options.json { write_json(&outcome) } else { write_table(&outcome) }?;
    match outcome.score.avoidable_mismatches {
        0 => Ok(()),
        count => Err(Failure::failed(format!(
            "UE and gNB differed on {count} codebooks that the DAI made clear: run again with --trace, and report it"
        ))),
    }
}

/// SIB1 of a paired band does not give the downlink's frequency. With no radio, any one in the band will do.
pub fn downlink_hz(config: &UeConfig) -> u64 {
    let cell = config.pcell();
    let known = config.radio.frequency_hz.or(cell.downlink.carrier.centre_hz());
    known.or(cell.uplink.as_ref().and_then(|uplink| uplink.carrier.centre_hz())).unwrap_or(0)
}

fn write_json(outcome: &loopback::Outcome) -> io::Result<()> {
    let score = &outcome.score;
    let mut line = runner::totals_json(&outcome.summary);
    let counts = [
        ("pusch_crc_errors", score.pusch_crc_errors),
        ("blocks_decoded", score.blocks_decoded),
        ("grants_unused", score.grants_unused),
        ("harq_ack_bits", score.harq_ack_bits),
        ("harq_ack_bit_errors", score.harq_ack_bit_errors),
        ("codebooks", score.codebooks),
        ("codebook_size_mismatches", score.codebook_size_mismatches),
        ("codebook_channel_mismatches", score.codebook_channel_mismatches),
        ("avoidable_mismatches", score.avoidable_mismatches),
        ("csi_reports", score.csi_reports),
        ("csi_errors", score.csi_errors),
        ("dcis_scheduled", score.dcis_scheduled),
        ("dcis_dropped", score.dcis_dropped),
        ("dcis_missed", score.dcis_missed),
    ];
    line.extend(counts.map(|(key, count)| (key.into(), count.into())));
    line.insert("throughput_mbps".into(), outcome.throughput_mbps().into());
    writeln!(io::stdout(), "{}", serde_json::Value::Object(line))
}

fn write_table(outcome: &loopback::Outcome) -> io::Result<()> {
    let (score, mut out) = (&outcome.score, io::stdout().lock());
    runner::write_totals(&mut out, &outcome.summary)?;
    let (scheduled, dropped, missed) = (score.dcis_scheduled, score.dcis_dropped, score.dcis_missed);
    writeln!(out, "PDCCH       {scheduled} DCIs scheduled, {dropped} dropped on purpose, {missed} missed")?;
    let (decoded, errors, unused, rate) =
        (score.blocks_decoded, score.pusch_crc_errors, score.grants_unused, outcome.throughput_mbps());
    writeln!(
        out,
        "PUSCH       {decoded} blocks decoded, {errors} CRC errors, {unused} grants unused; {rate:.2} Mbit/s"
    )?;
    let (bits, codebooks, errors) = (score.harq_ack_bits, score.codebooks, score.harq_ack_bit_errors);
    writeln!(out, "HARQ-ACK    {bits} bits in {codebooks} codebooks, {errors} bit errors")?;
    let (size, channel, avoidable) =
        (score.codebook_size_mismatches, score.codebook_channel_mismatches, score.avoidable_mismatches);
    writeln!(
        out,
        "Mismatches  {size} in codebook size, {channel} in channel; the DAI could have prevented {avoidable}"
    )?;
    writeln!(out, "CSI         {} reports, {} errors", score.csi_reports, score.csi_errors)
}
