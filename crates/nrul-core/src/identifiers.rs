//! Identifiers that cannot be made out of range.

use std::fmt;

/// A number does not fit the identifier it was meant for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{value} is not {what}: use 0 to {max}")]
pub struct OutOfRange {
    what: &'static str,
    value: u64,
    max: u64,
}

/// A radio network temporary identifier.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rnti(pub u16);

impl Rnti {
    /// The value that is nobody's (TS 38.321 Table 7.1-1): the C-RNTI of a UE that has none.
    pub const NONE: Self = Self(0);
}

impl fmt::Display for Rnti {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "0x{:04x}", self.0)
    }
}

macro_rules! bounded {
    ($(#[$doc:meta])* $name:ident($repr:ty), $max:literal, $what:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name($repr);

        impl $name {
            /// How many values there are.
            pub const COUNT: usize = $max + 1;
            /// The lowest value.
            pub const ZERO: Self = Self(0);

            /// The identifier, if `value` is in range.
            #[inline]
            pub const fn new(value: $repr) -> Option<Self> {
                if value <= $max { Some(Self(value)) } else { None }
            }

            /// Every value, in order.
            pub fn all() -> impl DoubleEndedIterator<Item = Self> + Clone {
                (0..=$max).map(Self)
            }

            /// The number.
            #[inline]
            pub const fn get(self) -> $repr {
                self.0
            }

            /// The number, to index a table with.
            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl TryFrom<u64> for $name {
            type Error = OutOfRange;
            fn try_from(value: u64) -> Result<Self, OutOfRange> {
                <$repr>::try_from(value).ok().and_then(Self::new).ok_or(OutOfRange { what: $what, value, max: $max })
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

bounded!(
    /// A physical cell identity, N_ID^cell.
    Pci(u16), 1007, "a physical cell identity"
);
bounded!(
    /// A `ServCellIndex`; 0 is the PCell.
    CellIndex(u8), 31, "a serving cell index"
);
bounded!(
    /// A HARQ process number.
    HarqId(u8), 31, "a HARQ process"
);
bounded!(
    /// A redundancy version, rv_id.
    Rv(u8), 3, "a redundancy version"
);
bounded!(
    /// A `BWP-Id`; 0 is the initial bandwidth part.
    BwpId(u8), 4, "a bandwidth part"
);
bounded!(
    /// A `SearchSpaceId`.
    SearchSpaceId(u8), 39, "a search space"
);
