//! How a command ends badly, and the exit status that says so.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

/// What a command returns.
pub type Outcome<T = ()> = Result<T, Failure>;

/// Why a command stopped.
#[derive(Debug)]
pub enum Failure {
    /// The input was refused: exit 2.
    Refused(String),
    /// The same, where standard error goes to an input, which a message would spoil.
    RefusedInSilence,
    /// The run or its check failed: exit 1.
    Failed(String),
    /// Whoever read standard output has gone: a quiet end.
    ClosedPipe,
}

impl Failure {
    pub fn refused(reason: impl Display) -> Self {
        Self::Refused(reason.to_string())
    }

    pub fn failed(reason: impl Display) -> Self {
        Self::Failed(reason.to_string())
    }

    pub fn report(self) -> ExitCode {
        let (message, status) = match self {
            Self::Refused(message) => (message, 2),
            Self::Failed(message) => (message, 1),
            Self::RefusedInSilence => return ExitCode::from(2),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        // With standard error gone too, the status is all that is left to say it.
        let _ = writeln!(io::stderr(), "error: {message}");
        ExitCode::from(status)
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Refused(message) | Self::Failed(message) => f.write_str(message),
            Self::RefusedInSilence => f.write_str("standard error goes to an input"),
            Self::ClosedPipe => f.write_str("standard output is closed"),
        }
    }
}

/// `?` on a write to standard output. Errors on files go through a constructor, with the file's name.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Failed(format!("cannot write to standard output: {error}")),
        }
    }
}

impl From<nrul_radio::Error> for Failure {
    fn from(error: nrul_radio::Error) -> Self {
        if error.is_refusal() { Self::refused(error) } else { Self::failed(error) }
    }
}

impl From<nrul::Error> for Failure {
    fn from(error: nrul::Error) -> Self {
        if error.is_refusal() { Self::refused(error) } else { Self::failed(error) }
    }
}
