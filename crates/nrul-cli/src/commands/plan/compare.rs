//! `nrul plan --compare`: the decisions under each value of a rule switch, side by side.

use std::collections::BTreeMap;
use std::io::{self, Write};

use nrul_core::{CellIndex, Slot};
use nrul_uci::rules::Switch;
use nrul_uci::{Channel, Decision, Rules};

use crate::failure::{Failure, Outcome};

pub struct Comparison {
    pub switch: Switch,
    /// What is sent in a slot of a cell, under each value.
    rows: BTreeMap<(Slot, CellIndex), Vec<Vec<String>>>,
}

impl Comparison {
    pub fn of(name: &str) -> Outcome<Self> {
        let Some(&switch) = Rules::SWITCHES.iter().find(|switch| switch.name == name) else {
            let names: Vec<_> = Rules::SWITCHES.iter().map(|switch| switch.name).collect();
            return Err(Failure::refused(format!("--compare {name}: use one of {}", names.join(", "))));
        };
        Ok(Self { switch, rows: BTreeMap::new() })
    }

    /// `column` is the place of the switch's value.
    pub fn add(&mut self, column: usize, decision: &Decision) {
        let columns = || vec![Vec::new(); self.switch.values.len()];
        let row = self.rows.entry((decision.slot, decision.cell)).or_insert_with(columns);
        row[column].push(in_brief(decision));
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let entry = |sent: &Vec<String>| if sent.is_empty() { "-".into() } else { sent.join("; ") };
        let entries = self.rows.values().flatten().map(|sent| entry(sent).len());
        let width = entries.chain(self.switch.values.iter().map(|value| value.len())).max().unwrap_or(0);
        let padded = |text: &str| format!("  {text:<width$}");

        let heading: String = self.switch.values.iter().map(|value| padded(value)).collect();
        writeln!(out, "    slot  cell{}", heading.trim_end())?;
        let mut differing = 0;
        for ((slot, cell), columns) in &self.rows {
            let differs = columns.iter().any(|column| *column != columns[0]);
            differing += usize::from(differs);
            let mark = if differs { '*' } else { ' ' };
            let line: String = columns.iter().map(|sent| padded(&entry(sent))).collect();
            writeln!(out, "{mark}{slot:>7}  {cell:>4}{}", line.trim_end())?;
        }
        writeln!(out, "The values of {} differ in {differing} of {} rows.", self.switch.name, self.rows.len())
    }
}

fn in_brief(decision: &Decision) -> String {
    let mut words = vec![match &decision.channel {
        Channel::Pucch(pucch) if pucch.sr.is_empty() => format!("PUCCH {}", pucch.resource.id),
        Channel::Pucch(pucch) => format!("PUCCH {} SR {}", pucch.resource.id, pucch.sr),
        Channel::Pusch(_) => "PUSCH".into(),
    }];
    let csi_bits = decision.csi1.len() + decision.csi2.len();
    words.extend((!decision.harq_ack.is_empty()).then(|| format!("ACK {}", decision.harq_ack)));
    words.extend((csi_bits > 0).then(|| format!("CSI {csi_bits}")));
    words.join(" ")
}
