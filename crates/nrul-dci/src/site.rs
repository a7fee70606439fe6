//! Where a DCI was found, looked up in tables that are made when a BWP becomes active.

use nrul_core::Numerology;

use crate::assignment::CellTerms;
use crate::layout::{CellLayouts, Fallback};
use crate::serving::Serving;
use crate::{Dci, DciCodec, DciError, DciFormat, DciLayout, Field, RntiKind};

/// What a DCI takes from its search space set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Space {
    pub common: bool,
    pub coreset: u8,
    /// The symbols and CCEs of its CORESET, unless that is CORESET 0.
    pub coreset_size: Option<(u8, u16)>,
    /// The width of the TCI field in formats 1_1 and 1_2.
    tci_bits: [u8; 2],
    /// The numerology of the PDCCH.
    pub scs: Numerology,
}

impl Space {
    /// Whether it is a common search space in CORESET 0, where only the common tables apply.
    #[inline]
    pub const fn in_coreset_zero(self) -> bool {
        self.common && self.coreset == 0
    }
}

/// All that follows from one cell's active BWPs.
#[derive(Clone, Debug)]
pub(crate) struct CellTables {
    /// Its own search space sets, by `searchSpaceId`.
    pub spaces: [Option<Space>; 256],
    pub layouts: CellLayouts,
    pub terms: CellTerms,
}

impl CellTables {
    pub fn new(serving: &Serving) -> Self {
        let own = Serving { pdcch: &serving.dl_bwp.pdcch, ..*serving };
        let space = |common, coreset| Space {
            common,
            coreset,
            coreset_size: own.pdcch.coreset(coreset).map(|it| (it.duration, it.cces())),
            tci_bits: [DciFormat::F1_1, DciFormat::F1_2].map(|format| own.tci_bits(coreset, format)),
            scs: own.dl_bwp.scs,
        };
        let mut spaces = [None; _];
        own.pdcch.search_spaces.iter().for_each(|it| spaces[usize::from(it.id)] = Some(space(it.common, it.coreset)));
        spaces[0] = Some(space(true, 0));
        let layouts = CellLayouts::new(serving);
        Self { spaces, terms: CellTerms::new(serving, &layouts), layouts }
    }
}

/// A DCI's search space set, and the cell that it schedules.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub codec: &'a DciCodec,
    /// The place of the scheduled cell.
    pub at: usize,
    pub tables: &'a CellTables,
    pub space: &'a Space,
}

impl<'a> Site<'a> {
    #[inline]
    pub fn serving(&self) -> Serving<'a> {
        self.codec.serving(self.at)
    }

    #[inline]
    pub fn fallback(&self) -> &'a Fallback {
        self.tables.layouts.fallback(self.space.common)
    }

    /// The layout of `format` as an ordinary assignment or grant.
    #[inline(always)]
    pub fn usual_layout(&self, format: DciFormat) -> Result<&'a DciLayout, DciError> {
        let layouts = &self.tables.layouts;
        let layout = match format {
            DciFormat::F0_0 => self.fallback().uplink.as_ref(),
            DciFormat::F0_1 => layouts.full.uplink.first(),
            DciFormat::F0_2 => layouts.compact.uplink.first(),
            DciFormat::F1_0 => Some(&self.fallback().downlink),
            DciFormat::F1_1 => Some(&layouts.full.downlink[usize::from(self.space.tci_bits[0])]),
            DciFormat::F1_2 => Some(&layouts.compact.downlink[usize::from(self.space.tci_bits[1])]),
            DciFormat::F4_1 => Some(&layouts.multicast),
        };
        layout.ok_or(DciError::Unexpected("the scheduled cell has no uplink"))
    }

    /// The layout that the leading fields of `dci` select.
    #[inline(always)]
    pub fn layout(&self, rnti: RntiKind, dci: &Dci) -> Result<&'a DciLayout, DciError> {
        let (usual, layouts) = (self.usual_layout(dci.format())?, &self.tables.layouts);
        Ok(match (dci.format(), &layouts.feedback, layouts.full.uplink.get(1)) {
            (DciFormat::F1_0, ..) if rnti == RntiKind::Si => &layouts.system_information,
            (DciFormat::F1_0, ..) if rnti == RntiKind::Ra => &layouts.random_access_response,
            (DciFormat::F1_0, ..)
                if rnti == RntiKind::C && dci.or_zero(Field::Fdra) + 1 == 1 << usual.width(Field::Fdra) =>
            {
                &self.fallback().order
            }
            (DciFormat::F0_1, Some(feedback), _) if rnti == RntiKind::Cs && dci.flag(Field::Dfi) => feedback,
            (DciFormat::F0_1, _, Some(several)) if self.schedules_several(dci) => several,
            _ => usual,
        })
    }

    fn schedules_several(&self, dci: &Dci) -> bool {
        let serving = self.serving();
        let settings = serving.pusch_settings(DciFormat::F0_1);
        let row = settings.and_then(|it| serving.pusch_rows(&it, false).get(dci.or_zero(Field::Tdra) as usize));
        row.is_some_and(|row| row.puschs.len() > 1)
    }
}
