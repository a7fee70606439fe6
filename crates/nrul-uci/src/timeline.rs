//! Processing times (TS 38.214 5.3, 5.4 and 6.4; TS 38.213 9.2.3, 9.2.5 and 10.2).
//!
//! In every table the smallest spacing gives the longest time, so each function takes the smallest one involved.

use nrul_config::Cell;
use nrul_core::dmrs::MappingType;
use nrul_core::{Numerology, SymbolRange};

use crate::codebook::{Feedback, Kind};
use crate::pusch::Scheduled;
use crate::time::{Pdcch, Tick};

/// Half symbols by mu, for capability 1 and capability 2. The latter ends at 60 kHz.
type Table = [[u8; 4]; 2];

/// N1 with front-loaded DM-RS only, and with additional DM-RS, which capability 2 does not cover.
const N1: Table = [[16, 20, 34, 40], [6, 9, 18, 40]];
const N1_ADDITIONAL_DMRS: Table = [[26, 26, 40, 48]; 2];
const N2: Table = [[20, 24, 46, 72], [10, 11, 22, 72]];
const N3: Table = [[16, 20, 34, 40], [6, 9, 18, 40]];
/// N of TS 38.213 10.2.
const N_RELEASE: Table = [[20, 24, 44, 50], [10, 11, 22, 50]];
/// Z1 of TS 38.214 Table 5.4-2, the least that a report beside data needs, plus d of TS 38.213 9.2.5.
const Z_PLUS_D: [u32; 4] = [22 + 2, 33 + 2, 44 + 3, 97 + 4];

#[inline]
fn time(table: &Table, capability2: bool, extra_symbols: u8, scs: Numerology) -> Tick {
    Tick::half_symbols(table[usize::from(capability2)][scs.mu() as usize] + 2 * extra_symbols, scs)
}

/// What the time to decode a PDSCH depends on.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Decoding {
    pub capability2: bool,
    pub additional_dmrs: bool,
    /// d1,1.
    pub extra_symbols: u8,
    /// The smaller spacing of PDCCH and PDSCH.
    pub scs: Numerology,
}

/// d1,1 of TS 38.214 5.3. `shared` counts the symbols that the PDSCH shares with its PDCCH.
pub(crate) fn pdsch_extra_symbols(mapping: MappingType, symbols: SymbolRange, shared: u8, capability2: bool) -> u8 {
    match (mapping, symbols.len, capability2) {
        (MappingType::A, ..) => 8u8.saturating_sub(symbols.end()),
        (MappingType::B, 7.., _) => 0,
        (MappingType::B, _, true) => shared,
        (MappingType::B, 4..=6, false) => 7 - symbols.len,
        (MappingType::B, 3, false) => 3 + shared.min(1),
        (MappingType::B, _, false) => 3 + shared,
    }
}

/// When HARQ-ACK can first be sent at spacing `scs`: after T_proc,1, or after N for a DCI without PDSCH.
#[inline]
pub(crate) fn feedback_ready(feedback: &Feedback, scs: Numerology) -> Tick {
    ready_with_margin(feedback, scs, 0)
}

#[inline]
fn ready_with_margin(feedback: &Feedback, scs: Numerology, margin: u8) -> Tick {
    let Decoding { capability2, additional_dmrs, extra_symbols, .. } = feedback.decoding;
    let table = match feedback.kind {
        Kind::Release | Kind::Trigger => &N_RELEASE,
        _ if additional_dmrs => &N1_ADDITIONAL_DMRS,
        _ => &N1,
    };
    feedback.end + time(table, capability2, extra_symbols + margin, scs.min(feedback.decoding.scs))
}

/// T_proc,2, where `extra_symbols` is d2,1.
#[inline]
pub(crate) fn preparation(capability2: bool, extra_symbols: u8, scs: Numerology) -> Tick {
    time(&N2, capability2, extra_symbols, scs)
}

