//! The entry point: DCI bits to fields and back, for one UE on its active BWPs.

use std::sync::Arc;

use nrul_config::{Cell, Scheduling, UeConfig};
use nrul_core::{BitCount, CellIndex, DciBits, Slot};

use crate::layout::monitors;
use crate::serving::{CoresetZero, Defaults, Serving};
use crate::site::{CellTables, Site, Space};
use crate::{Dci, DciError, DciFormat, DciLayout, Field, RntiKind};

/// Departures from the published formats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DciOptions {
    /// Format 1_1 has a total DAI for each sub-codebook of the other PDSCH group.
    pub other_group_dai_per_sub_codebook: bool,
}

/// Where a DCI was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DciOrigin {
    /// The scheduling cell.
    pub cell: CellIndex,
    /// The slot, in the numerology of that cell's active downlink BWP.
    pub slot: Slot,
    /// The first symbol of the monitoring occasion.
    pub symbol: u8,
    /// `searchSpaceId`.
    pub search_space: u8,
    /// What scrambled the CRC.
    pub rnti: RntiKind,
}

impl DciOrigin {
    /// An origin.
    #[inline]
    pub const fn new(cell: CellIndex, slot: Slot, symbol: u8, search_space: u8, rnti: RntiKind) -> Self {
        Self { cell, slot, symbol, search_space, rnti }
    }
}

/// The places of a cell's active BWPs in its lists.
#[derive(Clone, Copy, Debug)]
struct ActiveBwps {
    downlink: usize,
    uplink: usize,
}

/// Packs, unpacks and interprets the DCIs of one UE. Only [`Self::new`] allocates.
#[derive(Clone, Debug)]
pub struct DciCodec {
    ue: Arc<UeConfig>,
    options: DciOptions,
    /// The place of each cell in `ue.cells`.
    places: [Option<u8>; CellIndex::COUNT],
    /// The lists below follow `ue.cells`.
    active: Vec<ActiveBwps>,
    defaults: Vec<Defaults>,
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
        let first_active = |cell: &Cell| ActiveBwps {
            downlink: cell.downlink.bwps.iter().position(|bwp| bwp.id == cell.downlink.first_active_bwp).unwrap_or(0),
            uplink: (cell.uplink.as_ref())
                .and_then(|uplink| uplink.bwps.iter().position(|bwp| bwp.id == uplink.first_active_bwp))
                .unwrap_or(0),
        };
        let active = ue.cells.iter().map(first_active).collect();
        let defaults = ue.cells.iter().map(|cell| Defaults::new(cell, coreset_zero(cell))).collect();
        let mut places = [None; CellIndex::COUNT];
        for (place, cell) in (0..).zip(&ue.cells) {
            places[cell.index.index()] = Some(place);
        }

