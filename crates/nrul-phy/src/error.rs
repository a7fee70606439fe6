//! Why a PDU or a carrier is refused.

use std::fmt;
use std::ops::RangeInclusive;

/// A PDU or carrier that cannot be sent. It names the key at fault, as `nrul generate` spells it, and holds no heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PduError {
    place: Option<(&'static str, usize)>,
    key: &'static str,
    value: Option<i64>,
    reason: &'static str,
    allowed: Option<(i64, i64)>,
}

impl PduError {
    /// Reads `key: reason`.
    pub const fn new(key: &'static str, reason: &'static str) -> Self {
        Self { place: None, key, value: None, reason, allowed: None }
    }

    /// Reads `key: value reason`, as in `mcs: 29 is reserved`.
    pub fn of(key: &'static str, value: impl TryInto<i64>, reason: &'static str) -> Self {
        Self { value: Some(number(value)), ..Self::new(key, reason) }
    }

    /// The same error, for the PDU at `index` of the list `list`.
    #[must_use]
    pub const fn in_list(self, list: &'static str, index: usize) -> Self {
        Self { place: Some((list, index)), ..self }
    }

    /// The key at fault, such as `dmrs.ports`.
    pub const fn key(&self) -> &'static str {
        self.key
    }

    /// Passes if `value` lies in `range`.
    #[inline]
    pub fn check_range<T>(key: &'static str, value: T, range: RangeInclusive<T>) -> Result<(), Self>
    where
        T: Copy + PartialOrd + TryInto<i64>,
    {
        if range.contains(&value) {
            return Ok(());
        }
        let allowed = Some((number(*range.start()), number(*range.end())));
        Err(Self { allowed, ..Self::of(key, value, "is out of range") })
    }

    /// Passes if `holds`.
    #[inline]
    pub const fn check(holds: bool, key: &'static str, reason: &'static str) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::new(key, reason)) }
    }
}

fn number(value: impl TryInto<i64>) -> i64 {
    value.try_into().unwrap_or(i64::MAX)
}

impl fmt::Display for PduError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((list, index)) = self.place {
            write!(f, "{list}[{index}].")?;
        }
        write!(f, "{}: ", self.key)?;
        if let Some(value) = self.value {
            write!(f, "{value} ")?;
        }
        f.write_str(self.reason)?;
        match self.allowed {
            Some((low, high)) if low == high => write!(f, "; use {low}"),
            Some((low, high)) if low < high => write!(f, "; use {low} to {high}"),
            _ => Ok(()),
        }
    }
}

impl std::error::Error for PduError {}
