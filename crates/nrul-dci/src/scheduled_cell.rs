//! The configuration as one scheduled cell sees it on one pair of BWPs.

use nrul_config::{Cell, DownlinkBwp, PdcchConfig, PdschConfig, PdschFormatConfig, PdschTimeAllocation};
use nrul_config::{PucchConfig, PuschTimeAllocation, Scheduling, UeConfig, UplinkBwp};
use nrul_core::BitArray;

use crate::defaults::{CoresetZero, Defaults};
use crate::format::DciFormat;
use crate::frequency::FdraScheme;
use crate::options::DciOptions;
use crate::pusch_settings::PuschSettings;
use crate::tables::bits_for;

/// How the bandwidth part indicator numbers BWPs (TS 38.212 Table 7.3.1.1.2-1).
#[derive(Clone, Copy, Debug)]
pub(crate) struct BwpIndicator {
    /// The configured BWPs, with the initial one.
    count: usize,
}

impl BwpIndicator {
    pub fn bits(self) -> u8 {
        bits_for(self.count.min(4))
    }

    /// The place among the cell's BWPs that a codepoint names.
    pub fn position(self, codepoint: u32) -> usize {
        codepoint as usize + usize::from(self.count > 4)
    }
}

/// One scheduled cell on one pair of BWPs.
#[derive(Clone, Copy)]
pub(crate) struct ScheduledCell<'a> {
    pub ue: &'a UeConfig,
    pub options: DciOptions,
    pub cell: &'a Cell,
    pub defaults: &'a Defaults,
    pub dl_bwp: &'a DownlinkBwp,
    pub ul_bwp: Option<&'a UplinkBwp>,
    /// The search spaces that schedule it, which may be another cell's.
    pub pdcch: &'a PdcchConfig,
    /// The cell that has them.
    pub scheduler: &'a Cell,
    /// The primary cell's active uplink BWP.
    pub pucch_bwp: Option<&'a UplinkBwp>,
    /// The aperiodic trigger states that the MAC has selected, if it has.
    pub trigger_states: &'a Option<BitArray<2>>,
}

impl<'a> ScheduledCell<'a> {
    /// Moves to another downlink BWP. In unpaired spectrum the uplink follows (TS 38.213 clause 12), and with the
    /// primary cell's the PUCCH.
    pub fn switch_downlink(&mut self, bwp: &'a DownlinkBwp) {
        self.dl_bwp = bwp;
        let linked = self.cell.uplink.as_ref().filter(|_| !self.cell.paired).and_then(|uplink| uplink.bwp(bwp.id));
        self.ul_bwp = linked.or(self.ul_bwp);
        if self.cell.index == self.ue.pcell().index {
            self.pucch_bwp = self.ul_bwp;
        }
    }

