//! What a CSI report holds, and how wide each field is (TS 38.212 6.3.1.1.2 and 6.3.2.1.2).

use nrul_core::{BitCount, UciBits};

/// The width of a wideband CQI.
const CQI_BITS: u8 = 4;
/// The most layers of one transport block.
const LAYERS_PER_BLOCK: u8 = 4;
/// O_1, and O_2 of a panel with more than one row (TS 38.214 Table 5.2.2.2.1-2).
const OVERSAMPLING: u16 = 4;

/// The bits that tell `count` values apart.
pub(crate) fn index_bits(count: impl Into<u32>) -> u8 {
    count.into().next_power_of_two().ilog2() as u8
}

/// `reportQuantity`, with all that decides its fields.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum CsiContent {
    /// Nothing is reported.
    #[default]
    None,
    /// The strongest beams.
    Beams(BeamContent),
    /// The rank, precoder and quality of a channel.
    Channel(ChannelContent),
}

impl CsiContent {
    /// The sizes of its parts if it indicates `rank`.
    pub fn sizes(&self, rank: u8) -> CsiSizes {
        match self {
            Self::None => CsiSizes::default(),
            Self::Beams(beams) => CsiSizes { part1: beams.size(), ..CsiSizes::default() },
            Self::Channel(channel) => channel.sizes(rank),
        }
    }

    /// The lowest rank that it may indicate.
    pub fn lowest_rank(&self) -> u8 {
        match self {
            Self::Channel(channel) => channel.allowed_ranks().next().unwrap_or(1),
            _ => 1,
        }
    }

    /// The sizes that a part 1 announces, if it has the right length and an allowed rank.
    pub fn announced_sizes(&self, part1: &UciBits) -> Option<CsiSizes> {
        let rank = match self {
            Self::Channel(channel) => channel.indicated_rank(part1)?,
            _ => 1,
        };
        Some(self.sizes(rank)).filter(|sizes| sizes.part1 == part1.count())
    }
}

/// The size of one report, with its part 2 by the priority levels of TS 38.214 Table 5.2.3-1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CsiSizes {
    /// Part 1, or the whole of a report of one part.
    pub part1: BitCount,
    /// The wideband CSI of part 2.
    pub wideband: BitCount,
    /// Its CSI of the even subbands.
    pub even_subbands: BitCount,
    /// Its CSI of the odd subbands.
    pub odd_subbands: BitCount,
}

impl CsiSizes {
    /// All of part 2.
    pub const fn part2(&self) -> BitCount {
        BitCount(self.wideband.0 + self.even_subbands.0 + self.odd_subbands.0)
    }
}

/// A report of L1-RSRP or L1-SINR (Tables 6.3.1.1.2-6, -8 and -8B).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BeamContent {
    /// It measures SS/PBCH blocks, not CSI-RS.
    pub ssb: bool,
    /// It gives L1-SINR, not L1-RSRP.
    pub sinr: bool,
    /// How many beams it gives.
    pub beams: u8,
    /// The width of a CRI or SSBRI.
    pub index_bits: u8,
    /// Each beam has a capability index.
    pub capability_index: bool,
    /// `groupBasedBeamReporting-v1710`: beams come in pairs from two sets, after a bit for the stronger set.
    pub two_sets: bool,
}

impl BeamContent {
    /// The width of the strongest beam's value.
    pub const VALUE_BITS: u8 = 7;
    /// The width of each other beam's.
    pub const DIFFERENTIAL_BITS: u8 = 4;
    /// The width of a capability index.
    pub const CAPABILITY_BITS: u8 = 2;

    fn size(&self) -> BitCount {
        let capability = if self.capability_index { Self::CAPABILITY_BITS } else { 0 };
        let each = u32::from(self.index_bits + Self::DIFFERENTIAL_BITS + capability);
        let once = u32::from(Self::VALUE_BITS - Self::DIFFERENTIAL_BITS) + u32::from(self.two_sets);
        BitCount(u32::from(self.beams) * each + once)
    }
}

/// How much of the PMI is reported.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PmiContent {
    /// None of it: `cri-RI-CQI`.
    None,
    /// Only i_1.
    I1,
    /// All of it, once.
    #[default]
    Wideband,
    /// i_1 once, and i_2 for each subband.
    Subband,
}

/// For what a CQI is reported.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CqiContent {
    /// For nothing: `cri-RI-i1`.
    None,
    /// For the whole band.
    #[default]
    Wideband,
    /// Also for each subband, as a difference of two bits.
    Differential,
    /// Also for each subband, in four bits: `cqi-BitsPerSubband`.
    Subband,
}

impl CqiContent {
    /// The width of the wideband CQI of one transport block.
    pub const fn wideband_bits(self) -> u8 {
        if matches!(self, Self::None) { 0 } else { CQI_BITS }
    }

