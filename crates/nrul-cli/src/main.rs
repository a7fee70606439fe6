//! The `nrul` command.

mod commands;
mod config;
mod failure;
mod files;
mod load;
mod output;
mod progress;
mod report;
mod rules;
mod runner;

use std::process::ExitCode;

use clap::Parser;

use crate::failure::Failure;

/// The uplink Layer 1 of a 5G NR UE.
#[derive(Parser)]
#[command(name = "nrul", version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = nrul_core::simd::Level::from_env().map_err(Failure::refused).and_then(|_| cli.command.run());
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
