//! `nrul plan --compare`: the decisions under each value of a rule switch, side by side.

use std::collections::BTreeMap;
use std::io::{self, Write};

use nrul::trace::ReadWarning;
use nrul_core::{CellIndex, Slot};
use nrul_uci::rules::Switch;
use nrul_uci::{Channel, Decision, Rules, SlotPlan};

use super::case::Case;
use crate::failure::{Failure, Outcome};

pub struct Comparison {
    switch: Switch,
    /// The rules that were given, and those of each column.
    given: Rules,
    rules: Vec<Rules>,
    /// What is sent in a slot of a cell, under each value.
    rows: BTreeMap<(Slot, CellIndex), Vec<Vec<String>>>,
}

impl Comparison {
    /// Plans the case once for each value of the switch `name`. Its events must be held.
    pub fn run(case: &Case, given: Rules, name: &str, tell_warning: &mut dyn FnMut(ReadWarning)) -> Outcome<Self> {
        let Some(&switch) = Rules::SWITCHES.iter().find(|switch| switch.name == name) else {
            let names: Vec<_> = Rules::SWITCHES.iter().map(|switch| switch.name).collect();
            return Err(Failure::refused(format!("--compare {name}: use one of {}", names.join(", "))));
        };

        let mut comparison = Self { switch, given, rules: Vec::new(), rows: BTreeMap::new() };
        for (column, value) in switch.values.iter().enumerate() {
            let mut rules = given;
            rules.set(switch.name, value).map_err(Failure::refused)?;
            comparison.rules.push(rules);

            let mut run = case.plan_run(rules)?;
            if column == 0 {
                run.warnings_to(tell_warning);
            }
            let mut add = |plan: &SlotPlan| {
                for decision in plan.decisions() {
                    comparison.add(column, decision);
                }
                Ok(())
            };
            let planned = run.run(case.events()?, &mut add);
            planned.map_err(|error| case.refuse_events(format_args!("under {value}: {error}")))?;
        }
        Ok(comparison)
    }

    /// `column` is the place of the switch's value.
    fn add(&mut self, column: usize, decision: &Decision) {
        let columns = || vec![Vec::new(); self.switch.values.len()];
        let row = self.rows.entry((decision.slot, decision.cell)).or_insert_with(columns);
        row[column].push(in_brief(decision));
    }

    /// The values that send the same, by name and with the rules of one of them. The given value comes first.
    pub fn distinct_outcomes(&self) -> Vec<(String, Rules)> {
        let mut columns = Vec::from_iter(0..self.rules.len());
        columns.sort_by_key(|&column| self.rules[column] != self.given);

        let mut groups: Vec<Vec<usize>> = Vec::new();
        for column in columns {
            match groups.iter_mut().find(|group| self.rows.values().all(|row| row[group[0]] == row[column])) {
                Some(group) => group.push(column),
                None => groups.push(vec![column]),
            }
        }

        let outcome = |group: Vec<usize>| {
            let values: Vec<_> = group.iter().map(|&column| self.switch.values[column]).collect();
            (format!("{} = {}", self.switch.name, values.join(", ")), self.rules[group[0]])
        };
        groups.into_iter().map(outcome).collect()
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
