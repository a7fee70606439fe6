//! Unaligned PER (X.691), both ways, by the table of types.

mod decode;
mod encode;
#[cfg(test)]
mod tests;
