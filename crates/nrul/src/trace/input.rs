//! What an input line of an event stream says.

use nrul_config::UeConfig;
use nrul_core::{Numerology, Rnti, Slot, Tc};
use nrul_dci::RarGrant;
use nrul_uci::{DetectedDci, Event};

/// An event, or a command for the UE as a whole.
#[derive(Clone, Debug, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "most lines are events")]
pub(crate) enum Input {
    Event(Event),
    /// A DCI that the gNB sent and the UE did not detect.
    MissedDci(DetectedDci),
    /// A random access response that has a TC-RNTI.
    Response {
        slot: Slot,
        grant: RarGrant,
        tc_rnti: Rnti,
    },
    PathLoss {
        slot: Slot,
        db: f32,
    },
    DelayCorrection {
        slot: Slot,
        earlier: Tc,
    },
    /// `occasion` counts among those of the slot.
    Preamble {
        slot: Slot,
        index: u8,
        occasion: u8,
        attempt: u8,
    },
    Reconfigure {
        slot: Slot,
        change: ConfigChange,
    },
    Mark {
        slot: Slot,
    },
}

/// How a line gives the next configuration.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ConfigChange {
    Delta(String),
    Whole(String),
}

impl Input {
    /// What of it concerns the clause 9 core.
    pub const fn event(&self) -> Option<Event> {
        match *self {
            Self::Event(event) => Some(event),
            Self::Response { slot, grant, .. } => Some(Event::Rar { slot, grant }),
            _ => None,
        }
    }

    /// Its slot, in the numerology of the thing it dates.
    pub const fn slot(&self) -> Slot {
        match *self {
            Self::Event(ref event) => event.slot(),
            Self::MissedDci(ref dci) => dci.slot,
            Self::Response { slot, .. }
            | Self::PathLoss { slot, .. }
            | Self::DelayCorrection { slot, .. }
            | Self::Preamble { slot, .. }
            | Self::Reconfigure { slot, .. }
            | Self::Mark { slot } => slot,
        }
    }

    /// That numerology; none if the UE has no such cell or link.
    pub fn numerology(&self, config: &UeConfig) -> Option<Numerology> {
        let pcell = config.pcell();
        match self {
            Self::Event(event) => event.numerology(config),
            Self::MissedDci(dci) => Event::Dci(*dci).numerology(config),
            Self::Response { .. } | Self::Reconfigure { .. } => Some(pcell.dl_bwp().scs),
            Self::PathLoss { .. } | Self::DelayCorrection { .. } | Self::Preamble { .. } | Self::Mark { .. } => {
                Some(pcell.ul_bwp()?.scs)
            }
        }
    }

    /// The PCell uplink slot in which its own slot begins.
    pub fn uplink_slot(&self, config: &UeConfig) -> Option<Slot> {
        Some(self.slot().convert(self.numerology(config)?, config.pcell().ul_bwp()?.scs))
    }
}

/// An input with its place in time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DatedInput {
    pub input: Input,
    /// The PCell uplink slot before whose decision a running UE took it, where its own slot does not tell.
    pub taken: Option<Slot>,
}
