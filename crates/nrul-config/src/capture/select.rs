//! From the messages of a capture to the configuration of one connection.

use serde_json::Value;

use super::found::{Capture, Found};
use crate::description::{self, CELL_GROUP, COMMON, DEFAULT_RNTI, Message, Stored};
use crate::error::ConfigError;
use crate::model::UeConfig;
use crate::node::Node;

/// What the user adds to a capture's name, as in `gnb.pcap,pci=1,rnti=0x4601,connection=2`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Selection {
    pci: Option<u16>,
    rnti: Option<u16>,
    /// Counted from 1.
    connection: Option<usize>,
}

impl Selection {
    pub fn parse(keys: &str) -> Result<Self, ConfigError> {
        let pairs = keys.split(',').map(|pair| pair.split_once('=').unwrap_or((pair, "")));
        let keys: Value = pairs.map(|(key, value)| (key.trim(), value)).collect();
        let root = Node::root(&keys);
        root.only(&["pci", "rnti", "connection"])?;
        Ok(Self {
            pci: root.get("pci").whole(0..=1007)?,
            rnti: root.get("rnti").whole(1..=0xfff2)?,
            connection: root.get("connection").whole(1..=1000)?,
        })
    }
}

/// The messages from a UE's setup, or the addition of its secondary cell group, up to the next.
struct Connection<'a> {
    /// The last SIB1 before it, or else the first after.
    cell: Option<&'a Found>,
    messages: Vec<&'a Found>,
}

impl Capture {
    pub fn config(&self, selection: Selection) -> Result<UeConfig, ConfigError> {
        let connections = self.connections();
        let of_rnti = |connection: &Connection| connection.rnti().is_some() && connection.rnti() == selection.rnti;
        let number = selection.connection.unwrap_or_else(|| 1 + connections.iter().position(of_rnti).unwrap_or(0));
        let count = connections.len();
        let Some(connection) = connections.get(number - 1) else {
            return Err(ConfigError::new(format!("there is no connection {number}: use 1 to {count}")));
        };

        let mut notes = Vec::new();
        if count > 1 && selection.connection.is_none() {
            notes.push(format!("this is connection {number} of {count}; for another, add `,connection=N` to the name"));
        }
        let mut config = description::read(connection.description(selection, &mut notes)?, None)?;
        config.source.notes = notes;
        Ok(config)
    }

    /// At least one, which has no messages if the capture has only a cell.
    fn connections(&self) -> Vec<Connection<'_>> {
        let is_cell = |found: &&Found| found.message.cell_group().is_none();
        let mut cell = self.messages.iter().find(is_cell);
        let mut connections: Vec<Connection> = Vec::new();
        for found in &self.messages {
            if is_cell(&found) {
                cell = Some(found);
                continue;
            }
            let is_same_leg = |connection: &&mut Connection| {
                let first = connection.messages[0];
                first.rnti == found.rnti && is_secondary(&first.message) == is_secondary(&found.message)
            };
            match connections.iter_mut().rev().find(is_same_leg) {
                Some(connection) if !begins_connection(&found.message) => connection.messages.push(found),
                _ => connections.push(Connection { cell, messages: vec![found] }),
            }
        }

        // A capture may begin in the middle of a connection, whose deltas are of no use.
        let is_whole = |connection: &Connection| begins_connection(&connection.messages[0].message);
        if connections.iter().any(is_whole) {
            connections.retain(is_whole);
        }
        if connections.is_empty() {
            connections.push(Connection { cell, messages: Vec::new() });
        }
        connections
    }
}

fn is_secondary(message: &Message) -> bool {
    message.cell_group().is_some_and(|group| group["cellGroupId"] != 0)
}

/// Whether a message configures a UE from nothing. LTE's RRC would tell it for a secondary cell group; here such a
/// group is new if it adds its bearers, its cell and its PUCCH.
fn begins_connection(message: &Message) -> bool {
    let Some(group) = message.cell_group().filter(|_| is_secondary(message)) else {
        return matches!(message, Message::Setup(_));
    };
    let parts = ["rlc-BearerToAddModList", "spCellConfig.reconfigurationWithSync.spCellConfigCommon.physCellId"];
    let group = Node::root(group);
    parts.iter().all(|part| group.has(part)) && group.has("physicalCellGroupConfig")
}

impl Connection<'_> {
    fn rnti(&self) -> Option<u16> {
        self.messages.first()?.rnti
    }

    fn description(&self, selection: Selection, notes: &mut Vec<String>) -> Result<Value, ConfigError> {
        let mut stored = Stored::new();
        for found in self.cell.iter().chain(&self.messages) {
            stored.receive(found.message.clone())?;
        }
        let mut tree = stored.tree;
        if tree.get("sib1").or(tree.get(COMMON)).is_none() {
            return Err(ConfigError::new(
                "it has a cell group but not its cell: add the SIB1, or lay it over a configuration with --apply",
            ));
        }

        if let Some(rnti) = tree["rnti"].as_u64().map(|rnti| rnti as u16).or(self.rnti()).or(selection.rnti) {
            tree["rnti"] = selection.rnti.unwrap_or(rnti).into();
        } else {
            tree["rnti"] = DEFAULT_RNTI.into();
            notes.push(format!("it has no C-RNTI, so {DEFAULT_RNTI:#x} is assumed; add `,rnti=N` to the name"));
        }

        let captured = self.messages.iter().chain(&self.cell).find_map(|found| found.pci);
        if tree[COMMON].get("physCellId").is_some() {
            if let Some(pci) = selection.pci {
                tree["physCellId"] = pci.into();
            }
        } else if let Some(pci) = selection.pci.or(captured) {
            tree["physCellId"] = pci.into();
        } else {
            let unknown = || ConfigError::new("it does not give the cell's PCI: add `,pci=N` to the file's name");
            let pci = likely_pci(&tree[CELL_GROUP]).ok_or_else(unknown)?;
            tree["physCellId"] = pci.into();
            notes.push(format!("it has no PCI, so its scrambling identity {pci} is assumed; add `,pci=N` to the name"));
        }
        Ok(tree)
    }
}

/// The identity that the CSI-RS and SRS resources share, which gNBs commonly set to the PCI.
fn likely_pci(group: &Value) -> Option<u16> {
    let serving = Node::root(group).get("spCellConfig.spCellConfigDedicated");
    let csi_rs = serving.list("csi-MeasConfig.nzp-CSI-RS-ResourceToAddModList");
    let srs = serving.list("uplinkConfig.initialUplinkBWP.srs-Config.srs-ResourceToAddModList");
    let mut identities =
        csi_rs.iter().chain(&srs).filter_map(|node| node.opt("scramblingID").or(node.opt("sequenceId")));
    let first: u16 = identities.next()?;
    (first <= 1007 && identities.all(|identity| identity == first)).then_some(first)
}
