//! What the planner works out once from a configuration.

use std::sync::Arc;

use nrul_config::{Cell, Codebook, CsiQuantity, DciFormats, DownlinkBwp, Scheduling, UeConfig};
use nrul_core::{CellIndex, Numerology, SymbolRange};
use nrul_dci::{DciCodec, DciError, DciFormat};

use crate::csi::CsiPriority;
use crate::pucch::PucchSetup;

/// A configuration that the planner cannot run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Unsupported {
    /// The PCell has no uplink.
    #[error("the PCell has no uplink: give it uplinkConfigCommon")]
    NoUplink,
    /// A BWP switch would change what a slot number means.
    #[error(
        "the BWPs of cell {0} differ in subcarrierSpacing, which is not supported: give them one spacing in each direction"
    )]
    MixedSpacings(CellIndex),
    /// Each G-RNTI would need a codebook of its own.
    #[error("HARQ-ACK is supported for the first G-RNTI only: remove harq-FeedbackEnablerMulticast from the others")]
    SeveralGroupRntis,
    /// There are more periodic reports than a slot's mask holds.
    #[error("{0} CSI reports on PUCCH are more than the 64 supported: remove some")]
    TooManyReports(usize),
    /// `rrc-ConfiguredUplinkGrant` describes no PUSCH.
    #[error("rrc-ConfiguredUplinkGrant {index} of cell {cell} is not a valid grant: {fault}")]
    ConfiguredGrant {
        /// The cell.
        cell: CellIndex,
        /// `configuredGrantConfigIndex`.
        index: u8,
        /// What is wrong.
        fault: DciError,
    },
}

/// A set of K1 values: bit k stands for k slots.
pub(crate) type K1Set = u128;

/// The K1 values of DCI 1_0 and 4_1.
const FALLBACK_K1: K1Set = 0b1_1111_1110;

pub(crate) fn k1_set(values: &[i8]) -> K1Set {
    let set = values.iter().filter_map(|&k1| u32::try_from(k1).ok()).fold(0, |set, k1| set | 1 << k1);
    if values.is_empty() { FALLBACK_K1 } else { set }
}

/// One downlink BWP, as far as HARQ-ACK depends on it.
#[derive(Debug)]
pub(crate) struct DownlinkSetup {
    id: u8,
    pub scs: Numerology,
    pub codewords: u8,
    /// N_PDSCH^repeat,max.
    pub repetitions: u8,
    /// Whether N1 is that for additional DM-RS.
    pub additional_dmrs: bool,
    /// The formats that may schedule it.
    formats: DciFormats,
    has_multicast: bool,
    /// The rows R of TS 38.213 9.1.2.1, by last symbol.
    pub unicast_rows: Vec<SymbolRange>,
    pub multicast_rows: Vec<SymbolRange>,
    pub all_rows: Vec<SymbolRange>,
}

#[derive(Debug)]
struct CellSetup {
    downlinks: Vec<DownlinkSetup>,
    /// The reports of each aperiodic trigger state, by priority.
    triggers: Vec<Vec<u8>>,
}

#[derive(Debug)]
pub(crate) struct Setup {
    pub config: Arc<UeConfig>,
    /// Counts reconfigurations.
    pub generation: u32,
    /// The spacing of PUCCH.
    pub scs: Numerology,
    /// Whether any BWP of any cell may get two transport blocks.
    pub two_codewords: bool,
    /// The bits for a PDSCH in the second Type-2 sub-codebook; 0 without one.
    pub cbg_width: u8,
    /// The codebook of multicast feedback, if it is enabled.
    pub multicast: Option<Codebook>,
    pub fdmed_multicast: bool,
    /// Whether every cell has PDSCH processing capability 2.
    pub all_capability2: bool,
    /// Whether any BWP has a minimum K0 or K2.
    pub has_minimum_offsets: bool,
    /// Each cell's place in `cells` and in the configuration.
    places: [u8; CellIndex::COUNT],
    cells: Vec<CellSetup>,
    /// One for each uplink BWP of the PCell.
    pucch: Vec<PucchSetup>,
}