    pub fn pdsch(&self) -> &'a PdschConfig {
        self.dl_bwp.pdsch.as_ref().unwrap_or(&self.defaults.pdsch)
    }

    pub fn pdsch_format(&self, format: DciFormat) -> &'a PdschFormatConfig {
        if format == DciFormat::F1_2 { &self.pdsch().dci_1_2 } else { &self.pdsch().dci_1_1 }
    }

    /// How format 1_1 or 1_2 assigns blocks.
    pub fn pdsch_scheme(&self, format: DciFormat) -> FdraScheme {
        let own = self.pdsch_format(format);
        FdraScheme::new(own.resource_allocation, self.dl_bwp.crbs, self.pdsch().rbg_config2, own.type1_granularity)
    }

    /// TS 38.214 Tables 5.1.2.1.1-1 and -1A. `coreset_zero` is for a common search space in that CORESET.
    pub fn pdsch_rows(&self, format: DciFormat, coreset_zero: bool) -> &'a [PdschTimeAllocation] {
        let dedicated: &[_] = match format {
            _ if coreset_zero && format != DciFormat::F4_1 => &[],
            DciFormat::F4_1 => (self.dl_bwp.multicast.as_ref().and_then(|cfr| cfr.pdsch.as_ref()))
                .map_or(&[], |pdsch| &pdsch.dci_1_1.time_allocations),
            _ => &self.pdsch_format(format).time_allocations,
        };
        first_given([dedicated, &self.dl_bwp.pdsch_common.time_allocations, &self.defaults.pdsch_rows])
    }

    /// What a dynamic grant of `format` uses, if the cell has an uplink.
    pub fn pusch_settings(&self, format: DciFormat) -> Option<PuschSettings<'a>> {
        PuschSettings::new(self.cell, self.ul_bwp?, &self.defaults.pusch, format)
    }

    /// TS 38.214 Tables 6.1.2.1.1-1, -1A and -1B. `common_only` is for CORESET 0 and for a RAR grant.
    pub fn pusch_rows(&self, settings: &PuschSettings<'a>, common_only: bool) -> &'a [PuschTimeAllocation] {
        let dedicated: &[_] = match settings.format {
            _ if common_only => &[],
            DciFormat::F0_0 => &settings.pusch.time_allocations,
            _ => &settings.own.time_allocations,
        };
        let default = &self.defaults.pusch_rows[settings.bwp.scs.mu() as usize];
        first_given([dedicated, &settings.bwp.pusch_common.time_allocations, default])
    }

    pub fn pucch(&self) -> Option<&'a PucchConfig> {
        self.pucch_bwp?.pucch.as_ref()
    }

    /// The K1 of each codepoint (TS 38.213 9.2.3), where -1 is the inapplicable value.
    pub fn k1_set(&self, format: DciFormat) -> &'a [i8] {
        let configured: &[_] = match (format, self.pucch()) {
            (DciFormat::F1_1, Some(pucch)) => &pucch.k1,
            (DciFormat::F1_2, Some(pucch)) => &pucch.k1_dci_1_2,
            (DciFormat::F4_1, Some(pucch)) => &pucch.k1_dci_4_1,
            _ => &[],
        };
        first_given([configured, &[1, 2, 3, 4, 5, 6, 7, 8]])
    }

    pub fn has_cbg_sub_codebook(&self) -> bool {
        self.ue.cells.iter().any(|cell| cell.downlink.max_cbgs.is_some())
    }

    /// The width of the carrier indicator, which the scheduling cell sets.
    pub fn carrier_bits(&self, format: DciFormat) -> u8 {
        match format {
            DciFormat::F0_0 | DciFormat::F1_0 | DciFormat::F4_1 => 0,
            DciFormat::F2_0 | DciFormat::F2_2 | DciFormat::F2_3 => 0,
            DciFormat::F0_2 => self.scheduler.uplink.as_ref().map_or(0, |uplink| uplink.cif_bits_0_2),
            DciFormat::F1_2 => self.scheduler.downlink.cif_bits_1_2,
            _ => 3 * u8::from(self.scheduler.scheduling == Scheduling::Own { cif_present: true }),
        }
    }

    pub fn tci_bits(&self, coreset: u8, format: DciFormat) -> u8 {
        self.pdcch.coreset(coreset).map_or(0, |coreset| match format {
            DciFormat::F1_2 => coreset.tci_bits_1_2.min(3),
            _ => 3 * u8::from(coreset.tci_present),
        })
    }

    pub fn downlink_bwp_indicator(&self) -> BwpIndicator {
        BwpIndicator { count: self.cell.downlink.bwps.len() }
    }

    pub fn uplink_bwp_indicator(&self) -> BwpIndicator {
        BwpIndicator { count: self.cell.uplink.as_ref().map_or(0, |uplink| uplink.bwps.len()) }
    }

    /// The size of CORESET 0, or without one of the initial downlink BWP.
    pub fn initial_dl_prbs(&self) -> u16 {
        match self.defaults.coreset_zero {
            CoresetZero::Known(prbs) | CoresetZero::Assumed(prbs) => prbs,
            CoresetZero::Absent => self.cell.downlink.bwps[0].crbs.len,
        }
    }

    /// Whether a UE-specific search space has `format`.
    pub fn monitors_dedicated(&self, format: DciFormat) -> bool {
        self.pdcch.search_spaces.iter().any(|space| !space.common && format.is_among(space.formats))
    }

    /// Whether the cell has a common search space for the fallback formats.
    pub fn monitors_common(&self) -> bool {
        let own = &self.dl_bwp.pdcch;
        own.search_space_zero.is_some() || own.search_spaces.iter().any(|s| s.common && s.formats.f0_0_and_1_0)
    }
}

/// The first list that is not empty.
fn first_given<T, const N: usize>(lists: [&[T]; N]) -> &[T] {
    lists.into_iter().find(|list| !list.is_empty()).unwrap_or(&[])
}
