//! The output of a transform.

use std::ops::Range;

use nrul_core::Cf32;

use super::offset::Offset;

/// What multiplies a symbol, and where it goes.
pub(super) struct Destination<'a, S> {
    pub factor: Cf32,
    pub offset: &'a Offset,
    pub out: &'a mut [S],
    /// The rows of [`KEPT_ROWS`](super::rows::KEPT_ROWS).
    pub kept: &'a mut [Cf32],
    /// The part of `kept` that will be read. A transform may leave out the rest.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code, reason = "only the AVX2 transform leaves any out"))]
    pub needed: Range<usize>,
}
