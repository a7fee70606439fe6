//! What rate matching does with the bits that do not fit.

/// Bit selection (TS 38.212 5.4.1.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selection {
    /// Every bit is sent at least once.
    Repetition,
    /// The bits left out are unknown to the decoder.
    Puncturing,
    /// The bits left out are zero.
    Shortening,
}

impl Selection {
    #[inline]
    pub(super) const fn of(k: usize, e: usize, n: usize) -> Self {
        if e >= n {
            Self::Repetition
        } else if 16 * k <= 7 * e {
            Self::Puncturing
        } else {
            Self::Shortening
        }
    }
}
