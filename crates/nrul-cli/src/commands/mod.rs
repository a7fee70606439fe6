//! One module for each command.

mod bench;
mod check;
mod completions;
mod conformance;
mod connect;
mod explain;
mod generate;
mod loopback;
mod plan;
mod radio;
mod run;
mod scan;
mod study;
mod waveform;

use crate::failure::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    Connect(Box<connect::Args>),
    Scan(scan::Args),
    Run(Box<run::Args>),
    Loopback(Box<loopback::Args>),
    Generate(generate::Args),
    Waveform(waveform::Args),
    Bench(bench::Args),
    Radio(radio::Args),
    Conformance(conformance::Args),
    Study(Box<study::Args>),
    Check(check::Args),
    Plan(plan::Args),
    Explain(explain::Args),
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Connect(args) => connect::run(&args),
            Self::Scan(args) => scan::run(&args),
            Self::Run(args) => run::run(&args),
            Self::Loopback(args) => loopback::run(&args),
            Self::Generate(args) => generate::run(&args),
            Self::Waveform(args) => waveform::run(&args),
            Self::Bench(args) => bench::run(&args),
            Self::Radio(args) => radio::run(&args),
            Self::Conformance(args) => conformance::run(&args),
            Self::Study(args) => study::run(&args),
            Self::Check(args) => check::run(&args),
            Self::Plan(args) => plan::run(&args),
            Self::Explain(args) => explain::run(&args),
            Self::Completions(args) => completions::run(&args),
        }
    }
}
