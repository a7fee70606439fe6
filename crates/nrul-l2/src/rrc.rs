//! The RRC messages that set a connection up, refuse it and end it (TS 38.331 5.3.3, 5.3.8 and 5.3.15), in UPER.

use std::time::Duration;

use nrul_rrc::{Fault, Type, from_hex, to_hex};
use serde_json::{Value, json};

/// `RRC-TransactionIdentifier`, 0 to 3.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Transaction(pub u8);

/// The logical channel of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channel {
    /// SRB0 of the uplink.
    UplinkCommon,
    /// SRB0 of the downlink.
    DownlinkCommon,
    /// SRB1 of the uplink.
    UplinkDedicated,
    /// SRB1 of the downlink.
    DownlinkDedicated,
}

/// A message of any channel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Message {
    /// `RRCSetupRequest`, for mobile originated signalling.
    SetupRequest {
        /// The UE's identity, in the low 39 bits.
        identity: u64,
    },
    /// `RRCSetup`, with SRB1.
    Setup {
        /// Its transaction.
        transaction: Transaction,
        /// `CellGroupConfig` in JER.
        cell_group: Value,
    },
    /// `RRCSetupComplete`.
    SetupComplete {
        /// That of the `RRCSetup`.
        transaction: Transaction,
        /// The chosen one of SIB1's PLMNs, from 1.
        plmn: u8,
        /// The NAS message.
        nas: Vec<u8>,
    },
    /// `RRCReject`.
    Reject {
        /// `waitTime`, 1 to 16 s.
        wait: Option<Duration>,
    },
    /// `RRCRelease`.
    Release(Transaction),
    /// `DLInformationTransfer`, with its NAS message.
    Nas(Vec<u8>),
    /// Another one, by its name in the channel's type.
    Other(String),
}

/// The 39 bits of an identity begin five octets.
const IDENTITY_BITS: u32 = 39;

impl Channel {
    fn rrc_type(self) -> Type {
        let name = match self {
            Self::UplinkCommon => "UL-CCCH-Message",
            Self::DownlinkCommon => "DL-CCCH-Message",
            Self::UplinkDedicated => "UL-DCCH-Message",
            Self::DownlinkDedicated => "DL-DCCH-Message",
        };
        Type::named(name).expect("the schema holds the message of each channel")
    }
}

impl Message {
    /// Reads a CCCH SDU or a PDCP SDU.
    pub fn decode(channel: Channel, octets: &[u8]) -> Result<Self, Fault> {
        let tree = channel.rrc_type().decode_padded(octets)?;
        let Some((name, body)) = tree["message"]["c1"].as_object().and_then(|choice| choice.iter().next()) else {
            return Ok(Self::Other("messageClassExtension".into()));
        };
        let transaction = Transaction(body["rrc-TransactionIdentifier"].as_u64().unwrap_or(0) as u8);
        let fields = &body["criticalExtensions"][name];
        let octets_of = |field: &Value| from_hex(field.as_str().unwrap_or_default()).unwrap_or_default();

        Ok(match name.as_str() {
            "rrcSetupRequest" => {
                let choice = &body[name]["ue-Identity"];
                let octets = octets_of(choice.get("randomValue").unwrap_or(&choice["ng-5G-S-TMSI-Part1"]));
                Self::SetupRequest { identity: octets.iter().fold(0, |bits, &octet| bits << 8 | u64::from(octet)) >> 1 }
            }
            "rrcSetup" if fields.is_object() => {
                Self::Setup { transaction, cell_group: fields["masterCellGroup"].clone() }
            }
            "rrcSetupComplete" => Self::SetupComplete {
                transaction,
                plmn: fields["selectedPLMN-Identity"].as_u64().unwrap_or(1) as u8,
                nas: octets_of(&fields["dedicatedNAS-Message"]),
            },
            "rrcReject" => Self::Reject { wait: fields["waitTime"].as_u64().map(Duration::from_secs) },
            "rrcRelease" => Self::Release(transaction),
            "dlInformationTransfer" => Self::Nas(octets_of(&fields["dedicatedNAS-Message"])),
            _ => Self::Other(name.clone()),
        })
    }

