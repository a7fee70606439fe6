//! What a slot's codebook is made from.

use nrul_core::Slot;
use nrul_dci::DaiCodepoint;

use super::feedback::Feedback;
use super::groups::Groups;
use super::processes::Processes;
use crate::rules::Rules;
use crate::serving::Bwps;
use crate::setup::Setup;
use crate::time::Tick;

/// The DAI fields of an uplink grant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct UplinkDais {
    /// The first and the second field. Each has a value for PDSCH group 1 only with `ul-TotalDAI-Included`.
    pub unicast: [[Option<DaiCodepoint>; 2]; 2],
    /// The third field.
    pub multicast: Option<DaiCodepoint>,
}

/// All that one slot's codebook is made from.
#[derive(Clone, Copy)]
pub(crate) struct Sources<'a> {
    pub setup: &'a Setup,
    pub rules: &'a Rules,
    pub bwps: &'a Bwps,
    /// The PUCCH slot.
    pub slot: Slot,
    /// The DCIs that point at it, in codebook order.
    pub dcis: &'a [Feedback],
    /// The SPS PDSCHs that do.
    pub sps: &'a [Feedback],
    pub(super) groups: &'a Groups,
    pub(super) processes: &'a Processes,
    pub(super) bundling: bool,
    pub(super) dais: UplinkDais,
}

impl Sources<'_> {
    #[inline]
    pub(super) fn slot_start(&self) -> Tick {
        Tick::slot(self.slot, self.setup.scs)
    }

    /// The same, for a PUSCH with these DAIs in place of the PUCCH.
    #[inline]
    pub fn on_pusch(self, dais: UplinkDais) -> Self {
        Self { bundling: self.setup.config.harq_ack.spatial_bundling_pusch, dais, ..self }
    }

    #[inline]
    pub fn is_one_shot(&self) -> bool {
        self.setup.config.harq_ack.one_shot && self.dcis.iter().chain(self.sps).any(|dci| dci.one_shot)
    }
}
