//! Octets written in hexadecimal.

use crate::Fault;

/// Reads hexadecimal as logs print it: either case, `0x` prefixes, white space, commas or colons between octets, and
/// an offset such as `0010:` at the start of each line.
pub fn from_hex(text: &str) -> Result<Vec<u8>, Fault> {
    let mut digits = Vec::new();
    for line in text.lines() {
        let line = match line.trim_start().split_once(": ") {
            Some((offset, rest)) if offset.len() >= 4 && offset.chars().all(|c| c.is_ascii_hexdigit()) => rest,
            _ => line,
        };
        for word in line.split(|c: char| c.is_whitespace() || matches!(c, ',' | ':')) {
            let bare = word.strip_prefix("0x").or_else(|| word.strip_prefix("0X"));
            if bare.is_some_and(|bare| bare.len() == 1) {
                digits.push(0);
            }
            for c in bare.unwrap_or(word).chars() {
                let digit = c.to_digit(16).ok_or_else(|| Fault::new(format!("{c:?} is not a hexadecimal digit")))?;
                digits.push(digit as u8);
            }
        }
    }
    if digits.len() % 2 == 1 {
        return Err(Fault::new(format!("{} hexadecimal digits are not whole octets: one is missing", digits.len())));
    }
    Ok(digits.chunks(2).map(|pair| pair[0] << 4 | pair[1]).collect())
}

/// Octets in lower-case hexadecimal.
pub fn to_hex(octets: &[u8]) -> String {
    octets.iter().map(|octet| format!("{octet:02x}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_octets() {
        for text in ["5c00b1", "0x5C00B1", " 5c 00\r\nB1 ", "0x5c, 0x0, 0xb1", "5c:00:b1", "0000: 5c 00\n0002: b1"] {
            assert_eq!(from_hex(text).unwrap(), [0x5c, 0, 0xb1], "{text}");
        }
        assert!(from_hex("5c0").is_err() && from_hex("5g").is_err());
    }
}
