//! Which codebook a slot gets, and in what order its parts come (TS 38.213 9.1).

use nrul_config::Codebook;

use super::feedback::Layout;
use super::sink::{Sink, Size};
use super::sources::Sources;
use super::{type1, type2, type3};
use crate::why::Reason;

impl Sources<'_> {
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
