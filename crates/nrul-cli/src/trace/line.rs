//! A line of a trace, read back.

use nrul::trace::ElementMap;
use nrul_uci::Event;
use serde::Deserialize;
use serde_json::Value;

/// The keys of a decision that are shown.
#[derive(Deserialize)]
pub struct Transmission {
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
    pub codebook: Vec<BitRun>,
    elements: Option<Vec<String>>,
}

impl Transmission {
    /// Its resource elements, if the trace has them.
    pub fn map(&self) -> Result<Option<ElementMap>, String> {
        self.elements.as_deref().map(ElementMap::parse).transpose()
    }
}

/// Bits of a codebook that have one source, and where its DCI was if it had one.
#[derive(Deserialize)]
pub struct BitRun {
    pub bits: u16,
    pub source: String,
    pub slot: Option<u64>,
    pub symbol: Option<u8>,
    pub cell: Option<u8>,
    pub harq: Option<u32>,
}

#[derive(Deserialize)]
pub struct Unexpected {
    pub diagnostic: String,
    pub slot: u64,
    #[serde(default)]
    pub why: String,
}

pub enum Line {
    Event(Box<Event>),
    Transmission(Transmission),
    Unexpected(Unexpected),
}

impl Line {
    pub fn parse(text: &str) -> Result<Self, String> {
        if let Some(event) = nrul::trace::parse_event(text)? {
            return Ok(Self::Event(event.into()));
        }
        let value: Value = serde_json::from_str(text).map_err(|error| error.to_string())?;
        let line = match value.get("channel") {
            Some(_) => Transmission::deserialize(&value).map(Self::Transmission),
            None => Unexpected::deserialize(&value).map(Self::Unexpected),
        };
        line.map_err(|error| format!("{error}: give a file that nrul run --trace or nrul plan --json wrote"))
    }

    pub fn slot(&self) -> u64 {
        match self {
            Self::Event(event) => event.slot().0,
            Self::Transmission(Transmission { slot, .. }) | Self::Unexpected(Unexpected { slot, .. }) => *slot,
        }
    }
}
