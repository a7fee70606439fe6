//! The switches between TS 38.213 as published and the RAN1 proposals.
//!
//! A switch is declared here and read in one place, beside the rule that it changes.

use std::fmt;

use nrul_config::UeConfig;
use nrul_dci::DciOptions;

/// One switch: its name and its values, the default first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Switch {
    /// Its name in `--rule NAME=VALUE`.
    pub name: &'static str,
    /// Its values.
    pub values: &'static [&'static str],
}

/// A switch or a value that does not exist.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RuleError {
    /// No switch has this name.
    #[error("there is no rule named {0:?}: use one of {names}", names = switch_names())]
    UnknownName(String),
    /// The switch has no such value.
    #[error("rule {} has no value {value:?}: use one of {}", switch.name, switch.values.join(", "))]
    UnknownValue {
        /// The switch.
        switch: Switch,
        /// What was asked for.
        value: String,
    },
    /// The text is not `NAME=VALUE`.
    #[error("{0:?} is not a rule: write NAME=VALUE, such as no-pucch-selection=option1")]
    NotAnAssignment(String),
}

fn switch_names() -> String {
    Rules::SWITCHES.iter().map(|switch| switch.name).collect::<Vec<_>>().join(", ")
}

macro_rules! switches {
    ($($(#[doc = $doc:literal])* $field:ident = $name:literal: $kind:ident {
        $(#[doc = $default_doc:literal])* $default:ident = $default_name:literal,
        $($(#[doc = $value_doc:literal])* $value:ident = $value_name:literal,)*
    })*) => {
        $(
            $(#[doc = $doc])*
            #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
            #[non_exhaustive]
            pub enum $kind {
                $(#[doc = $default_doc])*
                #[default]
                $default,
                $($(#[doc = $value_doc])* $value,)*
            }

            impl $kind {
                const SWITCH: Switch = Switch { name: $name, values: &[$default_name, $($value_name),*] };
                const ALL: &[Self] = &[Self::$default, $(Self::$value),*];
            }

            impl fmt::Display for $kind {
                fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                    write!(f, "{}={}", $name, Self::SWITCH.values[*self as usize])
                }
            }
        )*

        /// The value of every switch. The default is the published behaviour, but for how an SCell starts.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Rules {
            $($(#[doc = $doc])* pub $field: $kind,)*
        }

        impl Rules {
            /// Every switch.
            pub const SWITCHES: &[Switch] = &[$($kind::SWITCH),*];

            /// Sets a switch by name.
            pub fn set(&mut self, name: &str, value: &str) -> Result<(), RuleError> {
                match name {
                    $($name => self.$field = $kind::ALL[$kind::SWITCH.position(value)?],)*
                    _ => return Err(RuleError::UnknownName(name.into())),
                }
                Ok(())
            }

            /// Each switch with its value.
            pub fn values(&self) -> impl Iterator<Item = (Switch, &'static str)> + use<> {
                [$(($kind::SWITCH, $kind::SWITCH.values[self.$field as usize])),*].into_iter()
            }
        }
    };
}

pub use values::*;

/// The values of each switch.
mod values {
    use super::{RuleError, Switch, fmt};

    switches! {
        /// How a PUSCH is chosen for HARQ-ACK in a slot without a HARQ-ACK PUCCH.
        no_pucch_selection = "no-pucch-selection": NoPucchSelection {
            /// Exclude by uplink DAI, then select.
            Option2 = "option2",
            /// Select among all, then follow that PUSCH's DAI.
            Option1 = "option1",
            /// Select among those with an uplink DAI that does not say none, whatever the capability.
            Proposal = "proposal",
            /// None is: there is no HARQ-ACK without a PUCCH.
            Never = "never",
        }
        /// Which PUSCHs their uplink DAI excludes.
        ul_dai_exclusion = "ul-dai-exclusion": UlDaiExclusion {
            /// One of several, if every value says none.
            Published = "published",
            /// As `Tp2`, but blind to the third field.
            Tp1 = "tp1",
            /// A single one too, if every value says none.
            Tp2 = "tp2",
            /// Any, if one value says none.
            AnyField = "any-field",
        }
        /// Which PUSCH of a multi-PUSCH grant takes UCI.
        multi_pusch_uci = "multi-pusch-uci": MultiPuschUci {
            /// The one that the PUCCH overlaps.
            Overlapping = "overlapping",
            /// The last, with the codebooks joined in time order.
            Last = "last",
        }
        /// What becomes of an SPS release's ACK beside a Type-3 codebook.
        type3_sps_release = "type3-sps-release": Type3SpsRelease {
            /// It is not sent.
            Drop = "drop",
            /// It follows the codebook.
            Append = "append",
        }
        /// What Type-3 without NDI gives for a PDSCH that is too recent to decode.
        type3_undecoded = "type3-undecoded": Type3Undecoded {
            /// NACK.
            Nack = "nack",
            /// For a retransmission, what was last reported.
            Previous = "previous",
        }
        /// Whether spatial bundling applies to Type-3 with NDI.
        type3_ndi_bundling = "type3-ndi-bundling": Type3NdiBundling {
            /// ACK and NDI for each transport block.
            Off = "off",
            /// The AND of both blocks, then both NDIs.
            On = "on",
        }
        /// When a downlink HARQ process may be used again.
        harq_process_reuse = "harq-process-reuse": HarqProcessReuse {
            /// Once its HARQ-ACK was due.
            WhenDue = "when-due",
            /// Once its HARQ-ACK went on air.
            WhenSent = "when-sent",
        }
        /// Whether enhanced Type-2 repeats SPS bits with the groups they were sent beside.
        sps_ack_resend = "sps-ack-resend": SpsAckResend {
            /// They are sent once.
            Off = "off",
            /// They are repeated.
            On = "on",
        }
        /// How many total DAIs DCI 1_1 has for the other PDSCH group.
        other_group_dai = "other-group-dai": OtherGroupDai {
            /// One for both sub-codebooks.
            Shared = "shared",
            /// One for each.
            PerSubCodebook = "per-sub-codebook",
        }
        /// What a DCI 1_0 that comes last does to an enhanced Type-2 request.
        fallback_dci_group = "fallback-dci-group": FallbackDciGroup {
            /// Nothing.
            Keep = "keep",
            /// It asks for group 0 alone.
            Reset = "reset",
        }
        /// How an SCell starts. Here the second value is the published one (TS 38.321 5.9).
        scell_state = "scell-state": ScellState {
            /// Activated: a configuration is taken as that of a connection in progress.
            Activated = "activated",
            /// Deactivated, unless it has `sCellState`.
            Signalled = "signalled",
        }
    }
}

impl Switch {
    fn position(self, value: &str) -> Result<usize, RuleError> {
        let found = self.values.iter().position(|&known| known == value);
        found.ok_or_else(|| RuleError::UnknownValue { switch: self, value: value.into() })
    }
}

impl Rules {
    /// The rules that a configuration names, and then `NAME=VALUE` texts, which win.
    pub fn from_config(config: &UeConfig, overrides: &[impl AsRef<str>]) -> Result<Self, RuleError> {
        let mut rules = Self::default();
        config.rules.iter().try_for_each(|(name, value)| rules.set(name, value))?;
        overrides.iter().try_for_each(|text| rules.assign(text.as_ref()))?;
        Ok(rules)
    }

    /// The DCI formats that these rules imply, for any other [`DciCodec`](nrul_dci::DciCodec) of the same UE.
    pub fn dci_options(&self) -> DciOptions {
        let mut options = DciOptions::default();
        options.other_group_dai_per_sub_codebook = self.other_group_dai == OtherGroupDai::PerSubCodebook;
        options
    }

    /// Sets a switch from `NAME=VALUE`.
    pub fn assign(&mut self, text: &str) -> Result<(), RuleError> {
        let (name, value) = text.split_once('=').ok_or_else(|| RuleError::NotAnAssignment(text.into()))?;
        self.set(name.trim(), value.trim())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_can_be_set_by_name_and_the_first_is_the_default() {
        assert!(Rules::default().values().all(|(switch, value)| value == switch.values[0]));
        for (index, switch) in Rules::SWITCHES.iter().enumerate() {
            for value in switch.values {
                let mut rules = Rules::default();
                rules.assign(&format!("{}={value}", switch.name)).unwrap();
                assert_eq!(rules.values().nth(index), Some((*switch, *value)));
            }
        }
    }

    #[test]
    fn a_wrong_rule_is_refused_with_the_choices() {
        let refusal = |text| Rules::default().assign(text).unwrap_err().to_string();
        assert!(refusal("type3-undecoded=maybe").ends_with("use one of nack, previous"));
        assert!(refusal("selection=option1").contains("no-pucch-selection, ul-dai-exclusion"));
        assert!(refusal("option1").contains("NAME=VALUE"));
    }
}
