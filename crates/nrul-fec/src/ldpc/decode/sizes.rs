//! The sizes of the largest code block.

/// The rows that every code rate uses. Each later row brings one parity column of its own.
pub(super) const CORE_ROWS: usize = 4;
/// The most edges of a row.
pub(super) const MAX_DEGREE: usize = 19;
/// Words in the information bits.
pub(super) const BLOCK_WORDS: usize = 8448 / 64;
