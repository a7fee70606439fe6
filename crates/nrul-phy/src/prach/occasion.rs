//! Where a preamble lies in time and frequency (TS 38.211 5.3.2, 6.3.3.2).

use std::ops::Range;

use nrul_core::{Numerology, PrbRange, SUBCARRIERS_PER_PRB, SYMBOLS_PER_SLOT, Slot, Tc};

use crate::pdu::{PrachFormat, PrachPdu};
use crate::{Carrier, PduError};

const KAPPA: i64 = 64;

/// Table 6.3.3.2-1 for L_RA 839 and 139: the PRACH's spacing in Hz, the PUSCH's in kHz, N_RB^RA and k-bar.
const COMBINATIONS: [(u32, u32, u16, i32); 16] = [
    (1250, 15, 6, 7),
    (1250, 30, 3, 1),
    (1250, 60, 2, 133),
    (5000, 15, 24, 12),
    (5000, 30, 12, 10),
    (5000, 60, 6, 7),
    (15_000, 15, 12, 2),
    (15_000, 30, 6, 2),
    (15_000, 60, 3, 2),
    (30_000, 15, 24, 2),
    (30_000, 30, 12, 2),
    (30_000, 60, 6, 2),
    (60_000, 60, 12, 2),
    (60_000, 120, 6, 2),
    (120_000, 60, 24, 2),
    (120_000, 120, 12, 2),
];

/// The spacing of a preamble's tones.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spacing {
    pub hz: u32,
}

impl Spacing {
    /// Those that go with a carrier's.
    pub fn allowed_with(carrier: Numerology) -> impl Iterator<Item = Self> {
        COMBINATIONS.into_iter().filter(move |row| row.1 == carrier.khz()).map(|row| Self { hz: row.0 })
    }

    /// Whether it is that of formats 0 to 3.
    pub fn is_long(self) -> bool {
        self.hz < Numerology::Khz15.hz()
    }

    /// L_RA.
    pub fn tones(self) -> usize {
        if self.is_long() { 839 } else { 139 }
    }
}

/// Tables 6.3.3.1-1 and -2: the periods in N_u, and N_CP^RA in units of kappa 2^-mu.
const fn shape(format: PrachFormat) -> (i64, i64) {
    match format {
        PrachFormat::Long0 => (1, 3168),
        PrachFormat::Long1 => (2, 21024),
        PrachFormat::Long2 => (4, 4688),
        PrachFormat::Long3 => (4, 3168),
        PrachFormat::A1 => (2, 288),
        PrachFormat::A2 => (4, 576),
        PrachFormat::A3 => (6, 864),
        PrachFormat::B1 => (2, 216),
        PrachFormat::B2 => (4, 360),
        PrachFormat::B3 => (6, 504),
        PrachFormat::B4 => (12, 936),
        PrachFormat::C0 => (1, 1240),
        PrachFormat::C2 => (4, 2048),
    }
}

impl PrachPdu {
    /// N_CP^RA, without the 16 kappa that some occasions add. A short format without a spacing counts as 15 kHz.
    pub fn prefix(&self) -> Tc {
        let mu = self.scs.filter(|_| !self.format.is_long()).map_or(0, Numerology::mu);
        Tc((shape(self.format).1 * KAPPA) >> mu)
    }
}

/// The place of a preamble in a carrier's samples and PRBs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PreamblePlacement {
    prbs: PrbRange,
    start: usize,
    len: usize,
    pub(super) prefix: usize,
    /// Samples in one period of the sequence, and so the size of its transform.
    pub(crate) period: usize,
    /// K k_1 + k-bar.
    pub(crate) first_bin: i32,
}

impl PreamblePlacement {
    /// The occasion of `pdu` in `slot`, if the carrier can hold it.
    pub fn new(carrier: &Carrier, slot: Slot, pdu: &PrachPdu) -> Result<Self, PduError> {
        let (scs, rate) = (carrier.scs(), carrier.layout().rate_hz());
        let clock = if pdu.format.is_long() { Numerology::Khz15 } else { pdu.scs.unwrap_or(scs) };
        let spacing = match pdu.format {
            PrachFormat::Long3 => 5000,
            format if format.is_long() => 1250,
            _ => clock.hz(),
        };
        let key = if pdu.format.is_long() { "format" } else { "scs" };
        let row = COMBINATIONS.iter().find(|row| (row.0, row.1) == (spacing, scs.khz()));
        let &(.., prbs, k_bar) =
            row.ok_or(PduError::new(key, "does not go with the carrier's scs (TS 38.211 Table 6.3.3.2-1)"))?;
        let prbs = PrbRange::new(pdu.prb, prbs);
        let reason = "puts the occasion past the carrier's end; lower it, or use a carrier of more prbs";
        if prbs.end() > carrier.prbs() {
            return Err(PduError::of("prb", pdu.prb, reason));
        }

        let slot = Slot(slot.in_subframe(scs).into());
        let own_slot = slot.convert(scs, clock);
        let reason = "must start in a slot that begins a slot of its scs (a subframe for long formats); change slot";
        PduError::check(own_slot.convert(clock, scs) == slot, key, reason)?;
        let symbols = SYMBOLS_PER_SLOT as u8;
        PduError::check_range("symbol", pdu.symbol, 0..=(symbols << clock.mu().saturating_sub(scs.mu())) - 1)?;
        let own_slot = own_slot + u64::from(pdu.symbol / symbols);
        let start = own_slot.symbol_start(clock, pdu.symbol % symbols).0;

        let (periods, prefix) = shape(pdu.format);
        let (body, mut prefix) = (periods * Tc::PER_SECOND / i64::from(spacing), (prefix * KAPPA) >> clock.mu());
        if !pdu.format.is_long() {
            let interval = start..start + prefix + body;
            prefix += 16 * KAPPA * [0, Tc::PER_SECOND / 2000].iter().filter(|at| interval.contains(at)).count() as i64;
            if start + prefix + body > own_slot.symbol_start(clock, symbols).0 {
                return Err(PduError::of("symbol", pdu.symbol, "is too late: this format would outlast its slot"));
            }
        }

        let samples = |time: i64| {
            let scaled = time * i64::from(rate);
            let reason =
                "is not a whole number of samples in its start or prefix at this carrier.fft_size; use a larger";
            PduError::check(scaled % Tc::PER_SECOND == 0, "format", reason).map(|()| (scaled / Tc::PER_SECOND) as usize)
        };
        let k_1 = prbs.subcarriers().start as i64 - i64::from(carrier.prbs()) * SUBCARRIERS_PER_PRB as i64 / 2;
        Ok(Self {
            prbs,
            start: samples(start - slot.symbol_start(scs, 0).0)?,
            prefix: samples(prefix)?,
            len: samples(prefix + body)?,
            period: (rate / spacing) as usize,
            first_bin: (k_1 * i64::from(scs.hz()) / i64::from(spacing)) as i32 + k_bar,
        })
    }

    /// Its samples, counted from the start of the slot. They may outlast it.
    pub const fn samples(&self) -> Range<usize> {
        self.start..self.start + self.len
    }

    /// Its PRBs.
    pub const fn prbs(&self) -> PrbRange {
        self.prbs
    }
}
