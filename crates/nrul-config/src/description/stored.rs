//! The RRC fields that a UE has stored, and what each message does to them (TS 38.331 5.3.5).

use nrul_rrc::{Fault, Merge};
use serde_json::{Value, json};

use super::message::{CELL_GROUP, COMMON, Message, rrc_type};
use crate::model::UeConfig;
use crate::node::Result;

pub(crate) struct Stored {
    /// A UE description with `rnti`, `physCellId`, `ssb`, `sib1` or `servingCellConfigCommon`, and `cellGroupConfig`.
    pub tree: Value,
    /// The fields of the messages alone, in the same layout; none where they gave the whole cell group.
    pub held: Option<Value>,
}

impl Stored {
    pub fn new() -> Self {
        Self { tree: json!({}), held: None }
    }

    pub fn of(config: &UeConfig) -> Self {
        let mut tree = config.source.tree();
        tree["rnti"] = config.rnti.0.into();
        Self { tree, held: Some(json!({})) }
    }

    pub fn receive(&mut self, message: Message) -> Result<()> {
        match message {
            Message::Sib1(sib1) => self.set_common("sib1", sib1),
            Message::Common(common) => self.set_common(COMMON, common),
            Message::CellGroup(group) => self.merge_cell_group(&group),
            Message::Setup(group) => {
                self.release_cell_group();
                self.merge_cell_group(&group);
            }
            Message::Reconfiguration(fields) => self.reconfigure(&fields)?,
        }
        Ok(())
    }

    fn reconfigure(&mut self, fields: &Value) -> Result<()> {
        let extension = &fields["nonCriticalExtension"];
        if extension.get("fullConfig").is_some() {
            self.release_cell_group();
        }

        match (extension.get("masterCellGroup"), fields.get("secondaryCellGroup")) {
            (Some(_), Some(_)) => {
                let message = "nrul does not support two NR cell groups at once: remove one";
                return Err(Fault::new(message).within("secondaryCellGroup"));
            }
            (Some(master), None) => self.merge_cell_group(master),
            (None, Some(secondary)) => {
                // The master group is another radio's. One that is stored here gives way.
                if self.tree[CELL_GROUP]["cellGroupId"] != secondary["cellGroupId"] {
                    self.release_cell_group();
                    if secondary.pointer("/spCellConfig/reconfigurationWithSync/spCellConfigCommon").is_some() {
                        remove(&mut self.tree, COMMON);
                    }
                }
                self.merge_cell_group(secondary);
            }
            (None, None) => {}
        }

        if let Some(sib1) = extension.get("dedicatedSIB1-Delivery").filter(|_| self.tree.get("sib1").is_some()) {
            self.set_common("sib1", sib1.clone());
        }
        Ok(())
    }

    fn release_cell_group(&mut self) {
        remove(&mut self.tree, CELL_GROUP);
        self.held = None;
    }

    /// Gives the primary cell by one of its two keys.
    fn set_common(&mut self, key: &str, content: Value) {
        if let Some(held) = &mut self.held {
            held[key] = content.clone();
        }
        self.store_common(key, content);
    }

    fn store_common(&mut self, key: &str, content: Value) {
        let outdated: &[&str] = if key == COMMON { &["sib1", "ssb"] } else { &[COMMON] };
        for key in outdated {
            remove(&mut self.tree, key);
        }
        self.tree[key] = content;
    }

    fn merge_cell_group(&mut self, delta: &Value) {
        let kind = rrc_type("CellGroupConfig");
        if let Some(held) = &mut self.held {
            kind.merge(&mut held[CELL_GROUP], delta, Merge::Overlay);
        }
        // A first configuration is kept as given, so that errors count list entries as the user does.
        match self.tree.get_mut(CELL_GROUP) {
            Some(stored) => kind.merge(stored, delta, Merge::NeedCodes),
            None => self.tree[CELL_GROUP] = delta.clone(),
        }

        let cell = self.tree[CELL_GROUP].get_mut("spCellConfig");
        if let Some(sync) = cell.and_then(|cell| remove(cell, "reconfigurationWithSync")) {
            self.synchronize(&sync);
        }
    }

    fn synchronize(&mut self, sync: &Value) {
        self.tree["rnti"] = sync["newUE-Identity"].clone();
        let Some(delta) = sync.get("spCellConfigCommon") else { return };

        let mut common = remove(&mut self.tree, COMMON).unwrap_or_default();
        rrc_type("ServingCellConfigCommon").merge(&mut common, delta, Merge::NeedCodes);
        if common.get("physCellId").is_some() {
            remove(&mut self.tree, "physCellId");
        }
        self.store_common(COMMON, common);
    }
}

fn remove(tree: &mut Value, key: &str) -> Option<Value> {
    tree.as_object_mut()?.shift_remove(key)
}
