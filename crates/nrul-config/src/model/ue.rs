//! The UE as a whole: its identities, its cell group and how it is run.

use nrul_core::{CellIndex, Rnti, Tc};

use super::{Cell, Signalled, Source, TpcRntis};

/// Everything that nrul knows about one UE. The readers return only configurations that hold together.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct UeConfig {
    /// The C-RNTI.
    pub rnti: Rnti,
    /// `cs-RNTI`.
    pub cs_rnti: Option<Rnti>,
    /// `mcs-C-RNTI`.
    pub mcs_c_rnti: Option<Rnti>,
    /// `sp-CSI-RNTI`.
    pub sp_csi_rnti: Option<Rnti>,
    /// The RNTIs of DCI 2_2 and 2_3.
    pub tpc_rntis: TpcRntis,
    /// The serving cells by ascending index. The first is the PCell.
    pub cells: Vec<Cell>,
    /// In a secondary cell group, the `servCellIndex` of its PSCell, which in `cells` has the index 0.
    pub pscell_index: Option<CellIndex>,
    /// The HARQ-ACK codebook.
    pub harq_ack: HarqAckConfig,
    /// Multicast feedback, if a G-RNTI is configured.
    pub multicast: Option<MulticastConfig>,
    /// `p-NR-FR1`.
    pub p_nr_fr1_dbm: Option<i8>,
    /// `skipUplinkTxDynamic` or `enhancedSkipUplinkTxDynamic`. A PUSCH with UCI is sent with either.
    pub skip_uplink_tx_dynamic: bool,
    /// What the UE declares.
    pub capabilities: Capabilities,
    /// Rule switches as name and value, which the clause 9 core checks.
    pub rules: Vec<(String, String)>,
    /// The radio to run on.
    pub radio: RadioConfig,
    pub(crate) source: Source,
}

impl UeConfig {
    /// The primary cell, which carries PUCCH.
    #[inline]
    pub fn pcell(&self) -> &Cell {
        &self.cells[0]
    }

    /// The serving cell with this index.
    #[inline]
    pub fn cell(&self, index: CellIndex) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.index == index)
    }

    /// N_TA,offset of a cell. In the primary timing advance group it is the primary cell's (TS 38.213 4.2).
    pub fn timing_advance_offset(&self, index: CellIndex) -> Tc {
        self.cell(index).filter(|cell| cell.tag_id != 0).unwrap_or(self.pcell()).timing_advance_offset
    }

    /// What the delta that [`apply`](Self::apply) made this configuration from said of a cell. One that was loaded
    /// whole says everything. It plays no part when configurations are compared.
    pub fn signalled(&self, index: CellIndex) -> Signalled {
        let said = self.source.signalled.iter().find(|(cell, _)| *cell == index);
        said.map_or(Signalled::ALL, |(_, said)| *said)
    }
}

/// `pdsch-HARQ-ACK-Codebook` and `pdsch-HARQ-ACK-Codebook-r16`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Codebook {
    /// Type-1 (TS 38.213 9.1.2).
    SemiStatic,
    /// Type-2 (9.1.3).
    #[default]
    Dynamic,
    /// Enhanced Type-2 (9.1.3.3).
    EnhancedDynamic,
}

/// The HARQ-ACK fields of `PhysicalCellGroupConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct HarqAckConfig {
    /// The codebook type.
    pub codebook: Codebook,
    /// Whether `pdsch-HARQ-ACK-Codebook` was given at all; before that, 9.2.1 allows one bit.
    pub dedicated: bool,
    /// `harq-ACK-SpatialBundlingPUCCH`.
    pub spatial_bundling_pucch: bool,
    /// `harq-ACK-SpatialBundlingPUSCH`.
    pub spatial_bundling_pusch: bool,
    /// `nfi-TotalDAI-Included`.
    pub nfi_total_dai_included: bool,
    /// `ul-TotalDAI-Included`.
    pub ul_total_dai_included: bool,
    /// `pdsch-HARQ-ACK-OneShotFeedback`: the Type-3 codebook.
    pub one_shot: bool,
    /// `pdsch-HARQ-ACK-OneShotFeedbackNDI`.
    pub one_shot_ndi: bool,
    /// `pdsch-HARQ-ACK-OneShotFeedbackCBG`.
    pub one_shot_cbg: bool,
    /// `downlinkAssignmentIndexDCI-0-2`.
    pub dai_in_0_2: bool,
    /// `downlinkAssignmentIndexDCI-1-2`: 0, 1, 2 or 4 bits.
    pub dai_bits_1_2: u8,
}

/// HARQ-ACK for multicast PDSCH (TS 38.213 clause 18).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MulticastConfig {
    /// The G-RNTIs in configured order; never empty.
    pub g_rntis: Vec<GroupRnti>,
    /// `pdsch-HARQ-ACK-CodebookListMulticast`.
    pub codebook: Option<Codebook>,
    /// `type1CodebookGenerationMode` is `mode1`.
    pub type1_generation_mode1: bool,
}

/// `MBS-RNTI-SpecificConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GroupRnti {
    /// `g-RNTI`.
    pub rnti: Rnti,
    /// `harq-FeedbackEnablerMulticast` is given; the feedback is then ACK or NACK.
    pub feedback: bool,
    /// `pdsch-AggregationFactor`; 1 without it.
    pub aggregation_factor: u8,
}

/// UE capabilities (TS 38.306) that change what is sent.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Capabilities {
    /// `mux-HARQ-ACK-withoutPUCCH-onPUSCH`.
    pub mux_harq_ack_without_pucch: bool,
    /// `pdsch-ProcessingType1-DifferentTB-PerSlot`.
    pub several_pdsch_per_slot: bool,
}

/// The `radio` section. Flags on the command line win over it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RadioConfig {
    /// The radio, as `--radio` takes it.
    pub spec: Option<String>,
    /// The sample rate.
    pub rate_hz: Option<u32>,
    /// The centre of the downlink carrier.
    pub frequency_hz: Option<u64>,
    /// The radio's own delay from transmit to receive.
    pub delay_samples: Option<i32>,
    /// How long before its air time a burst is handed to the radio.
    pub lead_us: Option<u32>,
}
