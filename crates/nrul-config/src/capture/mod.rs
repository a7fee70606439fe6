//! RRC messages as people have them: in packet captures, logs, raw UPER or bare hexadecimal.
//!
//! Each reader adds what it finds to a [`Capture`], which then follows one UE's messages to a description.

mod f1ap;
mod found;
mod gsmtap;
mod log;
mod mac_nr;
mod octets;
mod pcap;
mod select;

use nrul_rrc::from_hex;
use serde_json::Value;

pub(crate) use self::found::Capture;
pub(crate) use self::pcap::is_pcap;
pub(crate) use self::select::Selection;
use crate::description::Message;
use crate::error::ConfigError;

/// The largest PDCP SDU (TS 38.323 4.3.1), and so the longest RRC message.
const MAX_MESSAGE_BYTES: usize = 9000;

/// What to do with a file in no known form.
pub(crate) const HOW_TO_GET_HEX: &str = "to use a network's RRC messages, right-click each in Wireshark, choose Copy, \
    as a Hex Stream, and save SIB1, RRCSetup and any RRCReconfiguration as a line each";

impl Capture {
    /// A pcap or pcapng.
    pub fn from_pcap(bytes: &[u8]) -> Result<Self, ConfigError> {
        let mut capture = Self::default();
        pcap::read(bytes, &mut capture)?;
        if capture.is_empty() {
            return Err(ConfigError::new(format!(
                "it has no NR SIB1 or cell group as GSMTAP 3, MAC-NR or F1AP; {HOW_TO_GET_HEX}"
            )));
        }
        Ok(capture)
    }

    /// One message in UPER.
    pub fn from_uper(octets: &[u8]) -> Option<Self> {
        Self::of_messages([recognize(octets)])
    }

    /// One message in JER.
    pub fn from_jer(tree: &Value) -> Option<Self> {
        Self::of_messages([Message::recognize_tree(tree)])
    }

    /// Hexadecimal: a message on each line, in each paragraph, or in the whole text.
    pub fn from_hex(text: &str) -> Option<Self> {
        let split = |separator: &str| {
            let parts = text.split(separator).filter(|part| !part.trim().is_empty());
            Self::of_messages(parts.map(|part| recognize(&from_hex(part).ok()?)))
        };
        split("\n").or_else(|| split("\n\n")).or_else(|| Self::from_uper(&from_hex(text).ok()?))
    }

    /// A gNB's or UE's log; none if it has no trace of a message.
    pub fn from_log(text: &str) -> Option<Result<Self, ConfigError>> {
        let mut capture = Self::default();
        match log::read(text, &mut capture) {
            Ok(()) if capture.is_empty() => None,
            read => Some(read.map(|()| capture)),
        }
    }

    /// None unless all are messages.
    fn of_messages(messages: impl IntoIterator<Item = Option<Message>>) -> Option<Self> {
        let mut capture = Self::default();
        for message in messages {
            capture.push(None, Some(message?));
        }
        (!capture.is_empty()).then_some(capture)
    }
}

fn recognize(octets: &[u8]) -> Option<Message> {
    if octets.len() > MAX_MESSAGE_BYTES { None } else { Message::recognize(octets) }
}
