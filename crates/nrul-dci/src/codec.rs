//! The entry point: DCI bits to fields and back, for one UE on its active BWPs.

use std::sync::Arc;

use nrul_config::{Cell, UeConfig};
use nrul_core::{BitArray, BitCount, CellIndex, DciBits, Slot};

use crate::active_cells::ActiveCells;
use crate::context::{CellTables, DciContext};
use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::format::DciFormat;
use crate::layout::DciLayout;
use crate::options::DciOptions;
use crate::origin::DciOrigin;
use crate::rnti::RntiKind;
use crate::scheduled_cell::ScheduledCell;
use crate::search_space::SearchSpaceInfo;

/// Packs, unpacks and interprets the DCIs of one UE. Only [`Self::new`] allocates.
#[derive(Clone, Debug)]
pub struct DciCodec {
    cells: ActiveCells,
    /// For each of those, in their order.
    tables: Vec<CellTables>,
}

impl DciCodec {
    /// A codec on the first active BWPs.
    ///
    /// SIB1 leaves CORESET 0 and `dmrs-TypeA-Position` to the MIB. If the configuration lacks them, the codec
    /// assumes position 2 and the widest CORESET 0, up to 48 blocks, that fits the initial BWP.
    pub fn new(ue: &UeConfig, options: DciOptions) -> Self {
        Self::sharing(Arc::new(ue.clone()), options)
    }

    /// As [`Self::new`], without a copy of the configuration.
    pub fn sharing(ue: Arc<UeConfig>, options: DciOptions) -> Self {
        let cells = ActiveCells::new(ue, options);
        let tables = (0..cells.config.cells.len()).map(|place| CellTables::new(&cells, place)).collect();
        Self { cells, tables }
    }

    /// The configuration.
    #[inline]
    pub fn config(&self) -> &UeConfig {
        &self.cells.config
    }

    /// The configuration, to be shared.
    #[inline]
    pub fn shared_config(&self) -> &Arc<UeConfig> {
        &self.cells.config
    }

    /// The serving cell with this index, found without a search.
    #[inline(always)]
    pub fn cell(&self, cell: CellIndex) -> Option<&Cell> {
        self.cells.config.cells.get(self.cells.place(cell)?)
    }

    /// The departures from the published formats.
    pub const fn options(&self) -> DciOptions {
        self.cells.options
    }

    /// Makes these a cell's active BWPs, by `bwp-Id`. A BWP that the cell does not have changes nothing.
    pub fn activate(&mut self, cell: CellIndex, downlink: u8, uplink: u8) {
        if !self.cells.activate(cell, downlink, uplink) {
            return;
        }
        // One cell's BWPs size the fields of others, so a change redoes them all.
        for (place, tables) in self.tables.iter_mut().enumerate() {
            *tables = CellTables::new(&self.cells, place);
        }
    }

    /// Maps a cell's CSI request field to the trigger states whose bits are set, or with `None` to the first ones.
    ///
    /// That counts only where the field has too few codepoints for all of them (TS 38.214 5.2.1.5.1).
    pub fn select_trigger_states(&mut self, cell: CellIndex, states: Option<BitArray<2>>) {
        self.cells.select_trigger_states(cell, states);
    }

    /// The group-common layouts that a search space set is monitored for, each with its RNTI.
    pub fn group_layouts(&self, cell: CellIndex, search_space: u8) -> impl Iterator<Item = (RntiKind, &DciLayout)> {
        self.cells.place(cell).into_iter().flat_map(move |place| {
            let space = self.cells.scheduled(place).dl_bwp.pdcch.search_space(search_space);
            self.tables[place].group.iter().filter(move |(rnti, layout)| {
                let format = layout.format();
                space.is_some_and(|space| format.is_among(space.formats)) && rnti.check(self.config(), format).is_ok()
            })
        })
    }

    /// The layouts of grants and assignments that a search space set is monitored for, for each cell that it schedules.
    pub fn layouts(&self, cell: CellIndex, search_space: u8) -> impl Iterator<Item = (CellIndex, &DciLayout)> {
        let origin = DciOrigin::new(cell, Slot(0), 0, search_space, RntiKind::C);
        let contexts = (0..8).filter_map(move |carrier| self.context(&origin, carrier).ok());
        contexts.flat_map(move |context| {
            let scheduled = context.scheduled_cell().cell.index;
            let space = context.scheduled_cell().pdcch.search_space(search_space);
            let is_monitored = move |format: DciFormat| {
                let has_carrier_indicator = !format.is_fallback() && format != DciFormat::F4_1;
                space.map_or(format.is_fallback(), |space| format.is_among(space.formats))
                    && (scheduled == cell || has_carrier_indicator)
            };
            let formats = DciFormat::ALL.iter().copied().filter(move |&format| is_monitored(format));
            formats.filter_map(move |format| Some((scheduled, context.usual_layout(format).ok()?)))
        })
    }

