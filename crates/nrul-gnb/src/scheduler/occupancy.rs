//! The resource elements of a downlink slot that are taken.

use nrul_core::{PrbSet, SymbolMask};
use nrul_phy::pdu::{PdschPdu, ReservedPattern};

/// What a slot of the primary cell holds so far, by PRBs of the carrier.
#[derive(Clone, Debug, Default)]
pub(crate) struct Occupancy(Vec<ReservedPattern>);

impl Occupancy {
    pub fn take(&mut self, pattern: ReservedPattern) {
        self.0.push(pattern);
    }

    /// Whether nothing lies in these PRBs during these symbols.
    pub fn is_free(&self, prbs: &PrbSet, symbols: SymbolMask) -> bool {
        !self.0.iter().any(|taken| meets(taken, prbs, symbols))
    }

    /// Whether a PDSCH on `prbs` is rate matched around all that it meets.
    ///
    /// Its DM-RS is not, so it may meet nothing (TS 38.214 5.1.4 and 5.1.6.2).
    pub fn has_room_for(&self, pdu: &PdschPdu, prbs: &PrbSet) -> bool {
        let reserved = pdu.reserved.as_slice();
        let is_avoided = |taken: &ReservedPattern| {
            (taken.symbols & pdu.symbols.into()).iter().all(|symbol| {
                let mut shared = prbs.iter().filter(|&prb| taken.prbs.contains(prb));
                shared.all(|prb| taken.subcarriers.bits() & !subcarriers_at(reserved, symbol, prb) == 0)
            })
        };
        let dmrs_is_clear = !self.0.iter().chain(reserved).any(|taken| meets(taken, prbs, pdu.dmrs.symbols));
        dmrs_is_clear && self.0.iter().all(is_avoided)
    }
}

fn meets(pattern: &ReservedPattern, prbs: &PrbSet, symbols: SymbolMask) -> bool {
    pattern.symbols.overlaps(symbols) && prbs.iter().any(|prb| pattern.prbs.contains(prb))
}

/// Bit k is set if any of `patterns` has subcarrier k of this PRB in this symbol.
fn subcarriers_at(patterns: &[ReservedPattern], symbol: usize, prb: u16) -> u16 {
    let here = patterns.iter().filter(|pattern| pattern.symbols.contains(symbol) && pattern.prbs.contains(prb));
    here.fold(0, |subcarriers, pattern| subcarriers | pattern.subcarriers.bits())
}
