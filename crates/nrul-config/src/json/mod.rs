//! The one way in which nrul reads JSON: an object, with no key twice, into a type that derives `Deserialize`.
//!
//! ```
//! use nrul_config::json::{self, Integer};
//!
//! #[derive(Debug, serde::Deserialize)]
//! #[serde(deny_unknown_fields)]
//! struct Line {
//!     symbol: Integer<u8, 0, 13>,
//! }
//!
//! let error = json::parse::<Line>(r#"{"symbol": 14}"#).unwrap_err();
//! assert_eq!(error.to_string(), "symbol: 14 does not fit: use a whole number from 0 to 13");
//! ```
//!
//! Serde forgets the place inside `flatten` and tagged enums. Read the tag first, then the type that it names, from
//! one [`Document`]. JSON is written with `serde_json` and `Serialize`.

mod error;
#[cfg(test)]
mod tests;
mod unique;
mod values;

use serde::Deserialize;

pub use error::{JsonError, shown};
pub use values::{Integer, Object, Parsed};

/// Reads a JSON object.
pub fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, JsonError> {
    Document::new(text)?.read()
}

/// Text that is well-formed JSON, with no key twice in any object.
#[derive(Clone, Copy, Debug)]
pub struct Document<'a>(&'a str);

impl<'a> Document<'a> {
    /// Checks the text. Of a repeated key, one value would be lost without a word.
    pub fn new(text: &'a str) -> Result<Self, JsonError> {
        unique::check(text).map_err(|error| JsonError::syntax(&error))?;
        Ok(Self(text))
    }

    /// The object as a `T`.
    pub fn read<T: Deserialize<'a>>(self) -> Result<T, JsonError> {
        // Tracking the path costs an allocation for each key, so only a refused text is read that way.
        let read = serde_json::from_str(self.0)
            .or_else(|_| serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(self.0)));
        read.map(|Object(value)| value).map_err(|error| JsonError::data(self.0, &error))
    }
}