/// T_proc,2 after a PDCCH. What starts sooner on `cell` can no longer be cancelled by it (TS 38.213 11.1).
pub(crate) fn cancellation_from(cell: &Cell, pdcch: Pdcch) -> Tick {
    let Some(uplink) = &cell.uplink else { return Tick::NEVER };
    pdcch.end() + preparation(uplink.processing_type2, 1, pdcch.scs.min(uplink.carrier.scs))
}

/// N3.
#[inline]
pub(crate) fn pucch_change(capability2: bool, scs: Numerology) -> Tick {
    time(&N3, capability2, 0, scs)
}

/// A group of overlapping channels (TS 38.213 9.2.5).
pub(crate) struct OverlapGroup<'a, P> {
    /// The start of its earliest PUCCH, if it has one.
    pub pucch_start: Tick,
    pub pucch_scs: Numerology,
    /// Whether the PCell has PUSCH processing capability 2.
    pub pucch_capability2: bool,
    /// What its HARQ-ACK answers.
    pub feedback: &'a [Feedback],
    pub puschs: P,
}

impl<'a, P: Iterator<Item = &'a Scheduled> + Clone> OverlapGroup<'a, P> {
    /// Whether S_0 meets every condition.
    pub fn is_in_time(&self) -> bool {
        let (mut start, mut pusch_scs) = (self.pucch_start, None::<Numerology>);
        // The last PDCCH of the group, and the smallest spacing of its PDCCHs.
        let (mut pdcch_end, mut pdcch_scs) = (None, None::<Numerology>);
        let smaller = |known: Option<Numerology>, scs: Numerology| known.map_or(scs, |known| known.min(scs));
        for pusch in self.puschs.clone() {
            start = start.min(pusch.span.start);
            pusch_scs = Some(smaller(pusch_scs, pusch.scs));
            if let Some(pdcch) = pusch.pdcch {
                pdcch_end = pdcch_end.max(Some(pdcch.end()));
                pdcch_scs = Some(smaller(pdcch_scs, pdcch.scs));
            }
        }
        let uplink_scs = smaller(pusch_scs, self.pucch_scs);
        for feedback in self.feedback {
            if start < ready_with_margin(feedback, uplink_scs, 1) {
                return false;
            }
            if feedback.has_pdcch {
                pdcch_end = pdcch_end.max(Some(feedback.pdcch.end()));
                pdcch_scs = Some(smaller(pdcch_scs, feedback.pdcch.scs));
            }
        }
        let Some(pdcch_end) = pdcch_end else { return true };
        let scs = smaller(pdcch_scs, pusch_scs.unwrap_or(self.pucch_scs));
        let needed = if self.puschs.clone().any(|pusch| pusch.csi_trigger.is_some()) {
            Tick::symbols(Z_PLUS_D[scs.mu() as usize], scs)
        } else {
            let each = self.puschs.clone().map(|pusch| preparation(pusch.capability2, pusch.extra_symbols + 1, scs));
            each.max().unwrap_or_else(|| preparation(self.pucch_capability2, 1, scs))
        };
        start >= pdcch_end + needed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_pdschs_take_longer_to_decode() {
        let extra =
            |mapping, start, len, shared| pdsch_extra_symbols(mapping, SymbolRange::new(start, len), shared, false);
        assert_eq!(
            [extra(MappingType::A, 2, 5, 0), extra(MappingType::A, 2, 6, 0), extra(MappingType::A, 1, 3, 0)],
            [1, 0, 4]
        );
        assert_eq!([2, 3, 4, 7].map(|len| extra(MappingType::B, 0, len, 2)), [5, 4, 3, 0]);
    }

    #[test]
    fn capability_2_counts_half_symbols() {
        assert_eq!(preparation(true, 0, Numerology::Khz30), Tick::symbols(11, Numerology::Khz60));
        assert_eq!(pucch_change(false, Numerology::Khz15), Tick::symbols(16, Numerology::Khz30));
    }
}
