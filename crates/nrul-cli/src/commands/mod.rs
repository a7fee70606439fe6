//! One module for each command.

mod completions;
mod radio;

use crate::failure::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    Radio(radio::Args),
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Radio(args) => radio::run(&args),
            Self::Completions(args) => completions::run(&args),
        }
    }
}
