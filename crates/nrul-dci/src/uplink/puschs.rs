//! The transmissions of a grant: repetition, several PUSCHs, hopping and block size (TS 38.214 6.1.2.1, 6.1.4, 6.3).

use nrul_config::FrequencyHopping;
use nrul_core::tbs::transport_block_size;
use nrul_core::{BitCount, HarqId, Rv, SYMBOLS_PER_SLOT, Slot, SymbolRange};

use super::grant::{Allocation, GrantDmrs, Pusch, Repetition, UlGrant};
use super::invalid_symbols::invalid_symbols;
use crate::codec::DciCodec;
use crate::field::Field;
use crate::pusch_settings::{GrantSource, PuschSettings};

const SYMBOLS: u32 = SYMBOLS_PER_SLOT as u32;

impl DciCodec {
    /// The RRC parameters that apply to a grant of this configuration.
    pub fn settings(&self, grant: &UlGrant) -> Option<PuschSettings<'_>> {
        let mut serving = self.cell_on_active_bwps(grant.cell)?;
        serving.ul_bwp = serving.cell.uplink.as_ref()?.bwp(grant.bwp);
        Some(serving.pusch_settings(grant.dci.format())?.of_source(grant.source))
    }

    /// Each transmission of a grant, in time order.
    ///
    /// Repetition type B goes around invalid symbols. The rest are given as scheduled, even on downlink symbols.
    pub fn puschs<'a>(&'a self, grant: &'a UlGrant) -> impl Iterator<Item = Pusch> + 'a {
        let simple = matches!(grant.repetition, Repetition::TypeA { .. });
        let settings = if simple { None } else { self.settings(grant) };
        Transmissions { grant, settings, index: 0, symbol: 0 }
    }
}

/// The transmissions of a grant that are still to come.
struct Transmissions<'a> {
    grant: &'a UlGrant,
    settings: Option<PuschSettings<'a>>,
    index: u8,
    /// The symbols of repetition type B that have been passed.
    symbol: u32,
}

impl Iterator for Transmissions<'_> {
    type Item = Pusch;

    #[inline]
    fn next(&mut self) -> Option<Pusch> {
        let Self { grant, index, .. } = *self;
        let pusch = match grant.repetition {
            Repetition::TypeB { count, pattern } => return self.next_actual_repetition(count, pattern),
            Repetition::TypeA { count, .. } | Repetition::MultiPusch { count } if index >= count => return None,
            Repetition::TypeA { per_slot: 1, .. } => {
                let (mapping, symbols) = grant.allocations[0];
                let symbols = SymbolRange::new(grant.symbol, symbols.len);
                grant.transmission(index, index, grant.slot + u64::from(index), (mapping, symbols), symbols)?
            }
            Repetition::TypeA { per_slot, .. } => {
                let (mapping, first) = grant.allocations[0];
                let place = grant.symbol.saturating_sub(first.start) / first.len + index;
                let symbols = SymbolRange::new(first.start + place % per_slot * first.len, first.len);
                let slot = grant.slot + u64::from(place / per_slot);
                grant.transmission(index, index, slot, (mapping, symbols), symbols)?
            }
            Repetition::MultiPusch { count } => {
                let allocation = grant.allocations[usize::from(index)];
                let bit = |field| grant.dci.or_zero(field) >> (count - 1 - index) & 1;
                let processes = self.settings?.uplink.harq_processes.max(1);
                Pusch {
                    harq: HarqId::new((grant.harq.get() + index) % processes)?,
                    ndi: bit(Field::Ndi) == 1,
                    // TS 38.212 Table 7.3.1.1.2-34.
                    rv: Rv::new(2 * bit(Field::Rv) as u8)?,
                    ..grant.transmission(index, 0, grant.slot + u64::from(index), allocation, allocation.1)?
                }
            }
        };
        self.index += 1;
        Some(pusch)
    }
}

impl Transmissions<'_> {
    /// The next run of valid symbols within one nominal repetition and one slot.
    fn next_actual_repetition(&mut self, count: u8, pattern: bool) -> Option<Pusch> {
        let grant = self.grant;
        let settings = self.settings?;
        let (mapping, _) = grant.allocations[0];
        let len = u32::from(grant.nominal_symbols());
        while self.symbol < u32::from(count) * len {
            let nominal = self.symbol / len;
            let from_first_slot = u32::from(grant.symbol) + self.symbol;
            let slot = grant.slot + u64::from(from_first_slot / SYMBOLS);
            let start = from_first_slot % SYMBOLS;

            let room = (len - self.symbol % len).min(SYMBOLS - start);
            let invalid = invalid_symbols(&settings, slot, pattern) >> start;
            let run = invalid.trailing_zeros().min(room);
            self.symbol += if run == 0 { invalid.trailing_ones().min(room) } else { run };
            if run == 0 {
                continue;
            }

            let index = self.index;
            self.index = self.index.wrapping_add(1);
            if run > 1 || len == 1 {
                let actual = (mapping, SymbolRange::new(start as u8, run as u8));
                return grant.transmission(index, nominal as u8, slot, actual, SymbolRange::new(0, len as u8));
            }
        }
        None
    }
}

impl UlGrant {
    /// Transmission `index`, a part of nominal repetition `repetition`, whose block is sized on `nominal`.
    #[inline]
    fn transmission(
        &self,
        index: u8,
        repetition: u8,
        slot: Slot,
        actual: Allocation,
        nominal: SymbolRange,
    ) -> Option<Pusch> {
        let (mapping, symbols) = actual;
        let dmrs = self.dmrs[mapping as usize]?;
        let start = self.prbs.first()?;
        let (first_prb, second_hop_prb) = match self.hopping {
            Some((FrequencyHopping::IntraSlot, other)) => (start, Some(other)),
            // Inter-slot hopping applies only to a PUSCH of several slots.
            Some((FrequencyHopping::InterSlot, other))
                if slot.0 % 2 == 1 && (self.repetitions() > 1 || self.is_type_b()) =>
            {
                (other, None)
            }
            Some((FrequencyHopping::InterRepetition, other)) if repetition % 2 == 1 => (other, None),
            _ => (start, None),
        };
        Some(Pusch {
            index,
            slot,
            symbols,
            nominal_symbols: nominal.len,
            mapping,
            first_prb,
            second_hop_prb,
            harq: self.harq,
            ndi: self.source != GrantSource::RandomAccess && self.dci.flag(Field::Ndi),
            rv: Rv::new(self.rv_cycle[usize::from(index % 4)])?,
            tbs: if self.ul_sch { self.block_size(dmrs, nominal, second_hop_prb.is_some()) } else { Some(BitCount(0)) },
            dmrs,
        })
    }

    /// 6.1.4.2.
    #[inline]
    fn block_size(&self, dmrs: GrantDmrs, symbols: SymbolRange, hops: bool) -> Option<BitCount> {
        let elements = dmrs.data_elements(self.prbs.len(), symbols, hops, self.overhead)?;
        Some(transport_block_size(elements, self.mcs.rate?, self.mcs.modulation, self.layers))
    }
}
