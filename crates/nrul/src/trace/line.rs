//! Any line of a trace, read back.

use nrul_config::json::{Document, JsonError};
use nrul_uci::{DetectedDci, Event};
use serde::Deserialize;

use super::input::Input;
use super::input_lines::Head;
use super::many::split_ue;
use super::typed::parse_without_config;
use crate::elements::ElementMap;

/// A line of a trace. It prints in words, as `nrul explain` shows it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Line {
    /// What the UE learnt.
    Event(Box<Event>),
    /// A command for the UE as a whole.
    Command(UeCommand),
    /// A PUCCH or PUSCH.
    Transmission(DecisionKeys),
    /// An SRS or a preamble, sent or dropped.
    Signal(SignalKeys),
    /// A diagnostic.
    Unexpected(DiagnosticKeys),
    /// A step of the host's procedures, such as random access.
    Step(StepKeys),
    /// A DCI that the gNB sent and the UE did not detect.
    MissedDci(Box<DetectedDci>),
}

impl Line {
    /// Reads a line, or says what is wrong with it. Output lines may have keys that it does not know.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = &*split_ue(text).1;
        if let Some(dated) = parse_without_config(text)? {
            return Ok(Self::of_input(dated.input));
        }
        Self::parse_output(text).map_err(|error| format!("{error}; give what --trace or nrul plan --json wrote"))
    }

    pub(crate) fn of_input(input: Input) -> Self {
        match input {
            Input::Event(event) => Self::Event(event.into()),
            Input::MissedDci(dci) => Self::MissedDci(dci.into()),
            input => Self::Command(UeCommand(input.into())),
        }
    }

    fn parse_output(text: &str) -> Result<Self, JsonError> {
        let document = Document::new(text)?;
        let head: Head = document.read()?;
        if head.channel.is_some() {
            document.read().map(Self::Transmission)
        } else if head.signal.is_some() {
            document.read().map(Self::Signal)
        } else if head.step.is_some() {
            document.read().map(Self::Step)
        } else {
            document.read().map(Self::Unexpected)
        }
    }

    /// Its slot, in the numerology of the thing it dates.
    pub fn slot(&self) -> u64 {
        match self {
            Self::Event(event) => event.slot().0,
            Self::Command(command) => command.0.slot().0,
            Self::Transmission(line) => line.slot,
            Self::Signal(line) => line.slot,
            Self::Unexpected(line) => line.slot,
            Self::Step(line) => line.slot,
            Self::MissedDci(dci) => dci.slot.0,
        }
    }
}

/// A random access response with its TC-RNTI, a path loss, a preamble that is asked for, a reconfiguration or a mark.
#[derive(Clone, Debug)]
pub struct UeCommand(pub(super) Box<Input>);

impl UeCommand {
    /// Its `event` key.
    pub fn name(&self) -> &'static str {
        match *self.0 {
            Input::Event(_) | Input::Response { .. } => "rar",
            Input::MissedDci(_) => "dci",
            Input::DelayCorrection { .. } => "delay_correction",
            Input::PathLoss { .. } => "path_loss",
            Input::Preamble { .. } => "preamble",
            Input::Reconfigure { .. } => "reconfigure",
            Input::Mark { .. } => "mark",
        }
    }
}

/// The keys of a decision that are shown.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is the key of its name")]
pub struct DecisionKeys {
    pub channel: String,
    pub slot: u64,
    pub cell: u8,
    pub symbol: u8,
    pub symbols: u8,
    pub prb: u16,
    pub prbs: u16,
    #[serde(default)]
    pub harq_ack: String,
    #[serde(default)]
    pub csi1_bits: u16,
    #[serde(default)]
    pub csi2_bits: u16,
    pub resource: Option<u8>,
    pub format: Option<u8>,
    #[serde(default)]
    pub sr: String,
    pub harq: Option<u8>,
    pub rv: Option<u8>,
    pub tbs: Option<u32>,
    #[serde(default)]
    pub why: Vec<String>,
    #[serde(default)]
    pub codebook: Vec<CodebookRun>,
    elements: Option<Vec<String>>,
}

impl DecisionKeys {
    /// Its resource elements, if the trace has them.
    pub fn map(&self) -> Result<Option<ElementMap>, String> {
        self.elements.as_deref().map(ElementMap::parse).transpose()
    }
}

/// Bits of a codebook that have one source, and where its DCI was if it had one.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is the key of its name")]
pub struct CodebookRun {
    pub bits: u16,
    pub source: String,
    pub slot: Option<u64>,
    pub symbol: Option<u8>,
    pub cell: Option<u8>,
    pub harq: Option<u32>,
}

/// The keys of an SRS or a preamble that are shown.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is the key of its name")]
pub struct SignalKeys {
    pub signal: String,
    pub slot: u64,
    pub cell: u8,
    pub symbol: u8,
    pub symbols: Option<u8>,
    pub prb: Option<u16>,
    pub prbs: Option<u16>,
    pub resource: Option<u8>,
    pub aperiodic: Option<bool>,
    pub index: Option<u8>,
    pub attempt: Option<u8>,
    pub ra_rnti: Option<u16>,
    pub sent: bool,
    pub power_dbm: Option<f64>,
    pub why: Option<String>,
}

/// The keys of a diagnostic that are shown.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is the key of its name")]
pub struct DiagnosticKeys {
    pub diagnostic: String,
    pub slot: u64,
    #[serde(default)]
    pub cell: u8,
    #[serde(default)]
    pub why: String,
}

/// The keys of a step.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is the key of its name")]
pub struct StepKeys {
    pub step: String,
    pub slot: u64,
    #[serde(default)]
    pub why: String,
}
