//! What is wrong, and where in a tree.

use std::fmt;

/// One step down a tree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Into a field.
    Key(String),
    /// Into an entry of a list.
    Index(usize),
}

/// A place in a tree.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Path(pub Vec<Step>);

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (depth, step) in self.0.iter().enumerate() {
            match step {
                Step::Key(key) => write!(f, "{}{key:.80}", if depth > 0 { "." } else { "" })?,
                Step::Index(index) => write!(f, "[{index}]")?,
            }
        }
        Ok(())
    }
}

/// A value that cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{path}{}{message}", if path.0.is_empty() { "" } else { ": " })]
pub struct Fault {
    /// Where it is.
    pub path: Path,
    /// What is wrong, and the remedy.
    pub message: String,
}

impl Fault {
    /// A fault at the root.
    pub fn new(message: impl Into<String>) -> Self {
        Self { path: Path::default(), message: message.into() }
    }

    /// The same fault, seen from the sequence that holds `key`.
    pub fn within(mut self, key: &str) -> Self {
        self.path.0.insert(0, Step::Key(key.into()));
        self
    }

    /// The same fault, seen from the list that holds entry `index`.
    pub fn at(mut self, index: usize) -> Self {
        self.path.0.insert(0, Step::Index(index));
        self
    }
}

/// The remedy for an unknown word: the known one that was probably meant, or else a list of them.
pub fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 24;
    let known: Vec<&str> = known.into_iter().filter(|name| !name.starts_with("spare")).collect();
    let word: String = word.to_lowercase().chars().take(100).collect();
    let likeness = |name: &str| {
        let name = name.to_lowercase();
        // A key of the downlink has no prefix, and is not meant for the uplink's.
        let begins = word.len() > 2 && name.starts_with(&word) || word.strip_prefix("dl_") == Some(&name);
        strsim::normalized_damerau_levenshtein(&word, &name) + if begins { 0.4 } else { 0.0 }
    };
    let scores: Vec<f64> = known.iter().map(|name| likeness(name)).collect();
    let best = scores.iter().copied().fold(0.65, f64::max);
    let closest: Vec<&str> = known.iter().zip(scores).filter(|(_, score)| *score >= best).map(|(n, _)| *n).collect();
    match (&closest[..], known.len()) {
        ([name], _) => format!("did you mean `{name}`?"),
        (_, 0) => "remove it".into(),
        (_, ..=LISTED) => format!("use one of {}", known.join(", ")),
        _ => format!("use one of {}, ...", known[..LISTED].join(", ")),
    }
}
