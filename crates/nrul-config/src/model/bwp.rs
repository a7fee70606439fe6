//! Bandwidth parts, each with its common and dedicated parameters joined.

use nrul_core::{Numerology, PrbRange};

use super::{ConfiguredGrant, PdcchConfig, PdschCommon, PdschConfig, PucchCommon, PucchConfig};
use super::{PuschCommon, PuschConfig, RachConfig, SpsConfig, SrsConfig};

/// A downlink BWP.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DownlinkBwp {
    /// `bwp-Id`; 0 is the initial BWP.
    pub id: u8,
    /// `subcarrierSpacing`.
    pub scs: Numerology,
    /// N_BWP^start and N_BWP^size, in common resource blocks (counted from point A).
    pub crbs: PrbRange,
    /// `pdcch-ConfigCommon` and `pdcch-Config`.
    pub pdcch: PdcchConfig,
    /// `pdsch-ConfigCommon`.
    pub pdsch_common: PdschCommon,
    /// `pdsch-Config`.
    pub pdsch: Option<PdschConfig>,
    /// `sps-Config` or `sps-ConfigToAddModList`, by ascending index.
    pub sps: Vec<SpsConfig>,
    /// `cfr-ConfigMulticast`. Its CORESETs and search spaces are in `pdcch`.
    pub multicast: Option<MulticastCfr>,
}

/// `CFR-ConfigMulticast`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MulticastCfr {
    /// The common frequency resource; the BWP unless `locationAndBandwidthMulticast` is given.
    pub crbs: PrbRange,
    /// `pdsch-ConfigMulticast`.
    pub pdsch: Option<PdschConfig>,
}

/// An uplink BWP.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct UplinkBwp {
    /// `bwp-Id`; 0 is the initial BWP.
    pub id: u8,
    /// `subcarrierSpacing`.
    pub scs: Numerology,
    /// N_BWP^start and N_BWP^size, in common resource blocks (counted from point A).
    pub crbs: PrbRange,
    /// `useInterlacePUCCH-PUSCH`.
    pub interlaced: bool,
    /// The RB sets within the BWP (TS 38.214 clause 7), in common resource blocks; at least one.
    pub rb_sets: Vec<PrbRange>,
    /// `rach-ConfigCommon`.
    pub rach: Option<RachConfig>,
    /// `pucch-ConfigCommon`.
    pub pucch_common: Option<PucchCommon>,
    /// `pucch-Config`.
    pub pucch: Option<PucchConfig>,
    /// `pusch-ConfigCommon`.
    pub pusch_common: PuschCommon,
    /// `pusch-Config`.
    pub pusch: Option<PuschConfig>,
    /// `configuredGrantConfig` or its list, by ascending index.
    pub configured_grants: Vec<ConfiguredGrant>,
    /// `srs-Config`; empty without it.
    pub srs: SrsConfig,
}
