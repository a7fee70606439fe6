//! What went wrong, and its likely cause.

use std::fmt;
use std::time::Duration;

/// Why one preamble led nowhere. A later variant got further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum AttemptFailure {
    /// No response for the preamble came within `ra-ResponseWindow`.
    NoResponse,
    /// A response in that window was for the next cyclic shift: the preamble came before its own window.
    PreambleEarly,
    /// One was for the cyclic shift before: the preamble came after its own window.
    PreambleLate,
    /// The response's grant could not be met.
    Msg3NotSent,
    /// The gNB asked for Msg3 again, and then fell silent.
    Msg3Unacknowledged {
        /// How often it was sent.
        transmissions: u8,
    },
    /// Msg3 was sent once, and nothing resolved contention.
    NoResolution,
    /// Msg4 has another UE's identity.
    LostContention,
}

/// Why a connection was not made, or has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// `preambleTransMax` was reached, or T300 expired before contention was resolved.
    #[non_exhaustive]
    RandomAccess {
        /// The preambles that were sent.
        preambles: u8,
        /// What became of the one that got furthest.
        furthest: AttemptFailure,
    },
    /// Contention was resolved, and this T300 expired without an answer from RRC.
    NoSetup(Duration),
    /// An SDU of SRB1 has reached `maxRetxThreshold`.
    Unacknowledged,
}

impl AttemptFailure {
    /// What to look at.
    pub const fn likely_cause(self) -> &'static str {
        match self {
            Self::NoResponse => {
                "the gNB does not hear the preamble: check the transmit gain and the uplink's path, and that the \
                 radio's delay is calibrated, since a preamble outside its window is not seen"
            }
            Self::PreambleEarly => "the radio's delay is set too high: measure it with `nrul radio calibrate`",
            Self::PreambleLate => {
                "the radio's delay is set too low, or the cell is too far: measure it with `nrul radio calibrate`"
            }
            Self::Msg3NotSent => {
                "the response was decoded too late for its grant, or the grant is invalid: lower the lead"
            }
            Self::Msg3Unacknowledged { .. } => {
                "the gNB hears the preamble but cannot decode Msg3: check the uplink's level, for clipping too"
            }
            Self::NoResolution => "the gNB did not hear Msg3, or its answer was lost: check the level both ways",
            Self::LostContention => "other UEs choose the same preambles",
        }
    }
}

impl fmt::Display for AttemptFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoResponse => write!(f, "no RAR within ra-ResponseWindow"),
            Self::PreambleEarly => write!(f, "the RAR is for the next preamble, so ours came before its window"),
            Self::PreambleLate => write!(f, "the RAR is for the preamble before, so ours came after its window"),
            Self::Msg3NotSent => write!(f, "Msg3 could not be sent"),
            Self::Msg3Unacknowledged { transmissions } => {
                write!(f, "Msg3 was sent {transmissions} times and never acknowledged")
            }
            Self::NoResolution => write!(f, "no Msg4 within ra-ContentionResolutionTimer"),
            Self::LostContention => write!(f, "another UE won contention"),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::RandomAccess { preambles, furthest } => {
                let cause = furthest.likely_cause();
                write!(f, "random access failed after {preambles} preambles: {furthest}. Likely cause: {cause}")
            }
            Self::NoSetup(t300) => write!(
                f,
                "no RRCSetup within T300 of {} ms, though random access succeeded (38.331 5.3.3.7): see the gNB's log",
                t300.as_millis()
            ),
            Self::Unacknowledged => write!(
                f,
                "the radio link failed: RLC reached maxRetxThreshold on SRB1 (38.331 5.3.10.3). Likely cause: the gNB has \
                 dropped the UE, or cannot decode its PUSCH"
            ),
        }
    }
}
