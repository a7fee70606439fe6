//! `nrul completions`.

use std::io::{self, Write};

use clap::CommandFactory;

use crate::Cli;
use crate::failure::Outcome;

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  nrul completions bash > ~/.local/share/bash-completion/completions/nrul")]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(args: &Args) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "nrul", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
