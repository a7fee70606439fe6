//! PRACH.

use std::mem::offset_of;

use nrul_phy::pdu::{PrachFormat, PrachPdu, RestrictedSet};
use nrul_phy::prach::zero_correlation_zone;

use super::fields::numerology;
use crate::boundary::{NRUL_NONE, Versioned, choose, init, invalid, narrow, optional};
use crate::status::{NrulStatus, Outcome};

/// One preamble in one occasion (TS 38.211 6.3.3).
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct NrulPrach {
    /// Set by nrul_prach_init.
    pub size: u32,
    /// 0 to 3 for the long formats; 4 to 12 for A1, A2, A3, B1, B2, B3, B4, C0 and C2.
    pub format: u32,
    /// The spacing of a short format; by default the carrier's.
    pub scs_khz: u32,
    /// The first logical root: 0 to 837, or 0 to 137.
    pub root_sequence_index: u32,
    /// 0 to 15.
    pub zero_correlation_zone: u32,
    /// 0 for unrestricted, 1 for type A, 2 for type B.
    pub restricted_set: u32,
    /// 0 to 63.
    pub preamble: u32,
    /// The occasion's first PRB.
    pub prb: u32,
    /// l of TS 38.211 5.3.2, in symbols of the PRACH's spacing (15 kHz for the long formats).
    pub symbol: u32,
    /// Scales all of it, -100 to 100 dB.
    pub gain_db: f32,
    /// N_CS, which then stands for `zero_correlation_zone`. NRUL_NONE by default.
    pub n_cs: u32,
}

// SAFETY: it opens with its size, and holds only numbers and pointers.
unsafe impl Versioned for NrulPrach {
    const NAME: &str = "NrulPrach";
    const RELEASED_SIZE: usize = offset_of!(Self, n_cs);

    fn defaults() -> Self {
        Self {
            size: 0,
            format: 0,
            scs_khz: NRUL_NONE,
            root_sequence_index: 0,
            zero_correlation_zone: 0,
            restricted_set: 0,
            preamble: 0,
            prb: 0,
            symbol: 0,
            gain_db: 0.0,
            n_cs: NRUL_NONE,
        }
    }
}

/// Sets the defaults. `size` is the struct's sizeof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_prach_init(prach: *mut NrulPrach, size: usize) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { init(prach, size) }
}

impl NrulPrach {
    pub(crate) fn resolve(&self) -> Outcome<PrachPdu> {
        const SETS: [RestrictedSet; 3] = [RestrictedSet::Unrestricted, RestrictedSet::TypeA, RestrictedSet::TypeB];
        let mut pdu = PrachPdu::new(choose("format", self.format, &PrachFormat::ALL)?);
        pdu.scs = optional("scs_khz", self.scs_khz)?.map(numerology).transpose()?;
        pdu.restricted_set = choose("restricted_set", self.restricted_set, &SETS)?;
        pdu.root_sequence_index = narrow("root_sequence_index", self.root_sequence_index)?;
        pdu.zero_correlation_zone = match optional("n_cs", self.n_cs)? {
            Some(n_cs) => zero_correlation_zone(pdu.format, pdu.restricted_set, n_cs).ok_or_else(|| {
                invalid(
                    "n_cs",
                    self.n_cs,
                    "is not in TS 38.211 Tables 6.3.3.1-5 to -7 for this format and restricted_set",
                )
            })?,
            None => narrow("zero_correlation_zone", self.zero_correlation_zone)?,
        };
        pdu.preamble = narrow("preamble", self.preamble)?;
        pdu.prb = narrow("prb", self.prb)?;
        pdu.symbol = narrow("symbol", self.symbol)?;
        pdu.gain_db = self.gain_db;
        Ok(pdu)
    }
}
