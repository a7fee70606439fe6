//! The line of a TOML document that is to blame for a fault.

use nrul_rrc::{Fault, Step};
use toml::de::{DeTable, DeValue};

use crate::ConfigError;
use crate::description::RRC_KEYS;

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

pub(super) fn syntax_error(text: &str, error: &toml::de::Error) -> ConfigError {
    let line = error.span().map(|span| line_at(text, span.start));
    let source = line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default().trim();
    let hint = if source.contains('=') && !source.contains('"') { "; words and units go in double quotes" } else { "" };
    ConfigError { line, ..ConfigError::new(format!("`{source:.80}` is not TOML: {}{hint}", error.message())) }
}

pub(super) fn blame(text: &str, mut fault: Fault) -> ConfigError {
    // Such a path counts the entries of lists after the overlay was merged with the defaults.
    let merged = matches!(fault.path.0.first(), Some(Step::Key(key)) if RRC_KEYS.contains(&key.as_str()));
    let Ok(document) = DeTable::parse(text).map(|table| DeValue::Table(table.into_inner())) else {
        return fault.into();
    };
    if merged && descend(&document, &fault.path.0[..1], false).is_none() {
        fault = fault.within("rrc");
    }
    let found = descend(&document, &fault.path.0, merged);
    ConfigError { line: found.map(|(_, offset)| line_at(text, offset)), ..fault.into() }
}

/// How many steps of the path the document has, and where the last of them stands.
fn descend(value: &DeValue, path: &[Step], any_entry: bool) -> Option<(usize, usize)> {
    let (step, rest) = path.split_first()?;
    let enter =
        |value, offset| descend(value, rest, any_entry).map_or((1, offset), |(depth, offset)| (depth + 1, offset));
    match (step, value) {
        (Step::Key(name), DeValue::Table(table)) => table
            .iter()
            .find(|(key, _)| key.get_ref() == name)
            .map(|(key, value)| enter(value.get_ref(), key.span().start)),
        (Step::Index(index), DeValue::Array(entries)) => {
            let candidates = entries.iter().enumerate().filter(|(at, _)| any_entry || at == index);
            let found = candidates.map(|(at, entry)| (enter(entry.get_ref(), entry.span().start), at == *index));
            found.max_by_key(|&((depth, _), exact)| (depth, exact)).map(|(found, _)| found)
        }
        _ => None,
    }
}
