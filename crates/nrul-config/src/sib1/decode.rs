//! A received SIB1. Nothing in it is trusted.

use std::fmt;

use nrul_rrc::{Fault, to_hex};
use serde_json::json;

use crate::description::{DEFAULT_RNTI, rrc_type};
use crate::error::ConfigError;
use crate::model::{CarrierConfig, DetectedSsb, TddConfig, UeConfig};
use crate::node::Node;
use crate::rrc;

/// A public land mobile network. It prints as `001/01`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plmn {
    /// The mobile country code.
    pub mcc: u16,
    /// The mobile network code.
    pub mnc: u16,
    /// Its digits, 2 or 3.
    pub mnc_digits: u8,
}

impl fmt::Display for Plmn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:03}/{:0digits$}", self.mcc, self.mnc, digits = self.mnc_digits.into())
    }
}

/// `PLMN-IdentityInfo`: networks that share an identity of the cell.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlmnInfo {
    /// `plmn-IdentityList`.
    pub plmns: Vec<Plmn>,
    /// `trackingAreaCode`. Without it the cell serves these networks only as a secondary cell.
    pub tracking_area_code: Option<u32>,
    /// `cellIdentity`, of 36 bits.
    pub cell_identity: u64,
    /// `cellReservedForOperatorUse` is `reserved`.
    pub reserved_for_operator_use: bool,
}

impl PlmnInfo {
    /// Whether an ordinary UE of these networks may camp on the cell.
    pub const fn is_open(&self) -> bool {
        self.tracking_area_code.is_some() && !self.reserved_for_operator_use
    }
}

/// The facts of a SIB1, which it has even where nrul refuses the cell's configuration.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sib1 {
    /// `plmn-IdentityInfoList`.
    pub networks: Vec<PlmnInfo>,
    /// `cellReservedForOtherUse`: the cell is barred (TS 38.304 5.3.1).
    pub reserved_for_other_use: bool,
    /// Whether it has `uac-BarringInfo`.
    pub access_barring: bool,
    /// The first band listed.
    pub band: Option<u16>,
    /// The downlink carrier at the initial BWP's spacing, without its point A. None at a spacing that nrul lacks.
    pub downlink: Option<CarrierConfig>,
    /// `offsetToPointA`.
    pub offset_to_point_a: Option<u16>,
    /// The TDD pattern, if there is one and it holds together.
    pub tdd: Option<TddConfig>,
    /// The message as a description holds it: the block in hexadecimal, or JER if its padding is not zeros.
    message: serde_json::Value,
}

impl Sib1 {
    /// Reads a transport block of the DL-SCH: a `BCCH-DL-SCH-Message`, and any padding after it.
    pub fn decode(transport_block: &[u8]) -> Result<Self, ConfigError> {
        let kind = rrc_type("BCCH-DL-SCH-Message");
        let whole = kind.decode_padded(transport_block)?;
        let root = Node::root(&whole);
        let sib1 = root.get("message.c1.systemInformationBlockType1").present();
        let sib1 = sib1.ok_or_else(|| Fault::new("it is system information other than SIB1"))?;

        let common = sib1.get("servingCellConfigCommon");
        let info = common.get("downlinkConfigCommon.frequencyInfoDL");
        let initial_bwp = common.get("downlinkConfigCommon.initialDownlinkBWP.genericParameters");
        let carriers = rrc::Carriers { info: info.clone(), point_a_hz: None };
        let scs = initial_bwp.scs("subcarrierSpacing").ok().flatten();

        // A description takes only zeros after a message.
        let is_plain = kind.decode(transport_block).is_ok();
        Ok(Self {
            networks: networks(&sib1.list("cellAccessRelatedInfo.plmn-IdentityInfoList")),
            reserved_for_other_use: sib1.has("cellAccessRelatedInfo.cellReservedForOtherUse"),
            access_barring: sib1.has("uac-BarringInfo"),
            band: rrc::first_band(&info),
            downlink: scs.and_then(|scs| carriers.at(scs).ok()),
            offset_to_point_a: info.opt("offsetToPointA"),
            tdd: rrc::tdd::read(&common, &common.get("dedicated")).ok().flatten(),
            message: if is_plain { to_hex(transport_block).into() } else { whole.clone() },
        })
    }

    /// Every network, in the order of the list.
    pub fn plmns(&self) -> impl Iterator<Item = Plmn> {
        self.networks.iter().flat_map(|network| network.plmns.iter().copied())
    }

    /// Whether SIB1 keeps an ordinary UE of every network out (TS 38.304 5.3.1, TS 38.331 5.2.2.4.2).
    pub fn bars_access(&self) -> bool {
        self.reserved_for_other_use || !self.networks.iter().any(PlmnInfo::is_open)
    }

    /// The downlink carrier with its point A, and so its [centre](CarrierConfig::centre_hz).
    pub fn carrier(&self, ssb: &DetectedSsb) -> Option<CarrierConfig> {
        let carrier = self.downlink?;
        let point_a_hz = ssb.point_a_hz(self.offset_to_point_a?, carrier.scs, self.band)?;
        Some(CarrierConfig { point_a_hz: Some(point_a_hz), ..carrier })
    }

    /// The cell as a UE description in JSON. Its C-RNTI is the default one, and it has no dedicated configuration.
    pub fn description(&self, ssb: &DetectedSsb) -> String {
        let description = json!({
            "rnti": format!("{DEFAULT_RNTI:#x}"),
            "physCellId": ssb.pci.get(),
            "ssb": rrc::ssb::write(ssb),
            "sib1": self.message,
        });
        format!("{description:#}\n")
    }

    /// What [`description`](Self::description) reads as, or why nrul refuses the cell.
    pub fn config(&self, ssb: &DetectedSsb) -> Result<UeConfig, ConfigError> {
        UeConfig::parse(&self.description(ssb))
    }
}

fn networks(list: &[Node]) -> Vec<PlmnInfo> {
    let decimal = |digits: &[u16]| digits.iter().fold(0, |number, digit| 10 * number + digit);
    // TS 38.331 `PLMN-Identity`: an absent MCC is that of the network before.
    let mut mcc = 0;
    let mut networks = Vec::new();
    for info in list {
        let mut plmns = Vec::new();
        for identity in info.list("plmn-IdentityList") {
            if identity.has("mcc") {
                mcc = decimal(&identity.ints("mcc"));
            }
            let mnc = identity.ints("mnc");
            plmns.push(Plmn { mcc, mnc: decimal(&mnc), mnc_digits: mnc.len() as u8 });
        }

        let number = |key: &str, bits: u32| info.get(key).bits().reverse_bits() >> (u64::BITS - bits);
        networks.push(PlmnInfo {
            plmns,
            tracking_area_code: info.has("trackingAreaCode").then(|| number("trackingAreaCode", 24) as u32),
            cell_identity: number("cellIdentity", 36),
            reserved_for_operator_use: info.word("cellReservedForOperatorUse") == "reserved",
        });
    }
    networks
}
