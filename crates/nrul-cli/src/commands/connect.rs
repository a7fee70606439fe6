//! `nrul connect`.

use std::io::{self, Write};

use nrul_core::Pci;
use nrul_mac::{Connect, ConnectObserver, Link, Options, PlmnId, Scenario};
use nrul_radio::Spec;

use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::load::{LoadConsole, LoadFlags, Results};
use crate::report::{self, ReportArgs};
use crate::runner::{self, ConnectionConsole, LinkFlags, MacFlags, RunFlags, tell};

/// Join a cell with no configuration: find it, read SIB1, do random access, take RRCSetup, and load the uplink
#[derive(clap::Args)]
#[command(after_help = "NAS, security and data bearers are not part of nrul: they belong to a host stack.

Examples:
  nrul connect --radio b210,frequency=3489.42e6 --transmit
  nrul connect --radio srsran-zmq,rate=23.04e6,frequency=3489.42e6 --traffic full --slots 10000 --pcap ue.pcap
  nrul connect --radio srsran-zmq,rate=23.04e6,frequency=3489.42e6 --ues 64 --traffic 0.1 --report load.html
  nrul connect --radio rfsim:127.0.0.1:4043,rate=15.36e6,frequency=3604.8e6")]
pub struct Args {
    /// The radio, with a frequency= at which the cell is in view, and for a simulated link its rate=
    #[arg(long, value_name = "SPEC")]
    radio: String,
    /// Let hardware radiate. Use a cable, or hold a licence
    #[arg(long)]
    transmit: bool,
    /// Join only this cell [default: the strongest that admits the UE]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=1007))]
    pci: Option<u16>,
    /// Join only this network, such as 00101. Without it hardware joins only test networks, MCC 001 and 999
    #[arg(long, value_name = "MCCMNC")]
    plmn: Option<PlmnId>,
    /// Stop after this many downlink slots, from the start of the stream
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    slots: Option<u64>,
    #[command(flatten)]
    mac: MacFlags,
    #[command(flatten)]
    link: LinkFlags,
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    load: LoadFlags,
    #[command(flatten)]
    report: ReportArgs,
}

pub fn run(args: &Args) -> Outcome {
    args.report.add_to(args.load.add_to(args.run.add_to(Files::default()))).reads_keyed([&args.radio]).check()?;

    // Everything that can be refused is, before a radio is touched.
    let spec: Spec = args.radio.parse()?;
    if spec.is_hardware() && !args.transmit {
        return Err(Failure::refused(
            "hardware cannot join a cell without --transmit: add it, or listen with nrul scan",
        ));
    }
    args.run.check()?;
    args.report.check()?;

    let load = &args.load;
    let is_load_test = load.ues > Some(1) || load.scenario.is_some() || load.csv.is_some() || args.report.is_wanted();
    if is_load_test { connect_many(args, &spec) } else { connect_one(args, &spec) }
}

fn connect_one(args: &Args, spec: &Spec) -> Outcome {
    let mut console = ConnectionConsole::new(&args.run)?;
    let outcome = connect(args, spec, None, &mut console)?;

    console.finish()?;
    if args.run.json {
        writeln!(io::stdout(), "{}", serde_json::Value::Object(runner::connection_json(&outcome)))?;
    } else {
        runner::write_connection(&mut io::stdout().lock(), &outcome)?;
    }
    runner::check_connection(outcome)
}

fn connect_many(args: &Args, spec: &Spec) -> Outcome {
    let scenario = args.load.scenario()?;
    let csv = args.load.create_csv()?;
    let mut console = LoadConsole::new(&args.run, scenario.ues().len())?;
    let mut outcome = connect(args, spec, Some(scenario.clone()), &mut console)?;
    let error = outcome.error.take();

    let history = console.finish()?;
    let results = Results { scenario: &scenario, ues: &outcome.ues, summary: &outcome.summary };
    results.write_csv(csv)?;
    args.report.write("Load test", |page| report::load(page, &results, &history))?;
    if args.run.json {
        let mut last_line = runner::connection_json(&outcome);
        results.write_json(&mut last_line)?;
        writeln!(io::stdout(), "{}", serde_json::Value::Object(last_line))?;
    } else {
        results.write_table(&mut io::stdout().lock())?;
        runner::write_connection(&mut io::stdout().lock(), &outcome)?;
    }
    error.map_or(Ok(()), Err)?;
    results.check()
}

fn connect(
    args: &Args,
    spec: &Spec,
    scenario: Option<Scenario>,
    console: &mut dyn ConnectObserver,
) -> Outcome<nrul_mac::Outcome> {
    let mut options = Options::default();
    options.scenario = scenario;
    options.pci = args.pci.and_then(Pci::new);
    options.plmn.clone_from(&args.plmn);
    options.mac = args.mac.options(args.run.seed);
    options.mac.searches_delay = !args.link.gives_delay();
    options.slots = args.slots;
    options.cores = args.run.cores.clone().map(|cores| cores.0);
    options.stop = runner::stop_on_signal()?;

    let link = Link::open(spec)?;
    tell(format_args!("searching for a cell around {} MHz", spec.frequency_hz().unwrap_or_default() / 1e6));
    let connect = Connect::new(link, options).with_settings(|config, settings| {
        args.link.apply(settings);
        args.run.apply(config, settings).map_err(|failure| nrul::Error::Refused(failure.to_string()))
    });
    Ok(connect.run(console)?)
}
