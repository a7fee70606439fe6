//! HARQ-ACK codebooks (TS 38.213 9.1): which one a slot gets, and in what order its parts come.

mod counting;
mod feedback;
mod groups;
mod ledger;
mod processes;
mod sink;
mod type1;
mod type2;
mod type3;

use nrul_config::Codebook;
use nrul_core::Slot;
use nrul_dci::DaiCodepoint;

pub use counting::Type2Codebook;
pub(crate) use feedback::{Feedback, FeedbackId, GroupFields, Kind, Layout, ResourceIndicator};
pub(crate) use ledger::Ledger;
pub(crate) use processes::ReportingChannel;
pub(crate) use sink::{MAX_UCI_BITS, Reported, Sink, Size, Writer};

use crate::serving::Bwps;
use crate::setup::Setup;
use crate::time::Tick;
use crate::{Reason, Rules};
use groups::Groups;
use processes::Processes;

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
    groups: &'a Groups,
    processes: &'a Processes,
    bundling: bool,
    dais: UplinkDais,
}

impl Sources<'_> {
    #[inline]
    fn slot_start(&self) -> Tick {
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

    /// O_ACK.
    #[inline]
    pub fn size(&self) -> usize {
        let mut size = Size::default();
        self.build(&mut size);
        size.len()
    }

    pub fn build(&self, sink: &mut impl Sink) {
        let config = &self.setup.config.harq_ack;
        if self.is_one_shot() {
            type3::build(self, sink);
        } else if !config.dedicated {
            sink.explain(Reason::OneBitBeforeConfiguration);
            if let Some(dci) = self.dcis.last() {
                sink.put(dci, Layout::Single);
            }
        } else {
            self.build_by_type(config.codebook, sink);
        }
        if self.bundling && self.setup.two_codewords && !config.one_shot_ndi {
            sink.explain(Reason::SpatialBundling);
        }
    }

    /// Unicast, then multicast, then the SPS bits of Type-2 (9.1.3.1, clause 18).
    #[inline]
    fn build_by_type(&self, unicast: Codebook, sink: &mut impl Sink) {
        let multicast = self.setup.multicast;
        let sps_follow_multicast = multicast == Some(Codebook::Dynamic);
        match unicast {
            Codebook::SemiStatic => type1::build(self, sink),
            Codebook::Dynamic => type2::unicast(self, !sps_follow_multicast, sink),
            Codebook::EnhancedDynamic => self.groups.build(self, sink),
        }
        if sps_follow_multicast {
            type2::multicast(self, sink);
        }
        match unicast {
            Codebook::SemiStatic => return,
            Codebook::Dynamic if sps_follow_multicast => type2::sps(self.sps, sink),
            Codebook::Dynamic => {}
            Codebook::EnhancedDynamic => self.groups.build_sps(self, sink),
        }
        if multicast == Some(Codebook::SemiStatic) {
            type1::build(self, sink);
        }
    }
}
