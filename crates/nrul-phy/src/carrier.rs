//! The carrier: its resource grid (TS 38.211 4.4.2), its sample rate and its frequency.

use nrul_core::{MAX_PRBS, Numerology, Pci, PrbRange, SUBCARRIERS_PER_PRB, SampleLayout};

use crate::PduError;

/// One carrier in one direction. Every value of this type is valid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Carrier {
    layout: SampleLayout,
    prbs: u16,
    cell_id: Pci,
    offset_to_carrier: u16,
    frequency_hz: u64,
    shift_7p5khz: bool,
}

impl Carrier {
    /// A carrier of cell 0 at 0 Hz that begins at CRB 0.
    ///
    /// Its transform is the smallest power of two, from 128, that it fills to at most 85 %.
    pub fn new(scs: Numerology, prbs: u16) -> Result<Self, PduError> {
        PduError::check_range("carrier.prbs", usize::from(prbs), 1..=MAX_PRBS)?;
        let fft_size = (usize::from(prbs) * SUBCARRIERS_PER_PRB * 100).div_ceil(85).next_power_of_two().max(128);
        let layout = layout(scs, fft_size)?;
        Ok(Self { layout, prbs, cell_id: Pci::ZERO, offset_to_carrier: 0, frequency_hz: 0, shift_7p5khz: false })
    }

    /// The carrier at `fft_size` times its spacing: a multiple of 128, from its subcarrier count to 8192.
    pub fn with_fft_size(self, fft_size: usize) -> Result<Self, PduError> {
        let smallest = self.subcarriers().next_multiple_of(128);
        PduError::check_range("carrier.fft_size", fft_size, smallest..=SampleLayout::MAX_FFT_SIZE)?;
        Ok(Self { layout: layout(self.scs(), fft_size)?, ..self })
    }

    /// The carrier with its PRB 0 on common resource block `crb`.
    pub fn with_offset_to_carrier(self, crb: u16) -> Result<Self, PduError> {
        PduError::check_range("carrier.offset_to_carrier", crb, 0..=2199)?;
        Ok(Self { offset_to_carrier: crb, ..self })
    }

    /// The carrier with f_0 of TS 38.211 5.4, the frequency of subcarrier 6 x `prbs`.
    pub fn with_frequency_hz(self, frequency_hz: u64) -> Result<Self, PduError> {
        PduError::check_range("carrier.frequency_hz", frequency_hz, 0..=100_000_000_000)?;
        Ok(Self { frequency_hz, ..self })
    }

    /// The carrier of another cell.
    #[must_use]
    pub const fn with_cell_id(self, cell_id: Pci) -> Self {
        Self { cell_id, ..self }
    }

    /// The carrier with or without `frequencyShift7p5khz` (TS 38.101-1 5.4.2.1).
    ///
    /// Its samples stay centred on [`Self::frequency_hz`], to which the radio is tuned. The signal lies 7.5 kHz higher.
    #[must_use]
    pub const fn with_shift_7p5khz(self, shift_7p5khz: bool) -> Self {
        Self { shift_7p5khz, ..self }
    }

    /// The subcarrier spacing.
    #[inline]
    pub const fn scs(&self) -> Numerology {
        self.layout.scs()
    }

    /// N_grid^size.
    #[inline]
    pub const fn prbs(&self) -> u16 {
        self.prbs
    }

    /// Subcarriers in the grid.
    #[inline]
    pub const fn subcarriers(&self) -> usize {
        self.prbs as usize * SUBCARRIERS_PER_PRB
    }

    /// N_ID^cell.
    #[inline]
    pub const fn cell_id(&self) -> Pci {
        self.cell_id
    }

    /// N_grid^start: the common resource block of PRB 0.
    #[inline]
    pub const fn offset_to_carrier(&self) -> u16 {
        self.offset_to_carrier
    }

    /// f_0, before any shift.
    #[inline]
    pub const fn frequency_hz(&self) -> u64 {
        self.frequency_hz
    }

    /// Delta_shift: 0, or 7500.
    #[inline]
    pub const fn shift_hz(&self) -> u32 {
        if self.shift_7p5khz { 7500 } else { 0 }
    }

    /// Where symbols lie in its samples.
    #[inline]
    pub const fn layout(&self) -> SampleLayout {
        self.layout
    }

    /// Samples in a symbol without its prefix.
    #[inline]
    pub const fn fft_size(&self) -> usize {
        self.layout.fft_size()
    }

    /// Passes if `prbs` lies inside the carrier; `key` names its start.
    #[inline]
    pub(crate) fn check_prbs(&self, key: &'static str, prbs: PrbRange) -> Result<(), PduError> {
        if prbs.end() <= self.prbs {
            return Ok(());
        }
        Err(PduError::of(key, prbs.start, "puts the allocation past the carrier's end; lower it, or use fewer prbs"))
    }
}

fn layout(scs: Numerology, fft_size: usize) -> Result<SampleLayout, PduError> {
    SampleLayout::new(scs, fft_size).ok_or(PduError::of("carrier.fft_size", fft_size, "is not a multiple of 128"))
}
