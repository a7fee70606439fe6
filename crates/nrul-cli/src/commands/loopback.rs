//! `nrul loopback`.

use std::io::{self, Write};
use std::path::PathBuf;

use nrul::{AckSource, PayloadSource, Settings};
use nrul_config::UeConfig;
use nrul_sim::channel::Profile;
use nrul_sim::loopback::{self, Loopback, Policy, Score};

use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::report::{self, Recorder, ReportArgs};
use crate::runner::{self, Console, Options, WithBar, tell};

/// Run the UE against the built-in gNB, with samples both ways
#[derive(clap::Args)]
#[command(after_help = "Examples:
  nrul loopback
  nrul loopback --scheduler random --config n78-type1 --drop-dci 0.05 --trace trace.jsonl
  nrul loopback --channel tdlc300 --snr 15 --mcs 10
  nrul loopback --ack decoded --antennas 2 --pcap link.pcap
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
    #[command(flatten)]
    options: Options,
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

pub fn run(args: &Args) -> Outcome {
    args.report.add_to(args.options.add_to(Files::default())).reads_keyed([&args.config]).check()?;
    let config = crate::config::load(&args.config)?;
    let mut settings = Settings::without_radio(&config)?;
    settings.antennas = args.antennas.into();
    args.options.apply(&config, &mut settings)?;
    args.options.check_csi(&config, &settings)?;
    let mut host = args.options.stand_in(AckSource::ErrorRate(0.1), PayloadSource::Seeded)?;
    let link = link(args)?;

    args.report.check()?;
    let mut console = Console::new(&args.options, &config)?;
    console.introduce(&config, &settings);
    tell(format_args!("link: {} at {} dB; stand-ins: {}", args.channel, args.snr, host.describe(&settings)));
    if config.cells.len() > 1 {
        tell("the SCells have no downlink samples: their DCIs come as events, and their ACKs are stand-ins");
    }

    let mut with_bar = WithBar::new(&mut console, args.slots);
    let mut recorder = Recorder::new(&mut with_bar, args.report.is_wanted());
    let outcome = link.run(&config, &settings, &mut host, &mut recorder)?;
    let records = recorder.finish();
    drop(with_bar);
    console.finish()?;

    args.report.write("Loopback", |page| report::loopback(page, &link, &outcome, &records))?;
    if args.options.json { write_json(&outcome) } else { write_table(&outcome) }?;
    match fault(&link, &outcome.score) {
        Some(fault) => Err(Failure::failed(format!("{fault}: run again with --trace, and report it"))),
        None => Ok(()),
    }
}

