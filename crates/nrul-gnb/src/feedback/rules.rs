//! The rule switches that change what a gNB expects.

use nrul_dci::DciOptions;

/// The departures from published TS 38.213 that UE and gNB have agreed on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FeedbackRules {
    pub(super) uci_on_last_pusch: bool,
    pub(super) other_group_dai_per_sub_codebook: bool,
    pub(super) fallback_resets_request: bool,
    pub(super) no_harq_ack_without_pucch: bool,
}

impl FeedbackRules {
    /// From switches by name and value. Those that change nothing for the gNB are passed over.
    pub fn from_switches<'a>(switches: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let mut rules = Self::default();
        for (name, value) in switches {
            match name {
                "multi-pusch-uci" => rules.uci_on_last_pusch = value == "last",
                "other-group-dai" => rules.other_group_dai_per_sub_codebook = value == "per-sub-codebook",
                "fallback-dci-group" => rules.fallback_resets_request = value == "reset",
                "no-pucch-selection" => rules.no_harq_ack_without_pucch = value == "never",
                _ => {}
            }
        }
        rules
    }

    /// What they change in the DCI formats.
    pub fn dci_options(&self) -> DciOptions {
        let mut options = DciOptions::default();
        options.other_group_dai_per_sub_codebook = self.other_group_dai_per_sub_codebook;
        options
    }
}