impl Setup {
    pub fn new(codec: &DciCodec, generation: u32) -> Result<Self, Unsupported> {
        let config = codec.config();
        let uplink = config.cells.first().and_then(|pcell| pcell.uplink.as_ref()).ok_or(Unsupported::NoUplink)?;
        if config.multicast.iter().flat_map(|multicast| &multicast.g_rntis).skip(1).any(|group| group.feedback) {
            return Err(Unsupported::SeveralGroupRntis);
        }
        let mut places = [0; CellIndex::COUNT];
        for (place, cell) in config.cells.iter().enumerate() {
            places[cell.index.index()] = place as u8;
            let uplinks = cell.uplink.as_ref().map_or(&[][..], |uplink| &uplink.bwps);
            if cell.downlink.bwps.iter().any(|bwp| bwp.scs != cell.dl_bwp().scs)
                || uplinks.iter().any(|bwp| bwp.scs != uplinks[0].scs)
            {
                return Err(Unsupported::MixedSpacings(cell.index));
            }
        }
        let cells: Vec<_> = config.cells.iter().map(|cell| CellSetup::new(codec, cell)).collect();
        let codewords = |cell: &CellSetup| cell.downlinks.iter().map(|bwp| bwp.codewords).max().unwrap_or(1);
        let cbg_widths =
            config.cells.iter().zip(&cells).filter_map(|(cell, own)| Some(cell.downlink.max_cbgs? * codewords(own)));
        let multicast =
            config.multicast.as_ref().filter(|multicast| multicast.g_rntis.first().is_some_and(|g| g.feedback));
        Ok(Self {
            generation,
            scs: uplink.bwps.first().ok_or(Unsupported::NoUplink)?.scs,
            two_codewords: cells.iter().any(|cell| codewords(cell) == 2),
            cbg_width: cbg_widths.max().unwrap_or(0),
            multicast: multicast.and_then(|multicast| multicast.codebook),
            fdmed_multicast: config.cells.iter().any(|cell| cell.downlink.fdmed_multicast),
            all_capability2: config.cells.iter().all(|cell| cell.downlink.processing_type2),
            has_minimum_offsets: config.cells.iter().any(has_minimum_offsets),
            pucch: uplink.bwps.iter().map(|bwp| PucchSetup::new(config, bwp)).collect::<Result<_, _>>()?,
            config: Arc::clone(codec.shared_config()),
            places,
            cells,
        })
    }

    /// The cell, if the UE has it.
    #[inline(always)]
    pub fn cell(&self, cell: CellIndex) -> Option<&Cell> {
        Some(&self.config.cells[usize::from(self.places[cell.index()])]).filter(|found| found.index == cell)
    }

    /// A BWP of a cell. Feedback from before a reconfiguration may name one that is gone, and gets the first.
    #[inline(always)]
    pub fn downlink(&self, cell: CellIndex, bwp: u8) -> &DownlinkSetup {
        let downlinks = &self.cells[usize::from(self.places[cell.index()])].downlinks;
        downlinks.iter().find(|downlink| downlink.id == bwp).unwrap_or(&downlinks[0])
    }

    /// PUCCH on an uplink BWP of the PCell.
    #[inline]
    pub fn pucch(&self, bwp: u8) -> &PucchSetup {
        self.pucch.iter().find(|pucch| pucch.bwp == bwp).unwrap_or(&self.pucch[0])
    }

    /// The reports that a CSI request on a cell asks for.
    pub fn triggered_reports(&self, cell: CellIndex, state: u8) -> &[u8] {
        self.cells[usize::from(self.places[cell.index()])]
            .triggers
            .get(usize::from(state))
            .map_or(&[], |reports| reports)
    }

    /// K1 of TS 38.213 9.1.2.1 for multicast; empty on a BWP without any.
    pub fn multicast_k1(&self, downlink: &DownlinkSetup, pucch_bwp: u8) -> K1Set {
        if downlink.has_multicast { self.pucch(pucch_bwp).k1[2] } else { 0 }
    }

    /// K1 of TS 38.213 9.1.2.1 for unicast.
    pub fn unicast_k1(&self, downlink: &DownlinkSetup, pucch_bwp: u8) -> K1Set {
        let [full, compact, _] = self.pucch(pucch_bwp).k1;
        match (downlink.formats.f0_1_and_1_1, downlink.formats.f0_2_and_1_2) {
            (true, true) => full | compact,
            (true, false) => full,
            (false, true) => compact,
            (false, false) => FALLBACK_K1,
        }
    }
}