fn link(args: &Args) -> Outcome<Loopback> {
    let mut link = Loopback::default();
    link.slots = args.slots;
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

/// What went wrong that the channel does not explain.
fn fault(link: &Loopback, score: &Score) -> Option<String> {
    if score.avoidable_mismatches > 0 {
        Some(format!("UE and gNB differed on {} codebooks that the DAI made clear", score.avoidable_mismatches))
    } else if score.payload_errors() > 0 {
        Some(format!("{} transport blocks passed their CRC with other bytes than were sent", score.payload_errors()))
    } else if link.is_clean() && score.losses() > 0 {
        Some(format!("{} DCIs, transport blocks or UCI bits were lost on a clean channel", score.losses()))
    } else {
        None
    }
}

fn write_json(outcome: &loopback::Outcome) -> io::Result<()> {
    let score = &outcome.score;
    let mut line = runner::totals_json(&outcome.summary);
    let counts = [
        ("pusch_crc_errors", score.pusch_crc_errors),
        ("blocks_decoded", score.blocks_decoded),
        ("grants_unused", score.grants_unused),
        ("grants_skipped", score.grants_skipped),
        ("uplink_payload_errors", score.uplink_payload_errors),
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
        ("pdschs_sent", score.pdschs_sent),
        ("pdsch_retransmissions", score.pdsch_retransmissions),
        ("pdschs_of_two_layers", score.pdschs_of_two_layers),
        ("pdschs_undelivered", score.pdschs_undelivered),
        ("downlink_blocks_delivered", score.downlink_blocks_delivered),
        ("downlink_payload_errors", score.downlink_payload_errors),
        ("scell_blocks_decoded", score.scell_blocks_decoded),
        ("sib1s_sent", score.sib1s_sent),
        ("scheduling_requests", score.scheduling_requests),
        ("scheduling_requests_missed", score.scheduling_requests_missed),
        ("scheduling_requests_false", score.scheduling_requests_false),
        ("soundings", score.soundings),
        ("soundings_missed", score.soundings_missed),
    ];
    line.extend(counts.map(|(key, count)| (key.into(), count.into())));
    line.insert("throughput_mbps".into(), outcome.throughput_mbps().into());
    line.insert("peak_mbps".into(), outcome.peak_mbps.into());
    line.insert("share_of_peak".into(), outcome.share_of_peak().into());
    line.insert("downlink_mbps".into(), outcome.downlink_mbps().into());
    writeln!(io::stdout(), "{}", serde_json::Value::Object(line))
}

fn write_table(outcome: &loopback::Outcome) -> io::Result<()> {
    let mut out = io::stdout().lock();
    runner::write_totals(&mut out, &outcome.summary)?;

    let Score { dcis_scheduled, dcis_dropped, dcis_missed, .. } = outcome.score;
    writeln!(
        out,
        "PDCCH       {dcis_scheduled} DCIs scheduled, {dcis_dropped} dropped on purpose, {dcis_missed} missed"
    )?;

    let Score { pdschs_sent, pdsch_retransmissions, sib1s_sent, .. } = outcome.score;
    writeln!(
        out,
        "gNB         sent {pdschs_sent} PDSCHs, {pdsch_retransmissions} of them again, and {sib1s_sent} SIB1s"
    )?;

    let Score { downlink_blocks_delivered: delivered, downlink_payload_errors: wrong, .. } = outcome.score;
    if delivered + wrong > 0 {
        let rate = outcome.downlink_mbps();
        writeln!(out, "Delivered   {delivered} downlink blocks as sent, {wrong} not as sent; {rate:.2} Mbit/s")?;
    }

    let Score { blocks_decoded, pusch_crc_errors, grants_unused, .. } = outcome.score;
    write!(out, "PUSCH       {blocks_decoded} blocks decoded, {pusch_crc_errors} CRC errors, ")?;
    writeln!(out, "{grants_unused} grants unused")?;
    write!(out, "Uplink      {:.2} Mbit/s, ", outcome.throughput_mbps())?;
    writeln!(out, "{:.1}% of the configuration's peak of {:.2}", 100.0 * outcome.share_of_peak(), outcome.peak_mbps)?;

    let Score { harq_ack_bits, codebooks, harq_ack_bit_errors, .. } = outcome.score;
    writeln!(out, "HARQ-ACK    {harq_ack_bits} bits in {codebooks} codebooks, {harq_ack_bit_errors} bit errors")?;

    let Score { codebook_size_mismatches, codebook_channel_mismatches, avoidable_mismatches, .. } = outcome.score;
    write!(out, "Mismatches  {codebook_size_mismatches} in codebook size, {codebook_channel_mismatches} in channel; ")?;
    writeln!(out, "the DAI could have prevented {avoidable_mismatches}")?;

    let Score { scheduling_requests: sent, scheduling_requests_missed: missed, .. } = outcome.score;
    if sent > 0 {
        writeln!(
            out,
            "SR          {sent} positive, {missed} missed; {} false alarms",
            outcome.score.scheduling_requests_false
        )?;
    }
    let Score { soundings, soundings_missed, .. } = outcome.score;
    if soundings > 0 {
        writeln!(out, "SRS         {soundings} sent, {soundings_missed} missed")?;
    }

    let Score { csi_reports, csi_errors, .. } = outcome.score;
    writeln!(out, "CSI         {csi_reports} reports, {csi_errors} errors")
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
        assert_eq!(fault(&clean, &score), None);

        score.dcis_missed = 1;
        assert!(fault(&clean, &score).is_some() && fault(&noisy, &score).is_none());

        score.uplink_payload_errors = 1;
        assert!(fault(&noisy, &score).is_some());
    }
}
