//! The fields of the DCI formats (TS 38.212 7.3.1).

use std::fmt;

macro_rules! fields {
    ($($(#[$doc:meta])* $variant:ident = $name:literal, $bits:literal;)*) => {
        /// One field of a DCI.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Field {
            $($(#[$doc])* $variant,)*
        }

        impl Field {
            /// Every field.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// Its name in events and traces.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The field of that name.
            pub fn from_name(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => None,
                }
            }

            /// The most bits it has in any format and configuration.
            #[inline]
            pub const fn max_bits(self) -> u8 {
                match self {
                    $(Self::$variant => $bits,)*
                }
            }
        }
    };
}

fields! {
    /// Frequency domain resource assignment.
    Fdra = "fdra", 19;
    /// The HARQ-ACK bitmap of configured grant downlink feedback, process 0 in the highest bit.
    DfiBitmap = "dfi_bitmap", 16;
    /// Carrier indicator.
    Carrier = "carrier", 3;
    /// DFI flag.
    Dfi = "dfi", 1;
    /// Bandwidth part indicator.
    Bwp = "bwp", 2;
    /// Time domain resource assignment.
    Tdra = "tdra", 6;
    /// Frequency hopping flag.
    Hopping = "hopping", 1;
    /// VRB-to-PRB mapping.
    VrbToPrb = "vrb_to_prb", 1;
    /// PRB bundling size indicator.
    PrbBundling = "prb_bundling", 1;
    /// Rate matching indicator.
    RateMatching = "rate_matching", 2;
    /// ZP CSI-RS trigger.
    ZpCsiRs = "zp_csi_rs", 2;
    /// Modulation and coding scheme.
    Mcs = "mcs", 5;
    /// New data indicator; one bit for each PUSCH of a multi-PUSCH grant, the last in the lowest bit.
    Ndi = "ndi", 8;
    /// Redundancy version; one bit for each PUSCH of a multi-PUSCH grant, the last in the lowest bit.
    Rv = "rv", 8;
    /// Modulation and coding scheme of transport block 2.
    Mcs2 = "mcs2", 5;
    /// New data indicator of transport block 2.
    Ndi2 = "ndi2", 1;
    /// Redundancy version of transport block 2.
    Rv2 = "rv2", 2;
    /// HARQ process number.
    Harq = "harq", 5;
    /// Counter DAI.
    CounterDai = "counter_dai", 2;
    /// Total DAI.
    TotalDai = "total_dai", 2;
    /// Total DAI of the PDSCH group that is not scheduled.
    OtherGroupTotalDai = "other_group_total_dai", 2;
    /// The same for that group's second sub-codebook: a proposal, not in the published format.
    OtherGroupTotalDai2 = "other_group_total_dai2", 2;
    /// 1st downlink assignment index of an uplink grant.
    Dai1 = "dai1", 4;
    /// 2nd downlink assignment index, for the CBG sub-codebook.
    Dai2 = "dai2", 4;
    /// 3rd downlink assignment index, for multicast.
    Dai3 = "dai3", 2;
    /// TPC command.
    Tpc = "tpc", 2;
    /// PUCCH resource indicator.
    Pri = "pri", 3;
    /// PDSCH-to-HARQ_feedback timing indicator.
    HarqTiming = "harq_timing", 3;
    /// One-shot HARQ-ACK request.
    OneShot = "one_shot", 1;
    /// PDSCH group index.
    PdschGroup = "pdsch_group", 1;
    /// New feedback indicator of the scheduled group.
    Nfi = "nfi", 1;
    /// New feedback indicator of the other group.
    OtherGroupNfi = "other_group_nfi", 1;
    /// Number of requested PDSCH groups.
    RequestedGroups = "requested_groups", 1;
    /// SRS resource indicator.
    Sri = "sri", 4;
    /// Precoding information and number of layers.
    Precoding = "precoding", 6;
    /// Antenna ports.
    AntennaPorts = "antenna_ports", 6;
    /// Transmission configuration indication.
    Tci = "tci", 3;
    /// SRS request.
    SrsRequest = "srs_request", 2;
    /// CSI request.
    CsiRequest = "csi_request", 6;
    /// CBG transmission information, group 0 in the highest bit.
    Cbgti = "cbgti", 8;
    /// CBG flushing out information.
    Cbgfi = "cbgfi", 1;
    /// PTRS-DMRS association.
    PtrsDmrs = "ptrs_dmrs", 2;
    /// beta_offset indicator.
    BetaOffset = "beta_offset", 2;
    /// DMRS sequence initialization.
    DmrsInit = "dmrs_init", 1;
    /// UL-SCH indicator.
    UlSch = "ul_sch", 1;
    /// ChannelAccess-CPext, with CAPC in format 0_1.
    ChannelAccess = "channel_access", 6;
    /// Invalid symbol pattern indicator.
    InvalidSymbols = "invalid_symbols", 1;
    /// UL/SUL indicator of a PDCCH order, which is reserved without a supplementary uplink.
    Sul = "sul", 1;
    /// Random access preamble index of a PDCCH order.
    Preamble = "preamble", 6;
    /// SS/PBCH index of a PDCCH order.
    SsbIndex = "ssb_index", 6;
    /// PRACH mask index of a PDCCH order.
    PrachMask = "prach_mask", 4;
    /// System information indicator: 0 for SIB1, 1 for an SI message.
    SiIndicator = "si_indicator", 1;
    /// TB scaling, with the RA-RNTI.
    TbScaling = "tb_scaling", 2;
    /// Minimum applicable scheduling offset indicator.
    MinimumOffset = "minimum_offset", 1;
    /// Closed loop indicator, in format 2_2.
    ClosedLoop = "closed_loop", 1;
    /// The SFI-index of the cell that carries a format 2_0, or else of the lowest cell that has one.
    SlotFormat = "slot_format", 9;
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
