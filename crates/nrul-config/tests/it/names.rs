//! A name that the schema lacks would read as an absent field, without a word.

use std::collections::BTreeSet;
use std::path::Path;

/// The methods of a node that take the path of a field.
const LOOKUPS: [&str; 15] = [
    "get",
    "has",
    "word",
    "opt",
    "int",
    "ints",
    "list",
    "list_with",
    "by_id",
    "find",
    "choice",
    "scs",
    "periodicity",
    "sliv",
    "riv",
];
/// The keys of a description, which hold RRC.
const OWN_KEYS: [&str; 3] = ["sib1", "ssb", "cellGroupConfig"];

/// Whether `name` fits a format string, in which a pair of braces stands for anything.
fn fits(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('{') else { return pattern == name };
    let rest = rest.split_once('}').map_or("", |(_, rest)| rest);
    name.strip_prefix(start).is_some_and(|tail| (0..=tail.len()).any(|skip| fits(rest, &tail[skip..])))
}

#[test]
fn every_name_that_is_looked_up_is_in_the_schema() {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let fields =
        ["DL-DCCH-Message", "BCCH-DL-SCH-Message"].map(|name| nrul_rrc::Type::named(name).unwrap().field_names());
    let fields: BTreeSet<&str> = fields.into_iter().flatten().chain(OWN_KEYS).collect();
    // Every quoted word of the table: fields, alternatives and enumerated values.
    let schema = std::fs::read_to_string(crates.join("nrul-rrc/src/schema.json")).unwrap();
    let words: BTreeSet<&str> = schema.split('"').skip(1).step_by(2).chain(OWN_KEYS).collect();

    let mut checked = 0;
    let mut unknown = Vec::new();
    for file in crates.join("nrul-config/src/rrc").read_dir().unwrap().map(|file| file.unwrap().path()) {
        // The first has no RRC, and the second has a test of its own.
        if file.ends_with("ssb.rs") || file.ends_with("unsupported.rs") {
            continue;
        }
        let source = std::fs::read_to_string(&file).unwrap();
        let parts: Vec<&str> = source.split('"').collect();
        for [before, text] in parts.as_chunks().0 {
            let call = before.trim_end().trim_end_matches("&format!(");
            let is_lookup = LOOKUPS.iter().any(|method| call.ends_with(&format!(".{method}(")));
            let looks_like_rrc = !text.contains(' ') && text.contains(|c: char| c.is_ascii_uppercase() || c == '-');
            let known = if is_lookup { &fields } else { &words };
            for name in text.split('.').filter(|_| is_lookup || looks_like_rrc) {
                checked += 1;
                // A value may be matched by a part of it, and a name may be given its suffix.
                let is_part = |word: &&str| {
                    !is_lookup && (before.ends_with('(') && word.contains(name) || word.ends_with(name) || name == "-")
                };
                if !known.iter().any(|word| fits(name, word) || is_part(word)) {
                    unknown.push(format!("{}: {name}", file.display()));
                }
            }
        }
    }
    assert!(checked > 500 && unknown.is_empty(), "{checked} names, of which these are unknown: {unknown:#?}");
}
