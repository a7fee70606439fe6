//! The results of many UEs: for each, for each group and in all; as a table, as JSON Lines and as CSV.

use std::io::{self, Write};
use std::path::PathBuf;

use nrul::Status;
use nrul::pipeline::Summary;
use nrul_mac::{Scenario, UeOutcome};
use serde_json::{Map, Value, json};

use crate::failure::{Failure, Outcome};
use crate::output::{OutputFile, cannot_write};
use crate::runner::{percent, tell};

/// More UEs than this are shown by group only.
const MOST_ROWS: usize = 64;

/// What some UEs add up to.
pub struct Figures {
    pub ues: usize,
    pub connected: usize,
    /// The time that each took to connect, in ms, rising.
    pub connect_ms: Vec<f64>,
    /// The sums of their rates.
    pub uplink_mbps: f64,
    pub downlink_mbps: f64,
    pub status: Status,
}

impl Figures {
    pub const HEADINGS: [&str; 9] = [
        "connected",
        "connect ms",
        "slowest ms",
        "preambles",
        "up Mbit/s",
        "up BLER",
        "down Mbit/s",
        "down BLER",
        "HARQ-ACK bits",
    ];

    pub fn of<'a>(ues: impl Iterator<Item = &'a UeOutcome> + Clone) -> Self {
        let mut connect_ms: Vec<_> = ues.clone().filter_map(connect_ms).collect();
        connect_ms.sort_by(f64::total_cmp);
        let mut status = Status::default();
        for ue in ues.clone() {
            status.add_counts(&ue.status);
        }
        Self {
            ues: ues.clone().count(),
            connected: ues.clone().filter(|ue| ue.connections > 0).count(),
            connect_ms,
            uplink_mbps: ues.clone().map(UeOutcome::uplink_mbps).sum(),
            downlink_mbps: ues.map(UeOutcome::downlink_mbps).sum(),
            status,
        }
    }

    pub fn median_connect_ms(&self) -> Option<f64> {
        self.connect_ms.get(self.connect_ms.len() / 2).copied()
    }

    /// One for each of [`Self::HEADINGS`].
    pub fn cells(&self) -> [String; 9] {
        let status = &self.status;
        let ms = |time: Option<f64>| time.map_or("-".into(), |ms| format!("{ms:.0}"));
        [
            format!("{}/{}", self.connected, self.ues),
            ms(self.median_connect_ms()),
            ms(self.connect_ms.last().copied()),
            status.preambles.to_string(),
            format!("{:.3}", self.uplink_mbps),
            percent(status.retransmissions, status.pusch),
            format!("{:.3}", self.downlink_mbps),
            percent(status.pdsch_errors, status.pdsch),
            status.harq_ack_bits.to_string(),
        ]
    }
}

fn connect_ms(ue: &UeOutcome) -> Option<f64> {
    ue.time_to_connect.map(|time| time.as_micros() as f64 / 1e3)
}

fn rounded(value: f64) -> f64 {
    (1e4 * value).round() / 1e4
}

fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| rounded(part as f64 / whole as f64))
}

pub struct Results<'a> {
    pub scenario: &'a Scenario,
    pub ues: &'a [UeOutcome],
    pub summary: &'a Summary,
}

