//! `nrul waveform --list`.

use std::io::{self, Write};

use nrul_sim::waveform::ReferenceChannel;
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome};

/// The channels whose names have `part`.
pub fn write(part: &str, as_json: bool) -> Outcome {
    let upper = part.to_ascii_uppercase();
    let channels: Vec<_> = ReferenceChannel::all().filter(|channel| channel.name.contains(&upper)).collect();
    if channels.is_empty() {
        return Err(Failure::refused(format!(
            "no reference channel has `{part}` in its name: leave it out to see all"
        )));
    }

    let mut out = io::stdout().lock();
    if !as_json {
        writeln!(out, "{:21} {:>3} {:>4} {:>6}  {:22} format", "name", "kHz", "PRBs", "bits", "table")?;
    }
    for channel in channels {
        let ReferenceChannel { name, table, prbs, tbs, .. } = &channel;
        let khz = channel.scs.map_or("any".into(), |scs| scs.khz().to_string());
        if as_json {
            writeln!(out, "{}", channel_json(&channel))?;
        } else {
            writeln!(out, "{name:21} {khz:>3} {prbs:4} {:6}  {table:22} {channel}", tbs.0)?;
        }
    }
    Ok(())
}

pub fn channel_json(channel: &ReferenceChannel) -> Value {
    json!({
        "name": channel.name,
        "table": channel.table,
        "tbs": channel.tbs.0,
        "prbs": channel.prbs,
        "scs_khz": channel.scs.map(|scs| scs.khz()),
        "layers": channel.layers(),
        "format": channel.to_string(),
    })
}
