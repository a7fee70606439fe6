//! Text and numbers as they stand in a page.

use std::fmt::{self, Write};

/// Appends formatted markup to a `String`.
macro_rules! put {
    ($out:expr, $($format:tt)+) => { $out.push_str(&format!($($format)+)) };
}
pub(crate) use put;

/// Displays a string so that it stays text, in an element or in a quoted attribute.
pub(crate) struct Text<'a>(pub &'a str);

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            _ => f.write_char(if c.is_control() && c != '\n' { ' ' } else { c }),
        })
    }
}

/// A number with three significant digits, or all of its whole part, and no trailing zeros.
pub fn significant(value: f64) -> String {
    if value.abs() < 1e-12 {
        return "0".into();
    }
    let decimals = (2.0 - value.abs().log10().floor()).max(0.0) as usize;
    let text = format!("{value:.decimals$}");
    if decimals == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').into() }
}
