//! A symbol as sixteen rows p of M = N / 16 columns q, where sample n is q + p M.

use nrul_core::Cf32;

use super::vector::MAX_LEN;

/// Rows in a symbol.
pub(super) const RADIX: usize = 16;

/// The rows that are also kept in floating point: the three that the longest prefix repeats, and the first, which
/// continues the symbol under a window.
pub(super) const KEPT_ROWS: [usize; 4] = [13, 14, 15, 0];

/// Samples of neighbouring q.
pub(super) type Columns = [Cf32; MAX_LEN];
