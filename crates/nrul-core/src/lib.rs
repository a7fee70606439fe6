//! Numerology, slot time, identifiers and packed bits of 5G NR (TS 38.211 clause 4).

mod aligned;
mod allocation;
pub mod bits;
pub mod dmrs;
mod identifiers;
pub mod mcs;
mod modulation;
mod numerology;
mod sampling;
pub mod simd;
mod symbol_mask;
pub mod tbs;
mod time;

pub use aligned::Aligned;
pub use allocation::{MAX_PRBS, PrbRange, PrbSet, SUBCARRIERS_PER_PRB, SymbolRange};
pub use bits::{BitArray, BitCount, DciBits, UciBits};
pub use identifiers::{BwpId, CellIndex, HarqId, OutOfRange, Pci, Rnti, Rv, SearchSpaceId};
pub use modulation::Modulation;
pub use numerology::{Numerology, SYMBOLS_PER_SLOT};
pub use sampling::SampleLayout;
pub use symbol_mask::SymbolMask;
pub use time::{SampleTime, Slot, Tc};

/// One complex sample or resource element.
pub type Cf32 = num_complex::Complex<f32>;
/// One complex sample as a radio takes it.
pub type Ci16 = num_complex::Complex<i16>;
