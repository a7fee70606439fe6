//! What DCIs leave of the flexible symbols (TS 38.213 11.1 and 11.1.1).

use nrul_config::{Cell, Direction, SearchSpace, SlotFormatCombinations};
use nrul_core::{CellIndex, Numerology, SYMBOLS_PER_SLOT, Slot, SymbolMask, SymbolRange};

use super::bwps::LinkDirection;
use super::cells::ServingCells;
use super::slot_formats::{Indicated, SlotFormats};
use crate::time::{Pdcch, Span, Tick};
use crate::timeline;

const SYMBOLS: u8 = SYMBOLS_PER_SLOT as u8;

impl ServingCells {
    /// The symbols of an uplink slot on which a scheduled PDSCH cancels a periodic SRS (TS 38.213 11.1).
    pub fn cancelled_symbols(&self, cell: CellIndex, slot: Slot, scs: Numerology) -> SymbolMask {
        symbols_where(|symbol| self.flexible_pdschs.cancel(cell, Span::new(slot, scs, SymbolRange::new(symbol, 1))))
    }

    /// Whether the slot format, or the lack of one, cancels a transmission that higher layers have configured.
    ///
    /// `symbols` count from the start of `slot`, and may outlast it.
    pub fn slot_format_cancels(&self, cell: CellIndex, slot: Slot, scs: Numerology, symbols: SymbolRange) -> bool {
        let Some(view) = self.slot_format_view(cell, slot, scs) else { return false };
        (symbols.start..symbols.end()).any(|symbol| view.cancels(symbol, symbols.start))
    }

    /// The symbols of an uplink slot on which the slot format, or the lack of one, cancels a periodic SRS.
    pub fn withheld_symbols(&self, cell: CellIndex, slot: Slot, scs: Numerology) -> SymbolMask {
        let Some(view) = self.slot_format_view(cell, slot, scs) else { return SymbolMask::EMPTY };
        symbols_where(|symbol| view.cancels(symbol, symbol))
    }

    /// The flexible symbols of an uplink slot that a DCI 2_0 has made downlink. Nothing is sent there.
    #[inline]
    pub fn indicated_downlink(&self, cell: CellIndex, slot: Slot, scs: Numerology) -> SymbolMask {
        let Some(view) = self.slot_format_view(cell, slot, scs) else { return SymbolMask::EMPTY };
        symbols_where(|symbol| {
            let newest = view.indicated(LinkDirection::Uplink, symbol).next();
            view.is_flexible(symbol) && newest.is_some_and(|it| it.direction == Some(Direction::Downlink))
        })
    }

    /// The symbols of a PCell downlink slot on which the slot format, or the lack of one, cancels SPS and CSI-RS.
    pub fn cancelled_receptions(&self, slot: Slot) -> SymbolMask {
        let scs = self.config().pcell().dl_bwp().scs;
        let Some(view) = self.slot_format_view(CellIndex::ZERO, slot, scs) else { return SymbolMask::EMPTY };
        symbols_where(|symbol| {
            let newest = view.indicated(LinkDirection::Downlink, symbol).next();
            let is_received = newest.is_some_and(|it| matches!(it.direction, None | Some(Direction::Downlink)));
            view.is_flexible(symbol) && !is_received
        })
    }

    /// Whether a PDSCH or the slot format cancels a PUCCH or PUSCH that no DCI has scheduled.
    #[inline]
    pub(crate) fn cancels_configured(
        &self,
        cell: CellIndex,
        slot: Slot,
        scs: Numerology,
        symbols: SymbolRange,
    ) -> bool {
        self.flexible_pdschs.cancel(cell, Span::new(slot, scs, symbols))
            || self.slot_format_cancels(cell, slot, scs, symbols)
    }

    /// None unless the UE monitors DCI 2_0 for the cell.
    #[inline]
    fn slot_format_view(&self, cell: CellIndex, slot: Slot, scs: Numerology) -> Option<SlotFormatView<'_>> {
        if self.has_slot_formats { self.find_slot_format_view(cell, slot, scs) } else { None }
    }

    fn find_slot_format_view(&self, cell: CellIndex, slot: Slot, scs: Numerology) -> Option<SlotFormatView<'_>> {
        self.config().cells.iter().find_map(|carrying| {
            let entry = carrying.slot_format_indicator.as_ref()?.cell(cell)?;
            let bwp = self.downlink_bwp(carrying.index, slot.convert(scs, carrying.dl_bwp().scs))?;
            let space = bwp.pdcch.search_spaces.iter().find(|space| space.formats.f2_0)?;
            let duration = bwp.pdcch.coreset(space.coreset).map_or(self.coreset_zero.0, |coreset| coreset.duration);
            Some(SlotFormatView {
                formats: &self.slot_formats,
                cell: self.codec().cell(cell)?,
                entry,
                slot,
                scs,
                last_occasion: last_occasion(space, duration, slot.convert(scs, bwp.scs), bwp.scs),
            })
        })
    }
}

/// The slot formats as they bear on one slot of one cell.
struct SlotFormatView<'a> {
    formats: &'a SlotFormats,
    cell: &'a Cell,
    entry: &'a SlotFormatCombinations,
    slot: Slot,
    scs: Numerology,
    /// Where the last DCI 2_0 for the slot could have been.
    last_occasion: Option<Pdcch>,
}

impl SlotFormatView<'_> {
    fn is_flexible(&self, symbol: u8) -> bool {
        let slot = self.slot + u64::from(symbol / SYMBOLS);
        self.cell.direction(self.scs, slot, symbol % SYMBOLS) == Direction::Flexible
    }

    fn indicated(&self, link: LinkDirection, symbol: u8) -> impl Iterator<Item = Indicated> {
        self.formats.of(self.entry, self.cell.paired.then_some(link), Tick::at(self.slot, self.scs, symbol))
    }

    /// Whether `symbol` cancels a configured transmission that begins at symbol `first`.
    fn cancels(&self, symbol: u8, first: u8) -> bool {
        if !self.is_flexible(symbol) {
            return false;
        }
        let start = Tick::at(self.slot, self.scs, first);
        let is_in_time = |pdcch: Pdcch| start >= timeline::cancellation_from(self.cell, pdcch);

        let mut indicated = self.indicated(LinkDirection::Uplink, symbol).peekable();
        if indicated.peek().is_none() {
            return !self.entry.configured_uplink && self.last_occasion.is_none_or(is_in_time);
        }
        let binding = indicated.find(|it| is_in_time(it.pdcch));
        binding.and_then(|it| it.direction).is_some_and(|direction| direction != Direction::Uplink)
    }
}

/// The first occasion in the last slot, up to `slot`, in which a search space set is monitored.
fn last_occasion(space: &SearchSpace, duration: u8, slot: Slot, scs: Numerology) -> Option<Pdcch> {
    let since_first = slot.0.checked_sub(space.periodicity.offset.into())?;
    let in_period = since_first % u64::from(space.periodicity.period);
    let monitored = Slot(slot.0 - in_period.saturating_sub(u64::from(space.duration.max(1) - 1)));
    Some(Pdcch { start: Tick::at(monitored, scs, space.symbols.trailing_zeros() as u8), duration, scs })
}

fn symbols_where(holds: impl Fn(u8) -> bool) -> SymbolMask {
    SymbolMask::from_bits((0..SYMBOLS).filter(|&symbol| holds(symbol)).map(|symbol| 1 << symbol).sum())
}