    /// The SDU of the message's own channel.
    pub fn encode(&self) -> Result<Vec<u8>, Fault> {
        let numbered = |transaction: &Transaction, name: &str, fields: Value| json!({ name: { "rrc-TransactionIdentifier": transaction.0, "criticalExtensions": { name: fields } } });
        let (channel, choice) = match self {
            Self::SetupRequest { identity } => {
                let bits = (identity << (u64::BITS - IDENTITY_BITS)).to_be_bytes();
                let identity = json!({ "randomValue": to_hex(&bits[..5]) });
                let fields = json!({ "ue-Identity": identity, "establishmentCause": "mo-Signalling", "spare": "00" });
                (Channel::UplinkCommon, json!({ "rrcSetupRequest": { "rrcSetupRequest": fields } }))
            }
            Self::Setup { transaction, cell_group } => {
                let bearers = json!({ "srb-ToAddModList": [{ "srb-Identity": 1 }] });
                let fields = json!({ "radioBearerConfig": bearers, "masterCellGroup": cell_group });
                (Channel::DownlinkCommon, numbered(transaction, "rrcSetup", fields))
            }
            Self::SetupComplete { transaction, plmn, nas } => {
                let fields = json!({ "selectedPLMN-Identity": plmn, "dedicatedNAS-Message": to_hex(nas) });
                (Channel::UplinkDedicated, numbered(transaction, "rrcSetupComplete", fields))
            }
            Self::Reject { wait } => {
                let fields = wait.map_or(json!({}), |wait| json!({ "waitTime": wait.as_secs() }));
                (Channel::DownlinkCommon, json!({ "rrcReject": { "criticalExtensions": { "rrcReject": fields } } }))
            }
            Self::Release(transaction) => (Channel::DownlinkDedicated, numbered(transaction, "rrcRelease", json!({}))),
            Self::Nas(nas) => {
                let fields = json!({ "dedicatedNAS-Message": to_hex(nas) });
                (Channel::DownlinkDedicated, numbered(&Transaction(0), "dlInformationTransfer", fields))
            }
            Self::Other(name) => return Err(Fault::new(format!("nrul does not write `{name}`"))),
        };
        channel.rrc_type().encode(&json!({ "message": { "c1": choice } }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bits are placed by hand, from the ASN.1.
    #[test]
    fn each_message_has_its_bits_and_reads_back() {
        let complete = Message::SetupComplete { transaction: Transaction(1), plmn: 2, nas: vec![0x7e] };
        let cases: [(Channel, Message, &[u8]); 4] = [
            (Channel::UplinkCommon, Message::SetupRequest { identity: 0x40_0000_0001 }, &[0x18, 0, 0, 0, 0, 0x26]),
            (Channel::UplinkDedicated, complete, &[0x12, 0, 0x40, 0x5f, 0x80]),
            (Channel::DownlinkCommon, Message::Reject { wait: Some(Duration::from_secs(16)) }, &[0x09, 0xe0]),
            (Channel::DownlinkDedicated, Message::Release(Transaction(3)), &[0x16, 0]),
        ];
        for (channel, message, octets) in cases {
            assert_eq!(message.encode().unwrap(), octets, "{message:?}");
            assert_eq!(Message::decode(channel, octets), Ok(message));
        }
    }

    #[test]
    fn a_setup_carries_its_cell_group_and_other_messages_their_names() {
        let setup = Message::Setup { transaction: Transaction(2), cell_group: json!({ "cellGroupId": 0 }) };
        assert_eq!(Message::decode(Channel::DownlinkCommon, &setup.encode().unwrap()), Ok(setup));
        let security = Message::decode(Channel::DownlinkDedicated, &[0x20, 0x08, 0x10]);
        assert_eq!(security, Ok(Message::Other("securityModeCommand".into())));
    }
}