impl Results<'_> {
    pub fn all(&self) -> Figures {
        Figures::of(self.ues.iter())
    }

    pub fn group_of(&self, ue: &UeOutcome) -> &str {
        &self.scenario.ues()[ue.ue.index()].group
    }

    /// Each name once, in the scenario's order, with its UEs.
    pub fn groups(&self) -> Vec<(&str, Vec<&UeOutcome>)> {
        let mut groups: Vec<(&str, Vec<_>)> = Vec::new();
        for ue in self.ues {
            match groups.iter_mut().find(|(name, _)| *name == self.group_of(ue)) {
                Some((_, members)) => members.push(ue),
                None => groups.push((self.group_of(ue), vec![ue])),
            }
        }
        groups
    }

    /// Adds its keys to the last line of a run, and writes a line for each UE before that.
    pub fn write_json(&self, last_line: &mut Map<String, Value>) -> io::Result<()> {
        let mut out = io::stdout().lock();
        for ue in self.ues {
            let mut line = Map::from_iter([("event".into(), "ue".into())]);
            line.extend(self.keys(ue));
            writeln!(out, "{}", Value::Object(line))?;
        }

        let all = self.all();
        let status = &all.status;
        let keys = [
            ("ues", json!(all.ues)),
            ("connected", json!(all.connected)),
            ("connect_ms", json!({ "p50": all.median_connect_ms(), "max": all.connect_ms.last() })),
            ("retransmissions", json!(status.retransmissions)),
            ("harq_ack_bits_sent", json!(status.harq_ack_bits)),
            ("dcis_lost", json!(status.dcis_lost)),
            ("beyond_prefix", json!(status.beyond_prefix)),
        ];
        last_line.extend(keys.map(|(key, value)| (key.into(), value)));
        Ok(())
    }

    pub fn write_csv(&self, file: Option<(OutputFile, PathBuf)>) -> Outcome {
        let Some((mut file, path)) = file else { return Ok(()) };
        let cell = |value: &Value| match value {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            number => number.to_string(),
        };
        let heading = self.ues.iter().take(1).map(|ue| self.keys(ue).into_iter().map(|(key, _)| key).collect());
        let rows = self.ues.iter().map(|ue| self.keys(ue).values().map(cell).collect::<Vec<_>>());
        for row in heading.chain(rows) {
            writeln!(file, "{}", row.join(",")).map_err(|error| cannot_write(&path, &error))?;
        }
        file.commit()
    }

    /// A row for each UE if they are few, for each group if there are several, and for all.
    pub fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        let mut rows = Vec::new();
        for ue in self.ues.iter().filter(|_| self.ues.len() <= MOST_ROWS) {
            let rnti = ue.rnti.map_or(String::new(), |rnti| rnti.to_string());
            rows.push((format!("UE {} {rnti}", ue.ue), Figures::of([ue].into_iter())));
        }
        let groups = self.groups();
        for (name, members) in groups.iter().filter(|_| groups.len() > 1) {
            rows.push(((*name).into(), Figures::of(members.iter().copied())));
        }
        rows.push(("in all".into(), self.all()));

        let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        writeln!(out, "{:width$}  {}", "", Figures::HEADINGS.join("  "))?;
        for (name, figures) in rows {
            let cells = figures.cells();
            let aligned =
                cells.iter().zip(Figures::HEADINGS).map(|(cell, heading)| format!("{cell:>0$}", heading.len()));
            writeln!(out, "{name:width$}  {}", aligned.collect::<Vec<_>>().join("  "))?;
        }
        writeln!(out)
    }

    /// What a reader of the figures must know.
    pub fn warnings(&self) -> Vec<String> {
        let clipped = self.summary.totals.clipped;
        let beyond_prefix = self.summary.totals.status.beyond_prefix;
        let mut unconnected = self.ues.iter().filter(|ue| ue.connections == 0);
        let count = unconnected.clone().count();

        let mut warnings = Vec::new();
        if let Some(first) = unconnected.next() {
            let why = first.hindrance.as_ref().map_or("it had not arrived".into(), |notice| notice.step.to_string());
            warnings.push(format!("{count} of {} UEs never got connected. UE {}: {why}", self.ues.len(), first.ue));
        }
        if clipped > 0 {
            warnings.push(format!("the sum of the UEs clipped in {clipped} values: raise --back-off"));
        }
        if beyond_prefix > 0 {
            warnings.push(format!(
                "{beyond_prefix} times a UE was more than a cyclic prefix away from the others, and was sent without the \
                 interference between symbols that a real one would cause"
            ));
        }
        warnings
    }

    /// Tells the warnings, and passes if any UE got connected.
    pub fn check(&self) -> Outcome {
        let mut warnings = self.warnings();
        let failure = (self.all().connected == 0).then(|| warnings.remove(0));
        for warning in warnings {
            tell(format_args!("warning: {warning}"));
        }
        failure.map_or(Ok(()), |why| Err(Failure::failed(why)))
    }

    fn keys(&self, ue: &UeOutcome) -> Map<String, Value> {
        let status = &ue.status;
        let keys = [
            ("ue", json!(ue.ue.0)),
            ("group", json!(self.group_of(ue))),
            ("rnti", json!(ue.rnti.map(|rnti| rnti.0))),
            ("connections", json!(ue.connections)),
            ("connect_ms", json!(connect_ms(ue))),
            ("connected_s", json!(rounded(ue.connected_seconds))),
            ("preambles", json!(status.preambles)),
            ("uplink_mbps", json!(rounded(ue.uplink_mbps()))),
            ("pusch", json!(status.pusch)),
            ("uplink_bler", json!(ratio(status.retransmissions, status.pusch))),
            ("downlink_mbps", json!(rounded(ue.downlink_mbps()))),
            ("pdsch", json!(status.pdsch)),
            ("downlink_bler", json!(ratio(status.pdsch_errors, status.pdsch))),
            ("pucch", json!(status.pucch)),
            ("harq_ack_bits", json!(status.harq_ack_bits)),
            ("dcis", json!(status.dcis)),
            ("dcis_lost", json!(status.dcis_lost)),
            ("timing_advance_us", json!(rounded(status.timing.n_ta.samples(1_000_000)))),
            ("power_dbm", json!(status.power_dbm.map(|dbm| rounded(dbm.into())))),
        ];
        keys.into_iter().map(|(key, value)| (key.into(), value)).collect()
    }
}
