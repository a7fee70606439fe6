//! Events as people type them: loosely spelt, and with a DCI's values in place of its codepoints.

mod codepoints;
mod spelling;
#[cfg(test)]
mod tests;
mod translator;
mod values;

pub(super) use spelling::{TypedInput, parse_typed, parse_without_config};
pub(super) use translator::DciTranslator;
