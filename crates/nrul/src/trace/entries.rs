//! The entries of an event file or a trace: JSON Lines or one JSON array, with comments.

use std::collections::VecDeque;
use std::io::BufRead;

use nrul_config::text::{Lines, MAX_LINE_BYTES, TextError};

use super::error::ReadError;

/// Reads the text of one entry at a time, without waiting for more than its last line.
///
/// A comment runs from `#` or `//` to the end of its line. A file that begins with `[` is an array, whose entries may
/// share lines or span several. In any other file each line is an entry.
pub struct Entries<R> {
    lines: Lines<R>,
    form: Form,
    /// The entry that was given last.
    entry: String,
}

enum Form {
    Unknown,
    Lines,
    Array(ArraySplitter),
}

impl<R: BufRead> Entries<R> {
    /// Reads the first two bytes, to tell the encoding.
    pub fn new(reader: R) -> Result<Self, ReadError> {
        Ok(Self { lines: Lines::new(reader)?, form: Form::Unknown, entry: String::new() })
    }

    /// The next entry, with the number of the line on which it begins.
    pub fn next_entry(&mut self) -> Result<Option<(u64, &str)>, ReadError> {
        loop {
            if let Form::Array(array) = &mut self.form
                && let Some((number, entry)) = array.ready.pop_front()
            {
                self.entry = entry;
                return Ok(Some((number, &self.entry)));
            }

            let Some((number, line)) = self.lines.next_line()? else {
                return match &self.form {
                    Form::Array(array) => array.finish().map(|()| None),
                    _ => Ok(None),
                };
            };
            let line = without_comment(line);
            // Events that are pasted from a page may bring the fences of its code block.
            if line.is_empty() || line.starts_with("```") {
                continue;
            }

            match (&mut self.form, line.strip_prefix('[')) {
                (Form::Array(array), _) => array.take(number, line)?,
                (Form::Unknown, Some(rest)) => {
                    let mut array = ArraySplitter::default();
                    array.take(number, rest)?;
                    self.form = Form::Array(array);
                }
                _ => {
                    self.form = Form::Lines;
                    line.clone_into(&mut self.entry);
                    return Ok(Some((number, &self.entry)));
                }
            }
        }
    }
}

/// Cuts what follows the opening bracket of an array at its commas.
#[derive(Default)]
struct ArraySplitter {
    ready: VecDeque<(u64, String)>,
    /// The entry so far, and its first line.
    partial: String,
    first_line: u64,
    last_line: u64,
    /// The brackets and braces that are open within the entry.
    depth: usize,
    is_closed: bool,
}

impl ArraySplitter {
    fn take(&mut self, number: u64, line: &str) -> Result<(), ReadError> {
        self.last_line = number;
        let mut taken = 0;
        for (place, byte) in outside_strings(line) {
            match byte {
                _ if self.is_closed => break,
                b',' | b']' if self.depth == 0 => {
                    self.extend(&line[taken..place])?;
                    if !self.partial.is_empty() {
                        self.ready.push_back((self.first_line, std::mem::take(&mut self.partial)));
                    }
                    self.is_closed = byte == b']';
                    taken = place + 1;
                }
                b'{' | b'[' => self.depth += 1,
                b'}' | b']' => self.depth = self.depth.saturating_sub(1),
                _ => {}
            }
        }
        self.extend(&line[taken..])
    }

    fn extend(&mut self, text: &str) -> Result<(), ReadError> {
        let text = text.trim();
        if text.is_empty() {
            return Ok(());
        }
        if self.is_closed {
            let reason = "the array has ended: put every event inside it".into();
            return Err(ReadError::Line { line: self.last_line, reason });
        }

        if self.partial.is_empty() {
            self.first_line = self.last_line;
        }
        if self.partial.len() + text.len() > MAX_LINE_BYTES {
            return Err(TextError::LineTooLong(self.first_line).into());
        }
        self.partial.extend([text, " "]);
        Ok(())
    }

    fn finish(&self) -> Result<(), ReadError> {
        if self.is_closed {
            return Ok(());
        }
        let line = if self.partial.is_empty() { self.last_line } else { self.first_line };
        Err(ReadError::Line { line, reason: "the file ends inside the array: close each { and [".into() })
    }
}

fn without_comment(line: &str) -> &str {
    if !line.contains(['#', '/']) {
        return line;
    }
    let starts_comment = |&(place, byte): &(usize, u8)| byte == b'#' || line.as_bytes()[place..].starts_with(b"//");
    outside_strings(line).find(starts_comment).map_or(line, |(place, _)| line[..place].trim_end())
}

/// The bytes of a line that belong to no JSON string, with their places. A string never spans lines.
fn outside_strings(line: &str) -> impl Iterator<Item = (usize, u8)> {
    let mut is_quoted = false;
    let mut is_escaped = false;
    line.bytes().enumerate().filter(move |&(_, byte)| {
        if byte == b'"' && !is_escaped {
            is_quoted = !is_quoted;
        }
        is_escaped = is_quoted && byte == b'\\' && !is_escaped;
        !is_quoted && byte != b'"'
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entries(text: &str) -> Result<Vec<String>, String> {
        let mut reader = Entries::new(text.as_bytes()).unwrap();
        let mut found = Vec::new();
        while let Some((line, entry)) = reader.next_entry().map_err(|error| error.to_string())? {
            found.push(format!("{line} {}", entry.trim()));
        }
        Ok(found)
    }

    #[test]
    fn comments_end_with_their_line_and_never_begin_in_a_string() {
        let text = "# \"one\n{\"a\": \"#\\\"//\"} // {}\n  // three\n{\"b\": \"\\\\\"} # é";
        assert_eq!(entries(text).unwrap(), ["2 {\"a\": \"#\\\"//\"}", "4 {\"b\": \"\\\\\"}"]);
    }

    #[test]
    fn the_entries_of_an_array_may_share_lines_or_span_them() {
        let text = "```json\n[{\"a\": [1, 2]}, {\"b\": \"],\"},\n{\n\"c\": 3 # comment\n},\n]\n";
        assert_eq!(entries(text).unwrap(), ["2 {\"a\": [1, 2]}", "2 {\"b\": \"],\"}", "3 { \"c\": 3 }"]);
        assert!(entries("[]").unwrap().is_empty());
    }

    #[test]
    fn an_array_that_is_cut_short_or_followed_by_more_is_refused() {
        assert!(entries("[{},\n{\"a\":\n1").unwrap_err().starts_with("line 2: the file ends inside"));
        assert!(entries("[{}]\n{}").unwrap_err().starts_with("line 2: the array has ended"));
    }
}
