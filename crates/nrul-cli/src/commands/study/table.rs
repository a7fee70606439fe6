//! A study's results, for people.

use std::io::{self, Write};
use std::num::NonZeroU64;

use nrul_sim::study::{PointResult, Rate, Scenario, Variant};

/// Text from a file, without the characters that would steer a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

pub fn list(out: &mut impl Write, scenario: &Scenario, json: bool) -> io::Result<()> {
    let Scenario { name, title, .. } = scenario;
    let rule = scenario.rule();
    match json {
        true => writeln!(out, "{}", serde_json::json!({ "scenario": name, "rule": rule, "title": title })),
        false => writeln!(out, "{name:<17}{rule:<20}{title}"),
    }
}

pub struct Table<'a> {
    scenario: &'a Scenario,
    /// Of the first column.
    width: usize,
}

impl<'a> Table<'a> {
    pub fn new(scenario: &'a Scenario, variants: &[Variant]) -> Self {
        let names = variants.iter().map(Variant::value).chain([scenario.rule()]);
        Self { scenario, width: names.map(|name| name.chars().count()).fold(18, usize::max).min(40) }
    }

    pub fn heading(&self, out: &mut impl Write, trials: NonZeroU64) -> io::Result<()> {
        let Scenario { name, title, lbt_failure, .. } = self.scenario;
        writeln!(out, "{}{}{}", printable(name), if title.is_empty() { "" } else { ": " }, printable(title))?;
        for swept in self.scenario.swept() {
            writeln!(out, "with {}", printable(&swept.to_string()))?;
        }
        let lbt = if lbt_failure.get() > 0.0 { format!(", LBT failure {lbt_failure}") } else { String::new() };
        writeln!(out, "{trials} trials for each row{lbt}; DCI loss as a probability, results in %")?;
        let lost = ["ACKs lost", "false ACKs", "PUSCHs lost"];
        self.line(out, [self.scenario.rule(), "DL, UL loss", "misaligned", "95% interval", "carrier", "size"], lost)
    }

    pub fn row(&self, out: &mut impl Write, result: &PointResult) -> io::Result<()> {
        let share = |rate: Rate| if rate.of == 0 { "-".into() } else { percent(rate.rate) };
        let losses = format!("{}, {}", result.point.drop_dl_dci, result.point.drop_ul_dci);
        let interval = format!("{} to {}", percent(result.misaligned.low), percent(result.misaligned.high));
        let [all, carrier, size] = [result.misaligned, result.wrong_carrier, result.wrong_size].map(share);
        let lost = [result.acks_lost, result.false_acks, result.puschs_lost].map(share);
        self.line(out, [&result.value, &losses, &all, &interval, &carrier, &size], lost.each_ref().map(String::as_str))
    }

    fn line(&self, out: &mut impl Write, columns: [&str; 6], [acks, false_acks, puschs]: [&str; 3]) -> io::Result<()> {
        let [name, losses, all, interval, carrier, size] = columns;
        let width = self.width;
        write!(out, "{:<width$} {losses:>12} {all:>10} {interval:>20} {carrier:>8} {size:>8}", printable(name))?;
        writeln!(out, " {acks:>10} {false_acks:>11} {puschs:>12}")
    }
}

/// With three significant digits.
fn percent(share: f64) -> String {
    let percent = 100.0 * share;
    let decimals = if percent > 0.0 { (2.0 - percent.log10().floor()).max(0.0) as usize } else { 0 };
    format!("{percent:.decimals$}")
}
