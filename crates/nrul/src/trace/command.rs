//! The lines of an event stream that speak to the UE as a whole, and not to the clause 9 core.

use nrul_config::UeConfig;
use nrul_core::Slot;
use nrul_uci::Planner;
use serde::Deserialize;

use crate::encode::prach_occasions;
use crate::{Command, TimingAdvance};

const NAMES: [&str; 3] = ["timing_advance", "path_loss", "preamble"];

#[derive(Deserialize)]
struct Named {
    event: String,
}

#[derive(Deserialize)]
#[serde(tag = "event", rename_all = "snake_case", deny_unknown_fields)]
enum Line {
    TimingAdvance { slot: u64, absolute: Option<u16>, relative: Option<u8> },
    PathLoss { slot: u64, db: f32 },
    Preamble { slot: u64, index: u8, occasion: Option<usize>, attempt: Option<u8> },
}

/// The command of a line with its PCell uplink slot, or what is wrong with it; none if it is some other line.
pub(super) fn parse(line: &str, config: &UeConfig) -> Option<Result<(Slot, Command), String>> {
    NAMES.iter().find(|name| line.contains(**name))?;
    let name = serde_json::from_str::<Named>(line).ok().filter(|named| NAMES.contains(&&named.event[..]))?.event;
    let parsed = serde_json::from_str(line).map_err(|error| error.to_string()).and_then(|line| command(line, config));
    Some(parsed.map_err(|reason| format!("event {name}: {reason}")))
}

fn command(line: Line, config: &UeConfig) -> Result<(Slot, Command), String> {
    let (Line::TimingAdvance { slot, .. } | Line::PathLoss { slot, .. } | Line::Preamble { slot, .. }) = line;
    let slot =
        Some(Slot(slot)).filter(|&slot| slot <= Planner::LAST_SLOT).ok_or(format!("slot {slot} is too far away"))?;
    let command = match line {
        Line::TimingAdvance { absolute: Some(t_a @ ..=3846), relative: None, .. } => {
            Command::TimingAdvance(TimingAdvance::Absolute(t_a))
        }
        Line::TimingAdvance { absolute: None, relative: Some(t_a @ ..=63), .. } => {
            Command::TimingAdvance(TimingAdvance::Relative(t_a))
        }
        Line::TimingAdvance { .. } => return Err("give either absolute, 0 to 3846, or relative, 0 to 63".into()),
        Line::PathLoss { db: db @ 0.0..=250.0, .. } => Command::PathLoss(db),
        Line::PathLoss { db, .. } => return Err(format!("db is {db}: use 0 to 250")),
        Line::Preamble { index: index @ 64.., .. } => return Err(format!("index is {index}: use 0 to 63")),
        Line::Preamble { index, occasion, attempt, .. } => {
            let (cell, place) = (config.pcell(), occasion.unwrap_or(0));
            let occasion = cell.ul_bwp().and_then(|bwp| prach_occasions(cell, bwp, slot).nth(place));
            let missing = || format!("slot {slot} has no PRACH occasion {place}: follow prach-ConfigurationIndex");
            Command::Preamble { occasion: occasion.ok_or_else(missing)?, index, attempt: attempt.unwrap_or(1) }
        }
    };
    Ok((slot, command))
}
