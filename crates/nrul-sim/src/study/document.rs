//! The keys of a scenario file.

use serde::Deserialize;
use toml::{Spanned, Table, Value};

use super::probability::Probability;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Document {
    #[serde(default)]
    pub title: String,
    pub rule: Spanned<String>,
    pub drop_dci: Option<Spanned<Vec<Probability>>>,
    pub drop_dl_dci: Option<Probability>,
    pub drop_ul_dci: Option<Probability>,
    #[serde(default)]
    pub lbt_failure: Probability,
    pub pdsch_error: Option<Probability>,
    pub ue: Option<Table>,
    #[serde(default)]
    pub gnb: GnbKeys,
    #[serde(default)]
    pub variant: Vec<Spanned<VariantKeys>>,
    #[serde(default)]
    pub assignment: Vec<Spanned<AssignmentKeys>>,
    #[serde(default)]
    pub grant: Vec<Spanned<GrantKeys>>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct VariantKeys {
    pub value: String,
    pub ue: Option<Table>,
    pub gnb: Option<GnbKeys>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct GnbKeys {
    pub uplink_dai: Option<UplinkDaiPolicy>,
    pub detects_dtx: Option<bool>,
}

/// The grants whose DAI counts a slot's assignments. That of any other says none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum UplinkDaiPolicy {
    /// That of the PUSCH which is to carry HARQ-ACK.
    Target,
    /// Those of all PUSCHs that overlap the PUCCH.
    #[default]
    Overlapping,
    /// Those of all PUSCHs in the slot.
    Every,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct AssignmentKeys {
    pub slots: Vec<u32>,
    pub feedback: u32,
    #[serde(default)]
    pub cell: u8,
    pub format: Option<String>,
    pub chance: Option<Probability>,
    pub harq: Option<u8>,
    #[serde(default)]
    pub one_shot: bool,
    pub scored: Option<bool>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct GrantKeys {
    pub slot: u32,
    pub pusch: u32,
    #[serde(default)]
    pub cell: u8,
    pub format: Option<String>,
    pub chance: Option<Probability>,
    pub row: Option<u32>,
    pub dai: Option<Value>,
    pub feedback: Option<u32>,
}