        let mut codec = Self { ue, options, places, active, defaults, tables: Vec::new() };
        codec.tables = (0..codec.ue.cells.len()).map(|at| CellTables::new(&codec.serving(at))).collect();
        codec
    }

    /// The configuration.
    #[inline]
    pub fn config(&self) -> &UeConfig {
        &self.ue
    }

    /// The configuration, to be shared.
    #[inline]
    pub fn shared_config(&self) -> &Arc<UeConfig> {
        &self.ue
    }

    /// The serving cell with this index, found without a search.
    #[inline]
    pub fn cell(&self, cell: CellIndex) -> Option<&Cell> {
        self.ue.cells.get(self.position(cell)?)
    }

    /// The departures from the published formats.
    pub const fn options(&self) -> DciOptions {
        self.options
    }

    /// Makes these a cell's active BWPs, by `bwp-Id`. A BWP that the cell does not have changes nothing.
    pub fn activate(&mut self, cell: CellIndex, downlink: u8, uplink: u8) {
        let Some(at) = self.position(cell) else { return };
        let (cell, active) = (&self.ue.cells[at], &mut self.active[at]);
        let before = (active.downlink, active.uplink);
        active.downlink = cell.downlink.bwps.iter().position(|bwp| bwp.id == downlink).unwrap_or(active.downlink);
        active.uplink = (cell.uplink.iter().flat_map(|uplink| &uplink.bwps))
            .position(|bwp| bwp.id == uplink)
            .unwrap_or(active.uplink);
        if (active.downlink, active.uplink) == before {
            return;
        }
        // One cell's BWPs size the fields of others, so a change redoes them all.
        for at in 0..self.tables.len() {
            self.tables[at] = CellTables::new(&self.serving(at));
        }
    }

    /// The layouts that a search space set is monitored for, for each cell that it schedules.
    pub fn layouts(&self, cell: CellIndex, search_space: u8) -> impl Iterator<Item = (CellIndex, &DciLayout)> {
        let origin = DciOrigin::new(cell, Slot(0), 0, search_space, RntiKind::C);
        let sites = (0..8).filter_map(move |carrier| self.site(&origin, carrier).ok());
        sites.flat_map(move |site| {
            let serving = site.serving();
            let (scheduled, formats) = (serving.cell.index, serving.pdcch.search_space(search_space));
            let wanted = move |&&format: &&DciFormat| {
                formats.map_or(format.is_fallback(), |space| monitors(space.formats, format))
                    && (scheduled == cell || !format.is_fallback() && format != DciFormat::F4_1)
            };
            DciFormat::ALL.iter().filter(wanted).filter_map(move |&f| Some((scheduled, site.usual_layout(f).ok()?)))
        })
    }

    /// The formats and payload sizes that a search space set is monitored for.
    pub fn sizes(&self, cell: CellIndex, search_space: u8) -> impl Iterator<Item = (DciFormat, BitCount)> {
        self.layouts(cell, search_space).map(|(_, layout)| (layout.format(), layout.size()))
    }

    /// The cell that `dci` schedules.
    pub fn scheduled_cell(&self, origin: &DciOrigin, dci: &Dci) -> Result<CellIndex, DciError> {
        Ok(self.site(origin, dci.or_zero(Field::Carrier))?.serving().cell.index)
    }

    /// The layout of `dci`: that of its format, scheduled cell and purpose.
    #[inline(always)]
    pub fn layout(&self, origin: &DciOrigin, dci: &Dci) -> Result<&DciLayout, DciError> {
        self.site(origin, dci.or_zero(Field::Carrier))?.layout(origin.rnti, dci)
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
        let carrier = bits.field(1, self.site(origin, 0)?.serving().carrier_bits(format).into());
        let site = self.site(origin, carrier as u32)?;
        let usual = site.layout(origin.rnti, &Dci::new(format))?;
        usual.check_frame(bits)?;
        let dci = usual.unpack(bits);
        let layout = site.layout(origin.rnti, &dci)?;
        Ok(if std::ptr::eq(layout, usual) { dci } else { layout.unpack(bits) })
    }

    /// A payload from the air, whose CRC may have passed by chance: its size and identifier must be those of a
    /// monitored format, its padding zero, and each of its fields must mean something.
    pub fn decode(&self, origin: &DciOrigin, bits: &DciBits) -> Result<Dci, DciError> {
        let dci = self.identify(origin, bits)?;
        if dci.format().is_uplink() {
            self.grant(origin, &dci)?;
        } else {
            self.assignment(origin, &dci)?;
        }
        Ok(dci)
    }

    /// As [`Self::decode`], for a caller that goes on to resolve the fields and so checks their meaning itself.
    pub fn identify(&self, origin: &DciOrigin, bits: &DciBits) -> Result<Dci, DciError> {
        let mut layouts = self.layouts(origin.cell, origin.search_space).map(|(_, layout)| layout);
        let layout = layouts
            .find(|layout| {
                (origin.rnti.is_broadcast() || layout.check_frame(bits).is_ok())
                    && origin.rnti.scrambles(layout.format())
            })
            .ok_or(DciError::Unexpected("no monitored format has this size and identifier"))?;
        let dci = self.unpack(origin, layout.format(), bits)?;
        if !self.layout(origin, &dci)?.has_clean_padding(bits) {
            return Err(DciError::Unexpected("the padding is not zero"));
        }
        Ok(dci)
    }

    /// The symbols and CCEs of the CORESET in which a DCI was found. `None` for CORESET 0, which the MIB sizes.
    #[inline]
    pub fn coreset_size(&self, origin: &DciOrigin) -> Option<(u8, u16)> {
        self.space(origin).ok()?.1.coreset_size
    }

    /// The place of the scheduling cell, and the search space set.
    #[inline(always)]
    fn space(&self, origin: &DciOrigin) -> Result<(usize, &Space), DciError> {
        let scheduler = self.position(origin.cell).ok_or(DciError::Unexpected("there is no such serving cell"))?;
        let space = self.tables[scheduler].spaces[usize::from(origin.search_space)].as_ref();
        Ok((scheduler, space.ok_or(DciError::Unexpected("the active BWP has no such search space"))?))
    }

    /// Looks up an origin, and the cell that the carrier indicator `carrier` names from there.
    #[inline(always)]
    pub(crate) fn site(&self, origin: &DciOrigin, carrier: u32) -> Result<Site<'_>, DciError> {
        let (scheduler, space) = self.space(origin)?;
        let scheduled = match carrier {
            0 => Some(scheduler),
            _ => (self.ue.cells.iter())
                .position(|cell| cell.scheduling == Scheduling::Other { cell: origin.cell, cif: carrier as u8 }),
        };
        let at =
            scheduled.ok_or(DciError::Field { field: Field::Carrier, codepoint: carrier, reason: "names no cell" })?;
        Ok(Site { codec: self, at, tables: &self.tables[at], space })
    }

    #[inline]
    pub(crate) fn position(&self, cell: CellIndex) -> Option<usize> {
        self.places[cell.index()].map(usize::from)
    }

    /// The cell at place `at`, on its active BWPs.
    #[inline(always)]
    pub(crate) fn serving(&self, at: usize) -> Serving<'_> {
        let cells = &self.ue.cells;
        let dl_bwp = |at: usize| &cells[at].downlink.bwps[self.active[at].downlink];
        let ul_bwp = |at: usize| cells[at].uplink.as_ref().and_then(|uplink| uplink.bwps.get(self.active[at].uplink));
        let scheduler = match cells[at].scheduling {
            Scheduling::Other { cell, .. } => self.position(cell).unwrap_or(at),
            Scheduling::Own { .. } => at,
        };
        Serving {
            ue: &self.ue,
            options: self.options,
            cell: &cells[at],
            defaults: &self.defaults[at],
            dl_bwp: dl_bwp(at),
            ul_bwp: ul_bwp(at),
            pdcch: &dl_bwp(scheduler).pdcch,
            scheduler: &cells[scheduler],
            pucch_bwp: ul_bwp(0),
        }
    }
}

/// What the configuration alone says of CORESET 0.
fn coreset_zero(cell: &Cell) -> CoresetZero {
    let initial = &cell.downlink.bwps[0];
    let assumed = CoresetZero::Assumed(if initial.crbs.len < 48 { 24 } else { 48 });
    match initial.pdcch.coreset_zero {
        Some(_) => crate::monitoring::coreset_zero_size(cell).map_or(assumed, CoresetZero::Known),
        // Only SIB1 gives offsetToPointA, and a cell with SIB1 has CORESET 0.
        None if cell.ssb.offset_to_point_a.is_some() => assumed,
        None => CoresetZero::Absent,
    }
}
