//! The RRC messages that configure a UE, taken out of their wrappings.

use nrul_rrc::{Fault, Presence, Type, from_hex};
use serde_json::Value;

use crate::node::Result;

pub(crate) const CELL_GROUP: &str = "cellGroupConfig";
pub(crate) const COMMON: &str = "servingCellConfigCommon";

/// The keys of a description that hold RRC, in the order in which they take effect.
pub(crate) const RRC_KEYS: [&str; 5] = ["sib1", COMMON, CELL_GROUP, "rrcSetup", "rrcReconfiguration"];

/// The content of a message, checked against the schema.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Message {
    Sib1(Value),
    Common(Value),
    CellGroup(Value),
    /// The cell group of an `RRCSetup`.
    Setup(Value),
    /// `RRCReconfiguration-IEs`.
    Reconfiguration(Value),
}

/// A type that holds a message, and the way from it to the content.
struct Form {
    name: &'static str,
    pointer: &'static str,
    message: fn(Value) -> Message,
}

const fn form(name: &'static str, pointer: &'static str, message: fn(Value) -> Message) -> Form {
    Form { name, pointer, message }
}

/// Each key takes a run of these, which are tried in order.
#[rustfmt::skip]
const FORMS: [Form; 8] = [
    form("SIB1", "", Message::Sib1),
    form("BCCH-DL-SCH-Message", "/message/c1/systemInformationBlockType1", Message::Sib1),
    form("CellGroupConfig", "", Message::CellGroup),
    form("DL-CCCH-Message", "/message/c1/rrcSetup/criticalExtensions/rrcSetup/masterCellGroup", Message::Setup),
    form("RRCSetup", "/criticalExtensions/rrcSetup/masterCellGroup", Message::Setup),
    form("DL-DCCH-Message", "/message/c1/rrcReconfiguration/criticalExtensions/rrcReconfiguration", Message::Reconfiguration),
    form("RRCReconfiguration", "/criticalExtensions/rrcReconfiguration", Message::Reconfiguration),
    form("ServingCellConfigCommon", "", Message::Common),
];

fn forms(key: &str) -> &'static [Form] {
    match key {
        "sib1" => &FORMS[..2],
        CELL_GROUP => &FORMS[2..7],
        "rrcSetup" => &FORMS[3..5],
        COMMON => &FORMS[7..],
        _ => &FORMS[5..7],
    }
}

pub(crate) fn rrc_type(name: &str) -> Type {
    Type::named(name).expect("the schema holds every message that is read")
}

impl Message {
    /// The type that a description's key holds first.
    pub fn main_type(key: &str) -> Type {
        rrc_type(forms(key)[0].name)
    }

    /// The value of a description's key, by the first form that it fits. Nothing in UPER says which type it is.
    pub fn open(key: &str, message: &Value) -> Result<Self> {
        let octets = message.as_str().map(from_hex).transpose()?;
        let is_wrapped =
            message.as_object().and_then(|fields| fields.keys().next()).is_some_and(|key| key == "message");
        let mut faults = Vec::new();
        for form in forms(key) {
            let tree = match &octets {
                Some(octets) => rrc_type(form.name).decode(octets),
                None if form.name.ends_with("-Message") != is_wrapped && key != COMMON => continue,
                None => form.checked(message),
            };
            match tree.map(|tree| form.content(tree)) {
                Ok(Some(message)) => return Ok(message),
                Ok(None) => faults.push(Fault::new(format!("this {} does not hold what `{key}` is for", form.name))),
                Err(fault) => faults.push(fault),
            }
        }

        // The form that got furthest is most likely the one that was meant.
        let depth = |fault: &Fault| if octets.is_some() { fault.path.0.len() } else { 0 };
        Err(faults.into_iter().rev().max_by_key(depth).unwrap_or_else(|| Fault::new("it is no RRC message")))
    }

    /// The message in a tree of the named type, if it configures Layer 1.
    pub fn in_tree(name: &str, tree: Value) -> Option<Self> {
        FORMS.iter().find(|form| form.name == name)?.content(tree).filter(Self::configures)
    }

    /// The same from UPER, which padding may follow.
    pub fn in_octets(name: &str, octets: &[u8]) -> Option<Self> {
        Self::in_tree(name, rrc_type(name).decode_padded(octets).ok()?)
    }

    /// The message in UPER of an unknown type, if it configures Layer 1.
    pub fn recognize(octets: &[u8]) -> Option<Self> {
        FORMS.iter().find_map(|form| Self::in_tree(form.name, rrc_type(form.name).decode(octets).ok()?))
    }

    /// The same from JER.
    pub fn recognize_tree(tree: &Value) -> Option<Self> {
        FORMS.iter().find_map(|form| Self::in_tree(form.name, form.checked(tree).ok()?))
    }

    /// The names of the types that hold a message.
    pub fn type_names() -> impl Iterator<Item = &'static str> {
        FORMS.iter().map(|form| form.name)
    }

    pub fn cell_group(&self) -> Option<&Value> {
        match self {
            Self::Sib1(_) | Self::Common(_) => None,
            Self::CellGroup(group) | Self::Setup(group) => Some(group),
            Self::Reconfiguration(fields) => {
                fields.get("secondaryCellGroup").or(fields.pointer("/nonCriticalExtension/masterCellGroup"))
            }
        }
    }

    /// Whether it has anything for Layer 1. Most octets that only happen to decode do not.
    fn configures(&self) -> bool {
        const PARTS: [&str; 5] = [
            "spCellConfig",
            "physicalCellGroupConfig",
            "mac-CellGroupConfig",
            "sCellToAddModList",
            "sCellToReleaseList",
        ];
        match self {
            Self::Sib1(sib1) => sib1.get(COMMON).is_some(),
            Self::Common(common) => common.get("downlinkConfigCommon").is_some(),
            _ => self.cell_group().is_some_and(|group| PARTS.iter().any(|part| group.get(part).is_some())),
        }
    }
}

impl Form {
    fn checked(&self, tree: &Value) -> Result<Value> {
        let mut tree = tree.clone();
        rrc_type(self.name).check(&mut tree, Presence::Complete)?;
        Ok(tree)
    }

    fn content(&self, mut tree: Value) -> Option<Message> {
        let content = tree.pointer_mut(self.pointer)?.take();
        (self.name != "SIB1" || content.get(COMMON).is_some()).then(|| (self.message)(content))
    }
}