    /// The width of each subband's.
    pub const fn subband_bits(self) -> u8 {
        match self {
            Self::None | Self::Wideband => 0,
            Self::Differential => 2,
            Self::Subband => CQI_BITS,
        }
    }
}

/// `cqi-Table`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CqiTable {
    /// Up to 64QAM.
    #[default]
    Table1,
    /// Up to 256QAM.
    Table2,
    /// Low rates, for one error in 100,000 blocks.
    Table3,
    /// Up to 1024QAM.
    Table4,
}

/// The antennas of one polarisation of one panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Panel {
    /// N_1.
    pub columns: u8,
    /// N_2.
    pub rows: u8,
}

impl Panel {
    /// N_1 O_1 and N_2 O_2.
    fn beams(self) -> [u16; 2] {
        let vertical = if self.rows == 1 { 1 } else { OVERSAMPLING * u16::from(self.rows) };
        [OVERSAMPLING * u16::from(self.columns), vertical]
    }
}

/// `codebookConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum CsiCodebook {
    /// None: there is one port, or no PMI.
    #[default]
    None,
    /// Type I on two ports.
    TwoPorts {
        /// `twoTX-CodebookSubsetRestriction`: bits 0 to 3 allow the indices of rank 1, and 4 and 5 those of rank 2.
        allowed: u8,
    },
    /// Type I on one panel of more ports.
    SinglePanel {
        /// `n1-n2`.
        panel: Panel,
        /// `codebookMode` is 2.
        mode2: bool,
        /// For four ports, bit l allows the beam v_l. All are set for more.
        allowed_beams: u8,
        /// `typeI-SinglePanel-codebookSubsetRestriction-i2`: bit i allows i_2 = i; all without it.
        allowed_i2: u16,
    },
    /// Type I on several panels.
    MultiPanel {
        /// N_g.
        panels: u8,
        /// Each of them.
        panel: Panel,
        /// `codebookMode` is 2.
        mode2: bool,
    },
    /// Any of Type II, whose fields are not modelled: its sizes are those of CRI, RI and CQI alone.
    TypeII,
}

/// The widths of a PMI's fields, in the order in which they are sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PmiBits {
    /// i_1,1.
    pub i11: u8,
    /// i_1,2.
    pub i12: u8,
    /// i_1,3.
    pub i13: u8,
    /// All of i_1,4.
    pub i14: u8,
    /// All of i_2, or the codebook index of two ports.
    pub i2: u8,
}

impl PmiBits {
    /// The information fields X_1.
    pub const fn i1(self) -> u8 {
        self.i11 + self.i12 + self.i13 + self.i14
    }
}

impl CsiCodebook {
    /// The widths of the PMI at `rank`.
    pub fn pmi_bits(self, rank: u8) -> PmiBits {
        match self {
            Self::None | Self::TypeII => PmiBits::default(),
            Self::TwoPorts { .. } => PmiBits { i2: if rank == 1 { 2 } else { 1 }, ..PmiBits::default() },
            Self::SinglePanel { panel, mode2, .. } => single_panel_bits(panel, mode2, rank),
            Self::MultiPanel { panels, panel, mode2 } => multi_panel_bits(panels, panel, mode2, rank),
        }
    }
}

/// Table 6.3.1.1.2-1.
fn single_panel_bits(panel: Panel, mode2: bool, rank: u8) -> PmiBits {
    let ports = 2 * panel.columns * panel.rows;
    let beam_groups = mode2 && rank <= 2;
    let halves_i11 = match rank {
        ..=2 => mode2,
        3 | 4 => ports >= 16,
        5 | 6 => false,
        _ => panel == Panel { columns: 4, rows: 1 },
    };
    let halves_i12 = beam_groups || rank >= 7 && panel.columns > 2 && panel.rows == 2;
    let [horizontal, vertical] = panel.beams();
    PmiBits {
        i11: index_bits(horizontal >> u8::from(halves_i11)),
        i12: index_bits(vertical >> u8::from(halves_i12)),
        i13: if rank > 4 { 0 } else { second_beam_bits(ports, rank) },
        i14: 0,
        i2: co_phase_bits(rank) + if beam_groups { 2 } else { 0 },
    }
}

/// Table 6.3.1.1.2-2.
fn multi_panel_bits(panels: u8, panel: Panel, mode2: bool, rank: u8) -> PmiBits {
    let [horizontal, vertical] = panel.beams();
    PmiBits {
        i11: index_bits(horizontal),
        i12: index_bits(vertical),
        i13: second_beam_bits(2 * panel.columns * panel.rows, rank),
        i14: if mode2 { 4 } else { 2 * (panels - 1) },
        i2: co_phase_bits(rank) + if mode2 { 2 } else { 0 },
    }
}

/// The width of i_1,3 up to rank 4, on a panel of `ports`.
fn second_beam_bits(ports: u8, rank: u8) -> u8 {
    match (rank, ports) {
        (..=1, _) | (3.., 4) => 0,
        (2, 4) => 1,
        _ => 2,
    }
}