fn has_minimum_offsets(cell: &Cell) -> bool {
    let mut pdschs = cell.downlink.bwps.iter().filter_map(|bwp| bwp.pdsch.as_ref());
    let mut puschs = cell.uplink.iter().flat_map(|uplink| &uplink.bwps).filter_map(|bwp| bwp.pusch.as_ref());
    pdschs.any(|pdsch| pdsch.minimum_k0.is_some()) || puschs.any(|pusch| pusch.minimum_k2.is_some())
}

impl CellSetup {
    fn new(codec: &DciCodec, cell: &Cell) -> Self {
        let by_priority = |ids: &Vec<u8>| {
            let mut reports: Vec<_> = ids.iter().filter_map(|&id| cell.csi.report(id)).collect();
            reports.retain(|report| report.quantity != CsiQuantity::None);
            reports.sort_by_key(|report| CsiPriority::of(report));
            reports.iter().map(|report| report.id).collect()
        };
        Self {
            downlinks: cell.downlink.bwps.iter().map(|bwp| DownlinkSetup::new(codec, cell, bwp)).collect(),
            triggers: cell.csi.trigger_states.iter().map(by_priority).collect(),
        }
    }
}

impl DownlinkSetup {
    fn new(codec: &DciCodec, cell: &Cell, bwp: &DownlinkBwp) -> Self {
        let (pdcch, own) = match cell.scheduling {
            Scheduling::Other { cell, .. } => {
                (codec.config().cell(cell).map_or(&bwp.pdcch, |cell| &cell.dl_bwp().pdcch), false)
            }
            Scheduling::Own { .. } => (&bwp.pdcch, true),
        };
        let any = |has: fn(&DciFormats) -> bool| pdcch.search_spaces.iter().any(|space| has(&space.formats));
        let mut formats = DciFormats::default();
        formats.f0_1_and_1_1 = any(|formats| formats.f0_1_and_1_1);
        formats.f0_2_and_1_2 = any(|formats| formats.f0_2_and_1_2);
        let fallback = |in_zero: bool| {
            let mut spaces = pdcch.search_spaces.iter().filter(|space| space.formats.f0_0_and_1_0);
            own && (spaces.any(|space| (space.common && space.coreset == 0) == in_zero)
                || in_zero && pdcch.search_space_zero.is_some())
        };
        let rows = |tables: &[(DciFormat, bool, bool)]| {
            let monitored = tables.iter().filter(|&&(.., monitored)| monitored);
            let rows =
                monitored.flat_map(|&(format, in_zero, _)| codec.pdsch_rows(cell.index, bwp.id, format, in_zero));
            let mut rows: Vec<_> = rows.map(|row| row.symbols).collect();
            rows.sort_by_key(|row| (row.end(), row.start));
            rows.dedup();
            rows
        };
        let has_multicast = bwp.multicast.is_some() && own;
        let tables = [
            (DciFormat::F1_0, true, fallback(true)),
            (DciFormat::F1_0, false, fallback(false)),
            (DciFormat::F1_1, false, formats.f0_1_and_1_1),
            (DciFormat::F1_2, false, formats.f0_2_and_1_2),
            (DciFormat::F4_1, false, has_multicast),
        ];
        let pdsch = bwp.pdsch.as_ref();
        let dmrs = || {
            pdsch
                .into_iter()
                .flat_map(|it| [it.dci_1_1.dmrs_a, it.dci_1_1.dmrs_b, it.dci_1_2.dmrs_a, it.dci_1_2.dmrs_b])
                .flatten()
        };
        let aggregation =
            bwp.sps.iter().filter_map(|sps| sps.aggregation_factor).chain(pdsch.map(|it| it.aggregation_factor));
        Self {
            id: bwp.id,
            scs: bwp.scs,
            codewords: pdsch.map_or(1, |pdsch| pdsch.max_codewords.max(1)),
            repetitions: aggregation.fold(1, u8::max),
            additional_dmrs: dmrs().next().is_none() || dmrs().any(|dmrs| dmrs.additional_position > 0),
            formats,
            has_multicast,
            unicast_rows: rows(&tables[..4]),
            multicast_rows: rows(&tables[4..]),
            all_rows: rows(&tables),
        }
    }
}
