//! Text as people save it: UTF-8 or UTF-16, with or without a byte-order mark, and with any line ending.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Chain, Cursor, Read};
use std::path::Path;

/// The largest file that is read whole: 4 MiB.
pub const MAX_FILE_BYTES: usize = 4 << 20;
/// The longest line: 4 MiB.
pub const MAX_LINE_BYTES: usize = 4 << 20;

/// Why text could not be read. The caller adds the file's name.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TextError {
    /// The system refused.
    #[error("cannot read it: {0}")]
    Io(#[from] io::Error),
    /// The file is over its limit, in bytes.
    #[error("it is larger than the limit of {} MiB", .0 >> 20)]
    TooLarge(usize),
    /// This line is over [`MAX_LINE_BYTES`].
    #[error("line {0} is longer than the limit of {limit} MiB", limit = MAX_LINE_BYTES >> 20)]
    LineTooLong(u64),
    /// This line is in neither encoding.
    #[error("line {0} is not UTF-8 or UTF-16 text: save the file as UTF-8")]
    Encoding(u64),
}

/// Opens a file, or standard input for `-`.
pub fn open(path: &Path) -> io::Result<Box<dyn BufRead + Send>> {
    Ok(if path == "-" { Box::new(BufReader::new(io::stdin())) } else { Box::new(BufReader::new(File::open(path)?)) })
}

/// Reads a whole file, or standard input for `-`, of up to [`MAX_FILE_BYTES`].
pub fn read(path: &Path) -> Result<String, TextError> {
    read_up_to(path, MAX_FILE_BYTES)
}

/// [`read`], with another limit.
pub fn read_up_to(path: &Path, limit: usize) -> Result<String, TextError> {
    let mut bytes = Vec::new();
    open(path)?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit { Err(TextError::TooLarge(limit)) } else { decode(&bytes) }
}

/// The text of a file, with each line ended by `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, TextError> {
    let mut lines = Lines::new(bytes)?;
    lines.limit = usize::MAX;
    let mut text = String::with_capacity(bytes.len());
    while lines.advance()? {
        text.extend([lines.line.trim_start_matches(MARK), "\n"]);
    }
    Ok(text)
}

/// The byte-order mark, which joined files have at the start of later lines too.
const MARK: char = '\u{feff}';
/// The end-of-file mark that some DOS tools append.
const SUBSTITUTE: char = '\u{1a}';

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
}

/// Reads a stream line by line, in constant memory and without waiting for more than the line.
pub struct Lines<R> {
    reader: Chain<Cursor<Vec<u8>>, R>,
    encoding: Encoding,
    limit: usize,
    /// The last line ended in CR, so an LF that comes next belongs to it.
    after_cr: bool,
    number: u64,
    line: String,
}

impl<R: BufRead> Lines<R> {
    /// Reads the first two bytes, to tell the encoding.
    pub fn new(mut reader: R) -> Result<Self, TextError> {
        let mut head = Vec::new();
        reader.by_ref().take(2).read_to_end(&mut head)?;
        let encoding = match head[..] {
            [0xff, 0xfe] | [1..=255, 0] => Encoding::Utf16(u16::from_le_bytes),
            [0xfe, 0xff] | [0, 1..=255] => Encoding::Utf16(u16::from_be_bytes),
            _ => Encoding::Utf8,
        };
        let reader = Cursor::new(head).chain(reader);
        Ok(Self { reader, encoding, limit: MAX_LINE_BYTES, after_cr: false, number: 0, line: String::new() })
    }

    /// The next line that is not blank, trimmed, with its number counted from 1.
    pub fn next_line(&mut self) -> Result<Option<(u64, &str)>, TextError> {
        let padding = |c: char| c.is_whitespace() || c == MARK;
        while self.advance()? {
            if !self.line.chars().all(padding) {
                return Ok(Some((self.number, self.line.trim_matches(padding))));
            }
        }
        Ok(None)
    }

    /// Reads one line into `self.line`. Returns false at the end of the stream.
    fn advance(&mut self) -> Result<bool, TextError> {
        self.number += 1;
        let mut bytes = std::mem::take(&mut self.line).into_bytes();
        let ended = loop {
            bytes.clear();
            let end = match self.encoding {
                Encoding::Utf8 => self.read_utf8(&mut bytes)?,
                Encoding::Utf16(unit) => self.read_utf16(&mut bytes, unit)?,
            };
            let after_cr = std::mem::replace(&mut self.after_cr, end == Some(b'\r'));
            if !(after_cr && end == Some(b'\n') && bytes.is_empty()) {
                break end.is_some();
            }
        };
        let line = String::from_utf8(bytes).ok().filter(|line| !line.contains('\0'));
        self.line = line.ok_or(TextError::Encoding(self.number))?;
        if !ended && self.line.ends_with(SUBSTITUTE) {
            self.line.pop();
        }
        Ok(ended || !self.line.is_empty())
    }

    /// Appends bytes up to a CR or LF, which it returns.
    fn read_utf8(&mut self, bytes: &mut Vec<u8>) -> Result<Option<u8>, TextError> {
        loop {
            let buffer = match self.reader.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                result => result?,
            };
            let len = memchr::memchr2(b'\n', b'\r', buffer).unwrap_or(buffer.len());
            if bytes.len() + len > self.limit {
                return Err(TextError::LineTooLong(self.number));
            }
            bytes.extend_from_slice(&buffer[..len]);
            let end = buffer.get(len).copied();
            self.reader.consume(len + usize::from(end.is_some()));
            if end.is_some() || len == 0 {
                return Ok(end);
            }
        }
    }

    /// The same from UTF-16.
    fn read_utf16(&mut self, bytes: &mut Vec<u8>, unit: fn([u8; 2]) -> u16) -> Result<Option<u8>, TextError> {
        while !self.reader.fill_buf()?.is_empty() {
            let units = std::iter::from_fn(|| {
                let mut pair = [0; 2];
                self.reader.read_exact(&mut pair).ok().map(|()| unit(pair))
            });
            match char::decode_utf16(units).next() {
                Some(Ok(end @ ('\r' | '\n'))) => return Ok(Some(end as u8)),
                Some(Ok(_)) if bytes.len() >= self.limit => return Err(TextError::LineTooLong(self.number)),
                Some(Ok(c)) => bytes.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
                _ => return Err(TextError::Encoding(self.number)),
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_ending_gives_the_same_lines() {
        for (mark, end) in [("", "\n"), ("", "\r\n"), ("\u{feff}", "\r"), ("\u{feff}", "\r\n")] {
            let text = format!("{mark}a µ𝄞{end}{end}  b {end}c");
            let utf16 = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
            for bytes in [text.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
                assert_eq!(decode(&bytes).unwrap(), "a µ𝄞\n\n  b \nc\n");
                let mut lines = Lines::new(BufReader::with_capacity(1, &bytes[..])).unwrap();
                for expected in [Some((1, "a µ𝄞")), Some((3, "b")), Some((4, "c")), None] {
                    assert_eq!(lines.next_line().unwrap(), expected);
                }
            }
        }
    }

    #[test]
    fn other_encodings_and_endless_lines_are_refused() {
        assert!(matches!(decode(b"ok\ncaf\xe9"), Err(TextError::Encoding(2))));
        assert!(matches!(decode(b"\xff\xfe\0\0a\0\0\0"), Err(TextError::Encoding(1))));
        let mut endless = Lines::new(BufReader::new(io::repeat(b'x'))).unwrap();
        assert!(matches!(endless.next_line(), Err(TextError::LineTooLong(1))));
    }
}