fn co_phase_bits(rank: u8) -> u8 {
    if rank == 1 { 2 } else { 1 }
}

/// A report of any of CRI, RI, LI, PMI and CQI.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ChannelContent {
    /// The width of the CRI.
    pub cri_bits: u8,
    /// The ports of each CSI-RS.
    pub ports: u8,
    /// Bit r - 1 is set if rank r may be indicated.
    pub ranks: u8,
    /// Whether it has an LI.
    pub layer_indicator: bool,
    /// Its PMI.
    pub pmi: PmiContent,
    /// Its CQI.
    pub cqi: CqiContent,
    /// `cqi-Table`.
    pub cqi_table: CqiTable,
    /// `codebookConfig`.
    pub codebook: CsiCodebook,
    /// `csi-ReportingBand`: bit s is set for the BWP's subband s, counted from the lowest. 0 without it.
    pub subbands: u32,
    /// `subbandSize` is `value2`.
    pub large_subbands: bool,
    /// Whether it has two parts: it is aperiodic, or has subband CSI.
    pub two_parts: bool,
}

impl ChannelContent {
    /// The ranks that it may indicate, lowest first.
    pub fn allowed_ranks(&self) -> impl Iterator<Item = u8> + Clone + use<> {
        let ranks = self.ranks;
        (1..=8).filter(move |rank| ranks >> (rank - 1) & 1 == 1)
    }

    /// The width of the RI (Table 6.3.1.1.2-3).
    pub fn ri_bits(&self) -> u8 {
        match self.pmi {
            PmiContent::None => index_bits(self.ports.min(8)),
            _ => index_bits(self.ranks.count_ones()),
        }
    }

    /// The RI that stands for an allowed rank.
    pub fn rank_indicator(&self, rank: u8) -> u8 {
        match self.pmi {
            PmiContent::None => rank - 1,
            _ => self.allowed_ranks().take_while(|&lower| lower < rank).count() as u8,
        }
    }

    /// The rank that a part 1 indicates, if it is an allowed one.
    pub fn indicated_rank(&self, part1: &UciBits) -> Option<u8> {
        let indicator = part1.field(self.cri_bits.into(), self.ri_bits().into());
        self.allowed_ranks().find(|&rank| u64::from(self.rank_indicator(rank)) == indicator)
    }

    /// The width of the LI.
    pub fn li_bits(&self, rank: u8) -> u8 {
        if self.layer_indicator { index_bits(rank).min(2) } else { 0 }
    }

    /// The widths of those fields of the PMI that it reports.
    pub fn pmi_bits(&self, rank: u8) -> PmiBits {
        let all = self.codebook.pmi_bits(rank);
        match self.pmi {
            PmiContent::None => PmiBits::default(),
            PmiContent::I1 => PmiBits { i2: 0, ..all },
            PmiContent::Wideband | PmiContent::Subband => all,
        }
    }

    /// The CQI of the second transport block, which ranks above 4 have.
    pub fn second_cqi(&self, rank: u8) -> CqiContent {
        if rank > LAYERS_PER_BLOCK { self.cqi } else { CqiContent::None }
    }

    /// O_P: the zeros that give a report of one part the same size at every rank (Table 6.3.1.1.2-7).
    pub fn padding_bits(&self, rank: u8) -> u8 {
        let longest = self.allowed_ranks().map(|rank| self.wideband_bits(rank)).max();
        longest.unwrap_or(0).saturating_sub(self.wideband_bits(rank))
    }

    /// The wideband fields whose widths depend on the rank.
    fn wideband_bits(&self, rank: u8) -> u8 {
        let pmi = self.pmi_bits(rank);
        let i2 = if self.pmi == PmiContent::Subband { 0 } else { pmi.i2 };
        self.second_cqi(rank).wideband_bits() + self.li_bits(rank) + pmi.i1() + i2
    }

    fn sizes(&self, rank: u8) -> CsiSizes {
        let fixed = u32::from(self.cri_bits + self.ri_bits() + self.cqi.wideband_bits());
        let wideband = u32::from(self.wideband_bits(rank));
        if !self.two_parts {
            let part1 = BitCount(fixed + wideband + u32::from(self.padding_bits(rank)));
            return CsiSizes { part1, ..CsiSizes::default() };
        }

        let subbands = self.subbands.count_ones();
        let i2 = if self.pmi == PmiContent::Subband { self.pmi_bits(rank).i2 } else { 0 };
        let each_subband = u32::from(self.second_cqi(rank).subband_bits() + i2);
        CsiSizes {
            part1: BitCount(fixed + subbands * u32::from(self.cqi.subband_bits())),
            wideband: BitCount(wideband),
            even_subbands: BitCount(subbands.div_ceil(2) * each_subband),
            odd_subbands: BitCount(subbands / 2 * each_subband),
        }
    }
}