    /// The formats and payload sizes that a search space set is monitored for.
    pub fn sizes(&self, cell: CellIndex, search_space: u8) -> impl Iterator<Item = (DciFormat, BitCount)> {
        self.layouts(cell, search_space).map(|(_, layout)| (layout.format(), layout.size()))
    }

    /// The cell that `dci` schedules.
    pub fn scheduled_cell(&self, origin: &DciOrigin, dci: &Dci) -> Result<CellIndex, DciError> {
        Ok(self.context(origin, dci.or_zero(Field::Carrier))?.scheduled_cell().cell.index)
    }

    /// The layout of `dci`: that of its format, scheduled cell and purpose.
    #[inline(always)]
    pub fn layout(&self, origin: &DciOrigin, dci: &Dci) -> Result<&DciLayout, DciError> {
        self.context(origin, dci.or_zero(Field::Carrier))?.layout(origin.rnti, dci)
    }

    /// `given` as it would be received: a field that the configuration leaves out is absent, and one that `given`
    /// leaves out is 0 (the UL-SCH indicator 1).
    #[inline(always)]
    pub fn complete(&self, origin: &DciOrigin, given: &Dci) -> Result<Dci, DciError> {
        self.layout(origin, given)?.complete(given)
    }

    /// The payload of a DCI, completed as by [`Self::complete`].
    pub fn pack(&self, origin: &DciOrigin, given: &Dci) -> Result<DciBits, DciError> {
        let layout = self.layout(origin, given)?;
        Ok(layout.pack(&layout.complete(given)?))
    }

    /// The fields of a payload of known format.
    pub fn unpack(&self, origin: &DciOrigin, format: DciFormat, bits: &DciBits) -> Result<Dci, DciError> {
        // The carrier indicator lies in the same place for every cell, and the fields that select a form for every form.
        let carrier = bits.field(1, self.context(origin, 0)?.scheduled_cell().carrier_bits(format).into());
        let context = self.context(origin, carrier as u32)?;
        let usual = context.layout(origin.rnti, &Dci::new(format))?;
        usual.check_frame(bits)?;
        let dci = usual.unpack(bits);
        let layout = context.layout(origin.rnti, &dci)?;
        Ok(if std::ptr::eq(layout, usual) { dci } else { layout.unpack(bits) })
    }

    /// The symbols and CCEs of the CORESET in which a DCI was found. `None` for CORESET 0, which the MIB sizes.
    #[inline]
    pub fn coreset_size(&self, origin: &DciOrigin) -> Option<(u8, u16)> {
        self.space(origin).ok()?.1.coreset_size
    }

    /// The place of the scheduling cell, and the search space set.
    #[inline(always)]
    fn space(&self, origin: &DciOrigin) -> Result<(usize, &SearchSpaceInfo), DciError> {
        let scheduler = self.cells.place(origin.cell).ok_or(DciError::Unexpected("there is no such serving cell"))?;
        let space = self.tables[scheduler].spaces[usize::from(origin.search_space)].as_ref();
        Ok((scheduler, space.ok_or(DciError::Unexpected("the active BWP has no such search space"))?))
    }

    /// Looks up an origin, and the cell that the carrier indicator `carrier` names from there.
    #[inline(always)]
    pub(crate) fn context(&self, origin: &DciOrigin, carrier: u32) -> Result<DciContext<'_>, DciError> {
        let (scheduler, space) = self.space(origin)?;
        let scheduled = if carrier == 0 { Some(scheduler) } else { self.cells.cross_scheduled(origin.cell, carrier) };
        let place =
            scheduled.ok_or(DciError::Field { field: Field::Carrier, codepoint: carrier, reason: "names no cell" })?;
        Ok(DciContext { cells: &self.cells, place, tables: &self.tables[place], space })
    }

    /// The primary cell, on its active BWPs.
    pub(crate) fn primary_cell(&self) -> ScheduledCell<'_> {
        self.cells.scheduled(0)
    }

    /// A cell, on its active BWPs.
    #[inline]
    pub(crate) fn cell_on_active_bwps(&self, cell: CellIndex) -> Option<ScheduledCell<'_>> {
        Some(self.cells.scheduled(self.cells.place(cell)?))
    }
}
