//! The uplink carrier.

use std::mem::offset_of;

use nrul_core::Pci;
use nrul_phy::Carrier;

use super::fields::numerology;
use crate::boundary::{NRUL_NONE, Versioned, init, invalid, narrow, optional};
use crate::status::{NrulStatus, Outcome};

/// An uplink carrier (TS 38.211 4.4.2).
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct NrulCarrier {
    /// Set by nrul_carrier_init.
    pub size: u32,
    /// The subcarrier spacing: 15, 30 (the default), 60 or 120.
    pub scs_khz: u32,
    /// N_grid^size, 1 to 275. It has no default.
    pub prbs: u32,
    /// N_ID^cell: the default of every identity marked "cell".
    pub cell_id: u32,
    /// The common resource block of PRB 0.
    pub offset_to_carrier: u32,
    /// A multiple of 128; by default the smallest power of two that the carrier fills to at most 85 %.
    pub fft_size: u32,
    /// f_0 of TS 38.211 5.4, the centre. At 0 there is no phase term.
    pub frequency_hz: u64,
    /// A flag: frequencyShift7p5khz. The samples stay centred on `frequency_hz`, and the signal lies 7.5 kHz higher.
    pub shift_7p5khz: u32,
    /// Never read. With it the struct has no padding, and two can be compared as bytes.
    pub reserved: u32,
}

// SAFETY: it opens with its size, and holds only numbers and pointers.
unsafe impl Versioned for NrulCarrier {
    const NAME: &str = "NrulCarrier";
    const RELEASED_SIZE: usize = offset_of!(Self, shift_7p5khz);

    fn defaults() -> Self {
        Self {
            size: 0,
            scs_khz: 30,
            prbs: 0,
            cell_id: 0,
            offset_to_carrier: 0,
            fft_size: NRUL_NONE,
            frequency_hz: 0,
            shift_7p5khz: 0,
            reserved: 0,
        }
    }
}

/// Sets the defaults. `size` is the struct's sizeof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_carrier_init(carrier: *mut NrulCarrier, size: usize) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { init(carrier, size) }
}

impl NrulCarrier {
    pub(crate) fn resolve(&self) -> Outcome<Carrier> {
        let cell_id = Pci::new(narrow("cell_id", self.cell_id)?);
        let carrier = Carrier::new(numerology(self.scs_khz)?, narrow("prbs", self.prbs)?)?
            .with_cell_id(cell_id.ok_or_else(|| invalid("cell_id", self.cell_id, "is out of range; use 0 to 1007"))?)
            .with_offset_to_carrier(narrow("offset_to_carrier", self.offset_to_carrier)?)?
            .with_shift_7p5khz(self.shift_7p5khz != 0)
            .with_frequency_hz(self.frequency_hz)?;
        Ok(optional("fft_size", self.fft_size)?.map_or(Ok(carrier), |size| carrier.with_fft_size(size))?)
    }
}
